% A timetable in CLP(Z). The rules are clauses like any others, so a unit or a what-if can replace one.
%
%     phdb query 'timetable(T)' examples/timetable.pl
%     phdb query 'late_start::timetable(T)' examples/timetable.pl
%     phdb query 'whatif([+closed(logic, 9)], timetable(T))' examples/timetable.pl
%     phdb run examples/timetable.pl -g main

:- use_module(library(clpz)).

% closed(Course, Hour): the course's room is not free then.
:- dynamic(closed/2).

course(logic).
course(algebra).
course(physics).
course(lab).

% rule(Name, Timetable) posts one constraint.
rule(one_at_a_time, Timetable) :-
    pairs_values(Timetable, Hours),
    Hours ins 9..12,
    all_distinct(Hours).
rule(algebra_first, Timetable) :-
    hour(Timetable, algebra, Algebra),
    hour(Timetable, physics, Physics),
    Algebra #< Physics.
rule(lab_follows_physics, Timetable) :-
    hour(Timetable, physics, Physics),
    hour(Timetable, lab, Lab),
    Lab #= Physics + 1.
rule(early_logic, Timetable) :-
    hour(Timetable, logic, Logic),
    Logic #=< 10.
rule(open_rooms, Timetable) :-
    findall(Course-Hour, closed(Course, Hour), Closures),
    maplist(avoids(Timetable), Closures).

avoids(Timetable, Course-Hour) :-
    hour(Timetable, Course, Start),
    Start #\= Hour.

hour(Timetable, Course, Hour) :- memberchk(Course-Hour, Timetable).

% The timetable under every rule of the current view, before any search.
constrained(Timetable) :-
    findall(Course-_, course(Course), Timetable),
    findall(Name, clause(rule(Name, _), _), Names),
    maplist(post(Timetable), Names).

post(Timetable, Name) :- rule(Name, Timetable).

timetable(Timetable) :-
    constrained(Timetable),
    pairs_values(Timetable, Hours),
    label(Hours).

report(Title, Goal) :-
    format("~w~n", [Title]),
    forall(call(Goal, Timetable), format("    ~w~n", [Timetable])).

without_early_room(Timetable) :- whatif([+closed(logic, 9)], timetable(Timetable)).

main :-
    report('As planned:', timetable),
    report('If logic must start late:', late_start::timetable),
    report('If the logic room is closed at 9:', without_early_room).

% The logic teacher can no longer come early.
:- unit(late_start, [main]).

:- unit_rem(late_start, (rule(early_logic, _) :- _)).

rule(late_logic, Timetable) :-
    hour(Timetable, logic, Logic),
    Logic #>= 11.
