% Runs one file of INRIA-format cases: [Goal, Expected]. Prints "pass" or "FAIL" and the details for each.
:- op(20, xfx, <--).

main :-
    current_prolog_flag(argv, [File]),
    open(File, read, Stream),
    repeat,
    catch(read_term(Stream, Case, [variable_names(Names)]), Error, ( report(unreadable, File, Error), fail )),
    (   Case == end_of_file
    ->  !
    ;   run(Case, Names),
        fail
    ).

run([Goal, Expected], Names) :-
    catch(( with_output_to(atom(_), findall(Names, Goal, Solutions)), Outcome = solutions(Solutions) ), Ball, Outcome = thrown(Ball)),
    (   \+ \+ agrees(Expected, Outcome, Names)
    ->  writeln(pass)
    ;   report(Goal, Expected, Outcome)
    ).

report(Goal, Expected, Outcome) :-
    \+ \+ ( numbervars(Goal-Expected-Outcome), format("FAIL ~q: expected ~q, got ~q~n", [Goal, Expected, Outcome]) ).

agrees(success, Outcome, _) :- !, Outcome = solutions([_|_]).
agrees(failure, Outcome, _) :- !, Outcome = solutions([]).
agrees(Expected, solutions(Solutions), Names) :- is_list(Expected), !, maplist(same_solution(Names), Expected, Solutions).
% The suite writes an uncaught ball as a system error.
agrees(system_error, thrown(Ball), _) :- Ball \= error(_, _), !.
agrees(Formal, thrown(error(Found, _)), _) :- subsumes_term(Formal, Found).

% The variables that a solution lists have the listed values, up to renaming.
same_solution(Names, Bindings, Solution) :-
    foldl(pair_values(Names, Solution), Bindings, Pairs, []),
    pairs_keys_values(Pairs, Wanted, Found),
    Wanted =@= Found.

pair_values(Names, Solution, Variable <-- Wanted, [Wanted-Found|Rest], Rest) :-
    member(Name = Own, Names),
    Own == Variable,
    memberchk(Name = Found, Solution).
