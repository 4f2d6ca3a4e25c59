/* Everyday input and output, loading, inspection, clocks and random numbers. */

:- meta_predicate
    with_output_to(?, 0),
    initialization(0),
    time(0).

writeln(Term) :- write(Term), nl.

writeln(Stream, Term) :- write(Stream, Term), nl(Stream).

print(Term) :- current_output(Stream), print(Stream, Term).

print(Stream, Term) :-
    (   current_predicate(portray/1), nonvar(Term), with_output_to(atom(Text), call(portray(Term)))
    ->  write(Stream, Text)
    ;   writeq(Stream, Term)
    ).

display(Term) :- write_term(Term, [ignore_ops(true)]).

tab(Count) :- current_output(Stream), tab(Stream, Count).

tab(Stream, Expr) :-
    Count is max(0, Expr),
    format(Stream, '~*c', [Count, 32]).

with_output_to(Sink, Goal) :-
    current_output(Outer),
    setup_call_cleanup('$open_memory_output'(Stream),
                       '$output_of'(Goal, Stream, Text),
                       ( set_output(Outer), close(Stream) )),
    format(Sink, '~a', [Text]).

'$open_memory_output'(Stream) :- '$open_memory'(Stream), set_output(Stream).

'$output_of'(Goal, Stream, Text) :- once(Goal), '$memory_text'(Stream, Text).

read_line_to_codes(Stream, Line) :-
    get_code(Stream, Code),
    (   Code == -1
    ->  Line = end_of_file
    ;   '$rest_of_line'(Code, Stream, Codes),
        Line = Codes
    ).

'$rest_of_line'(-1, _, []) :- !.
'$rest_of_line'(10, _, []) :- !.
'$rest_of_line'(13, Stream, []) :- peek_code(Stream, 10), !, get_code(Stream, _).
'$rest_of_line'(Code, Stream, [Code|Codes]) :-
    (   at_end_of_stream(Stream)
    ->  Codes = []
    ;   get_code(Stream, Next),
        '$rest_of_line'(Next, Stream, Codes)
    ).

read_stream_to_codes(Stream, Codes) :-
    (   at_end_of_stream(Stream)
    ->  Codes = []
    ;   get_code(Stream, Code),
        Codes = [Code|Others],
        read_stream_to_codes(Stream, Others)
    ).

read_line_to_string(Stream, Line) :-
    read_line_to_codes(Stream, Codes),
    ( Codes == end_of_file -> Line = Codes ; text_to_string(Codes, Line) ).

% Edinburgh input and output.

see(Source) :- '$edinburgh'(Source, read, user_input, Stream), set_input(Stream).

tell(Sink) :- '$edinburgh'(Sink, write, user_output, Stream), set_output(Stream).

append(Sink) :- '$edinburgh'(Sink, append, user_output, Stream), set_output(Stream).

'$edinburgh'(Name, Mode, User, Stream) :-
    (   Name == user
    ->  Stream = User
    ;   is_stream(Name)
    ->  Stream = Name
    ;   atom(Name), stream_property(Stream, file_name(Name)), stream_property(Stream, mode(Mode))
    ->  true
    ;   open(Name, Mode, Stream, [eof_action(eof_code)])
    ).

seeing(Stream) :- current_input(Stream).

telling(Stream) :- current_output(Stream).

seen :- current_input(Stream), close(Stream).

told :- current_output(Stream), close(Stream).

get0(Code) :- get_code(Code).

get(Code) :-
    get_code(Next),
    ( Next >= 0, Next =< 32 -> get(Code) ; Code = Next ).

skip(Expr) :-
    Wanted is Expr,
    get_code(Next),
    ( ( Next =:= Wanted ; Next < 0 ) -> true ; skip(Wanted) ).

put(Char) :- ( atom(Char) -> put_char(Char) ; Code is Char, put_code(Code) ).

ttyflush :- flush_output(user_output).

print_message(Kind, Message) :-
    (   '$own_message'(Kind, Message)
    ->  true
    ;   memberchk(Kind, [error, warning])
    ->  '$message_line'(Message, Line),
        format(user_error, '~w: ~w~n', [Kind, Line])
    ;   true
    ).

'$message_line'(Message, Line) :-
    (   Message = format(Text, Arguments)
    ->  format(atom(Line), Text, Arguments)
    ;   Message = error(_, _)
    ->  '$message_text'(Message, Line)
    ;   format(atom(Line), '~q', [Message])
    ).

debug(Topic) :- '$debug_topics'(Topics), nb_setval('$debug_topics', [Topic|Topics]).

nodebug(Topic) :- '$debug_topics'(Topics), delete(Topics, Topic, Others), nb_setval('$debug_topics', Others).

debug(Topic, Format, Arguments) :-
    (   '$has_debug_topics', '$debug_topics'(Topics), \+ \+ memberchk(Topic, Topics)
    ->  format(atom(Line), Format, Arguments),
        format(user_error, '% ~w~n', [Line])
    ;   true
    ).

'$debug_topics'(Topics) :- ( nb_current('$debug_topics', Found) -> Topics = Found ; Topics = [] ).

% Loading.

'.'(File, Files) :- consult([File|Files]).

use_module(File) :- ensure_loaded(File).

use_module(File, Imports) :- '$has_real_modules', !, '$load_modules'(File, Imports, use).
use_module(File, Imports) :-
    ensure_loaded(File),
    ( Imports = except(List) -> true ; List = Imports ),
    forall(member(Name/Arity as Alias, List), '$import_as'(File, Name/Arity, Alias)).

'$import_as'(File, Name/Arity, Alias) :-
    '$module_of'(File, Module),
    functor(Goal, Name, Arity),
    Goal =.. [_|Arguments],
    Head =.. [Alias|Arguments],
    current_unit(Unit),
    unit_add(Unit, (Head :- Module:Goal)).

reexport(File) :- reexport(File, all).

reexport(File, Imports) :-
    ( '$has_real_modules' -> '$load_modules'(File, Imports, reexport) ; use_module(File, Imports) ).

load_files(Files, Options) :-
    must_be(list, Options),
    forall(member(Option, Options), '$check_load_option'(Option)),
    (   memberchk(if(Condition), Options), memberchk(Condition, [not_loaded, changed])
    ->  ensure_loaded(Files)
    ;   consult(Files)
    ).

% Loading is always silent, and a module's exports are always visible.
'$check_load_option'(Option) :-
    (   memberchk(Option, [if(true), if(not_loaded), if(changed), silent(true), imports(all), encoding(utf8)])
    ->  true
    ;   '$ignored'(Option, load_files/2)
    ).

'$ignored'(Option, Predicate) :-
    format(atom(Message), 'the option ~q of ~q is not supported, and is ignored', [Option, Predicate]),
    '$warn'(Message).

initialization(Goal) :- once(Goal).

style_check(Change) :-
    ( Change = -(Check) -> Value = false ; Change = +(Check), Value = true ),
    (   memberchk(Check-Flag, [singleton-singleton_warnings, (discontiguous)-discontiguous_warnings])
    ->  set_prolog_flag(Flag, Value)
    ;   Value == false
    ->  true
    ;   '$ignored'(Change, style_check/1)
    ).

'$main'(_) :- nb_current('$testing', true), !.
'$main'(Goal) :- ( call(Goal) -> halt ; halt(1) ).

% Inspection.

predicate_property(Head, Property) :-
    '$some_head'(Head),
    '$properties'(Head, Properties),
    (   var(Property)
    ->  member(Property, Properties)
    ;   ( Property = file(_) ; Property = line_count(_) )
    ->  memberchk(number_of_clauses(_), Properties),
        nth_clause(Head, 1, Reference),
        clause_property(Reference, Property)
    ;   memberchk(Property, Properties)
    ).

% Enumerates the program's predicates if a head, or its module, is unbound.
'$some_head'(Qualified) :-
    '$module_and_term'(Qualified, Module, Head),
    (   nonvar(Module), nonvar(Head)
    ->  true
    ;   '$known_predicate'(Stored, Arity),
        '$stored_name'(Stored, Module, Name),
        functor(Head, Name, Arity)
    ).

% Unlike strip_module/3, this takes off a qualifier that is unbound.
'$module_and_term'(Qualified, Module, Term) :-
    strip_module(Qualified, Outer, Inner),
    (   \+ '$has_real_modules'
    ->  Module = user, Term = Inner
    ;   nonvar(Inner), Inner = Module:Term
    ->  true
    ;   Module = Outer, Term = Inner
    ).

current_predicate(Name, Qualified) :-
    '$module_and_term'(Qualified, Module, Head),
    ( nonvar(Head) -> functor(Head, Name, Arity) ; true ),
    current_predicate(Module:Name/Arity),
    functor(Head, Name, Arity).

listing :- listing(_/_).

% A module's predicates are listed if it is the one asked for, or has imported them.
listing(Qualified) :-
    '$module_and_term'(Qualified, Module, Spec),
    is_list(Spec),
    !,
    forall(member(Each, Spec), listing(Module:Each)).
listing(Qualified) :-
    '$module_and_term'(Qualified, Module, Spec),
    (   Spec = Name/Arity
    ->  true
    ;   Spec = Name//Given
    ->  ( integer(Given) -> Arity is Given + 2 ; true )
    ;   Name = Spec
    ),
    \+ ( '$listed_predicate'(Module, Name, Arity, Home), \+ '$list_predicate'(Home, Name, Arity) ).

'$listed_predicate'(Module, Name, Arity, Home) :-
    '$known_predicate'(Stored, Arity),
    '$stored_name'(Stored, Home, Name),
    (   Home = Module
    ->  true
    ;   functor(Head, Name, Arity),
        predicate_property(Module:Head, imported_from(Home))
    ).

'$list_predicate'(Module, Name, Arity) :-
    functor(Head, Name, Arity),
    (   predicate_property(Module:Head, dynamic)
    ->  format(':- dynamic ~q.~n~n', [Name/Arity])
    ;   true
    ),
    current_unit(Unit),
    \+ ( unit_get(Unit, Module:(Head :- Body)), \+ portray_clause((Head :- Body)) ),
    nl.

numbervars(Term) :- numbervars(Term, 0, _).

compound_name_arguments(Term, Name, Arguments) :-
    (   var(Term)
    ->  Built =.. [Name|Arguments],
        '$compound'(Built, Term)
    ;   must_be(compound, Term),
        Term =.. [Name|Arguments]
    ).

functor(Term, Name, Arity, Type) :-
    (   var(Term), Type == compound
    ->  compound_name_arity(Term, Name, Arity)
    ;   functor(Term, Name, Arity)
    ),
    (   compound(Term)
    ->  memberchk(Type, [compound, callable])
    ;   atom(Term)
    ->  memberchk(Type, [atom, callable, atomic])
    ;   Type = atomic
    ).

compound_name_arity(Term, Name, Arity) :-
    (   var(Term)
    ->  functor(Built, Name, Arity),
        '$compound'(Built, Term)
    ;   must_be(compound, Term),
        functor(Term, Name, Arity)
    ).

sub_term(Term, Term).
sub_term(Part, Term) :-
    compound(Term),
    Term =.. [_|Arguments],
    member(Argument, Arguments),
    sub_term(Part, Argument).

% Global variables, clocks and random numbers.

nb_current(Name, Value) :-
    ( var(Name) -> '$global_names'(Names), member(Name, Names) ; '$has_global'(Name) ),
    nb_getval(Name, Value).

flag(Key, Old, Expr) :-
    format(atom(Name), '$flag ~q', [Key]),
    ( nb_current(Name, Value) -> Old = Value ; Old = 0 ),
    ( atom(Expr) -> New = Expr ; New is Expr ),
    nb_setval(Name, New).

statistics(Key, Value) :-
    must_be(atom, Key),
    '$statistics'(Microseconds, Inferences, Bytes),
    (   memberchk(Key, [runtime, walltime, real_time, system_time])
    ->  Now is Microseconds // 1000,
        flag(statistics(Key), Before, Now),
        Since is max(0, Now - Before),
        Value = [Now, Since]
    ;   memberchk(Key, [cputime, process_cputime])
    ->  Value is Microseconds / 1.0e6
    ;   Key == inferences
    ->  Value = Inferences
    ;   memberchk(Key, [stack, globalused, memory])
    ->  Value = Bytes
    ;   domain_error(statistics_key, Key)
    ).

statistics :- '$report_since'(0, 0).

time(Goal) :-
    '$statistics'(Start, Inferences, _),
    (   call(Goal)
    *-> '$report_since'(Start, Inferences)
    ;   '$report_since'(Start, Inferences),
        fail
    ).

'$report_since'(Start, Before) :-
    '$statistics'(End, After, _),
    Inferences is After - Before,
    format(user_error, '% ~D inferences in ~3f seconds~n', [Inferences, (End - Start) / 1.0e6]).

garbage_collect.

random(Float) :- Float is random_float.

random(Low, High, Number) :-
    (   integer(Low), integer(High)
    ->  Low < High,
        Number is Low + random(High - Low)
    ;   Number is Low + random_float * (High - Low)
    ).

random_between(Low, High, Integer) :-
    must_be(integer, Low),
    Beyond is High + 1,
    random(Low, Beyond, Integer).

random_member(Item, List) :-
    length(List, Length),
    random_between(1, Length, Index),
    nth1(Index, List, Item).

random_permutation(List, Shuffled) :-
    map_list_to_pairs('$random_key', List, Pairs),
    keysort(Pairs, Sorted),
    pairs_values(Sorted, Shuffled).

'$random_key'(_, Key) :- random(Key).

set_random(Option) :-
    (   Option = seed(Seed)
    ->  term_hash(Seed, Hash), '$seed'(Hash)
    ;   domain_error(random_option, Option)
    ).
