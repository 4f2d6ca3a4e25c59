//! Deciding how a split node takes each goal of its body. `prelude/tables.pl` is the interpreter.

use super::joins::Remainder;
use super::{Outcome, calls::variables_of};
use crate::engine::builtin::{Builtin, extra};
use crate::engine::tabling::graph::state::{Code, Function, Keeps, lookups};
use crate::engine::{Machine, Result};
use crate::store::{Clause, Cursor, Pred};
use crate::term::{Atom, Cell, Cells, atom};

pub const BUILTINS: &[Builtin] = &[extra("$split_step", 6, split_step).called().pure()];

/// A goal with more solutions than this is joined.
const MANY_SOLUTIONS: usize = 24;

/// After this many goals the interpreter has cost as much as a wide run. From then on it joins any
/// goal that has several solutions, and no longer follows calls deeper than [`SHALLOW`].
const MANY_STEPS: u32 = 200;
const SHALLOW: i64 = 4;

/// How the interpreter goes on.
pub enum Step {
    /// The machine runs the goal.
    Call,
    /// Each of these `Head-Body` pairs is tried, as clauses for the goal would be.
    Clauses(Vec<Cell>),
    /// This goal takes the place of the goal and the next, and this is the list of those after.
    Instead(Cell, Cell),
}

/// `'$split_step'(+Goal, +Depth, +Goals, +Row, -Step, -Later)`. At depth -1, the goal is the node's
/// own call.
fn split_step(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    if !machine.tables.is_in_graph() {
        return Ok(false);
    }
    let remainder = Remainder {
        goals: args[2],
        row: args[3],
    };
    let step = machine.within_run(|machine| machine.step(args[0], args[1].int(), remainder))?;
    let (clauses, later) = match step {
        Step::Call => (Cell::atom(atom::CALL), args[2]),
        Step::Clauses(clauses) => (machine.heap.list(&clauses), args[2]),
        Step::Instead(goal, later) => {
            let clause = machine.heap.compound(atom::MINUS, &[args[0], goal]);
            (machine.heap.list(&[clause]), later)
        }
    };
    Ok(machine.unify(args[4], clauses)? && machine.unify(args[5], later)?)
}

impl Machine {
    /// The goal that interprets a node's call.
    pub(super) fn split_goal(
        &mut self,
        function: &Function,
        args: &[Cell],
        columns: &[Cell],
    ) -> Cell {
        let row = self.heap.list(columns);
        let (goal, depth) = match &function.code {
            Code::Tabled(pred) | Code::Facts(pred) => {
                (self.heap.compound(pred.functor().name, args), -1)
            }
            Code::Rule(clause) => {
                let (head, body) = clause.put_parts(&mut self.heap, atom::CALL);
                let call = self.heap.compound(atom::CALL, args);
                let matches = self.heap.compound(atom::EQUALS, &[head, call]);
                (self.heap.compound(atom::COMMA, &[matches, body]), 0)
            }
        };
        self.heap
            .compound(Atom::new("$split"), &[goal, Cell::small(depth), row])
    }

    fn step(&mut self, goal: Cell, depth: i64, remainder: Remainder) -> Outcome<Step> {
        self.check_run()?;
        let run = self.tables.agenda().runs.current();
        run.steps = run.steps.saturating_add(1);
        let is_long = run.steps > MANY_STEPS;
        let many = if is_long { 2 } else { MANY_SOLUTIONS };
        let Some(pred) = self
            .heap
            .functor(goal)
            .and_then(|functor| self.existing_pred(functor))
        else {
            return Ok(Step::Call);
        };
        let watched = self.watch(pred)?;
        let own = &self.tables.agenda().graph.watched[watched];
        if own.input.tabling.is_some() && depth >= 0 {
            return self.step_table(pred, goal, many, remainder);
        }
        if own.input.is_users || depth < 0 {
            let may_follow = !is_long || depth < SHALLOW;
            return self.step_clauses(watched, goal, many, may_follow, remainder);
        }
        if own.input.view.is_some() {
            return Ok(Step::Call);
        }
        self.step_library(pred, goal, many, remainder)
    }

    fn step_table(
        &mut self,
        pred: Pred,
        goal: Cell,
        many: usize,
        remainder: Remainder,
    ) -> Outcome<Step> {
        let args = self.heap.args(goal).to_vec();
        let call = self.tabled_call(pred, &args);
        let node = self.table_node(&call)?;
        let agenda = self.tables.agenda();
        let own = &agenda.graph.nodes[node];
        let is_worth_joining = agenda.is_unsettled(node) || own.live_rows as usize > many;
        if !is_worth_joining || own.has_open_rows {
            return Ok(Step::Call);
        }
        // Where the caller has a term for an argument with a mode, the rest must test it.
        let variables = variables_of(&mut self.heap, &call.args);
        let mut tests = Vec::new();
        let mut columns = variables.clone();
        for (number, &wanted) in call.columns.iter().enumerate() {
            if wanted.is_var() && !columns.contains(&wanted) {
                columns[number] = wanted;
            } else if wanted != variables[number] {
                tests.push(
                    self.heap
                        .compound(atom::EQUALS, &[variables[number], wanted]),
                );
            }
        }
        let Some(plan) = self.plan_join(&columns, columns.len(), tests, remainder)? else {
            return Ok(Step::Call);
        };
        self.tables.agenda().runs.joins.push((node, plan));
        Ok(Step::Clauses(Vec::new()))
    }

    fn step_clauses(
        &mut self,
        watched: usize,
        goal: Cell,
        many: usize,
        may_follow: bool,
        remainder: Remainder,
    ) -> Outcome<Step> {
        let input = self.tables.agenda().graph.watched[watched].input.clone();
        let view = input.view.unwrap_or_default();
        let name = input.pred.functor().name;
        let args = self.heap.args(goal).to_vec();
        let matching = || view.matching(&self.heap.cells, &args);
        let has_many_facts = matching()
            .filter(|clause| clause.is_ground_fact())
            .nth(many)
            .is_some();
        // Without cuts the order of clauses does not matter, so the facts can be taken apart.
        let has_cut =
            |clause: &Clause| clause.is_rule() && super::joins::cuts(clause.cells(), clause.body());
        if has_many_facts
            && !view.general_clauses().any(has_cut)
            && self.join_source(Code::Facts(input.pred), &args, remainder)?
        {
            self.tables
                .agenda()
                .record_pattern(watched, lookups::RULES, lookups::Key::default());
            let rules = view
                .general_clauses()
                .map(|clause| self.head_and_body(clause, name));
            return Ok(Step::Clauses(rules.collect()));
        }
        // The node's own call must not go back to its table.
        if input.tabling.is_none() && (!may_follow || view.general_clauses().next().is_none()) {
            return Ok(Step::Call);
        }
        self.tables
            .agenda()
            .record_lookup(watched, &self.heap.cells, &args);
        let mut clauses = Vec::new();
        let mut cursor = Cursor::default();
        while let Some(clause) = cursor.advance(&view, &self.heap.cells, &args) {
            clauses.push(self.head_and_body(clause, name));
        }
        Ok(Step::Clauses(clauses))
    }

    fn head_and_body(&mut self, clause: &Clause, name: Atom) -> Cell {
        let (head, body) = clause.put_parts(&mut self.heap, name);
        self.heap.compound(atom::MINUS, &[head, body])
    }

    /// Joins the solutions of facts or of a generator, and says whether that was possible.
    fn join_source(&mut self, code: Code, args: &[Cell], remainder: Remainder) -> Outcome<bool> {
        let columns = variables_of(&mut self.heap, args);
        let Some(plan) = self.plan_join(&columns, columns.len() + 1, Vec::new(), remainder)? else {
            return Ok(false);
        };
        let function = self.own_function(code, Keeps::Bag);
        let source = self.evaluated_node(function, args, columns.len() + 1, None)?;
        self.tables.agenda().runs.joins.push((source, plan));
        Ok(true)
    }

    fn step_library(
        &mut self,
        pred: Pred,
        goal: Cell,
        many: usize,
        remainder: Remainder,
    ) -> Outcome<Step> {
        if let Some(linked) = self.linked_goal(goal)?
            && self.is_plain_body(linked)
        {
            return Ok(Step::Instead(linked, remainder.goals));
        }
        let heap = &self.heap;
        let args: Vec<Cell> = heap
            .args(goal)
            .iter()
            .map(|&arg| heap.resolve(arg))
            .collect();
        let is_long_list = |list: Cell| {
            let (length, tail) = heap.skip_list(list);
            length > many && tail == Cell::NIL && crate::term::is_ground(&heap.cells, list)
        };
        let is_generator = match (pred.name(), &args[..]) {
            ("call", [closure, extra @ ..]) => {
                return Ok(self.step_call(*closure, extra, remainder));
            }
            ("aggregate_all", &[spec, inner, result]) => {
                return self.step_aggregate_all(spec, inner, result, remainder.goals);
            }
            ("aggregate", &[spec, inner, result]) => {
                return self.step_aggregate(spec, inner, result, remainder.goals);
            }
            (name @ ("\\+" | "not" | "once" | "ignore" | "forall"), _) => {
                let conditional = self.as_conditional(name, &args);
                return Ok(
                    conditional.map_or(Step::Call, |goal| Step::Instead(goal, remainder.goals))
                );
            }
            ("findall", &[template, inner, list]) => {
                return self.step_findall(template, inner, list, remainder);
            }
            ("between", &[low, high, value]) => {
                let bounds = low.as_int().zip(high.as_int());
                value.is_var() && bounds.is_some_and(|(low, high)| high - low > many as i64)
            }
            ("member", &[item, list]) => item.is_pointer() && is_long_list(list),
            ("nth0" | "nth1", &[index, list, _]) => index.is_var() && is_long_list(list),
            _ => false,
        };
        if is_generator {
            let columns = variables_of(&mut self.heap, &args);
            let code = self.rule(&columns, goal)?;
            if self.join_source(code, &columns, remainder)? {
                return Ok(Step::Clauses(Vec::new()));
            }
        }
        Ok(Step::Call)
    }

    fn step_call(&mut self, closure: Cell, extra: &[Cell], remainder: Remainder) -> Step {
        let Some(functor) = self.heap.functor(closure) else {
            return Step::Call;
        };
        let args = [self.heap.args(closure), extra].concat();
        let goal = self.heap.compound(functor.name, &args);
        if matches!(functor.name, atom::COLON | atom::IN_UNIT) || !self.is_plain_body(goal) {
            return Step::Call;
        }
        Step::Instead(goal, remainder.goals)
    }
}
