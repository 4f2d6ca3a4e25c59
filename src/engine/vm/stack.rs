//! The argument registers and the frames. Only this file knows a frame's layout.
//!
//! ```text
//! | registers | caller, continuation, end | slots … | caller, continuation, end | slots … |
//!                                         ^ frame                               ^ frame
//! ```
//!
//! A frame is known by the index of its first slot, and its header lies just below that.
//!
//! Invariant behind the `unsafe` here: the compiler names only registers and slots of the frame
//! that the clause has allocated. Debug builds check this. Access without bounds checks makes the
//! classic benchmarks about half again as fast.

use std::ops::Range;

use crate::engine::compile::{Pc, REGISTERS, Slot};
use crate::term::Cell;

/// How far below a frame each cell of its header is.
const CALLER: usize = 3;
const CONTINUATION: usize = 2;
const END: usize = 1;
const HEADER: usize = 3;

/// The frame that has no slots and that nothing returns from.
pub(super) const ROOT_FRAME: usize = REGISTERS + HEADER;

const FIRST_SIZE: usize = ROOT_FRAME + 256;
/// A new frame is cleared in blocks of this many slots.
const CLEARED: usize = 4;

pub struct Stack {
    /// Its whole length is usable. Cells above the top are stale.
    cells: Vec<Cell>,
    pub(super) frame: usize,
    /// Where the running predicate returns to.
    pub(super) continuation: Pc,
    /// The end of the frames that the newest choice point may go back to.
    pub(super) protected: usize,
}

impl Default for Stack {
    fn default() -> Stack {
        let mut cells = vec![Cell::ZERO; FIRST_SIZE];
        cells[ROOT_FRAME - CALLER] = Cell::mark(0);
        cells[ROOT_FRAME - CONTINUATION] = Pc::stop().to_cell();
        cells[ROOT_FRAME - END] = Cell::mark(ROOT_FRAME);
        Stack {
            cells,
            frame: ROOT_FRAME,
            continuation: Pc::stop(),
            protected: ROOT_FRAME,
        }
    }
}

impl Stack {
    /// Drops every frame, and the memory that they took.
    pub fn reset(&mut self) {
        self.cells.truncate(FIRST_SIZE);
        self.cells.shrink_to_fit();
        self.frame = ROOT_FRAME;
        self.continuation = Pc::stop();
        self.protected = ROOT_FRAME;
    }

    /// The first argument registers, not resolved.
    #[inline(always)]
    pub fn arguments(&self, arity: usize) -> &[Cell] {
        &self.cells[..arity]
    }

    #[inline(always)]
    pub fn arguments_mut(&mut self, arity: usize) -> &mut [Cell] {
        debug_assert!(arity <= REGISTERS);
        &mut self.cells[..arity]
    }

    #[inline(always)]
    pub fn set_arguments(&mut self, args: &[Cell]) {
        self.arguments_mut(args.len()).copy_from_slice(args);
    }

    #[inline(always)]
    pub(super) fn at(&self, index: usize) -> Cell {
        debug_assert!(index < self.cells.len());
        // SAFETY: see the module's invariant.
        unsafe { *self.cells.as_ptr().add(index) }
    }

    #[inline(always)]
    pub(super) fn set_at(&mut self, index: usize, value: Cell) {
        debug_assert!(index < self.cells.len());
        // SAFETY: see the module's invariant.
        unsafe { *self.cells.as_mut_ptr().add(index) = value }
    }

    #[inline(always)]
    pub(super) fn get(&self, slot: Slot) -> Cell {
        self.at(slot.index(self.frame))
    }

    #[inline(always)]
    pub(super) fn set(&mut self, slot: Slot, value: Cell) {
        self.set_at(slot.index(self.frame), value);
    }

    /// The frame that was current when this one was allocated.
    #[inline(always)]
    pub(super) fn caller_of(&self, frame: usize) -> usize {
        self.at(frame - CALLER).address()
    }

    /// Where the clause that allocated this frame returns to.
    #[inline(always)]
    pub(super) fn continuation_of(&self, frame: usize) -> Pc {
        Pc::from_cell(self.at(frame - CONTINUATION))
    }

    /// The indexes of a frame's slots.
    #[inline(always)]
    pub(super) fn slots_of(&self, frame: usize) -> Range<usize> {
        frame..self.at(frame - END).address()
    }

    /// The first cell that neither this frame nor a protected one uses.
    #[inline(always)]
    pub(super) fn top_above(&self, frame: usize) -> usize {
        self.slots_of(frame).end.max(self.protected)
    }

    /// The first cell that no live frame uses.
    #[inline(always)]
    pub fn top(&self) -> usize {
        self.top_above(self.frame)
    }

    /// Every cell of every frame that may be live, headers included.
    pub(super) fn frame_cells(&self) -> &[Cell] {
        &self.cells[ROOT_FRAME..self.top()]
    }

    /// Pushes a frame. Its slots are cleared, so that leftovers keep no garbage alive.
    #[inline(always)]
    pub(super) fn allocate(&mut self, size: usize) {
        let frame = self.top() + HEADER;
        if frame + size + CLEARED > self.cells.len() {
            self.grow(frame + size + CLEARED);
        }
        self.set_at(frame - CALLER, Cell::mark(self.frame));
        self.set_at(frame - CONTINUATION, self.continuation.to_cell());
        self.set_at(frame - END, Cell::mark(frame + size));
        for block in (frame..frame + size).step_by(CLEARED) {
            for slot in block..block + CLEARED {
                self.set_at(slot, Cell::ZERO);
            }
        }
        self.frame = frame;
    }

    #[cold]
    fn grow(&mut self, needed: usize) {
        self.cells
            .resize(needed + (needed / 4).max(1024), Cell::ZERO);
    }

    /// Leaves the current frame. Its cells stay as they are while a choice point protects them.
    #[inline(always)]
    pub(super) fn deallocate(&mut self) {
        self.continuation = self.continuation_of(self.frame);
        self.frame = self.caller_of(self.frame);
    }

    pub(super) fn copy(&mut self, from: Range<usize>, to: usize) {
        self.cells.copy_within(from, to);
    }

    /// Pushes a frame that holds these registers.
    #[inline(never)]
    pub(super) fn save(&mut self, registers: &[Slot]) {
        self.allocate(registers.len());
        for (slot, &register) in (self.frame..).zip(registers) {
            self.set_at(slot, self.get(register));
        }
    }

    /// Undoes [`Stack::save`].
    #[inline(never)]
    pub(super) fn restore(&mut self, registers: &[Slot]) {
        for (slot, &register) in (self.frame..).zip(registers) {
            self.set(register, self.at(slot));
        }
        self.deallocate();
    }

    pub(super) fn capacity(&self) -> usize {
        self.cells.len()
    }

    /// Gives back the memory above the live frames.
    pub(super) fn shrink(&mut self) {
        self.cells.truncate(self.top().max(FIRST_SIZE));
        self.cells.shrink_to_fit();
    }
}
