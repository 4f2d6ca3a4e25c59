% A circuit simulation after Finin and McGuire, "Inheritance in Logic Programming Knowledge Bases", figures 1 and 2.
% Units serve as modules (one for each kind of device), as points in time, and as a what-if.
%
%     phdb run examples/adder.pl -g main

% output(Device, Port, Value, Delay): the present inputs give Port this Value after Delay ticks.
:- unit(fulladder, []).

output(Adder, sum, Sum, 1) :- total(Adder, Total), Sum is Total mod 2.
output(Adder, cout, Carry, 1) :- total(Adder, Total), Carry is Total // 2.

total(Adder, Total) :-
    device(Adder, fulladder),
    val(Adder, in1, A), val(Adder, in2, B), val(Adder, cin, C),
    Total is A + B + C.

:- unit(multiplier, []).

output(Multiplier, product, Product, 1) :-
    device(Multiplier, multiplier),
    val(Multiplier, in1, A), val(Multiplier, in2, B),
    Product is A * B.

% The circuit at the start. Later times inherit all of this, and retract only the values that change.
:- unit(t0, [fulladder, multiplier]).

device(fa1, fulladder).
val(fa1, in1, 0). val(fa1, in2, 0). val(fa1, cin, 0). val(fa1, sum, 0). val(fa1, cout, 0).

% The simulator.
:- unit(main).

% step(+Before, +Now, +Inputs): Now is a tick after Before. Outputs follow the old inputs, and then Inputs change.
step(Before, Now, Inputs) :-
    unit_create(Now, [Before]),
    forall(Before::output(Device, Port, Value, 1), set(Now, val(Device, Port, Value))),
    maplist(set(Now), Inputs).

set(Time, Value) :- Time::Value, !.
set(Time, val(Device, Port, Value)) :-
    once(unit_rem(Time, val(Device, Port, _))),
    unit_add(Time, val(Device, Port, Value)).

% Times t1 to t4, and a branch off t3 in which the carry had been 0.
:- step(t0, t1, [val(fa1, in1, 1)]),
   step(t1, t2, []),
   step(t2, t3, [val(fa1, in2, 1), val(fa1, cin, 1)]),
   step(t3, t4, []),
   unit_create(t5, [t3]),
   set(t5, val(fa1, cin, 0)),
   step(t5, t6, []).

main :-
    format("unit  from  in1 in2 cin  sum cout  changes~n"),
    maplist(show, [t0, t1, t2, t3, t4]),
    format("~nWhat if cin had been 0 at t3?~n"),
    maplist(show, [t5, t6]).

show(Time) :-
    findall(Value, ( member(Port, [in1, in2, cin, sum, cout]), Time::val(fa1, Port, Value) ), Values),
    (   Time == t0
    ->  Before = '', Changed = [start]
    ;   unit_parent(Time, Before),
        unit_diff(Before, Time, Changes),
        findall(Port, member(+val(_, Port, _), Changes), Changed)
    ),
    atomic_list_concat(Changed, ', ', Text),
    append([Time, Before|Values], [Text], Row),
    format("~w~6|~w~13|~w   ~w   ~w    ~w   ~w    ~w~n", Row).
