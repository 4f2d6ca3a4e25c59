//! The parts of a graph: functions, their calls, and the joins between those.

use smallvec::SmallVec;
use triomphe::Arc;

use super::tuples::Packed;
use super::values::Value;
use super::{NONE, RowId};
use crate::store::{Clause, Pred};

pub type FunctionId = u32;
pub type NodeId = u32;
pub type JoinId = u32;

/// A node's rows are in the index once it has this many. Walking fewer is quicker.
pub const INDEXED_ROWS: u8 = 5;

/// What a node runs.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Code {
    /// The clauses of a tabled predicate.
    Tabled(Pred),
    /// The ground facts of a predicate. A changed fact changes one row, without a new run.
    Facts(Pred),
    /// A part of a body, made into a clause of its own.
    Rule(Clause),
}

/// Which rows a node makes of its solutions.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Keeps {
    /// Each distinct solution.
    Set,
    /// Each solution, with one more column that tells repeated ones apart.
    Bag,
    /// One row with the sum, or with `[]` if some term or the sum is not a small integer.
    Sum,
    /// The best solution of each group.
    Best(Best),
    /// One row for each group, combined by the table's modes. These are the columns with a mode.
    Folded(u64),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Best {
    /// The column that decides.
    pub column: usize,
    /// That column, and those that follow the winner.
    pub moded_columns: u64,
    pub is_max: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Function {
    pub code: Code,
    pub keeps: Keeps,
    /// The tabled predicate whose work this is, for the statistics.
    pub owner: Pred,
}

/// Consecutive positions in some array.
#[derive(Clone, Copy, Default)]
pub struct Span {
    start: u32,
    end: u32,
}

impl Span {
    pub fn new(start: u32, len: usize) -> Span {
        Span {
            start,
            end: start + len as u32,
        }
    }

    pub fn positions(self) -> std::ops::Range<u32> {
        self.start..self.end
    }
}

/// A call of a function. Its rows give values to the variables of the call.
#[derive(Clone)]
pub struct Node {
    pub function: FunctionId,
    /// Its arguments.
    pub(super) key: Packed,
    pub(super) arity: u8,
    /// The columns of its rows.
    pub width: u8,
    /// How many rows it has, live or not, up to [`INDEXED_ROWS`].
    pub(super) few_rows: u8,
    /// Whether its runs go through the interpreter that leaves joins.
    pub is_split: bool,
    /// Whether it has ever had a row with variables, which cannot go through a join.
    pub has_open_rows: bool,
    /// Whether its evaluation was stopped. No call finds it, and no change touches it.
    pub is_discarded: bool,
    /// How many rows it has lost since the dead ones were last taken out of its chain.
    pub(super) withdrawals: u16,
    /// Above the level of each node that it reads, and no lower than that of each that it joins.
    pub level: u32,
    /// Its place among the incomplete nodes, or [`NONE`] once it is complete.
    pub position: u32,
    pub first_row: RowId,
    pub(super) last_row: RowId,
    pub live_rows: u32,
    /// The newest join that has it as its source.
    pub last_join: JoinId,
    /// The newest link that has it as its rest.
    pub last_link: u32,
    /// What its last run read, the rows that it found, and the joins that it left.
    pub reads: Span,
    pub own_rows: Span,
    pub own_joins: Span,
    /// For a sum that is split, where its [`Total`] is.
    pub total: u32,
}

impl Node {
    pub(super) fn new(function: FunctionId, key: Packed, arity: usize, width: usize) -> Node {
        Node {
            function,
            key,
            arity: arity as u8,
            width: width as u8,
            few_rows: 0,
            is_split: false,
            has_open_rows: false,
            is_discarded: false,
            withdrawals: 0,
            level: 0,
            position: NONE,
            first_row: NONE,
            last_row: NONE,
            live_rows: 0,
            last_join: NONE,
            last_link: NONE,
            reads: Span::default(),
            own_rows: Span::default(),
            own_joins: Span::default(),
            total: NONE,
        }
    }

    pub fn is_complete(&self) -> bool {
        self.position == NONE
    }
}

/// Where a column of a join's result comes from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Column {
    Constant(Value),
    Source(u8),
    Rest(u8),
}

/// What a join does with each row of its source.
#[derive(PartialEq, Eq, Hash)]
pub struct Plan {
    /// The remainder of the body, if there is any.
    pub rest: Option<FunctionId>,
    /// The columns of the source that the rest takes. Rows that agree in these share a rest node.
    pub inputs: SmallVec<[u8; 8]>,
    /// How many columns the source has.
    pub source_width: usize,
    /// How many columns the rest gives.
    pub outputs: usize,
    pub result: SmallVec<[Column; 4]>,
}

/// Gives its target a row for each row of its source and each row of the rest for that one.
#[derive(Clone)]
pub struct Join {
    pub source: NodeId,
    pub target: NodeId,
    pub plan: Arc<Plan>,
    /// The source's join before this one.
    pub earlier: JoinId,
    /// False once a run of the target has not left it again.
    pub is_in_use: bool,
}

/// Tells a rest node which row of which join waits for its rows.
#[derive(Clone, Copy)]
pub struct Link {
    pub join: JoinId,
    pub row: RowId,
    /// The link holds while the row has this rank. A row that comes back is linked anew.
    pub rank: u32,
    pub earlier: u32,
}

/// A sum of integers that terms can be taken out of again.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Sum {
    pub integers: i128,
    /// How many terms are not small integers. The order of addition may matter for those.
    pub others: i64,
}

impl Sum {
    pub fn add(&mut self, term: Option<i64>, times: i64) {
        match term {
            Some(term) => self.integers += i128::from(term) * i128::from(times),
            None => self.others += times,
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Total {
    /// From the node's own run.
    pub own: Sum,
    pub joined: Sum,
}
