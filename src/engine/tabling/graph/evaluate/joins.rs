//! Turning the remainder of a body into the plan of a join.

use triomphe::Arc;

use super::Outcome;
use super::calls::variables_of;
use crate::engine::Machine;
use crate::engine::compile::goals::is_connective;
use crate::engine::tabling::graph::state::{
    Code, Column, Function, FunctionId, Keeps, MAX_WIDTH, Plan,
};
use crate::store::{Clause, Text};
use crate::term::{Cell, Cells, atom, is_cyclic, is_ground};

/// What a split run has still to do after the goal in hand.
#[derive(Clone, Copy)]
pub struct Remainder {
    /// A list of `goal(Goal, Cut, Depth)`.
    pub goals: Cell,
    /// The list of the columns of the node's row.
    pub row: Cell,
}

/// The goals of a body, below all its connectives.
fn leaves(cells: &[Cell], body: Cell) -> impl Iterator<Item = Cell> {
    let mut pending = vec![body];
    std::iter::from_fn(move || {
        loop {
            let goal = cells.resolve(pending.pop()?);
            match cells.functor(goal) {
                Some(functor) if is_connective(functor) => {
                    pending.extend_from_slice(cells.args(goal))
                }
                _ => return Some(goal),
            }
        }
    })
}

/// Whether a body has a cut.
pub fn cuts(cells: &[Cell], body: Cell) -> bool {
    leaves(cells, body).any(|goal| goal == Cell::atom(atom::CUT))
}

impl Machine {
    /// Whether a term means the same in a clause as it does when it is called.
    pub(super) fn is_plain_body(&self, body: Cell) -> bool {
        let cells = &self.heap.cells;
        !is_cyclic(cells, body) && leaves(cells, body).all(Cell::is_callable)
    }

    pub(super) fn rule(&mut self, head: &[Cell], body: Cell) -> Outcome<Code> {
        let cells = self.heap.flatten(&[head, &[body]].concat())?;
        self.admit_names(&cells, head.len())?;
        let text = Text {
            cells: &cells,
            arity: head.len(),
            is_rule: true,
            source: None,
            names: None,
        };
        Ok(Code::Rule(Clause::new(text, 0, 0)))
    }

    /// A function that does part of the work of the running node.
    pub(super) fn part_of_run(&mut self, code: Code, keeps: Keeps) -> Function {
        let agenda = self.tables.agenda();
        let owner = agenda.graph.function_of(agenda.runs.current().node).owner;
        Function { code, keeps, owner }
    }

    /// Whether an aggregate or a condition of the running node may get a new node of its own.
    pub(super) fn may_add_part(&mut self) -> bool {
        let agenda = self.tables.agenda();
        let owner = agenda.graph.function_of(agenda.runs.current().node).owner;
        !agenda.graph.watched[agenda.graph.watched_by_pred[&owner]].is_quadratic
    }

    pub(super) fn own_function(&mut self, code: Code, keeps: Keeps) -> FunctionId {
        let function = self.part_of_run(code, keeps);
        self.tables.agenda().graph.function_id(function)
    }

    /// The goals of a remainder, in order.
    fn goals_in(&self, list: Cell) -> Vec<Cell> {
        let (items, _) = self.heap.list_items(list);
        let goals = items
            .into_iter()
            .map(|item| self.heap.arg(self.heap.resolve(item), 0));
        goals.filter(|&goal| goal != Cell::TRUE).collect()
    }

    /// The plan for a source with these variables as its first columns. The rest starts with `goals`.
    /// There is none if a cut may yet prune the source's solutions, or if a row would have variables.
    pub(super) fn plan_join(
        &mut self,
        columns: &[Cell],
        source_width: usize,
        mut goals: Vec<Cell>,
        remainder: Remainder,
    ) -> Outcome<Option<Arc<Plan>>> {
        goals.extend(self.goals_in(remainder.goals));
        if columns.len() >= MAX_WIDTH || goals.iter().any(|&goal| cuts(&self.heap.cells, goal)) {
            return Ok(None);
        }
        // A rule is a plain copy, and would lose the constraints.
        if self
            .heap
            .mentions_attributed(&[columns, &goals, &[remainder.row]].concat())
        {
            return Ok(None);
        }
        let agenda = self.tables.agenda();
        let is_sum = agenda.graph.function_of(agenda.runs.current().node).keeps == Keeps::Sum;
        let column_of = |term: Cell| {
            columns
                .iter()
                .position(|&own| own == term)
                .map(|at| at as u8)
        };

        let mut outputs = Vec::new();
        let mut result = smallvec::SmallVec::new();
        for term in self.heap.list_items(remainder.row).0 {
            let term = self.heap.resolve(term);
            // The rest of a sum adds up its own solutions, so the term to add is its business.
            let may_pass_by = !is_sum || goals.is_empty();
            result.push(match column_of(term) {
                Some(column) if may_pass_by => Column::Source(column),
                None if may_pass_by && is_ground(&self.heap.cells, term) => {
                    Column::Constant(agenda.graph.pool.encode(&mut self.heap, &[term])?[0])
                }
                _ => {
                    outputs.push(term);
                    Column::Rest(outputs.len() as u8 - 1)
                }
            });
        }

        let in_goals = variables_of(&mut self.heap, &goals);
        let in_outputs = variables_of(&mut self.heap, &outputs);
        if in_outputs
            .iter()
            .any(|own| !in_goals.contains(own) && !columns.contains(own))
        {
            return Ok(None);
        }
        let is_input = |column: &&Cell| in_goals.contains(column) || in_outputs.contains(column);
        let inputs: Vec<Cell> = columns.iter().filter(is_input).copied().collect();
        if inputs.len() + outputs.len() > MAX_WIDTH {
            return Ok(None);
        }
        let mut rest = None;
        if !goals.is_empty() || !outputs.is_empty() {
            let last = goals.pop().unwrap_or(Cell::TRUE);
            let body = (goals.iter()).rfold(last, |body, &goal| {
                self.heap.compound(atom::COMMA, &[goal, body])
            });
            let code = self.rule(&[&inputs[..], &outputs[..]].concat(), body)?;
            rest = Some(self.own_function(code, if is_sum { Keeps::Sum } else { Keeps::Set }));
        }
        Ok(Some(Arc::new(Plan {
            rest,
            inputs: inputs.into_iter().filter_map(column_of).collect(),
            source_width,
            outputs: outputs.len(),
            result,
        })))
    }
}
