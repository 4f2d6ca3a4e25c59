/* File names, search paths, files and directories, and what is being loaded. */

% File names. These only work on text, so a sandboxed query may call them.

is_absolute_file_name(Name) :- atomic(Name), '$text'(Name, Atom), sub_atom(Atom, 0, 1, _, /).

file_base_name(Path, Base) :- '$split_path'(Path, _, Base).

file_directory_name(Path, Directory) :- '$split_path'(Path, Directory, _).

'$split_path'(Path, Directory, Base) :-
    '$text'(Path, Given),
    '$without_last_slash'(Given, Atom),
    atomic_list_concat(Parts, /, Atom),
    once(append(Front, [Last], Parts)),
    (   Front == []
    ->  Directory = '.', Base = Last
    ;   Front == ['']
    ->  Directory = (/), Base = Last
    ;   atomic_list_concat(Front, /, Joined),
        '$without_last_slash'(Joined, Directory),
        Base = Last
    ).

'$without_last_slash'(Path, Trimmed) :-
    ( Path \== (/), atom_concat(Front, /, Path) -> '$without_last_slash'(Front, Trimmed) ; Trimmed = Path ).

file_name_extension(Base, Extension, Name) :-
    (   nonvar(Base), nonvar(Extension)
    ->  '$text'(Base, Plain),
        '$dotted'(Extension, Suffix),
        ( sub_atom(Plain, _, _, 0, Suffix) -> Whole = Plain ; atom_concat(Plain, Suffix, Whole) ),
        ( var(Name) -> Name = Whole ; '$text'(Name, Whole) )
    ;   '$text'(Name, Whole),
        atomic_list_concat(Parts, '.', Whole),
        (   append([First|Others], [Last], Parts), \+ sub_atom(Last, _, _, _, /)
        ->  atomic_list_concat([First|Others], '.', Plain)
        ;   Plain = Whole, Last = ''
        ),
        ( var(Extension) -> Extension = Last ; '$dotted'(Extension, Suffix), '$dotted'(Last, Suffix) ),
        ( var(Base) -> Base = Plain ; '$text'(Base, Plain) )
    ).

'$dotted'(Extension, Suffix) :-
    '$text'(Extension, Atom),
    ( ( Atom == '' ; sub_atom(Atom, 0, 1, _, '.') ) -> Suffix = Atom ; atom_concat('.', Atom, Suffix) ).

directory_file_path(Directory, File, Path) :-
    (   nonvar(Directory), nonvar(File)
    ->  '$text'(Directory, Front),
        '$text'(File, Back),
        (   ( is_absolute_file_name(Back) ; Front == '.' ; Front == '' )
        ->  Path = Back
        ;   sub_atom(Front, _, 1, 0, /)
        ->  atom_concat(Front, Back, Path)
        ;   atomic_list_concat([Front, Back], /, Path)
        )
    ;   nonvar(Directory)
    ->  directory_file_path(Directory, '', Front),
        '$text'(Path, Whole),
        atom_concat(Front, File, Whole)
    ;   nonvar(File)
    ->  atom_concat(/, File, Back),
        '$text'(Path, Whole),
        atom_concat(Directory, Back, Whole)
    ;   '$split_path'(Path, Directory, File)
    ).

% Search paths. A program's own clauses take the place of this one.

file_search_path(library, Directory) :- '$library_directory'(Directory).

'$library_directory'(Directory) :-
    predicate_property(library_directory(_), defined),
    call(library_directory(Directory)).

expand_file_search_path(Spec, Path) :- '$expand_alias'(Spec, Path).

'$expand_alias'(Spec, Path) :- '$expand_alias'(Spec, 0, Path).

'$expand_alias'(Spec, Depth, Path) :-
    must_be(nonvar, Spec),
    (   Depth > 20
    ->  domain_error(acyclic_file_search_path, Spec)
    ;   compound(Spec), Spec =.. [Alias, File]
    ->  distinct(Place, '$search_place'(Alias, Place)),
        Deeper is Depth + 1,
        '$expand_alias'(Place, Deeper, Directory),
        '$segments_path'(File, Name),
        directory_file_path(Directory, Name, Path)
    ;   '$segments_path'(Spec, Path)
    ).

% The first clause reaches the program's predicate, and the second the one above.
'$search_place'(Alias, Place) :- call(file_search_path(Alias, Place)).
'$search_place'(Alias, Place) :- file_search_path(Alias, Place).

'$segments_path'(Segments, Path) :-
    (   nonvar(Segments), Segments = Front/Back
    ->  '$segments_path'(Front, Directory),
        '$segments_path'(Back, File),
        atomic_list_concat([Directory, File], /, Path)
    ;   '$text'(Segments, Path)
    ).

absolute_file_name(Spec, Path) :- absolute_file_name(Spec, Path, []).

% Older programs give the options second.
absolute_file_name(Spec, Options, Path) :- is_list(Options), \+ is_list(Path), !, absolute_file_name(Spec, Path, Options).
absolute_file_name(Spec, Path, Options) :-
    must_be(list, Options),
    forall(( member(Option, Options), \+ '$file_option'(Option) ), '$ignored'(Option, absolute_file_name/3)),
    findall(Candidate, distinct(Candidate, '$file_candidate'(Spec, Options, Candidate)), Candidates),
    (   Candidates == []
    ->  option(file_errors(error), Options, error),
        existence_error(source_sink, Spec)
    ;   option(solutions(all), Options)
    ->  member(Path, Candidates)
    ;   Candidates = [Path|_]
    ).

'$file_option'(Option) :-
    ( Option = (Name = _) -> true ; functor(Option, Name, 1) ),
    memberchk(Name, [extensions, file_type, access, relative_to, file_errors, solutions, expand]).

'$file_candidate'(Spec, Options, Path) :-
    option(file_type(Type), Options, txt),
    option(access(Mode), Options, none),
    '$expand_alias'(Spec, Pattern),
    ( option(expand(true), Options) -> expand_file_name(Pattern, Names), member(Name, Names) ; Name = Pattern ),
    '$base_directory'(Options, Directory),
    '$file_extension'(Options, Type, Extension),
    file_name_extension(Name, Extension, File),
    '$absolute_path'(Directory, File, Path),
    (   Type == directory
    ->  exists_directory(Path)
    ;   Mode == none
    ->  true
    ;   \+ exists_directory(Path)
    ),
    access_file(Path, Mode).

'$base_directory'(Options, Directory) :-
    (   option(relative_to(Place), Options)
    ->  ( exists_directory(Place) -> Directory = Place ; file_directory_name(Place, Directory) )
    ;   ( prolog_load_context(directory, Directory) ; Directory = '.' )
    ).

'$file_extension'(Options, Type, Extension) :-
    (   option(extensions(Extensions), Options)
    ->  member(Extension, Extensions)
    ;   memberchk(Type, [prolog, source])
    ->  member(Extension, [pl, prolog, ''])
    ;   Extension = ''
    ).

% Files and directories.

access_file(File, Mode) :-
    must_be(oneof([none, exist, read, write, append, execute, search]), Mode),
    (   Mode == none
    ->  true
    ;   \+ '$exists'(File)
    ->  memberchk(Mode, [write, append]),
        file_directory_name(File, Directory),
        exists_directory(Directory),
        '$can_open'(Directory, write)
    ;   memberchk(Mode, [execute, search])
    ->  '$file_status'(File, _, _, true)
    ;   '$can_open'(File, Mode)
    ).

'$exists'(File) :- '$can_open'(File, exist).

size_file(File, Bytes) :- '$file_status'(File, Bytes, _, _).

time_file(File, Stamp) :- '$file_status'(File, _, Stamp, _).

same_file(File, Other) :- ( File == Other -> true ; '$same_file'(File, Other) ).

rename_file(Old, New) :- '$rename_file'(Old, New).

copy_file(From, To) :-
    (   exists_directory(To)
    ->  file_base_name(From, Base), directory_file_path(To, Base, Target)
    ;   Target = To
    ),
    % Opening the target would empty the source.
    ( same_file(From, Target) -> permission_error(copy_onto_itself, file, From) ; true ),
    setup_call_cleanup(open(From, read, In, [type(binary)]),
                       setup_call_cleanup(open(Target, write, Out, [type(binary)]), copy_stream_data(In, Out), close(Out)),
                       close(In)).

directory_files(Directory, Names) :- '$directory_files'(Directory, Names).

make_directory(Directory) :- '$make_directory'(Directory).

make_directory_path(Directory) :-
    (   exists_directory(Directory)
    ->  true
    ;   file_directory_name(Directory, Parent),
        ( Parent == Directory -> true ; make_directory_path(Parent) ),
        make_directory(Directory)
    ).

delete_directory(Directory) :- '$delete_directory'(Directory).

% The working directory belongs to the whole process, which other queries share.
working_directory(Old, New) :-
    '$absolute_path'('.', '.', Current),
    directory_file_path(Current, '', Old),
    ( '$absolute_path'('.', New, Current) -> true ; permission_error(change, working_directory, New) ).

tmp_file(Base, Path) :- '$temporary_name'(Base, Path).

tmp_file_stream(Kind, Path, Stream) :-
    (   is_list(Kind)
    ->  option(encoding(Encoding), Kind, text), option(extension(Extension), Kind, '')
    ;   Encoding = Kind, Extension = ''
    ),
    ( memberchk(Encoding, [binary, octet]) -> Option = type(binary) ; Option = encoding(Encoding) ),
    tmp_file(stream, Base),
    file_name_extension(Base, Extension, Path),
    open(Path, write, Stream, [Option]).

% Wildcards: ?, *, [a-z] and {one,other}.

expand_file_name(Pattern, Paths) :-
    '$text'(Pattern, Atom),
    (   '$has_wildcard'(Atom)
    ->  atomic_list_concat(Parts, /, Atom),
        ( Parts = [''|Below] -> Start = (/) ; Below = Parts, Start = '.' ),
        findall(Path, ( foldl('$wildcard_step', Below, Start, Path), '$exists'(Path) ), Found),
        sort(Found, Paths)
    ;   Paths = [Atom]
    ).

'$has_wildcard'(Atom) :- member(Char, [*, ?, '[', '{']), sub_atom(Atom, _, _, _, Char), !.

'$wildcard_step'(Part, Directory, Path) :-
    (   '$has_wildcard'(Part)
    ->  exists_directory(Directory),
        directory_files(Directory, Names),
        member(Name, Names),
        ( sub_atom(Name, 0, 1, _, '.') -> sub_atom(Part, 0, 1, _, '.') ; true ),
        wildcard_match(Part, Name)
    ;   Name = Part
    ),
    directory_file_path(Directory, Name, Path).

wildcard_match(Pattern, Text) :-
    string_chars(Pattern, Wanted),
    string_chars(Text, Chars),
    once('$wildcard'(Wanted, Chars)).

'$wildcard'([], []).
'$wildcard'([First|Pattern], Chars) :-
    (   First == (*)
    ->  append(_, Rest, Chars), Next = Pattern
    ;   First == (?)
    ->  Chars = [_|Rest], Next = Pattern
    ;   First == '[', append(Set, [']'|Next], Pattern)
    ->  Chars = [Char|Rest],
        once(( append(_, [Low, -, High|_], Set), Low @=< Char, Char @=< High ; memberchk(Char, Set) ))
    ;   First == '{', append(Inside, ['}'|After], Pattern)
    ->  atom_chars(Joined, Inside),
        atomic_list_concat(Choices, ',', Joined),
        member(Choice, Choices),
        atom_chars(Choice, Chosen),
        append(Chosen, After, Next),
        Rest = Chars
    ;   First == (\), Pattern = [Char|Next]
    ->  Chars = [Char|Rest]
    ;   Chars = [First|Rest], Next = Pattern
    ),
    '$wildcard'(Next, Rest).

% Loading.

autoload(File) :- use_module(File).

autoload(File, Imports) :- use_module(File, Imports).

qcompile(Files) :- consult(Files).

qcompile(Files, Options) :- load_files(Files, Options).

load_files(Files) :- consult(Files).

reconsult(Files) :- consult(Files).

exists_source(Spec) :-
    (   nonvar(Spec), Spec = library(Name), '$has_library'(Name)
    ->  true
    ;   absolute_file_name(Spec, _, [file_type(prolog), access(read), file_errors(fail)])
    ).

source_file(File) :- '$source_files'(Files), ( var(File) -> member(File, Files) ; memberchk(File, Files) ).

source_file(Head, File) :-
    predicate_property(Head, number_of_clauses(_)),
    distinct(File, ( nth_clause(Head, _, Reference), clause_property(Reference, file(File)) )).

source_location(File, Line) :- '$loading_place'(File:Line).
