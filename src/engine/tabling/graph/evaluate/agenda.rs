//! The work that an evaluation or a repair has yet to do.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use hashbrown::{HashMap, HashSet};

use super::Stop;
use super::aggregates::Contest;
use super::flow::Batch;
use super::run::Clauses;
use super::runs::Runs;
use crate::engine::tabling::graph::state::{FunctionId, Graph, JoinId, NONE, NodeId, RowId};
use crate::term::Cell;

/// How many components keep their memory from one evaluation to the next.
const IDLE_COMPONENTS: usize = 32;

/// A long queue of rows is taken this many at a time, each wave with its consequences. Those tend to
/// be derived again soon, while they are still in the processor's cache.
const WAVE: usize = 256;

/// One step, in order of priority.
pub enum Task {
    /// Find the rest node for a live row of a join's source. This comes first so that every live
    /// row is linked before any row changes.
    Link(JoinId, RowId),
    Run(NodeId),
    /// Take a row away, unless it has become founded again. All of these come before any row is
    /// announced, or a cycle could go on deriving rows from others that are about to go.
    Withdraw(RowId),
    /// Make a row live, if it still has support.
    Announce(RowId),
    /// Like `Announce`, for a row that must also be the best of its group.
    Offer(RowId),
    /// Bring the row of a sum up to date with its total.
    Publish(NodeId),
}

/// Incomplete nodes that depend on each other, with their tasks. They complete together when no task
/// is left. The first component has no nodes: its tasks are the repair of complete ones.
#[derive(Default)]
pub struct Component {
    /// The position of its oldest node.
    start: u32,
    /// The level that its nodes will have.
    pub level: u32,
    pub links: Vec<(JoinId, RowId)>,
    pub runs: Vec<NodeId>,
    pub withdrawals: Vec<RowId>,
    /// First in, first out, which makes derivations short and so later repairs small.
    pub announcements: VecDeque<RowId>,
    /// The announcements beyond a wave, the next one last.
    later_announcements: Vec<RowId>,
    /// Best first, as in Dijkstra's algorithm.
    pub offers: BinaryHeap<Reverse<(i64, RowId)>>,
    /// First in, first out, for when the order of values has turned out to be a bad one.
    pub late_offers: VecDeque<RowId>,
    pub sums: Vec<NodeId>,
}

impl Component {
    #[inline]
    pub fn next_task(&mut self) -> Option<Task> {
        if let Some((join, row)) = self.links.pop() {
            return Some(Task::Link(join, row));
        }
        (self.runs.pop().map(Task::Run))
            .or_else(|| self.withdrawals.pop().map(Task::Withdraw))
            .or_else(|| self.next_announcement().map(Task::Announce))
            .or_else(|| self.offers.pop().map(|Reverse((_, row))| Task::Offer(row)))
            .or_else(|| self.late_offers.pop_front().map(Task::Offer))
            .or_else(|| self.sums.pop().map(Task::Publish))
    }

    #[inline(always)]
    fn is_idle(&self) -> bool {
        let nodes = self.links.len() + self.runs.len() + self.sums.len();
        let announcements = self.announcements.len() + self.later_announcements.len();
        let offers = self.offers.len() + self.late_offers.len();
        nodes + self.withdrawals.len() + announcements + offers == 0
    }

    /// Whether the next task is to link or to announce a row.
    #[inline]
    pub fn is_gaining(&self) -> bool {
        !self.links.is_empty()
            || (self.runs.is_empty()
                && self.withdrawals.is_empty()
                && !self.announcements.is_empty())
    }

    #[inline]
    fn next_announcement(&mut self) -> Option<RowId> {
        if self.announcements.len() > 8 * WAVE {
            let later = self.announcements.drain(WAVE..).rev();
            self.later_announcements.extend(later);
        } else if self.announcements.is_empty() && !self.later_announcements.is_empty() {
            let start = self.later_announcements.len().saturating_sub(WAVE);
            let wave = self.later_announcements.drain(start..).rev();
            self.announcements.extend(wave);
        }
        self.announcements.pop_front()
    }

    fn absorb(&mut self, mut newer: Component) {
        // A long chain merges one node at a time, so the longer queue must stay where it is.
        fn merge<T>(own: &mut Vec<T>, other: &mut Vec<T>) {
            if own.len() < other.len() {
                std::mem::swap(own, other);
            }
            own.append(other);
        }
        self.level = self.level.max(newer.level);
        merge(&mut self.links, &mut newer.links);
        merge(&mut self.runs, &mut newer.runs);
        merge(&mut self.withdrawals, &mut newer.withdrawals);
        merge(
            &mut self.later_announcements,
            &mut newer.later_announcements,
        );
        merge(&mut self.sums, &mut newer.sums);
        if self.announcements.len() < newer.announcements.len() {
            std::mem::swap(&mut self.announcements, &mut newer.announcements);
        }
        self.announcements.append(&mut newer.announcements);
        self.offers.append(&mut newer.offers);
        self.late_offers.append(&mut newer.late_offers);
    }
}

/// A graph with the evaluation that is under way in it.
#[derive(Default)]
pub struct Agenda {
    pub graph: Graph,
    /// The unit whose clauses the graph stands for.
    pub(super) unit: Option<Cell>,
    /// Whether the evaluation should stop if it meets the tables of another group.
    pub(super) may_move: bool,
    /// Oldest first. Only those below `depth` are in use; the others keep their memory.
    components: Vec<Component>,
    depth: usize,
    incomplete: Vec<NodeId>,
    /// The complete nodes that must run again, lowest level first.
    touched: BinaryHeap<Reverse<(u32, NodeId)>>,
    is_touched: HashSet<NodeId>,
    /// The complete nodes whose rows have changed, and whose readers have yet to be touched.
    pub(super) changed: HashSet<NodeId>,
    /// In a repair, nodes at this level or above may be out of date, or may depend on the node in
    /// hand. Runs join them where they can, instead of reading them.
    pub(super) unsettled_level: u32,
    pub(super) runs: Runs,
    pub(super) procs: HashMap<FunctionId, Clauses>,
    pub(super) batch: Batch,
    /// Why the machine is unwinding, if it is.
    pub(super) stop: Option<Stop>,
    /// The inference count at which a repair is given up.
    pub(super) deadline: u64,
    pub(super) contest: Contest,
    pub(super) mixes_numbers: bool,
    /// For the statistics: the complete nodes that have run again or changed.
    pub(super) repaired: Option<HashSet<NodeId>>,
    /// What the graph took when the evaluation began.
    pub(super) bytes_before: usize,
}

impl Agenda {
    /// Prepares for work on the graph. No task may be left from earlier work.
    pub(super) fn begin(&mut self, unit: Cell, mixes_numbers: bool) {
        self.components.truncate(IDLE_COMPONENTS);
        if self.components.is_empty() {
            self.components.push(Component::default());
        }
        self.depth = 1;
        self.unit = Some(unit);
        self.may_move = false;
        self.unsettled_level = u32::MAX;
        self.deadline = u64::MAX;
        self.contest = Contest::default();
        self.mixes_numbers = mixes_numbers;
        self.bytes_before = self.graph.footprint();
        self.procs.clear();
    }

    /// Forgets the incomplete nodes after a stop. No complete node depends on them, and their joins
    /// are among those from `first_join` on.
    pub(super) fn discard_incomplete(&mut self, first_join: JoinId) {
        for join in first_join..self.graph.joins.len() {
            if !self.graph.nodes[self.graph.joins[join].target].is_complete() {
                self.graph.joins[join].is_in_use = false;
            }
        }
        for node in self.incomplete.drain(..) {
            self.graph.discard(node);
        }
    }

    /// The memory that the evaluation has added so far.
    pub fn growth(&self) -> usize {
        self.graph.footprint().saturating_sub(self.bytes_before)
            + self.runs.bytes()
            + self.components.len() * size_of::<Component>()
    }

    pub(super) fn depth(&self) -> usize {
        self.depth
    }

    #[inline(always)]
    pub(super) fn newest(&mut self) -> &mut Component {
        &mut self.components[self.depth - 1]
    }

    /// Starts a component for a new node, which must be run next.
    #[inline(always)]
    pub(super) fn begin_node(&mut self, node: NodeId) {
        let position = self.incomplete.len() as u32;
        self.incomplete.push(node);
        self.graph.nodes[node].position = position;
        if self.components.len() == self.depth {
            self.components.push(Component::default());
        }
        self.depth += 1;
        let component = self.newest();
        component.start = position;
        component.level = 0;
    }

    fn component_at(&self, position: u32) -> usize {
        match position {
            NONE => 0,
            _ => self.components[1..self.depth].partition_point(|own| own.start <= position),
        }
    }

    /// Queues a run that cannot be done now, or was abandoned part of the way.
    pub(super) fn run_later(&mut self, node: NodeId) {
        let component = self.component_at(self.graph.nodes[node].position);
        self.components[component].runs.push(node);
    }

    /// The newest component depends on this incomplete node, and the node's component depends on
    /// all newer ones. So they are all one.
    pub(super) fn merge_with(&mut self, node: NodeId) {
        let oldest = self.component_at(self.graph.nodes[node].position);
        while self.depth > oldest + 1 {
            let newest = std::mem::take(self.newest());
            self.depth -= 1;
            self.newest().absorb(newest);
        }
    }

    #[inline(always)]
    pub(super) fn complete_newest(&mut self) {
        let Component { start, level, .. } = *self.newest();
        self.depth -= 1;
        for &node in &self.incomplete[start as usize..] {
            let node = &mut self.graph.nodes[node];
            node.position = NONE;
            node.level = level;
        }
        self.incomplete.truncate(start as usize);
    }

    /// Completes the only component above `depth` if it has no task, which is how most runs end.
    #[inline(always)]
    pub(super) fn complete_if_done(&mut self, depth: usize) -> bool {
        let is_done = self.depth == depth + 1 && self.batch.is_empty() && self.newest().is_idle();
        if is_done {
            self.complete_newest();
        }
        is_done
    }

    pub(super) fn note_repaired(&mut self, node: NodeId) {
        if let Some(repaired) = &mut self.repaired {
            repaired.insert(node);
        }
    }

    pub(super) fn touch(&mut self, node: NodeId) {
        if self.is_touched.insert(node) {
            self.touched
                .push(Reverse((self.graph.nodes[node].level, node)));
        }
    }

    /// Queues the runs of the lowest touched nodes, and says whether there were any.
    pub(super) fn queue_touched(&mut self) -> bool {
        if !self.changed.is_empty() {
            self.graph.update_reads();
        }
        for node in std::mem::take(&mut self.changed) {
            self.note_repaired(node);
            for reader in self.graph.readers_of(node) {
                self.touch(reader);
            }
        }
        let Some(&Reverse((lowest, _))) = self.touched.peek() else {
            return false;
        };
        while let Some(&Reverse((level, node))) = self.touched.peek()
            && level == lowest
        {
            self.touched.pop();
            self.is_touched.remove(&node);
            self.components[0].runs.push(node);
        }
        true
    }
}
