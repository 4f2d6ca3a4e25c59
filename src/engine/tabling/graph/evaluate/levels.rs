//! Keeping each node above those that it depends on.
//!
//! Levels order a repair, so that a node seldom runs before its inputs have settled. If one does,
//! it is touched again later, so the order decides only the cost. Levels also prove that no cycle
//! passes through a read. Around such a cycle, a row could wrongly keep itself alive.
//!
//! When a change closes a cycle, its nodes are brought to one level. Those that read another of them
//! run again, and then join it, as a run does with any node of its own level.

use hashbrown::{HashMap, HashSet};

use super::{Agenda, Outcome, Stop};
use crate::engine::tabling::graph::state::{Graph, NONE, NodeId, Span};

/// How far above a node another must be.
#[derive(Clone, Copy, PartialEq)]
pub enum Edge {
    Join = 0,
    Read = 1,
}

impl Agenda {
    /// Notes that `dependent`, which is complete or in the newest component, depends on `source`.
    #[inline(always)]
    pub(super) fn depend(&mut self, dependent: NodeId, source: NodeId, edge: Edge) -> Outcome<()> {
        if !self.graph.nodes[source].is_complete() {
            self.merge_with(source);
            return Ok(());
        }
        let level = self.graph.nodes[source].level + edge as u32;
        if !self.graph.nodes[dependent].is_complete() {
            let component = self.newest();
            component.level = component.level.max(level);
        } else if self.graph.nodes[dependent].level < level {
            self.graph.update_reads();
            if edge == Edge::Join {
                self.undo_reads_on_cycles(dependent, source)?;
            }
            self.raise(dependent, level, source)?;
        }
        Ok(())
    }

    fn count_step(&mut self) -> Outcome<()> {
        self.deadline = self.deadline.checked_sub(1).ok_or(Stop::OverBudget)?;
        Ok(())
    }

    /// Takes back the reads on the paths from `first` to `last`, which a new join makes into cycles.
    /// Until the readers have run again, their rows are merely out of date.
    #[cold]
    fn undo_reads_on_cycles(&mut self, first: NodeId, last: NodeId) -> Outcome<()> {
        // Levels never fall along a path, so none that leads to `last` goes above it.
        let highest = self.graph.nodes[last].level;
        let mut sources = HashMap::<NodeId, Vec<(NodeId, Edge)>>::from([(first, Vec::new())]);
        let mut pending = vec![first];
        while let Some(node) = pending.pop() {
            self.count_step()?;
            for (dependent, edge) in self.graph.dependents(node) {
                if self.graph.nodes[dependent].level > highest {
                    continue;
                }
                if !sources.contains_key(&dependent) {
                    pending.push(dependent);
                }
                sources.entry(dependent).or_default().push((node, edge));
            }
        }
        let mut on_cycle = HashSet::<NodeId>::from([last]);
        let mut pending = vec![last];
        while let Some(node) = pending.pop() {
            for &(source, edge) in sources.get(&node).into_iter().flatten() {
                if edge == Edge::Read {
                    self.graph.nodes[node].reads = Span::default();
                    self.touch(node);
                }
                if on_cycle.insert(source) {
                    pending.push(source);
                }
            }
        }
        Ok(())
    }

    /// Raises a node and what depends on it. If that reaches `source`, the new edge closes a cycle.
    #[cold]
    fn raise(&mut self, node: NodeId, level: u32, source: NodeId) -> Outcome<()> {
        let mut pending = std::collections::VecDeque::from([(node, level)]);
        while let Some((node, level)) = pending.pop_front() {
            if self.graph.nodes[node].level >= level {
                continue;
            }
            if node == source {
                return Err(Stop::Unable(
                    "the change makes tables depend on each other".into(),
                ));
            }
            self.count_step()?;
            self.graph.nodes[node].level = level;
            for (dependent, edge) in self.graph.dependents(node) {
                pending.push_back((dependent, level + edge as u32));
            }
        }
        Ok(())
    }
}

impl Graph {
    /// The nodes that read or join this one.
    fn dependents(&self, node: NodeId) -> Vec<(NodeId, Edge)> {
        let readers = self.readers_of(node).into_iter();
        let mut dependents = Vec::from_iter(readers.map(|reader| (reader, Edge::Read)));
        let mut join = self.nodes[node].last_join;
        while join != NONE {
            if self.joins[join].is_in_use {
                dependents.push((self.joins[join].target, Edge::Join));
            }
            join = self.joins[join].earlier;
        }
        let mut link = self.nodes[node].last_link;
        while link != NONE {
            if self.holds(self.links[link]) {
                dependents.push((self.joins[self.links[link].join].target, Edge::Join));
            }
            link = self.links[link].earlier;
        }
        dependents
    }
}
