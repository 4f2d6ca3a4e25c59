//! The instruction loop.

use std::cmp::Ordering;

use super::choices::Alternative;
use crate::engine::builtin::Builtin;
use crate::engine::compile::{EQUAL, GREATER, Instr, LESS, Moves, Operand, Pc, Slot, TypeTest};
use crate::engine::{MAX_BUILTIN_ARITY, Machine, Result, arith};
use crate::term::{Atom, Cell, Cells, Tag, atom, compare};

impl TypeTest {
    #[inline(always)]
    pub fn holds(self, cells: &[Cell], term: Cell) -> bool {
        match self {
            TypeTest::Var => term.is_var(),
            TypeTest::Nonvar => !term.is_var(),
            TypeTest::Atom => term.tag() == Tag::Atom,
            TypeTest::Number => cells.is_number(term),
            TypeTest::Integer => cells.is_integer(term),
            TypeTest::Float => cells.is_float(term),
            TypeTest::Atomic => !term.is_var() && !term.is_compound(),
            TypeTest::Compound => term.is_compound(),
            TypeTest::Callable => term.is_callable(),
            TypeTest::VarOrInteger => term.is_var() || cells.is_integer(term),
        }
    }
}

/// Whether an ordering is among those that pass. Not-a-number is only unequal.
#[inline(always)]
pub fn passes(order: Option<Ordering>, passing: u8) -> bool {
    match order {
        Some(Ordering::Less) => passing & LESS != 0,
        Some(Ordering::Equal) => passing & EQUAL != 0,
        Some(Ordering::Greater) => passing & GREATER != 0,
        None => passing == LESS | GREATER,
    }
}

impl Machine {
    /// The resolved value of an operand that is not a first occurrence.
    #[inline(always)]
    fn value(&self, operand: Operand) -> Cell {
        if operand.is_value() {
            self.resolve(self.stack.get(operand.slot()))
        } else {
            operand.0
        }
    }

    #[inline(always)]
    fn fetch(&mut self, operand: Operand) -> Cell {
        if operand.is_value() {
            self.stack.get(operand.slot())
        } else if operand.is_first() {
            let var = self.heap.new_var();
            self.stack.set(operand.slot(), var);
            var
        } else {
            operand.0
        }
    }

    /// The cell for an operand, as the argument at `address` of a term being built.
    #[inline(always)]
    fn written(&mut self, operand: Operand, address: usize) -> Cell {
        if operand.is_value() {
            self.stack.get(operand.slot())
        } else if operand.is_first() {
            self.stack.set(operand.slot(), Cell::var(address));
            Cell::var(address)
        } else {
            operand.0
        }
    }

    #[inline(always)]
    pub(in crate::engine) fn unify_cells(&mut self, left: Cell, right: Cell) -> bool {
        let left = self.resolve(left);
        let right = self.resolve(right);
        if left == right {
            return true;
        }
        // Of two variables the younger is bound, so that no older cell points to a newer one.
        if left.is_var() && !(right.is_var() && right.address() > left.address()) {
            self.bind(left, right);
        } else if right.is_var() {
            self.bind(right, left);
        } else {
            return left.is_pointer()
                && left.tag() == right.tag()
                && self.heap.unify_deep(left, right);
        }
        true
    }

    /// Whether two resolved terms unify. If they do and `binds`, they are unified; otherwise
    /// nothing is bound.
    #[inline(always)]
    pub(super) fn unifies(&mut self, left: Cell, right: Cell, binds: bool) -> bool {
        if left.is_var() || right.is_var() {
            return !binds || self.unify_cells(left, right);
        }
        left == right
            || (left.is_pointer()
                && left.tag() == right.tag()
                && self.unifies_deeply(left, right, binds))
    }

    #[inline(never)]
    fn unifies_deeply(&mut self, left: Cell, right: Cell, binds: bool) -> bool {
        // Every binding is trailed, so that a failure halfway can be taken back.
        let trail = self.heap.trail.len();
        let boundary = std::mem::replace(&mut self.heap.boundary, usize::MAX);
        let unifies = self.heap.unify_deep(left, right);
        if !(unifies && binds) {
            self.heap.undo(trail);
        }
        self.heap.boundary = boundary;
        unifies
    }

    /// Unifies an operand with the argument at a heap address.
    #[inline(always)]
    fn read_arg(&mut self, operand: Operand, address: usize) -> bool {
        let arg = self.heap_at(address);
        if operand.is_first() {
            self.stack.set(operand.slot(), arg);
            return true;
        }
        let value = if operand.is_value() {
            self.stack.get(operand.slot())
        } else {
            operand.0
        };
        self.unify_cells(value, arg)
    }

    /// Binds a variable to a new list cell, and returns its address. Without a head, that is a new
    /// variable too.
    #[inline(always)]
    fn bind_list(&mut self, var: Cell, head: Option<Cell>) -> usize {
        let top = self.heap.top();
        self.extend_heap(
            &[head.unwrap_or(Cell::var(top)), Cell::var(top + 1)],
            |_, cell, _| cell,
        );
        self.bind(var, Cell::pointer(Tag::List, top));
        top
    }

    #[inline(always)]
    fn make_moves(&mut self, moves: &Moves) {
        for &(to, from) in moves {
            self.stack.set_at(to, self.stack.get(from));
        }
    }

    #[inline(always)]
    fn binary(&mut self, name: Atom, to: Slot, left: Operand, right: Operand) -> Result<()> {
        let left = self.value(left);
        let right = self.value(right);
        let result = if let (Some(left), Some(right)) = (left.as_int(), right.as_int())
            && let Some(result) = arith::quick(name, left, right)
            && let Some(result) = Cell::try_int(result)
        {
            result
        } else {
            self.binary_slowly(name, left, right)?
        };
        self.stack.set(to, result);
        Ok(())
    }

    #[inline(never)]
    fn build(&mut self, to: Slot, tag: Tag, template: &[Operand]) {
        let base = self.heap.top();
        self.extend_heap(template, |machine, operand, address| {
            // A pointer in a template is relative to the template's start.
            if operand.0.is_pointer() && !operand.is_value() {
                operand.0.moved(base)
            } else {
                machine.written(operand, address)
            }
        });
        self.stack.set(to, Cell::pointer(tag, base));
        if template.len() > 256 {
            self.watch_heap();
        }
    }

    #[inline(never)]
    fn run_inline(&mut self, builtin: &Builtin, args: &[Operand]) -> Result<bool> {
        // Most have one or two arguments, for which the loop would cost as much as the builtin.
        match *args {
            [only] => {
                let values = [self.argument(only)];
                self.run_on(builtin, &values)
            }
            [first, second] => {
                let values = [self.argument(first), self.argument(second)];
                self.run_on(builtin, &values)
            }
            _ => {
                let mut values = [Cell::ZERO; MAX_BUILTIN_ARITY];
                for (value, &arg) in values.iter_mut().zip(args) {
                    *value = self.argument(arg);
                }
                self.run_on(builtin, &values[..args.len()])
            }
        }
    }

    #[inline(always)]
    fn argument(&mut self, operand: Operand) -> Cell {
        let cell = self.fetch(operand);
        self.resolve(cell)
    }

    #[inline(always)]
    fn run_on(&mut self, builtin: &Builtin, values: &[Cell]) -> Result<bool> {
        self.note_access(builtin.access)?;
        let succeeded =
            (builtin.run)(self, values).map_err(|fault| fault.within(builtin.pred()))?;
        self.watch_heap();
        Ok(succeeded)
    }

    /// Runs from `start`, or from the newest choice point, until the goal above the barrier
    /// succeeds or fails.
    pub(super) fn run(&mut self, mut start: Option<Pc>) -> Result<bool> {
        loop {
            let outcome = if self.heap.has_attributes() {
                self.execute::<true>(start)
            } else {
                self.execute::<false>(start)
            };
            match outcome {
                Err(fault) => start = Some(self.recover(fault)?),
                outcome => return outcome,
            }
        }
    }

    /// Only the loop that `WAKES` looks for bindings of attributed variables, so a program without
    /// any pays nothing for them.
    #[inline(never)]
    fn execute<const WAKES: bool>(&mut self, mut start: Option<Pc>) -> Result<bool> {
        if start.is_none() {
            start = self.backtrack()?;
        }
        while let Some(mut pc) = start {
            // Leaves this loop to backtrack.
            macro_rules! require {
                ($condition:expr) => {
                    if !$condition {
                        break;
                    }
                };
            }
            // On failure, jumps to the other branch, or backtracks if there is none.
            macro_rules! branch {
                ($condition:expr, $otherwise:expr) => {
                    if !$condition {
                        require!($otherwise != 0);
                        pc = pc.ahead($otherwise);
                        continue;
                    }
                };
            }
            macro_rules! call {
                ($callee:expr) => {{
                    let Some(entry) = self.call($callee)? else {
                        break;
                    };
                    pc = entry;
                    continue;
                }};
            }
            loop {
                if WAKES
                    && self.has_unseen_bindings()
                    && pc.instr().awaits_woken_goals()
                    && self.may_wake()
                {
                    let Some(next) = self.wake(pc)? else {
                        break;
                    };
                    pc = next;
                }
                match *pc.instr() {
                    Instr::Allocate(size) => self.stack.allocate(size as usize),
                    Instr::Set { to, from } => {
                        let value = self.fetch(from);
                        self.stack.set(to, value);
                    }
                    Instr::Unify { left, right } => {
                        require!(
                            self.unify_cells(self.stack.get(left), self.stack.get(right.slot()))
                        )
                    }
                    Instr::GetConstant { from, value } => {
                        match self.resolve(self.stack.get(from)) {
                            term if term.is_var() => self.bind(term, value),
                            term => require!(term == value),
                        }
                    }
                    Instr::GetList { from, head, tail } => {
                        let term = self.resolve(self.stack.get(from));
                        if term.tag() == Tag::List {
                            require!(
                                self.read_arg(head, term.address())
                                    && self.read_arg(tail, term.address() + 1)
                            );
                        } else {
                            require!(term.is_var());
                            self.bind(term, Cell::pointer(Tag::List, self.heap.top()));
                            self.extend_heap(&[head, tail], Machine::written);
                        }
                    }
                    Instr::SplitList { from, head, tail } => {
                        let term = self.resolve(self.stack.get(from));
                        let at = if term.tag() == Tag::List {
                            term.address()
                        } else {
                            require!(term.is_var());
                            self.bind_list(term, None)
                        };
                        self.stack.set(head, self.heap_at(at));
                        self.stack.set(tail, self.heap_at(at + 1));
                    }
                    Instr::MatchList { from, head, tail } => {
                        let term = self.resolve(self.stack.get(from));
                        let head = self.stack.get(head);
                        let at = if term.is_var() {
                            self.bind_list(term, Some(head))
                        } else {
                            require!(
                                term.tag() == Tag::List
                                    && self.unify_cells(head, self.heap_at(term.address()))
                            );
                            term.address()
                        };
                        self.stack.set(tail, self.heap_at(at + 1));
                    }
                    Instr::GetStruct {
                        from,
                        header,
                        ref args,
                    } => {
                        let term = self.resolve(self.stack.get(from));
                        if term.tag() == Tag::Struct {
                            require!(self.heap_at(term.address()) == header);
                            let mut read = 0;
                            while read < args.len()
                                && self.read_arg(args[read], term.address() + 1 + read)
                            {
                                read += 1;
                            }
                            require!(read == args.len());
                        } else {
                            require!(term.is_var());
                            self.bind(term, Cell::pointer(Tag::Struct, self.heap.top()));
                            self.heap.cells.push(header);
                            self.extend_heap(args, Machine::written);
                        }
                    }
                    Instr::Build {
                        to,
                        tag,
                        ref template,
                    } => self.build(to, tag, template),
                    Instr::Neck => self.neck(),
                    Instr::NeckCut => {
                        if self.choices.postponed.proc.take().is_some() {
                            self.settle();
                        } else if WAKES {
                            // Woken goals have made the choice point real, and may have left more.
                            self.cut(self.choices.entry_level)?;
                        }
                    }
                    Instr::Call {
                        callee, ref moves, ..
                    } => {
                        self.make_moves(moves);
                        self.stack.continuation = pc.ahead(1);
                        call!(callee)
                    }
                    Instr::Execute {
                        callee,
                        ref moves,
                        has_frame,
                    } => {
                        self.neck();
                        self.make_moves(moves);
                        if has_frame {
                            self.stack.deallocate();
                        }
                        call!(callee)
                    }
                    Instr::Proceed { has_frame } => {
                        self.neck();
                        if has_frame {
                            self.stack.deallocate();
                        }
                        pc = self.stack.continuation;
                        continue;
                    }
                    Instr::Save(ref registers) => self.stack.save(registers),
                    Instr::Restore(ref registers) => self.stack.restore(registers),
                    Instr::Builtin { builtin, ref args } => {
                        require!(self.run_inline(builtin, args)?)
                    }
                    Instr::Level(to) => self.stack.set(to, Cell::mark(self.choices.level())),
                    Instr::EntryLevel(to) => {
                        self.stack.set(to, Cell::mark(self.choices.entry_level))
                    }
                    Instr::Cut(from) => self.cut(self.stack.get(from).address())?,
                    Instr::SoftCut(from) => self.soft_cut(self.stack.get(from).address()),
                    Instr::Try(distance) => {
                        self.push_choice(Alternative::Branch(pc.ahead(distance)))
                    }
                    Instr::Jump(distance) => {
                        pc = pc.ahead(distance);
                        continue;
                    }
                    Instr::Fail => break,
                    Instr::Provided { callee, otherwise } => {
                        branch!(self.is_from_library(callee)?, otherwise)
                    }
                    Instr::Test {
                        test,
                        term,
                        otherwise,
                    } => {
                        branch!(test.holds(&self.heap.cells, self.value(term)), otherwise)
                    }
                    Instr::Integer { term, otherwise } => {
                        branch!(self.heap.is_integer(self.value(term)), otherwise)
                    }
                    Instr::Identical {
                        expected,
                        left,
                        right,
                        otherwise,
                    } => {
                        let left = self.value(left);
                        let right = self.value(right);
                        let may_be_equal =
                            left.tag() == right.tag() && left.is_pointer() && !left.is_var();
                        let is_equal = left == right
                            || (may_be_equal
                                && compare(&self.heap.cells, left, right, || false).is_eq());
                        branch!(is_equal == expected, otherwise);
                    }
                    Instr::Unifies {
                        expected,
                        left,
                        right,
                        otherwise,
                    } => {
                        let left = self.value(left);
                        let right = self.value(right);
                        let unifies = if WAKES {
                            self.unifies_under_constraints(left, right, expected)?
                        } else {
                            self.unifies(left, right, expected)
                        };
                        branch!(unifies == expected, otherwise)
                    }
                    Instr::Compare {
                        passes: passing,
                        left,
                        right,
                        otherwise,
                    } => {
                        let left = self.value(left);
                        let right = self.value(right);
                        let order = match left.as_int().zip(right.as_int()) {
                            Some((left, right)) => Some(left.cmp(&right)),
                            None => self.compare_slowly(left, right)?,
                        };
                        branch!(passes(order, passing), otherwise);
                    }
                    Instr::Add { to, left, right } => self.binary(atom::PLUS, to, left, right)?,
                    Instr::Subtract { to, left, right } => {
                        self.binary(atom::MINUS, to, left, right)?
                    }
                    Instr::Binary {
                        name,
                        to,
                        left,
                        right,
                    } => self.binary(name, to, left, right)?,
                    Instr::Evaluate { to, term } => {
                        let value = self.evaluate_to_cell(self.value(term))?;
                        self.stack.set(to, value);
                    }
                    Instr::BeginWaking if WAKES => {
                        pc = self.stack.continuation;
                        continue;
                    }
                    Instr::BeginWaking => {
                        return self.execute::<true>(Some(self.stack.continuation));
                    }
                    Instr::Resume => {
                        pc = self.resume_interrupted();
                        continue;
                    }
                    Instr::Stop => return Ok(true),
                }
                pc = pc.ahead(1);
            }
            start = self.backtrack()?;
        }
        Ok(false)
    }

    /// Disarms the else branch of `*->`, and leaves the condition's own choice points.
    fn soft_cut(&mut self, level: usize) {
        if let Some(choice) = self
            .choices
            .points
            .get_mut(level)
            .filter(|choice| matches!(choice.alternative, Alternative::Branch(_)))
        {
            choice.alternative = Alternative::None;
            // With nothing above it, the choice point can go altogether.
            if self.choices.level() == level + 1 {
                self.truncate_choices(level);
            }
        }
    }
}
