//! Running the goals that bindings of attributed variables have woken.
//!
//! They interrupt a clause at the first instruction that could tell the difference. The clause's
//! registers wait in a frame meanwhile, so the goals may leave choice points like any others.

use std::sync::LazyLock;
use std::sync::atomic::Ordering;

use crate::engine::compile::{Callee, Code, Instr, Pc, REGISTERS_IN_USE};
use crate::engine::dispatch::Jump;
use crate::engine::{Machine, Result};
use crate::store::Pred;
use crate::term::{Cell, atom};

/// Calls the list of goals in the first register, and then resumes the interrupted clause. That may
/// be in a condition, so the goals cannot wait for an incomplete table.
static INTERRUPTION: LazyLock<Code> = LazyLock::new(|| {
    let call = Instr::Call {
        decides: true,
        callee: Callee::new(Pred::named("$wake", 1), true),
        moves: Box::default(),
    };
    Code(Box::new([call, Instr::Resume]))
});

static BEGIN_WAKING: LazyLock<Code> = LazyLock::new(|| Code(Box::new([Instr::BeginWaking])));

impl Machine {
    #[inline(always)]
    pub(super) fn has_unseen_bindings(&self) -> bool {
        self.heap.scanned != self.heap.trail.len()
    }

    /// Passes over the bindings of plain variables, and says whether there is anything else to act on.
    #[inline(always)]
    pub(super) fn may_wake(&mut self) -> bool {
        self.heap.skip_plain_bindings() || self.constraints.has_queued()
    }

    /// Ends a builtin that may have made an attributed variable, and is not inline.
    #[inline]
    pub(in crate::engine) fn go_on_waking(&mut self, succeeded: bool) -> Result<bool> {
        if succeeded && self.heap.has_attributes() {
            self.dispatch.set_jump(Jump::Code(BEGIN_WAKING.start()));
        }
        Ok(succeeded)
    }

    /// Acts on the bindings made before `pc`. Returns the code to go on with, or `None` to fail.
    #[inline(never)]
    pub(super) fn wake(&mut self, pc: Pc) -> Result<Option<Pc>> {
        let mut goals = Vec::new();
        if !self.take_in_bindings(&mut goals)? {
            return Ok(None);
        }
        if goals.is_empty() {
            return Ok(Some(pc));
        }
        self.neck();
        let registers = REGISTERS_IN_USE.load(Ordering::Relaxed);
        self.stack.allocate(registers + 1);
        let frame = self.stack.frame;
        self.stack.copy(0..registers, frame);
        let entry_level = Cell::mark(self.choices.entry_level);
        self.stack.set_at(frame + registers, entry_level);
        // As the continuation of a frame, `pc` keeps its clause alive.
        self.stack.continuation = pc;
        self.stack.allocate(0);
        let goals = self.heap.list(&goals);
        self.stack.set_arguments(&[goals]);
        Ok(Some(INTERRUPTION.start()))
    }

    /// Leaves the two frames of an interruption, and returns the instruction that it came before.
    pub(super) fn resume_interrupted(&mut self) -> Pc {
        self.stack.deallocate();
        let pc = self.stack.continuation;
        let slots = self.stack.slots_of(self.stack.frame);
        self.stack.copy(slots.start..slots.end - 1, 0);
        self.choices.entry_level = self.stack.at(slots.end - 1).address();
        self.stack.deallocate();
        pc
    }

    /// Whether two resolved terms unify and the goals that this wakes succeed. If so and `binds`,
    /// their first solution stays; otherwise nothing is bound.
    pub(in crate::engine) fn unifies_under_constraints(
        &mut self,
        left: Cell,
        right: Cell,
        binds: bool,
    ) -> Result<bool> {
        let wakes = self.heap.has_attributes()
            && self.heap.tentatively(|heap| {
                let start = heap.trail.len();
                heap.unify(left, right)
                    && (heap.trail[start..].iter())
                        .any(|undo| heap.block_at(undo.address).is_some())
            });
        if !wakes {
            return Ok(self.unifies(left, right, binds));
        }
        // This may be in the middle of a clause, which has no choice point to return to.
        self.neck();
        let registers = REGISTERS_IN_USE.load(Ordering::Relaxed);
        let registers = self.stack.arguments(registers).to_vec();
        let entry_level = self.choices.entry_level;
        // The registers' terms lie below the goal's barrier, and this copy keeps their atoms.
        let constants = registers.iter().filter(|cell| cell.has_counted_atom());
        self.heap.list(&Vec::from_iter(constants.copied()));
        let goal = self.heap.compound(atom::EQUALS, &[left, right]);
        let outcome = if binds {
            self.once(goal)
        } else {
            self.probe(goal)
        };
        self.stack.set_arguments(&registers);
        self.choices.entry_level = entry_level;
        outcome
    }
}
