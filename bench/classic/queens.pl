% Every way to place N queens.
pick(X, [X|T], T).
pick(X, [H|T], [H|R]) :- pick(X, T, R).

place([], Placed, Placed).
place([F|Fs], Placed, Queens) :- pick(Q, [F|Fs], Rest), safe(Placed, Q, 1), place(Rest, [Q|Placed], Queens).

safe([], _, _).
safe([P|Ps], Q, D) :- Q =\= P + D, Q =\= P - D, E is D + 1, safe(Ps, Q, E).

main(N) :- numlist(1, N, Rows), aggregate_all(count, place(Rows, [], _), Count), write(Count), nl.
