% Model generation and stable models.
%
%     phdb query 'generate_model(Rota)' examples/models.pl
%     phdb query 'stable_model([wins/1], Model)' examples/models.pl

% A rota: Ann or Bob takes each day, nobody two days running, and Bob is away on Monday.
day(mon). day(tue). day(wed).
next(mon, tue). next(tue, wed).
away(bob, mon).

axiom(day(Day), (on(Day, ann) ; on(Day, bob))).
axiom((next(Day, Next), on(Day, Who), on(Next, Who)), false).
axiom((on(Day, Who), away(Who, Day)), false).

% A game with a cycle, on which Prolog's negation would never end.
move(a, b). move(b, a). move(c, d).

wins(Position) :- move(Position, Next), \+ wins(Next).
