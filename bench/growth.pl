% Shapes whose cost per operation should not grow with their size. Each prints microseconds per operation.
:- dynamic fact/1, tick/1.

shape(spawn, 'A what-if, over this many facts', 1000, 1000000).
shape(whatifs, 'A what-if, this many times', 100000, 1000000).
shape(churn, 'Assert and retract, this many times', 500000, 5000000).
shape(siblings, 'Creating this many siblings', 100000, 1000000).
shape(chain, 'A lookup at the end of a chain this deep', 1000, 100000).
shape(ladder, 'A lookup below this many diamonds, each retracting on one side', 100, 1000).
shape(alternate, 'An update in `main`, then a query in one of this many children', 100, 100000).
shape(idle, 'The same, with the queries in the first 100 children only', 100, 100000).
shape(parents, 'A new unit and a lookup, under two parents with this many facts each', 1000, 500000).
shape(hidden, 'A scan, with this many clauses retracted', 1000, 200000).

shapes :- forall(shape(Name, Title, Small, Large), format("~w|~w|~w|~w~n", [Name, Title, Small, Large])).

% The first operation, which may build an index, is not counted.
timed(Count, I, Goal) :-
    \+ \+ ( I = 0, Goal ),
    get_time(Start),
    forall(between(1, Count, I), Goal),
    get_time(End),
    format("~6f~n", [(End - Start) * 1.0e6 / Count]).

facts(Unit, Low, High) :- forall(between(Low, High, I), unit_add(Unit, fact(I))).

spawn(N) :- facts(main, 1, N), timed(200000, I, ( K is I mod 1000 + 1, whatif([-fact(K), +fact(0)], fact(0)) )).

whatifs(N) :- timed(N, I, whatif([+tick(I)], tick(I))).

churn(N) :- timed(N, I, ( assertz(tick(I)), retract(tick(I)) )).

siblings(N) :- timed(N, I, unit_create(u(I), [main])).

chain(N) :-
    unit_create(t(0), [main]), facts(t(0), 0, 0),
    forall(between(1, N, T), ( B is T - 1, unit_create(t(T), [t(B)]), facts(t(T), T, T) )),
    timed(200000, I, ( K is I mod 1000, t(N)::fact(K) )).

ladder(N) :-
    unit_create(d(0), [main]), facts(d(0), 0, N),
    forall(between(1, N, D),
           ( B is D - 1, unit_create(l(D), [d(B)]), unit_create(r(D), [d(B)]), unit_create(d(D), [l(D), r(D)]), unit_rem(l(D), fact(D)) )),
    timed(200000, I, ( K is I mod N, d(N)::fact(K) )).

alternate(N) :- alternate(N, N).

idle(N) :- alternate(N, 100).

alternate(N, Asked) :-
    facts(main, 1, 1000),
    forall(between(1, N, C), ( unit_create(c(C), [main]), unit_add(c(C), fact(own(C))) )),
    timed(100000, I, ( C is I * 7919 mod Asked + 1, assertz(fact(new(I))), c(C)::fact(new(I)) )).

parents(N) :-
    unit_create(a, []), unit_create(b, []), facts(a, 1, N), Low is N + 1, High is 2 * N, facts(b, Low, High),
    timed(20000, I, ( unit_create(m(I), [a, b]), m(I)::( fact(1), fact(High) ) )).

hidden(N) :-
    facts(main, 0, N), unit_create(u, [main]), forall(between(1, N, I), unit_rem(u, fact(I))),
    forall(between(1, 5, _), u::findall(X, fact(X), _)),
    timed(200000, _, u::findall(X, fact(X), [0])).
