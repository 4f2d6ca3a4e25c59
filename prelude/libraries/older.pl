/* Names from earlier versions of SWI-Prolog, and from Edinburgh and Quintus Prolog. */

:- meta_predicate
    checklist(1, +),
    sublist(1, +, -),
    on_exception(?, 0, 0),
    setup_and_call_cleanup(0, 0, 0).

checklist(Goal, List) :- maplist(Goal, List).

sublist(Goal, List, Included) :- include(Goal, List, Included).

merge(These, Those, Merged) :- must_be(list, These), append(These, Those, All), msort(All, Merged).

merge_set(These, Those, Union) :- ord_union(These, Those, Union).

concat(Front, Back, Whole) :- atom_concat(Front, Back, Whole).

string_to_list(String, Codes) :- string_codes(String, Codes).

proper_list(Term) :- is_list(Term).

'C'([Item|Rest], Item, Rest).

flush :- flush_output.

display(Stream, Term) :- write_term(Stream, Term, [ignore_ops(true)]).

on_exception(Catcher, Goal, Recovery) :- catch(Goal, Catcher, Recovery).

raise_exception(Ball) :- throw(Ball).

simple(Term) :- \+ compound(Term).

genarg(Number, Term, Argument) :- Term =.. [_|Arguments], nth1(Number, Arguments, Argument).

setup_and_call_cleanup(Setup, Goal, Cleanup) :- setup_call_cleanup(Setup, Goal, Cleanup).

free_variables(Term, Variables) :- term_variables(Term, Variables).

prolog_flag(Flag, Value) :- current_prolog_flag(Flag, Value).

unknown(Old, New) :- current_prolog_flag(unknown, Old), set_prolog_flag(unknown, New).

% Hints to other compilers.

mode(_).

require(_).

% There is no debugger, so it is always off.

trace :- '$warn'('phdb has no debugger; --why explains an answer or a failure').

debug :- trace.

tracing :- fail.

notrace.

nodebug.

% library(oset)

oset_is(Term) :- is_ordset(Term).

oset_union(These, Those, Union) :- ord_union(These, Those, Union).

oset_int(These, Those, Common) :- ord_intersection(These, Those, Common).

oset_diff(These, Those, Rest) :- ord_subtract(These, Those, Rest).

oset_addel(Set, Item, Larger) :- ord_add_element(Set, Item, Larger).

oset_delel(Set, Item, Smaller) :- ord_del_element(Set, Item, Smaller).

oset_dunion(Sets, Union) :- ord_union(Sets, Union).

oset_dint(Sets, Common) :- ord_intersection(Sets, Common).

oset_power(Set, Subsets) :-
    reverse(Set, Backwards),
    foldl('$with_and_without', Backwards, [[]], All),
    sort(All, Subsets).

'$with_and_without'(Item, Without, Both) :- maplist('$with_item'(Item), Without, With), append(With, Without, Both).

'$with_item'(Item, Set, [Item|Set]).
