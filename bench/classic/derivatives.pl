% The third derivative of an expression, N times.
d(U + V, X, DU + DV) :- !, d(U, X, DU), d(V, X, DV).
d(U - V, X, DU - DV) :- !, d(U, X, DU), d(V, X, DV).
d(U * V, X, DU * V + U * DV) :- !, d(U, X, DU), d(V, X, DV).
d(U / V, X, (DU * V - U * DV) / V ^ 2) :- !, d(U, X, DU), d(V, X, DV).
d(U ^ N, X, N * U ^ M * DU) :- !, integer(N), M is N - 1, d(U, X, DU).
d(exp(U), X, exp(U) * DU) :- !, d(U, X, DU).
d(log(U), X, DU / U) :- !, d(U, X, DU).
d(X, X, 1) :- !.
d(_, _, 0).

third(D) :- d((x + 1) * (x ^ 2 - 2) / log(exp(x) + x ^ 3), x, A), d(A, x, B), d(B, x, D).

size(T, 1) :- atomic(T), !.
size(T, S) :- T =.. [_|Args], foldl(add_size, Args, 1, S).

add_size(T, S0, S) :- size(T, N), S is S0 + N.

main(N) :- forall(between(1, N, _), third(_)), third(D), size(D, S), write(S), nl.
