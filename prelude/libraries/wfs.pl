/* The well-founded semantics. src/engine/tabling/well_founded.rs says what a condition is. */

:- meta_predicate
    call_delays(0, -),
    not_exists(0),
    tabled_call(0).

undefined :- '$assume'(undefined).

'$undefined'(Goal) :- '$assume'(Goal).

% The first branch evaluates the goal's table, as far as the incomplete tables allow.
'$tabled_not'(Goal) :-
    (   call(Goal),
        fail
    ;   '$delay_negation'(Goal, MayHold)
    ->  MayHold == true
    ;   \+ call(Goal)
    ->  true
    ;   \+ call_delays(Goal, true),
        '$assume'(tnot(Goal))
    ).

call_delays(Goal, Condition) :-
    '$conditions'(Outer),
    '$set_conditions'([]),
    call(Goal),
    '$conditions'(Own),
    '$set_conditions'(Outer),
    foldl('$add_delay', Own, true, Conjunction),
    Condition = Conjunction.

'$add_delay'(Condition, Later, Conjunction) :-
    ( Condition = call(Goal) -> true ; Goal = undefined ),
    ( Later == true -> Conjunction = Goal ; Conjunction = (Goal, Later) ).

not_exists(Goal) :-
    (   \+ call(Goal)
    ->  true
    ;   \+ call_delays(Goal, true),
        '$assume'(tnot(Goal))
    ).

tabled_call(Goal) :- distinct(Goal, Goal).

% Tables are never stale, so forgetting more than was asked for costs only time.

abolish_table_subgoals(_) :- abolish_all_tables.

abolish_module_tables(_) :- abolish_all_tables.

abolish_private_tables :- abolish_all_tables.
