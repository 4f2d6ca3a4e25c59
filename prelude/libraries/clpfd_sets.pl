/* Domains as values. An FD set is a list of intervals Low-High in ascending order, with a gap between
   each and the next. The first may begin at inf, and the last may end at sup. */

in_set(Term, Set) :- fdset_to_range(Set, Domain), in(Term, Domain).

fd_set(Term, Set) :- fd_dom(Term, Domain), '$fd_intervals'(Domain, Set, []).

% The solver gives its domains in order.
'$fd_intervals'(Domain, Intervals, Later) :-
    (   Domain = Left \/ Right
    ->  '$fd_intervals'(Left, Intervals, Middle),
        '$fd_intervals'(Right, Middle, Later)
    ;   Domain = ..(Low, High)
    ->  Intervals = [Low-High|Later]
    ;   Intervals = [Domain-Domain|Later]
    ).

range_to_fdset(Domain, Set) :- ( in(Term, Domain) -> fd_set(Term, Found) ; Found = [] ), Set = Found.

fdset_to_range(Set, Domain) :-
    must_be(list, Set),
    (   maplist('$fd_range', Set, [First|Others])
    ->  foldl('$fd_unite', Others, First, Domain)
    ;   Set == []
    ->  Domain = ..(1, 0)
    ;   type_error(fdset, Set)
    ).

'$fd_range'(Low-High, Range) :- ( Low == High -> Range = Low ; Range = ..(Low, High) ).

'$fd_unite'(Range, Domain, Domain \/ Range).

is_fdset(Set) :-
    ground(Set),
    catch(( fdset_to_range(Set, Domain), range_to_fdset(Domain, Set) ), error(_, _), fail).

list_to_fdset(Integers, Set) :-
    must_be(list(integer), Integers),
    foldl('$fd_unite', Integers, ..(1, 0), Domain),
    range_to_fdset(Domain, Set).

fdset_to_list(Set, Integers) :- findall(Integer, fdset_member(Integer, Set), Integers).

fdset_member(Integer, Set) :- in_set(Integer, Set), indomain(Integer).

empty_fdset([]).

fdset_singleton([Integer-Integer], Integer).

fdset_interval(Set, Low, High) :- ( var(Set) -> range_to_fdset(..(Low, High), Set) ; true ), Set = [Low-High].

fdset_parts([Low-High|Rest], Low, High, Rest).

empty_interval(Low, High) :- range_to_fdset(..(Low, High), []).

fdset_min([Low-_|_], Low).

fdset_max(Set, High) :- last(Set, _-High).

fdset_size(Set, Size) :- ( in_set(Term, Set) -> fd_size(Term, Size) ; Size = 0 ).

fdset_union(These, Those, Union) :- append(These, Those, All), fdset_to_range(All, Domain), range_to_fdset(Domain, Union).

fdset_union(Sets, Union) :- append(Sets, All), fdset_union(All, [], Union).

fdset_intersection(These, Those, Common) :-
    ( in_set(Term, These), in_set(Term, Those) -> fd_set(Term, Found) ; Found = [] ),
    Common = Found.

fdset_complement(Set, Complement) :- must_be(list, Set), '$fd_gaps'(Set, inf, Found), Complement = Found.

% From is the least integer that no earlier interval has.
'$fd_gaps'([], From, [From-sup]).
'$fd_gaps'([Low-High|Intervals], From, Gaps) :-
    ( Low == inf -> Gaps = Later ; Before is Low - 1, Gaps = [From-Before|Later] ),
    ( High == sup -> Later = [] ; Next is High + 1, '$fd_gaps'(Intervals, Next, Later) ).

fdset_subtract(These, Those, Rest) :- fdset_complement(Those, Others), fdset_intersection(These, Others, Rest).

fdset_add_element(Set, Integer, Larger) :- fdset_union(Set, [Integer-Integer], Larger).

fdset_del_element(Set, Integer, Smaller) :- fdset_subtract(Set, [Integer-Integer], Smaller).

fdset_disjoint(These, Those) :- fdset_intersection(These, Those, []).

fdset_intersect(These, Those) :- \+ fdset_disjoint(These, Those).

fdset_subset(These, Those) :- fdset_subtract(These, Those, []).

fdset_eq(These, Those) :- These == Those.
