/* Further ways to call a goal, to run a program, and to keep a count. */

:- meta_predicate
    catch_with_backtrace(0, ?, 0),
    setup_call_catcher_cleanup(0, 0, ?, 0),
    call_cleanup(0, ?, 0),
    call_dcg(//, ?, ?),
    with_mutex(+, 0),
    concurrent_maplist(1, +),
    concurrent_maplist(2, +, ?),
    concurrent_maplist(3, +, ?, ?),
    concurrent_forall(0, 0),
    concurrent_forall(0, 0, +),
    concurrent(+, :, +),
    first_solution(-, :, +),
    '$'(0),
    call_time(0, -),
    call_time(0, -, -),
    initialization(0, +).

% phdb keeps no backtraces.
catch_with_backtrace(Goal, Catcher, Recovery) :- catch(Goal, Catcher, Recovery).

setup_call_catcher_cleanup(Setup, Goal, Catcher, Cleanup) :-
    % The cleanup runs after bindings are undone, so the reason is assigned. It is a cut unless the goal says otherwise.
    Ending = ending(!),
    setup_call_cleanup(Setup,
                       '$noting_ending'(Goal, Ending),
                       ( arg(1, Ending, Reason), ( Reason = Catcher -> call(Cleanup) ; true ) )).

'$noting_ending'(Goal, Ending) :-
    (   catch(call_cleanup(Goal, Finished = true), Ball, ( nb_setarg(1, Ending, exception(Ball)), throw(Ball) )),
        ( Finished == true -> !, nb_setarg(1, Ending, exit) ; true )
    ;   nb_setarg(1, Ending, fail),
        fail
    ).

call_cleanup(Goal, Catcher, Cleanup) :- setup_call_catcher_cleanup(true, Goal, Catcher, Cleanup).

% Like phrase/3, but the state need not be a list.
call_dcg(Body, State0, State) :-
    must_be(callable, Body),
    '$dcg_body'(Body, Before, After, Goal),
    Before = State0,
    After = State,
    call(Goal).

% A query has one thread, and no other query sees its updates before it ends.

with_mutex(_, Goal) :- once(Goal).

concurrent_maplist(Goal, As) :- once(maplist(Goal, As)).

concurrent_maplist(Goal, As, Bs) :- once(maplist(Goal, As, Bs)).

concurrent_maplist(Goal, As, Bs, Cs) :- once(maplist(Goal, As, Bs, Cs)).

concurrent_forall(Condition, Action) :- forall(Condition, Action).

concurrent_forall(Condition, Action, _) :- forall(Condition, Action).

concurrent(_, Qualified, _) :-
    strip_module(Qualified, Module, Goals),
    must_be(list, Goals),
    maplist('$once_in'(Module), Goals).

first_solution(_, Qualified, _) :-
    strip_module(Qualified, Module, Goals),
    must_be(list, Goals),
    member(Goal, Goals),
    '$once_in'(Module, Goal),
    !.

'$once_in'(Module, Goal) :- once(Module:Goal).

thread_self(main).

call_time(Goal, Time) :- call_time(Goal, Time, Result), call(Result).

call_time(Goal, Time, Result) :-
    '$statistics'(Start, Before, _),
    ( catch(Goal, Ball, true) *-> ( var(Ball) -> Result = true ; Result = throw(Ball) ) ; Result = false ),
    '$statistics'(End, After, _),
    Seconds is (End - Start) / 1.0e6,
    Inferences is After - Before,
    dict_pairs(Time, time, [cpu-Seconds, inferences-Inferences, wall-Seconds]).

'$'(Goal) :-
    (   call_cleanup(Goal, Finished = true),
        ( Finished == true -> true ; throw(error(determinism_error(Goal, det, nondet, guard), _)) )
    ->  true
    ;   throw(error(determinism_error(Goal, det, fail, guard), _))
    ).

% Declarations for SWI-Prolog's checks and tools.

det(_).

predicate_options(_, _, _).

license(_).

% Source files are read as UTF-8.
encoding(Encoding) :- ( memberchk(Encoding, [utf8, ascii]) -> true ; '$ignored'(Encoding, encoding/1) ).

abort :- throw('$aborted').

% As a directive, the loader runs this itself.
initialization(Goal, When) :- ( When == main -> '$main'(Goal) ; once(Goal) ).

% Calls the program's main/1 with the command's arguments.
main :- '$main_of'(user).

'$main_of'(Module) :-
    ( predicate_property(Module:main(_), defined) -> true ; throw(error(existence_error(procedure, main/0), main/0)) ),
    current_prolog_flag(argv, Arguments),
    call(Module:main(Arguments)).

get_flag(Key, Value) :- flag(Key, Value, Value).

set_flag(Key, Value) :- flag(Key, _, Value).

nb_delete(Name) :- '$delete_global'(Name).

% These copy the value, which only a later setarg/3 on the original could tell.
nb_linkval(Name, Value) :- nb_setval(Name, Value).

nb_linkarg(Number, Term, Value) :- nb_setarg(Number, Term, Value).

% The collectors run when they are needed.
garbage_collect_atoms.

garbage_collect_clauses.

trim_stacks.
