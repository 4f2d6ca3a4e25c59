% Quicksort of 1,000 pseudo-random numbers, N times.
qsort([], Rest, Rest).
qsort([P|T], Sorted, Rest) :- split(T, P, Low, High), qsort(Low, Sorted, [P|Middle]), qsort(High, Middle, Rest).

split([], _, [], []).
split([X|T], P, [X|Low], High) :- X =< P, !, split(T, P, Low, High).
split([X|T], P, Low, [X|High]) :- split(T, P, Low, High).

numbers(0, _, []) :- !.
numbers(N, Seed, [Seed|T]) :- Next is (Seed * 1103515245 + 12345) mod 65536, M is N - 1, numbers(M, Next, T).

main(N) :- numbers(1000, 7, L), aggregate_all(sum(X), (between(1, N, _), qsort(L, [_, X|_], [])), Sum), write(Sum), nl.
