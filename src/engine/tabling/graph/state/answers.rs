//! The rows of each node: listing them, finding one by its values, and adding one.
//!
//! A node's rows form a chain. Those of a node with several are also in an index.

use super::nodes::INDEXED_ROWS;
use super::rows::UNCHAINED;
use super::{Graph, Keeps, NONE, NodeId, RowId, Value, hash_tuple};

impl Graph {
    #[inline(always)]
    pub fn values(&self, row: RowId) -> &[Value] {
        let width = self.nodes[self.rows.all[row].node].width;
        self.rows.values(row, width.into())
    }

    #[inline(always)]
    pub fn first_live_row(&self, node: NodeId) -> RowId {
        self.rows.live_from(self.nodes[node].first_row)
    }

    pub fn live_rows(&self, node: NodeId) -> impl Iterator<Item = RowId> {
        let existing = |row: RowId| (row != NONE).then_some(row);
        let first = existing(self.first_live_row(node));
        std::iter::successors(first, move |&row| existing(self.rows.live_after(row)))
    }

    /// The live rows of a node, except those that the same node has at the same place in `other`.
    pub fn unshared_rows(&self, node: NodeId, other: &Graph) -> Vec<RowId> {
        let has = |graph: &Graph, row: RowId| {
            row < graph.rows.all.len()
                && graph.rows.all[row].node == node
                && graph.rows.all[row].is_live()
        };
        let is_shared = |row: RowId| {
            has(other, row) && (self.pool).is_same(self.values(row), &other.pool, other.values(row))
        };
        let mut rows = self.rows.all.unshared(&other.rows.all);
        rows.retain(|&row| has(self, row) && !is_shared(row));
        rows
    }

    /// Starts fetching what [`Graph::intern_hashed_row`] will need.
    #[inline(always)]
    pub fn prefetch_row(&self, hash: u64) {
        self.row_index.prefetch(hash);
    }

    /// The node's row with these values, live or not.
    pub fn find_row(&self, node: NodeId, tuple: &[Value]) -> Option<RowId> {
        let is_wanted = |row: RowId| self.rows.is(row, node, tuple);
        if self.nodes[node].few_rows >= INDEXED_ROWS {
            return self.row_index.find(hash_tuple(node, tuple), is_wanted);
        }
        let mut row = self.nodes[node].first_row;
        while row != NONE && !is_wanted(row) {
            row = self.rows.all[row].next;
        }
        (row != NONE).then_some(row)
    }

    /// The node's row with these values, which is made if need be.
    #[inline(always)]
    pub fn intern_row(&mut self, node: NodeId, tuple: &[Value]) -> RowId {
        if self.nodes[node].few_rows < INDEXED_ROWS {
            return self.intern_among_few(node, tuple);
        }
        self.intern_hashed_row(node, tuple, hash_tuple(node, tuple))
    }

    /// Like [`Graph::intern_row`], given the hash of the node and the values.
    #[inline(always)]
    pub fn intern_hashed_row(&mut self, node: NodeId, tuple: &[Value], hash: u64) -> RowId {
        if self.nodes[node].few_rows < INDEXED_ROWS {
            return self.intern_among_few(node, tuple);
        }
        for row in self.row_index.search(hash) {
            if self.rows.is(row, node, tuple) {
                return row;
            }
        }
        self.make_room_for_rows(1);
        let row = self.add_row(node, tuple);
        self.row_index.insert(hash, row);
        row
    }

    fn intern_among_few(&mut self, node: NodeId, tuple: &[Value]) -> RowId {
        let mut row = self.nodes[node].first_row;
        while row != NONE {
            if self.rows.is(row, node, tuple) {
                return row;
            }
            row = self.rows.all[row].next;
        }
        let new = self.add_row(node, tuple);
        if self.nodes[node].few_rows + 1 == INDEXED_ROWS {
            self.index_rows(node);
        }
        self.nodes[node].few_rows += 1;
        new
    }

    #[inline(never)]
    fn index_rows(&mut self, node: NodeId) {
        self.make_room_for_rows(INDEXED_ROWS.into());
        let mut row = self.nodes[node].first_row;
        while row != NONE {
            self.row_index
                .insert(hash_tuple(node, self.values(row)), row);
            row = self.rows.all[row].next;
        }
    }

    #[inline(always)]
    fn make_room_for_rows(&mut self, more: u32) {
        if !self.row_index.has_room(more, self.rows.all.len()) {
            self.rebuild_row_index();
        }
    }

    /// Leaves the index room for the numbers of new rows, or each fork would have to make it.
    pub fn leave_room_for_rows(&mut self) {
        let rows = self.rows.all.len();
        if !self.row_index.is_empty() && !self.row_index.has_room(0, rows.saturating_add(rows / 2))
        {
            self.rebuild_row_index();
        }
    }

    #[cold]
    fn rebuild_row_index(&mut self) {
        self.row_index.rebuild(self.rows.all.len(), |row| {
            let node = self.rows.all[row].node;
            let own = &self.nodes[node];
            (own.few_rows == INDEXED_ROWS)
                .then(|| hash_tuple(node, self.rows.values(row, own.width.into())))
        });
    }

    #[inline(always)]
    fn add_row(&mut self, node: NodeId, tuple: &[Value]) -> RowId {
        let row = self.rows.push(node, tuple);
        let owner = &mut self.nodes[node];
        let function = owner.function;
        owner.has_open_rows |= !tuple.iter().all(|value| value.is_ground());
        self.chain(node, row);
        if let Keeps::Best(best) = self.functions[function].keeps {
            let group = self.group_of(row, best);
            self.groups.add_member(group, row);
        }
        row
    }

    #[inline(always)]
    fn chain(&mut self, node: NodeId, row: RowId) {
        let owner = &mut self.nodes[node];
        match std::mem::replace(&mut owner.last_row, row) {
            NONE => owner.first_row = row,
            last => self.rows.all[last].next = row,
        }
    }

    /// Must follow when a row has become live.
    #[inline(always)]
    pub fn note_announced(&mut self, row: RowId) {
        if self.rows.all[row].next == UNCHAINED {
            self.rows.all[row].next = NONE;
            self.chain(self.rows.all[row].node, row);
        }
    }

    /// Must follow when a row has ceased to be live. A total leaves a dead row behind at each update,
    /// so once those outnumber the live ones they are taken out of the chain.
    pub fn note_withdrawn(&mut self, node: NodeId) {
        let own = &mut self.nodes[node];
        own.withdrawals = own.withdrawals.saturating_add(1);
        let is_due = u32::from(own.withdrawals) > own.live_rows + 8 || own.withdrawals == u16::MAX;
        if !is_due || own.few_rows < INDEXED_ROWS {
            return;
        }
        own.withdrawals = 0;
        let mut row = own.first_row;
        let mut last_live = NONE;
        while row != NONE {
            let next = self.rows.all[row].next;
            if self.rows.all[row].is_live() {
                last_live = row;
            } else {
                self.rows.all[row].next = UNCHAINED;
                match last_live {
                    NONE => self.nodes[node].first_row = next,
                    _ => self.rows.all[last_live].next = next,
                }
            }
            row = next;
        }
        self.nodes[node].last_row = last_live;
    }
}
