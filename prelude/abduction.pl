% Abduction: abduce(+Goal, -Explanation) gives the minimal sets of abducibles, smallest first, under which Goal holds
% and inconsistent/0 does not.
%
% With wet :- rain and abducible(rain), abduce(wet, E) gives E = [rain].
%
% Each set is tried in a what-if, where the program runs as it always does. A larger set can fare differently only if
% it has an atom that the run asked for in vain, so sets grow by those atoms alone.

abduce(Goal, Explanation) :-
    must_be(callable, Goal),
    current_unit(Unit),
    findall(Name/Arity, ( unit_get(Unit, (abducible(Atom) :- _)), must_be(callable, Atom), functor(Atom, Name, Arity) ), All),
    sort(All, Abducibles),
    (   '$ab_is_monotone'([inconsistent], Unit, Abducibles)
    ->  Constraints = monotone
    ;   Constraints = general
    ),
    '$ab_explain_from'([[]], problem(Goal, Abducibles, Constraints), [], Instance-Set),
    Goal-Explanation = Instance-Set.

'$ab_explain_from'(Sets, Problem, Earlier, Explanation) :-
    Sets = [_|_],
    maplist('$ab_try_set'(Problem), Sets, Explained, Extended),
    append(Explained, Candidates),
    exclude('$ab_is_explained_by'(Earlier), Candidates, New),
    (   member(Explanation, New)
    ;   append(New, Earlier, Found),
        append(Extended, Larger0),
        sort(Larger0, Larger1),
        arg(1, Problem, Goal),
        findall(Set, ( member(Set, Larger1), \+ '$ab_is_explained_by'(Found, Goal-Set) ), Larger),
        '$ab_explain_from'(Larger, Problem, Found, Explanation)
    ).

'$ab_is_explained_by'(Found, Goal-Set) :-
    member(General-Smaller, Found),
    ord_subset(Smaller, Set),
    subsumes_term(General, Goal),
    !.

% What one set explains, and the sets with one more atom that are worth trying.
'$ab_try_set'(problem(Goal, Abducibles, Constraints), Set, Explained, Larger) :-
    once(whatif([], '$ab_run_set'(Goal, Abducibles, Constraints, Set, Explained, Larger))).

'$ab_run_set'(Goal, Abducibles, Constraints, Set, Explained, Larger) :-
    current_unit(Unit),
    forall(( member(Name/Arity, Abducibles), functor(Head, Name, Arity) ), unit_add(Unit, (Head :- '$ab_note_asked'(Unit, Head)))),
    forall(member(Atom, Set), unit_add(Unit, Atom)),
    (   current_predicate(inconsistent/0), Check = inconsistent, call(Check)
    ->  Explained = [], IsBroken = true
    ;   % What the constraints have asked for cannot make the goal hold.
        forall(unit_rem(Unit, '$ab_asked'(_)), true),
        % A new clause makes the tables that they have filled run, and so ask, again.
        forall(( member(Name/Arity, Abducibles), functor(Head, Name, Arity) ), unit_add(Unit, (Head :- fail))),
        (   ground(Goal)
        ->  findall(Goal-Set, once(Goal), Explained)
        ;   findall(Goal-Set, distinct(Goal, Goal), Explained)
        )
    ),
    (   IsBroken-Constraints == true-monotone
    ->  Larger = []
    ;   findall(More, ( unit_get(Unit, '$ab_asked'(Asked)), \+ ord_memberchk(Asked, Set), ord_add_element(Set, Asked, More) ), Larger)
    ).

'$ab_note_asked'(Unit, Atom) :-
    call(abducible, Atom),
    must_be(ground, Atom),
    unit_add(Unit, '$ab_asked'(Atom)),
    fail.

% Whether goals that hold go on holding when facts are added. The last argument has the predicates already looked at.
'$ab_is_monotone'([], _, _).
'$ab_is_monotone'([Goal|Goals], Unit, Seen) :-
    callable(Goal),
    functor(Goal, Name, Arity),
    functor(Head, Name, Arity),
    (   ( Goal = (A, B) ; Goal = (A ; B) )
    ->  '$ab_is_monotone'([A, B|Goals], Unit, Seen)
    ;   memberchk(seen(Name/Arity), Seen)
    ->  '$ab_is_monotone'(Goals, Unit, Seen)
    ;   ( current_predicate(Name/Arity) ; memberchk(Name/Arity, [inconsistent/0|Seen]) )
    ->  findall(Body, unit_get(Unit, (Head :- Body)), Bodies0),
        sort(Bodies0, Bodies),
        append(Bodies, Goals, All),
        '$ab_is_monotone'(All, Unit, [seen(Name/Arity)|Seen])
    ;   memberchk(Name, [true, fail, false, =, \=, ==, \==, <, >, =<, >=, =:=, =\=, @<, @>, @=<, @>=, is, member, between]),
        '$ab_is_monotone'(Goals, Unit, Seen)
    ).
