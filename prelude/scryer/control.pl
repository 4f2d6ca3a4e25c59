/* Bodies: compiling those of clauses, and running those that are made at run time. */

%% compiled(+Body, +Context, -Code)
%
% Context is context(Scope, Unit, Cut).

compiled(Goal, context(_, Unit, _), call_in(Goal, Unit)) :- var(Goal), !.
compiled(!, context(_, _, Cut), cut(Cut)) :- !.
compiled((A, B), Context, (CodeA, CodeB)) :- !,
    compiled(A, Context, CodeA),
    compiled(B, Context, CodeB).
compiled((Left ; Else), Context, Code) :- !,
    compiled(Else, Context, CodeElse),
    (   nonvar(Left), Left = (If -> Then)
    ->  condition(If, Context, CodeIf),
        compiled(Then, Context, CodeThen),
        Code = ( CodeIf -> CodeThen ; CodeElse )
    ;   nonvar(Left), Left = '*->'(If, Then)
    ->  condition(If, Context, CodeIf),
        compiled(Then, Context, CodeThen),
        Code = ( new_cell(no, Cell), ( CodeIf, set_cell(Cell, yes), CodeThen ; cell(Cell, no), CodeElse ) )
    ;   compiled(Left, Context, CodeLeft),
        Code = ( CodeLeft ; CodeElse )
    ).
compiled((If -> Then), Context, Code) :- !,
    compiled((If -> Then ; fail), Context, Code).
compiled('*->'(If, Then), Context, (CodeIf, CodeThen)) :- !,
    condition(If, Context, CodeIf),
    compiled(Then, Context, CodeThen).
compiled(\+ Goal, Context, Code) :- is_body(Goal), !,
    compiled((Goal -> fail ; true), Context, Code).
compiled(Goal, context(_, Unit, _), Code) :- arithmetic(Goal, Expressions), !,
    (   portable(Expressions)
    ->  term_variables(Expressions, Operands),
        foldl(and_number, Operands, true, AreNumbers),
        normalising(Goal, Evaluation),
        Code = ( AreNumbers -> Evaluation ; calculate(Goal, Unit) )
    ;   Code = calculate(Goal, Unit)
    ).
compiled(Goal, context(Scope, Unit, _), Code) :- resolved(Goal, Scope, Unit, Code).

and_number(Operand, Tests, (number(Operand), Tests)).

% A cut in a condition is local to it.
condition(Goal, Context, Code) :-
    (   cuts(Goal)
    ->  compiled(call(Goal), Context, Code)
    ;   compiled(Goal, Context, Code)
    ).

cuts(Goal) :- Goal == !.
cuts(Goal) :- nonvar(Goal), connective(Goal, A, B), ( cuts(A) ; cuts(B) ).

connective((A, B), A, B).
connective((A ; B), A, B).
connective((A -> B), A, B).
connective('*->'(A, B), A, B).

is_body(Goal) :-
    (   var(Goal)
    ->  true
    ;   connective(Goal, A, B)
    ->  is_body(A), is_body(B)
    ;   callable(Goal)
    ).

resolved(Goal, Scope, Unit, Call) :-
    (   fixed(Goal, Unit, Found)
    ->  Call = Found
    ;   Scope == library, standard(Goal, Unit, Found)
    ->  Call = Found
    ;   entry(Goal, Scope, Unit, Call)
    ).

% A predicate's clauses are spread over segments, so a cut needs its choice point by name.
cut(Choice) :- '$set_cp'(Choice).

%% call_in(+Goal, +Unit)
%
% call/1, in a unit.

call_in(Goal, Unit) :-
    '$get_b_value'(Cut),
    (   var(Goal)
    ->  throw(error(instantiation_error, call/1))
    ;   is_body(Goal)
    ->  true
    ;   throw(error(type_error(callable, Goal), call/1))
    ),
    converted(Goal, Body),
    solve(Body, Unit, Cut).

% What a variable is bound to later must not cut, or pair up with an else branch (ISO 7.6.2).
converted(Goal, Body) :-
    (   var(Goal)
    ->  Body = call(Goal)
    ;   connective(Goal, A, B)
    ->  functor(Goal, Name, 2),
        converted(A, C),
        converted(B, D),
        Body =.. [Name, C, D]
    ;   Body = Goal
    ).

solve(!, _, Cut) :- !, cut(Cut).
solve((A, B), Unit, Cut) :- !, solve(A, Unit, Cut), solve(B, Unit, Cut).
solve((If -> Then ; Else), Unit, Cut) :- !,
    ( opaque(If, Unit) -> solve(Then, Unit, Cut) ; solve(Else, Unit, Cut) ).
solve(('*->'(If, Then) ; Else), Unit, Cut) :- !,
    new_cell(no, Cell),
    (   opaque(If, Unit), set_cell(Cell, yes), solve(Then, Unit, Cut)
    ;   cell(Cell, no), solve(Else, Unit, Cut)
    ).
solve((A ; B), Unit, Cut) :- !, ( solve(A, Unit, Cut) ; solve(B, Unit, Cut) ).
solve((If -> Then), Unit, Cut) :- !, ( opaque(If, Unit) -> solve(Then, Unit, Cut) ).
solve('*->'(If, Then), Unit, Cut) :- !, opaque(If, Unit), solve(Then, Unit, Cut).
solve(Goal, Unit, _) :-
    (   arithmetic(Goal, _)
    ->  calculate(Goal, Unit)
    ;   resolved(Goal, user, Unit, Call),
        call(Call)
    ).

opaque(Body, Unit) :- '$get_b_value'(Cut), solve(Body, Unit, Cut).

% call/N. The extra arguments belong to the goal inside a qualifier.
call_with(Closure, Extra, Unit) :-
    (   var(Closure)
    ->  throw(error(instantiation_error, call/1))
    ;   ( Closure = _:_ ; Closure = '::'(_, _) )
    ->  Closure =.. [Qualifier, Where, Inner],
        (   callable(Inner), Inner \= _:_, Inner \= '::'(_, _)
        ->  with_arguments(Inner, Extra, Extended)
        ;   Extended =.. [call, Inner|Extra]
        ),
        Goal =.. [Qualifier, Where, Extended]
    ;   callable(Closure)
    ->  with_arguments(Closure, Extra, Goal)
    ;   throw(error(type_error(callable, Closure), call/1))
    ),
    call_in(Goal, Unit).

with_arguments(Closure, Extra, Goal) :-
    Closure =.. Parts,
    append(Parts, Extra, All),
    Goal =.. All.

% Cells keep their values on backtracking. A cell's name is used again once the goal that made it has been undone.
new_cell(Value, Cell) :-
    bb_get(cells, Number),
    Next is Number + 1,
    bb_b_put(cells, Next),
    number_chars(Number, Digits),
    atom_chars(Cell, Digits),
    bb_put(Cell, Value).

set_cell(Cell, Value) :- bb_put(Cell, Value).

cell(Cell, Value) :- bb_get(Cell, Value).

arithmetic(_ is E, [E]).
arithmetic(A =:= B, [A, B]).
arithmetic(A =\= B, [A, B]).
arithmetic(A < B, [A, B]).
arithmetic(A > B, [A, B]).
arithmetic(A =< B, [A, B]).
arithmetic(A >= B, [A, B]).

calculate(Goal, Unit) :-
    arithmetic(Goal, Expressions),
    (   ground(Expressions), ( portable(Expressions) ; has_fraction(Expressions) )
    ->  ( Goal = (Result is Expression) -> Value is Expression, normal(Value, Result) ; call(Goal) )
    ;   native(Goal, Unit)
    ).

% The native engine has no rationals.
has_fraction(Expressions) :-
    member(Expression, Expressions),
    (   number(Expression)
    ->  \+ integer(Expression), \+ float(Expression)
    ;   Expression =.. [Name|Operands],
        ( Name == (rdiv) ; has_fraction(Operands) )
    ).

normalising(Goal, Code) :-
    (   Goal = (Result is Expression)
    ->  Code = ( Value is Expression, normal(Value, Result) )
    ;   Code = Goal
    ).

% A small integer that came from large ones is stored as a large one, and Scryer's indexes would miss it.
normal(Value, Result) :- ( integer(Value) -> Small is floor(Value), Result = Small ; Result = Value ).

% The expressions use only functions on which the two engines agree.
portable([]).
portable([Expression|Expressions]) :-
    (   var(Expression)
    ->  true
    ;   number(Expression)
    ->  true
    ;   function(Expression),
        Expression =.. [_|Operands],
        portable(Operands)
    ),
    portable(Expressions).

function(_ + _).
function(_ - _).
function(_ * _).
function(_ / _).
function(_ // _).
function(_ mod _).
function(_ rem _).
function(_ div _).
function(_ /\ _).
function(_ \/ _).
function(- _).
function(abs(_)).
function(min(_, _)).
function(max(_, _)).
function(float(_)).
function(sqrt(_)).
function(rdiv(_, _)).
