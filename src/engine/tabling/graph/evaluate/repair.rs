//! Finding the nodes that changed clauses touch.

use hashbrown::{HashMap, HashSet};

use super::Outcome;
use super::flow::Change;
use crate::engine::Machine;
use crate::engine::tabling::graph::state::lookups::{Matches, Partial, RULES, lookups_matching};
use crate::engine::tabling::graph::state::{Code, NodeId, PatternId, Read, Terms};
use crate::engine::tabling::inputs::Input;
use crate::store::Clause;

/// The heads with variables among the changed clauses, by pattern and by the bits that they fix.
/// Their readers take a search, so one search serves them all.
type OpenHeads = HashMap<(PatternId, u32), HashSet<Partial>>;

impl Machine {
    /// Makes the graph watch the clauses of the current unit, and queues what that changes.
    pub(super) fn take_in_changes(&mut self) -> Outcome<()> {
        self.tables.agenda().graph.update_reads();
        let mut open_heads = OpenHeads::new();
        for watched in 0..self.tables.agenda().graph.watched.len() {
            let pred = self.tables.agenda().graph.watched[watched].input.pred;
            let now = Input::of(self, pred)?;
            let input = &mut self.tables.agenda().graph.watched[watched].input;
            let then = std::mem::replace(input, now.clone());
            // A graph is repaired only for a unit where the same predicates are defined.
            let Some((then, now)) = then.view.zip(now.view) else {
                continue;
            };
            if then.is_same(&now) {
                continue;
            }
            let difference = then.difference(&now);
            for (clauses, change) in [
                (difference.added, Some(Change::Gain)),
                (difference.removed, Some(Change::Loss)),
                (then.moved(&now), None),
            ] {
                for clause in &clauses {
                    self.take_in_clause(watched, clause, change, &mut open_heads)?;
                }
            }
        }
        for ((pattern, known), heads) in open_heads {
            let graph = &self.tables.agenda().graph;
            let may_match = |key| heads.contains(&Partial::of(key, known));
            for reader in graph.current_readers(graph.reads.of_pattern(pattern, may_match)) {
                self.take_in_at(reader, None)?;
            }
        }
        Ok(())
    }

    /// `change` is `None` for a clause that has only moved.
    fn take_in_clause(
        &mut self,
        watched: usize,
        clause: &Clause,
        change: Option<Change>,
        open_heads: &mut OpenHeads,
    ) -> Outcome<()> {
        self.count_task()?;
        let head = &clause.cells()[..clause.arity()];
        for (mask, pattern) in self.tables.agenda().graph.watched[watched].patterns.clone() {
            let matches = match mask {
                RULES if clause.is_ground_fact() => Matches::None,
                RULES => Matches::Partly(Partial::ANY),
                _ => lookups_matching(clause.cells(), head, mask),
            };
            match matches {
                Matches::None => {}
                Matches::Partly(head) => {
                    let heads = open_heads.entry((pattern, head.known)).or_default();
                    heads.insert(head);
                }
                Matches::Exactly(key) => {
                    let graph = &self.tables.agenda().graph;
                    let entries = graph.reads.of_read(Read { pattern, key });
                    for reader in graph.current_readers(entries) {
                        self.take_in_at(reader, change.map(|change| (clause, change)))?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Tells a node that a clause which it may have matched has changed. A node of facts needs only
    /// the clause, if that has come or gone. Any other must run again.
    fn take_in_at(&mut self, reader: NodeId, change: Option<(&Clause, Change)>) -> Outcome<()> {
        self.count_task()?;
        let agenda = self.tables.agenda();
        if !matches!(agenda.graph.function_of(reader).code, Code::Facts(_)) {
            agenda.touch(reader);
            return Ok(());
        }
        let Some((clause, change)) = change else {
            return Ok(());
        };
        self.scoped(|machine| {
            let graph = &machine.tables.agenda().graph;
            let mut args = Terms::new();
            let mut variables = Terms::new();
            let key = graph.key(reader);
            graph
                .pool
                .put_call(&mut machine.heap, key, &mut args, &mut variables);
            machine.count_fact(reader, &args, &variables, clause, change)
        })
    }
}
