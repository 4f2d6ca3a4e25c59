/* The interpreter that runs a wide or recursive call of a table. It proves goals as the machine
   does, but asks '$split_step'/6 about each one first, which may leave a join in place of the
   goal's solutions. Row lists the variables of the call.
*/

'$split'(Goal, -1, Row) :- !, '$split_call'(Goal, -1, [], Row).
'$split'(Goal, Depth, Row) :-
    '$barrier'(Cut),
    '$split_goal'(Goal, Cut, Depth, [], Row).

'$split_goals'([], _).
'$split_goals'([goal(Goal, Cut, Depth)|Goals], Row) :-
    '$split_goal'(Goal, Cut, Depth, Goals, Row).

'$split_goal'(true, _, _, Goals, Row) :- !,
    '$split_goals'(Goals, Row).
'$split_goal'(!, Cut, _, Goals, Row) :- !,
    '$cut'(Cut),
    '$split_goals'(Goals, Row).
'$split_goal'((First, Second), Cut, Depth, Goals, Row) :- !,
    '$split_goal'(First, Cut, Depth, [goal(Second, Cut, Depth)|Goals], Row).
'$split_goal'((If -> Then ; Else), Cut, Depth, Goals, Row) :- !,
    ( Then == fail -> Later = [] ; Later = [Then, Goals, Row] ),
    '$split_condition'(If, Later, Way),
    (   Way == follow
    ->  % The cut that is still to come keeps the condition from leaving joins.
        '$barrier'(Commit),
        (   '$barrier'(Own),
            '$split_goal'(If, Own, Depth, [goal(!, Commit, Depth), goal(Then, Cut, Depth)|Goals], Row)
        ;   '$split_goal'(Else, Cut, Depth, Goals, Row)
        )
    ;   '$split_holds'(Way, If)
    ->  '$split_goal'(Then, Cut, Depth, Goals, Row)
    ;   '$split_goal'(Else, Cut, Depth, Goals, Row)
    ).
'$split_goal'((If *-> Then ; Else), Cut, Depth, Goals, Row) :- !,
    (   call(If)
    *-> '$split_goal'(Then, Cut, Depth, Goals, Row)
    ;   '$split_goal'(Else, Cut, Depth, Goals, Row)
    ).
'$split_goal'((Left ; Right), Cut, Depth, Goals, Row) :- !,
    (   '$split_goal'(Left, Cut, Depth, Goals, Row)
    ;   '$split_goal'(Right, Cut, Depth, Goals, Row)
    ).
'$split_goal'((If -> Then), Cut, Depth, Goals, Row) :- !,
    '$split_goal'((If -> Then ; fail), Cut, Depth, Goals, Row).
'$split_goal'((If *-> Then), Cut, Depth, Goals, Row) :- !,
    '$split_goal'((If *-> Then ; fail), Cut, Depth, Goals, Row).
'$split_goal'(Goal, _, Depth, Goals, Row) :-
    '$split_call'(Goal, Depth, Goals, Row).

'$split_holds'(true, _).
'$split_holds'(Work, If) :-
    integer(Work),
    ( call(If) -> true ; '$split_failed'(If, Work), fail ).

'$split_call'(Goal, Depth, Goals, Row) :-
    '$split_step'(Goal, Depth, Goals, Row, Step, Later),
    (   Step == call
    ->  call(Goal),
        '$split_goals'(Later, Row)
    ;   Deeper is Depth + 1,
        '$barrier'(Cut),
        '$split_clause'(Step, Goal-Body),
        '$split_goal'(Body, Cut, Deeper, Later, Row)
    ).

'$split_clause'([Clause|Clauses], Chosen) :-
    (   Chosen = Clause
    ;   '$split_clause'(Clauses, Chosen)
    ).

% The goals of a comparison of two views, which cannot call the library's builtins themselves.

'$compared_table'(Goal, Variables) :- '$snapshot_table'(Goal, Variables).

'$compared_row'(Row, Rows) :- member(Row, Rows).
