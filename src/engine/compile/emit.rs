//! Emits the instructions of a clause.

use std::sync::atomic::Ordering;

use hashbrown::HashSet;

use super::code::{Callee, Code, Instr, Moves, Operand, REGISTERS_IN_USE, Slot, TypeTest};
use super::slots::{Slots, extent};
use super::steps::{Goal, Step, Test, Var, entry_level};
use crate::store::{Clause, MAX_PRED_ARITY, Pred};
use crate::term::{Atom, Cell, Cells, Functor, Tag, atom};

/// Terms of more cells than this are built whole and then unified or evaluated, which bounds
/// temporaries and recursion.
const OPEN_CODED: usize = 96;

/// A construct whose `Close` is still to come.
struct Branching {
    /// The instructions that must be told where the next part begins.
    exits: Vec<usize>,
    /// The length of the emitter's `history` when the construct began.
    seen: usize,
    /// The variables that are new here, and that both branches give a value.
    set_by_both: Vec<Var>,
}

struct Emitter<'a> {
    cells: &'a [Cell],
    slots: Slots,
    code: Vec<Instr>,
    /// The variables that have a value on the path being compiled, and the order in which they got
    /// it.
    seen: HashSet<Var>,
    history: Vec<Var>,
    /// The next free temporary register. No temporary outlives its argument of the head or its
    /// step.
    scratch: usize,
    /// How many registers the code uses.
    registers: usize,
    open: Vec<Branching>,
}

pub fn emit(clause: &Clause, cells: &[Cell], steps: &[Step], slots: Slots) -> Code {
    let scratch = slots.first_scratch;
    let mut emitter = Emitter {
        cells,
        slots,
        code: Vec::new(),
        seen: HashSet::new(),
        history: Vec::new(),
        scratch,
        registers: scratch,
        open: Vec::new(),
    };
    if let Some(size) = emitter.slots.frame {
        emitter.code.push(Instr::Allocate(size as u32));
    }
    for (number, &arg) in cells[..clause.arity()].iter().enumerate() {
        emitter.scratch = scratch;
        emitter.get(Slot::register(number), arg);
    }
    for at in 0..=steps.len() {
        emitter.scratch = scratch;
        if at == emitter.slots.neck {
            emitter.code.push(if emitter.slots.has_neck_cut {
                Instr::NeckCut
            } else {
                Instr::Neck
            });
            emitter.save_level(entry_level(clause), Instr::EntryLevel);
            if emitter.slots.has_neck_cut {
                // This step is the cut, which `NeckCut` has done.
                continue;
            }
        }
        match steps.get(at) {
            Some(&step) => emitter.step(at, step, steps),
            None => emitter.proceed(),
        }
    }
    REGISTERS_IN_USE.fetch_max(emitter.registers, Ordering::Relaxed);
    Code(emitter.code.into())
}

impl Emitter<'_> {
    fn temporary(&mut self) -> Slot {
        let slot = Slot::register(self.scratch);
        self.scratch += 1;
        self.registers = self.registers.max(self.scratch);
        slot
    }

    /// Emits an `Execute` or a `Proceed`. Nothing jumps to the instruction after the neck, so that
    /// may move up.
    fn leave(&mut self, instr: Instr) {
        self.code.pop_if(|last| matches!(last, Instr::Neck));
        self.code.push(instr);
    }

    fn proceed(&mut self) {
        self.leave(Instr::Proceed {
            has_frame: self.slots.frame.is_some(),
        });
    }

    fn save_level(&mut self, var: Var, instr: fn(Slot) -> Instr) {
        let entry = &self.slots.uses[&var];
        // A barrier that occurs only here has no cut that goes back to it.
        if entry.count > 1 {
            self.code.push(instr(entry.slot));
        }
        self.variable(var);
    }

    fn variable(&mut self, var: Var) -> Operand {
        let slot = self.slots.uses[&var].slot;
        if !self.seen.insert(var) {
            return Operand::value(slot);
        }
        self.history.push(var);
        Operand::first(slot)
    }

    fn is_new(&self, term: Cell) -> bool {
        term.is_var() && !self.seen.contains(&term.address())
    }

    /// An operand for any term. A compound one is built in a temporary first.
    fn operand(&mut self, term: Cell) -> Operand {
        if term.is_var() {
            return self.variable(term.address());
        }
        if !term.is_pointer() {
            return Operand(term);
        }
        let to = self.temporary();
        self.build(to, term);
        Operand::value(to)
    }

    /// Like `operand`, for instructions that cannot make a variable.
    fn value(&mut self, term: Cell) -> Operand {
        let from = self.operand(term);
        if !from.is_first() {
            return from;
        }
        // Variables that occur once share a register, so each use needs a temporary of its own.
        let to = self.temporary();
        self.code.push(Instr::Set { to, from });
        Operand::value(to)
    }

    fn build(&mut self, to: Slot, term: Cell) {
        let range = extent(self.cells, term);
        let template = self.cells[range.clone()]
            .iter()
            .map(|&cell| match cell.tag() {
                Tag::Ref => self.variable(cell.address()),
                _ if cell.is_pointer() => Operand(cell.moved(range.start.wrapping_neg())),
                _ => Operand(cell),
            });
        let template = template.collect();
        self.code.push(Instr::Build {
            to,
            tag: term.tag(),
            template,
        });
    }

    /// Unifies a slot's value with a term.
    fn get(&mut self, from: Slot, term: Cell) {
        if term.tag() == Tag::Boxed
            || (term.is_compound() && extent(self.cells, term).len() > OPEN_CODED)
        {
            let right = self.operand(term);
            self.code.push(Instr::Unify { left: from, right });
            return;
        }
        if !term.is_compound() {
            let is_void = term.is_var() && self.slots.uses[&term.address()].count == 1;
            match self.operand(term) {
                right if right.is_value() => self.code.push(Instr::Unify { left: from, right }),
                first if first.is_first() && (is_void || first.slot() == from) => {}
                first if first.is_first() => self.code.push(Instr::Set {
                    to: first.slot(),
                    from: Operand::value(from),
                }),
                _ => self.code.push(Instr::GetConstant { from, value: term }),
            }
            return;
        }
        // One instruction matches one level. Each deeper term goes to a temporary, and is matched
        // next.
        let mut nested = Vec::new();
        let args = self.cells.args(term).iter().map(|&arg| {
            if arg.is_var() || !arg.is_pointer() {
                return self.operand(arg);
            }
            let slot = self.temporary();
            nested.push((slot, arg));
            Operand::first(slot)
        });
        let args: Box<[Operand]> = args.collect();
        self.code.push(match term.tag() {
            Tag::List if args[1].is_first() && args[0].is_first() => Instr::SplitList {
                from,
                head: args[0].slot(),
                tail: args[1].slot(),
            },
            Tag::List if args[1].is_first() && args[0].is_value() => Instr::MatchList {
                from,
                head: args[0].slot(),
                tail: args[1].slot(),
            },
            Tag::List => Instr::GetList {
                from,
                head: args[0],
                tail: args[1],
            },
            _ => Instr::GetStruct {
                from,
                header: self.cells[term.address()],
                args,
            },
        });
        for (slot, arg) in nested {
            self.get(slot, arg);
        }
    }

    fn in_slot(&mut self, from: Operand) -> Slot {
        if from.is_value() {
            return from.slot();
        }
        let to = self.temporary();
        self.code.push(Instr::Set { to, from });
        to
    }

    fn unify(&mut self, left: Cell, right: Cell) {
        // Matching against the side that already has a value spares building the other.
        let is_held = |term: Cell| term.is_var() && !self.is_new(term);
        let (known, other) = if is_held(right) || (self.is_new(left) && !is_held(right)) {
            (right, left)
        } else {
            (left, right)
        };
        let known = self.value(known);
        let slot = self.in_slot(known);
        self.get(slot, other);
    }

    /// Emits the open-coded part of an expression, into `target` if there is one.
    fn expression(&mut self, term: Cell, target: Option<Slot>) -> Option<Operand> {
        let functor = self
            .cells
            .functor(term)
            .filter(|functor| functor.arity == 2 && is_open_coded(functor.name))?;
        if extent(self.cells, term).len() > OPEN_CODED {
            return None;
        }
        let args = self.cells.args(term);
        let left = self.number(args[0]);
        let right = self.number(args[1]);
        let to = target.unwrap_or_else(|| self.temporary());
        self.code.push(match functor.name {
            atom::PLUS => Instr::Add { to, left, right },
            atom::MINUS => Instr::Subtract { to, left, right },
            name => Instr::Binary {
                name,
                to,
                left,
                right,
            },
        });
        Some(Operand::value(to))
    }

    /// An operand that evaluates as the term does.
    fn number(&mut self, term: Cell) -> Operand {
        self.expression(term, None)
            .unwrap_or_else(|| self.value(term))
    }

    fn evaluate(&mut self, result: Cell, expression: Cell) {
        let to = if self.is_new(result) {
            self.slots.uses[&result.address()].slot
        } else {
            self.temporary()
        };
        if self.expression(expression, Some(to)).is_none() {
            let term = self.value(expression);
            self.code.push(Instr::Evaluate { to, term });
        }
        self.get(to, result);
    }

    fn test(&mut self, test: Test, goal: Cell) {
        let args = self.cells.args(goal);
        // Zero backtracks. In a condition, `land` later puts the distance to the `Else` here.
        let otherwise = 0;
        let instr = match test {
            Test::Type(TypeTest::Integer) => Instr::Integer {
                term: self.value(args[0]),
                otherwise,
            },
            Test::Type(test) => Instr::Test {
                test,
                term: self.value(args[0]),
                otherwise,
            },
            Test::Identical(expected) => Instr::Identical {
                expected,
                left: self.value(args[0]),
                right: self.value(args[1]),
                otherwise,
            },
            Test::Unifies(expected) => Instr::Unifies {
                expected,
                left: self.value(args[0]),
                right: self.value(args[1]),
                otherwise,
            },
            Test::Compare(passes) => Instr::Compare {
                passes,
                left: self.number(args[0]),
                right: self.number(args[1]),
                otherwise,
            },
        };
        self.code.push(instr);
    }

    /// Operands for a goal's arguments. Compound ones are built first, so they make the variables
    /// that they share.
    fn operands(&mut self, args: &[Cell]) -> Vec<Operand> {
        let built: Vec<Option<Operand>> = args
            .iter()
            .map(|&arg| (!arg.is_var()).then(|| self.operand(arg)))
            .collect();
        built
            .into_iter()
            .zip(args)
            .map(|(built, &arg)| built.unwrap_or_else(|| self.operand(arg)))
            .collect()
    }

    /// Fills the argument registers from left to right, saving any that a later argument still
    /// needs.
    fn moves(&mut self, args: &[Cell]) -> Moves {
        let mut operands = self.operands(args);
        // Constants and new variables are set first, so that only moves between slots remain. One
        // goes to a temporary if its register is still to be read.
        for number in 0..operands.len() {
            let register = Slot::register(number);
            let from = operands[number];
            if !from.is_value() {
                let to = if operands.contains(&Operand::value(register)) {
                    self.temporary()
                } else {
                    register
                };
                self.code.push(Instr::Set { to, from });
                operands[number] = Operand::value(to);
            }
        }
        let mut moves = Vec::new();
        for number in 0..operands.len() {
            let held = Operand::value(Slot::register(number));
            if operands[number] == held {
                continue;
            }
            if operands[number + 1..].contains(&held) {
                let saved = self.temporary();
                moves.push((saved.index(0), held.slot()));
                for later in &mut operands[number + 1..] {
                    if *later == held {
                        *later = Operand::value(saved);
                    }
                }
            }
            moves.push((number, operands[number].slot()));
        }
        moves.into()
    }

    fn call(&mut self, goal: Cell, decides: bool, in_library: bool, is_last: bool) {
        // A variable, or a goal with too many arguments, is left to `call/1` and its errors.
        let functor = self.cells.functor(goal);
        let (functor, moves) = match functor.filter(|functor| functor.arity <= MAX_PRED_ARITY) {
            Some(functor) => (functor, self.moves(self.cells.args(goal))),
            None => (Functor::new(atom::CALL, 1), self.moves(&[goal])),
        };
        let callee = Callee::new(Pred::new(functor), in_library);
        if is_last {
            self.leave(Instr::Execute {
                callee,
                moves,
                has_frame: self.slots.frame.is_some(),
            });
        } else {
            self.code.push(Instr::Call {
                callee,
                moves,
                decides,
            });
        }
    }

    /// The call of step `at`, which leaves the registers as they were.
    fn fallback(&mut self, at: usize, goal: Cell, decides: bool, in_library: bool) {
        let functor = self.cells.functor(goal).filter(|_| !self.slots.is_last[at]);
        let Some(functor) = functor else {
            return self.call(goal, decides, in_library, true);
        };
        // The clause's own frame is out of reach from the one that holds the registers.
        let mut moves = Vec::new();
        for from in self.operands(self.cells.args(goal)) {
            let to = self.temporary();
            self.code.push(Instr::Set { to, from });
            moves.push((moves.len(), to));
        }
        let uses = self.history.iter().map(|var| &self.slots.uses[var]);
        let live: Box<[Slot]> = uses
            .filter(|own| own.last > at && own.slot.is_register())
            .map(|own| own.slot)
            .collect();
        let call = Instr::Call {
            callee: Callee::new(Pred::new(functor), in_library),
            moves: moves.into(),
            decides,
        };
        self.code
            .extend([Instr::Save(live.clone()), call, Instr::Restore(live)]);
    }

    /// Points the jumps among these instructions at the next one to be emitted.
    fn land(&mut self, exits: &[usize]) {
        let here = self.code.len();
        for &exit in exits {
            if let Instr::Try(distance)
            | Instr::Jump(distance)
            | Instr::Provided {
                otherwise: distance,
                ..
            }
            | Instr::Test {
                otherwise: distance,
                ..
            }
            | Instr::Integer {
                otherwise: distance,
                ..
            }
            | Instr::Identical {
                otherwise: distance,
                ..
            }
            | Instr::Unifies {
                otherwise: distance,
                ..
            }
            | Instr::Compare {
                otherwise: distance,
                ..
            } = &mut self.code[exit]
            {
                *distance = (here - exit) as u32;
            }
        }
    }

    /// Makes the latest instruction go to the `Else` when it fails.
    fn exit_here(&mut self) {
        if let Some(open) = self.open.last_mut() {
            open.exits.push(self.code.len() - 1);
        }
    }

    /// Ends a branch: what got its value there has none on the other path.
    fn forget_since(&mut self, length: usize) {
        for var in self.history.drain(length..) {
            self.seen.remove(&var);
        }
    }

    fn open(&mut self, at: usize, needs_choice: bool, steps: &[Step]) {
        // Both branches must leave a value in each variable that is used afterwards. If the
        // enclosing construct ends where this one does, it has seen to that, which keeps long
        // chains of alternatives linear.
        let close = self.slots.closes[&at];
        let set_by_both = self.set_by_both(at, steps);
        if !matches!(steps.get(close + 1), Some(Step::Close) | None) {
            for index in self.slots.starts[at]..self.slots.starts[close] {
                let var = self.slots.occurrences[index];
                if self.slots.uses[&var].last > close
                    && !self.seen.contains(&var)
                    && !set_by_both.contains(&var)
                {
                    let from = self.variable(var);
                    self.code.push(Instr::Set {
                        to: from.slot(),
                        from,
                    });
                }
            }
        }
        let mut exits = Vec::new();
        if needs_choice {
            exits.push(self.code.len());
            self.code.push(Instr::Try(0));
        }
        self.open.push(Branching {
            exits,
            seen: self.history.len(),
            set_by_both,
        });
    }

    /// The new variables that occur in the goals of both branches, if the construct is short and has
    /// no other inside it. Each goal of such a branch runs, so these need no value beforehand.
    fn set_by_both(&self, open: usize, steps: &[Step]) -> Vec<Var> {
        const SHORT: usize = 64;
        let close = self.slots.closes[&open];
        let starts = &self.slots.starts;
        if close - open > SHORT || starts[close] - starts[open] > SHORT {
            return Vec::new();
        }
        let mut first = Vec::new();
        let mut both = Vec::new();
        let mut is_second = false;
        for at in open + 1..close {
            let variables = self.slots.occurrences[starts[at]..starts[at + 1]].iter();
            match steps[at] {
                Step::Open { .. } => return Vec::new(),
                Step::Else => is_second = true,
                Step::Goal(..) if is_second => {
                    both.extend(variables.filter(|var| first.contains(*var)))
                }
                Step::Goal(..) => first.extend(variables.filter(|var| !self.seen.contains(*var))),
                _ => {}
            }
        }
        both
    }

    fn step(&mut self, at: usize, step: Step, steps: &[Step]) {
        let slot = |var: Var| self.slots.uses[&var].slot;
        match step {
            Step::Goal(Goal::Test(test), goal) => self.test(test, goal),
            Step::Goal(Goal::Unify, goal) => {
                self.unify(self.cells.args(goal)[0], self.cells.args(goal)[1])
            }
            Step::Goal(Goal::Is, goal) => {
                self.evaluate(self.cells.args(goal)[0], self.cells.args(goal)[1])
            }
            Step::Goal(Goal::Fail, _) => self.code.push(Instr::Fail),
            Step::Goal(Goal::Inline(builtin), goal) => {
                let args = self.operands(self.cells.args(goal)).into();
                self.code.push(Instr::Builtin { builtin, args });
            }
            Step::Goal(
                Goal::Call {
                    decides,
                    in_library,
                },
                goal,
            ) => self.call(goal, decides, in_library, self.slots.is_last[at]),
            Step::Goal(
                Goal::Fallback {
                    decides,
                    in_library,
                },
                goal,
            ) => self.fallback(at, goal, decides, in_library),
            // A new variable is unbound.
            Step::Guard(Test::Type(TypeTest::VarOrInteger), goal)
                if self.is_new(self.cells.args(goal)[0]) => {}
            Step::Guard(test, goal) => {
                self.test(test, goal);
                self.exit_here();
            }
            Step::Provided(functor) => {
                self.code.push(Instr::Provided {
                    callee: Callee::new(Pred::new(functor), false),
                    otherwise: 0,
                });
                self.exit_here();
            }
            Step::Level(var) => self.save_level(var, Instr::Level),
            Step::Cut(var) => self.code.push(Instr::Cut(slot(var))),
            Step::SoftCut(var) => self.code.push(Instr::SoftCut(slot(var))),
            Step::Open { needs_choice } => self.open(at, needs_choice, steps),
            Step::Else | Step::Close => {
                let Some(Branching {
                    exits,
                    seen,
                    set_by_both,
                }) = self.open.pop()
                else {
                    return;
                };
                if let Step::Else = step {
                    self.open.push(Branching {
                        exits: vec![self.code.len()],
                        seen,
                        set_by_both: set_by_both.clone(),
                    });
                    // The first branch must get past the second, unless nothing follows them.
                    if self.slots.is_last[self.slots.closes[&at]] {
                        self.proceed();
                    } else {
                        self.code.push(Instr::Jump(0));
                    }
                }
                self.land(&exits);
                self.forget_since(seen);
                if let Step::Close = step {
                    for var in set_by_both {
                        self.variable(var);
                    }
                }
            }
        }
    }
}

/// Whether compiled code applies this binary function without building a term.
fn is_open_coded(name: Atom) -> bool {
    use atom::{
        BIT_AND, BIT_OR, INT_DIV, MAX, MIN, MINUS, MOD, PLUS, REM, SHIFT_LEFT, SHIFT_RIGHT, SLASH,
        STAR, XOR,
    };
    [
        PLUS,
        MINUS,
        STAR,
        SLASH,
        INT_DIV,
        REM,
        MOD,
        BIT_AND,
        BIT_OR,
        XOR,
        MIN,
        MAX,
        SHIFT_LEFT,
        SHIFT_RIGHT,
    ]
    .contains(&name)
}
