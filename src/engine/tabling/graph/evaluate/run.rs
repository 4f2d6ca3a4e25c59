//! Running one node on the machine.

use std::rc::Rc;

use triomphe::Arc;

use super::flow::Change;
use super::runs::Run;
use super::{Agenda, Outcome, Stop};
use crate::engine::Machine;
use crate::engine::dispatch::Proc;
use crate::engine::tabling::graph::state::{
    Code, Function, FunctionId, Keeps, NodeId, Sum, Terms, Tuple, Value,
};
use crate::store::{Clause, End, Layers, Pred};
use crate::term::{Cell, Cells, Flat, Term};

/// A node whose own run takes more inferences than this is split.
pub(super) const WIDE_RUN: u64 = 600;

/// What the runs of a function call.
#[derive(Clone)]
pub struct Clauses {
    proc: Rc<Proc>,
    /// For a table, its place among the watched predicates.
    watched: Option<usize>,
}

/// What a run has made of its solutions, besides rows.
#[derive(Default)]
struct Solutions {
    count: u32,
    sum: Sum,
    folding: Option<Box<Folding>>,
}

/// For [`Keeps::Folded`].
struct Folding {
    /// The mode of each column.
    modes: Term,
    moded_columns: u64,
    /// The answer so far of each group.
    answers: indexmap::IndexMap<Flat, Clause, foldhash::fast::RandomState>,
}

impl Agenda {
    /// An assignment carries state from one solution to the next, which a join would lose.
    pub(super) fn allow_assignment(&mut self) -> Outcome<()> {
        let run = self.runs.current();
        if run.is_split || matches!(self.graph.function_of(run.node).code, Code::Rule(_)) {
            return Err(Stop::Unable(
                "a wide or recursive table uses setarg/3".into(),
            ));
        }
        run.may_split = false;
        Ok(())
    }

    #[inline(always)]
    fn clauses(&mut self, function: FunctionId) -> Clauses {
        match self.procs.get(&function) {
            Some(clauses) => clauses.clone(),
            None => self.prepare_clauses(function),
        }
    }

    #[cold]
    fn prepare_clauses(&mut self, function: FunctionId) -> Clauses {
        let clauses = match &self.graph.functions[function].code {
            Code::Tabled(pred) | Code::Facts(pred) => {
                let watched = self.graph.watched_by_pred[pred];
                let view = self.graph.watched[watched].input.view.clone();
                Clauses {
                    proc: Proc::new(view.unwrap_or_default(), pred.arity(), false),
                    watched: Some(watched),
                }
            }
            Code::Rule(clause) => {
                let mut layers = Layers::default();
                layers.insert(clause.clone(), End::Back);
                Clauses {
                    proc: Proc::new(Arc::new(layers.view()), clause.arity(), false),
                    watched: None,
                }
            }
        };
        self.procs.insert(function, clauses.clone());
        clauses
    }
}

impl Machine {
    /// Stops a run that has turned out to be wide, and a repair that has turned out to be costly.
    #[inline(always)]
    pub(super) fn check_run(&mut self) -> Outcome<()> {
        let now = self.meter.inferences();
        let agenda = self.tables.agenda();
        if now > agenda.deadline {
            return Err(Stop::OverBudget);
        }
        match agenda.runs.stack.last() {
            Some(run) if run.may_split && !run.is_waiting && now - run.began > WIDE_RUN => {
                Err(Stop::Split)
            }
            _ => Ok(()),
        }
    }

    #[inline(never)]
    pub(super) fn run_node(&mut self, node: NodeId) -> Outcome<()> {
        let agenda = self.tables.agenda();
        let own = &agenda.graph.nodes[node];
        let function = own.function;
        if own.is_complete() {
            agenda.unsettled_level = own.level;
            agenda.note_repaired(node);
        }
        let owner = agenda.graph.functions[function].owner;
        let outer = self.charge_time_to(Some(owner));
        let top = self.heap.top();
        let outcome = loop {
            let outcome = self.run_once(node);
            // A run works on a copy of its call, and its goal has undone all that it bound.
            self.heap.cells.truncate(top);
            match outcome {
                Err(Stop::Split) => self.tables.agenda().graph.nodes[node].is_split = true,
                outcome => break outcome,
            }
        };
        if let Err(Stop::Unwind) = outcome {
            self.tables.agenda().run_later(node);
        }
        self.charge_time_to(outer);
        outcome
    }

    #[inline(always)]
    fn run_once(&mut self, node: NodeId) -> Outcome<()> {
        let agenda = self.tables.agenda();
        let graph = &agenda.graph;
        let mut args = Terms::new();
        let mut columns = Terms::new();
        let key = graph.key(node);
        graph
            .pool
            .put_call(&mut self.heap, key, &mut args, &mut columns);
        let function = graph.function_of(node);
        let keeps = function.keeps;
        let is_split = graph.nodes[node].is_split;
        let run = Run {
            node,
            is_split,
            may_split: !is_split && function.can_split(),
            began: self.meter.inferences(),
            is_waiting: false,
            steps: 0,
            first_join: agenda.runs.joins.len(),
            first_read: agenda.runs.reads.len(),
            first_row: agenda.runs.rows.len(),
        };
        agenda.runs.stack.push(run);
        let mut solutions = Solutions::default();
        let found = match function.code {
            Code::Facts(pred) => self.find_facts(node, pred, &args, &columns),
            _ => self.find_solutions(&run, keeps, &args, &columns, &mut solutions),
        };
        self.tables.agenda().runs.stack.pop();
        let outcome = match found {
            Ok(()) => self.commit_run(&run, keeps, solutions.sum),
            stopped => stopped,
        };
        let runs = &mut self.tables.agenda().runs;
        runs.reads.truncate(run.first_read);
        runs.rows.truncate(run.first_row);
        if is_split {
            runs.joins.truncate(run.first_join);
        }
        outcome
    }

    #[inline(never)]
    fn find_facts(
        &mut self,
        node: NodeId,
        pred: Pred,
        args: &[Cell],
        columns: &[Cell],
    ) -> Outcome<()> {
        let watched = self.watch(pred)?;
        let agenda = self.tables.agenda();
        agenda.record_lookup(watched, &self.heap.cells, args);
        let view = agenda.graph.watched[watched]
            .input
            .view
            .clone()
            .unwrap_or_default();
        let mut cursor = crate::store::Cursor::default();
        while let Some(fact) = cursor.advance(&view, &self.heap.cells, args) {
            self.spend_without_collecting()?;
            self.count_fact(node, args, columns, fact, Change::Gain)?;
        }
        Ok(())
    }

    /// Counts a clause as a row of a node of facts, if it is a ground fact that matches the call.
    pub(super) fn count_fact(
        &mut self,
        node: NodeId,
        args: &[Cell],
        variables: &[Cell],
        fact: &Clause,
        change: Change,
    ) -> Outcome<()> {
        if !fact.is_ground_fact() {
            return Ok(());
        }
        let agenda = self.tables.agenda();
        let tuple = self.heap.tentatively(|heap| {
            let base = heap.instantiate(fact.cells());
            let matches =
                (args.iter().zip(base..)).all(|(&arg, own)| heap.unify(arg, heap.cells[own]));
            matches
                .then(|| agenda.graph.pool.encode(heap, variables))
                .transpose()
        })?;
        if let Some(mut tuple) = tuple {
            tuple.push(Value::count(fact.copy()));
            let row = agenda.graph.intern_row(node, &tuple);
            agenda.count(row, 0, change);
        }
        Ok(())
    }

    /// Proves a node's call in every way.
    #[inline(always)]
    fn find_solutions(
        &mut self,
        run: &Run,
        keeps: Keeps,
        args: &[Cell],
        columns: &[Cell],
        solutions: &mut Solutions,
    ) -> Outcome<()> {
        let node = run.node;
        if let Keeps::Folded(moded) = keeps {
            solutions.folding = Some(self.begin_folding(node, moded, columns.len()));
        }
        let mut solving = if run.is_split {
            let function = self.tables.agenda().graph.function_of(node).clone();
            let goal = self.split_goal(&function, args, columns);
            self.open(goal)?
        } else {
            let agenda = self.tables.agenda();
            let clauses = agenda.clauses(agenda.graph.nodes[node].function);
            if let Some(watched) = clauses.watched {
                agenda.record_lookup(watched, &self.heap.cells, args);
            }
            self.open_clauses(clauses.proc, args)?
        };
        let result = self.visit_solutions(&mut solving, |machine| {
            machine.within_run(|machine| {
                machine.check_run()?;
                if machine.heap.has_attributes() && machine.heap.mentions_attributed(columns) {
                    return Err(Stop::Unable("an answer carries constraints".into()));
                }
                machine.add_solution(node, keeps, columns, solutions)?;
                Ok(true)
            })
        });
        let result = result.and(self.abandon(solving));
        if let Some(stop) = self.tables.agenda().stop.take() {
            return Err(stop);
        }
        result?;
        self.check_run()?;
        match solutions.folding.take() {
            Some(folding) => self.add_folded(node, &folding, columns.len()),
            None => Ok(()),
        }
    }

    #[cold]
    fn begin_folding(&mut self, node: NodeId, moded: u64, width: usize) -> Box<Folding> {
        // Only a whole table has modes, and that is its own owner.
        let pred = self.tables.agenda().graph.function_of(node).owner;
        Box::new(Folding {
            modes: self.modes_by_column(pred, moded, width),
            moded_columns: moded,
            answers: Default::default(),
        })
    }

    #[cold]
    fn add_folded(&mut self, node: NodeId, folding: &Folding, width: usize) -> Outcome<()> {
        for answer in folding.answers.values() {
            let base = self.heap.instantiate(answer.cells());
            let values = Terms::from_slice(&self.heap.cells[base..][..width]);
            self.add_solution(node, Keeps::Set, &values, &mut Solutions::default())?;
        }
        Ok(())
    }

    #[inline(always)]
    fn add_solution(
        &mut self,
        node: NodeId,
        keeps: Keeps,
        columns: &[Cell],
        solutions: &mut Solutions,
    ) -> Outcome<()> {
        let agenda = self.tables.agenda();
        match keeps {
            Keeps::Sum => solutions.sum.add(self.heap.resolve(columns[0]).as_int(), 1),
            Keeps::Folded(_) => {
                if let Some(folding) = &mut solutions.folding {
                    self.fold_solution(columns, folding)?;
                }
            }
            Keeps::Set | Keeps::Bag | Keeps::Best(_) => {
                let mut tuple = Tuple::new();
                agenda
                    .graph
                    .pool
                    .encode_into(&mut self.heap, columns, &mut tuple)?;
                if keeps == Keeps::Bag {
                    tuple.push(Value::count(solutions.count));
                    solutions.count += 1;
                }
                let row = agenda.graph.intern_row(node, &tuple);
                agenda.runs.add_row(row);
            }
        }
        Ok(())
    }

    fn fold_solution(&mut self, columns: &[Cell], so_far: &mut Folding) -> Outcome<()> {
        let indexed: Terms = (columns.iter().enumerate())
            .filter(|(column, _)| so_far.moded_columns >> column & 1 == 0)
            .map(|(_, &term)| term)
            .collect();
        let key = self.heap.flatten(&indexed)?;
        let mut values = Terms::from_slice(columns);
        if let Some(old) = so_far.answers.get(&key) {
            self.improve(&so_far.modes, old, &mut values)?;
        }
        let answer = Clause::fact(&self.heap.flatten(&values)?, values.len(), 0);
        so_far.answers.insert(key, answer);
        Ok(())
    }
}

impl Function {
    pub(super) fn can_split(&self) -> bool {
        !matches!(self.keeps, Keeps::Bag | Keeps::Folded(_))
    }
}
