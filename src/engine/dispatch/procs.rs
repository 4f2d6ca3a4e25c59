//! A procedure: the clauses of a predicate as one call sees them.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use triomphe::Arc;

use super::switch::{MAX_CASES, Switch};
use crate::engine::Machine;
use crate::engine::compile::{self, Pc};
use crate::store::{Clause, Pred, View};

/// A predicate with few clauses gets a switch table once it has been called this often unchanged.
const WARM: u32 = 8;

/// A choice point keeps the procedure that its call began with, which is the logical update view.
pub struct Proc {
    pub view: Arc<View>,
    pub arity: usize,
    pub in_library: bool,
    /// Without one, calls use the view's indexes.
    switch: OnceCell<Box<Switch>>,
    /// Counted only until it is settled whether there will be a switch table.
    calls: Cell<u32>,
}

impl Proc {
    pub fn new(view: Arc<View>, arity: usize, in_library: bool) -> Rc<Proc> {
        Rc::new(Proc {
            view,
            arity,
            in_library,
            switch: OnceCell::new(),
            calls: 0.into(),
        })
    }

    /// For a user's predicate that is known to be too large for a switch table.
    pub(super) fn without_switch(view: Arc<View>, arity: usize) -> Rc<Proc> {
        let proc = Proc::new(view, arity, false);
        proc.calls.set(WARM + 1);
        proc
    }

    #[inline(always)]
    pub fn switch(&self) -> Option<&Switch> {
        self.switch.get().map(|switch| &**switch)
    }

    /// Whether a call can go ahead without [`Machine::warm_up`].
    #[inline(always)]
    pub fn is_settled(&self) -> bool {
        self.calls.get() > WARM && !self.view.is_wasteful()
    }
}

impl Machine {
    /// Counts a call of a procedure, and makes later ones faster when that has become worthwhile.
    #[inline]
    pub(in crate::engine) fn warm_up(&mut self, pred: Pred, proc: &Proc) {
        if proc.view.is_wasteful() {
            // Derived again, the view leaves out the hidden clauses.
            self.dispatch.forget(pred);
            return;
        }
        self.count_call(proc);
    }

    #[inline(always)]
    pub(in crate::engine) fn count_call(&mut self, proc: &Proc) {
        match proc.calls.replace(proc.calls.get().saturating_add(1)) {
            0 if proc.view.size_bound() > MAX_CASES => proc.calls.set(WARM + 1),
            WARM => self.add_switch(proc),
            _ => {}
        }
    }

    #[inline(never)]
    fn add_switch(&mut self, proc: &Proc) {
        let clauses: Vec<&Clause> = proc.view.iter().collect();
        // Entering a clause through the table does not hold its atoms.
        if clauses.is_empty() || clauses.iter().any(|clause| clause.has_counted_atoms()) {
            return;
        }
        let switch = Switch::new(&clauses, proc.arity, |clause| {
            self.pin(clause, proc.in_library)
        });
        proc.switch.get_or_init(|| Box::new(switch));
    }

    /// Keeps a clause alive while its code runs, and returns where that starts.
    #[inline]
    pub(in crate::engine) fn pin(&mut self, clause: &Clause, in_library: bool) -> Option<Pc> {
        let code = compile::code(clause, in_library)?;
        if !in_library {
            self.dispatch
                .pinned
                .entry(clause.address())
                .or_insert_with(|| clause.clone());
        }
        if clause.has_counted_atoms() {
            self.heap.hold_atoms(clause.cells());
        }
        Some(code.start())
    }
}
