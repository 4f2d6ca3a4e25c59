//! Constraints over the integers, `library(clpfd)`.
//!
//! Domains and propagators are terms on the heap. So backtracking, the collector and copying need
//! to know nothing of them, and they work in any unit or what-if. `prelude/libraries/clpfd.pl` checks
//! arguments and builds on the propagators here, and `prelude/libraries/clpfd_search.pl` labels.

mod builtins;
mod distinct;
mod domain;
mod expressions;
mod functions;
mod integer;
mod linear;
mod propagators;
mod relations;
mod scheduling;
mod variables;

use std::collections::VecDeque;

use hashbrown::HashMap;

use crate::engine::{Fault, Machine, Result};
use crate::term::Cell;

pub use builtins::BUILTINS;

/// The operators that importing the library defines.
pub const OPERATORS: &[(u16, &str, &str)] = &[
    (760, "yfx", "#<==>"),
    (750, "xfy", "#==>"),
    (750, "yfx", "#<=="),
    (740, "yfx", r"#\/"),
    (730, "yfx", r"#\"),
    (720, "yfx", r"#/\"),
    (710, "fy", r"#\"),
    (700, "xfx", r"#> #< #>= #=< #= #\= in ins in_set"),
    (450, "xfx", ".."),
    (150, "fx", "#"),
];

/// Why propagation stops.
enum Stop {
    /// The constraints have no solution.
    Fail,
    Fault(Fault),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Stop {
        Stop::Fault(fault)
    }
}

type Outcome<T = ()> = std::result::Result<T, Stop>;

#[inline(always)]
fn require(condition: bool) -> Outcome {
    if condition { Ok(()) } else { Err(Stop::Fail) }
}

/// The propagators that must run. It is empty whenever a goal runs, so the collector never moves
/// what it points to.
#[derive(Default)]
pub struct Queue {
    quick: VecDeque<Cell>,
    /// Those that look at many variables wait until the others have settled.
    slow: VecDeque<Cell>,
    /// How often each variable with an infinite domain has woken its propagators in this round.
    unbounded_changes: HashMap<usize, u8>,
}

impl Queue {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.quick.is_empty() && self.slow.is_empty()
    }

    #[inline]
    fn pop(&mut self) -> Option<Cell> {
        self.quick.pop_front().or_else(|| self.slow.pop_front())
    }
}

/// The machine, while it posts constraints and propagates them.
struct Solver<'a> {
    machine: &'a mut Machine,
}

impl Solver<'_> {
    fn propagate(&mut self) -> Outcome {
        let mut round = 0;
        while let Some(propagator) = self.machine.constraints.queue.pop() {
            self.run(propagator)?;
            self.machine.spend_within_builtin(round)?;
            round += 1;
            if round % 1024 == 0 && self.machine.memory_used() > self.machine.limits().memory {
                return Err(Fault::resource("memory").into());
            }
        }
        Ok(())
    }

    /// Says whether some work has succeeded. If it has not, nothing stays queued.
    fn conclude(&mut self, outcome: Outcome) -> Result<bool> {
        let Err(stop) = outcome else {
            return Ok(true);
        };
        while let Some(propagator) = self.machine.constraints.queue.pop() {
            self.dequeue(propagator);
        }
        match stop {
            Stop::Fail => Ok(false),
            Stop::Fault(fault) => Err(fault),
        }
    }
}

impl Machine {
    /// Does some work, and then runs propagators until no domain changes.
    #[inline]
    fn solve(&mut self, work: impl FnOnce(&mut Solver<'_>) -> Outcome) -> Result<bool> {
        let mut solver = Solver { machine: self };
        let outcome = work(&mut solver).and_then(|()| solver.propagate());
        let succeeded = solver.conclude(outcome);
        if !self.constraints.queue.unbounded_changes.is_empty() {
            self.constraints.queue.unbounded_changes = HashMap::new();
        }
        self.watch_heap();
        succeeded
    }

    /// Runs the propagators that bindings have queued.
    pub(super) fn propagate(&mut self) -> Result<bool> {
        self.solve(|_| Ok(()))
    }

    /// Checks the value that a variable with this domain record has been bound to, and queues its
    /// propagators.
    pub(super) fn take_in_value(&mut self, record: Cell, value: Cell) -> Result<bool> {
        let mut solver = Solver { machine: self };
        let outcome = solver.take_in_value(record, value);
        solver.conclude(outcome)
    }
}
