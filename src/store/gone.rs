//! The clauses that have been removed from a run while it was shared.

use imbl::OrdSet;
use imbl::ordset::DiffItem;
use triomphe::Arc;

use super::index::Position;
use super::run::Run;

#[derive(Clone, Default)]
struct Removals {
    positions: OrdSet<Position>,
    /// Every clause before this position is gone, so a queue need not skip them again.
    start: Position,
}

/// One word, since most layers have none.
#[derive(Clone, Default)]
pub(super) struct Gone(Option<Arc<Removals>>);

impl Gone {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.0.as_ref().map_or(0, |removals| removals.positions.len())
    }

    #[inline(always)]
    pub fn contains(&self, position: Position) -> bool {
        self.0.as_ref().is_some_and(|removals| removals.positions.contains(&position))
    }

    /// Where a scan of the run starts.
    #[inline(always)]
    pub fn start(&self, run: &Run) -> Position {
        self.0.as_ref().map_or(0, |removals| removals.start).max(run.first())
    }

    pub fn insert(&mut self, position: Position, run: &Run) {
        let mut rest = self.start(run)..run.end();
        let Removals { positions, start } = Arc::make_mut(self.0.get_or_insert_default());
        positions.insert(position);
        *start = rest.find(|&at| run.get(at).is_some() && !positions.contains(&at)).unwrap_or(0);
    }

    pub fn positions(&self) -> OrdSet<Position> {
        self.0.as_ref().map(|removals| removals.positions.clone()).unwrap_or_default()
    }

    /// Whether the two are copies of one another. Equal sets need not be.
    pub fn is_same(&self, other: &Gone) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }

    /// The positions that are in just one of the two.
    pub fn difference(&self, other: &Gone) -> Vec<Position> {
        let (own, theirs) = (self.positions(), other.positions());
        own.diff(&theirs).map(|(DiffItem::Add(at) | DiffItem::Remove(at))| *at).collect()
    }
}
