//! Relative retraction, which hides a clause in a unit and below it and never affects an ancestor.

use super::copies::copies_in;
use crate::store::{Clause, End, Layers, Pred, Result, Sign, Source, Store, Text, UnitId};

impl Store {
    /// Leaves a retraction of exactly this copy of a clause in the unit, in place of any assertion.
    /// That retracts its key or its slot too.
    pub fn block(&mut self, unit: UnitId, pred: Pred, clause: &Clause) -> Result<()> {
        self.update_slice(unit, pred, clause.cells(), |store| {
            if store.has_overrides(pred) {
                store.vacate(unit, pred, clause)?;
                store.clear_key(unit, pred, clause)?;
            }
            store.block_plainly(unit, pred, clause)
        })
    }

    /// Like [`Store::block`], without regard to keys and slots.
    #[inline(always)]
    pub(in crate::store) fn block_plainly(
        &mut self,
        unit: UnitId,
        pred: Pred,
        clause: &Clause,
    ) -> Result<()> {
        self.edit(unit, pred, |holding, log| {
            let [_, retracted] = holding.sets()?;
            if retracted.contains(clause) {
                return Ok(());
            }
            log.remove(holding, Sign::Asserted, clause)?;
            log.set(holding, Some(Sign::Retracted), clause.clone(), End::Back)
        })
    }

    /// Like [`Store::block`], for a clause that no unit need have asserted yet.
    pub fn block_text(
        &mut self,
        unit: UnitId,
        pred: Pred,
        text: Text<'_>,
        copy: u32,
    ) -> Result<()> {
        let clause = Clause::new(text, self.next_number(End::Back), copy);
        self.block(unit, pred, &clause)
    }

    /// Like [`Store::block`]. The retraction's source is where it was made, and not where the
    /// clause was written.
    fn block_from(
        &mut self,
        unit: UnitId,
        pred: Pred,
        clause: &Clause,
        source: Option<Source>,
    ) -> Result<()> {
        if clause.source() == source {
            return self.block(unit, pred, clause);
        }
        let text = Text {
            source,
            ..clause.text()
        };
        let retraction = Clause::new(text, clause.number(), clause.copy());
        self.block(unit, pred, &retraction)
    }

    /// Like [`Store::block`], but no file can take the retraction back.
    pub fn block_for_good(&mut self, unit: UnitId, pred: Pred, clause: &Clause) -> Result<()> {
        let old = self
            .own(unit, pred, Sign::Retracted)?
            .and_then(|own| own.same_as(clause));
        if old.is_some_and(|old| old.owner().is_some()) {
            self.restore(unit, pred, clause)?;
        }
        self.block_from(unit, pred, clause, None)
    }

    /// The paper's `rem`: blocks every visible copy of a clause. Says whether there was one.
    pub fn rem(
        &mut self,
        unit: UnitId,
        pred: Pred,
        clause: &Clause,
        source: Option<Source>,
    ) -> Result<bool> {
        let cells = clause.cells();
        let view = match self.sliced_view(unit, pred, cells, &cells[..pred.arity()])? {
            Some(view) => view,
            None => self.view(unit, pred)?.unwrap_or_default(),
        };
        let copies: Vec<Clause> = if view.may_have_copies() {
            copies_in(&view, clause).collect()
        } else {
            let only = view.find(clause.identity().with_copy(0));
            only.cloned().into_iter().collect()
        };
        // The view shares the unit's runs, and would keep them from being updated in place.
        drop(view);
        for copy in &copies {
            self.block_from(unit, pred, copy, source)?;
        }
        Ok(!copies.is_empty())
    }

    /// Retracts a clause as `retract/1` does: a retraction stays only if a parent's view holds the
    /// clause.
    pub fn retract(
        &mut self,
        unit: UnitId,
        pred: Pred,
        clause: &Clause,
        source: Option<Source>,
    ) -> Result<()> {
        self.update_slice(unit, pred, clause.cells(), |store| {
            store.retract_in_slice(unit, pred, clause, source)
        })
    }

    #[inline]
    fn retract_in_slice(
        &mut self,
        unit: UnitId,
        pred: Pred,
        clause: &Clause,
        source: Option<Source>,
    ) -> Result<()> {
        let renumbered = self.renumbered(unit, pred, clause)?;
        let clause = renumbered.as_ref().unwrap_or(clause);
        if self.inherits(unit, pred, clause)?
            || (self.has_overrides(pred) && self.needs_retraction(unit, pred, clause)?)
        {
            return self.block_from(unit, pred, clause, source);
        }
        let has_later_copy = self.edit(unit, pred, |holding, log| {
            if !log.remove(holding, Sign::Asserted, clause)? {
                return Ok(false);
            }
            let [asserted, _] = holding.sets()?;
            let next_copy = clause.identity().with_copy(clause.copy() + 1);
            Ok(asserted.find(next_copy).is_some())
        })?;
        if has_later_copy {
            self.close_gap(unit, pred, clause)?;
        }
        Ok(())
    }

    /// Forgets the unit's own assertion or retraction of this copy of a clause, so that it inherits
    /// again.
    pub fn restore(&mut self, unit: UnitId, pred: Pred, clause: &Clause) -> Result<()> {
        if self.has_slots(pred) {
            self.unlink_clause(unit, pred, clause)?;
        }
        self.update_slice(unit, pred, clause.cells(), |store| {
            store.edit(unit, pred, |holding, log| {
                log.set(holding, None, clause.clone(), End::Back)
            })
        })
    }

    /// Like [`Store::restore`], for every copy. Says whether the unit had any.
    pub fn restore_copies(&mut self, unit: UnitId, pred: Pred, clause: &Clause) -> Result<bool> {
        let mut copies = Vec::new();
        for sign in [Sign::Asserted, Sign::Retracted] {
            let own = self
                .own(unit, pred, sign)?
                .map(Layers::view)
                .unwrap_or_default();
            copies.extend(copies_in(&own, clause));
        }
        for copy in &copies {
            if self.has_overrides(pred) {
                self.forget_bases(unit, pred, copy)?;
            }
            self.restore(unit, pred, copy)?;
        }
        Ok(!copies.is_empty())
    }
}
