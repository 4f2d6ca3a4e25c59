/* The recorded database and option lists. A record is a fact of '$record'/3 in the current unit. */

recorda(Key, Term) :- recorda(Key, Term, _).

recorda(Key, Term, Reference) :-
    '$new_record'(Key, Term, Reference, Record),
    asserta(Record).

recordz(Key, Term) :- recordz(Key, Term, _).

recordz(Key, Term, Reference) :-
    '$new_record'(Key, Term, Reference, Record),
    assertz(Record).

% A counter would be shared by units that do not see each other's records, so a reference is random.
'$new_record'(Key, Term, '$record'(Number), '$record'(General, Term, Number)) :-
    must_be(nonvar, Key),
    '$record_key'(Key, General),
    '$reserve_record'(Term),
    Number is random(1 << 59).

'$record_key'(Key, General) :-
    (   compound(Key)
    ->  functor(Key, Name, Arity),
        functor(General, Name, Arity)
    ;   General = Key
    ).

recorded(Key, Term) :- recorded(Key, Term, _).

recorded(Key, Term, '$record'(Number)) :-
    '$record_key'(Key, General),
    clause('$record'(General, Term, Number), true).

erase(Reference) :-
    (   ground(Reference), Reference = '$record'(Number), retract('$record'(_, _, Number))
    ->  true
    ;   ground(Reference), Reference = '$clause'(_, _, _), '$erase_clause'(Reference)
    ->  true
    ;   must_be(ground, Reference),
        existence_error(db_reference, Reference)
    ).

option(Option, Options) :- atom(Option), !, memberchk(Option, Options).
option(Option, Options) :-
    '$option'(Option, Options, Found),
    Option = Found.

option(Option, Options, Default) :-
    (   '$option'(Option, Options, Found)
    ->  Option = Found
    ;   arg(1, Option, Default)
    ).

'$option'(Option, Options, Found) :-
    must_be(compound, Option),
    '$record_key'(Option, Found),
    (   nonvar(Options), functor(Options, '$dict', _)
    ->  Found =.. [Name, Value],
        get_dict(Name, Options, Value)
    ;   memberchk(Found, Options)
    ->  true
    ;   Found =.. [Name, Value],
        memberchk(Name = Value, Options)
    ).
