//! Tabled predicates.
//!
//! A table is used only in a unit where all that its evaluation read is the same, so it is never
//! stale. Most tables live in a `graph`, which is forked and repaired where clauses differ, and
//! `versions` chooses the graph to start from. A table that a graph cannot follow, such as one that
//! prints, is filled by plain resolution (`slg`) and kept in one of the `spaces`. That one is
//! evaluated afresh wherever its `inputs` differ.

mod derivations;
mod graph;
mod inputs;
mod modes;
mod published;
mod reads;
mod slg;
mod snapshot;
mod spaces;
mod statistics;
mod versions;
mod well_founded;

use hashbrown::HashMap;

use self::graph::{Agenda, Graph};
use self::spaces::{Family, Space};
use self::statistics::Statistics;
use self::versions::Version;
use super::{Machine, Result};
use crate::store::Pred;
use crate::term::{Cell, Cells, Flat};

pub use derivations::BUILTINS as DERIVATION_BUILTINS;
pub use graph::{BUILTINS as GRAPH_BUILTINS, CONDITION_BUILTINS};
pub use inputs::state_of;
pub use published::Published;
pub use slg::BUILTINS;
pub use snapshot::{BUILTINS as SNAPSHOT_BUILTINS, TableSnapshot};
pub use statistics::TableCounts;
pub use well_founded::BUILTINS as WELL_FOUNDED_BUILTINS;

#[derive(Default)]
pub struct Tables {
    /// The graphs of each group of predicates, most recently used first.
    versions: HashMap<Pred, Vec<Version>>,
    /// Predicates that call the same tables share their graphs. The first to be called names the
    /// group.
    groups: HashMap<Pred, Pred>,
    /// The work on a graph that is in progress.
    agenda: Option<Box<Agenda>>,
    /// The last agenda, for its memory.
    idle_agenda: Option<Box<Agenda>>,
    /// Most recently used first.
    spaces: HashMap<Family, Vec<Space>>,
    next_id: usize,
    /// What this machine has added to the tables, apart from the agenda's work.
    bytes: usize,
    evaluation: slg::Evaluation,
    reads: reads::Reads,
    /// Whether calls and builtins must be noted, for a graph or for `reads`.
    is_recording: bool,
    /// The table that `'$snapshot_table'/2` has found.
    snapshot: Option<TableSnapshot>,
    statistics: Option<Box<Statistics>>,
    /// Once a proof has been asked for: the first derivation of each answer that is in a space.
    pub(super) lemmas: Option<Lemmas>,
    /// The graphs that proofs are being read from.
    held: Vec<derivations::HeldGraph>,
}

#[derive(Default)]
pub struct Lemmas {
    /// By the state of the store and the answer.
    pub numbers: HashMap<([u64; 3], Flat), usize>,
    pub proofs: Vec<Flat>,
}

impl Tables {
    pub fn is_evaluating(&self) -> bool {
        self.is_recording
    }

    pub fn bytes(&self) -> usize {
        self.bytes + self.agenda.as_ref().map_or(0, |agenda| agenda.growth())
    }

    #[inline(always)]
    fn is_in_graph(&self) -> bool {
        self.agenda.is_some()
    }

    #[inline(always)]
    fn agenda(&mut self) -> &mut Agenda {
        self.agenda.as_mut().expect("only work on a graph asks")
    }

    /// Must follow the start and the end of any evaluation.
    fn review_recording(&mut self) {
        self.is_recording = self.is_in_graph() || self.evaluation.is_running();
    }

    fn release(&mut self, bytes: usize) {
        self.bytes = self.bytes.saturating_sub(bytes);
    }
}

impl Machine {
    /// Calls a tabled predicate on the argument registers.
    #[inline(never)]
    pub(super) fn call_tabled(&mut self, pred: Pred) -> Result<bool> {
        let mut call = graph::Call::new(pred);
        call.take_arguments(&mut self.heap, self.stack.arguments(pred.arity()));
        // A run of a graph never falls back, so it needs no copy.
        let mut args = graph::Terms::new();
        if !self.tables.is_in_graph() {
            args.extend_from_slice(&call.args);
        }
        self.apply_modes(&mut call);
        let answers = self.ask_graph(&call, |graph, heap, node| {
            graph.answers(heap, node, &call.columns)
        })?;
        if let Some(answers) = answers {
            return self.give_answers(&call.columns, answers);
        }
        // The attempt has used the registers.
        self.stack.set_arguments(&args);
        self.call_variant(pred)
    }

    /// Evaluates a call in a graph, and passes its node to `read`. There is no result if only plain
    /// resolution can evaluate it.
    #[inline(always)]
    fn ask_graph<T>(
        &mut self,
        call: &graph::Call,
        read: impl FnOnce(&Graph, &mut crate::term::Heap, graph::NodeId) -> T,
    ) -> Result<Option<T>> {
        if self.tables.is_in_graph() {
            let node = self.read_table(call)?;
            let graph = &self.tables.agenda().graph;
            return Ok(Some(read(graph, &mut self.heap, node)));
        }
        let Some((group, node)) = self.evaluate_in_version(call)? else {
            return Ok(None);
        };
        let graph = self.tables.versions[&group][0].graph();
        Ok(Some(read(graph, &mut self.heap, node)))
    }

    /// The number of solutions of a goal, if a table or a view of facts knows it without listing
    /// them.
    pub(super) fn known_count(&mut self, goal: Cell) -> Result<Option<usize>> {
        let functor = self.heap.functor(goal);
        let Some(pred) = functor.and_then(|functor| self.existing_pred(functor)) else {
            return Ok(None);
        };
        let Some(declaration) = self.store.declaration(pred) else {
            return Ok(None);
        };
        let is_tabled = declaration.tabling.is_some();
        let args = self.heap.args(goal).iter();
        let args: graph::Terms = args.map(|&arg| self.heap.resolve(arg)).collect();
        if is_tabled {
            let call = self.tabled_call(pred, &args);
            if !self.are_free(&call.columns) {
                return Ok(None);
            }
            return self.ask_graph(&call, |graph, _, node| graph.answer_count(node));
        }
        // A graph counts facts itself, so that the count can move by the difference.
        if self.tables.is_in_graph() || !self.are_free(&args) {
            return Ok(None);
        }
        self.note_read(pred)?;
        let view = self.view(pred)?;
        let facts = view.filter(|view| view.general_clauses().next().is_none() && !view.is_empty());
        Ok(facts.map(|view| view.len()))
    }

    /// Whether any values at all would unify with these resolved terms.
    fn are_free(&self, terms: &[Cell]) -> bool {
        graph::are_distinct_variables(terms) && !self.heap.mentions_attributed(terms)
    }

    fn forget_complete_spaces(&mut self) {
        for spaces in self.tables.spaces.values_mut() {
            spaces.retain(|space| space.incomplete > 0);
        }
    }

    /// Forgets every complete table.
    pub(super) fn abolish_tables(&mut self) {
        *self.shared.tables.lock() = Published::default();
        self.tables.versions.clear();
        self.forget_complete_spaces();
        if !self.tables.is_evaluating() {
            self.tables.bytes = 0;
        }
    }

    /// Makes plain resolution record from here on how it finds each answer. The tables that it has
    /// filled before cannot say. A graph's can, through `derivations`.
    pub(super) fn begin_explaining(&mut self) {
        if self.tables.lemmas.is_none() {
            self.tables.lemmas = Some(Lemmas::default());
            self.forget_complete_spaces();
        }
    }

    pub(super) fn count_table_bytes(&mut self, bytes: usize) {
        self.tables.bytes += bytes;
    }
}
