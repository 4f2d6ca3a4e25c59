/* The worker's side of the bridge.

   The worker asks and phdb replies, one line each way. A reply is preceded by
   the changes that bring this machine up to date with the store. The program's
   own input and output are requests too, so they never touch these streams.
*/

:- use_module(library(iso_ext)).
:- use_module(library(lists)).

serve :-
    repeat,
    request(ready, prove(Goal, Variables, Unit)),
    bb_b_put(cells, 0),
    bb_b_put(globals, []),
    catch(prove(Goal, Variables, Unit), Ball, report(Ball)),
    fail.

prove(Goal, Variables, Unit) :-
    '$get_b_value'(Before),
    call_residue_vars(call_in(Goal, Unit), Constrained),
    '$get_b_value'(After),
    ( Before == After -> Rest = last ; Rest = more ),
    % A copy of a constrained variable is not among those.
    '$term_attributed_variables'(Variables, Reachable),
    term_variables(Constrained-Reachable, All),
    residue(All, Variables, Unit, Values, Goals),
    request(answer(Values-Goals, Rest), Wish),
    Wish == stop,
    !.

report(Ball) :-
    (   acyclic(Ball)
    ->  request(thrown(Ball), _)
    ;   request(thrown(error(representation_error(acyclic_term), _)), _)
    ).

% The constraints that are left, as the program would have written them.
residue([], Values, _, Values, []) :- !.
residue(Constrained, Variables, Unit, Values, Goals) :-
    term_variables(Variables, Free),
    '$project_atts':project_attributes(Free, Constrained),
    copy_term(Variables-Constrained, Values-_, Qualified),
    maplist(as_written(Unit), Qualified, Goals).

as_written(_, Goal, Goal) :- var(Goal), !.
as_written(U, _:Goal, Written) :- !, as_written(U, Goal, Written).
as_written(U, closure(Goal, Unit), Written) :-
    !,
    (   Unit \== U, catch(native(current_unit(Name), Unit), error(_, _), fail)
    ->  Written = '::'(Name, Goal)
    ;   Written = Goal
    ).
as_written(U, (A, B), (C, D)) :- !, as_written(U, A, C), as_written(U, B, D).
as_written(U, freeze(Variable, Goal), freeze(Variable, Written)) :- !, as_written(U, Goal, Written).
as_written(U, when(Condition, Goal), when(Condition, Written)) :- !, as_written(U, Goal, Written).
as_written(_, Goal, Goal).

request(Request, Reply) :-
    (   acyclic(Request)
    ->  exchange(Request, Reply)
    ;   throw(error(representation_error(acyclic_term), _))
    ).

exchange(Request, Reply) :-
    \+ \+ send(Request),
    catch(receive(Message), Ball, send(broken(Ball))),
    (   Message = throw(Thrown)
    ->  throw(Thrown)
    ;   Message == again
    ->  unshared(Request, Tree),
        exchange(Tree, Reply)
    ;   Message = reply(Reply)
    ).

% Scryer's writer may take a shared subterm for a cycle and write it as three dots. phdb then asks again.
unshared(Term, Tree) :-
    (   compound(Term)
    ->  Term =.. [Name|Arguments],
        maplist(unshared, Arguments, Trees),
        Tree =.. [Name|Trees]
    ;   Tree = Term
    ).

% Scryer's acyclic_term/1 can damage the term that it inspects, so it gets a copy.
acyclic(Term) :- \+ \+ ( copy_term_nat(Term, Copy), acyclic_term(Copy) ).

% This is write_term/3 without the parsing of options, which would cost more than the round trip.
send(Term) :-
    '$write_term'(user_error, Term, true, false, true, [], 0, false),
    put_char(user_error, '\n'),
    flush_output(user_error).

receive(Message) :-
    repeat,
    read_frame(Letters-Term),
    (   Term = change(Change)
    ->  ( change(Change, Letters) -> fail ; throw(refused(Change)) )
    ;   !,
        bind(Letters),
        Message = Term
    ).

% The one-letter atoms in lists come as variables, since Scryer mishandles the lists in which it has packed them.
bind([]).
bind([Letter = Letter|Letters]) :- bind(Letters).

% Scryer's reader needs to put characters back, which a channel drops, so it gets each term's text whole.
read_frame(Term) :-
    '$get_n_chars'(user_input, 10, Digits),
    '$chars_to_number'(Digits, Length),
    '$get_n_chars'(user_input, Length, Text),
    '$read_from_chars'(Text, Read),
    Term = Read.

%% native(+Goal, +Unit)
%
% Has the native engine prove Goal, one solution at a time. Only the values of
% its variables come back, so constraints on them wake up here.

native(Goal, Unit) :-
    term_variables(Goal, Variables),
    request(call(Goal-Variables, Unit), Outcome),
    (   Outcome = more(Call, _)
    ->  finally(solutions(Outcome, Values), request(release(Call), _))
    ;   Outcome = last(Values)
    ),
    Variables = Values.

solutions(last(Values), Values).
solutions(more(Call, First), Values) :-
    (   Values = First
    ;   request(retry(Call), Outcome),
        solutions(Outcome, Values)
    ).

%% finally(+Goal, +Cleanup)
%
% call_cleanup/2. When one cleanup runs, Scryer also runs the next outer one if that
% goal has no choice point, though it is still running. So each keeps one until it exits.

finally(Goal, Cleanup) :- call_cleanup(user:with_choice(Goal), user:Cleanup).

with_choice(Goal) :-
    '$get_b_value'(Before),
    call(Goal),
    '$get_b_value'(After),
    ( Before == After -> ! ; true ).
with_choice(_) :- fail.
