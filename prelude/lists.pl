/* Lists. Sorting and length/2 are written in Rust. */

:- meta_predicate
    max_member(2, -, +),
    min_member(2, -, +).

append([], List, List).
append([Item|Front], Back, [Item|List]) :- append(Front, Back, List).

append([], []).
append([List|Lists], All) :-
    append(List, Rest, All),
    append(Lists, Rest).

prefix(Front, List) :- append(Front, _, List).

member(Item, [First|Rest]) :- '$member'(Rest, Item, First).

% Looking one item ahead leaves no choice at the last.
'$member'(_, Item, Item).
'$member'([Next|Rest], Item, _) :- '$member'(Rest, Item, Next).

memberchk(Item, [First|Rest]) :-
    (   Item = First
    ->  true
    ;   '$pass_over'(Item, Rest, Others),
        memberchk(Item, Others)
    ).

select(Item, [Item|Rest], Rest).
select(Item, [First|Rest], [First|Others]) :- select(Item, Rest, Others).

selectchk(Item, List, Rest) :- select(Item, List, Found), !, Rest = Found.

select(Old, [Old|Rest], New, [New|Rest]).
select(Old, [First|Olds], New, [First|News]) :- select(Old, Olds, New, News).

selectchk(Old, Olds, New, News) :- select(Old, Olds, New, News), !.

reverse(List, Reversed) :- '$reverse'(List, Reversed, [], Reversed).

% The second argument bounds the length, so that either list may be the known one.
'$reverse'([], [], Reversed, Reversed).
'$reverse'([Item|Rest], [_|Bound], Done, Reversed) :- '$reverse'(Rest, Bound, [Item|Done], Reversed).

nth0(Index, List, Item) :- '$nth'(Index, 0, List, Item).

nth1(Index, List, Item) :- '$nth'(Index, 1, List, Item).

nth0(Index, List, Item, Rest) :- '$nth'(Index, 0, List, Item, Rest).

nth1(Index, List, Item, Rest) :- '$nth'(Index, 1, List, Item, Rest).

'$nth'(Index, Base, List, Item) :-
    (   integer(Index)
    ->  Skip is Index - Base,
        Skip >= 0,
        '$after'(Skip, List, Item)
    ;   '$nth'(Index, Base, List, Item, _)
    ).

'$after'(Skip, List, Item) :-
    '$drop'(Skip, List, Left, Tail),
    Tail = [First|Rest],
    (   Left =:= 0
    ->  Item = First
    ;   Fewer is Left - 1,
        '$after'(Fewer, Rest, Item)
    ).

'$nth'(Index, Base, List, Item, Rest) :-
    (   var(Index)
    ->  '$any_nth'(List, Base, Index, Item, Rest)
    ;   integer(Index)
    ->  Skip is Index - Base,
        Skip >= 0,
        '$skip'(Skip, List, Item, Rest)
    ;   type_error(integer, Index)
    ).

'$skip'(Skip, [First|List], Item, Rest) :-
    (   Skip =:= 0
    ->  Item = First,
        Rest = List
    ;   Rest = [First|Others],
        Fewer is Skip - 1,
        '$skip'(Fewer, List, Item, Others)
    ).

'$any_nth'([Item|Rest], Index, Index, Item, Rest).
'$any_nth'([First|List], Here, Index, Item, [First|Rest]) :-
    Next is Here + 1,
    '$any_nth'(List, Next, Index, Item, Rest).

last([First|Rest], Last) :- '$last'(Rest, First, Last).

'$last'([], Last, Last).
'$last'([Next|Rest], _, Last) :- '$last'(Rest, Next, Last).

nextto(Left, Right, [Left, Right|_]).
nextto(Left, Right, [_|Rest]) :- nextto(Left, Right, Rest).

same_length([], []).
same_length([_|These], [_|Those]) :- same_length(These, Those).

proper_length(List, Length) :- '$skip_list'(List, Length, Tail), Tail == [].

permutation(List, Shuffled) :-
    same_length(List, Shuffled),
    '$permutation'(List, Shuffled).

'$permutation'([], []).
'$permutation'(List, [Item|Shuffled]) :-
    select(Item, List, Rest),
    '$permutation'(Rest, Shuffled).

transpose([], []).
transpose([Row|Rows], Columns) :-
    maplist(same_length(Row), Rows),
    foldl('$column', Row, Columns, [Row|Rows], _).

'$column'(_, Column, Rows, Rests) :- maplist('$first_and_rest', Rows, Column, Rests).

'$first_and_rest'([First|Rest], First, Rest).

flatten(Nested, Flat) :- '$flatten'(Nested, Found, []), Flat = Found.

'$flatten'(Item, [Item|Tail], Tail) :- var(Item), !.
'$flatten'([], Tail, Tail) :- !.
'$flatten'([First|Rest], Flat, Tail) :-
    !,
    '$flatten'(First, Flat, Middle),
    '$flatten'(Rest, Middle, Tail).
'$flatten'(Item, [Item|Tail], Tail).

delete([], _, []).
delete([First|Rest], Pattern, Kept) :-
    (   First \= Pattern
    ->  Kept = [First|Others]
    ;   Kept = Others
    ),
    delete(Rest, Pattern, Others).

subtract([], _, []).
subtract([First|Rest], Unwanted, Kept) :-
    (   memberchk(First, Unwanted)
    ->  Kept = Others
    ;   Kept = [First|Others]
    ),
    subtract(Rest, Unwanted, Others).

intersection([], _, []).
intersection([First|Rest], Wanted, Kept) :-
    (   memberchk(First, Wanted)
    ->  Kept = [First|Others]
    ;   Kept = Others
    ),
    intersection(Rest, Wanted, Others).

union(These, Those, Union) :-
    subtract(These, Those, Extra),
    append(Extra, Those, Union).

subset([], _).
subset([First|Rest], Set) :-
    memberchk(First, Set),
    subset(Rest, Set).

list_to_set(List, Set) :-
    must_be(list, List),
    '$numbered'(List, 0, Numbered),
    sort(1, @<, Numbered, Firsts),
    sort(2, @<, Firsts, Ordered),
    pairs_keys(Ordered, Set).

'$numbered'([], _, []).
'$numbered'([Item|Items], Number, [Item-Number|Pairs]) :-
    Next is Number + 1,
    '$numbered'(Items, Next, Pairs).

is_set(List) :-
    is_list(List),
    sort(List, Sorted),
    same_length(List, Sorted).

numlist(Low, High, List) :-
    must_be(integer, Low),
    must_be(integer, High),
    ( High >= Low -> true ; High =:= Low - 1, \+ current_prolog_flag(dialect, swi9) ),
    '$numlist'(Low, High, List).

'$numlist'(Low, High, List) :-
    (   Low > High
    ->  List = []
    ;   List = [Low|Rest],
        Next is Low + 1,
        '$numlist'(Next, High, Rest)
    ).

sum_list(Numbers, Sum) :- '$sum'(Numbers, 0, Sum).

sumlist(Numbers, Sum) :- '$sum'(Numbers, 0, Sum).

'$sum'([], Sum, Sum).
'$sum'([Number|Numbers], Before, Sum) :-
    After is Before + Number,
    '$sum'(Numbers, After, Sum).

max_list([First|Rest], Max) :- '$max'(Rest, First, Max).

min_list([First|Rest], Min) :- '$min'(Rest, First, Min).

list_max(List, Max) :- max_list(List, Max).

list_min(List, Min) :- min_list(List, Min).

'$max'([], Max, Max).
'$max'([Number|Numbers], Before, Max) :-
    After is max(Before, Number),
    '$max'(Numbers, After, Max).

'$min'([], Min, Min).
'$min'([Number|Numbers], Before, Min) :-
    After is min(Before, Number),
    '$min'(Numbers, After, Min).

max_member(Max, List) :- sort(0, @>=, List, [Max|_]).

min_member(Min, List) :- msort(List, [Min|_]).

max_member(AtMost, Max, [First|Rest]) :- foldl('$keep_larger'(AtMost), Rest, First, Found), Max = Found.

min_member(AtMost, Min, [First|Rest]) :- foldl('$keep_smaller'(AtMost), Rest, First, Found), Min = Found.

'$keep_larger'(AtMost, Item, Best, Kept) :- ( call(AtMost, Item, Best) -> Kept = Best ; Kept = Item ).

'$keep_smaller'(AtMost, Item, Best, Kept) :- ( call(AtMost, Best, Item) -> Kept = Best ; Kept = Item ).

clumped([], []).
clumped([Item|Items], [Item-Count|Clumps]) :-
    '$clump'(Items, Item, 1, Count, Rest),
    clumped(Rest, Clumps).

'$clump'([Next|Items], Item, Before, Count, Rest) :-
    Next == Item,
    !,
    After is Before + 1,
    '$clump'(Items, Item, After, Count, Rest).
'$clump'(Rest, _, Count, Count, Rest).

divmod(Dividend, Divisor, Quotient, Remainder) :-
    Quotient is Dividend div Divisor,
    Remainder is Dividend mod Divisor.

plus(A, B, Sum) :-
    (   var(Sum)
    ->  Sum is A + B
    ;   var(B)
    ->  B is Sum - A
    ;   A is Sum - B
    ).
