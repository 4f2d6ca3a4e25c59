/* The program's own messages, and older ways to print. system.pl has print_message/2. */

% Succeeds if the program's message_hook/3 or prolog:message//1 has dealt with the message.
'$own_message'(Kind, Message) :-
    (   predicate_property(message_hook(_, _, _), defined),
        '$message_lines'(Message, Lines),
        call(message_hook(Message, Kind, Lines))
    ->  true
    ;   '$translated_message'(Message, Lines),
        (   ( Kind == silent ; Kind = debug(_) )
        ->  true
        ;   print_message_lines(user_error, kind(Kind), Lines)
        )
    ).

'$translated_message'(Message, Lines) :-
    predicate_property(prolog:message(_, _, _), multifile),
    prolog:message(Message, Lines, []),
    !.
'$translated_message'(Message, Lines) :-
    subsumes_term(error(_, _), Message),
    arg(1, Message, Formal),
    predicate_property(prolog:error_message(_, _, _), multifile),
    once(prolog:error_message(Formal, Lines, [])).

translate_message(Message, Lines, Rest) :- '$message_lines'(Message, Own), append(Own, Rest, Lines).

'$message_lines'(Message, Lines) :-
    (   '$translated_message'(Message, Found)
    ->  Lines = Found
    ;   '$message_line'(Message, Line),
        Lines = ['~w'-[Line]]
    ).

message_to_string(Message, String) :-
    '$message_lines'(Message, Lines),
    with_output_to(atom(Text), maplist('$print_message_part'(''), Lines)),
    atom_string(Text, String).

print_message_lines(Stream, Lead, Lines) :-
    must_be(list, Lines),
    (   Lead = kind(Kind)
    ->  ( memberchk(Kind, [error, warning]) -> atom_concat(Kind, ': ', Prefix) ; Prefix = '% ' )
    ;   format(atom(Prefix), Lead, [])
    ),
    with_output_to(atom(Text), maplist('$print_message_part'(Prefix), Lines)),
    ( Lead = kind(_) -> format(Stream, '~N', []) ; true ),
    format(Stream, '~w~w', [Prefix, Text]),
    ( last(Lines, flush) -> flush_output(Stream) ; nl(Stream) ).

'$print_message_part'(Prefix, Part) :-
    (   Part == nl
    ->  format('~n~w', [Prefix])
    ;   ( Part == flush ; Part == at_same_line )
    ->  true
    ;   ( Part = Format-Arguments ; Part = ansi(_, Format, Arguments) )
    ->  format(Format, Arguments)
    ;   Part = url(Place)
    ->  write(Place)
    ;   format(Part)
    ).

debugging(Topic) :- '$debug_topics'(Topics), sort(Topics, Distinct), member(Topic, Distinct).

% The text is written without its colours.
ansi_format(_, Format, Arguments) :- format(Format, Arguments).

write_ln(Term) :- writeln(Term).

writef(Format) :- writef(Format, []).

writef(Format, Arguments) :- string_chars(Format, Chars), '$writef'(Chars, Arguments).

swritef(String, Format) :- swritef(String, Format, []).

swritef(String, Format, Arguments) :- with_output_to(string(String), writef(Format, Arguments)).

'$writef'([], _).
'$writef'([Char|Chars], Arguments) :-
    (   Char == '%', Chars = [Letter|Rest], memberchk(Letter-Format, [w-'~w', d-'~w', p-'~p', s-'~s']),
        Arguments = [Argument|Others]
    ->  format(Format, [Argument]),
        '$writef'(Rest, Others)
    ;   Char == '%', phrase(digits([Digit|Digits]), Chars, [Letter|Rest]),
        memberchk(Letter-Format, [l-'~w~t~*|', r-'~t~w~*|', c-'~t~w~t~*|']),
        Arguments = [Argument|Others]
    ->  number_chars(Width, [Digit|Digits]),
        format(atom(Field), Format, [Argument, Width]),
        write(Field),
        '$writef'(Rest, Others)
    ;   Char == (\), Chars = [Letter|Rest], memberchk(Letter, [n, l])
    ->  nl,
        '$writef'(Rest, Arguments)
    ;   put_char(Char),
        '$writef'(Chars, Arguments)
    ).
