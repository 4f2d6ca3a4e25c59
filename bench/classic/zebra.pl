% The zebra puzzle, searched to the end N times.
in(X, [X|_]).
in(X, [_|T]) :- in(X, T).

left_of(A, B, [A, B|_]).
left_of(A, B, [_|T]) :- left_of(A, B, T).

beside(A, B, L) :- left_of(A, B, L).
beside(A, B, L) :- left_of(B, A, L).

owner(Who) :-
    Hs = [h(_, norway, _, _, _), _, h(_, _, _, milk, _), _, _],
    in(h(red, england, _, _, _), Hs),
    in(h(_, spain, dog, _, _), Hs),
    in(h(green, _, _, coffee, _), Hs),
    in(h(_, ukraine, _, tea, _), Hs),
    left_of(h(ivory, _, _, _, _), h(green, _, _, _, _), Hs),
    in(h(_, _, snails, _, chess), Hs),
    in(h(yellow, _, _, _, golf), Hs),
    beside(h(_, _, _, _, judo), h(_, _, fox, _, _), Hs),
    beside(h(_, _, _, _, golf), h(_, _, horse, _, _), Hs),
    in(h(_, _, _, juice, polo), Hs),
    in(h(_, japan, _, _, darts), Hs),
    beside(h(_, norway, _, _, _), h(blue, _, _, _, _), Hs),
    in(h(_, Who, zebra, _, _), Hs).

main(N) :- findall(Who, (between(1, N, _), owner(Who)), All), sort(All, Owners), write(Owners), nl.
