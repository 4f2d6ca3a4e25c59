/* Units for Scryer, after Finin and McGuire, "Inheritance in Logic Programming
   Knowledge Bases", section 3.3, "Clause labeling with an inheritance order".

   A unit's own clauses for a predicate are compiled into segments, each a
   predicate of Scryer's that only ever grows. A clause runs under a guard that
   evaluates its label, such as (in(b), \+ in(d) ; in(e)). So the rule

       digital(X) :- adder(X).

   becomes

       s7(X, c8, View, Unit, _Cut) :- guard(View, 8, c8), 'user:adder/1'(X, Unit).

   The current unit is an extra argument, as the paper suggests, so switching
   context costs nothing and backtracks. A call follows a plan: the segments of
   its view in inheritance order, and the time at which it began. Labels keep
   their history, which gives the logical update view.
*/

%% change(+Change, +Letters)
%
% Applies one of the changes that phdb sends. A compiled clause binds its letters when it runs.

change(clause(Segment, Born, Key, Scope, Arguments, Body), Letters) :-
    append(Arguments, [Key, View, Unit, Cut], All),
    Head =.. [Segment|All],
    (   Body == true
    ->  Guarded = guard(View, Born, Key)
    ;   compiled(Body, context(Scope, Unit, Cut), Code),
        Guarded = ( guard(View, Born, Key), Code )
    ),
    foldl(before, Letters, Guarded, Goals),
    assertz((Head :- Goals)).
change(stored_clause(Segment, Born, Key, _, Arguments, Body), Letters) :-
    bind(Letters),
    atom_concat(Key, ' text', Text),
    converted(Body, Goal),
    bb_put(Text, Arguments-Goal),
    maplist(outline, Arguments, Outlines),
    append(Outlines, [Key, View, Unit, Cut], All),
    Head =.. [Segment|All],
    assertz((Head :- guard(View, Born, Key), interpret(Text, Outlines, Unit, Cut))).
change(label(Key, Since, Label, Older), _) :-
    ( bb_get(Key, Previous) -> bb_put(Older, Previous) ; true ),
    bb_put(Key, label(Since, Label, Older)).
change(plans(Entry, Plans), _) :-
    bb_put(Entry, Plans).
change(library(Name), _) :-
    use_module(library(Name)).

before(Goal, Goals, (Goal, Goals)).

% Scryer's compiler runs out of registers on a large clause, and its indexes miss large
% integers. Such a clause is kept as a term, behind a head that has only what can be indexed.
outline(Argument, Outline) :-
    (   atom(Argument)
    ->  Outline = Argument
    ;   integer(Argument), abs(Argument) < 1 << 54
    ->  Outline = Argument
    ;   true
    ).

interpret(Text, Arguments, Unit, Cut) :-
    bb_get(Text, Clause),
    copy_term(Clause, Arguments-Body),
    solve(Body, Unit, Cut).

%% guard(+View, +Born, +Key)
%
% The clause Key, which arrived at the time Born, is visible. Where no clause has
% a label beyond its own unit, View is only the time.

guard(Now, Born, _) :-
    integer(Now),
    !,
    Born =< Now.
guard(view(Now, Units), Born, Key) :-
    Born =< Now,
    label_at(Key, Now, Label),
    holds(Label, Units),
    !.
guard(listing(View), Born, Key) :-
    guard(View, Born, Key),
    bb_get(listed, Keys),
    bb_put(listed, [Key|Keys]),
    fail.

label_at(Key, Now, Label) :-
    (   bb_get(Key, label(Since, Latest, Older))
    ->  ( Since =< Now -> Label = Latest ; label_at(Older, Now, Label) )
    ;   Label = true
    ).

holds(true, _).
holds(in(Unit), Units) :- memberchk(Unit, Units).
holds(\+ Label, Units) :- \+ holds(Label, Units).
holds((A, B), Units) :- holds(A, Units), holds(B, Units).
holds((A ; B), Units) :- ( holds(A, Units) -> true ; holds(B, Units) ).

%% entry(?Goal, +Scope, ?Unit, -Call)
%
% Call proves Goal in Unit, whatever its predicate means there by then. Scope is
% user, or library for a call that users' definitions must not capture.

:- dynamic(linked/4).
:- dynamic(entry_of/4).

entry(Goal, Scope, Unit, Call) :-
    (   linked(Goal, Scope, Unit, Found)
    ->  Call = Found
    ;   functor(Goal, Name, Arity),
        link(Scope, Name, Arity),
        entry(Goal, Scope, Unit, Call)
    ).

link(Scope, Name, Arity) :-
    ( Arity > 240 -> throw(error(representation_error(max_procedure_arity), _)) ; true ),
    number_chars(Arity, Digits),
    atom_chars(Suffix, [/|Digits]),
    foldl(extended, [:, Name, Suffix], Scope, Entry),
    functor(Goal, Name, Arity),
    Goal =.. [_|Arguments],
    length(Given, Arity),
    append(Given, [Unit], Parameters),
    Head =.. [Entry|Parameters],
    append(Arguments, [_, Now, Unit, Cut], All),
    (   Arity < 50
    ->  Direct =.. [call, Segment|All],
        Body = ( Plan = plain(Segment, Now) -> Direct ; follow(Plan, Goal, Unit, Cut) )
    ;   Body = follow(Plan, Goal, Unit, Cut)
    ),
    foldl(normal_before, Given, Arguments, ( plan(Entry, Unit, Plan, Cut), Body ), Goals),
    assertz((Head :- Goals)),
    Linked =.. [Name|Given],
    assertz(linked(Linked, Scope, Unit, Head)),
    assertz(entry_of(Entry, Scope, Name, Arity)),
    bb_put(Entry, []).

% A solver may give a small integer in a form that indexes miss.
normal_before(Given, Normal, Goals, ( normal(Given, Normal), Goals )).

extended(Suffix, Prefix, Atom) :- atom_concat(Prefix, Suffix, Atom).

% Cut is the choice point that a cut in one of the predicate's clauses goes back to.
plan(Entry, Unit, Plan, Cut) :-
    '$get_b_value'(Cut),
    bb_get(Entry, Plans),
    (   known_plan(Plans, Unit, Known)
    ->  Plan = Known
    ;   once(entry_of(Entry, Scope, Name, Arity)),
        functor(Goal, Name, Arity),
        ( standard(Goal, _, _) -> IsHere = true ; IsHere = false ),
        request(plan(Entry, Scope, Name/Arity, Unit, IsHere), Plan)
    ).

known_plan([Where-Plan|Plans], Unit, Known) :-
    (   Where == Unit
    ->  Known = Plan
    ;   Where == everywhere
    ->  Known = Plan
    ;   known_plan(Plans, Unit, Known)
    ).

follow(plain(Segment, Now), Goal, Unit, Cut) :-
    try(Segment, Goal, _, Now, Unit, Cut).
follow(labelled(Segments, View, MayWake), Goal, Unit, Cut) :-
    (   MayWake == true,
        '$term_attributed_variables'(Goal, [_|_])
    ->  one_of(Segments, Segment),
        visible_matches(Segment, Goal, View, Keys),
        one_of(Keys, Key)
    ;   one_of(Segments, Segment)
    ),
    try(Segment, Goal, Key, View, Unit, Cut).
follow(tabled(Plan), Goal, Unit, _) :-
    tabled(Plan, Goal, Unit).
follow(standard, Goal, Unit, _) :-
    standard(Goal, Unit, Call),
    !,
    call(Call).
follow(native, Goal, Unit, _) :-
    native(Goal, Unit).
follow(imported(Module, Closures), Goal, Unit, _) :-
    (   Closures == []
    ->  call(Module:Goal)
    ;   Goal =.. [Name|Arguments],
        maplist(enclosed(Unit), Closures, Arguments, Enclosed),
        Call =.. [Name|Enclosed],
        call(Module:Call)
    ).
follow(metered(Plan), Goal, Unit, Cut) :-
    ( bb_get(calls, Before) -> Calls is (Before + 1) mod 256 ; Calls = 1 ),
    bb_put(calls, Calls),
    ( Calls =:= 0 -> request(spent(256), _) ; true ),
    follow(Plan, Goal, Unit, Cut).

try(Segment, Goal, Key, View, Unit, Cut) :-
    Goal =.. [_|Arguments],
    append(Arguments, [Key, View, Unit, Cut], All),
    Call =.. [Segment|All],
    call(Call).

% Constraints wake up as soon as a head unifies, which is before its guard. An
% invisible clause must not wake any, so a copy without them finds the visible ones.
visible_matches(Segment, Goal, View, Keys) :-
    bb_put(listed, []),
    \+ ( copy_term_nat(Goal, Copy), try(Segment, Copy, _, listing(View), _, _) ),
    bb_get(listed, Reversed),
    reverse(Reversed, Keys).

% Like member/2, but it leaves no choice at the last item.
one_of([First|Rest], Item) :- one_of(Rest, First, Item).

one_of([], Item, Item).
one_of([Next|Rest], First, Item) :- ( Item = First ; one_of(Rest, Next, Item) ).

enclosed(_, data, Argument, Argument).
enclosed(Unit, goal, Goal, user:closure(Goal, Unit)).

closure(Goal, Unit) :- call_in(Goal, Unit).
closure(Goal, Unit, A) :- call_with(Goal, [A], Unit).
closure(Goal, Unit, A, B) :- call_with(Goal, [A, B], Unit).

in_unit(Name, Goal) :-
    request(unit(Name), Unit),
    call_in(Goal, Unit).

whatif(Changes, Goal, Outer) :-
    request(whatif(Changes, Outer), Unit),
    finally(call_in(Goal, Unit), request(discard(Unit), _)).

transaction(Goal, Unit) :-
    request(begin, _),
    (   catch(call_in(Goal, Unit), Ball, ( request(rollback, _), throw(Ball) ))
    ->  request(commit, _)
    ;   request(rollback, _),
        fail
    ).

% For tabled predicates that use constraints. phdb keeps the tables, and says when another round is needed.
tabled(Plan, Goal, Unit) :-
    request(table(Goal-Unit), State),
    (   State = answers(Answers)
    ->  true
    ;   catch(fixpoint(Plan, Goal, Unit, Answers), Ball, ( request(abandon_table, _), throw(Ball) ))
    ),
    one_of(Answers, Goal).

fixpoint(Plan, Goal, Unit, Answers) :-
    copy_term_nat(Goal, Call),
    repeat,
    findall(Call, table_answer(Plan, Call, Unit), Found),
    request(found(Found), State),
    State = answers(Answers),
    !.

table_answer(Plan, Call, Unit) :-
    '$get_b_value'(Cut),
    follow(Plan, Call, Unit, Cut),
    (   '$term_attributed_variables'(Call, [_|_])
    ->  functor(Call, Name, Arity),
        throw(error(permission_error(table, constrained_answer_of, Name/Arity), _))
    ;   true
    ).
