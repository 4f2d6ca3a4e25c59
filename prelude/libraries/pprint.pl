/* Printing a large term over several lines. A part that fits stays on one line. */

print_term(Term, Options) :-
    must_be(list, Options),
    forall(( member(Option, Options), \+ '$layout_option'(Option) ), '$ignored'(Option, print_term/2)),
    current_output(Current),
    option(output(Stream), Options, Current),
    option(left_margin(Left), Options, 0),
    option(right_margin(Right), Options, 72),
    option(write_options(Writing), Options, [quoted(true), numbervars(true)]),
    (   cyclic_term(Term)
    ->  write_term(Stream, Term, Writing)
    ;   copy_term_nat(Term, Copy),
        numbervars(Copy, 0, _),
        '$lay_out'(Copy, 1200, Left, layout(Stream, Right, [numbervars(true)|Writing]))
    ),
    ( option(fullstop(true), Options) -> write(Stream, '.') ; true ),
    ( option(nl(true), Options) -> nl(Stream) ; true ).

'$layout_option'(Option) :-
    functor(Option, Name, 1),
    memberchk(Name, [output, left_margin, right_margin, write_options, fullstop, nl]).

'$lay_out'(Term, Priority, Column, Layout) :-
    Layout = layout(Stream, Right, Writing),
    format(atom(Text), '~W', [Term, [priority(Priority)|Writing]]),
    atom_length(Text, Length),
    % Past the margin, indenting further would gain nothing.
    (   ( Column + Length =< Right ; Column >= Right ; \+ compound(Term) )
    ->  write(Stream, Text)
    ;   is_list(Term)
    ->  write(Stream, '[ '),
        Inner is Column + 2,
        '$lay_out_items'(Term, Inner, Layout),
        format(Stream, '~n~*c]', [Column, 32])
    ;   compound_name_arguments(Term, Name, Arguments),
        Arguments \== [],
        \+ memberchk(Name, ['.', '$dict', '$VAR']),
        \+ current_op(_, _, Name)
    ->  format(atom(Opening), '~W(', [Name, Writing]),
        write(Stream, Opening),
        atom_length(Opening, Width),
        Inner is Column + Width,
        '$lay_out_items'(Arguments, Inner, Layout),
        write(Stream, ')')
    ;   write(Stream, Text)
    ).

'$lay_out_items'([Item|Items], Column, Layout) :-
    '$lay_out'(Item, 999, Column, Layout),
    (   Items == []
    ->  true
    ;   arg(1, Layout, Stream),
        format(Stream, ',~n~*c', [Column, 32]),
        '$lay_out_items'(Items, Column, Layout)
    ).
