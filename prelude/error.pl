/* Checking arguments and raising ISO errors. */

:- meta_predicate
    assertion(0).

instantiation_error(_) :- throw(error(instantiation_error, _)).

type_error(Type, Culprit) :- throw(error(type_error(Type, Culprit), _)).

domain_error(Domain, Culprit) :- throw(error(domain_error(Domain, Culprit), _)).

existence_error(Kind, Culprit) :- throw(error(existence_error(Kind, Culprit), _)).

permission_error(Action, Kind, Culprit) :- throw(error(permission_error(Action, Kind, Culprit), _)).

existence_error(Kind, Culprit, Place) :- throw(error(existence_error(Kind, Culprit, Place), _)).

uninstantiation_error(Culprit) :- throw(error(uninstantiation_error(Culprit), _)).

resource_error(Resource) :- throw(error(resource_error(Resource), _)).

representation_error(Flag) :- throw(error(representation_error(Flag), _)).

syntax_error(Culprit) :- throw(error(syntax_error(Culprit), _)).

assertion(Goal) :- ( \+ \+ call(Goal) -> true ; throw(error(assertion_failed(Goal), _)) ).

must_be(Type, Term) :-
    (   is_of_type(Type, Term)
    ->  true
    ;   '$complain'(Type, Term)
    ).

'$complain'(var, Term) :- !, throw(error(uninstantiation_error(Term), _)).
'$complain'(Type, Term) :- ( var(Term) ; Type == ground ), !, instantiation_error(Term).
'$complain'(list, Term) :- '$skip_list'(Term, _, Tail), var(Tail), !, instantiation_error(Term).
'$complain'(Type, Term) :- memberchk(Type, [proper_list, list_or_partial_list]), !, must_be(list, Term).
'$complain'(chars, Term) :- !, must_be(list(char), Term).
'$complain'(codes, Term) :- !, must_be(list(code), Term).
'$complain'(list(Type), Term) :- !, must_be(list, Term), maplist(must_be(Type), Term).
'$complain'(Type, Term) :- memberchk(Type, [nonneg, positive_integer, negative_integer]), \+ integer(Term), !, type_error(integer, Term).
'$complain'(Type, Term) :-
    ( Type = oneof(_) ; Type = between(_, _), number(Term) ), \+ current_prolog_flag(dialect, swi9), !,
    domain_error(Type, Term).
'$complain'(Type, Term) :- type_error(Type, Term).

is_of_type(Type, _) :- var(Type), !, instantiation_error(Type).
is_of_type(any, _) :- !.
is_of_type(var, Term) :- !, var(Term).
is_of_type(nonvar, Term) :- !, nonvar(Term).
is_of_type(atom, Term) :- !, atom(Term).
is_of_type(atomic, Term) :- !, atomic(Term).
is_of_type(callable, Term) :- !, callable(Term).
is_of_type(compound, Term) :- !, compound(Term).
is_of_type(ground, Term) :- !, ground(Term).
is_of_type(number, Term) :- !, number(Term).
is_of_type(float, Term) :- !, float(Term).
is_of_type(integer, Term) :- !, integer(Term).
is_of_type(rational, Term) :- !, number(Term), \+ float(Term).
is_of_type(dict, Term) :- !, is_dict(Term).
is_of_type(string, Term) :- !, string(Term).
is_of_type(nonneg, Term) :- !, integer(Term), Term >= 0.
is_of_type(positive_integer, Term) :- !, integer(Term), Term > 0.
is_of_type(between(Low, High), Term) :- !, number(Term), Term >= Low, Term =< High.
is_of_type(boolean, Term) :- !, ( Term == true -> true ; Term == false ).
is_of_type(oneof(Terms), Term) :- !, nonvar(Term), \+ \+ memberchk(Term, Terms).
is_of_type(pair, Term) :- !, nonvar(Term), Term = _-_.
is_of_type(list, Term) :- !, is_list(Term).
is_of_type(list(Type), Term) :- !, is_list(Term), maplist(is_of_type(Type), Term).
is_of_type(proper_list, Term) :- !, is_list(Term).
is_of_type(list_or_partial_list, Term) :- !, '$skip_list'(Term, _, Tail), ( var(Tail) -> true ; Tail == [] ).
is_of_type(negative_integer, Term) :- !, integer(Term), Term < 0.
is_of_type(bool, Term) :- !, is_of_type(boolean, Term).
is_of_type(constant, Term) :- !, atomic(Term).
is_of_type(symbol, Term) :- !, atom(Term).
is_of_type(string, Term) :- !, string(Term).
is_of_type(char, Term) :- !, atom(Term), atom_length(Term, 1).
is_of_type(code, Term) :- !, integer(Term), Term >= 0, Term =< 0x10ffff.
is_of_type(chars, Term) :- !, is_of_type(list(char), Term).
is_of_type(codes, Term) :- !, is_of_type(list(code), Term).
is_of_type(text, Term) :- !, once(( atom(Term) ; string(Term) ; is_of_type(chars, Term) ; is_of_type(codes, Term) )).
is_of_type(acyclic, Term) :- !, acyclic_term(Term).
is_of_type(cyclic, Term) :- !, cyclic_term(Term).
is_of_type(stream, Term) :- !, is_stream(Term).
is_of_type(Type, Term) :- '$own_type'(Type, Term, Test), !, call(Test).
is_of_type(Type, _) :- existence_error(type, Type).

% A program adds a type with clauses for error:has_type/2.
'$own_type'(Type, Term, error:has_type(Type, Term)) :-
    predicate_property(error:has_type(_, _), multifile),
    \+ \+ clause(error:has_type(Type, _), _).
