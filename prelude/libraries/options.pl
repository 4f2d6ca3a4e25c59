/* Taking option lists apart and merging them. records.pl has option/2,3. */

:- meta_predicate
    meta_options(1, :, -).

select_option(Option, Options, Others) :-
    '$select_option'(Option, Options, Found, Rest),
    Option = Found,
    Others = Rest.

select_option(Option, Options, Others, Default) :-
    (   '$select_option'(Option, Options, Found, Rest)
    ->  Option = Found, Others = Rest
    ;   arg(1, Option, Default), Others = Options
    ).

'$select_option'(Option, Options, Found, Rest) :-
    must_be(callable, Option),
    '$record_key'(Option, Found),
    (   is_dict(Options)
    ->  Found =.. [Name, Value],
        del_dict(Name, Options, Value, Rest)
    ;   selectchk(Found, Options, Rest)
    ->  true
    ;   Found =.. [Name, Value],
        selectchk(Name = Value, Options, Rest)
    ).

merge_options(New, Old, Merged) :-
    must_be(list, New),
    must_be(list, Old),
    append(New, Old, All),
    maplist('$named_option', All, Pairs),
    % Of those with one name, sorting keeps the first.
    sort(1, @<, Pairs, Firsts),
    pairs_values(Firsts, Merged).

'$named_option'(Given, Name-Option) :-
    must_be(callable, Given),
    ( Given = (Name = Value) -> Option =.. [Name, Value] ; Option = Given, functor(Option, Name, _) ).

dict_options(Dict, Options) :-
    (   var(Dict)
    ->  dict_create(Dict, _, Options)
    ;   dict_pairs(Dict, _, Pairs),
        maplist('$pair_option', Pairs, Options)
    ).

'$pair_option'(Name-Value, Option) :- Option =.. [Name, Value].

meta_options(IsMeta, Qualified, Options) :-
    strip_module(Qualified, Module, Given),
    maplist('$meta_option'(IsMeta, Module), Given, Options).

'$meta_option'(IsMeta, Module, Given, Option) :-
    '$named_option'(Given, Name-Plain),
    ( Plain =.. [Name, Value], call(IsMeta, Name) -> Option =.. [Name, Module:Value] ; Option = Given ).
