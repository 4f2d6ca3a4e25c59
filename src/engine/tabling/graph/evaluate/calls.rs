//! Calls of tabled predicates: finding their nodes, and returning their rows.

use super::{Agenda, Outcome, Stop};
use crate::engine::tabling::graph::state::{
    Best, Code, Function, FunctionId, Graph, Keeps, MAX_WIDTH, NONE, NodeId, Pool, Read, Terms,
    Tuple, Value,
};
use crate::engine::tabling::modes::is_index;
use crate::engine::{Attempt, Machine, Result};
use crate::store::Pred;
use crate::term::{Cell, Cells, Heap, Term, atom, variables};

/// How many runs may wait for one another on the Rust stack. A longer chain is unwound, and its
/// runs begin again once the deepest is done.
const MAX_WAITING_RUNS: usize = 24;

/// A table with no more answers than this is copied to the heap for its caller.
const FEW_ANSWERS: u32 = 32;

/// The distinct variables of some terms, from left to right.
#[inline]
pub fn variables_of(heap: &mut Heap, terms: &[Cell]) -> Terms {
    let mut found = Terms::new();
    for &term in terms {
        let term = heap.resolve(term);
        if term.is_compound() {
            let all = heap.list(terms);
            return variables(&heap.cells, all).into();
        }
        if term.is_var() && !found.contains(&term) {
            found.push(term);
        }
    }
    found
}

/// Whether resolved terms are variables, and all different.
pub fn are_distinct_variables(terms: &[Cell]) -> bool {
    let mut terms_with_places = terms.iter().enumerate();
    terms_with_places.all(|(at, term)| term.is_var() && !terms[..at].contains(term))
}

/// A call of a tabled predicate.
pub struct Call {
    pub pred: Pred,
    /// Its arguments, with a new variable for each that has a mode. Such an argument is computed in
    /// full, whatever the caller hopes for.
    pub args: Terms,
    /// What each column of an answer is unified with.
    pub columns: Terms,
    keeps: Keeps,
}

impl Call {
    /// A call that still lacks its arguments. It is large, so the hot path fills it where it lies.
    #[inline(always)]
    pub fn new(pred: Pred) -> Call {
        Call {
            pred,
            args: Terms::new(),
            columns: Terms::new(),
            keeps: Keeps::Set,
        }
    }

    #[inline(always)]
    pub fn take_arguments(&mut self, heap: &mut Heap, args: &[Cell]) {
        let mut has_compound = false;
        for &arg in args {
            let arg = heap.resolve(arg);
            self.args.push(arg);
            has_compound |= arg.is_compound();
            if arg.is_var() && self.columns.iter().all(|&column| column != arg) {
                self.columns.push(arg);
            }
        }
        if has_compound {
            self.columns = variables_of(heap, args);
        }
    }

    fn function(&self) -> Function {
        Function {
            code: Code::Tabled(self.pred),
            keeps: self.keeps,
            owner: self.pred,
        }
    }
}

/// What a table with these modes keeps. Each mode comes with its column.
fn keeps_for(modes: &[(usize, Term)]) -> Keeps {
    let moded_columns = modes
        .iter()
        .fold(0, |mask, (column, _)| mask | 1 << (column % 64));
    let mut deciding =
        (modes.iter()).filter(|(_, mode)| !matches!(mode.as_atom(), Some("first" | "last" | "-")));
    match (deciding.next(), deciding.next()) {
        _ if modes.is_empty() => Keeps::Set,
        (Some((column, mode)), None) if matches!(mode.as_atom(), Some("min" | "max")) => {
            Keeps::Best(Best {
                column: *column,
                moded_columns,
                is_max: mode.as_atom() == Some("max"),
            })
        }
        _ => Keeps::Folded(moded_columns),
    }
}

impl Graph {
    /// The node of a call, if the graph has it.
    pub fn node_of(&self, heap: &mut Heap, call: &Call) -> Result<Option<NodeId>> {
        let Some(&watched) = self.watched_by_pred.get(&call.pred) else {
            return Ok(None);
        };
        let function = self.watched[watched].function;
        let Some(function) = function.or_else(|| self.find_function(&call.function())) else {
            return Ok(None);
        };
        let key = self.pool.find(heap, &call.args)?;
        Ok(key.and_then(|key| self.find_node(function, &key)))
    }

    pub fn answer_count(&self, node: NodeId) -> usize {
        self.nodes[node].live_rows as usize
    }

    #[inline]
    fn function_of_call(&mut self, watched: usize, call: &Call) -> FunctionId {
        if let Some(function) = self.watched[watched].function {
            return function;
        }
        let function = self.function_id(call.function());
        self.watched[watched].function = (call.keeps == Keeps::Set).then_some(function);
        function
    }

    /// The answers of a complete node, for a caller that unifies them with these columns.
    #[inline(always)]
    pub fn answers(&self, heap: &mut Heap, node: NodeId, columns: &[Cell]) -> Answers {
        let own = &self.nodes[node];
        match own.live_rows {
            0 => Answers::Decided(false),
            1 => {
                let row = self.rows.live_from(own.first_row);
                let values = self.rows.values(row, own.width.into());
                Answers::Decided(self.pool.all_terms(heap, values, |heap, column, term| {
                    heap.unify(columns[column], term)
                }))
            }
            _ => self.several_answers(heap, node),
        }
    }

    fn several_answers(&self, heap: &mut Heap, node: NodeId) -> Answers {
        let own = &self.nodes[node];
        let mut row = self.first_live_row(node);
        if own.live_rows > FEW_ANSWERS {
            return Answers::Many(Box::new(Listing {
                rows: self.rows.clone(),
                pool: self.pool.clone(),
                next: row,
            }));
        }
        let mut terms = Terms::new();
        while row != NONE {
            let values = self.rows.values(row, own.width.into());
            self.pool.decode_onto(heap, values, &mut terms);
            row = self.rows.live_after(row);
        }
        Answers::Few(own.live_rows, heap.compound(atom::CALL, &terms))
    }
}

/// The rows of a node as they were when it was called.
pub struct Listing {
    rows: crate::engine::tabling::graph::state::Rows,
    pool: Pool,
    next: u32,
}

pub enum Answers {
    /// There is at most one, and this says whether the columns have been unified with it.
    Decided(bool),
    /// How many there are, and a term with their columns end to end.
    Few(u32, Cell),
    Many(Box<Listing>),
}

impl Agenda {
    /// Whether a run should join a table, if it can, whatever its size.
    #[inline(always)]
    pub(super) fn is_unsettled(&self, node: NodeId) -> bool {
        let node = &self.graph.nodes[node];
        !node.is_complete() || node.level >= self.unsettled_level
    }

    /// Records that the running node reads the rows of another.
    #[inline(always)]
    pub(super) fn read_rows(&mut self, node: NodeId) -> Outcome<()> {
        if self.is_unsettled(node) {
            let run = self.runs.current();
            if !run.is_split && self.graph.function_of(run.node).can_split() {
                return Err(Stop::Split);
            }
            if !self.graph.nodes[node].is_complete() {
                let reason = "it recurses under a cut, a condition, an aggregate, a library \
                              predicate, or a mode other than min and max";
                return Err(Stop::Unable(reason.into()));
            }
        }
        self.runs.add_read(Read::of_table(node));
        Ok(())
    }
}

impl Machine {
    pub(in crate::engine::tabling) fn tabled_call(&mut self, pred: Pred, args: &[Cell]) -> Call {
        let mut call = Call::new(pred);
        call.take_arguments(&mut self.heap, args);
        self.apply_modes(&mut call);
        call
    }

    /// Completes a call that has its arguments.
    #[inline(always)]
    pub(in crate::engine::tabling) fn apply_modes(&mut self, call: &mut Call) {
        if let Some(modes) = self.modes(call.pred) {
            self.free_moded_arguments(call, modes.clone());
        }
    }

    fn free_moded_arguments(&mut self, call: &mut Call, modes: Term) {
        let mut hoped = Vec::new();
        for (arg, mode) in call.args.iter_mut().zip(modes.args()) {
            if !is_index(&mode) {
                let variable = self.heap.new_var();
                hoped.push((variable, std::mem::replace(arg, variable), mode));
            }
        }
        call.columns = variables_of(&mut self.heap, &call.args);
        let mut modes = Vec::new();
        for (variable, term, mode) in hoped {
            let column = call.columns.iter().position(|&own| own == variable);
            let column = column.unwrap_or(0);
            call.columns[column] = term;
            modes.push((column, mode));
        }
        call.keeps = keeps_for(&modes);
    }

    /// A term with the mode of each column of a call.
    pub(super) fn modes_by_column(&self, pred: Pred, moded: u64, width: usize) -> Term {
        let declared = self.modes(pred).into_iter().flat_map(Term::args);
        let mut declared = declared.filter(|mode| !is_index(mode));
        let modes = (0..width).map(|column| {
            let mode = (moded >> column & 1 == 1)
                .then(|| declared.next())
                .flatten();
            mode.unwrap_or_else(Term::var)
        });
        Term::compound("modes", modes.collect::<Vec<_>>())
    }

    /// The node of a call, evaluated as far as it can be without the incomplete nodes.
    #[inline(always)]
    pub(super) fn table_node(&mut self, call: &Call) -> Outcome<NodeId> {
        let watched = self.watch(call.pred)?;
        let function = self.tables.agenda().graph.function_of_call(watched, call);
        self.evaluated_node(function, &call.args, call.columns.len(), Some(watched))
    }

    /// `table_of` is the watched predicate, if the node is a whole table and not a part of one.
    #[inline(always)]
    pub(super) fn evaluated_node(
        &mut self,
        function: FunctionId,
        args: &[Cell],
        width: usize,
        table_of: Option<usize>,
    ) -> Outcome<NodeId> {
        if args.len().max(width) > MAX_WIDTH {
            let reason = format!("a call has more than {MAX_WIDTH} arguments or variables");
            return Err(Stop::Unable(reason.into()));
        }
        let graph = &mut self.tables.agenda().graph;
        let mut key = Tuple::new();
        graph.pool.encode_into(&mut self.heap, args, &mut key)?;
        if let Some(node) = graph.find_node(function, &key) {
            return Ok(node);
        }
        if let Some(watched) = table_of {
            graph.watched[watched].tables += 1;
        }
        self.evaluate_new_node(function, &key, width)
    }

    #[inline(never)]
    fn evaluate_new_node(
        &mut self,
        function: FunctionId,
        key: &[Value],
        width: usize,
    ) -> Outcome<NodeId> {
        let before = self.meter.inferences();
        let agenda = self.tables.agenda();
        let node = agenda.graph.add_node(function, key, width);
        let depth = agenda.depth();
        agenda.begin_node(node);
        if agenda.runs.stack.len() >= MAX_WAITING_RUNS {
            agenda.run_later(node);
            return Err(Stop::Unwind);
        }
        if let Some(run) = agenda.runs.stack.last_mut() {
            run.is_waiting = true;
        }
        self.run_task(node)?;
        self.count_task()?;
        if !self.tables.agenda().complete_if_done(depth) {
            self.work_above(depth)?;
        }
        if let Some(run) = self.tables.agenda().runs.stack.last_mut() {
            run.is_waiting = false;
            run.began += self.meter.inferences() - before;
        }
        Ok(node)
    }

    /// The node of a call that a run makes, whose rows the run is going to use.
    #[inline(always)]
    pub(in crate::engine::tabling) fn read_table(&mut self, call: &Call) -> Result<NodeId> {
        self.within_run(|machine| {
            let node = machine.table_node(call)?;
            machine.tables.agenda().read_rows(node)?;
            Ok(node)
        })
    }

    /// Unifies the columns of a call with each answer in turn.
    #[inline]
    pub(in crate::engine::tabling) fn give_answers(
        &mut self,
        columns: &[Cell],
        answers: Answers,
    ) -> Result<bool> {
        self.watch_heap();
        match answers {
            Answers::Decided(succeeded) => Ok(succeeded),
            Answers::Few(count, terms) => self.give_few(columns, count as usize, terms),
            Answers::Many(listing) => self.give_many(columns, *listing),
        }
    }

    fn give_few(&mut self, columns: &[Cell], count: usize, terms: Cell) -> Result<bool> {
        let width = columns.len();
        let held = [self.heap.compound(atom::CALL, columns), terms];
        let mut given = 0;
        self.attempts(&held, move |machine, held| {
            let heap = &mut machine.heap;
            let succeeded = (0..width).all(|column| {
                heap.unify(
                    heap.arg(held[0], column),
                    heap.arg(held[1], given * width + column),
                )
            });
            given += 1;
            Ok(Attempt {
                succeeded,
                is_last: given == count,
            })
        })
    }

    fn give_many(&mut self, columns: &[Cell], mut listing: Listing) -> Result<bool> {
        let width = columns.len();
        let columns = self.heap.compound(atom::CALL, columns);
        self.attempts(&[columns], move |machine, held| {
            let heap = &mut machine.heap;
            let values = listing.rows.values(listing.next, width);
            let succeeded = listing.pool.all_terms(heap, values, |heap, column, term| {
                heap.unify(heap.arg(held[0], column), term)
            });
            listing.next = listing.rows.live_after(listing.next);
            Ok(Attempt {
                succeeded,
                is_last: listing.next == NONE,
            })
        })
    }
}
