/* Text beyond ISO. There is no string type: the string predicates take any
   text (an atom, a number, characters or codes) and give atoms.
*/

atom_string(Atom, String) :- ( var(Atom) -> '$text'(String, Atom) ; '$same_text'(Atom, String) ).

string_to_atom(String, Atom) :- atom_string(Atom, String).

text_to_string(Text, String) :- '$same_text'(Text, String).

'$same_text'(Text, Other) :-
    '$text'(Text, Atom),
    ( var(Other) -> Other = Atom ; '$text'(Other, Atom) ).

'$text_or_var'(Text, Atom) :- ( var(Text) -> Atom = Text ; '$text'(Text, Atom) ).

string(Term) :- atom(Term), current_prolog_flag(double_quotes, string).

string_chars(String, Chars) :-
    (   var(String)
    ->  '$text'(Chars, String)
    ;   '$text'(String, Atom), atom_chars(Atom, Chars)
    ).

string_codes(String, Codes) :-
    (   var(String)
    ->  '$text'(Codes, String)
    ;   '$text'(String, Atom), atom_codes(Atom, Codes)
    ).

string_code(Index, String, Code) :- string_codes(String, Codes), nth1(Index, Codes, Code).

string_length(String, Length) :- '$text'(String, Atom), atom_length(Atom, Length).

string_upper(String, Upper) :- '$text'(String, Atom), upcase_atom(Atom, Upper).

string_lower(String, Lower) :- '$text'(String, Atom), downcase_atom(Atom, Lower).

string_concat(Front, Back, Whole) :-
    '$text_or_var'(Front, A), '$text_or_var'(Back, B), '$text_or_var'(Whole, C),
    atom_concat(A, B, C).

text_concat(Front, Back, Whole) :- string_concat(Front, Back, Whole).

sub_string(String, Before, Length, After, Part) :-
    '$text'(String, Atom),
    '$text_or_var'(Part, Sub),
    sub_atom(Atom, Before, Length, After, Sub).

number_string(Number, String) :- atom_number(String, Number).

split_string(String, Separators, Padding, Parts) :-
    '$split'(String, Separators, Padding, Atoms),
    maplist('$same_text', Atoms, Parts).

normalize_space(Sink, Text) :-
    '$split'(Text, ' \t\n\r', ' \t\n\r', Words),
    atomic_list_concat(Words, ' ', Normal),
    format(Sink, '~a', [Normal]).

concat_atom(List, Atom) :- atomic_list_concat(List, Atom).

concat_atom(List, Separator, Atom) :- atomic_list_concat(List, Separator, Atom).

name(Atomic, Codes) :-
    (   var(Atomic)
    ->  '$text'(Codes, Atom),
        ( atom_number(Atom, Number) -> Atomic = Number ; Atomic = Atom )
    ;   atomic_list_concat([Atomic], Atom),
        atom_codes(Atom, Codes)
    ).

term_to_atom(Term, Atom) :-
    (   var(Atom)
    ->  term_variables(Term, Variables),
        foldl('$variable_name', Variables, Names, 0, _),
        format(atom(Atom), '~W', [Term, [quoted(true), numbervars(true), variable_names(Names)]])
    ;   '$parse'(Atom, Term, _)
    ).

'$variable_name'(Variable, Name = Variable, Number, Next) :-
    format(atom(Name), '~w', ['$VAR'(Number)]),
    Next is Number + 1.

term_string(Term, String) :- term_to_atom(Term, String).

atom_to_term(Atom, Term, Bindings) :- '$parse'(Atom, Term, Bindings).

read_term_from_atom(Atom, Term, _) :- '$parse'(Atom, Term, _).

gensym(Base, Atom) :-
    atom_concat('$gensym ', Base, Key),
    flag(Key, Previous, Previous + 1),
    Number is Previous + 1,
    atomic_list_concat([Base, Number], Atom).

reset_gensym(Base) :-
    atom_concat('$gensym ', Base, Key),
    flag(Key, _, 0).

char_type(Char, Type) :-
    (   var(Type)
    ->  instantiation_error(Type)
    ;   var(Char)
    ->  between(0, 255, Code), char_code(Char, Code), Own = Char
    ;   '$char'(Char, Own)
    ),
    '$char_type'(Type, Own).

code_type(Code, Type) :-
    ( var(Code) -> between(0, 255, Code) ; true ),
    Code \== -1,
    (   nonvar(Type), '$case_type'(Type, Other, Own, Char)
    ->  char_type(Code, Own),
        ( var(Other) -> char_code(Char, Other) ; '$char'(Other, Char) )
    ;   char_type(Code, Type)
    ).

'$case_type'(upper(Code), Code, upper(Char), Char).
'$case_type'(lower(Code), Code, lower(Char), Char).
'$case_type'(to_upper(Code), Code, to_upper(Char), Char).
'$case_type'(to_lower(Code), Code, to_lower(Char), Char).

'$char'(Given, Char) :- ( integer(Given) -> char_code(Char, Given) ; '$text'(Given, Char) ).

'$char_type'(digit(Weight), Char) :- !, '$char_class'(Char, digit), char_code(Char, Code), Weight is Code - 0'0.
'$char_type'(xdigit(Weight), Char) :- !, downcase_atom(Char, Lower), sub_atom('0123456789abcdef', Weight, 1, _, Lower).
'$char_type'(upper(Lower), Char) :- !, '$char_class'(Char, upper), downcase_atom(Char, Lower).
'$char_type'(lower(Upper), Char) :- !, '$char_class'(Char, lower), upcase_atom(Char, Upper).
'$char_type'(to_lower(Lower), Char) :- !, downcase_atom(Char, Lower).
'$char_type'(to_upper(Upper), Char) :- !, upcase_atom(Char, Upper).
'$char_type'(Class, Char) :- '$char_class'(Char, Class).
