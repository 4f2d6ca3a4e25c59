//! Carrying rows through joins, as they appear and as they go.
//!
//! This is delete-and-rederive with counts. A row goes only when it has no derivation left from rows
//! of lower rank, which keeps most deletions local. If it still has some other derivation when all
//! deletions are done, it comes back with a new rank.

use super::levels::Edge;
use super::{Agenda, Outcome, Stop};
use crate::engine::tabling::graph::state::{
    Column, Graph, Join, JoinId, Keeps, Link, NONE, NodeId, Plan, RowId, Tuple, Value, hash_tuple,
};

/// How many derivations are looked up together.
const BATCH: usize = 64;

/// Derivations that have yet to be counted. Looking up their rows together lets the cache misses of
/// a large table overlap.
///
/// They are gains for the newest component, and may wait only while rows are linked and announced. A
/// row that is announced meanwhile ranks above their premises, so it finds them founded either way.
#[derive(Default)]
pub struct Batch {
    derivations: Vec<Derivation>,
    values: Vec<Value>,
}

struct Derivation {
    target: NodeId,
    premise: u32,
    /// Of the target and the values.
    hash: u64,
    /// Where its values end. They begin where those of the one before end.
    end: usize,
}

impl Batch {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.derivations.is_empty()
    }

    /// Adds derivations until it is full, and says whether none is left.
    #[inline(always)]
    fn fill(&mut self, graph: &Graph, join: JoinId, row: RowId, rests: &mut Rests) -> bool {
        let Join {
            target, ref plan, ..
        } = graph.joins[join];
        let rows = &graph.rows;
        let source = &rows.all[row];
        let inputs = rows.values_of(source, plan.source_width);
        let result = &plan.result[..];
        let (mut next, is_chain) = match *rests {
            Rests::Absent => {
                self.push(target, source.rank, result, inputs, &[]);
                return true;
            }
            Rests::Only(rest) => (rest, false),
            Rests::From(first) => (first, true),
        };
        while next != NONE && self.derivations.len() < BATCH {
            let rest = &rows.all[next];
            if rest.is_live() {
                let outputs = rows.values_of(rest, plan.outputs);
                self.push(target, source.rank.max(rest.rank), result, inputs, outputs);
            }
            next = if is_chain { rest.next } else { NONE };
        }
        *rests = Rests::From(next);
        next == NONE
    }

    #[inline(always)]
    fn push(
        &mut self,
        target: NodeId,
        premise: u32,
        result: &[Column],
        source: &[Value],
        outputs: &[Value],
    ) {
        let start = self.values.len();
        self.values
            .extend(result.iter().map(|&column| match column {
                Column::Constant(value) => value,
                Column::Source(number) => source[usize::from(number)],
                Column::Rest(number) => outputs[usize::from(number)],
            }));
        self.derivations.push(Derivation {
            target,
            premise,
            hash: hash_tuple(target, &self.values[start..]),
            end: self.values.len(),
        });
    }
}

/// The rows of a join's rest that go with a row of its source.
#[derive(Clone, Copy)]
enum Rests {
    /// The join has no rest.
    Absent,
    Only(RowId),
    /// The live ones of a node, from this row on.
    From(RowId),
}

/// Whether a derivation is gained or lost.
#[derive(Clone, Copy, PartialEq)]
pub enum Change {
    Gain = 1,
    Loss = -1,
}

impl Agenda {
    /// Counts a derivation of a row. `premise` is the highest rank among the rows that it uses.
    #[inline(always)]
    pub(super) fn count(&mut self, row: RowId, premise: u32, change: Change) {
        if change == Change::Loss {
            return self.count_loss(row, premise);
        }
        let own = self.graph.rows.gain_support(row);
        if premise < own.rank {
            own.founded = own.founded.saturating_add(1);
        } else if own.support == 1 && !own.is_live() {
            let node = own.node;
            self.propose(row, node);
        }
    }

    fn count_loss(&mut self, row: RowId, premise: u32) {
        let own = self.graph.rows.lose_support(row);
        if premise < own.rank {
            own.founded = own.founded.saturating_sub(1);
            if own.founded == 0 {
                self.newest().withdrawals.push(row);
            }
        }
    }

    /// Queues a row that has support but is not live.
    #[inline(always)]
    fn propose(&mut self, row: RowId, node: NodeId) {
        match self.graph.function_of(node).keeps {
            Keeps::Best(best) => self.queue_offer(row, best),
            _ => self.newest().announcements.push_back(row),
        }
    }

    /// Counts what a join derives from a row of its source and some rows of its rest. A gain may
    /// wait in the batch.
    #[inline(always)]
    fn derive(&mut self, join: JoinId, row: RowId, mut rests: Rests, change: Change) {
        if change == Change::Loss && !self.batch.is_empty() {
            self.count_batch();
        }
        loop {
            let is_done = self.batch.fill(&self.graph, join, row, &mut rests);
            if change == Change::Loss {
                self.count_batch_as(Change::Loss);
            } else if self.batch.derivations.len() == BATCH {
                self.count_batch();
            }
            if is_done {
                return;
            }
        }
    }

    /// Counts the derivations that are waiting.
    #[inline(never)]
    pub(super) fn count_batch(&mut self) {
        self.count_batch_as(Change::Gain);
    }

    #[inline(always)]
    fn count_batch_as(&mut self, change: Change) {
        let mut batch = std::mem::take(&mut self.batch);
        for derivation in &batch.derivations {
            self.graph.prefetch_row(derivation.hash);
        }
        let mut start = 0;
        for derivation in &batch.derivations {
            let values = &batch.values[start..derivation.end];
            start = derivation.end;
            let target = derivation.target;
            if self.graph.nodes[target].total == NONE {
                let row = self
                    .graph
                    .intern_hashed_row(target, values, derivation.hash);
                self.count(row, derivation.premise, change);
            } else {
                self.add_to_sum(target, values[0], change);
            }
        }
        batch.derivations.clear();
        batch.values.clear();
        self.batch = batch;
    }

    #[inline(never)]
    fn lose(&mut self, join: JoinId, row: RowId, rests: Rests) {
        self.derive(join, row, rests, Change::Loss);
    }

    #[inline(never)]
    fn gain(&mut self, join: JoinId, row: RowId, rests: Rests) {
        self.derive(join, row, rests, Change::Gain);
    }

    /// Makes an empty tuple the call of a join's rest for a row of its source.
    #[inline(always)]
    fn rest_key(&self, plan: &Plan, row: RowId, key: &mut Tuple) {
        let source = self.graph.rows.values(row, plan.source_width);
        for &column in &plan.inputs {
            key.push(source[usize::from(column)]);
        }
        for _ in 0..plan.outputs {
            key.push(Value::FREE);
        }
    }

    #[inline(always)]
    fn require_ground(&self, node: NodeId) -> Outcome<()> {
        if self.graph.nodes[node].has_open_rows {
            return Err(Stop::Unable(
                "a wide or recursive table has answers with variables".into(),
            ));
        }
        Ok(())
    }

    /// Takes a live row of a join's source into the join.
    pub(super) fn link(&mut self, join: JoinId, row: RowId) -> Outcome<()> {
        let own = &self.graph.joins[join];
        let target = own.target;
        self.require_ground(own.source)?;
        let Some(function) = own.plan.rest else {
            self.gain(join, row, Rests::Absent);
            return Ok(());
        };
        let mut key = Tuple::new();
        self.rest_key(&own.plan, row, &mut key);
        let Some(rest) = self.graph.find_node(function, &key) else {
            // The rest is evaluated first, and then this task finds it.
            let rest = self.graph.add_node(function, &key, own.plan.outputs);
            if self.graph.nodes[target].is_complete() {
                self.unsettled_level = self.graph.nodes[target].level;
            }
            self.newest().links.push((join, row));
            if !self.batch.is_empty() {
                self.count_batch();
            }
            self.begin_node(rest);
            self.newest().runs.push(rest);
            return Ok(());
        };
        self.require_ground(rest)?;
        self.depend(target, rest, Edge::Join)?;
        let rest = &mut self.graph.nodes[rest];
        rest.last_link = self.graph.links.push(Link {
            join,
            row,
            rank: self.graph.rows.all[row].rank,
            earlier: rest.last_link,
        });
        let rests = Rests::From(rest.first_row);
        self.gain(join, row, rests);
        Ok(())
    }

    /// Takes back all that a join has derived from a live row of its source.
    fn unlink(&mut self, join: JoinId, row: RowId) {
        let plan = &self.graph.joins[join].plan;
        let Some(function) = plan.rest else {
            return self.lose(join, row, Rests::Absent);
        };
        let mut key = Tuple::new();
        self.rest_key(plan, row, &mut key);
        let rest = self.graph.find_node(function, &key);
        debug_assert!(rest.is_some(), "every live row is linked");
        if let Some(rest) = rest {
            self.lose(join, row, Rests::From(self.graph.nodes[rest].first_row));
        }
    }

    /// Queues the rows that a new join's source has already, so that the first is taken first.
    pub(super) fn start_join(&mut self, join: JoinId) {
        let start = self.newest().links.len();
        let mut row = self.graph.first_live_row(self.graph.joins[join].source);
        while row != NONE {
            self.newest().links.push((join, row));
            row = self.graph.rows.live_after(row);
        }
        self.newest().links[start..].reverse();
    }

    pub(super) fn end_join(&mut self, join: JoinId) {
        let mut row = self.graph.first_live_row(self.graph.joins[join].source);
        while row != NONE {
            self.unlink(join, row);
            row = self.graph.rows.live_after(row);
        }
        self.graph.joins[join].is_in_use = false;
    }

    /// Tells the joins that use a row, as source or as rest, that it has come or is about to go.
    #[inline]
    fn spread(&mut self, row: RowId, change: Change) -> Outcome<()> {
        let node = self.graph.rows.all[row].node;
        let own = &mut self.graph.nodes[node];
        own.live_rows = own.live_rows.wrapping_add_signed(change as i32);
        let mut join = own.last_join;
        let mut link = own.last_link;
        if own.is_complete() {
            self.changed.insert(node);
        }
        while join != NONE {
            match change {
                _ if !self.graph.joins[join].is_in_use => {}
                Change::Gain => self.newest().links.push((join, row)),
                Change::Loss => self.unlink(join, row),
            }
            join = self.graph.joins[join].earlier;
        }
        while link != NONE {
            self.require_ground(node)?;
            let own = self.graph.links[link];
            if self.graph.holds(own) {
                match change {
                    Change::Gain => self.gain(own.join, own.row, Rests::Only(row)),
                    Change::Loss => self.lose(own.join, own.row, Rests::Only(row)),
                }
            }
            link = own.earlier;
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn next_rank(&mut self) -> Outcome<u32> {
        if self.graph.last_rank == u32::MAX {
            return Err(Stop::OverBudget);
        }
        self.graph.last_rank += 1;
        Ok(self.graph.last_rank)
    }

    #[inline]
    pub(super) fn announce(&mut self, row: RowId) -> Outcome<()> {
        let own = &self.graph.rows.all[row];
        if own.is_live() || own.support == 0 {
            return Ok(());
        }
        // Its rank is the highest there is, so every derivation that it has is founded.
        let rank = self.next_rank()?;
        let own = &mut self.graph.rows.all[row];
        own.rank = rank;
        own.founded = own.support;
        self.graph.note_announced(row);
        self.spread(row, Change::Gain)
    }

    /// Makes a live row cease to be one.
    pub(super) fn withdraw(&mut self, row: RowId) -> Outcome<()> {
        self.spread(row, Change::Loss)?;
        let own = &mut self.graph.rows.all[row];
        own.rank = 0;
        own.founded = 0;
        let has_support = own.support > 0;
        let node = own.node;
        self.graph.note_withdrawn(node);
        match self.graph.function_of(node).keeps {
            Keeps::Best(best) => self.reopen_group(row, best),
            _ if has_support => self.propose(row, node),
            _ => {}
        }
        Ok(())
    }
}
