//! Putting what a run has read and found into the graph, in place of what the last run did.

use hashbrown::{HashMap, HashSet};
use triomphe::Arc;

use super::flow::Change;
use super::levels::Edge;
use super::runs::{Run, normalise};
use super::{Agenda, Outcome};
use crate::engine::Machine;
use crate::engine::tabling::graph::state::{JoinId, Keeps, NONE, NodeId, Plan, RowId, Sum, Total};

/// A source that is joined with so many different rests is probably joined once for each of its rows.
const MANY_RESTS: usize = 64;

/// So few reads are kept as they come. Sorting out the repeats would cost more than it saves.
const FEW_READS: usize = 12;

impl Agenda {
    /// Replaces the rows that a node's own run supports. They are in ascending order.
    #[inline(always)]
    pub(super) fn set_own_rows(&mut self, node: NodeId, rows: &[RowId]) -> Outcome<()> {
        let own = &self.graph.nodes[node];
        // Nothing waits for most new nodes, so their rows need not queue. Without joins or an
        // earlier run, those have no other support either.
        let is_unobserved = !own.is_complete()
            && own.own_rows.positions().is_empty()
            && own.own_joins.positions().is_empty()
            && own.live_rows == 0
            && own.last_join == NONE
            && own.last_link == NONE
            && !matches!(self.graph.functions[own.function].keeps, Keeps::Best(_));
        if !is_unobserved {
            self.replace_own_rows(node, rows);
            return Ok(());
        }
        for &row in rows {
            let rank = self.next_rank()?;
            let own = &mut self.graph.rows.all[row];
            debug_assert_eq!(own.support, 0);
            own.support = 1;
            own.founded = 1;
            own.rank = rank;
        }
        let own_rows = self.graph.add_list(rows);
        let own = &mut self.graph.nodes[node];
        own.live_rows = rows.len() as u32;
        own.own_rows = own_rows;
        Ok(())
    }

    fn replace_own_rows(&mut self, node: NodeId, rows: &[RowId]) {
        let old = self.graph.nodes[node].own_rows.positions();
        if old.clone().map(|at| &self.graph.lists[at]).eq(rows) {
            return;
        }
        for &row in rows {
            self.count(row, 0, Change::Gain);
        }
        // Losses come second, so that a row of both runs never lacks support.
        for at in old {
            self.count(self.graph.lists[at], 0, Change::Loss);
        }
        self.graph.nodes[node].own_rows = self.graph.add_list(rows);
    }

    /// A rule such as one that ranks each item by counting the larger ones joins the same source once
    /// for each item, with another rest each time. That would take a node for each pair of items.
    fn note_if_quadratic(&mut self, node: NodeId, source: NodeId) {
        let graph = &self.graph;
        let newest = &graph.joins[graph.nodes[source].last_join];
        let joins = std::iter::successors(Some(newest), |join| {
            (join.earlier != NONE).then(|| &graph.joins[join.earlier])
        });
        let mut rests = HashSet::<_>::new();
        let different = joins
            .filter(|join| join.is_in_use)
            .take_while(|join| rests.insert(join.plan.rest));
        if graph.answer_count(source) > MANY_RESTS
            && different.take(MANY_RESTS).count() == MANY_RESTS
        {
            let owner = graph.watched_by_pred[&graph.function_of(node).owner];
            self.graph.watched[owner].is_quadratic = true;
        }
    }

    /// Replaces a node's joins. One that the last run left too goes on as it is.
    fn set_own_joins(&mut self, node: NodeId, joins: Vec<(NodeId, Arc<Plan>)>) -> Outcome<()> {
        let mut old = HashMap::<_, Vec<JoinId>>::new();
        for at in self.graph.nodes[node].own_joins.positions() {
            let id = self.graph.lists[at];
            let join = &self.graph.joins[id];
            old.entry((join.source, join.plan.clone()))
                .or_default()
                .push(id);
        }
        let mut own = Vec::new();
        let mut new = Vec::new();
        for join in joins {
            match old.get_mut(&join).and_then(Vec::pop) {
                Some(id) => own.push(id),
                None => new.push(join),
            }
        }
        for join in old.into_values().flatten() {
            self.end_join(join);
        }
        for (source, plan) in new.into_iter().rev() {
            self.depend(node, source, Edge::Join)?;
            let join = self.graph.add_join(source, node, plan);
            self.start_join(join);
            self.note_if_quadratic(node, source);
            own.push(join);
        }
        self.graph.nodes[node].own_joins = self.graph.add_list(&own);
        Ok(())
    }

    #[inline(always)]
    fn set_reads(&mut self, node: NodeId, first: usize) -> Outcome<()> {
        if self.runs.reads.len() - first > FEW_READS {
            normalise(&mut self.runs.reads, first);
        }
        let reads = &self.runs.reads[first..];
        let own = &mut self.graph.nodes[node];
        if self.graph.reads.are_at(own.reads, reads) {
            return Ok(());
        }
        own.reads = self.graph.reads.add(node, reads);
        for at in first..self.runs.reads.len() {
            if let Some(table) = self.runs.reads[at].table() {
                self.depend(node, table, Edge::Read)?;
            }
        }
        Ok(())
    }
}

impl Machine {
    #[inline(always)]
    pub(super) fn commit_run(&mut self, run: &Run, keeps: Keeps, sum: Sum) -> Outcome<()> {
        let agenda = self.tables.agenda();
        let node = run.node;
        agenda.set_reads(node, run.first_read)?;
        match keeps {
            Keeps::Sum if run.is_split => {
                if agenda.graph.nodes[node].total == NONE {
                    agenda.graph.nodes[node].total = agenda.graph.totals.push(Total::default());
                }
                let total = agenda.graph.nodes[node].total;
                agenda.graph.totals[total].own = sum;
                agenda.queue_sum(node);
            }
            Keeps::Sum => agenda.set_sum(&mut self.heap, node, sum)?,
            _ => {
                let mut rows = std::mem::take(&mut agenda.runs.rows);
                normalise(&mut rows, run.first_row);
                let outcome = agenda.set_own_rows(node, &rows[run.first_row..]);
                agenda.runs.rows = rows;
                outcome?;
            }
        }
        if run.is_split {
            let joins = agenda.runs.joins.split_off(run.first_join);
            agenda.set_own_joins(node, joins)?;
        }
        Ok(())
    }
}
