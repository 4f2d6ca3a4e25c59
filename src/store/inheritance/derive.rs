//! Deriving a unit's view of a predicate from its ancestors'.
//!
//! Most units say nothing about most predicates. A unit's *origin* is the nearest unit at or above
//! it that has the same view because all between add nothing: one that holds the predicate, or a
//! merge point whose parents have different origins. Only origins have views of their own in the
//! cache.

use hashbrown::HashMap;
use smallvec::SmallVec;
use triomphe::Arc;

use super::cache::{Cache, Stamps, ViewKey};
use crate::store::lattice::KnownPred;
use crate::store::{Clause, Key, Pred, Result, Store, Unit, UnitId, View};

/// On a path of units that add nothing, every this-many-th remembers where its clauses come from.
const SHORTCUT_EVERY: u32 = 8;

type Origins = SmallVec<[UnitId; 2]>;

/// A result, or the unit that must be worked out first. This keeps deep lattices off the Rust
/// stack.
pub(super) type OrNeeds<T> = std::result::Result<T, UnitId>;

/// The work of deriving one view.
pub(super) struct Derivation<'a> {
    pub store: &'a Store,
    pub pred: Pred,
    pub key: Option<&'a Key>,
    cache: &'a Cache,
    /// What this derivation has worked out itself, which another snapshot's thread cannot
    /// overwrite.
    origins: HashMap<UnitId, Option<UnitId>>,
    /// The view that it made last, which is the one that it needs next. Keeping it here ensures
    /// progress, whatever happens to the cache.
    latest: Option<(UnitId, Arc<View>)>,
}

impl Store {
    /// The clauses of `pred` that are visible in `unit`, or `None` if the predicate is known
    /// nowhere.
    pub fn view(&self, unit: UnitId, pred: Pred) -> Result<Option<Arc<View>>> {
        match self.plain_view(unit, pred)? {
            Some(plain) if self.has_slots(pred) => {
                self.with_slots_filled(unit, pred, plain).map(Some)
            }
            plain => Ok(plain),
        }
    }

    /// The view as it would be if each replacement were only an assertion.
    #[inline]
    pub(in crate::store) fn plain_view(
        &self,
        unit: UnitId,
        pred: Pred,
    ) -> Result<Option<Arc<View>>> {
        let unit = self.unit(unit)?;
        let Some(known) = self.preds.get(pred.number()) else {
            return Ok(None);
        };
        pred.mark_used();
        let Some(holding) = unit.holding(pred) else {
            return Ok(Some(
                self.inheritance(unit, pred, known)?.unwrap_or_default(),
            ));
        };
        // A leaf's view is not cached: it costs only a few handles, and an entry would keep the
        // unit's runs shared.
        if !unit.is_leaf()
            && let Some(view) = self.cached_view(unit, holding.stamp(), &known.cache)
        {
            return Ok(Some(view));
        }
        let inherited = self.inheritance(unit, pred, known)?;
        let key = known.key();
        Ok(Some(Arc::new(holding.overriding(inherited.as_ref(), key)?)))
    }

    /// What a unit inherits, or `None` if no ancestor mentions the predicate.
    #[inline]
    fn inheritance(&self, unit: &Unit, pred: Pred, known: &KnownPred) -> Result<Option<Arc<View>>> {
        match unit.parents[..] {
            [] => return Ok(None),
            [parent] => {
                let parent = self.unit(parent)?;
                if let Some(holding) = parent.holding(pred)
                    && let Some(view) = self.cached_view(parent, holding.stamp(), &known.cache)
                {
                    return Ok(Some(view));
                }
            }
            _ => {}
        }
        Derivation::new(self, pred, known).inherited(unit)
    }

    /// The view of an origin whose own clauses have this stamp, if it has been derived.
    #[inline]
    fn cached_view(&self, origin: &Unit, holding: u64, cache: &Cache) -> Option<Arc<View>> {
        let key = ViewKey::of(origin.id);
        let stamps = Stamps {
            epoch: self.units.epoch(),
            unit: origin.stamp(),
            holding,
        };
        let mut view = cache.view(key, stamps)?;
        if view.is_wasteful() {
            view = Arc::new(view.flatten().view());
            // The copy has the same clauses in the same order, so the same stamps hold for it.
            cache.set_view(key, stamps, view.clone());
        }
        Some(view)
    }

    /// Whether some parent's view holds the clause.
    pub(in crate::store) fn inherits(
        &self,
        unit: UnitId,
        pred: Pred,
        clause: &Clause,
    ) -> Result<bool> {
        let inherited = self.inherited_view(unit, pred)?;
        Ok(inherited.is_some_and(|view| view.contains(clause)))
    }

    /// The plain view that a unit would have without its own clauses, unless it inherits nothing.
    #[inline]
    pub(in crate::store) fn inherited_view(
        &self,
        unit: UnitId,
        pred: Pred,
    ) -> Result<Option<Arc<View>>> {
        let unit = self.unit(unit)?;
        match self.preds.get(pred.number()) {
            Some(known) => self.inheritance(unit, pred, known),
            None => Ok(None),
        }
    }
}

impl<'a> Derivation<'a> {
    fn new(store: &'a Store, pred: Pred, known: &'a KnownPred) -> Derivation<'a> {
        Derivation {
            store,
            pred,
            key: known.key(),
            cache: &known.cache,
            origins: HashMap::new(),
            latest: None,
        }
    }

    fn stamps(&self, unit: &Unit) -> Stamps {
        Stamps {
            epoch: self.store.units.epoch(),
            unit: unit.stamp(),
            holding: unit.holding(self.pred).map_or(0, |holding| holding.stamp()),
        }
    }

    /// The unit's origin, which is `None` when no ancestor mentions the predicate.
    fn known_origin(&self, id: UnitId) -> Result<OrNeeds<Option<UnitId>>> {
        let mut unit = self.store.unit(id)?;
        loop {
            match unit.parents[..] {
                _ if unit.holds(self.pred) => return Ok(Ok(Some(unit.id))),
                [] => return Ok(Ok(None)),
                [parent] if !unit.level.is_multiple_of(SHORTCUT_EVERY) => {
                    unit = self.store.unit(parent)?
                }
                _ => break,
            }
        }
        if let Some(&origin) = self.origins.get(&unit.id) {
            return Ok(Ok(origin));
        }
        let cached = self.cache.origin(unit.id, self.stamps(unit));
        Ok(cached.ok_or(unit.id))
    }

    /// The distinct origins of a unit's parents.
    pub(super) fn parent_origins(&mut self, unit: &Unit) -> Result<Origins> {
        let mut pending: SmallVec<[&Unit; 4]> = SmallVec::new();
        loop {
            let current = pending.last().copied().unwrap_or(unit);
            let waiting = pending.len();
            let mut origins = Origins::new();
            for &parent in &current.parents {
                match self.known_origin(parent)? {
                    Ok(Some(origin)) => origins.push(origin),
                    Ok(None) => {}
                    Err(needed) => pending.push(self.store.unit(needed)?),
                }
            }
            if pending.len() > waiting {
                continue;
            }
            if origins.len() > 1 {
                origins.sort_unstable();
                origins.dedup();
            }
            if pending.pop().is_none() {
                return Ok(origins);
            }
            // This unit adds nothing itself. If its parents all lead to one origin, every path
            // brings it that origin's view.
            debug_assert!(!current.holds(self.pred));
            let origin = if origins.len() > 1 {
                Some(current.id)
            } else {
                origins.pop()
            };
            self.origins.insert(current.id, origin);
            self.cache
                .set_origin(current.id, self.stamps(current), origin);
        }
    }

    /// The view of an origin, if it has been derived.
    pub(super) fn cached_view(&self, id: UnitId) -> Result<OrNeeds<Arc<View>>> {
        if let Some((latest, view)) = &self.latest
            && *latest == id
        {
            return Ok(Ok(view.clone()));
        }
        let origin = self.store.unit(id)?;
        let holding = self.stamps(origin).holding;
        Ok(self
            .store
            .cached_view(origin, holding, self.cache)
            .ok_or(id))
    }

    /// What a unit inherits, or `None` if no ancestor mentions the predicate.
    #[inline(never)]
    fn inherited(&mut self, unit: &Unit) -> Result<Option<Arc<View>>> {
        let mut pending: SmallVec<[&Unit; 4]> = SmallVec::new();
        loop {
            let current = pending.last().copied().unwrap_or(unit);
            let inherited = match self.known_inheritance(current)? {
                Ok(inherited) => inherited,
                Err(needed) => {
                    pending.push(self.store.unit(needed)?);
                    continue;
                }
            };
            if pending.pop().is_none() {
                return Ok(inherited);
            }
            let view = match current.holding(self.pred) {
                Some(holding) => Arc::new(
                    holding
                        .overriding(inherited.as_ref(), self.key)?
                        .compacted(),
                ),
                None => inherited.unwrap_or_default(),
            };
            self.cache
                .set_view(ViewKey::of(current.id), self.stamps(current), view.clone());
            self.latest = Some((current.id, view));
        }
    }

    /// What a unit inherits, if the view that this builds on has been derived.
    fn known_inheritance(&mut self, unit: &Unit) -> Result<OrNeeds<Option<Arc<View>>>> {
        let origins = self.parent_origins(unit)?;
        match origins[..] {
            [] => return Ok(Ok(None)),
            [origin] => return Ok(self.cached_view(origin)?.map(Some)),
            _ => {}
        }
        // What a merge point inherits does not depend on its own clauses, so it is cached under a
        // key of its own.
        let key = ViewKey::above(unit.id);
        let stamps = Stamps {
            epoch: self.store.units.epoch(),
            unit: unit.stamp(),
            holding: 0,
        };
        let view = match self.cache.view(key, stamps) {
            Some(view) if view.is_wasteful() => Arc::new(view.flatten().view()),
            Some(view) => return Ok(Ok(Some(view))),
            None => match self.merge(unit, &origins)? {
                Ok(view) => Arc::new(view),
                Err(needed) => return Ok(Err(needed)),
            },
        };
        self.cache.set_view(key, stamps, view.clone());
        Ok(Ok(Some(view)))
    }
}
