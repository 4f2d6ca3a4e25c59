/* Constraints over the integers. The propagators are in src/engine/constraints/fd/.

   The library's operators exist only once a program imports it, so its names are written here in
   front of their arguments.
*/

#=(Left, Right) :- '$fd_compare'(#=, Left, Right).
#\=(Left, Right) :- '$fd_compare'(#\=, Left, Right).
#<(Left, Right) :- '$fd_compare'(#<, Left, Right).
#>(Left, Right) :- '$fd_compare'(#>, Left, Right).
#=<(Left, Right) :- '$fd_compare'(#=<, Left, Right).
#>=(Left, Right) :- '$fd_compare'(#>=, Left, Right).

in(Term, Domain) :- '$fd_ins'([Term], Domain).

ins(Terms, Domain) :- '$fd_ins'(Terms, Domain).

% Reification. A connective is a linear constraint on the truth values of its operands.

#\(Constraint) :- '$fd_truth'(Constraint, 0).
#\(Left, Right) :- '$fd_truth'(#\(Left, Right), 1).
#/\(Left, Right) :- '$fd_truth'(Left, 1), '$fd_truth'(Right, 1).
#\/(Left, Right) :- '$fd_truth'(#\/(Left, Right), 1).
#==>(Left, Right) :- '$fd_truth'(#==>(Left, Right), 1).
#<==(Left, Right) :- '$fd_truth'(#==>(Right, Left), 1).
#<==>(Left, Right) :- '$fd_truth'(Left, Truth), '$fd_truth'(Right, Truth).

'$fd_truth'(Constraint, Truth) :-
    (   ( var(Constraint) ; Constraint == 0 ; Constraint == 1 )
    ->  '$fd_ins'([Constraint], ..(0, 1)),
        Truth = Constraint
    ;   compound(Constraint),
        Constraint =.. [Name, Left, Right],
        '$fd_relation'(Name)
    ->  '$fd_reify'(Name, Left, Right, Truth, [])
    ;   '$fd_connective'(Constraint, Operands, Truths, Name, Left, Right)
    ->  '$fd_truths'(Operands, Truths),
        Constraint =.. [Connective|_],
        Simple =.. [Connective|Truths],
        '$fd_reify'(Name, Left, Right, Truth, #<==>(Simple, Truth))
    ;   Constraint = in(Term, Domain)
    ->  '$fd_ins'([Truth], ..(0, 1)),
        '$fd_post'(if_in(Term, data(Domain), Truth), #<==>(Constraint, Truth))
    ;   Constraint = tuples_in(Tuples, Rows)
    ->  maplist('$fd_in_rows'(Rows), Tuples, Memberships),
        '$fd_truth_of_all'(Memberships, Truth)
    ;   ( Constraint = #(Term) ; Constraint = ?(Term) )
    ->  '$fd_truth'(Term, Truth)
    ;   domain_error(clpfd_reifiable_expression, Constraint)
    ).

'$fd_truths'([], []).
'$fd_truths'([Constraint|Constraints], [Truth|Truths]) :-
    '$fd_truth'(Constraint, Truth),
    '$fd_truths'(Constraints, Truths).

'$fd_relation'(Name) :- memberchk(Name, [#=, #\=, #<, #>, #=<, #>=]).

'$fd_connective'(#\(P), [P], [A], #=, A, 0).
'$fd_connective'(#/\(P, Q), [P, Q], [A, B], #>=, A + B, 2).
'$fd_connective'(#\/(P, Q), [P, Q], [A, B], #>=, A + B, 1).
'$fd_connective'(#\(P, Q), [P, Q], [A, B], #\=, A, B).
'$fd_connective'(#==>(P, Q), [P, Q], [A, B], #=<, A, B).
'$fd_connective'(#<==(P, Q), [P, Q], [A, B], #>=, A, B).
'$fd_connective'(#<==>(P, Q), [P, Q], [A, B], #=, A, B).

'$fd_in_rows'(Rows, Tuple, Truth) :-
    maplist('$fd_is_row'(Tuple), Rows, Matches),
    '$fd_total'(Matches, Total),
    '$fd_reify'(#>=, Total, 1, Truth, []).

'$fd_is_row'(Tuple, Row, Truth) :-
    maplist('$fd_is_equal', Tuple, Row, Equalities),
    '$fd_truth_of_all'(Equalities, Truth).

'$fd_is_equal'(Left, Right, Truth) :- '$fd_reify'(#=, Left, Right, Truth, []).

'$fd_truth_of_all'(Truths, Truth) :-
    length(Truths, Count),
    '$fd_total'(Truths, Total),
    '$fd_reify'(#=, Total, Count, Truth, []).

zcompare(Order, Left, Right) :-
    ( var(Order) -> true ; must_be(oneof([<, =, >]), Order) ),
    (   integer(Left), integer(Right)
    ->  compare(Order, Left, Right)
    ;   nonvar(Order)
    ->  '$fd_ordered'(Order, Left, Right)
    ;   freeze(Order, zcompare(Order, Left, Right)),
        maplist('$fd_order_when'(Order, Left, Right), [<, =, >], [#<, #=, #>])
    ).

'$fd_ordered'(<, Left, Right) :- '$fd_compare'(#<, Left, Right).
'$fd_ordered'(=, Left, Right) :- '$fd_compare'(#=, Left, Right).
'$fd_ordered'(>, Left, Right) :- '$fd_compare'(#>, Left, Right).

'$fd_order_when'(Order, Left, Right, Symbol, Name) :-
    '$fd_reify'(Name, Left, Right, Truth, []),
    freeze(Truth, ( Truth =:= 1 -> Order = Symbol ; true )).

% Sums.

sum(Terms, Name, Expression) :-
    must_be(list, Terms),
    '$fd_total'(Terms, Total),
    '$fd_compare'(Name, Total, Expression).

'$fd_total'(Terms, Total) :- '$fd_total'(Terms, 0, Total).

'$fd_total'([], Total, Total).
'$fd_total'([Term|Terms], SoFar, Total) :- '$fd_total'(Terms, SoFar + #(Term), Total).

scalar_product(Factors, Terms, Name, Expression) :-
    must_be(list(integer), Factors),
    must_be(list, Terms),
    '$fd_products'(Factors, Terms, 0, Total),
    '$fd_compare'(Name, Total, Expression).

'$fd_products'([], [], Total, Total).
'$fd_products'([Factor|Factors], [Term|Terms], SoFar, Total) :-
    '$fd_products'(Factors, Terms, SoFar + Factor * #(Term), Total).

% Global constraints. Where one has several propagators, each shows the whole.

all_different(Terms) :- '$fd_all_different'(Terms, all_different(Terms)).

all_distinct(Terms) :- '$fd_all_distinct'(Terms, all_distinct(Terms)).

'$fd_all_distinct'(Terms, Shown) :-
    '$fd_all_different'(Terms, Shown),
    '$fd_post'(distinct(Terms), Shown).

element(Index, Terms, Value) :-
    must_be(list, Terms),
    '$fd_post'(element(Index, Terms, Value), element(Index, Terms, Value)).

tuples_in(Tuples, Rows) :-
    must_be(list(list), Tuples),
    must_be(list(list(integer)), Rows),
    maplist('$fd_tuple_in'(Rows), Tuples).

'$fd_tuple_in'(Rows, Tuple) :-
    include(same_length(Tuple), Rows, Fitting),
    '$fd_post'(table(Tuple, rows(Fitting)), tuples_in([Tuple], Rows)).

global_cardinality(Terms, Pairs) :- global_cardinality(Terms, Pairs, []).

global_cardinality(Terms, Pairs, Options) :-
    must_be(list, Terms),
    must_be(list(pair), Pairs),
    pairs_keys_values(Pairs, Keys, Counts),
    must_be(list(integer), Keys),
    ( is_set(Keys) -> true ; domain_error(gcc_unique_key_pairs, Pairs) ),
    foldl('$fd_union', Keys, ..(1, 0), Domain),
    '$fd_ins'(Terms, Domain),
    length(Terms, Length),
    '$fd_ins'(Counts, ..(0, Length)),
    Shown = global_cardinality(Terms, Pairs),
    '$fd_total'(Counts, Total),
    '$fd_reify'(#=, Total, Length, 1, Shown),
    maplist('$fd_count'(Terms, Shown), Pairs),
    must_be(list, Options),
    maplist('$fd_cardinality_option'(Terms, Keys), Options).

'$fd_union'(Value, Domain, Domain \/ Value).

'$fd_count'(Terms, Shown, Key-Count) :- '$fd_post'(count(Terms, Key, Count), Shown).

'$fd_cardinality_option'(Terms, Keys, Option) :-
    (   Option == consistency(value)
    ->  true
    ;   nonvar(Option), Option = cost(Cost, Matrix)
    ->  maplist('$fd_cost'(Keys), Terms, Matrix, Costs),
        sum(Costs, #=, Cost)
    ;   domain_error(global_cardinality_option, Option)
    ).

'$fd_cost'(Keys, Term, Row, Cost) :- element(Index, Keys, Term), element(Index, Row, Cost).

circuit(Terms) :-
    must_be(list, Terms),
    length(Terms, Length),
    '$fd_ins'(Terms, ..(1, Length)),
    '$fd_all_distinct'(Terms, circuit(Terms)),
    '$fd_post'(circuit(Terms), circuit(Terms)).

chain(Terms, Name) :-
    must_be(list, Terms),
    must_be(nonvar, Name),
    ( memberchk(Name, [#=, #<, #>, #=<, #>=]) -> true ; domain_error(chain_relation, Name) ),
    '$fd_chain'(Terms, Name).

'$fd_chain'([], _).
'$fd_chain'([Term|Terms], Name) :-
    ( Terms = [Next|_] -> '$fd_compare'(Name, #(Term), #(Next)) ; true ),
    '$fd_chain'(Terms, Name).

lex_chain(Lists) :- must_be(list(list), Lists), '$fd_lex_chain'(Lists).

'$fd_lex_chain'([]).
'$fd_lex_chain'([List|Lists]) :-
    (   Lists = [Next|_]
    ->  same_length(List, Next),
        '$fd_post'(lex(List, Next), lex_chain([List, Next]))
    ;   true
    ),
    '$fd_lex_chain'(Lists).

serialized(Starts, Lengths) :-
    must_be(list, Starts),
    must_be(list(nonneg), Lengths),
    pairs_keys_values(Tasks, Starts, Lengths),
    '$fd_each_pair'(Tasks, '$fd_disjoint'(serialized(Starts, Lengths))).

'$fd_disjoint'(Shown, StartA-LengthA, StartB-LengthB) :-
    '$fd_post'(disjoint(StartA, LengthA, StartB, LengthB), Shown).

'$fd_each_pair'([], _).
'$fd_each_pair'([Item|Items], Goal) :-
    maplist(call(Goal, Item), Items),
    '$fd_each_pair'(Items, Goal).

disjoint2(Rectangles) :-
    must_be(list(compound), Rectangles),
    '$fd_each_pair'(Rectangles, '$fd_rectangles_apart').

'$fd_rectangles_apart'(One, Other) :-
    One =.. [_, X1, Width1, Y1, Height1],
    Other =.. [_, X2, Width2, Y2, Height2],
    Beside = #\/(#=<(X1 + Width1, X2), #=<(X2 + Width2, X1)),
    Above = #\/(#=<(Y1 + Height1, Y2), #=<(Y2 + Height2, Y1)),
    '$fd_truth'(#\/(Beside, Above), 1).

cumulative(Tasks) :- cumulative(Tasks, [limit(1)]).

cumulative(Tasks, Options) :-
    must_be(list, Tasks),
    must_be(list, Options),
    (   Options == []
    ->  Limit = 1
    ;   Options = [limit(Limit)]
    ->  must_be(integer, Limit)
    ;   domain_error(cumulative_options_empty_or_limit, Options)
    ),
    maplist('$fd_task', Tasks, Starts, Lengths, Uses),
    '$fd_post'(cumulative(Starts, Lengths, Uses, Limit), cumulative(Tasks, Options)).

'$fd_task'(Task, Start, Length, Use) :-
    ( nonvar(Task), Task = task(Start, Length, End, Use, _) -> true ; domain_error(task, Task) ),
    '$fd_ins'([Length], ..(1, sup)),
    '$fd_ins'([Use], ..(0, sup)),
    '$fd_compare'(#=, #(End), #(Start) + Length).

% Reflection.

fd_var(Term) :- get_attr(Term, clpfd, _).

fd_inf(Term, Min) :- '$fd_bounds'(Term, Min, _).

fd_sup(Term, Max) :- '$fd_bounds'(Term, _, Max).

fd_size(Term, Size) :- '$fd_size'(Term, Size).

fd_dom(Term, Domain) :- '$fd_domain'(Term, Domain).

fd_degree(Term, Degree) :- '$fd_propagators'(Term, Propagators), length(Propagators, Degree).

% Residual goals.

'$fd_residue'(Variable, Goals) :-
    '$fd_domain'(Variable, Domain),
    '$fd_propagators'(Variable, Propagators),
    maplist('$fd_goal', Propagators, Constraints),
    (   Domain == ..(inf, sup), Constraints \== []
    ->  Goals = Constraints
    ;   Goals = [in(Variable, Domain)|Constraints]
    ).

'$fd_goal'(Shown-Propagator, Goal) :-
    (   Shown == []
    ->  once('$fd_propagator_goal'(Propagator, Goal))
    ;   Shown = #<==>(Constraint, Truth), Truth == 1
    ->  Goal = Constraint
    ;   Goal = Shown
    ).

'$fd_propagator_goal'(apart(X, Y, Offset), Goal) :- '$fd_linear_goal'(#\=, terms(1, X, -1, Y), Offset, Goal).
'$fd_propagator_goal'(equal(Terms, Total), Goal) :- '$fd_linear_goal'(#=, Terms, Total, Goal).
'$fd_propagator_goal'(unequal(Terms, Total), Goal) :- '$fd_linear_goal'(#\=, Terms, Total, Goal).
'$fd_propagator_goal'(at_most(Terms, Total), Goal) :- '$fd_linear_goal'(#=<, Terms, Total, Goal).
'$fd_propagator_goal'(if_equal(Terms, Total, Truth), #<==>(Goal, Truth)) :-
    '$fd_linear_goal'(#=, Terms, Total, Goal).
'$fd_propagator_goal'(if_unequal(Terms, Total, Truth), #<==>(Goal, Truth)) :-
    '$fd_linear_goal'(#\=, Terms, Total, Goal).
'$fd_propagator_goal'(if_at_most(Terms, Total, Truth), #<==>(Goal, Truth)) :-
    '$fd_linear_goal'(#=<, Terms, Total, Goal).
'$fd_propagator_goal'(function(Name, X, Y, Z), #=(Expression, Z)) :-
    (   memberchk(Name, [abs, \, msb, lsb, popcount, sign])
    ->  Expression =.. [Name, X]
    ;   Expression =.. [Name, X, Y]
    ).

% Terms with negative coefficients go to the right, so that none is written with a sign.
'$fd_linear_goal'(Name, Vector, Total, Goal) :-
    Vector =.. [_|Items],
    '$fd_sides'(Items, Total, Lefts, Rights, Constant),
    (   Lefts == [], Name == (#=<)
    ->  Least is -Constant,
        '$fd_side'(Rights, 0, Right),
        Goal = #>=(Right, Least)
    ;   Constant =:= -1, Name == (#=<), Rights \== []
    ->  '$fd_side'(Lefts, 0, Left),
        '$fd_side'(Rights, 0, Right),
        Goal = #<(Left, Right)
    ;   '$fd_side'(Lefts, 0, Left),
        '$fd_side'(Rights, Constant, Right),
        Goal =.. [Name, Left, Right]
    ).

'$fd_sides'([], Constant, [], [], Constant).
'$fd_sides'([Factor, Term|Items], Total, Lefts, Rights, Constant) :-
    Magnitude is abs(Factor),
    ( Magnitude =:= 1 -> Product = Term ; Product = Magnitude * Term ),
    (   integer(Term)
    ->  Remaining is Total - Factor * Term,
        '$fd_sides'(Items, Remaining, Lefts, Rights, Constant)
    ;   Factor > 0
    ->  Lefts = [Product|Others],
        '$fd_sides'(Items, Total, Others, Rights, Constant)
    ;   Rights = [Product|Others],
        '$fd_sides'(Items, Total, Lefts, Others, Constant)
    ).

'$fd_side'([], Constant, Constant).
'$fd_side'([First|Products], Constant, Side) :-
    foldl('$fd_plus', Products, First, Sum),
    Magnitude is abs(Constant),
    (   Constant =:= 0
    ->  Side = Sum
    ;   Constant > 0
    ->  Side = Sum + Constant
    ;   Side = Sum - Magnitude
    ).

'$fd_plus'(Product, Sum, Sum + Product).
