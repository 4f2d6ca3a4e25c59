//! The predicates that a store knows, and what is declared about them. Declarations hold in every
//! unit.

use std::sync::Arc;

use super::{Key, Pred, UnitId, by_name};
use crate::store::Store;
use crate::store::inheritance::Cache;
use crate::term::{Atom, Term};

/// How a tabled predicate keeps its answers.
#[derive(Clone, PartialEq, Debug)]
pub enum Tabling {
    /// Every answer, once.
    All,
    /// The best answers, by a head of modes such as `path(_, _, min)`.
    Moded(Term),
}

#[derive(Clone, Default, PartialEq, Debug)]
pub struct Declaration {
    pub dynamic: bool,
    pub discontiguous: bool,
    pub multifile: bool,
    pub tabling: Option<Tabling>,
    pub key: Option<Key>,
    /// The files that have given it clauses.
    pub files: Vec<Atom>,
}

/// A predicate that some unit defines or declares.
#[derive(Clone)]
pub struct KnownPred {
    pred: Pred,
    pub(super) declaration: Arc<Declaration>,
    /// False while only what-ifs know the predicate. It is forgotten with the last of them.
    lasting: bool,
    /// How many holdings of transient units, and how many loans, there are for the predicate.
    transient_holders: usize,
    pub cache: Cache,
    /// The units whose stored holdings were large enough to be read in slices. Some may have been
    /// read whole or dropped since.
    pub large_holders: Vec<UnitId>,
}

impl KnownPred {
    #[inline]
    pub fn key(&self) -> Option<&Key> {
        self.declaration.key.as_ref()
    }

    pub fn new(pred: Pred, dynamic: bool) -> KnownPred {
        let declaration = Declaration {
            dynamic,
            ..Declaration::default()
        };
        KnownPred {
            pred,
            declaration: Arc::new(declaration),
            lasting: false,
            transient_holders: 0,
            cache: Cache::default(),
            large_holders: Vec::new(),
        }
    }

    /// Keeps the predicate known until a matching [`Store::release`].
    #[inline]
    pub fn add_transient_holder(&mut self) {
        self.transient_holders += 1;
    }

    /// Keeps the predicate known when the what-ifs end. Says whether that is a change.
    #[inline]
    pub fn make_lasting(&mut self) -> bool {
        let was_lasting = self.lasting;
        self.lasting = true;
        !was_lasting
    }
}

impl Store {
    /// The declaration, or `None` for a predicate known nowhere.
    #[inline]
    pub fn declaration(&self, pred: Pred) -> Option<&Declaration> {
        self.preds
            .get(pred.number())
            .map(|known| &*known.declaration)
    }

    /// Makes the predicate known, and edits its declaration.
    pub fn declare(&mut self, pred: Pred, edit: impl FnOnce(&mut Declaration) + Clone) {
        let has_changed_loans = self.edit_loans(pred, edit.clone());
        let known = self
            .preds
            .get_or_insert_with(pred.number(), || KnownPred::new(pred, false));
        let mut declaration = Declaration::clone(&known.declaration);
        edit(&mut declaration);
        if !known.lasting || has_changed_loans || declaration != *known.declaration {
            known.declaration = Arc::new(declaration);
            known.lasting = true;
            self.note_pred(pred);
        }
    }

    /// Forgets a predicate of which no unit holds anything.
    pub fn undeclare(&mut self, pred: Pred) {
        let is_borrowed = self
            .preds
            .get(pred.number())
            .is_some_and(|known| known.transient_holders > 0);
        if is_borrowed || self.units().any(|unit| unit.holds(pred)) {
            return;
        }
        let forgotten = self.preds.slot(pred.number()).take();
        if forgotten.is_some() {
            self.note_pred(pred);
        }
    }

    /// Cleans up after a unit has stopped holding a predicate.
    pub(in crate::store) fn release(&mut self, unit: UnitId, pred: Pred, is_transient: bool) {
        let Some(known) = self.preds.get_mut(pred.number()) else {
            return;
        };
        known.cache.release(unit, is_transient);
        known.transient_holders -= usize::from(is_transient);
        if !known.lasting && known.transient_holders == 0 {
            *self.preds.slot(pred.number()) = None;
        }
    }

    /// Every known predicate, by name and arity, apart from those of notes.
    pub fn preds(&self) -> Vec<Pred> {
        by_name(self.preds.iter().map(|known| known.pred))
    }
}
