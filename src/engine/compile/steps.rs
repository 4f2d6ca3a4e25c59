//! Lays a body's control constructs out as a flat list of steps.

use super::code::{EQUAL, GREATER, LESS, TypeTest};
use super::constraints::as_arithmetic;
use super::unfold::{is_settled, unfold};
use crate::engine::builtin::{self, Builtin};
use crate::engine::library;
use crate::store::Clause;
use crate::term::{Cell, Cells, Functor, atom};

/// Control predicates are unfolded to this depth. Each level keeps a copy of its goals, for users
/// who redefine it.
const MAX_UNFOLDINGS: u8 = 8;

/// Each fallback lists the registers in use, so a long clause has only this many. Later ones are
/// plain calls.
const MAX_FALLBACKS: usize = 16;

/// A variable of the clause, by the address of its first occurrence; or a cut barrier, by a cell
/// set aside for it.
pub type Var = usize;

/// A goal that leaves no choice, and binds nothing if it fails.
#[derive(Clone, Copy)]
pub enum Test {
    Type(TypeTest),
    Identical(bool),
    Compare(u8),
    /// `=`, the only one that binds, or else `\=`.
    Unifies(bool),
}

#[derive(Clone, Copy)]
pub enum Goal {
    Test(Test),
    Unify,
    Is,
    Fail,
    Inline(&'static Builtin),
    Call {
        decides: bool,
        in_library: bool,
    },
    /// A call that stands by for open code. It saves the registers itself, if it is reached.
    Fallback {
        decides: bool,
        in_library: bool,
    },
}

#[derive(Clone, Copy)]
pub enum Step {
    Goal(Goal, Cell),
    /// A test in a condition that needs no choice point: on failure, go to the `Else`.
    Guard(Test, Cell),
    /// The like test that the predicate is still the library's.
    Provided(Functor),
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
        (atom::NOT_UNIFIABLE, 2) => Test::Unifies(false),
        (atom::LESS, 2) => Test::Compare(LESS),
        (atom::GREATER, 2) => Test::Compare(GREATER),
        (atom::LESS_EQ, 2) => Test::Compare(LESS | EQUAL),
        (atom::GREATER_EQ, 2) => Test::Compare(GREATER | EQUAL),
        (atom::ARITH_EQ, 2) => Test::Compare(EQUAL),
        (atom::ARITH_NE, 2) => Test::Compare(LESS | GREATER),
        _ => return None,
    })
}

/// What a cut means at some place in the body, and whether that place is in a negation or a
/// condition.
#[derive(Clone, Copy)]
struct Scope {
    barrier: Var,
    decides: bool,
    in_library: bool,
    /// In an unfolded clause, whether the goals that it was given were written in the library.
    has_library_goals: bool,
    unfoldings: u8,
}

enum Task {
    Body(Cell, Scope),
    Step(Step),
}

struct Layout {
    cells: Vec<Cell>,
    steps: Vec<Step>,
    tasks: Vec<Task>,
    fallbacks: usize,
}

/// The steps, and the cells that they refer to: the clause's own, then those of unfolded clauses.
pub fn lay_out(clause: &Clause, in_library: bool) -> (Vec<Step>, Vec<Cell>) {
    let mut layout = Layout {
        cells: clause.cells().into(),
        steps: Vec::new(),
        tasks: Vec::new(),
        fallbacks: 0,
    };
    let scope = Scope {
        barrier: layout.new_level(),
        decides: false,
        in_library,
        has_library_goals: false,
        unfoldings: 0,
    };
    layout.body(clause.body(), scope);
    while let Some(task) = layout.tasks.pop() {
        match task {
            Task::Step(step) => layout.steps.push(step),
            Task::Body(body, scope) => layout.body(body, scope),
        }
    }
    (layout.steps, layout.cells)
}

impl Scope {
    fn call(self) -> Goal {
        Goal::Call {
            decides: self.decides,
            in_library: self.in_library,
        }
    }
}

impl Layout {
    fn new_level(&mut self) -> Var {
        self.cells.push(Cell::ZERO);
        self.cells.len() - 1
    }

    fn body(&mut self, body: Cell, scope: Scope) {
        let cells = &self.cells[..];
        let fail = Cell::atom(atom::FAIL);
        if let Some([first, rest]) = cells.unpack(body, atom::COMMA) {
            self.tasks
                .extend([Task::Body(rest, scope), Task::Body(first, scope)]);
        } else if let Some([left, right]) = cells.unpack(body, atom::SEMICOLON) {
            if !self.conditional(left, Some(right), scope) {
                self.steps.push(Step::Open { needs_choice: true });
                self.branches(left, right, scope);
            }
        } else if let Some([goal]) = cells.unpack(body, atom::NOT) {
            // A number among the goals is an error only when the negation runs, as it is for
            // `call/1`.
            if super::goals::is_body(cells, goal) {
                self.condition(goal, false, true, scope, [fail, Cell::TRUE]);
            } else {
                let negated = Scope {
                    decides: true,
                    ..scope
                };
                self.steps.push(Step::Goal(negated.call(), body));
            }
        } else if let Some([goal]) = cells
            .unpack(body, atom::CALL)
            .filter(|&[goal]| is_settled(cells, goal))
        {
            // The goal is the user's, even where the clause that calls it is the library's. The
            // exception is a goal that the library itself wrote out for `findall/3` or its kin.
            let called = Scope {
                in_library: scope.has_library_goals,
                has_library_goals: false,
                ..scope
            };
            self.opaque(goal, called);
        } else if body == Cell::atom(atom::CUT) {
            self.steps.push(Step::Cut(scope.barrier));
        } else if body != Cell::TRUE
            && !self.conditional(body, None, scope)
            && !self.unfolded(body, scope)
            && !self.open_coded_constraint(body, scope)
        {
            self.steps
                .push(Step::Goal(self.classify(body, scope), body));
        }
    }

    /// Lays out a body whose cuts are local to it.
    fn opaque(&mut self, body: Cell, scope: Scope) {
        let barrier = self.new_level();
        self.steps.push(Step::Level(barrier));
        self.tasks
            .push(Task::Body(body, Scope { barrier, ..scope }));
    }

    /// Lays out the library's clause for a goal, if it is one of those that are unfolded.
    fn unfolded(&mut self, goal: Cell, scope: Scope) -> bool {
        let Some(functor) = self
            .cells
            .functor(goal)
            .filter(|_| scope.unfoldings < MAX_UNFOLDINGS)
        else {
            return false;
        };
        let Some(body) = unfold(&mut self.cells, goal) else {
            return false;
        };
        // Users may redefine the predicate, so a plain call stands by as the other branch.
        if !scope.in_library && !library::is_protected(functor) {
            self.steps.extend([
                Step::Open {
                    needs_choice: false,
                },
                Step::Provided(functor),
            ]);
            self.tasks
                .extend([Step::Close, Step::Goal(scope.call(), goal), Step::Else].map(Task::Step));
        }
        let unfolded = Scope {
            in_library: true,
            has_library_goals: scope.in_library,
            unfoldings: scope.unfoldings + 1,
            ..scope
        };
        self.opaque(body, unfolded);
        true
    }

    /// Lays out a constraint over integers, with its shortcut, if it has one.
    fn open_coded_constraint(&mut self, goal: Cell, scope: Scope) -> bool {
        let functor = self.cells.functor(goal);
        let Some((functor, shortcut)) = functor.zip(as_arithmetic(&mut self.cells, goal)) else {
            return false;
        };
        self.steps.push(Step::Open {
            needs_choice: false,
        });
        if !scope.in_library {
            self.steps.push(Step::Provided(functor));
        }
        self.steps.extend(shortcut);
        self.fallbacks += 1;
        let solver = if self.fallbacks > MAX_FALLBACKS {
            scope.call()
        } else {
            Goal::Fallback {
                decides: scope.decides,
                in_library: scope.in_library,
            }
        };
        self.steps
            .extend([Step::Else, Step::Goal(solver, goal), Step::Close]);
        true
    }

    fn classify(&self, goal: Cell, scope: Scope) -> Goal {
        let Some(functor) = self.cells.functor(goal) else {
            return scope.call();
        };
        match (functor.name, functor.arity) {
            (atom::EQUALS, 2) => Goal::Unify,
            (atom::IS, 2) => Goal::Is,
            (atom::FAIL | atom::FALSE, 0) => Goal::Fail,
            _ => match (test(&self.cells, goal), builtin::find(functor)) {
                (Some(test), _) => Goal::Test(test),
                (_, Some(builtin))
                    if builtin.is_inline && (builtin.is_protected || scope.in_library) =>
                {
                    Goal::Inline(builtin)
                }
                _ => scope.call(),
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
        let Some([condition, then]) = hard.or_else(|| self.cells.unpack(goal, atom::SOFT_ARROW))
        else {
            return false;
        };
        let branches = [then, otherwise.unwrap_or(Cell::atom(atom::FAIL))];
        self.condition(
            condition,
            hard.is_none(),
            otherwise.is_some(),
            scope,
            branches,
        );
        true
    }

    fn condition(
        &mut self,
        condition: Cell,
        is_soft: bool,
        decides: bool,
        scope: Scope,
        [then, otherwise]: [Cell; 2],
    ) {
        self.branches(then, otherwise, scope);
        let goals = self.cells.operands(condition, atom::COMMA);
        // Only the last test may bind, since nothing would undo that if a later one failed.
        let binds = |at: usize| {
            at + 1 == goals.len() && self.cells.unpack::<2>(goals[at], atom::EQUALS).is_some()
        };
        let guard =
            |at: usize| test(&self.cells, goals[at]).or(binds(at).then_some(Test::Unifies(true)));
        let guards: Option<Vec<Step>> = (0..goals.len())
            .map(|at| Some(Step::Guard(guard(at)?, goals[at])))
            .collect();
        if let Some(guards) = guards {
            self.steps.push(Step::Open {
                needs_choice: false,
            });
            self.steps.extend(guards);
            return;
        }
        // Success cuts back to `outer`, which removes the other branch. A cut within the condition
        // goes back only to `inner`, which keeps it.
        let outer = self.new_level();
        let inner = self.new_level();
        self.steps.extend([
            Step::Level(outer),
            Step::Open { needs_choice: true },
            Step::Level(inner),
        ]);
        let commit = if is_soft {
            Step::SoftCut(outer)
        } else {
            Step::Cut(outer)
        };
        let within = Scope {
            barrier: inner,
            decides: decides || scope.decides,
            ..scope
        };
        self.tasks.push(Task::Step(commit));
        self.tasks.push(Task::Body(condition, within));
    }
}
