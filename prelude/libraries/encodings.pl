/* UTF-8 (RFC 3629) and Base64 (RFC 4648), in both directions. */

utf8_codes([], S, S).
utf8_codes([Code|Codes], S0, S) :-
    ( nonvar(Code) -> '$utf8_encode'(Code, S0, S1) ; '$utf8_decode'(Code, S0, S1) ),
    utf8_codes(Codes, S1, S).

% By the number of bytes that follow: the bits that mark the first byte, and the first code that needs more bytes.
'$utf8_form'(0, 0x00, 0x80).
'$utf8_form'(1, 0xc0, 0x800).
'$utf8_form'(2, 0xe0, 0x10000).
'$utf8_form'(3, 0xf0, 0x110000).

'$utf8_encode'(Code, [First|S0], S) :-
    must_be(code, Code),
    once(( '$utf8_form'(Count, Mark, Beyond), Code < Beyond )),
    First is Mark \/ (Code >> (6 * Count)),
    findall(Byte, ( between(1, Count, N), Byte is 0x80 \/ ((Code >> (6 * (Count - N))) /\ 0x3f) ), Bytes),
    append(Bytes, S, S0).

'$utf8_decode'(Code, [First|S0], S) :-
    must_be(integer, First),
    (   First < 0x80
    ->  Code = First, S = S0
    ;   once(( member(Count, [3, 2, 1]), '$utf8_form'(Count, Mark, _), First >= Mark )),
        length(Bytes, Count),
        append(Bytes, S, S0),
        Start is First - Mark,
        foldl('$utf8_continue', Bytes, Start, Code)
    ).

'$utf8_continue'(Byte, Before, After) :- Byte >> 6 =:= 2, After is Before << 6 \/ (Byte /\ 0x3f).

string_bytes(String, Bytes, Encoding) :-
    must_be(oneof([utf8, octet, iso_latin_1]), Encoding),
    ( nonvar(String) -> string_codes(String, Codes) ; must_be(list(between(0, 255)), Bytes) ),
    (   Encoding == utf8
    ->  '$utf8_all'(Codes, Bytes)
    ;   Codes = Bytes,
        ( member(Byte, Bytes), Byte > 255 -> representation_error(encoding) ; true )
    ),
    ( nonvar(String) -> true ; string_codes(String, Codes) ).

base64(Plain, Encoded) :- '$base64'(Plain, Encoded, '+/').

% This one takes any text, as UTF-8.
base64url(Plain, Encoded) :-
    (   nonvar(Plain)
    ->  string_codes(Plain, Codes), '$utf8_all'(Codes, Bytes), atom_codes(Raw, Bytes),
        '$base64'(Raw, Encoded, '-_')
    ;   '$base64'(Raw, Encoded, '-_'),
        atom_codes(Raw, Bytes), '$utf8_all'(Codes, Bytes), atom_codes(Plain, Codes)
    ).

'$utf8_all'(Codes, Bytes) :- once(utf8_codes(Codes, Bytes, [])).

'$base64'(Plain, Encoded, LastDigits) :-
    atom_concat('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789', LastDigits, Digits),
    (   nonvar(Plain)
    ->  string_codes(Plain, Bytes),
        ( member(Byte, Bytes), Byte > 255 -> representation_error(encoding) ; true ),
        '$regroup_bits'(Bytes, 8, 6, 0, 0, Values),
        maplist('$base64_digit'(Digits), Values, Chars),
        length(Chars, Length),
        Missing is -Length mod 4,
        format(atom(Text), '~s~*c', [Chars, Missing, 0'=]),
        ( var(Encoded) -> Encoded = Text ; '$text'(Encoded, Text) )
    ;   string_chars(Encoded, Padded),
        exclude(==(=), Padded, Chars),
        ( maplist('$base64_digit'(Digits), Values, Chars) -> true ; syntax_error(base64_char) ),
        '$regroup_bits'(Values, 6, 8, 0, 0, Bytes),
        atom_codes(Plain, Bytes)
    ).

'$base64_digit'(Digits, Value, Char) :- once(sub_atom(Digits, Value, 1, _, Char)).

% Cuts numbers of From bits into numbers of To bits. Bits holds the Count bits that are not used yet.
'$regroup_bits'(Items, From, To, Bits, Count, Groups) :-
    (   Count >= To
    ->  Left is Count - To,
        Group is Bits >> Left,
        Kept is Bits /\ (1 << Left - 1),
        Groups = [Group|Others],
        '$regroup_bits'(Items, From, To, Kept, Left, Others)
    ;   Items = [Item|Rest]
    ->  More is Bits << From \/ Item,
        Total is Count + From,
        '$regroup_bits'(Rest, From, To, More, Total, Groups)
    ;   % Encoding fills up the last group, and decoding drops that filling.
        Count > 0, To < From
    ->  Group is Bits << (To - Count),
        Groups = [Group]
    ;   Groups = []
    ).
