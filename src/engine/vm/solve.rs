//! Running goals from Rust, at the top level or from inside a builtin.
//!
//! Each goal starts above a barrier. The collector moves nothing below the newest barrier, so the
//! cells that the caller held when it opened the goal stay valid.

use std::rc::Rc;

use super::choices::Alternative;
use crate::engine::compile::Pc;
use crate::engine::dispatch::{Proc, call_stub};
use crate::engine::{Fault, Machine, Result};
use crate::term::Cell;

/// How deeply goals run from Rust may nest; each level takes some of the Rust stack.
const MAX_NESTING: usize = 100;

/// A goal in progress. It must be given back to [`Machine::commit`] or [`Machine::abandon`], newest
/// first.
#[must_use]
pub struct Solving {
    barrier: usize,
    bags: usize,
    unstarted: Option<Start>,
}

enum Start {
    Goal(Cell),
    /// These very clauses, on the arguments that are in the registers.
    Clauses(Rc<Proc>),
}

impl Machine {
    pub fn open(&mut self, goal: Cell) -> Result<Solving> {
        self.open_at(Start::Goal(goal))
    }

    /// Opens a call of these very clauses. Its first solution must be asked for next.
    #[inline(always)]
    pub(in crate::engine) fn open_clauses(
        &mut self,
        proc: Rc<Proc>,
        args: &[Cell],
    ) -> Result<Solving> {
        for (register, &arg) in args.iter().enumerate() {
            self.stack.set_at(register, arg);
        }
        self.open_at(Start::Clauses(proc))
    }

    #[inline(always)]
    fn open_at(&mut self, start: Start) -> Result<Solving> {
        if self.choices.barriers.len() >= MAX_NESTING {
            return Err(Fault::resource("nesting"));
        }
        let barrier = self.choices.level();
        self.push_choice_at(Alternative::Barrier, 0, self.marks());
        self.choices.barriers.push(barrier);
        Ok(Solving {
            barrier,
            bags: self.bags.depth(),
            unstarted: Some(start),
        })
    }

    /// Finds the next solution. After a fault, the goal's bindings are undone and it has no more.
    #[inline]
    pub fn next(&mut self, solving: &mut Solving) -> Result<bool> {
        let start = solving.unstarted.take().and_then(|start| self.start(start));
        self.run(start)
    }

    #[inline(always)]
    fn start(&mut self, start: Start) -> Option<Pc> {
        self.stack.continuation = Pc::stop();
        match start {
            Start::Goal(goal) => {
                self.stack.set_arguments(&[goal]);
                Some(call_stub())
            }
            Start::Clauses(proc) => {
                self.choices.entry_level = self.choices.level();
                if !proc.is_settled() {
                    self.count_call(&proc);
                }
                self.try_clauses(proc)
            }
        }
    }

    /// Whether the goal may have another solution.
    #[inline(always)]
    pub fn has_alternatives(&self, solving: &Solving) -> bool {
        solving.unstarted.is_some() || self.choices.level() > solving.barrier + 1
    }

    /// Cuts the goal's remaining solutions and keeps its bindings.
    pub fn commit(&mut self, solving: Solving) -> Result<()> {
        let result = self.cut(solving.barrier + 1);
        let barrier = &self.choices.points[solving.barrier];
        self.stack.frame = barrier.marks.frame;
        self.stack.continuation = barrier.continuation;
        self.remove_barrier(solving);
        result
    }

    /// Cuts the goal's remaining solutions, and undoes its bindings.
    #[inline]
    pub fn abandon(&mut self, solving: Solving) -> Result<()> {
        let result = self.cut(solving.barrier + 1);
        self.restore(solving.barrier);
        self.remove_barrier(solving);
        result
    }

    #[inline(always)]
    fn remove_barrier(&mut self, solving: Solving) {
        debug_assert_eq!(self.choices.level(), solving.barrier + 1);
        self.bags.truncate(solving.bags);
        self.choices.barriers.pop();
        self.pop_spent_choice(self.choices.points[solving.barrier].saved);
    }

    /// Proves a goal once and keeps its bindings.
    pub fn once(&mut self, goal: Cell) -> Result<bool> {
        let mut solving = self.open(goal)?;
        let found = self.next(&mut solving);
        let closed = self.commit(solving);
        // The goal's own fault comes before that of a cleanup goal.
        let found = found?;
        closed?;
        Ok(found)
    }

    /// Proves a goal once and undoes its bindings.
    pub fn probe(&mut self, goal: Cell) -> Result<bool> {
        let mut found = false;
        self.for_each(goal, |_| {
            found = true;
            Ok(false)
        })?;
        Ok(found)
    }

    /// Calls `visit` on each solution for as long as it returns true, then undoes the goal's
    /// bindings.
    pub fn for_each(
        &mut self,
        goal: Cell,
        visit: impl FnMut(&mut Machine) -> Result<bool>,
    ) -> Result<()> {
        let mut solving = self.open(goal)?;
        let result = self.visit_solutions(&mut solving, visit);
        result.and(self.abandon(solving))
    }

    /// Calls `visit` on each solution of an open goal, for as long as it returns true.
    #[inline(always)]
    pub(in crate::engine) fn visit_solutions(
        &mut self,
        solving: &mut Solving,
        mut visit: impl FnMut(&mut Machine) -> Result<bool>,
    ) -> Result<()> {
        while self.next(solving)? && visit(self)? && self.has_alternatives(solving) {}
        Ok(())
    }

    /// Runs `work`, then frees all that it put on the heap and undoes its bindings.
    pub fn scoped<T>(&mut self, work: impl FnOnce(&mut Machine) -> T) -> T {
        let level = self.push_with(Alternative::None, &[]);
        let result = work(self);
        self.unwind(level);
        self.truncate_choices(level);
        result
    }
}
