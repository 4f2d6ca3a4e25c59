//! Finding what to try next, after a failure or an exception.

use std::mem::replace;

use super::choices::{Alternative, Retry};
use super::registers::Register;
use crate::engine::compile::Pc;
use crate::engine::dispatch::call_stub;
use crate::engine::{Fault, MAX_BUILTIN_ARITY, Machine, Result};
use crate::store::Cursor;
use crate::term::{Cell, Cells, Term};

impl Machine {
    /// Finds the next thing to try, or `None` at a barrier.
    #[inline(never)]
    pub(super) fn backtrack(&mut self) -> Result<Option<Pc>> {
        loop {
            // Before a clause's neck the argument registers are intact, so they need no restoring.
            if let Some(proc) = self.choices.postponed.proc.take() {
                let marks = self.choices.postponed.marks;
                self.heap.undo(marks.trail);
                self.heap.cells.truncate(marks.heap);
                self.stack.frame = marks.frame;
                self.settle();
                match self.resume_clauses(
                    proc,
                    self.choices.postponed.cases,
                    self.choices.postponed.cursor,
                ) {
                    Some(pc) => return Ok(Some(pc)),
                    None => continue,
                }
            }
            let level = self.choices.level() - 1;
            self.restore(level);
            let choice = &mut self.choices.points[level];
            let saved = choice.saved;
            if let Alternative::Count { next, last } = &mut choice.alternative {
                let value = *next;
                *next += 1;
                let var = self.choices.saved[saved];
                if value == *last {
                    self.pop_spent_choice(saved);
                }
                self.spend_without_collecting()?;
                self.bind(self.resolve(var), Cell::small(value));
                return Ok(Some(self.stack.continuation));
            }
            let (proc, cases, cursor) = match replace(&mut choice.alternative, Alternative::None) {
                Alternative::Cases(proc, cases) => (proc, cases, Cursor::default()),
                Alternative::Clauses(proc, cursor) => (proc, 0, cursor),
                Alternative::Branch(pc) => {
                    self.pop_spent_choice(saved);
                    return Ok(Some(pc));
                }
                Alternative::Retry(retry) => match self.retry(level, retry)? {
                    true => return Ok(Some(self.stack.continuation)),
                    false => continue,
                },
                Alternative::Barrier => {
                    choice.alternative = Alternative::Barrier;
                    return Ok(None);
                }
                other => {
                    choice.alternative = other;
                    self.cut(level)?;
                    continue;
                }
            };
            for register in 0..self.choices.saved.len() - saved {
                self.stack
                    .set_at(register, self.choices.saved[saved + register]);
            }
            self.spend_without_collecting()?;
            let is_fact = cases == 0
                && cursor
                    .clause(&proc.view)
                    .is_some_and(|clause| !clause.is_rule());
            let resumed = if is_fact {
                self.retry_fact(proc, cursor)
            } else {
                self.pop_spent_choice(saved);
                self.choices.entry_level = level;
                self.resume_clauses(proc, cases, cursor)
            };
            if resumed.is_some() {
                return Ok(resumed);
            }
        }
    }

    /// Makes the next attempt of the builtin whose choice point is the newest.
    fn retry(&mut self, level: usize, mut retry: Retry) -> Result<bool> {
        self.spend_without_collecting()?;
        let saved = self.choices.saved_from(level);
        let arity = saved.len();
        let mut args = [Cell::ZERO; MAX_BUILTIN_ARITY];
        for (arg, &cell) in args.iter_mut().zip(saved) {
            *arg = self.heap.resolve(cell);
        }
        let attempt = retry(self, &args[..arity])?;
        if attempt.is_last {
            self.truncate_choices(level);
        } else {
            self.choices.points[level].alternative = Alternative::Retry(retry);
        }
        Ok(attempt.succeeded)
    }

    /// Unwinds to the `catch/3` that takes the fault, and returns the code of its recovery goal.
    /// If there is none above the barrier, unwinds to that and gives the fault back.
    #[cold]
    pub(super) fn recover(&mut self, fault: Fault) -> Result<Pc> {
        let barrier = self.choices.barrier();
        self.dispatch.take_jump();
        let ball = if self.is_swi9() {
            fault.swi9_ball()
        } else {
            fault.ball()
        };
        if let Some(ball) = ball {
            // Unwinding to a catch restores the register, which then names the next one out.
            while let level = self.register(Register::Catch).int() as usize
                && level > barrier
                && let Some(choice) = self.choices.points.get(level)
                && let Alternative::Catch { bags } = choice.alternative
            {
                self.unwind(level);
                self.bags.truncate(bags);
                if let Some(recovery) = self.try_catcher(level, &ball) {
                    self.relieve();
                    self.stack.set_arguments(&[recovery]);
                    return Ok(call_stub());
                }
            }
        }
        self.unwind(barrier);
        Err(fault)
    }

    /// Removes the newest choice point, of a `catch/3`. Returns its recovery goal if its catcher
    /// unifies with the ball.
    fn try_catcher(&mut self, level: usize, ball: &Term) -> Option<Cell> {
        let &[catcher, recovery] = self.choices.saved_from(level) else {
            return None;
        };
        let ball = self.heap.put_term(ball);
        let is_caught = self.heap.unify(catcher, ball);
        if !is_caught {
            self.restore(level);
        }
        self.truncate_choices(level);
        is_caught.then_some(recovery)
    }
}
