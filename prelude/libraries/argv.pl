/* Taking a command's arguments apart. If the program defines opt_type/3, that says which options
   there are and what they take. Otherwise their form does. */

:- meta_predicate
    argv_options(:, -, -).

argv_options(Qualified, Positional, Options) :-
    strip_module(Qualified, Module, Arguments),
    must_be(list, Arguments),
    (   predicate_property(Module:opt_type(_, _, _), defined)
    ->  findall(type(Flag, Name, Type), Module:opt_type(Flag, Name, Type), Types)
    ;   Types = unguided
    ),
    '$argv'(Arguments, Types, Positional, Options).

'$argv'([], _, [], []).
'$argv'([Argument|Arguments], Types, Positional, Options) :-
    (   Argument == (--)
    ->  Positional = Arguments,
        Options = []
    ;   atom_concat(--, Long, Argument)
    ->  '$long_option'(Long, Types, Option, Arguments, Later),
        Options = [Option|Others],
        '$argv'(Later, Types, Positional, Others)
    ;   atom_chars(Argument, [-, Letter|Letters]),
        char_type(Letter, alpha),
        \+ char_type(Letter, digit(_))
    ->  '$short_options'([Letter|Letters], Types, Options, Others, Arguments, Later),
        '$argv'(Later, Types, Positional, Others)
    ;   Positional = [Argument|Rest],
        '$argv'(Arguments, Types, Rest, Options)
    ).

'$long_option'(Long, Types, Option, Arguments, Later) :-
    (   once(sub_atom(Long, Before, 1, After, =))
    ->  sub_atom(Long, 0, Before, _, Given),
        sub_atom(Long, _, After, 0, Text),
        '$option_flag'(Given, Flag),
        '$option_type'(Types, Flag, guessed, Name, Type),
        '$option_value'(Type, Flag, Text, Value),
        Later = Arguments
    ;   '$option_flag'(Long, Negated),
        atom_concat(no_, Flag, Negated),
        ( Types == unguided -> Name = Flag ; memberchk(type(Flag, Name, boolean), Types) )
    ->  Value = false,
        Later = Arguments
    ;   '$option_flag'(Long, Flag),
        '$option_type'(Types, Flag, boolean, Name, Type),
        '$next_value'(Type, Flag, Value, Arguments, Later)
    ),
    Option =.. [Name, Value].

% An option that takes a value takes the rest of its argument, or else the next.
'$short_options'([], _, Options, Options, Arguments, Arguments).
'$short_options'([Flag|Letters], Types, [Option|Options], Others, Arguments, Later) :-
    '$option_type'(Types, Flag, boolean, Name, Type),
    Option =.. [Name, Value],
    (   ( '$switch_value'(Type, _) ; Letters == [] )
    ->  '$next_value'(Type, Flag, Value, Arguments, Rest),
        '$short_options'(Letters, Types, Options, Others, Rest, Later)
    ;   atom_chars(Text, Letters),
        '$option_value'(Type, Flag, Text, Value),
        Options = Others,
        Later = Arguments
    ).

'$option_flag'(Given, Flag) :- atomic_list_concat(Words, -, Given), atomic_list_concat(Words, '_', Flag).

'$option_type'(Types, Flag, Default, Name, Type) :-
    (   Types == unguided
    ->  Name = Flag, Type = Default
    ;   memberchk(type(Flag, Name, Type), Types)
    ->  true
    ;   existence_error(command_line_option, Flag)
    ).

'$switch_value'(boolean, true).
'$switch_value'(boolean(Value), Value).

'$next_value'(Type, Flag, Value, Arguments, Later) :-
    (   '$switch_value'(Type, Value)
    ->  Later = Arguments
    ;   Arguments = [Text|Later]
    ->  '$option_value'(Type, Flag, Text, Value)
    ;   existence_error(value_of_option, Flag)
    ).

'$option_value'(Type, Flag, Text, Value) :-
    ( '$typed_value'(Type, Text, Found) -> Value = Found ; domain_error(Flag = Type, Text) ).

'$typed_value'(guessed, Text, Value) :- ( atom_number(Text, Value) -> true ; Value = Text ).
'$typed_value'(Type, Text, Value) :-
    '$switch_value'(Type, _),
    downcase_atom(Text, Word),
    memberchk(Word-Value, [true-true, on-true, yes-true, '1'-true, false-false, off-false, no-false, '0'-false]).
'$typed_value'('|'(First, Second), Text, Value) :- member(Type, [First, Second]), '$typed_value'(Type, Text, Value).
'$typed_value'(Type, Text, Text) :- memberchk(Type, [atom, file, file(_), directory, directory(_)]).
'$typed_value'(oneof(Words), Text, Text) :- memberchk(Text, Words).
'$typed_value'(string, Text, String) :- atom_string(Text, String).
'$typed_value'(Type, Text, Term) :- memberchk(Type, [term, term(_)]), term_to_atom(Term, Text).
'$typed_value'(float, Text, Float) :- atom_number(Text, Number), Float is float(Number).
'$typed_value'(natural, Text, Number) :- '$typed_value'(positive_integer, Text, Number).
'$typed_value'(Type, Text, Number) :-
    memberchk(Type, [number, integer, nonneg, positive_integer, between(_, _)]),
    atom_number(Text, Number),
    is_of_type(Type, Number).
