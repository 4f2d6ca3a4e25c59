//! The machine's cache of what each predicate means in the current view.
//!
//! A call checks one entry against the current unit. Switching units writes one cell and
//! invalidates nothing.

use std::cell::OnceCell;
use std::rc::Rc;

use hashbrown::HashMap;
use triomphe::Arc;

use super::meta::Shapes;
use super::procs::Proc;
use super::qualified::BoundNames;
use super::visits::{Names, ShortName, Visits};
use crate::engine::builtin::{self, Builtin};
use crate::engine::compile::{Callee, Pc};
use crate::engine::{Fault, Foreign, Machine, Result, library};
use crate::store::{Clause, Declaration, Pred, Store, UnitId, View};
use crate::term::{Cell, Cells, Functor};

/// An entry for this unit is valid in every unit, and one for `NOWHERE` in none.
const EVERYWHERE: Cell = Cell::NIL;
const NOWHERE: Cell = Cell::TRUE;
/// The unit of an entry that has been forgotten but is still on the list of filled ones.
const FORGOTTEN: Cell = Cell::var(0);

#[derive(Clone, Default)]
pub enum Meaning {
    #[default]
    Unknown,
    Clauses(Rc<Proc>),
    /// Clauses that are still on disk, and of which each call reads those that it needs.
    Sliced,
    Tabled,
    Builtin(&'static Builtin),
    Foreign(Foreign),
}

/// What a builtin asks the machine to run in its place.
pub enum Jump {
    Call(Callee),
    Clauses(Rc<Proc>),
    Code(Pc),
}

#[derive(Clone)]
struct Entry {
    unit: Cell,
    /// The unit's parent, if the unit adds nothing to that one's view of the predicate; otherwise
    /// the unit.
    origin: Cell,
    meaning: Meaning,
}

const EMPTY: Entry = Entry {
    unit: NOWHERE,
    origin: NOWHERE,
    meaning: Meaning::Unknown,
};

impl Entry {
    #[inline(always)]
    fn is_valid_in(&self, unit: Cell) -> bool {
        self.unit == unit || self.unit == EVERYWHERE
    }
}

/// Invariant: every update of the store is preceded by [`Dispatch::forget`] for its predicate, or
/// by [`Dispatch::forget_all`].
#[derive(Default)]
pub struct Dispatch {
    /// By [`Callee::entry`].
    entries: Vec<Entry>,
    /// The entries of user predicates that have been filled since the last `forget_all`.
    filled: Vec<u32>,
    visits: Visits,
    names: Names,
    pub(super) shapes: Shapes,
    pub(super) bound_names: BoundNames,
    has_real_modules: OnceCell<bool>,
    /// The clauses whose code may be running, by address. They stay alive even if retracted.
    pub(super) pinned: HashMap<usize, Clause>,
    jump: Option<Jump>,
    updates: u64,
}

impl Dispatch {
    /// Counts the updates, so that anything derived from views knows when to look again.
    #[inline]
    pub fn updates(&self) -> u64 {
        self.updates
    }

    /// Notes an update that changes the meaning of no call, such as a new unit.
    #[inline]
    pub fn count_update(&mut self) {
        self.updates += 1;
    }

    /// Takes over the count of another machine whose store this one is given.
    #[allow(dead_code, reason = "for another engine, which may not be built in")]
    pub fn continue_from(&mut self, other: &Dispatch) {
        self.updates = other.updates;
    }

    /// Must come before an update of the predicate. Letting go of its view also allows the update
    /// to go in place.
    #[inline]
    pub fn forget(&mut self, pred: Pred) {
        self.count_update();
        self.visits.forget();
        if let Some(entry) = self
            .entries
            .get_mut(Callee::new(pred, false).entry as usize)
            && entry.unit != NOWHERE
        {
            *entry = Entry {
                unit: FORGOTTEN,
                ..EMPTY
            };
        }
    }

    pub fn forget_all(&mut self) {
        self.count_update();
        self.visits.forget();
        self.names = Names::default();
        self.has_real_modules.take();
        for entry in self.filled.drain(..) {
            self.entries[entry as usize] = EMPTY;
        }
    }

    /// Lets go of the views and rules of the what-ifs that have ended. No goal may be running.
    pub fn forget_whatifs(&mut self, store: &Store) {
        let has_ended =
            |unit: Cell| unit.as_int().is_some() && store.unit(UnitId::from_cell(unit)).is_err();
        for &at in &self.filled {
            let entry = &mut self.entries[at as usize];
            if has_ended(entry.origin) {
                *entry = Entry {
                    unit: FORGOTTEN,
                    ..EMPTY
                };
            }
        }
        self.unpin_unless(Clause::is_shared);
    }

    pub fn pinned(&self) -> impl ExactSizeIterator<Item = &Clause> {
        self.pinned.values()
    }

    pub fn unpin_unless(&mut self, may_run: impl Fn(&Clause) -> bool) {
        self.pinned.retain(|_, clause| may_run(clause));
    }

    /// Makes the running builtin, which must not be inline, continue as something else.
    #[inline]
    pub fn set_jump(&mut self, jump: Jump) {
        self.jump = Some(jump);
    }

    #[inline]
    pub fn take_jump(&mut self) -> Option<Jump> {
        self.jump.take()
    }

    /// The procedure that a callee stands for in a unit, if that is known without looking.
    #[inline(always)]
    pub fn cached_clauses(&self, callee: Callee, unit: Cell) -> Option<&Rc<Proc>> {
        match self.entries.get(callee.entry as usize)? {
            entry @ Entry {
                meaning: Meaning::Clauses(proc),
                ..
            } if entry.is_valid_in(unit) => Some(proc),
            _ => None,
        }
    }
}

impl Machine {
    /// [`Store::has_real_modules`], which every update of a clause asks.
    #[inline]
    pub fn has_real_modules(&self) -> bool {
        let known = &self.dispatch.has_real_modules;
        *known.get_or_init(|| self.store.has_real_modules())
    }

    /// The user's clauses for a predicate in the current unit, or `None` if it is known nowhere.
    pub fn view(&self, pred: Pred) -> Result<Option<Arc<View>>> {
        match self
            .dispatch
            .cached_clauses(Callee::new(pred, false), self.unit_cell())
        {
            Some(proc) if !proc.in_library && !proc.view.is_wasteful() => {
                Ok(Some(proc.view.clone()))
            }
            _ => Ok(self.store.view(self.unit(), pred)?),
        }
    }

    /// Like [`Machine::view`], in any unit.
    pub fn view_in(&self, unit: UnitId, pred: Pred) -> Result<Option<Arc<View>>> {
        if unit == self.unit() {
            self.view(pred)
        } else {
            Ok(self.store.view(unit, pred)?)
        }
    }

    /// Like [`Machine::view_in`], but it need only have the clauses that may match this head.
    #[inline(always)]
    pub fn view_for(&self, unit: UnitId, pred: Pred, head: Cell) -> Result<Option<Arc<View>>> {
        let args = self.heap.args(head);
        match self.store.sliced_view(unit, pred, &self.heap.cells, args)? {
            None => self.view_in(unit, pred),
            sliced => Ok(sliced),
        }
    }

    /// The procedure for one call of a [`Meaning::Sliced`] predicate.
    #[cold]
    pub(in crate::engine) fn sliced_proc(&mut self, pred: Pred) -> Result<Rc<Proc>> {
        let args = self.stack.arguments(pred.arity());
        let unit = self.unit();
        let view = match self.store.sliced_view(unit, pred, &self.heap.cells, args)? {
            Some(view) => view,
            None => {
                // All of it is read now, so later calls find it in the usual way.
                self.dispatch.forget(pred);
                self.store.view(unit, pred)?.unwrap_or_default()
            }
        };
        Ok(Proc::without_switch(view, pred.arity()))
    }

    /// What a predicate means if users have not defined it. Internal builtins are for the library
    /// alone.
    fn provided(&self, callee: Callee) -> Meaning {
        let pred = callee.pred;
        if let Some(foreign) = self.shared.foreign(pred) {
            return Meaning::Foreign(foreign);
        }
        if !callee.is_from_library()
            && self.has_real_modules()
            && let Some(view) = self.link_view(pred.functor())
        {
            return Meaning::Clauses(Proc::new(view, pred.arity(), true));
        }
        if let Some(builtin) = builtin::find(pred.functor())
            && (callee.is_from_library() || !pred.name().starts_with('$'))
        {
            return Meaning::Builtin(builtin);
        }
        match library::view(pred) {
            Some(view) => Meaning::Clauses(Proc::new(view, pred.arity(), true)),
            None => Meaning::Unknown,
        }
    }

    /// What a predicate that users have declared means in the current unit.
    fn defined(&self, callee: Callee, declaration: &Declaration) -> Result<Meaning> {
        if declaration.tabling.is_some() {
            return Ok(Meaning::Tabled);
        }
        let pred = callee.pred;
        if self.store.has_slices(self.unit(), pred)? {
            return Ok(Meaning::Sliced);
        }
        let view = self.store.view(self.unit(), pred)?.unwrap_or_default();
        // A definition in some other unit does not take the library's away from this one.
        if !declaration.dynamic && view.size_bound() == 0 && library::is_basic(pred.functor()) {
            return Ok(self.provided(callee));
        }
        // Keeping the procedure keeps its switch table.
        if let Meaning::Clauses(proc) = &self.dispatch.entries[callee.entry as usize].meaning
            && (Arc::ptr_eq(&proc.view, &view) || (!proc.in_library && proc.view.is_same(&view)))
        {
            return Ok(Meaning::Clauses(proc.clone()));
        }
        Ok(Meaning::Clauses(Proc::new(view, pred.arity(), false)))
    }

    /// Makes the callee's entry valid in the current unit.
    #[inline(never)]
    fn look_up(&mut self, callee: Callee) -> Result<()> {
        let pred = callee.pred;
        let at = callee.entry as usize;
        if self.dispatch.entries.len() <= at {
            self.dispatch.entries.resize(at + 64, EMPTY);
        }
        let unit = self.unit_cell();
        if !callee.is_from_library()
            && let Some(proc) = self.dispatch.visits.get(pred, self.unit())
        {
            self.dispatch.entries[at] = Entry {
                unit,
                origin: unit,
                meaning: Meaning::Clauses(proc),
            };
            return Ok(());
        }
        // Siblings that leave a predicate alone, as one what-if after another mostly does, share
        // the entry.
        let current = self.store.unit(self.unit())?;
        let is_lasting = current.scope.is_none();
        let origin = match current.parents[..] {
            [parent] if !current.holds(pred) => parent.to_cell(),
            _ => unit,
        };
        let entry = &mut self.dispatch.entries[at];
        if entry.origin == origin && entry.unit != EVERYWHERE {
            entry.unit = unit;
            return Ok(());
        }
        if !callee.is_from_library() && entry.unit == NOWHERE {
            entry.unit = FORGOTTEN;
            self.dispatch.filled.push(callee.entry);
        }
        let Some(declaration) = self
            .store
            .declaration(pred)
            .filter(|_| !callee.is_from_library())
        else {
            // Any update that makes the predicate known also forgets this entry.
            let mut entry = Entry {
                unit: EVERYWHERE,
                origin,
                meaning: self.provided(callee),
            };
            // But an update of another predicate may give a module's name something to link to.
            if matches!(entry.meaning, Meaning::Unknown) && self.has_real_modules() {
                entry = Entry {
                    unit: FORGOTTEN,
                    ..EMPTY
                };
            }
            self.dispatch.entries[at] = entry;
            return Ok(());
        };
        let meaning = self.defined(callee, declaration)?;
        // A what-if ends without an update, and another takes its slot.
        if is_lasting && let Meaning::Clauses(proc) = &meaning {
            self.dispatch
                .visits
                .note(pred, UnitId::from_cell(unit), proc);
        }
        self.dispatch.entries[at] = Entry {
            unit,
            origin,
            meaning,
        };
        Ok(())
    }

    /// What a callee means in the current unit.
    #[inline(always)]
    pub(in crate::engine) fn meaning(&mut self, callee: Callee) -> Result<&Meaning> {
        let at = callee.entry as usize;
        if self
            .dispatch
            .entries
            .get(at)
            .is_none_or(|entry| !entry.is_valid_in(self.unit_cell()))
        {
            self.look_up(callee)?;
        }
        Ok(&self.dispatch.entries[at].meaning)
    }

    /// Whether a call would run the library's clauses.
    #[inline(always)]
    pub(in crate::engine) fn is_from_library(&mut self, callee: Callee) -> Result<bool> {
        match self.dispatch.cached_clauses(callee, self.unit_cell()) {
            Some(proc) if !self.tables.is_evaluating() => Ok(proc.in_library),
            _ => self.is_from_library_slowly(callee),
        }
    }

    #[inline(never)]
    fn is_from_library_slowly(&mut self, callee: Callee) -> Result<bool> {
        if self.tables.is_evaluating() && !callee.is_from_library() {
            self.note_read(callee.pred)?;
        }
        Ok(matches!(self.meaning(callee)?, Meaning::Clauses(proc) if proc.in_library))
    }

    /// Does what the flag `unknown` says.
    pub(in crate::engine) fn call_unknown(&mut self, functor: Functor) -> Result<bool> {
        self.note_name(functor)?;
        if self.has_real_modules() {
            self.note_links(functor)?;
        }
        let indicator = self.indicator(functor);
        match self
            .flag("unknown")
            .as_ref()
            .and_then(|value| value.as_atom())
        {
            Some("fail") => {}
            Some("warning") => {
                self.note_access(builtin::Access::Effect)?;
                self.warn(&format!("unknown predicate {indicator}"));
            }
            _ => {
                return Err(Fault::existence("procedure", indicator.clone()).raised_by(indicator));
            }
        }
        Ok(false)
    }

    /// The unit of this name, if there is one.
    pub fn find_unit(&mut self, name: Cell) -> Result<Option<UnitId>> {
        let short = ShortName::of(&self.heap, name);
        if let Some(unit) = short.and_then(|name| self.dispatch.names.get(name)) {
            return Ok(Some(unit));
        }
        self.scratch.clear();
        self.heap.flatten_into(&[name], &mut self.scratch)?;
        let Some(unit) = self.store.find_unit(&self.scratch) else {
            return Ok(None);
        };
        // A what-if ends without an update, so no name within one is remembered.
        if let Some(short) = short
            && self.store.unit(unit)?.scope.is_none()
        {
            self.dispatch.names.note(short, unit);
        }
        Ok(Some(unit))
    }
}
