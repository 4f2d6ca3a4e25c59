//! Evaluating new calls in a graph, and repairing one. Both work through the same [`Agenda`].

mod accounts;
mod agenda;
mod aggregates;
mod calls;
mod commit;
mod conditions;
mod flow;
mod joins;
mod levels;
mod record;
mod repair;
mod run;
mod runs;
mod split;
mod totals;

use self::agenda::Task;
use super::state::{Graph, NodeId};
use crate::engine::tabling::statistics::Reason;
use crate::engine::{Fault, Kind, Machine, Result};
use crate::store::Pred;
use crate::term::FlattenError;

pub use agenda::Agenda;
pub use calls::{Call, are_distinct_variables, variables_of};
pub use conditions::BUILTINS as CONDITION_BUILTINS;
pub use split::BUILTINS;

/// A repair may take this many inferences, however small the graph.
const MIN_REPAIR_BUDGET: u64 = 20_000;

/// Why work on a graph stops.
pub enum Stop {
    /// The running node must begin again, split.
    Split,
    /// Too many runs wait on the Rust stack. They all begin again later.
    Unwind,
    /// A repair has taken more inferences than it was allowed.
    OverBudget,
    /// A graph cannot do this, for the given reason. A repair gives way to a new evaluation, and
    /// that gives way to plain resolution.
    Unable(Reason),
    /// The call needs tables of this group, and should be evaluated there.
    BelongsTo(Pred),
    Fault(Fault),
}

impl Stop {
    pub fn reason(self) -> Reason {
        match self {
            Stop::Unable(reason) => reason,
            _ => "a repair would cost more than a new evaluation".into(),
        }
    }
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Stop {
        Stop::Fault(fault)
    }
}

impl From<FlattenError> for Stop {
    fn from(error: FlattenError) -> Stop {
        Stop::Fault(error.into())
    }
}

type Outcome<T> = std::result::Result<T, Stop>;

impl Graph {
    /// The most inferences that a repair may take. Beyond that, it may be running calls that nothing
    /// needs any more, and that do not end.
    pub fn repair_budget(&self) -> u64 {
        2 * self.work + MIN_REPAIR_BUDGET
    }

    /// What a repair may take when, so far, only one call of this predicate is wanted. That is less
    /// if the graph holds many calls, or those of other predicates.
    pub fn repair_budget_for(&self, pred: Pred) -> u64 {
        let watched = self.watched_by_pred.get(&pred);
        let costliest = watched.map_or(0, |&at| self.watched[at].costliest_call);
        if 4 * costliest > self.work {
            return self.repair_budget();
        }
        2 * costliest + self.work / 64 + MIN_REPAIR_BUDGET
    }
}

impl Machine {
    /// Does graph work from inside a running goal. A stop unwinds the goal with a fault that no
    /// program can catch, and is picked up where the run began.
    #[inline(always)]
    fn within_run<T>(&mut self, work: impl FnOnce(&mut Machine) -> Outcome<T>) -> Result<T> {
        work(self).map_err(|stop| {
            self.tables.agenda().stop.get_or_insert(stop);
            Kind::Cancelled.into()
        })
    }

    /// Lets the evaluation stop a run that is busy inside the library.
    pub(in crate::engine) fn check_graph_run(&mut self) -> Result<()> {
        if !self.tables.is_in_graph() || self.tables.agenda().runs.stack.is_empty() {
            return Ok(());
        }
        self.within_run(Machine::check_run)
    }

    /// Works until only this many components are left, or, for none, until a repair is done.
    fn work_above(&mut self, depth: usize) -> Outcome<()> {
        loop {
            let agenda = self.tables.agenda();
            if agenda.depth() <= depth {
                // The component has merged with an older one, whose run goes on now.
                if !agenda.batch.is_empty() {
                    agenda.count_batch();
                }
                return Ok(());
            }
            if !agenda.batch.is_empty() && !agenda.newest().is_gaining() {
                agenda.count_batch();
            }
            match agenda.newest().next_task() {
                Some(Task::Link(join, row)) => agenda.link(join, row)?,
                Some(Task::Run(node)) => self.run_task(node)?,
                Some(Task::Withdraw(row)) => {
                    let own = &agenda.graph.rows.all[row];
                    if own.is_live() && own.founded == 0 {
                        agenda.withdraw(row)?;
                    }
                }
                Some(Task::Announce(row)) => agenda.announce(row)?,
                Some(Task::Offer(row)) => agenda.offer(row)?,
                Some(Task::Publish(node)) => agenda.publish_sum(&mut self.heap, node)?,
                None if agenda.depth() > 1 => {
                    agenda.complete_newest();
                    continue;
                }
                None if agenda.queue_touched() => {}
                None => return Ok(()),
            }
            self.count_task()?;
        }
    }

    /// Runs a node. Once all the runs that waited have been unwound, the work can go on.
    #[inline(always)]
    fn run_task(&mut self, node: NodeId) -> Outcome<()> {
        match self.run_node(node) {
            Err(Stop::Unwind) if self.tables.agenda().runs.stack.is_empty() => Ok(()),
            outcome => outcome,
        }
    }

    /// A task counts as an inference, but not as one of the run that waits for it.
    #[inline(always)]
    fn count_task(&mut self) -> Outcome<()> {
        if self.meter.inferences() > self.tables.agenda().deadline {
            return Err(Stop::OverBudget);
        }
        Ok(self.spend_without_collecting()?)
    }

    /// Does some work on a graph in the current unit.
    fn work_on<T>(
        &mut self,
        graph: &mut Graph,
        work: impl FnOnce(&mut Machine) -> Outcome<T>,
    ) -> Outcome<T> {
        let mut agenda = self.tables.idle_agenda.take().unwrap_or_default();
        std::mem::swap(graph, &mut agenda.graph);
        agenda.begin(self.unit_cell(), self.imitates_swi());
        self.tables.agenda = Some(agenda);
        self.tables.review_recording();
        let outcome = work(self);
        if let Some(mut agenda) = self.tables.agenda.take() {
            std::mem::swap(graph, &mut agenda.graph);
            // After a stop it has tasks left.
            self.tables.idle_agenda = outcome.is_ok().then_some(agenda);
        }
        self.tables.review_recording();
        outcome
    }

    /// Adds a call to a graph, and evaluates it completely. After a stop, the graph is still right
    /// for the calls that were complete. `afresh` is why the graph has started empty, if it has.
    pub(in crate::engine::tabling) fn evaluate_call(
        &mut self,
        graph: &mut Graph,
        call: &Call,
        may_move: bool,
        afresh: Option<Reason>,
    ) -> Outcome<NodeId> {
        let before = self.meter.inferences();
        let old_nodes = graph.nodes.len();
        let old_joins = graph.joins.len();
        let outcome = self.work_on(graph, |machine| {
            machine.tables.agenda().may_move = may_move;
            let outcome = machine.table_node(call);
            if outcome.is_err() {
                machine.tables.agenda().discard_incomplete(old_joins);
            }
            outcome
        });
        let work = self.meter.inferences() - before;
        graph.work += work;
        if let Some(&watched) = graph.watched_by_pred.get(&call.pred) {
            let costliest = &mut graph.watched[watched].costliest_call;
            *costliest = work.max(*costliest);
        }
        self.count_new_tables(graph, old_nodes, afresh);
        graph.update_reads();
        graph.leave_room_for_rows();
        outcome
    }

    /// Brings a graph up to date with the clauses of the current unit. After a stop it is half
    /// changed, and must be dropped.
    pub(in crate::engine::tabling) fn repair(
        &mut self,
        graph: &mut Graph,
        budget: u64,
    ) -> Outcome<()> {
        let deadline = self.meter.inferences() + budget;
        let old_nodes = graph.nodes.len();
        let old_bytes = graph.bytes();
        graph.expect_few_more();
        let repaired = self.work_on(graph, |machine| {
            let is_counted = machine.tables.statistics.is_some();
            let agenda = machine.tables.agenda();
            agenda.deadline = deadline;
            agenda.repaired = is_counted.then(Default::default);
            machine.take_in_changes()?;
            machine.work_above(0)?;
            Ok(machine.tables.agenda().repaired.take())
        })?;
        graph.repair_bytes += graph.bytes().saturating_sub(old_bytes);
        if let Some(repaired) = repaired {
            self.count_repair(graph, old_nodes, &repaired);
        }
        Ok(())
    }
}
