% The options of a bicycle, in CLP(B). A market is a unit that changes the rules for combining them.
%
%     phdb query 'variants(N)' examples/options.pl
%     phdb query 'export::bicycle([1, Battery, Lights, Carbon, 1])' examples/options.pl
%     phdb run examples/options.pl -g main

:- use_module(library(clpb)).

% rule(Name, Options, Formula), where Options is [Motor, Battery, Lights, Carbon, Rack].
rule(powered, [Motor, Battery, _, _, _], Motor =:= Battery).
rule(no_rack_on_carbon, [_, _, _, Carbon, Rack], ~(Carbon * Rack)).
rule(no_motor_on_carbon, [Motor, _, _, Carbon, _], ~(Carbon * Motor)).

% Options is a bicycle that every rule of the current view allows.
bicycle(Options) :-
    findall(Name, rule(Name, _, _), Names),
    maplist(obeys(Options), Names).

obeys(Options, Name) :-
    rule(Name, Options, Formula),
    sat(Formula).

% findall/3 takes the constraints back, so that the answer is only the number.
variants(Count) :-
    findall(N, ( bicycle(Options), sat_count(+[1|Options], N) ), [Count]).

% The rules leave no electric bicycle without lights.
lights_are_certain :-
    bicycle([Motor, _, Lights, _, _]),
    taut(Motor =< Lights, 1).

main :-
    forall(unit_exists(Market),
           (   Market::variants(Count),
               ( Market::lights_are_certain -> Verb = has ; Verb = 'may lack' ),
               format("~w: ~d variants; an electric one ~w lights~n", [Market, Count, Verb])
           )).

% Abroad there is a stronger frame, and a law about lights.
:- unit(export, [main]).

:- unit_rem(export, rule(no_motor_on_carbon, _, _)).

rule(lit, [Motor, _, Lights, _, _], Motor =< Lights).
