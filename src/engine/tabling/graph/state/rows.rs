//! The answers of all nodes, with the counts that say whether each still holds.

use super::paged::{Paged, Size};
use super::tuples::{LongTuples, Packed};
use super::values::Value;
use super::{NONE, NodeId};

pub type RowId = u32;

/// Marks a row that is not live, and that only the index can find.
pub const UNCHAINED: RowId = NONE - 1;

/// A tuple of one node. It is never removed, but counts as an answer only while it is *live*.
#[derive(Clone)]
pub struct Row {
    pub node: NodeId,
    values: Packed,
    /// The node's next row, or [`UNCHAINED`].
    pub next: RowId,
    /// How many derivations it has from live rows, or `u16::MAX` if it has at least so many.
    pub support: u16,
    /// How many of those use only rows of lower rank. A cycle cannot keep this above zero. The
    /// count stops at `u16::MAX`, and too low a count only has the row derived again.
    pub founded: u16,
    /// When it last became live, or zero if it is not.
    pub rank: u32,
}

impl Row {
    #[inline(always)]
    pub fn is_live(&self) -> bool {
        self.rank != 0
    }
}

#[cold]
fn gain_excess(excess: &mut imbl::HashMap<RowId, u64>, row: RowId) {
    *excess.entry(row).or_insert(0) += 1;
}

/// Says whether there was any to lose.
#[cold]
fn lose_excess(excess: &mut imbl::HashMap<RowId, u64>, row: RowId) -> bool {
    let Some(count) = excess.get_mut(&row).filter(|count| **count > 0) else {
        return false;
    };
    *count -= 1;
    true
}

/// The rows without their index, which is enough to list them.
#[derive(Clone, Default)]
pub struct Rows {
    pub all: Paged<Row>,
    long_tuples: LongTuples,
    /// The rest of the support that does not fit in a row.
    excess_support: imbl::HashMap<RowId, u64>,
}

impl Rows {
    #[inline(always)]
    pub fn gain_support(&mut self, row: RowId) -> &mut Row {
        let own = &mut self.all[row];
        match own.support.checked_add(1) {
            Some(support) => own.support = support,
            None => gain_excess(&mut self.excess_support, row),
        }
        own
    }

    #[inline(always)]
    pub fn lose_support(&mut self, row: RowId) -> &mut Row {
        let own = &mut self.all[row];
        if own.support < u16::MAX || !lose_excess(&mut self.excess_support, row) {
            own.support -= 1;
        }
        own
    }

    pub fn size(&self) -> Size {
        self.all.size() + self.long_tuples.size()
    }

    #[inline(always)]
    pub fn values(&self, row: RowId, width: usize) -> &[Value] {
        self.values_of(&self.all[row], width)
    }

    #[inline(always)]
    pub fn values_of<'a>(&'a self, row: &'a Row, width: usize) -> &'a [Value] {
        self.long_tuples.unpack(&row.values, width)
    }

    #[inline(always)]
    pub fn is(&self, row: RowId, node: NodeId, tuple: &[Value]) -> bool {
        let own = &self.all[row];
        own.node == node && self.long_tuples.is(&own.values, tuple)
    }

    /// Adds a row that has no derivation yet.
    #[inline(always)]
    pub fn push(&mut self, node: NodeId, tuple: &[Value]) -> RowId {
        let values = self.long_tuples.pack(tuple);
        self.all.push(Row {
            node,
            values,
            next: NONE,
            support: 0,
            founded: 0,
            rank: 0,
        })
    }

    /// The first live row of a node's chain, from this one on, or [`NONE`].
    #[inline(always)]
    pub fn live_from(&self, mut row: RowId) -> RowId {
        while row != NONE && !self.all[row].is_live() {
            row = self.all[row].next;
        }
        row
    }

    #[inline(always)]
    pub fn live_after(&self, row: RowId) -> RowId {
        self.live_from(self.all[row].next)
    }
}
