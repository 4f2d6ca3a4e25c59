//! Declaring a key, and keeping each unit to one statement about each key.

use super::Subject;
use crate::store::{Clause, Key, Pred, Result, Sign, Store, StoreError, Text, UnitId};

impl Store {
    #[inline]
    pub fn key(&self, pred: Pred) -> Option<&Key> {
        self.declaration(pred)?.key.as_ref()
    }

    /// Whether a key or a replacement may bear on the predicate in some unit.
    #[inline(always)]
    pub fn has_overrides(&self, pred: Pred) -> bool {
        self.key(pred).is_some() || self.has_slots(pred)
    }

    /// The key that a clause has, if it is a ground fact of a keyed predicate.
    pub(super) fn key_subject(&self, pred: Pred, clause: &Clause) -> Option<Subject> {
        let key = self.key(pred).filter(|_| clause.is_ground_fact())?;
        Some(Subject::Key(key.clone(), clause.clone()))
    }

    /// The unit's own fact with the key of this clause.
    pub fn rival(&self, unit: UnitId, pred: Pred, text: Text<'_>) -> Result<Option<Clause>> {
        let Some(key) = self.key(pred) else {
            return Ok(None);
        };
        let fact = Clause::new(text, 0, 0);
        let own = self.own(unit, pred, Sign::Asserted)?;
        Ok(own
            .filter(|_| fact.is_ground_fact())
            .and_then(|own| key.find_own(own, &fact)))
    }

    /// Refuses a fact if its file has already given the unit one with the same key.
    #[inline]
    pub fn check_key_in_file(&self, unit: UnitId, pred: Pred, text: Text<'_>) -> Result<()> {
        match self.rival(unit, pred, text)? {
            Some(first) if first.owner().is_some() && first.owner() == text.owner() => Err(
                StoreError::duplicate_key(pred, &first, &Clause::new(text, 0, 0)),
            ),
            _ => Ok(()),
        }
    }

    /// Gives a predicate a key, for good or until a what-if ends. It is an error if some unit has
    /// two facts with one key.
    pub fn declare_key(&mut self, pred: Pred, key: &Key, whatif: Option<UnitId>) -> Result<()> {
        if self.key(pred) == Some(key) {
            return Ok(());
        }
        let holders = self.units().filter(|unit| unit.holds(pred));
        let mut holders: Vec<_> = holders.map(|unit| (unit.rank(), unit.scope)).collect();
        if whatif.is_some() && holders.iter().any(|(_, scope)| scope.is_none()) {
            return Err(StoreError::KeyInWhatif(pred.indicator()));
        }
        // Ancestors go first, since a unit's bases build on theirs.
        holders.sort_by_key(|&(rank, _)| std::cmp::Reverse(rank));
        for (rank, _) in &holders {
            self.check_distinct(rank.id, pred, key)?;
        }
        let declared = Some(key.clone());
        match whatif {
            Some(whatif) => self.declare_within(whatif, pred, |own| own.key = declared)?,
            None => self.declare(pred, |own| own.key = declared),
        }
        if let Some(known) = self.preds.get_mut(pred.number()) {
            known.cache.outdate_all();
        }
        for (rank, _) in holders {
            self.adopt_key(rank.id, pred, key)?;
        }
        Ok(())
    }

    fn check_distinct(&self, unit: UnitId, pred: Pred, key: &Key) -> Result<()> {
        let Some(own) = self.own(unit, pred, Sign::Asserted)?.map(|own| own.view()) else {
            return Ok(());
        };
        for fact in own.iter().filter(|clause| clause.is_ground_fact()) {
            if let [first, second, ..] = &key.all_in(&own, fact)[..] {
                return Err(StoreError::duplicate_key(pred, first, second));
            }
        }
        Ok(())
    }

    /// Turns what a unit said before there was a key into one statement about each key. A fact that
    /// it retracted then is the best guess at the base.
    fn adopt_key(&mut self, unit: UnitId, pred: Pred, key: &Key) -> Result<()> {
        self.forget_key_bases(unit, pred)?;
        let Some(holding) = self.unit(unit)?.holding(pred) else {
            return Ok(());
        };
        let [asserted, retracted] = holding.sets()?.clone();
        for fact in retracted.iter().filter(|clause| clause.is_ground_fact()) {
            let subject = Subject::Key(key.clone(), fact.clone());
            self.note_base(unit, pred, &subject, Some(fact))?;
            let first = key.find_own(&retracted, fact);
            if key.find_own(&asserted, fact).is_some() || first.as_ref() != Some(fact) {
                self.restore(unit, pred, fact)?;
            }
        }
        for fact in asserted.iter().filter(|clause| clause.is_ground_fact()) {
            self.note_base(unit, pred, &Subject::Key(key.clone(), fact.clone()), None)?;
        }
        Ok(())
    }

    /// Makes way for a unit's assertion or retraction of a clause. If that is a keyed fact, whatever
    /// else the unit says of its key goes, and the result is true.
    pub(in crate::store) fn clear_key(
        &mut self,
        unit: UnitId,
        pred: Pred,
        clause: &Clause,
    ) -> Result<bool> {
        let Some(subject @ Subject::Key(key, _)) = &self.key_subject(pred, clause) else {
            return Ok(false);
        };
        self.note_base(unit, pred, subject, None)?;
        for sign in [Sign::Asserted, Sign::Retracted] {
            let own = self.own(unit, pred, sign)?;
            if let Some(old) = own.and_then(|own| key.find_own(own, clause))
                && old != *clause
            {
                self.restore(unit, pred, &old)?;
            }
        }
        Ok(true)
    }

    /// Whether `retract/1` must leave a retraction of a clause for the sake of its key or its slot.
    /// If not, the unit is about to say nothing of the key, and forgets its bases.
    pub(in crate::store) fn needs_retraction(
        &mut self,
        unit: UnitId,
        pred: Pred,
        clause: &Clause,
    ) -> Result<bool> {
        if self.slot_filled_by(unit, pred, clause)?.is_some() {
            return Ok(true);
        }
        let Some(subject) = self.key_subject(pred, clause) else {
            return Ok(false);
        };
        if self.inherited_value(unit, pred, &subject)?.is_some() {
            return Ok(true);
        }
        self.forget_bases(unit, pred, clause)?;
        Ok(false)
    }
}
