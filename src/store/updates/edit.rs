//! The one way in which a unit's holding changes, with the upkeep that every change needs.

use triomphe::Arc;

use super::journal::Change;
use crate::store::containers::owned;
use crate::store::lattice::{Holding, KnownPred};
use crate::store::{Clause, End, Pred, Result, Sign, Store, StoreError, UnitId, stamp};

/// Up to this many units get new stamps, where that spares a large cache.
const FEW_DESCENDANTS: usize = 16;

impl Store {
    /// Runs an edit on a unit's holding. `edit` reports each entry that comes or goes to the log.
    #[inline]
    pub(super) fn edit<T>(
        &mut self,
        id: UnitId,
        pred: Pred,
        edit: impl FnOnce(&mut Holding, &mut EditLog) -> Result<T>,
    ) -> Result<T> {
        pred.mark_used();
        let unit = self.unit(id)?;
        let is_new = !unit.holds(pred);
        let birth = unit.birth;
        let is_transient = unit.scope.is_some();

        // The holding's stamp outdates the unit's own cached view. That is enough if there are no
        // descendants, or if they all get new stamps too.
        let stamps_suffice = unit.is_leaf() || self.restamp_few_descendants(id, pred)?;
        let known = self
            .preds
            .get_or_insert_with(pred.number(), || KnownPred::new(pred, true));
        if stamps_suffice {
            known.cache.outdate_unit(id);
        } else if is_new {
            known.cache.outdate_all();
        } else {
            known.cache.outdate_views();
        }
        if is_transient && is_new {
            known.add_transient_holder();
        }
        if !is_transient && known.make_lasting() {
            self.note_pred(pred);
        }

        let mut log = EditLog {
            changes: Vec::new(),
            is_journaled: self.journal.is_some() && !is_transient,
            has_changed: false,
        };
        let holdings = self.unit_mut(id)?.holdings_mut();
        if is_new {
            holdings.insert(pred, Arc::new(Holding::new(None)));
        }
        let Some(holding) = holdings.get_mut(pred).map(owned) else {
            return Err(StoreError::Dropped);
        };
        // The upkeep below is due even if the edit fails half way.
        let result = edit(holding, &mut log);

        if holding.is_empty() {
            holdings.remove(pred);
            // The unit may have been its descendants' origin.
            if let Some(known) = self.preds.get_mut(pred.number())
                && !stamps_suffice
            {
                known.cache.outdate_all();
            }
            self.release(id, pred, is_transient);
        }
        if log.has_changed && !is_transient {
            self.version = stamp::next();
        }
        if log.is_journaled {
            self.note_entries(birth, pred, log.changes);
        }
        result
    }

    #[inline(never)]
    fn note_entries(&mut self, birth: u64, pred: Pred, changes: Vec<Change>) {
        for change in changes {
            self.note_entry(birth, pred, change);
        }
    }

    /// Spares a large cache when an update is near the bottom of the lattice, by outdating only the
    /// entries below it. Says whether it did.
    fn restamp_few_descendants(&mut self, id: UnitId, pred: Pred) -> Result<bool> {
        let cache_size = self
            .preds
            .get(pred.number())
            .map_or(0, |known| known.cache.len());
        if cache_size < 4 * FEW_DESCENDANTS {
            return Ok(false);
        }
        // A unit with more children than are taken here overfills the list, so a list that ends up
        // short enough has every descendant.
        let mut found = vec![id];
        let mut done = 0;
        while done < found.len() && found.len() <= FEW_DESCENDANTS {
            found.extend(self.unit(found[done])?.children().take(FEW_DESCENDANTS));
            done += 1;
        }
        if found.len() > FEW_DESCENDANTS {
            return Ok(false);
        }
        for unit in found {
            self.unit_mut(unit)?.restamp();
        }
        Ok(true)
    }
}

/// The entries that one edit has added and removed.
pub(super) struct EditLog {
    /// Filled only if they go to a journal.
    changes: Vec<Change>,
    is_journaled: bool,
    has_changed: bool,
}

impl EditLog {
    #[inline]
    pub fn note(&mut self, sign: Sign, clause: &Clause, is_present: bool) {
        self.has_changed = true;
        if self.is_journaled {
            self.changes.push(Change {
                sign,
                clause: clause.clone(),
                is_present,
            });
        }
    }

    /// Removes an assertion or a retraction, and says whether it was there.
    #[inline(always)]
    pub fn remove(&mut self, holding: &mut Holding, sign: Sign, clause: &Clause) -> Result<bool> {
        if holding.sets()?[sign as usize].is_empty() {
            return Ok(false);
        }
        let Some(removed) = holding.remove(sign, clause)? else {
            return Ok(false);
        };
        self.note(sign, &removed, false);
        Ok(true)
    }

    /// Gives the clause a sign that it does not have yet, or none. Before a retraction, the caller
    /// must have removed any assertion.
    #[inline(always)]
    pub fn set(
        &mut self,
        holding: &mut Holding,
        sign: Option<Sign>,
        clause: Clause,
        end: End,
    ) -> Result<()> {
        if sign != Some(Sign::Retracted) {
            self.remove(holding, Sign::Retracted, &clause)?;
        }
        let Some(sign) = sign else {
            self.remove(holding, Sign::Asserted, &clause)?;
            return Ok(());
        };
        self.note(sign, &clause, true);
        holding.insert(sign, clause, end)
    }
}
