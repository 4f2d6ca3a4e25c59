//! Asserting clauses, and changing the place or the source of an assertion.

use super::copies::{copies_in, free_copy};
use crate::store::clauses::Identity;
use crate::store::{Clause, End, Pred, Result, Sign, Source, Store, Text, UnitId};

impl Store {
    /// An assertion number that sorts after all earlier ones, or before them all.
    pub(super) fn next_number(&mut self, end: End) -> i64 {
        let number = self.assertions;
        self.assertions += 1;
        match end {
            End::Back => number,
            End::Front => -number,
        }
    }

    /// The number of the assertion that was just made at this end.
    pub fn latest_number(&self, end: End) -> i64 {
        match end {
            End::Back => self.assertions - 1,
            End::Front => 1 - self.assertions,
        }
    }

    /// The clause with this assertion number, if the unit sees it.
    pub fn numbered(&self, unit: UnitId, pred: Pred, number: i64) -> Result<Option<Clause>> {
        let own_in = |unit| -> Result<Option<Clause>> {
            let own = self.own(unit, pred, Sign::Asserted)?;
            Ok(own.and_then(|own| own.find_number(number)).cloned())
        };
        if let Some(own) = own_in(unit)? {
            return Ok(Some(own));
        }
        let view = self.view(unit, pred)?.unwrap_or_default();
        for ancestor in self.order(unit)? {
            if let Some(clause) = own_in(ancestor)? {
                return Ok(copies_in(&view, &clause).find(|seen| seen.number() == number));
            }
        }
        Ok(None)
    }

    /// Asserts a clause as `assertz/1` and `asserta/1` do: if the unit already has the text, this
    /// is another copy. A predicate that was unknown becomes dynamic.
    pub fn assert(&mut self, unit: UnitId, pred: Pred, text: Text<'_>, end: End) -> Result<()> {
        self.update_slice(unit, pred, text.cells, |store| {
            if store.has_overrides(pred) && store.make_way(unit, pred, text)? {
                // A keyed fact has no copies, so this one takes over from an equal one too.
                store.restore(unit, pred, &Clause::new(text, 0, 0))?;
            }
            store.assert_plainly(unit, pred, text, end)
        })
    }

    /// Removes what a unit says against a clause that it is about to assert, through the clause's
    /// key or slot. Says whether it is a keyed fact.
    #[cold]
    fn make_way(&mut self, unit: UnitId, pred: Pred, text: Text<'_>) -> Result<bool> {
        let clause = Clause::new(text, 0, 0);
        // A replacement outlasts loading again the file whose clause it replaces.
        if text.owner().is_none() {
            self.clear_slot(unit, pred, &clause)?;
        }
        self.clear_key(unit, pred, &clause)
    }

    /// Like [`Store::assert`], without regard to keys and slots.
    #[inline(always)]
    pub(in crate::store) fn assert_plainly(
        &mut self,
        unit: UnitId,
        pred: Pred,
        text: Text<'_>,
        end: End,
    ) -> Result<()> {
        let number = self.next_number(end);
        self.edit(unit, pred, |holding, log| {
            let [asserted, _] = holding.sets()?;
            let first = Identity::of(text.cells);
            let identity = first.with_copy(free_copy(asserted, first));
            let clause = Clause::with_identity(text, number, identity);
            log.set(holding, Some(Sign::Asserted), clause, end)
        })
    }

    /// The paper's `add`: asserts the given copy of a clause unless the unit already does, and
    /// lifts its retraction. If no file owns `text`, none can take the clause back after this,
    /// whichever it came from.
    pub fn add(&mut self, unit: UnitId, pred: Pred, text: Text<'_>, copy: u32) -> Result<()> {
        self.update_slice(unit, pred, text.cells, |store| {
            let is_keyed = store.has_overrides(pred) && store.make_way(unit, pred, text)?;
            store.add_plainly(unit, pred, text, if is_keyed { 0 } else { copy })
        })
    }

    /// Like [`Store::add`], without regard to keys and slots.
    #[inline(always)]
    pub(in crate::store) fn add_plainly(
        &mut self,
        unit: UnitId,
        pred: Pred,
        text: Text<'_>,
        copy: u32,
    ) -> Result<()> {
        let identity = Identity::of(text.cells).with_copy(copy);
        let own = self.own(unit, pred, Sign::Asserted)?;
        let Some(old) = own.and_then(|own| own.find(identity)).cloned() else {
            let number = self.next_number(End::Back);
            let clause = Clause::with_identity(text, number, identity);
            return self.edit(unit, pred, |holding, log| {
                log.set(holding, Some(Sign::Asserted), clause, End::Back)
            });
        };
        if old.owner().is_some() && text.owner().is_none() {
            let detached = Clause::with_identity(old.text().detached(), old.number(), identity);
            self.swap(unit, pred, &old, detached)?;
        }
        Ok(())
    }

    /// Puts an assertion of the same text and number in the place of one of the unit's.
    pub(super) fn swap(
        &mut self,
        unit: UnitId,
        pred: Pred,
        old: &Clause,
        new: Clause,
    ) -> Result<()> {
        debug_assert_eq!(old.number(), new.number());
        self.edit(unit, pred, |holding, log| {
            log.note(Sign::Asserted, old, false);
            log.note(Sign::Asserted, &new, true);
            holding.set_mut(Sign::Asserted)?.replace(old, new);
            Ok(())
        })
    }

    /// Gives one of the unit's assertions or retractions another source. Its place stays.
    pub fn refile(
        &mut self,
        unit: UnitId,
        pred: Pred,
        sign: Sign,
        old: &Clause,
        source: Source,
    ) -> Result<()> {
        let text = Text {
            source: Some(source),
            ..old.text()
        };
        let new = Clause::new(text, old.number(), old.copy());
        if sign == Sign::Asserted {
            return self.swap(unit, pred, old, new);
        }
        self.restore(unit, pred, old)?;
        self.block(unit, pred, &new)
    }

    /// Moves one of the unit's assertions before or after the others.
    pub fn move_to(
        &mut self,
        unit: UnitId,
        pred: Pred,
        text: Text<'_>,
        copy: u32,
        end: End,
    ) -> Result<()> {
        let clause = Clause::new(text, self.next_number(end), copy);
        self.edit(unit, pred, |holding, log| {
            log.remove(holding, Sign::Asserted, &clause)?;
            log.set(holding, Some(Sign::Asserted), clause, end)
        })
    }
}
