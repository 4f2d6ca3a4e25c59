% Retrieval by unification: find the laws of arithmetic that apply to a term, and the pairs of laws that chain.
%
%     phdb query 'applies(times(plus(a, 0), 1), Result)' examples/rewriting.pl
%     phdb query 'rbu_solve(equal(times(plus(a, 0), 1), a))' examples/rewriting.pl --limit 1

law(plus(X, 0), X).
law(times(X, 1), X).
law(times(_, 0), 0).
law(times(X, Y), times(Y, X)).

applies(Term, Result) :-
    rbu_restrict(law/2, 1, [[Term]], Tuples),
    member([_, Result], Tuples).

% The most general laws that two steps give.
chains(Laws) :-
    rbu_join(law/2, 2, law/2, 1, Steps),
    rbu_project(Steps, [1, 3], Ends),
    rbu_reduce(Ends, Laws).

% Depth-first search never gets past the first clause.
equal(A, C) :- equal(A, B), law(B, C).
equal(A, A).
