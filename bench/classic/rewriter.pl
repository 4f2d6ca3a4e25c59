% An innermost rewriter that brings a formula to conjunctive normal form, N times.
rule(imp(A, B), or(no(A), B)).
rule(iff(A, B), and(imp(A, B), imp(B, A))).
rule(no(no(A)), A).
rule(no(and(A, B)), or(no(A), no(B))).
rule(no(or(A, B)), and(no(A), no(B))).
rule(or(and(A, B), C), and(or(A, C), or(B, C))).
rule(or(A, and(B, C)), and(or(A, B), or(A, C))).

normal(T, T) :- atomic(T), !.
normal(T, Normal) :-
    functor(T, Name, Arity), functor(U, Name, Arity),
    normal_args(Arity, T, U),
    ( rule(U, V) -> normal(V, Normal) ; Normal = U ).

normal_args(0, _, _) :- !.
normal_args(N, T, U) :- arg(N, T, A), normal(A, B), arg(N, U, B), M is N - 1, normal_args(M, T, U).

clauses(and(A, B), N) :- !, clauses(A, X), clauses(B, Y), N is X + Y.
clauses(_, 1).

main(N) :-
    aggregate_all(sum(C), (between(1, N, _), normal(iff(iff(p, q), imp(r, and(s, no(p)))), T), clauses(T, C)), Sum),
    write(Sum), nl.
