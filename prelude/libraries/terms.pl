/* Looking inside terms and changing their parts: library(terms), library(occurs) and library(varnumbers). */

:- meta_predicate
    mapargs(2, ?, ?),
    mapsubterms(2, ?, ?),
    mapsubterms_var(2, ?, ?),
    foldsubterms(3, +, +, -),
    foldsubterms(4, +, ?, +, -).

variant(Term, Other) :- Term =@= Other.

same_term(Term, Other) :- ( atomic(Term) -> Term == Other ; '$same_term'(Term, Other) ).

variant_hash(Term, Hash) :-
    copy_term(Term, Copy),
    numbervars(Copy, 0, Count),
    term_hash(Count-Copy, Number),
    format(atom(Hash), '~16r', [Number]).

variant_sha1(Term, Hash) :-
    copy_term_nat(Term, Copy),
    term_variables(Copy, Variables),
    foldl('$name_variable', Variables, Names, 0, _),
    format(atom(Text), '~W', [Copy, [quoted(true), ignore_ops(true), variable_names(Names)]]),
    '$sha1'(Text, Hash).

'$name_variable'(Variable, Name = Variable, Number, Next) :- atomic_list_concat(['V', Number], Name), Next is Number + 1.

copy_term(Variables, Term, NewVariables, Copy) :-
    term_variables(Term, All),
    term_variables(Variables, Renamed),
    exclude('$is_one_of_variables'(Renamed), All, Kept),
    copy_term(Kept-Variables-Term, Fresh),
    Fresh = Kept-NewVariables-Copy.

'$is_one_of_variables'(Variables, Variable) :- member(Other, Variables), Other == Variable, !.

float_class(Float, Class) :-
    must_be(float, Float),
    (   Float =\= Float
    ->  Class = nan
    ;   Float =:= 0
    ->  Class = zero
    ;   ( Float =:= inf ; Float =:= -inf )
    ->  Class = infinite
    ;   abs(Float) < 2.2250738585072014e-308
    ->  Class = subnormal
    ;   Class = normal
    ).

subsumes_chk(General, Specific) :- subsumes_term(General, Specific).

subsumes(General, Specific) :- subsumes_term(General, Specific), General = Specific.

term_variables(Term, Variables, Tail) :- term_variables(Term, Front), append(Front, Tail, Variables).

nonground(Term, Variable) :- term_variables(Term, [Variable|_]).

term_singletons(Term, Singletons) :-
    term_variables(Term, Variables),
    include('$occurs_once'(Term), Variables, Singletons).

'$occurs_once'(Term, Variable) :- occurrences_of_var(Variable, Term, 1).

is_most_general_term(Term) :-
    (   is_list(Term)
    ->  Arguments = Term
    ;   callable(Term), Term =.. [_|Arguments]
    ),
    term_variables(Arguments, Variables),
    Variables == Arguments.

same_functor(Term, Other) :- same_functor(Term, Other, _, _).

same_functor(Term, Other, Arity) :- same_functor(Term, Other, _, Arity).

same_functor(Term, Other, Name, Arity) :-
    (   var(Term)
    ->  functor(Other, Name, Arity), functor(Term, Name, Arity)
    ;   functor(Term, Name, Arity), functor(Other, Name, Arity)
    ).

% Subterms.

contains_term(Part, Term) :- once(sub_term(Part, Term)).

contains_var(Part, Term) :- once(sub_var(Part, Term)).

free_of_term(Part, Term) :- \+ sub_term(Part, Term).

free_of_var(Part, Term) :- \+ sub_var(Part, Term).

sub_var(Part, Term) :- sub_term(Found, Term), Found == Part.

occurrences_of_term(Part, Term, Count) :- findall(x, sub_term(Part, Term), Found), length(Found, Count).

occurrences_of_var(Part, Term, Count) :- findall(x, sub_var(Part, Term), Found), length(Found, Count).

mapargs(Goal, Term, Mapped) :-
    same_functor(Term, Mapped),
    Term =.. [_|Arguments],
    Mapped =.. [_|Results],
    maplist(Goal, Arguments, Results).

% Where the goal succeeds, its result is not looked into.
mapsubterms(Goal, Term, Mapped) :- foldsubterms('$without_state'(Goal), Term, Mapped, _, _).

mapsubterms_var(Goal, Term, Mapped) :- '$fold_subterms'(all, '$without_state'(Goal), Term, Mapped, _, _).

foldsubterms(Goal, Term, Start, End) :- foldsubterms('$without_result'(Goal), Term, _, Start, End).

foldsubterms(Goal, Term, Mapped, Start, End) :- '$fold_subterms'(bound, Goal, Term, Mapped, Start, End).

'$without_state'(Goal, Term, Mapped, State, State) :- call(Goal, Term, Mapped).

'$without_result'(Goal, Term, Term, Start, End) :- call(Goal, Term, Start, End).

'$fold_subterms'(Which, Goal, Term, Mapped, Start, End) :-
    (   ( nonvar(Term) ; Which == all ), call(Goal, Term, Result, Start, Next)
    ->  Mapped = Result, End = Next
    ;   compound(Term)
    ->  compound_name_arguments(Term, Name, Arguments),
        foldl('$fold_subterms'(Which, Goal), Arguments, Results, Start, End),
        compound_name_arguments(Mapped, Name, Results)
    ;   Mapped = Term, End = Start
    ).

% The most specific term that subsumes both (Plotkin, 1970). Equal differences share one variable.
term_subsumer(Term, Other, General) :-
    empty_assoc(Empty),
    '$generalise'(Term, Other, Found, Empty, _),
    General = Found.

'$generalise'(Term, Other, General, Seen0, Seen) :-
    (   Term == Other
    ->  General = Term, Seen = Seen0
    ;   compound(Term), compound(Other), same_functor(Term, Other)
    ->  Term =.. [Name|These],
        Other =.. [Name|Those],
        foldl('$generalise', These, Those, Arguments, Seen0, Seen),
        General =.. [Name|Arguments]
    ;   get_assoc(Term-Other, Seen0, General)
    ->  Seen = Seen0
    ;   put_assoc(Term-Other, Seen0, General, Seen)
    ).

% Replaces each compound subterm that occurs more than once by a variable.
term_factorized(Term, Skeleton, Bindings) :-
    empty_assoc(Empty),
    '$count_subterms'(Term, Empty, Counts),
    assoc_to_list(Counts, Pairs),
    convlist('$if_repeated', Pairs, Repeated),
    ord_list_to_assoc(Repeated, Variables),
    '$factor'(Variables, Term, Skeleton),
    maplist('$factor_binding'(Variables), Repeated, Bindings).

% The parts of a repeated subterm are counted only once.
'$count_subterms'(Term, Counts0, Counts) :-
    (   \+ compound(Term)
    ->  Counts = Counts0
    ;   get_assoc(Term, Counts0, _)
    ->  put_assoc(Term, Counts0, repeated, Counts)
    ;   put_assoc(Term, Counts0, once, Counts1),
        compound_name_arguments(Term, _, Arguments),
        foldl('$count_subterms', Arguments, Counts1, Counts)
    ).

'$if_repeated'(Term-repeated, Term-_).

'$factor'(Variables, Term, Factored) :-
    (   \+ compound(Term)
    ->  Factored = Term
    ;   get_assoc(Term, Variables, Variable)
    ->  Factored = Variable
    ;   mapargs('$factor'(Variables), Term, Factored)
    ).

'$factor_binding'(Variables, Term-Variable, Variable = Factored) :- mapargs('$factor'(Variables), Term, Factored).

% From '$VAR'(N) back to variables.

varnumbers(Term, Copy) :- varnumbers(Term, 0, Copy).

varnumbers(Term, Start, Copy) :-
    must_be(integer, Start),
    empty_assoc(Empty),
    foldsubterms('$numbered_variable'(Start), Term, Copy, Empty, _).

varnumbers_names(Term, Copy, Bindings) :-
    empty_assoc(Empty),
    foldsubterms('$named_variable', Term, Copy, Empty, Seen),
    assoc_to_list(Seen, Pairs),
    maplist('$pair_binding', Pairs, Bindings).

'$pair_binding'(Name-Variable, Name = Variable).

'$numbered_variable'(Start, '$VAR'(Number), Variable, Seen0, Seen) :-
    integer(Number),
    Number >= Start,
    '$named_variable'('$VAR'(Number), Variable, Seen0, Seen).

'$named_variable'('$VAR'(Name), Variable, Seen0, Seen) :-
    ( get_assoc(Name, Seen0, Variable) -> Seen = Seen0 ; put_assoc(Name, Seen0, Variable, Seen) ).

max_var_number(Term, Start, Max) :- foldsubterms('$larger_number', Term, Start, Max).

'$larger_number'('$VAR'(Number), Before, After) :- integer(Number), After is max(Before, Number).

var_number(Term, Number) :- nonvar(Term), Term = '$VAR'(Number).

numbervars(Term, Start, End, Options) :-
    option(functor_name(Name), Options, '$VAR'),
    (   option(singletons(true), Options)
    ->  term_singletons(Term, Singletons),
        Anonymous =.. [Name, '_'],
        maplist(=(Anonymous), Singletons)
    ;   true
    ),
    term_variables(Term, Variables),
    foldl('$number_variable'(Name), Variables, Start, End).

'$number_variable'(Name, Variable, Number, Next) :- Variable =.. [Name, Number], Next is Number + 1.
