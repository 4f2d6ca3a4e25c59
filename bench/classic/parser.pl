% A DCG that parses and evaluates a long arithmetic expression, N times.
expr(V) --> term(T), more_terms(T, V).

more_terms(A, V) --> [+], !, term(T), { B is A + T }, more_terms(B, V).
more_terms(A, V) --> [-], !, term(T), { B is A - T }, more_terms(B, V).
more_terms(V, V) --> [].

term(V) --> factor(F), more_factors(F, V).

more_factors(A, V) --> [*], !, factor(F), { B is A * F }, more_factors(B, V).
more_factors(V, V) --> [].

factor(V) --> ['('], !, expr(V), [')'].
factor(V) --> digit(D), digits(D, V).

digits(A, V) --> digit(D), !, { B is A * 10 + D }, digits(B, V).
digits(V, V) --> [].

digit(D) --> [C], { char_code(C, Code), Code >= 48, Code =< 57, D is Code - 48 }.

main(N) :-
    findall('(12+345*(67-8))*9-1024+', between(1, 50, _), Parts),
    atomic_list_concat(Parts, Start), atom_concat(Start, '1', Text), atom_chars(Text, Chars),
    aggregate_all(sum(V), (between(1, N, _), phrase(expr(V), Chars)), Sum), write(Sum), nl.
