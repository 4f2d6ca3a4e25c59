/* Reading whole files and streams. system.pl has the predicates that read a line. */

:- meta_predicate
    phrase_from_file(//, +),
    phrase_from_file(//, +, +),
    phrase_from_stream(//, +).

% The line keeps its end. At the end of the stream the list is closed.
read_line_to_codes(Stream, Codes, Tail) :-
    (   at_end_of_stream(Stream)
    ->  Codes = [], Tail = []
    ;   get_code(Stream, Code),
        Codes = [Code|Others],
        ( Code == 10 -> Others = Tail ; read_line_to_codes(Stream, Others, Tail) )
    ).

read_stream_to_codes(Stream, Codes, Tail) :- read_stream_to_codes(Stream, Front), append(Front, Tail, Codes).

read_file_to_codes(File, Codes, Options) :-
    option(tail(Tail), Options, []),
    '$reading_file'(File, Options, Stream, '$read_all'(Stream, Front)),
    append(Front, Tail, Codes).

read_file_to_string(File, String, Options) :-
    read_file_to_codes(File, Codes, Options),
    string_codes(Found, Codes),
    String = Found.

read_file_to_terms(File, Terms, Options) :-
    option(tail(Tail), Options, []),
    '$reading_file'(File, Options, Stream, '$read_terms'(Stream, Found, Tail)),
    Terms = Found.

'$read_terms'(Stream, Terms, Tail) :-
    read(Stream, Term),
    ( Term == end_of_file -> Terms = Tail ; Terms = [Term|Others], '$read_terms'(Stream, Others, Tail) ).

'$read_all'(Stream, Items) :-
    ( stream_property(Stream, type(binary)) -> '$read_bytes'(Stream, Items) ; read_stream_to_codes(Stream, Items) ).

'$read_bytes'(Stream, Bytes) :-
    get_byte(Stream, Byte),
    ( Byte < 0 -> Bytes = [] ; Bytes = [Byte|Others], '$read_bytes'(Stream, Others) ).

% The options are for finding the file, for opening it, and for the caller.
'$reading_file'(Spec, Options, Stream, Goal) :-
    must_be(list, Options),
    include('$file_option', Options, Finding),
    append(Finding, [access(read)], All),
    absolute_file_name(Spec, Path, All),
    findall(Option, ( member(Option, [encoding(_), type(_)]), option(Option, Options) ), Opening),
    setup_call_cleanup(open(Path, read, Stream, Opening), Goal, close(Stream)).

% The whole text is read first.
phrase_from_file(Grammar, File) :- phrase_from_file(Grammar, File, []).

phrase_from_file(Grammar, File, Options) :- read_file_to_codes(File, Codes, Options), phrase(Grammar, Codes).

phrase_from_stream(Grammar, Stream) :- read_stream_to_codes(Stream, Codes), phrase(Grammar, Codes).

copy_stream_data(In, Out) :-
    ( stream_property(In, type(binary)) -> Kind = byte ; Kind = code ),
    repeat,
    (   at_end_of_stream(In)
    ->  !
    ;   ( Kind == byte -> get_byte(In, Item), put_byte(Out, Item) ; get_code(In, Item), put_code(Out, Item) ),
        fail
    ).

% Edinburgh input and output on a named stream.

get0(Stream, Code) :- get_code(Stream, Code).

get(Stream, Code) :-
    get_code(Stream, Next),
    ( Next >= 0, Next =< 32 -> get(Stream, Code) ; Code = Next ).

skip(Stream, Char) :-
    ( atom(Char) -> char_code(Char, Wanted) ; Wanted is Char ),
    get_code(Stream, Next),
    ( ( Next =:= Wanted ; Next < 0 ) -> true ; skip(Stream, Wanted) ).

put(Stream, Char) :- ( atom(Char) -> put_char(Stream, Char) ; Code is Char, put_code(Stream, Code) ).

open_null_stream(Stream) :- '$open_null_stream'(Stream).

set_stream(Stream, Property) :- ( '$set_stream'(Stream, Property) -> true ; '$ignored'(Property, set_stream/2) ).

% phdb prints no prompt when a program reads, so this only keeps the value.
prompt(Old, New) :-
    ( nb_current('$prompt', Kept) -> Old = Kept ; Old = '|: ' ),
    must_be(atom, New),
    nb_setval('$prompt', New).

% The words, numbers and punctuation of the next line.
readln(Tokens) :-
    read_line_to_codes(current_input, Line),
    ( Line == end_of_file -> Tokens = [end_of_file] ; tokenize_atom(Line, Tokens) ).

% Input comes a line at a time, so this takes a line and gives its first character that is no blank.
get_single_char(Code) :-
    read_line_to_codes(user_input, Line),
    (   Line == end_of_file
    ->  Code = -1
    ;   member(First, Line), First > 32
    ->  Code = First
    ;   Code = 10
    ).

prompt1(_).
