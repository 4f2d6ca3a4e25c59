//! Tables that no graph can follow, filled by SLG resolution with local scheduling.
//!
//! A call to an incomplete table copies its frames, up to the clause of the enclosing tabled predicate, and fails.
//! The leader of a set of mutually dependent tables resumes these consumers until no answer is new.

use std::collections::BTreeSet;

use hashbrown::HashMap;
use triomphe::Arc;

use super::graph::Terms;
use super::inputs::{Inputs, state_of};
use super::modes::is_index;
use super::spaces::Family;
use super::well_founded::{self, Conditional, Truth};
use crate::engine::builtin::{Access, Builtin, extra, with_access};
use crate::engine::compile::Callee;
use crate::engine::dispatch::{Jump, Proc};
use crate::engine::vm::Continuation;
use crate::engine::{Attempt, Fault, Machine, Result};
use crate::store::{Clause, End, Layers, Pred, UnitId, View};
use crate::term::{Cell, Cells, Flat, Term, atom};

pub const BUILTINS: &[Builtin] = &with_access(
    Access::Pure,
    [
        extra("$delimit", 0, |m, _| {
            m.delimit();
            m.set_conditions(Cell::NIL);
            Ok(true)
        }),
        extra("$untabled", 1, untabled).called(),
        extra("$answer", 2, |m, args| {
            m.add_answer(args[0].int() as usize, args[1])
                .map(|()| false)
        }),
        extra("$resume", 1, |m, args| {
            m.attempts(args, |m, args| m.resume_next(args[0].int() as usize))
        })
        .called(),
        extra("$answers", 2, answers).called(),
        extra("$delay_negation", 2, delay_negation).called(),
    ],
);

/// What a table costs beyond its call and its answers.
const TABLE_BYTES: usize = 600;

/// A suspended call, captured with its arguments.
struct Consumer {
    continuation: std::rc::Rc<Continuation>,
    next_answer: usize,
}

struct Table {
    id: usize,
    family: Family,
    space: usize,
    /// The unit and the state of the store that it was called in.
    unit: UnitId,
    state: [u64; 3],
    call: Flat,
    modes: Option<Term>,
    answers: Layers,
    /// Every answer in the order found, those since improved on included.
    log: Vec<Clause>,
    /// The answers that have no unconditional derivation, under the well-founded semantics.
    conditional: Conditional,
    /// With modes: the best answer so far, by its other arguments.
    best: HashMap<Flat, Clause>,
    consumers: Vec<Consumer>,
    /// The consumer being fed, and whether an earlier one has answers waiting.
    turn: usize,
    has_news: bool,
    answer_bytes: usize,
    consumer_bytes: usize,
    /// For the statistics: whose time it was when this table began.
    outer_charge: Option<Pred>,
}

#[derive(Default)]
pub struct Evaluation {
    /// The incomplete tables, oldest first.
    stack: Vec<Table>,
    by_call: HashMap<(usize, Flat), usize>,
    /// How many of them each predicate has.
    counts: HashMap<Pred, usize>,
    /// The positions of the tables that depend on no older one.
    leaders: Vec<usize>,
    /// The positions of the tables whose consumers may have answers waiting.
    waiting: BTreeSet<usize>,
    just_completed: Option<(usize, Arc<View>)>,
}

impl Evaluation {
    pub fn is_running(&self) -> bool {
        !self.stack.is_empty()
    }

    pub fn has_table_of(&self, pred: Pred) -> bool {
        self.is_running() && self.counts.get(&pred).is_some_and(|&count| count > 0)
    }

    fn position(&self, id: usize) -> Option<usize> {
        self.stack.binary_search_by_key(&id, |table| table.id).ok()
    }

    /// The next table at or above the leader, with a consumer of it and an answer that this has not seen.
    fn next_task(&mut self, leader: usize) -> Option<(usize, usize, Clause)> {
        while let Some(&at) = self.waiting.last().filter(|&&at| at >= leader) {
            let table = &mut self.stack[at];
            match table.consumers.get_mut(table.turn) {
                Some(consumer) if consumer.next_answer < table.log.len() => {
                    consumer.next_answer += 1;
                    let answer = &table.log[consumer.next_answer - 1];
                    if table.modes.is_none() || table.answers.contains(answer) {
                        return Some((at, table.turn, answer.clone()));
                    }
                }
                Some(_) => table.turn += 1,
                None if std::mem::take(&mut table.has_news) => table.turn = 0,
                None => drop(self.waiting.remove(&at)),
            }
        }
        None
    }
}

/// Blanks the arguments that are ground in a flat call and take more than a cell. They are the same in every answer, so
/// answers and consumers need not repeat them.
fn leave_out_ground(call: &[Cell], args: &mut [Cell]) {
    let mut end = call.len();
    for (arg, root) in args
        .iter_mut()
        .zip(call)
        .rev()
        .filter(|(_, root)| root.is_pointer() && !root.is_var())
    {
        if !call[root.address()..end].iter().any(|cell| cell.is_var()) {
            *arg = Cell::NIL;
        }
        end = root.address();
    }
}

/// Calls the clauses of a tabled predicate.
fn untabled(m: &mut Machine, args: &[Cell]) -> Result<bool> {
    if m.tables.lemmas.is_some() {
        m.stack.set_arguments(args);
        m.dispatch.set_jump(Jump::Call(Callee::new(
            Pred::named("$explained_clauses", 1),
            true,
        )));
        return Ok(true);
    }
    let pred = Pred::new(m.callable(args[0])?);
    m.note_read(pred)?;
    let view = m.view(pred)?.unwrap_or_default();
    m.enumerate(args[0], view)
}

/// Returns the answers of the table just evaluated, or waits for them if it depends on an older one.
fn answers(m: &mut Machine, args: &[Cell]) -> Result<bool> {
    let id = args[0].int() as usize;
    m.dismiss_table();
    match (
        m.tables.evaluation.just_completed.take(),
        m.tables.evaluation.position(id),
    ) {
        (Some((completed, view)), _) if completed == id => m.enumerate(args[1], view),
        (_, Some(at)) => {
            let call = m.heap.args(args[1]).to_vec();
            m.suspend(at, &call)
        }
        _ => Ok(false),
    }
}

/// `'$delay_negation'(+Goal, -Outcome)` succeeds if the goal's table is incomplete. The outcome is
/// `false` if that has a true answer already. Otherwise the negation becomes a condition.
fn delay_negation(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let goal = machine.unqualified(args[0])?;
    let pred = Pred::new(machine.callable(goal)?);
    if !machine.tables.evaluation.has_table_of(pred) {
        return Ok(false);
    }
    machine.stack.set_arguments(machine.heap.args(goal));
    let general = machine.general_arguments(pred);
    let call = machine.heap.flatten(&general)?;
    let space = machine.select_space(machine.family(pred))?.id;
    let Some(&at) = machine.tables.evaluation.by_call.get(&(space, call)) else {
        return Ok(false);
    };
    let table = &machine.tables.evaluation.stack[at];
    if table.log.len() > table.conditional.len() {
        return machine.unify(args[1], atom::FALSE.into());
    }
    machine.assume_no_answer(table.id);
    machine.unify(args[1], Cell::TRUE)
}

impl Machine {
    /// Makes the running builtin continue with the clauses of a view that match a goal.
    fn enumerate(&mut self, goal: Cell, view: Arc<View>) -> Result<bool> {
        let args = self.heap.args(goal);
        self.stack.set_arguments(args);
        self.dispatch
            .set_jump(Jump::Clauses(Proc::new(view, args.len(), false)));
        Ok(true)
    }

    /// The argument registers, with a new variable for each that has a mode. Such an argument is
    /// computed in full, whatever the caller hopes for.
    fn general_arguments(&mut self, pred: Pred) -> Terms {
        let mut general = Terms::from_slice(self.stack.arguments(pred.arity()));
        let modes = self.modes(pred).cloned();
        for (arg, mode) in general.iter_mut().zip(modes.iter().flat_map(Term::args)) {
            if !is_index(&mode) {
                *arg = self.heap.new_var();
            }
        }
        general
    }

    /// Calls a tabled predicate on the argument registers.
    pub(super) fn call_variant(&mut self, pred: Pred) -> Result<bool> {
        let family = self.family(pred);
        let modes = self.modes(pred).cloned();
        let mut args = Terms::from_slice(self.stack.arguments(pred.arity()));
        let mut general = self.general_arguments(pred);
        let call = self.heap.flatten(&general)?;
        // The table is for the call without its constraints, which then select among the answers.
        if self.heap.mentions_attributed(&general) {
            let base = self.heap.instantiate(&call);
            general = Terms::from_slice(&self.heap.cells[base..][..pred.arity()]);
        }
        leave_out_ground(&call, &mut args);
        let goal = self.heap.compound(pred.functor().name, &args);
        let unit = self.unit();
        let state = state_of(self)?;
        let space = self.select_space(family)?;
        if let Some(view) = space.tables.get(&call).cloned() {
            self.count_reuse(pred);
            return self.enumerate(goal, view);
        }
        let key = (space.id, call);
        if let Some(&at) = self.tables.evaluation.by_call.get(&key) {
            return self.suspend(at, &args);
        }
        if let Some(space) = self.tables.space_mut(family, key.0) {
            space.incomplete += 1;
        }
        self.count_afresh(pred);
        let outer_charge = self.charge_time_to(Some(pred));
        let evaluation = &mut self.tables.evaluation;
        *evaluation.counts.entry(pred).or_default() += 1;
        self.tables.next_id += 1;
        let (bytes, mut answer) = (TABLE_BYTES + size_of_val(&key.1[..]), general.clone());
        leave_out_ground(&key.1, &mut answer);
        self.tables.bytes += bytes;
        self.tables.reads.begin_table();
        evaluation.leaders.push(evaluation.stack.len());
        evaluation
            .by_call
            .insert(key.clone(), evaluation.stack.len());
        evaluation.stack.push(Table {
            id: self.tables.next_id,
            family,
            space: key.0,
            unit,
            state,
            call: key.1,
            modes,
            answers: Layers::default(),
            log: Vec::new(),
            conditional: Conditional::default(),
            best: HashMap::new(),
            consumers: Vec::new(),
            turn: 0,
            has_news: false,
            answer_bytes: bytes,
            consumer_bytes: 0,
            outer_charge,
        });
        self.tables.review_recording();
        let [general, answer] =
            [general, answer].map(|args| self.heap.compound(pred.functor().name, &args));
        self.stack
            .set_arguments(&[Cell::count(self.tables.next_id), goal, general, answer]);
        // Before any limit can interrupt, so that the table never stays half made.
        self.guard_table(self.tables.next_id);
        static TABLED: std::sync::LazyLock<Pred> =
            std::sync::LazyLock::new(|| Pred::named("$tabled", 4));
        self.dispatch
            .set_jump(Jump::Call(Callee::new(*TABLED, true)));
        Ok(true)
    }

    /// The error for a decision that rests on the incomplete table at `at`.
    fn unstratified(&mut self, at: usize) -> Fault {
        let evaluation = &self.tables.evaluation;
        let leader = evaluation
            .leaders
            .iter()
            .copied()
            .rfind(|&leader| leader <= at)
            .unwrap_or(0);
        let cycle = evaluation.stack[leader..]
            .iter()
            .take(10)
            .chain(&evaluation.stack[leader..=leader]);
        let calls = cycle.map(|table| {
            Clause::fact(&table.call, table.family.0.arity(), 0)
                .to_term(table.family.0.functor().name)
        });
        Fault::error("stratification_error", [Term::list(calls)])
            .raised_by(evaluation.stack[at].family.0.indicator())
    }

    /// Makes the current continuation a consumer of the table at `at`, and fails.
    fn suspend(&mut self, at: usize, args: &[Cell]) -> Result<bool> {
        let Some(continuation) = self.capture(args)? else {
            return Err(self.unstratified(at));
        };
        let bytes = continuation.bytes();
        let consumer = Consumer {
            continuation: continuation.into(),
            next_answer: 0,
        };
        let evaluation = &mut self.tables.evaluation;
        while evaluation.leaders.pop_if(|leader| *leader > at).is_some() {}
        evaluation.waiting.insert(at);
        evaluation.stack[at].consumers.push(consumer);
        evaluation.stack[at].consumer_bytes += bytes;
        self.tables.bytes += bytes;
        Ok(false)
    }

    fn add_answer(&mut self, id: usize, goal: Cell) -> Result<()> {
        let Some(at) = self.tables.evaluation.position(id) else {
            return Ok(());
        };
        let mut args = smallvec::SmallVec::<[Cell; 8]>::from_slice(self.heap.args(goal));
        if self.heap.mentions_attributed(&args) {
            let indicator = self.tables.evaluation.stack[at].family.0.indicator();
            return Err(Fault::permission(
                "table",
                "constrained_answer_of",
                indicator,
            ));
        }
        let conditions = self.current_conditions();
        let mut index = None;
        if let Some(modes) = self.tables.evaluation.stack[at].modes.clone() {
            let indexed: Vec<Cell> = args
                .iter()
                .zip(modes.args())
                .filter(|(_, mode)| is_index(mode))
                .map(|(&arg, _)| arg)
                .collect();
            let key = index.insert(self.heap.flatten(&indexed)?);
            if let Some(old) = self.tables.evaluation.stack[at].best.get(&*key).cloned() {
                self.improve(&modes, &old, &mut args)?;
            }
        }
        self.scratch.clear();
        self.heap.flatten_into(&args, &mut self.scratch)?;
        let evaluation = &mut self.tables.evaluation;
        let Some(table) = evaluation.stack.get_mut(at) else {
            return Ok(());
        };
        let bytes = size_of_val(&conditions[..]) * 2;
        table.consumer_bytes += bytes;
        self.tables.bytes += bytes;
        if let Some(known) = table.answers.get(&self.scratch) {
            table
                .conditional
                .add_derivation(known.number() as usize, conditions);
            return Ok(());
        }
        table.conditional.add_answer(table.log.len(), conditions);
        let answer = Clause::fact(&self.scratch, args.len(), table.log.len() as i64);
        if let Some(old) = index.and_then(|key| table.best.insert(key, answer.clone())) {
            table.answers.remove(&old);
        }
        table.answer_bytes += answer.footprint();
        self.tables.bytes += answer.footprint();
        table.answers.insert(answer.clone(), End::Back);
        table.log.push(answer);
        if !table.consumers.is_empty() {
            table.has_news = true;
            evaluation.waiting.insert(at);
        }
        Ok(())
    }

    /// Feeds one answer to one consumer. When none is left, a leader completes its tables.
    fn resume_next(&mut self, id: usize) -> Result<Attempt> {
        let (evaluation, done) = (
            &mut self.tables.evaluation,
            Ok(Attempt {
                succeeded: false,
                is_last: true,
            }),
        );
        let Some(leader) = evaluation
            .position(id)
            .filter(|at| evaluation.leaders.last() == Some(at))
        else {
            return done;
        };
        let Some((at, consumer, answer)) = evaluation.next_task(leader) else {
            self.settle_conditions(leader)?;
            self.close_tables(leader, true);
            return done;
        };
        let continuation = self.tables.evaluation.stack[at].consumers[consumer]
            .continuation
            .clone();
        let args = self.reinstate(&continuation);
        let table = &self.tables.evaluation.stack[at];
        if table.conditional.has(answer.number() as usize) {
            self.assume_answer(table.id, answer.number() as usize);
        }
        let own = self.heap.instantiate(answer.cells());
        let succeeded = (0..answer.arity()).all(|arg| {
            self.heap
                .unify(self.heap.cells[args + arg], self.heap.cells[own + arg])
        });
        Ok(Attempt {
            succeeded,
            is_last: false,
        })
    }

    /// Decides the conditional answers of the tables from `from` on, which have no more. A false one
    /// goes, and an undefined one becomes a rule that says so when it is used.
    fn settle_conditions(&mut self, from: usize) -> Result<()> {
        let tables = &self.tables.evaluation.stack[from..];
        if tables.iter().all(|table| table.conditional.len() == 0) {
            return Ok(());
        }
        let parts = tables.iter().map(|table| well_founded::Table {
            id: table.id,
            answers: table.log.len(),
            conditional: &table.conditional,
        });
        let verdicts = well_founded::decide(&Vec::from_iter(parts), || self.check_time())?;
        for verdict in verdicts.into_iter().filter(|own| own.truth != Truth::True) {
            let table = &mut self.tables.evaluation.stack[from + verdict.table];
            let answer = table.log[verdict.answer].clone();
            if !table.answers.contains(&answer) {
                continue;
            }
            table.answers.remove(&answer);
            if verdict.truth == Truth::Undefined {
                let name = table.family.0.functor().name;
                let rule =
                    well_founded::undefined_answer(&mut self.heap, name, &table.call, &answer)?;
                table.answers.insert(rule, End::Back);
            }
        }
        Ok(())
    }

    /// Takes the tables from `from` on off the stack, and keeps their answers if they are complete.
    fn close_tables(&mut self, from: usize, are_complete: bool) {
        let evaluation = &mut self.tables.evaluation;
        while evaluation
            .leaders
            .pop_if(|leader| *leader >= from)
            .is_some()
        {}
        evaluation.waiting.split_off(&from);
        let reads = self.tables.reads.end_tables(from);
        for table in evaluation.stack.split_off(from).into_iter().rev() {
            let (key, view) = ((table.space, table.call), Arc::new(table.answers.view()));
            self.tables.evaluation.by_call.remove(&key);
            *self
                .tables
                .evaluation
                .counts
                .entry(table.family.0)
                .or_insert(1) -= 1;
            self.charge_time_to(table.outer_charge);
            self.tables.evaluation.just_completed = are_complete.then(|| (table.id, view.clone()));
            let freed = table.consumer_bytes + if are_complete { 0 } else { table.answer_bytes };
            self.tables.bytes = self.tables.bytes.saturating_sub(freed);
            let Some(space) = self.tables.space_mut(table.family, table.space) else {
                continue;
            };
            space.incomplete -= 1;
            if are_complete {
                space.tables.insert(key.1, view);
                Inputs::absorb(&mut space.inputs, &reads, table.unit, table.state);
                space.bytes += table.answer_bytes;
            }
        }
        self.tables.review_recording();
    }

    pub(in crate::engine) fn abandon_tables(&mut self, id: usize) {
        if let Some(at) = self.tables.evaluation.position(id) {
            self.close_tables(at, false);
        }
    }
}
