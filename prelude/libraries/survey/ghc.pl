/* Flat GHC, after Furukawa, "Summary of Basic Research Activities of the FGCS Project" (section 2.1).

       ghc(+Goal)

   With double([X|Xs], Out) :- Y := 2 * X | ..., the goal double(In, Out) waits until In has a first
   element, and then commits to the clause.

   ghc_compiler.pl turns the clauses into Prolog, in a what-if. This file is the scheduler. A
   *process* is a closure that takes the scheduler and its fuel before and after. In its *turn* it
   runs depth-first, until each goal has ended, has suspended, or has found the fuel spent and been
   *deferred* to a later turn. A suspended process is noted on the variables that it waits for, and
   binding one of them puts it in the queue.

   The scheduler is scheduler(Tail, Suspensions, Count, Changed, Unit, Deferred):

   Tail         tail(T), with the open end of the queue
   Suspensions  every suspension that may still be waiting, for the report of a deadlock
   Count        how many more may be added before the spent ones are dropped
   Changed      changed(V), with a variable that is bound whenever the constraints may have changed
   Unit         the caller's unit, where goals of Prolog predicates run
   Deferred     the goals that have found the fuel of this turn spent, latest first
*/

ghc(Goal) :-
    must_be(callable, Goal),
    current_unit(Unit),
    whatif([], '$ghc_start'(Goal, Unit)),
    !.

'$ghc_start'(Goal, Unit) :-
    Scheduler = scheduler(tail(Queue), [], 64, changed(_), Unit, []),
    '$ghc_enqueue'('$ghc_call'(Goal), Scheduler),
    '$ghc_run'(Queue, Scheduler).

% A round gives a turn to each process that is in the queue. Turns are shorter when there are many, or a process that
% spawns others without end would make each round longer than the one before.
'$ghc_run'(Queue, Scheduler) :-
    '$skip_list'(Queue, Count, _),
    (   Count =:= 0
    ->  '$ghc_check_deadlock'(Scheduler)
    ;   Fuel is max(64, min(32768, 2097152 // Count)),
        '$ghc_round'(Count, Queue, Fuel, Scheduler)
    ).

'$ghc_round'(Count, Queue, Fuel, Scheduler) :-
    (   Count =:= 0
    ->  '$ghc_run'(Queue, Scheduler)
    ;   Queue = [Process|Later],
        call(Process, Scheduler, Fuel, Left),
        ( Left < Fuel -> '$ghc_note_change'(Scheduler) ; true ),
        ( Left =< 0 -> '$ghc_end_full_turn'(Scheduler) ; true ),
        Remaining is Count - 1,
        '$ghc_round'(Remaining, Later, Fuel, Scheduler)
    ).

'$ghc_enqueue'(Process, Scheduler) :-
    Scheduler = scheduler(tail([Process|Tail]), _, _, _, _, _),
    setarg(1, Scheduler, tail(Tail)).

'$ghc_defer'(Process, Scheduler) :-
    Scheduler = scheduler(_, _, _, _, _, Deferred),
    setarg(6, Scheduler, [Process|Deferred]).

% The deferred goals are like a stack of calls. They stay one process, so that a tree of calls goes on depth-first and in
% little memory. Only the goal at the bottom becomes a process of its own. Each goal gets there in time, which is fair.
'$ghc_end_full_turn'(Scheduler) :-
    Scheduler = scheduler(_, _, _, _, _, Deferred),
    setarg(6, Scheduler, []),
    (   Deferred = [Bottom|Above]
    ->  reverse(Above, Stack),
        ( Stack == [] -> true ; '$ghc_enqueue'('$ghc_sequence'(Stack), Scheduler) ),
        '$ghc_enqueue'(Bottom, Scheduler)
    ;   true
    ).

% Suspension.

% A suspension is suspension(State). Waking it lets go of the process, which its other variables would keep alive.
'$ghc_suspend'(Blockers, Process, Scheduler) :-
    Suspension = suspension(waiting(Process, Scheduler)),
    Blockers = [First|Others],
    ( var(First), Others == [] -> Variables = Blockers ; term_variables(Blockers, Variables) ),
    '$ghc_wait_on'(Variables, Suspension),
    Scheduler = scheduler(_, Suspensions, Count, _, _, _),
    (   Count > 0
    ->  Kept = Suspensions,
        Room is Count - 1
    ;   '$ghc_still_waiting'(Suspensions, Kept),
        length(Kept, Length),
        Room is Length + 64
    ),
    setarg(2, Scheduler, [Suspension|Kept]),
    setarg(3, Scheduler, Room).

'$ghc_still_waiting'([], []).
'$ghc_still_waiting'([Suspension|Older], Kept) :-
    Suspension = suspension(State),
    ( State == spent -> Kept = Rest ; Kept = [Suspension|Rest] ),
    '$ghc_still_waiting'(Older, Rest).

'$ghc_wait_on'([], _).
'$ghc_wait_on'([Variable|Variables], Suspension) :-
    (   get_attr(Variable, '$ghc', Old)
    ->  '$ghc_without_spent'(Old, Others)
    ;   Others = []
    ),
    put_attr(Variable, '$ghc', [Suspension|Others]),
    '$ghc_wait_on'(Variables, Suspension).

% A merge suspends again and again on its idle input, whose list must not grow.
'$ghc_without_spent'(Suspensions, Rest) :-
    (   Suspensions = [suspension(spent)|Older]
    ->  '$ghc_without_spent'(Older, Rest)
    ;   Rest = Suspensions
    ).

% The oldest is woken first.
'$ghc_wake'([]).
'$ghc_wake'([Suspension|Older]) :-
    ( Older == [] -> true ; '$ghc_wake'(Older) ),
    Suspension = suspension(State),
    (   State == spent
    ->  true
    ;   State = waiting(Process, Scheduler),
        setarg(1, Suspension, spent),
        '$ghc_enqueue'(Process, Scheduler)
    ).

'$ghc_check_deadlock'(scheduler(_, Suspensions, _, _, _, _)) :-
    convlist('$ghc_waiting_goal', Suspensions, NewestFirst),
    (   NewestFirst == []
    ->  true
    ;   reverse(NewestFirst, Goals),
        throw(error(deadlock(Goals), _))
    ).

'$ghc_waiting_goal'(suspension(waiting(Process, _)), Goal) :-
    (   ( Process = '$ghc_when_ground'(_, Goal) ; Process = '$ghc_call'(Goal) )
    ->  true
    ;   '$ghc_goal_of'(Process, Goal)
    ).

% The processes that are built in.

'$ghc_sequence'([], _, Fuel, Fuel).
'$ghc_sequence'([Process|Processes], Scheduler, Fuel0, Fuel) :-
    call(Process, Scheduler, Fuel0, Fuel1),
    '$ghc_sequence'(Processes, Scheduler, Fuel1, Fuel).

% A goal that is known only at run time.
'$ghc_call'(Goal, Scheduler, Fuel0, Fuel) :-
    (   var(Goal)
    ->  '$ghc_suspend'([Goal], '$ghc_call'(Goal), Scheduler),
        Fuel = Fuel0
    ;   Fuel0 =< 0
    ->  '$ghc_defer'('$ghc_call'(Goal), Scheduler),
        Fuel = Fuel0
    ;   Fuel1 is Fuel0 - 1,
        '$ghc_compile_goal'(Goal, Scheduler, Fuel1, Fuel, Code),
        call(Code)
    ).

% Arithmetic and output, which wait for their inputs.
'$ghc_when_ground'(Inputs, Goal, Scheduler, Fuel0, Fuel) :-
    (   term_variables(Inputs, [Variable|_])
    ->  '$ghc_suspend'([Variable], '$ghc_when_ground'(Inputs, Goal), Scheduler),
        Fuel = Fuel0
    ;   Fuel is Fuel0 - 1,
        ( Goal = :=(Result, Expression) -> Result is Expression ; '$ghc_prolog'(Goal, Scheduler) )
    ).

'$ghc_prolog'(Goal, scheduler(_, _, _, _, Unit, _)) :-
    Unit::Goal,
    !.

% What a guard's test waits for. Each fails if the test can never succeed, and adds nothing if it succeeds.

'$ghc_await_same'(Left, Right, Blockers0, Blockers) :-
    unifiable(Left, Right, Bindings),
    ( Bindings == [] -> Blockers = Blockers0 ; Blockers = [Bindings|Blockers0] ).

'$ghc_await_different'(Left, Right, Blockers0, Blockers) :-
    (   unifiable(Left, Right, Bindings)
    ->  Bindings \== [],
        Blockers = [Bindings|Blockers0]
    ;   Blockers = Blockers0
    ).

'$ghc_await_ground'(Inputs, Test, Blockers0, Blockers) :-
    (   term_variables(Inputs, [Variable|_])
    ->  Blockers = [Variable|Blockers0]
    ;   call(Test),
        Blockers = Blockers0
    ).

% Loading a .ghc file.

% Every clause gets a guard, since that is what marks a predicate as GHC's.
'$ghc_translate'(Term, Clauses) :-
    must_be(callable, Term),
    (   ( Term = (:- _) ; Term = (?- _) )
    ->  Clauses = [Term]
    ;   Term == otherwise
    ->  throw(error(language_error('write otherwise as the guard of a clause: Head :- otherwise | Body'), _))
    ;   ( Term = (Head :- Source) -> true ; Head = Term, Source = true ),
        must_be(callable, Head),
        '$ghc_guard_and_body'(Source, Guard, Body),
        '$ghc_check_guard'(Head, Guard),
        % In the dialect swi9, a stored bar becomes a disjunction.
        (   current_prolog_flag(dialect, swi9)
        ->  Clauses = [(Head :- '$guarded'(Guard, Body))]
        ;   Clauses = [(Head :- '|'(Guard, Body))]
        )
    ).
