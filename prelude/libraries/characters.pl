/* Tests on characters from library(ctypes), and terms to and from lists of codes. */

:- meta_predicate
    with_output_to_codes(0, -),
    with_output_to_codes(0, -, ?),
    with_output_to_chars(0, -).

is_alnum(Code) :- code_type(Code, alnum).
is_alpha(Code) :- code_type(Code, alpha).
is_ascii(Code) :- code_type(Code, ascii).
is_cntrl(Code) :- code_type(Code, cntrl).
is_csym(Code) :- code_type(Code, csym).
is_csymf(Code) :- code_type(Code, csymf).
is_digit(Code) :- code_type(Code, digit).
is_endline(Code) :- code_type(Code, end_of_line).
is_graph(Code) :- code_type(Code, graph).
is_lower(Code) :- code_type(Code, lower).
is_newline(Code) :- code_type(Code, newline).
is_period(Code) :- code_type(Code, period).
is_print(Code) :- code_type(Code, print).
is_punct(Code) :- code_type(Code, punct).
is_quote(Code) :- code_type(Code, quote).
is_space(Code) :- code_type(Code, space).
is_upper(Code) :- code_type(Code, upper).
is_white(Code) :- code_type(Code, white).

is_digit(Code, Base, Weight) :- code_type(Code, xdigit(Weight)), Weight < Base.

to_lower(Given, Lower) :- '$char'(Given, Char), downcase_atom(Char, Atom), atom_codes(Atom, [Lower|_]).

to_upper(Given, Upper) :- '$char'(Given, Char), upcase_atom(Char, Atom), atom_codes(Atom, [Upper|_]).

% In library(charsio) too, the lists are of codes.

format_to_codes(Format, Arguments, Codes) :- format(codes(Codes), Format, Arguments).

format_to_codes(Format, Arguments, Codes, Tail) :-
    format(codes(Front), Format, Arguments),
    append(Front, Tail, Codes).

format_to_chars(Format, Arguments, Codes) :- format(codes(Codes), Format, Arguments).

write_to_codes(Term, Codes) :- format(codes(Codes), '~w', [Term]).

write_to_chars(Term, Codes) :- format(codes(Codes), '~w', [Term]).

atom_to_chars(Term, Codes) :- write_to_codes(Term, Codes).

number_to_chars(Number, Codes) :- write_to_codes(Number, Codes).

write_term_to_codes(Term, Codes, Options) :- format(codes(Codes), '~W', [Term, Options]).

with_output_to_codes(Goal, Codes) :- with_output_to(codes(Codes), Goal).

with_output_to_codes(Goal, Codes, Tail) :- with_output_to(codes(Front), Goal), append(Front, Tail, Codes).

with_output_to_chars(Goal, Codes) :- with_output_to(codes(Codes), Goal).

read_from_codes(Codes, Term) :- ( Codes == [] -> Term = end_of_file ; '$parse'(Codes, Term, _) ).

read_from_chars(Codes, Term) :- read_from_codes(Codes, Term).

open_codes_stream(Codes, Stream) :- open_string(Codes, Stream).

open_chars_stream(Codes, Stream) :- open_string(Codes, Stream).
