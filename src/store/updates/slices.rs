//! Looking up and updating a large stored predicate without reading all of it.
//!
//! Whether a clause is visible depends only on the assertions and retractions of that clause, or
//! of its key. All those have the same first argument, provided that the key includes it. So for
//! one first argument, each holding can give way to its slice, and the usual code gives the usual
//! result.

use triomphe::Arc;

use crate::store::lattice::{Holding, Slice};
use crate::store::{Pred, Result, Store, UnitId, View};
use crate::term::{Cell, Cells};

/// A first argument with more subterms than this is not looked up by itself.
const LARGEST_ARGUMENT: usize = 256;

/// A holding that has given way to a slice.
struct Narrowed {
    unit: UnitId,
    whole: Arc<Holding>,
    slice: Slice,
    /// That of the holding in its place, before any update.
    stamp: u64,
}

/// The first argument, if it is ground and small.
fn first_argument(cells: &[Cell], args: &[Cell]) -> Option<Cell> {
    let first = cells.resolve(*args.first()?);
    let mut pending = vec![first];
    for _ in 0..LARGEST_ARGUMENT {
        let Some(term) = pending.pop().map(|term| cells.resolve(term)) else {
            return Some(first);
        };
        if term.is_var() {
            return None;
        }
        pending.extend(cells.args(term).iter().take(LARGEST_ARGUMENT));
    }
    None
}

impl Store {
    fn sliceable(&self, unit: UnitId, pred: Pred) -> Option<&Arc<Holding>> {
        let holding = self.unit(unit).ok()?.holding(pred)?;
        holding.stored()?.allowance().map(|_| holding)
    }

    /// A quick test that is true whenever some unit's holding can be read in slices.
    #[inline(always)]
    fn may_have_slices(&self, pred: Pred) -> bool {
        self.preds.get(pred.number()).is_some_and(|known| {
            !known.large_holders.is_empty() && self.is_any_sliceable(&known.large_holders, pred)
        })
    }

    #[inline(never)]
    fn is_any_sliceable(&self, units: &[UnitId], pred: Pred) -> bool {
        (units.iter()).any(|&unit| self.sliceable(unit, pred).is_some())
    }

    /// The unit and those of its ancestors whose holdings can be read in slices.
    fn sliceable_units(&self, unit: UnitId, pred: Pred) -> Result<Vec<UnitId>> {
        // A replacement may have another first argument than the clause whose place it takes.
        if self.has_slots(pred) || self.key(pred).is_some_and(|key| !key.has_first_argument()) {
            return Ok(Vec::new());
        }
        let mut units = self.order(unit)?;
        units.retain(|&unit| self.sliceable(unit, pred).is_some());
        Ok(units)
    }

    /// Whether [`Store::sliced_view`] may spare reading some of what the unit sees.
    #[inline]
    pub fn has_slices(&self, unit: UnitId, pred: Pred) -> Result<bool> {
        Ok(self.may_have_slices(pred) && !self.sliceable_units(unit, pred)?.is_empty())
    }

    fn read_slices(
        &self,
        unit: UnitId,
        pred: Pred,
        cells: &[Cell],
        args: &[Cell],
    ) -> Result<Vec<Narrowed>> {
        let mut slices = Vec::new();
        let Some(first) = first_argument(cells, args) else {
            return Ok(slices);
        };
        for unit in self.sliceable_units(unit, pred)? {
            if let Some(whole) = self.sliceable(unit, pred)
                && let Some(stored) = whole.stored()
                && let Some(slice) = stored.slice(cells, first)?
            {
                slices.push(Narrowed {
                    unit,
                    whole: whole.clone(),
                    slice,
                    stamp: 0,
                });
            }
        }
        Ok(slices)
    }

    fn narrow(&mut self, pred: Pred, slices: &mut [Narrowed]) -> Result<()> {
        for narrowed in slices {
            let holding = Holding::of(narrowed.slice.lists.clone());
            narrowed.stamp = holding.stamp();
            self.put_holding(narrowed.unit, pred, Some(Arc::new(holding)))?;
        }
        Ok(())
    }

    /// Puts the whole holdings back, with the updates that their slices have had.
    fn widen(&mut self, pred: Pred, slices: Vec<Narrowed>) -> Result<()> {
        for narrowed in slices {
            let now = self.unit(narrowed.unit)?.holding(pred);
            let is_updated = now.is_none_or(|now| now.stamp() != narrowed.stamp);
            let holding = match narrowed.whole.stored() {
                Some(stored) if is_updated => {
                    let sets = now.and_then(|now| now.loaded()).cloned();
                    let amended = stored.amended(narrowed.slice, &sets.unwrap_or_default());
                    Arc::new(Holding::new(Some(amended)))
                }
                _ => narrowed.whole,
            };
            self.put_holding(narrowed.unit, pred, Some(holding))?;
        }
        Ok(())
    }

    /// A copy of the store that is right for the clauses that may match `args`, which are terms
    /// in `cells`. It is `None` if that would spare no reading.
    pub(in crate::store) fn narrowed(
        &self,
        unit: UnitId,
        pred: Pred,
        cells: &[Cell],
        args: &[Cell],
    ) -> Result<Option<Store>> {
        if !self.may_have_slices(pred) {
            return Ok(None);
        }
        let mut slices = self.read_slices(unit, pred, cells, args)?;
        if slices.is_empty() {
            return Ok(None);
        }
        let mut store = self.clone();
        store.narrow(pred, &mut slices)?;
        Ok(Some(store))
    }

    /// A view that is right for the clauses that may match `args`, if that spares some reading.
    #[inline(always)]
    pub fn sliced_view(
        &self,
        unit: UnitId,
        pred: Pred,
        cells: &[Cell],
        args: &[Cell],
    ) -> Result<Option<Arc<View>>> {
        if !self.may_have_slices(pred) {
            return Ok(None);
        }
        match self.narrowed(unit, pred, cells, args)? {
            Some(store) => store.view(unit, pred),
            None => Ok(None),
        }
    }

    /// Runs an update that concerns only clauses with the first argument of the one in `cells`.
    #[inline(always)]
    pub(in crate::store) fn update_slice<T>(
        &mut self,
        unit: UnitId,
        pred: Pred,
        cells: &[Cell],
        update: impl FnOnce(&mut Store) -> Result<T>,
    ) -> Result<T> {
        let mut slices = None;
        if self.may_have_slices(pred) {
            slices = Some(self.narrow_in_place(unit, pred, cells)?);
        }
        let outcome = update(self);
        if let Some(slices) = slices {
            self.widen(pred, slices)?;
        }
        outcome
    }

    #[cold]
    fn narrow_in_place(
        &mut self,
        unit: UnitId,
        pred: Pred,
        cells: &[Cell],
    ) -> Result<Vec<Narrowed>> {
        let mut slices = self.read_slices(unit, pred, cells, &cells[..pred.arity()])?;
        self.narrow(pred, &mut slices)?;
        Ok(slices)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::store::testing::{Disk, config, new_unit};
    use crate::store::{Clause, End, Key, Sign};

    const ROWS: i64 = 5000;

    fn row(first: i64, second: i64, number: i64) -> Clause {
        Clause::fact(&[Cell::small(first), Cell::small(second)], 2, number)
    }

    /// A diamond below a `main` whose rows are on disk.
    fn open(pred: Pred, is_keyed: bool) -> (Store, Vec<UnitId>, std::sync::Arc<Disk>) {
        let mut store = Store::default();
        store.set_counters((1, ROWS + 1));
        let key = is_keyed.then(|| Key::from_iter([true, false]));
        store.declare(pred, |declaration| declaration.key = key);
        let rows = (0..ROWS).map(|first| row(first, 0, first + 1)).collect();
        let disk = Disk::with([rows, Vec::new()]);
        let main = UnitId::main();
        store.attach(main, pred, Some(disk.clone())).unwrap();
        let left = new_unit(&mut store, 0, &[main]);
        let right = new_unit(&mut store, 1, &[main]);
        let bottom = new_unit(&mut store, 2, &[left, right]);
        (store, vec![main, left, right, bottom], disk)
    }

    fn lookup(store: &Store, unit: UnitId, pred: Pred, first: i64) -> Vec<Clause> {
        let cells = [Cell::small(first), Cell::var(1)];
        let sliced = store.sliced_view(unit, pred, &cells, &cells).unwrap();
        let view = sliced.unwrap_or_else(|| store.view(unit, pred).unwrap().unwrap());
        let found = view.iter().filter(|clause| clause.cells()[0] == cells[0]);
        found.cloned().collect()
    }

    fn apply(store: &mut Store, unit: UnitId, pred: Pred, kind: u8, fact: &Clause) {
        let first = fact.cells()[0].int();
        match kind {
            0 => store.assert(unit, pred, fact.text(), End::Back).unwrap(),
            1 => store.assert(unit, pred, fact.text(), End::Front).unwrap(),
            2 => store.add(unit, pred, fact.text(), 0).unwrap(),
            3 => store.block_text(unit, pred, fact.text(), 0).unwrap(),
            4 => store.restore(unit, pred, fact).unwrap(),
            _ => {
                if let Some(seen) = lookup(store, unit, pred, first).first() {
                    store.retract(unit, pred, seen, None).unwrap();
                }
            }
        }
    }

    /// A unit's assertions in order, and its retractions.
    fn own(store: &Store, unit: UnitId, pred: Pred) -> (Vec<Clause>, hashbrown::HashSet<Clause>) {
        let clauses = |sign| {
            let own = store.own(unit, pred, sign).unwrap();
            own.into_iter().flat_map(|own| own.iter()).cloned()
        };
        (
            clauses(Sign::Asserted).collect(),
            clauses(Sign::Retracted).collect(),
        )
    }

    #[test]
    fn slices_behave_as_a_holding_that_was_read_whole() {
        let steps = prop::collection::vec((0..4usize, 0..7u8, 0..3i64, 0..2i64), 0..12);
        proptest!(config(24), |(steps in steps, is_keyed: bool)| {
            let pred = Pred::named("sliced", 2);
            let (mut sliced, units, disk) = open(pred, is_keyed);
            let (mut whole, twins, _) = open(pred, is_keyed);
            whole.view(UnitId::main(), pred).unwrap();
            for (at, kind, first, second) in steps {
                apply(&mut sliced, units[at], pred, kind, &row(first, second, 0));
                apply(&mut whole, twins[at], pred, kind, &row(first, second, 0));
                for (&unit, &twin) in units.iter().zip(&twins) {
                    let expected = lookup(&whole, twin, pred, first);
                    assert!(lookup(&sliced, unit, pred, first) == expected);
                }
            }
            assert_eq!(disk.whole_reads(), 0);
            for (&unit, &twin) in units.iter().zip(&twins) {
                assert!(own(&sliced, unit, pred) == own(&whole, twin, pred));
            }
        });
    }

    #[test]
    fn many_lookups_end_in_one_reading_of_the_whole() {
        let pred = Pred::named("sliced", 2);
        let (store, units, disk) = open(pred, false);
        for first in 0..ROWS / 4 {
            assert_eq!(lookup(&store, units[3], pred, first).len(), 1);
        }
        assert_eq!(disk.whole_reads(), 1);
        assert!(!store.has_slices(units[3], pred).unwrap());
    }
}
