//! How a split node takes the condition of an if-then-else, a negation or `forall/2`.
//!
//! A condition needs only its first solution, and looking for more might never end. But one that has
//! failed has been searched in full, so if that was much work it gets a node of its own. The node
//! has a row while the condition has a solution, and is repaired inside like any other.

use super::calls::variables_of;
use super::joins::cuts;
use super::run::WIDE_RUN;
use super::{Outcome, Stop};
use crate::engine::builtin::{Builtin, extra};
use crate::engine::tabling::graph::state::{Function, Keeps, NodeId};
use crate::engine::{Machine, Result};
use crate::term::{Atom, Cell, Cells, atom};

pub const BUILTINS: &[Builtin] = &[
    extra("$split_condition", 3, condition).called().pure(),
    extra("$split_failed", 2, failed).called().pure(),
];

/// `'$split_condition'(+Condition, +Later, -Way)`. `Later` has all that follows a solution. The way is
/// `true` or `false` if the outcome is known, `follow` if the condition should be interpreted, and
/// otherwise the work that the run has done so far.
fn condition(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    if !machine.tables.is_in_graph() {
        return Ok(false);
    }
    let way = machine.within_run(|machine| machine.way_to_decide(args[0], args[1]))?;
    machine.unify(args[2], way)
}

/// `'$split_failed'(+Condition, +WorkBefore)`.
fn failed(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let Some(before) = args[1].as_int().filter(|_| machine.tables.is_in_graph()) else {
        return Ok(false);
    };
    if machine.own_work().saturating_sub(before as u64) > WIDE_RUN {
        machine.within_run(|machine| machine.add_condition(args[0]))?;
    }
    Ok(true)
}

impl Machine {
    fn own_work(&mut self) -> u64 {
        self.meter.inferences() - self.tables.agenda().runs.current().began
    }

    /// A control predicate as an if-then-else, if its goals mean the same there.
    pub(super) fn as_conditional(&mut self, name: &str, args: &[Cell]) -> Option<Cell> {
        let fail = Cell::atom(atom::FAIL);
        if !args.iter().all(|&goal| self.is_plain_body(goal)) {
            return None;
        }
        let [condition, then, otherwise] = match (name, args) {
            ("\\+" | "not", &[goal]) => [goal, fail, Cell::TRUE],
            ("once", &[goal]) => [goal, Cell::TRUE, fail],
            ("ignore", &[goal]) => [goal, Cell::TRUE, Cell::TRUE],
            ("forall", &[generator, test]) => {
                let violation = self.heap.compound(atom::NOT, &[test]);
                let search = self.heap.compound(atom::COMMA, &[generator, violation]);
                [search, fail, Cell::TRUE]
            }
            _ => return None,
        };
        let branch = self.heap.compound(atom::ARROW, &[condition, then]);
        Some(self.heap.compound(atom::SEMICOLON, &[branch, otherwise]))
    }

    fn way_to_decide(&mut self, condition: Cell, later: Cell) -> Outcome<Cell> {
        if self.begins_with_aggregate(condition) && self.is_plain_body(condition) {
            return Ok(Atom::new("follow").into());
        }
        if self.tables.agenda().graph.has_conditions
            && let Some(function) = self.function_of_condition(condition)?
            && let Some(node) = self.node_of_condition(&function)
        {
            let agenda = self.tables.agenda();
            agenda.read_rows(node)?;
            if agenda.graph.answer_count(node) == 0 {
                return Ok(atom::FALSE.into());
            }
            let own = variables_of(&mut self.heap, &[condition]);
            let used = variables_of(&mut self.heap, &[later]);
            if !own.iter().any(|variable| used.contains(variable)) {
                return Ok(Cell::TRUE);
            }
        }
        Ok(Cell::count(self.own_work() as usize))
    }

    fn begins_with_aggregate(&self, condition: Cell) -> bool {
        let conjunction = self.heap.unpack(condition, atom::COMMA);
        let first = conjunction.map_or(condition, |[first, _]| first);
        self.heap.functor(first).is_some_and(|functor| {
            functor.arity == 3
                && matches!(
                    functor.name.name(),
                    "aggregate_all" | "aggregate" | "findall"
                )
        })
    }

    fn function_of_condition(&mut self, condition: Cell) -> Outcome<Option<Function>> {
        if !self.is_plain_body(condition)
            || cuts(&self.heap.cells, condition)
            || self.heap.mentions_attributed(&[condition])
        {
            return Ok(None);
        }
        let code = self.rule(&[], condition)?;
        Ok(Some(self.part_of_run(code, Keeps::Set)))
    }

    fn node_of_condition(&mut self, function: &Function) -> Option<NodeId> {
        let graph = &self.tables.agenda().graph;
        graph.find_node(graph.find_function(function)?, &[])
    }

    /// Gives a condition its node. The run then begins again, to be rid of the reads of the search.
    fn add_condition(&mut self, condition: Cell) -> Outcome<()> {
        let Some(function) = self.function_of_condition(condition)? else {
            return Ok(());
        };
        if self.node_of_condition(&function).is_some() || !self.may_add_part() {
            return Ok(());
        }
        let graph = &mut self.tables.agenda().graph;
        graph.has_conditions = true;
        let function = graph.function_id(function);
        self.evaluated_node(function, &[], 0, None)?;
        Err(Stop::Split)
    }
}
