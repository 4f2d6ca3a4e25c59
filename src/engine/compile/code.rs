//! The instruction set, a register machine after Warren's in which every variable lives on the
//! heap.
//!
//! Invariant behind the `unsafe` here: a [`Pc`] points into a [`Code`] whose clause the machine has
//! pinned (see `dispatch/procs.rs`), every code ends in an instruction that leaves it, and jumps
//! stay within it. Continuations are then plain words in frames, and a call touches no reference
//! count.

use std::ptr::NonNull;
use std::sync::atomic::AtomicUsize;

use crate::engine::builtin::Builtin;
use crate::store::Pred;
use crate::term::{Atom, Cell, Tag};

/// How many cells at the bottom of the stack are registers: arguments first, then temporaries.
pub const REGISTERS: usize = 3584;

/// A register, or a place in the current frame.
#[derive(Clone, Copy, PartialEq, Debug)]
pub struct Slot {
    offset: u32,
    /// All ones for a place in the frame, so that finding the index takes no branch.
    frame_mask: i32,
}

impl Slot {
    pub const fn register(number: usize) -> Slot {
        Slot {
            offset: number as u32,
            frame_mask: 0,
        }
    }

    pub fn local(number: usize) -> Slot {
        Slot {
            offset: number as u32,
            frame_mask: -1,
        }
    }

    pub fn is_register(self) -> bool {
        self.frame_mask == 0
    }

    /// The index in the stack.
    #[inline(always)]
    pub fn index(self, frame: usize) -> usize {
        self.offset as usize + (frame & self.frame_mask as usize)
    }

    /// The slot as a cell's address, which puts the mask in the cell's upper half.
    fn to_address(self) -> usize {
        self.offset as usize | (self.frame_mask as u32 as usize) << 29
    }
}

/// Where an instruction finds a term, packed in a cell: a constant, a slot's value, or a variable's
/// first occurrence. In the template of a compound term it may also be a header, or a pointer
/// relative to the template's start.
#[derive(Clone, Copy, PartialEq, Debug)]
pub struct Operand(pub Cell);

impl Operand {
    pub fn value(slot: Slot) -> Operand {
        Operand(Cell::var(slot.to_address()))
    }

    pub fn first(slot: Slot) -> Operand {
        Operand(Cell::mark(slot.to_address()))
    }

    #[inline(always)]
    pub fn is_value(self) -> bool {
        self.0.is_var()
    }

    #[inline(always)]
    pub fn is_first(self) -> bool {
        self.0.tag() == Tag::Mark
    }

    #[inline(always)]
    pub fn slot(self) -> Slot {
        Slot {
            offset: self.0.bits() as u32 >> 3,
            frame_mask: (self.0.bits() >> 32) as i32,
        }
    }
}

/// A predicate as a call names it. Library code always gets the library's definition.
#[derive(Clone, Copy)]
pub struct Callee {
    pub pred: Pred,
    /// The machine's cache entry; odd for a call from library code.
    pub entry: u32,
}

impl Callee {
    pub fn new(pred: Pred, from_library: bool) -> Callee {
        Callee {
            pred,
            entry: pred.number() as u32 * 2 + u32::from(from_library),
        }
    }

    pub fn is_from_library(self) -> bool {
        self.entry % 2 == 1
    }
}

/// Orderings that pass a comparison, as bits.
pub const LESS: u8 = 1;
pub const EQUAL: u8 = 2;
pub const GREATER: u8 = 4;

#[derive(Clone, Copy)]
pub enum TypeTest {
    Var,
    Nonvar,
    Atom,
    Number,
    Integer,
    Float,
    Atomic,
    Compound,
    Callable,
    /// What may be an operand of a constraint over integers.
    VarOrInteger,
}

/// How far ahead to go on when a test fails; zero to backtrack.
pub type Otherwise = u32;

/// Assignments to argument registers, ordered so that none overwrites a later one's source.
pub type Moves = Box<[(usize, Slot)]>;

#[repr(u8)]
pub enum Instr {
    Allocate(u32),
    Set {
        to: Slot,
        from: Operand,
    },
    Unify {
        left: Slot,
        right: Operand,
    },
    GetConstant {
        from: Slot,
        value: Cell,
    },
    GetList {
        from: Slot,
        head: Operand,
        tail: Operand,
    },
    /// `GetList` for the two commonest patterns: a new tail after a new head, or after a known one.
    SplitList {
        from: Slot,
        head: Slot,
        tail: Slot,
    },
    MatchList {
        from: Slot,
        head: Slot,
        tail: Slot,
    },
    GetStruct {
        from: Slot,
        header: Cell,
        args: Box<[Operand]>,
    },
    Build {
        to: Slot,
        tag: Tag,
        template: Box<[Operand]>,
    },
    /// The head and the guard have succeeded: the choice point for the remaining clauses is made
    /// only now. `Execute` and `Proceed` do this too, and need no `Neck` straight before them.
    Neck,
    /// A cut straight after the guard: that choice point is never made.
    NeckCut,
    /// `decides` marks a call in a negation or a condition, whose outcome must not rest on an
    /// incomplete table.
    Call {
        decides: bool,
        callee: Callee,
        moves: Moves,
    },
    Execute {
        has_frame: bool,
        callee: Callee,
        moves: Moves,
    },
    Proceed {
        has_frame: bool,
    },
    /// Around a call that is seldom reached: these registers wait in a frame of their own, so that
    /// the rest of the clause needs none for them.
    Save(Box<[Slot]>),
    Restore(Box<[Slot]>),
    Builtin {
        builtin: &'static Builtin,
        args: Box<[Operand]>,
    },
    /// Saves the number of choice points now, or as it was when the predicate was called.
    Level(Slot),
    EntryLevel(Slot),
    Cut(Slot),
    SoftCut(Slot),
    Try(u32),
    Jump(u32),
    Fail,
    /// Tests that a predicate whose library clause follows, unfolded, has no other definition in
    /// this unit.
    Provided {
        callee: Callee,
        otherwise: Otherwise,
    },
    Test {
        test: TypeTest,
        term: Operand,
        otherwise: Otherwise,
    },
    /// `Test` for the type that open-coded constraints ask of every operand.
    Integer {
        term: Operand,
        otherwise: Otherwise,
    },
    Identical {
        expected: bool,
        left: Operand,
        right: Operand,
        otherwise: Otherwise,
    },
    /// The bindings stay only if the terms are expected to unify, and do.
    Unifies {
        expected: bool,
        left: Operand,
        right: Operand,
        otherwise: Otherwise,
    },
    Compare {
        passes: u8,
        left: Operand,
        right: Operand,
        otherwise: Otherwise,
    },
    Add {
        to: Slot,
        left: Operand,
        right: Operand,
    },
    Subtract {
        to: Slot,
        left: Operand,
        right: Operand,
    },
    Binary {
        name: Atom,
        to: Slot,
        left: Operand,
        right: Operand,
    },
    Evaluate {
        to: Slot,
        term: Operand,
    },
    /// Returns from a builtin that may have made an attributed variable, in the loop that wakes goals.
    BeginWaking,
    /// Goes back to the clause that woken goals have interrupted.
    Resume,
    /// The end of a goal that Rust asked for.
    Stop,
}

impl Instr {
    /// Whether the goals that bindings have woken must run first. They never interrupt a
    /// unification, and nothing that decides or commits may come before them.
    #[inline(always)]
    pub fn awaits_woken_goals(&self) -> bool {
        !matches!(
            self,
            Instr::Allocate(_)
                | Instr::Set { .. }
                | Instr::Unify { .. }
                | Instr::GetConstant { .. }
                | Instr::GetList { .. }
                | Instr::SplitList { .. }
                | Instr::MatchList { .. }
                | Instr::GetStruct { .. }
                | Instr::Build { .. }
                | Instr::Neck
                | Instr::Proceed { .. }
                | Instr::Save(_)
                | Instr::Restore(_)
                | Instr::Jump(_)
                | Instr::BeginWaking
        )
    }
}

/// No code that has been compiled so far keeps a value in a register from this one on.
pub static REGISTERS_IN_USE: AtomicUsize = AtomicUsize::new(1);

pub struct Code(pub Box<[Instr]>);

impl Code {
    pub fn start(&self) -> Pc {
        Pc(NonNull::from(&*self.0).cast())
    }

    /// The addresses that a [`Pc`] into this code may have.
    pub fn addresses(&self) -> std::ops::Range<usize> {
        let range = self.0.as_ptr_range();
        range.start as usize..range.end as usize
    }
}

/// The address of an instruction.
#[derive(Clone, Copy, PartialEq)]
pub struct Pc(NonNull<Instr>);

/// The first stands in for the call that a continuation follows.
static STOP: [Instr; 2] = [Instr::Fail, Instr::Stop];

impl Pc {
    pub fn stop() -> Pc {
        Pc(NonNull::from(&STOP).cast()).ahead(1)
    }

    #[inline(always)]
    pub fn instr<'a>(self) -> &'a Instr {
        // SAFETY: see the module's invariant.
        unsafe { self.0.as_ref() }
    }

    #[inline(always)]
    pub fn ahead(self, distance: u32) -> Pc {
        // SAFETY: see the module's invariant.
        Pc(unsafe { self.0.add(distance as usize) })
    }

    /// For a continuation: whether the call before it is in a negation or a condition.
    pub fn follows_decision(self) -> bool {
        // SAFETY: a continuation follows an instruction.
        let previous = Pc(unsafe { self.0.sub(1) });
        matches!(previous.instr(), Instr::Call { decides: true, .. })
    }

    #[inline(always)]
    pub fn address(self) -> usize {
        self.0.as_ptr().expose_provenance()
    }

    #[inline(always)]
    pub fn to_cell(self) -> Cell {
        Cell::mark(self.address())
    }

    /// Undoes [`Pc::to_cell`].
    #[inline(always)]
    pub fn from_cell(cell: Cell) -> Pc {
        let pointer = std::ptr::with_exposed_provenance_mut(cell.address());
        // SAFETY: the cell was made from an address that is not null.
        Pc(unsafe { NonNull::new_unchecked(pointer) })
    }
}
