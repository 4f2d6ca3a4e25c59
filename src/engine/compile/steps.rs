//! Lays a body's control constructs out as a flat list of steps.

use crate::engine::builtins::{self, Builtin};
use crate::engine::code::{EQUAL, GREATER, LESS, TypeTest};
use crate::store::Clause;
use crate::term::{Cell, Cells, atom};

/// A variable of the clause, by the address of its first occurrence; or a cut barrier, numbered after the cells.
pub type Var = usize;

/// A goal that binds nothing and leaves no choice.
#[derive(Clone, Copy)]
pub enum Test {
    Type(TypeTest),
    Identical(bool),
    Compare(u8),
}

#[derive(Clone, Copy)]
pub enum Goal {
    Test(Test),
    Unify,
    Is,
    Fail,
    Inline(&'static Builtin),
    Call { decides: bool },
}

#[derive(Clone, Copy)]
pub enum Step {
    Goal(Goal, Cell),
    /// A test in a condition that needs no choice point: on failure, go to the `Else`.
    Guard(Test, Cell),
    Level(Var),
    Cut(Var),
    SoftCut(Var),
    /// Two branches follow, divided by `Else` and ended by `Close`.
    Open {
        needs_choice: bool,
    },
    Else,
    Close,
}

/// The barrier of the clause's own cuts.
pub fn entry_level(clause: &Clause) -> Var {
    clause.cells().len()
}

pub fn test(cells: &[Cell], goal: Cell) -> Option<Test> {
    let functor = cells.functor(goal)?;
    Some(match (functor.name, functor.arity) {
        (atom::VAR, 1) => Test::Type(TypeTest::Var),
        (atom::NONVAR, 1) => Test::Type(TypeTest::Nonvar),
        (atom::ATOM, 1) => Test::Type(TypeTest::Atom),
        (atom::NUMBER, 1) => Test::Type(TypeTest::Number),
        (atom::INTEGER, 1) => Test::Type(TypeTest::Integer),
        (atom::FLOAT, 1) => Test::Type(TypeTest::Float),
        (atom::ATOMIC, 1) => Test::Type(TypeTest::Atomic),
        (atom::COMPOUND, 1) => Test::Type(TypeTest::Compound),
        (atom::CALLABLE, 1) => Test::Type(TypeTest::Callable),
        (atom::IDENTICAL, 2) => Test::Identical(true),
        (atom::NOT_IDENTICAL, 2) => Test::Identical(false),
        (atom::LESS, 2) => Test::Compare(LESS),
        (atom::GREATER, 2) => Test::Compare(GREATER),
        (atom::LESS_EQ, 2) => Test::Compare(LESS | EQUAL),
        (atom::GREATER_EQ, 2) => Test::Compare(GREATER | EQUAL),
        (atom::ARITH_EQ, 2) => Test::Compare(EQUAL),
        (atom::ARITH_NE, 2) => Test::Compare(LESS | GREATER),
        _ => return None,
    })
}

/// What a cut means at some place in the body, and whether that place is in a negation or a condition.
#[derive(Clone, Copy)]
struct Scope {
    barrier: Var,
    decides: bool,
}

enum Task {
    Body(Cell, Scope),
    Step(Step),
}

struct Layout<'a> {
    cells: &'a [Cell],
    in_library: bool,
    steps: Vec<Step>,
    tasks: Vec<Task>,
    next_level: Var,
}

pub fn lay_out(clause: &Clause, in_library: bool) -> Vec<Step> {
    let barrier = entry_level(clause);
    let tasks = vec![Task::Body(clause.body(), Scope { barrier, decides: false })];
    let mut layout = Layout { cells: clause.cells(), in_library, steps: Vec::new(), tasks, next_level: barrier + 1 };
    while let Some(task) = layout.tasks.pop() {
        match task {
            Task::Step(step) => layout.steps.push(step),
            Task::Body(body, scope) => layout.body(body, scope),
        }
    }
    layout.steps
}

impl Layout<'_> {
    fn body(&mut self, body: Cell, scope: Scope) {
        let (cells, fail) = (self.cells, Cell::atom(atom::FAIL));
        if let Some([first, rest]) = cells.unpack(body, atom::COMMA) {
            self.tasks.extend([Task::Body(rest, scope), Task::Body(first, scope)]);
        } else if let Some([left, right]) = cells.unpack(body, atom::SEMICOLON) {
            if !self.conditional(left, Some(right), scope) {
                self.steps.push(Step::Open { needs_choice: true });
                self.branches(left, right, scope);
            }
        } else if let Some([goal]) = cells.unpack(body, atom::NOT) {
            // A number among the goals is an error only when the negation runs, as it is for `call/1`.
            if crate::engine::meta::is_body(cells, goal) {
                self.condition(goal, false, true, scope, [fail, Cell::TRUE]);
            } else {
                self.steps.push(Step::Goal(Goal::Call { decides: true }, body));
            }
        } else if body == Cell::atom(atom::CUT) {
            self.steps.push(Step::Cut(scope.barrier));
        } else if body != Cell::TRUE && !self.conditional(body, None, scope) {
            self.steps.push(Step::Goal(self.classify(body, scope), body));
        }
    }

    fn classify(&self, goal: Cell, scope: Scope) -> Goal {
        let call = Goal::Call { decides: scope.decides };
        let Some(functor) = self.cells.functor(goal) else { return call };
        match (functor.name, functor.arity) {
            (atom::EQUALS, 2) => Goal::Unify,
            (atom::IS, 2) => Goal::Is,
            (atom::FAIL | atom::FALSE, 0) => Goal::Fail,
            _ => match (test(self.cells, goal), builtins::find(functor)) {
                (Some(test), _) => Goal::Test(test),
                (_, Some(builtin)) if builtin.is_inline && (builtin.is_protected || self.in_library) => {
                    Goal::Inline(builtin)
                }
                _ => call,
            },
        }
    }

    fn branches(&mut self, first: Cell, second: Cell, scope: Scope) {
        self.tasks.extend([
            Task::Step(Step::Close),
            Task::Body(second, scope),
            Task::Step(Step::Else),
            Task::Body(first, scope),
        ]);
    }

    /// Lays out `goal ; otherwise` if the goal is an if-then.
    fn conditional(&mut self, goal: Cell, otherwise: Option<Cell>, scope: Scope) -> bool {
        let hard = self.cells.unpack(goal, atom::ARROW);
        let Some([condition, then]) = hard.or_else(|| self.cells.unpack(goal, atom::SOFT_ARROW)) else { return false };
        let branches = [then, otherwise.unwrap_or(Cell::atom(atom::FAIL))];
        self.condition(condition, hard.is_none(), otherwise.is_some(), scope, branches);
        true
    }

    fn condition(&mut self, condition: Cell, is_soft: bool, decides: bool, scope: Scope, [then, otherwise]: [Cell; 2]) {
        self.branches(then, otherwise, scope);
        let goals = self.cells.operands(condition, atom::COMMA);
        let guards: Option<Vec<Step>> =
            goals.iter().map(|&goal| Some(Step::Guard(test(self.cells, goal)?, goal))).collect();
        if let Some(guards) = guards {
            self.steps.push(Step::Open { needs_choice: false });
            return self.steps.extend(guards);
        }
        let (outer, inner) = (self.next_level, self.next_level + 1);
        self.next_level += 2;
        self.steps.extend([Step::Level(outer), Step::Open { needs_choice: true }, Step::Level(inner)]);
        self.tasks.push(Task::Step(if is_soft { Step::SoftCut(outer) } else { Step::Cut(outer) }));
        self.tasks.push(Task::Body(condition, Scope { barrier: inner, decides: decides || scope.decides }));
    }
}
