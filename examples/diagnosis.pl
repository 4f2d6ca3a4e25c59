% Abduction: which faulty gate explains what the full adder of adder.pl was seen to do?
%
%     phdb query 'bench::diagnosis(0, 1, Faults)' examples/diagnosis.pl

:- ensure_loaded(adder).

% The adder at time t3, when all its inputs are 1, opened up into gates.
:- unit(bench, [t3]).

gate(x1, xor, in1, in2).
gate(x2, xor, x1, cin).
gate(a1, and, in1, in2).
gate(a2, and, x1, cin).
gate(o1, or, a1, a2).

signal(Port, Value) :- member(Port, [in1, in2, cin]), val(fa1, Port, Value).
signal(Gate, Value) :- gate(Gate, _, _, _), stuck(Gate, Value).
signal(Gate, Value) :-
    gate(Gate, Kind, In1, In2), \+ stuck(Gate, _),
    signal(In1, A), signal(In2, B),
    computes(Kind, A, B, Value).

computes(xor, A, B, Value) :- Value is xor(A, B).
computes(and, A, B, Value) :- Value is A /\ B.
computes(or, A, B, Value) :- Value is A \/ B.

abducible(stuck(Gate, Value)) :- gate(Gate, _, _, _), member(Value, [0, 1]).

inconsistent :- stuck(Gate, 0), stuck(Gate, 1).

% Faults is a minimal set of faults under which the adder gives this sum and carry.
diagnosis(Sum, Carry, Faults) :-
    abduce(( signal(x2, Sum), signal(o1, Carry) ), Faults).
