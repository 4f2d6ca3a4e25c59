/* Constraints that a finite automaton accepts a list, after Beldiceanu, Carlsson and Petit, "Deriving
   Filtering Algorithms from Constraint Checkers". States and arcs are numbered, and each step is a
   row of a table. */

automaton(Labels, Nodes, Arcs) :- automaton(Labels, _, Labels, Nodes, Arcs, [], [], _).

automaton(Items, Template, Labels, Nodes, Arcs, Counters, Initials, Finals) :-
    maplist(must_be(list), [Labels, Arcs, Counters, Initials]),
    must_be(list(ground), Nodes),
    ( var(Items) -> Items = Labels ; must_be(list, Items) ),
    maplist('$fd_arc'(Counters), Arcs, Moves, Updates),
    findall(State, '$fd_state'(Nodes, Moves, State), Repeated),
    sort(Repeated, States),
    findall(Row, '$fd_row'(States, Moves, Row), Rows),
    findall([Number], ( member(source(State), Nodes), nth0(Number, States, State) ), Sources),
    findall([Number], ( member(sink(State), Nodes), nth0(Number, States, State) ), Sinks),
    foldl('$fd_step', Labels, Steps, First, Last),
    tuples_in([[First]], Sources),
    tuples_in([[Last]], Sinks),
    tuples_in(Steps, Rows),
    foldl('$fd_count'(Template-Counters-Updates), Items, Steps, Initials, Finals).

'$fd_arc'(Counters, Arc, arc(From, Label, To), Update) :-
    (   nonvar(Arc), Arc = arc(From, Label, To)
    ->  Update = Counters
    ;   nonvar(Arc), Arc = arc(From, Label, To, Update), is_list(Update), same_length(Update, Counters)
    ->  true
    ;   domain_error(arc, Arc)
    ),
    must_be(ground, arc(From, Label, To)).

'$fd_state'(Nodes, _, State) :- member(Node, Nodes), arg(1, Node, State).
'$fd_state'(_, Moves, State) :- member(arc(From, _, To), Moves), member(State, [From, To]).

'$fd_row'(States, Moves, [Before, Label, After, Arc]) :-
    nth1(Arc, Moves, arc(From, Label, To)),
    once(nth0(Before, States, From)),
    once(nth0(After, States, To)).

'$fd_step'(Label, [Before, Label, After, _], Before, After).

% Each counter takes the value that the chosen arc gives it.
'$fd_count'(Rules, Item, [_, _, _, Arc], Before, After) :-
    copy_term_nat(Rules, Item-Before-Updates),
    transpose(Updates, Choices),
    maplist('$fd_next_count'(Arc), Choices, After).

'$fd_next_count'(Arc, Expressions, Count) :-
    maplist(#=, Values, Expressions),
    element(Arc, Values, Count).
