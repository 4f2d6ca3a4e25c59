//! What one unit itself asserts and retracts of one predicate.

use parking_lot::Mutex;
use triomphe::Arc;

use super::Key;
use super::shadow::Shadow;
use super::stored::{ClauseLists, Stored};
use crate::store::clauses::Stack;
use crate::store::{Clause, End, Layers, Result, Sign, View, note_growth, stamp};

/// A private copy of what is inherited and not retracted, made once skipping the rest has cost as
/// much.
#[derive(Clone)]
struct Flattened {
    /// The copy holds only while the unit inherits this very view.
    inherited: Arc<View>,
    kept: Layers,
}

pub struct Holding {
    /// By sign. No clause is in both.
    sets: [Layers; 2],
    /// Stands in for the sets until they are first changed.
    stored: Option<Arc<Stored>>,
    /// Changes whenever the sets may have.
    stamp: u64,
    /// The memory of the clauses in `sets`.
    bytes: usize,
    flattened: Mutex<Option<Box<Flattened>>>,
    /// Only a keyed predicate has one.
    shadow: Mutex<Option<Box<Shadow>>>,
}

impl Clone for Holding {
    fn clone(&self) -> Holding {
        Holding {
            sets: self.sets.clone(),
            stored: self.stored.clone(),
            stamp: self.stamp,
            bytes: self.bytes,
            flattened: Mutex::new(self.flattened.lock().clone()),
            shadow: Mutex::new(self.shadow.lock().clone()),
        }
    }
}

impl Holding {
    #[inline]
    pub fn new(stored: Option<Stored>) -> Holding {
        Holding {
            sets: Default::default(),
            stored: stored.map(Arc::new),
            stamp: stamp::next(),
            bytes: 0,
            flattened: Mutex::new(None),
            shadow: Mutex::new(None),
        }
    }

    pub fn of(lists: ClauseLists) -> Holding {
        Holding {
            bytes: lists.iter().flatten().map(Clause::footprint).sum(),
            sets: lists.map(Layers::from_iter),
            ..Holding::new(None)
        }
    }

    /// The clauses on disk, which may have been read, unless they have been changed in memory.
    #[inline]
    pub fn stored(&self) -> Option<&Stored> {
        self.stored.as_deref()
    }

    #[inline(always)]
    pub fn stamp(&self) -> u64 {
        self.stamp
    }

    /// The assertions and the retractions, which are read from disk if need be.
    #[inline(always)]
    pub fn sets(&self) -> Result<&[Layers; 2]> {
        self.stored
            .as_ref()
            .map_or(Ok(&self.sets), |stored| stored.sets())
    }

    /// The assertions and the retractions, unless they are still on disk.
    #[inline]
    pub fn loaded(&self) -> Option<&[Layers; 2]> {
        self.stored
            .as_ref()
            .map_or(Some(&self.sets), |stored| stored.loaded())
    }

    /// Roughly the memory that the clauses take. It is zero while they are still on disk.
    pub fn bytes(&self) -> usize {
        self.stored
            .as_ref()
            .map_or(self.bytes, |stored| stored.bytes())
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.loaded()
            .is_some_and(|[asserted, retracted]| asserted.is_empty() && retracted.is_empty())
    }

    #[inline(always)]
    pub fn set_mut(&mut self, sign: Sign) -> Result<&mut Layers> {
        if self.stored.is_some() {
            self.take_over_stored()?;
        }
        self.stamp = stamp::next();
        Ok(&mut self.sets[sign as usize])
    }

    #[cold]
    fn take_over_stored(&mut self) -> Result<()> {
        self.sets = self.sets()?.clone();
        self.bytes = self.bytes();
        self.stored = None;
        Ok(())
    }

    #[inline]
    pub fn insert(&mut self, sign: Sign, clause: Clause, end: End) -> Result<()> {
        // One more retraction only takes a clause out of the flattened copy, which stays valid.
        if sign == Sign::Retracted
            && let Some(flattened) = self.flattened.get_mut()
        {
            flattened.kept.remove(&clause);
        }
        self.set_mut(sign)?;
        self.unsettle(&clause);
        let bytes = clause.footprint();
        self.bytes += bytes;
        note_growth(bytes);
        let set = &mut self.sets[sign as usize];
        match sign {
            Sign::Asserted => set.insert(clause, end),
            // The waste that retractions cause decides when the view is flattened.
            Sign::Retracted => set.insert_keeping_waste(clause, end),
        }
        Ok(())
    }

    pub fn remove(&mut self, sign: Sign, clause: &Clause) -> Result<Option<Clause>> {
        let removed = self.set_mut(sign)?.remove(clause);
        self.unsettle(clause);
        self.bytes -= removed.as_ref().map_or(0, Clause::footprint);
        if removed.is_some() && sign == Sign::Retracted {
            // The copy lacks the clause that is inherited again, and cannot tell where it belongs.
            *self.flattened.get_mut() = None;
        }
        Ok(removed)
    }

    /// Notes that the unit may have begun or ceased to override an inherited fact.
    #[inline(always)]
    fn unsettle(&mut self, clause: &Clause) {
        if self.shadow.get_mut().is_some() {
            self.unsettle_shadow(clause);
        }
    }

    fn unsettle_shadow(&mut self, clause: &Clause) {
        let Some(shadow) = self.shadow.get_mut() else {
            return;
        };
        // Once more has changed than the unit holds, it is cheaper to start afresh.
        if clause.is_ground_fact()
            && shadow.unsettle(clause) > 64 + self.sets[0].len() + self.sets[1].len()
        {
            *self.shadow.get_mut() = None;
        }
    }

    /// Like [`Holding::over`], for a predicate that may have a key.
    #[inline]
    pub fn overriding(&self, inherited: Option<&Arc<View>>, key: Option<&Key>) -> Result<View> {
        let (Some(inherited), Some(key)) = (inherited, key) else {
            return self.over(inherited);
        };
        let own = self.sets()?;
        let mut shadow = self.shadow.lock();
        shadow.take_if(|shadow| !shadow.is_near(key, own, inherited));
        let remainder = shadow
            .get_or_insert_with(|| Box::new(Shadow::new(key, own, inherited)))
            .remainder(own, inherited);
        drop(shadow);
        self.over(Some(&remainder))
    }

    /// The unit's view, given what it inherits. It costs a few handles, however many clauses there
    /// are.
    pub fn over(&self, inherited: Option<&Arc<View>>) -> Result<View> {
        let [asserted, retracted] = self.sets()?;
        let Some(inherited) = inherited.filter(|view| !view.layers().is_empty()) else {
            return Ok(asserted.view());
        };
        let mut stack = Stack::new();
        asserted.stack_onto(&mut stack, Sign::Asserted);
        if retracted.is_empty() {
            return Ok(View::on(stack, inherited));
        }
        let mut flattened = self.flattened.lock();
        let is_current = flattened
            .as_ref()
            .is_some_and(|flattened| Arc::ptr_eq(&flattened.inherited, inherited));
        if !is_current {
            *flattened = None;
            retracted.stack_onto(&mut stack, Sign::Retracted);
            let view = View::on(stack, inherited);
            if retracted
                .as_slice()
                .iter()
                .any(|layer| layer.run().waste() > 0)
            {
                view.review_waste();
            }
            if !view.is_wasteful() {
                return Ok(view);
            }
            // The unit's assertions stay out of the copy, so that they can change without it.
            let below_assertions = &view.layers()[asserted.as_slice().len()..];
            let kept = View::new(below_assertions.iter().cloned().collect(), false).flatten();
            *flattened = Some(Box::new(Flattened {
                inherited: inherited.clone(),
                kept,
            }));
            stack = asserted.as_slice().iter().cloned().collect();
        }
        if let Some(flattened) = &*flattened {
            stack.extend(flattened.kept.as_slice().iter().cloned());
        }
        Ok(View::new(stack, asserted.is_empty()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::testing::{Disk, fact, ids};

    #[test]
    fn a_wasteful_view_is_flattened_until_a_retraction_is_lifted() {
        let inherited = Arc::new(Layers::from_iter((0..30).map(fact)).view());
        let mut holding = Holding::new(None);
        for id in 0..27 {
            holding
                .insert(Sign::Retracted, fact(id), End::Back)
                .unwrap();
        }
        let visible = |holding: &Holding| ids(holding.over(Some(&inherited)).unwrap().iter());
        for _ in 0..10 {
            assert_eq!(visible(&holding), [27, 28, 29]);
        }
        assert!(holding.flattened.lock().is_some());

        holding
            .insert(Sign::Retracted, fact(28), End::Back)
            .unwrap();
        holding.insert(Sign::Asserted, fact(29), End::Back).unwrap();
        assert_eq!(visible(&holding), [29, 27]);
        holding.remove(Sign::Retracted, &fact(3)).unwrap();
        assert_eq!(visible(&holding), [29, 3, 27]);
    }

    #[test]
    fn threads_that_need_stored_clauses_at_once_read_them_once() {
        let disk = Disk::with([vec![Clause::fact(&[], 0, 1)], Vec::new()]);
        let holding = Holding::new(Some(Stored::new(disk.clone(), None)));
        std::thread::scope(|scope| {
            for _ in 0..16 {
                scope.spawn(|| assert_eq!(holding.sets().unwrap()[0].len(), 1));
            }
        });
        assert_eq!(disk.whole_reads(), 1);
    }
}
