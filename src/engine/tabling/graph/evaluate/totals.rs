//! Giving an aggregate in a split body a node of its own, so that it moves by the difference.
//!
//! Only integers are added up or compared this way, since their order does not matter. If any other
//! term turns up, the machine runs the aggregate as it is written, and so gives the very same result
//! as a fresh evaluation.

use super::Outcome;
use super::calls::variables_of;
use super::joins::{Remainder, cuts};
use super::split::Step;
use crate::engine::Machine;
use crate::engine::compile::goals::is_connective;
use crate::engine::tabling::graph::state::{Best, Keeps, NONE};
use crate::store::Pred;
use crate::term::{Atom, Cell, Cells, atom};

/// The uses of a list are looked for this deep within connectives.
const DEEPEST_USE: usize = 48;

/// What is worked out over the solutions of a goal.
#[derive(Clone, Copy, PartialEq)]
enum Measure {
    Count,
    Sum(Cell),
    /// The sum of a term that is not evaluated, so that it raises no error.
    SumOfItems(Cell),
    Max(Cell),
    Min(Cell),
}

/// The measures that take the place of an aggregate, each with a variable for its value.
#[derive(Default)]
struct Wanted(Vec<(Measure, Cell)>);

impl Wanted {
    fn variable(&mut self, machine: &mut Machine, measure: Measure) -> Cell {
        if let Some(&(_, variable)) = self.0.iter().find(|(own, _)| *own == measure) {
            return variable;
        }
        let variable = machine.heap.new_var();
        self.0.push((measure, variable));
        variable
    }
}

/// A list that `findall/3` would make.
#[derive(Clone, Copy)]
struct Collected {
    template: Cell,
    list: Cell,
}

impl Machine {
    fn equation(&mut self, left: Cell, right: Cell) -> Cell {
        self.heap.compound(atom::EQUALS, &[left, right])
    }

    fn both(&mut self, first: Cell, second: Cell) -> Cell {
        self.heap.compound(atom::COMMA, &[first, second])
    }

    /// A goal that holds unless a measure has this value.
    fn unless(&mut self, variable: Cell, value: Cell) -> Cell {
        self.heap.compound(atom::NOT_IDENTICAL, &[variable, value])
    }

    fn measure_of(&self, spec: Cell) -> Option<Measure> {
        match (self.heap.functor(spec)?.name.name(), self.heap.args(spec)) {
            ("count", []) => Some(Measure::Count),
            ("sum", &[term]) => Some(Measure::Sum(term)),
            ("max", &[term]) => Some(Measure::Max(term)),
            ("min", &[term]) => Some(Measure::Min(term)),
            _ => None,
        }
    }

    /// A goal that gives an aggregate's result, once the measures have their values.
    fn result_of(&mut self, spec: Cell, result: Cell, wanted: &mut Wanted) -> Option<Cell> {
        let name = self.heap.functor(spec)?.name;
        let is_single = matches!(name.name(), "count" | "sum" | "max" | "min" | "bag" | "set");
        let specs = if is_single || !spec.is_compound() {
            vec![spec]
        } else {
            self.heap.args(spec).to_vec()
        };
        let mut values = Vec::new();
        let mut goal = Cell::TRUE;
        for spec in specs {
            let measure = self.measure_of(self.heap.resolve(spec))?;
            let value = wanted.variable(self, measure);
            values.push(value);
            if matches!(measure, Measure::Max(_) | Measure::Min(_)) {
                let exists = self.unless(value, Cell::NIL);
                goal = self.both(exists, goal);
            }
        }
        let value = if is_single {
            values[0]
        } else {
            self.heap.compound(name, &values)
        };
        let answer = self.equation(result, value);
        Some(match goal {
            Cell::TRUE => answer,
            tests => self.both(tests, answer),
        })
    }

    /// `aggregate_all(Spec, Goal, Result)`, with `later` as the goals after it.
    pub(super) fn step_aggregate_all(
        &mut self,
        spec: Cell,
        goal: Cell,
        result: Cell,
        later: Cell,
    ) -> Outcome<Step> {
        let mut wanted = Wanted::default();
        match self.result_of(spec, result, &mut wanted) {
            Some(answer) => self.step_totals(goal, &wanted, answer, later),
            None => Ok(Step::Call),
        }
    }

    /// `aggregate/3`. If no free variable groups the solutions, it differs from `aggregate_all/3` only
    /// in failing when there are none.
    pub(super) fn step_aggregate(
        &mut self,
        spec: Cell,
        mut goal: Cell,
        result: Cell,
        later: Cell,
    ) -> Outcome<Step> {
        let mut bound = vec![spec];
        while let Some([quantified, inner]) = self.heap.unpack(goal, atom::CARET)
            && bound.len() < DEEPEST_USE
        {
            bound.push(quantified);
            goal = inner;
        }
        let count = variables_of(&mut self.heap, &bound).len();
        bound.push(goal);
        let is_grouped = variables_of(&mut self.heap, &bound).len() > count;
        let mut wanted = Wanted::default();
        let answer = self.result_of(spec, result, &mut wanted);
        // Quantifiers may hide under a module's or a unit's name.
        let is_bare = (self.heap.functor(goal))
            .is_some_and(|own| !matches!(own.name, atom::CARET | atom::COLON | atom::IN_UNIT));
        let Some(answer) = answer.filter(|_| is_bare && !is_grouped) else {
            return Ok(Step::Call);
        };
        let count = wanted.variable(self, Measure::Count);
        let exists = self.unless(count, Cell::small(0));
        let answer = self.both(exists, answer);
        self.step_totals(goal, &wanted, answer, later)
    }

    /// `findall/3`, which is an aggregate if the later goals only measure the list.
    pub(super) fn step_findall(
        &mut self,
        template: Cell,
        goal: Cell,
        list: Cell,
        remainder: Remainder,
    ) -> Outcome<Step> {
        let elsewhere = [template, goal, remainder.row];
        if !list.is_var() || self.mentions(&elsewhere, list) || self.heap.attributed(list).is_some()
        {
            return Ok(Step::Call);
        }
        let collected = Collected { template, list };
        let mut wanted = Wanted::default();
        let mut later = Vec::new();
        for item in self.heap.list_items(remainder.goals).0 {
            let item = self.heap.resolve(item);
            let mut parts = self.heap.args(item).to_vec();
            match self.without_list(parts[0], collected, &mut wanted, 0)? {
                Some(goal) => parts[0] = goal,
                None => return Ok(Step::Call),
            }
            later.push(self.heap.compound(Atom::new("goal"), &parts));
        }
        // With nothing to work out, the goal would not run at all, and could not raise its errors.
        if wanted.0.is_empty() {
            return Ok(Step::Call);
        }
        let later = self.heap.list(&later);
        self.step_totals(goal, &wanted, Cell::TRUE, later)
    }

    pub(super) fn mentions(&mut self, terms: &[Cell], variable: Cell) -> bool {
        variables_of(&mut self.heap, terms).contains(&variable)
    }

    /// A goal that does the same with measures in place of the list, if there is one.
    fn without_list(
        &mut self,
        goal: Cell,
        collected: Collected,
        wanted: &mut Wanted,
        depth: usize,
    ) -> Outcome<Option<Cell>> {
        let goal = self.heap.resolve(goal);
        if !self.mentions(&[goal], collected.list) {
            return Ok(Some(goal));
        }
        let Some(functor) = self.heap.functor(goal).filter(|_| depth < DEEPEST_USE) else {
            return Ok(None);
        };
        if is_connective(functor) || (functor.name == atom::NOT && functor.arity == 1) {
            let mut parts = self.heap.args(goal).to_vec();
            for part in &mut parts {
                match self.without_list(*part, collected, wanted, depth + 1)? {
                    Some(goal) => *part = goal,
                    None => return Ok(None),
                }
            }
            return Ok(Some(self.heap.compound(functor.name, &parts)));
        }
        let Some(pred) = self.existing_pred(functor).filter(|own| own.arity() == 2) else {
            return Ok(None);
        };
        let other = self.heap.arg(goal, 1);
        let is_use = self.heap.arg(goal, 0) == collected.list
            && !self.mentions(&[other], collected.list)
            && self.is_the_librarys(pred)?;
        if !is_use {
            return Ok(None);
        }
        let template = collected.template;
        let measure = match (pred.name(), other) {
            ("length", _) | ("==" | "=" | "\\==" | "\\=", Cell::NIL) => Measure::Count,
            ("sum_list" | "sumlist", _) => Measure::SumOfItems(template),
            ("max_list", _) => Measure::Max(template),
            ("min_list", _) => Measure::Min(template),
            _ => return Ok(None),
        };
        let value = wanted.variable(self, measure);
        let answer = self.equation(other, value);
        Ok(Some(match pred.name() {
            "sum_list" | "sumlist" => answer,
            "max_list" | "min_list" => {
                let exists = self.unless(value, Cell::NIL);
                self.both(exists, answer)
            }
            // A length that is no natural number is an error, whatever the list.
            "length" => {
                let check = self.heap.compound(functor.name, &[Cell::NIL, other]);
                let mismatch = self.both(check, atom::FAIL.into());
                let agrees = self.heap.compound(atom::ARROW, &[answer, Cell::TRUE]);
                self.heap.compound(atom::SEMICOLON, &[agrees, mismatch])
            }
            _ => self.heap.compound(functor.name, &[value, Cell::small(0)]),
        }))
    }

    fn is_the_librarys(&mut self, pred: Pred) -> Outcome<bool> {
        let watched = self.watch(pred)?;
        Ok(self.tables.agenda().graph.watched[watched]
            .input
            .view
            .is_none())
    }

    /// Gives the measures of a goal their values, and goes on with `answer` and then `later`.
    fn step_totals(
        &mut self,
        goal: Cell,
        wanted: &Wanted,
        mut answer: Cell,
        later: Cell,
    ) -> Outcome<Step> {
        if !self.is_plain_body(goal) || cuts(&self.heap.cells, goal) {
            return Ok(Step::Call);
        }
        for &(measure, variable) in &wanted.0 {
            let Some(total) = self.total(goal, measure)? else {
                return Ok(Step::Call);
            };
            let binding = self.equation(variable, total);
            answer = self.both(binding, answer);
        }
        Ok(Step::Instead(answer, later))
    }

    /// Reads the node for a measure. Its value is an integer, or `[]` for the extreme of nothing.
    /// There is none if some term is no integer, or if the aggregate gets no node.
    fn total(&mut self, goal: Cell, measure: Measure) -> Outcome<Option<Cell>> {
        let value = self.heap.new_var();
        let (keeps, last) = match measure {
            Measure::Count => (Keeps::Sum, self.equation(value, Cell::small(1))),
            Measure::Sum(term) => (Keeps::Sum, self.heap.compound(atom::IS, &[value, term])),
            Measure::SumOfItems(term) => (Keeps::Sum, self.equation(value, term)),
            Measure::Max(term) | Measure::Min(term) => {
                let best = Best {
                    column: 0,
                    moded_columns: 1,
                    is_max: matches!(measure, Measure::Max(_)),
                };
                let last = self.integer_or_extreme(term, value, best.is_max);
                (Keeps::Best(best), last)
            }
        };
        let body = self.both(goal, last);
        if self.heap.mentions_attributed(&[body]) {
            return Ok(None);
        }
        let code = self.rule(&[value], body)?;
        let function = self.part_of_run(code, keeps);
        let is_new = self
            .tables
            .agenda()
            .graph
            .find_function(&function)
            .is_none();
        if is_new && !self.may_add_part() {
            return Ok(None);
        }
        let function = self.tables.agenda().graph.function_id(function);
        let node = self.evaluated_node(function, &[value], 1, None)?;
        let agenda = self.tables.agenda();
        agenda.read_rows(node)?;
        let graph = &agenda.graph;
        Ok(match graph.first_live_row(node) {
            NONE => Some(Cell::NIL),
            row => graph.pool.as_int(graph.values(row)[0]).map(Cell::small),
        })
    }

    /// A goal that binds `value` to a term that is an integer, and otherwise to an infinity that wins.
    fn integer_or_extreme(&mut self, term: Cell, value: Cell, is_max: bool) -> Cell {
        let heap = &mut self.heap;
        let extreme = heap.float(if is_max {
            f64::INFINITY
        } else {
            f64::NEG_INFINITY
        });
        let test = heap.compound(atom::INTEGER, &[term]);
        let [then, otherwise] =
            [term, extreme].map(|term| heap.compound(atom::EQUALS, &[value, term]));
        let branch = heap.compound(atom::ARROW, &[test, then]);
        heap.compound(atom::SEMICOLON, &[branch, otherwise])
    }
}
