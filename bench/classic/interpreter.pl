% A meta-interpreter that counts its steps while it runs Peano arithmetic, N times.
:- dynamic(add/3).
:- dynamic(mul/3).
:- dynamic(fact/2).

add(z, Y, Y).
add(s(X), Y, s(Z)) :- add(X, Y, Z).

mul(z, _, z).
mul(s(X), Y, Z) :- mul(X, Y, W), add(Y, W, Z).

fact(z, s(z)).
fact(s(X), F) :- fact(X, G), mul(s(X), G, F).

solve(true, N, N) :- !.
solve((A, B), N0, N) :- !, solve(A, N0, N1), solve(B, N1, N).
solve(Goal, N0, N) :- clause(Goal, Body), N1 is N0 + 1, solve(Body, N1, N).

main(N) :- aggregate_all(sum(S), (between(1, N, _), solve(fact(s(s(s(s(s(s(z)))))), _), 0, S)), Sum), write(Sum), nl.
