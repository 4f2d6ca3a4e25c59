% The primes up to N, by asserting candidates and retracting multiples.
:- dynamic(candidate/1).
:- dynamic(prime/1).

sieve(N) :-
    retract(candidate(P)),
    !,
    assertz(prime(P)),
    Last is N // P,
    ( between(P, Last, K), Multiple is K * P, retract(candidate(Multiple)), fail ; true ),
    sieve(N).
sieve(_).

main(N) :- forall(between(2, N, I), assertz(candidate(I))), sieve(N), aggregate_all(count, prime(_), C), write(C), nl.
