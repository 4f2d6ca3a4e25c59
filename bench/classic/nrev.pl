% Naive reverse of a 30-item list, N times.
app([], L, L).
app([H|T], L, [H|R]) :- app(T, L, R).

nrev([], []).
nrev([H|T], R) :- nrev(T, RT), app(RT, [H], R).

loop(0, _) :- !.
loop(N, L) :- nrev(L, _), M is N - 1, loop(M, L).

main(N) :- numlist(1, 30, L), loop(N, L), nrev(L, [First|_]), write(First), nl.
