% Partial evaluation: compile invented rules with certainty factors by specialising their interpreter.
%
%     phdb query 'certainty(fault(car1, Fault), Percent)' examples/certainty.pl
%     phdb query 'psolve(certainty(fault(Car, battery), Percent), Residual)' examples/certainty.pl

% A conjunction is as certain as its weakest part, and a rule passes on a share of that.
certainty((A, B), Percent) :-
    certainty(A, First), certainty(B, Second),
    Percent is min(First, Second).
certainty(seen(Car, Sign), Percent) :-
    seen(Car, Sign, Percent).
certainty(Goal, Percent) :-
    rule(Goal, Body, Share),
    certainty(Body, Support),
    Percent is Support * Share // 100.

rule(fault(Car, battery), (no_power(Car), seen(Car, old_battery)), 90).
rule(fault(Car, starter), (has_power(Car), seen(Car, clicks)), 70).
rule(fault(Car, fuel), (has_power(Car), cranks(Car), seen(Car, low_gauge)), 80).
rule(no_power(Car), (seen(Car, dim_lights), seen(Car, silent_horn)), 95).
rule(has_power(Car), seen(Car, radio), 90).
rule(cranks(Car), (has_power(Car), seen(Car, engine_turns)), 100).

% Observations change, so they are dynamic and stay in the residual clauses.
:- dynamic(seen/3).
seen(car1, dim_lights, 80). seen(car1, silent_horn, 60). seen(car1, old_battery, 100).
seen(car1, radio, 30). seen(car1, clicks, 90). seen(car1, engine_turns, 20). seen(car1, low_gauge, 50).

% The unit `compiled` has the same answers, from clauses that interpret nothing.
:- specialise([certainty(fault(_, _), _)], compiled).
