//! The lasting state of a graph. A clone shares everything, and copies only the pages it writes.

mod answers;
mod groups;
mod index;
pub mod lookups;
mod nodes;
mod paged;
mod reads;
mod rows;
mod tuples;
mod values;

use hashbrown::HashMap;
use smallvec::SmallVec;
use triomphe::Arc;

use self::groups::Groups;
use self::index::Index;
use self::paged::{Paged, Size};
use self::reads::Reads;
use self::tuples::LongTuples;
use self::values::{NEIGHBOURS, hash_call};
use crate::engine::tabling::inputs::Input;
use crate::store::Pred;

pub use groups::GroupId;
pub use nodes::{
    Best, Code, Column, Function, FunctionId, Join, JoinId, Keeps, Link, Node, NodeId, Plan, Span,
    Sum, Total,
};
pub use reads::{PatternId, Read};
pub use rows::{RowId, Rows};
pub use values::{Pool, Terms, Tuple, Value, hash_tuple};

/// The end of a chain, or the lack of a node, row or join.
pub const NONE: u32 = u32::MAX;

/// The most arguments of a call, and the most variables in one.
pub const MAX_WIDTH: usize = paged::PAGE - 1;

/// So much garbage is never worth a new evaluation.
const FREE_GARBAGE: usize = 1 << 20;

/// A predicate that some run has called.
#[derive(Clone)]
pub struct Watched {
    pub input: Input,
    /// Whether it overwrites part of a term.
    pub is_assignment: bool,
    /// For a table without modes, the function of its calls.
    pub function: Option<FunctionId>,
    /// For a tabled one: how many tables it has, and the most inferences that one took when it was
    /// called from outside the graph.
    pub tables: u32,
    pub costliest_call: u64,
    /// For a tabled one: whether its parts go through the same data again and again.
    pub is_quadratic: bool,
    /// The masks of the lookups so far.
    pub patterns: SmallVec<[(u32, PatternId); 2]>,
}

#[derive(Clone, Default)]
pub struct Graph {
    pub watched: Vec<Watched>,
    pub watched_by_pred: HashMap<Pred, usize>,
    pub functions: Paged<Function>,
    function_ids: imbl::HashMap<Function, FunctionId>,
    pub nodes: Paged<Node>,
    keys: LongTuples,
    /// Neighbouring calls fill whole stretches of it, which a search must get past in a few steps.
    node_index: Index<{ NEIGHBOURS / 2 + 1 }>,
    pub rows: Rows,
    row_index: Index,
    pub pool: Pool,
    pub groups: Groups,
    pub reads: Reads,
    pub joins: Paged<Join>,
    pub links: Paged<Link>,
    pub totals: Paged<Total>,
    /// The nodes' own rows and own joins.
    pub lists: Paged<u32>,
    pub last_rank: u32,
    /// Whether some node stands for a condition, so that runs should look for such nodes.
    pub has_conditions: bool,
    /// The inferences that new calls have taken, which is about what starting afresh would cost.
    pub work: u64,
    /// What repairs have added. Each leaves unused rows, links and reads behind.
    pub repair_bytes: usize,
    is_repaired: bool,
    rule_bytes: usize,
}

impl Graph {
    fn size(&self) -> Size {
        let nodes = self.nodes.size() + self.keys.size() + self.node_index.size();
        let rows = self.rows.size() + self.row_index.size() + self.groups.size();
        let joins = self.joins.size() + self.links.size() + self.totals.size();
        let plans = self.joins.len() as usize * size_of::<Plan>();
        let rest = self.pool.size() + self.reads.size() + self.lists.size();
        nodes + rows + joins + rest + Size::of(plans + self.rule_bytes)
    }

    /// Roughly the memory of its contents.
    pub fn bytes(&self) -> usize {
        self.size().contents
    }

    /// Roughly the memory that it keeps alive, with the pages that it shares or has copied.
    pub fn footprint(&self) -> usize {
        self.size().footprint
    }

    pub fn is_fork_of(&self, other: &Graph) -> bool {
        self.nodes.shares_base(&other.nodes)
    }

    pub fn is_mostly_garbage(&self) -> bool {
        2 * self.repair_bytes > self.bytes() + FREE_GARBAGE
    }

    pub fn inputs(&self) -> impl ExactSizeIterator<Item = &Input> {
        self.watched.iter().map(|watched| &watched.input)
    }

    /// Must come between new reads and a search for readers.
    pub fn update_reads(&mut self) {
        self.reads.update_index(self.is_repaired);
    }

    /// Prepares a clone for a few changes.
    pub fn expect_few_more(&mut self) {
        self.is_repaired = true;
        self.node_index.expect_few_more();
        self.row_index.expect_few_more();
        self.pool.index.expect_few_more();
        self.groups.index.expect_few_more();
    }

    pub fn find_function(&self, function: &Function) -> Option<FunctionId> {
        self.function_ids.get(function).copied()
    }

    pub fn function_id(&mut self, function: Function) -> FunctionId {
        if let Some(id) = self.find_function(&function) {
            return id;
        }
        if let Code::Rule(clause) = &function.code {
            // Its compiled code takes several times what its text does.
            self.rule_bytes += 6 * clause.footprint();
        }
        let id = self.functions.push(function.clone());
        self.function_ids.insert(function, id);
        id
    }

    #[inline(always)]
    pub fn function_of(&self, node: NodeId) -> &Function {
        &self.functions[self.nodes[node].function]
    }

    #[inline(always)]
    pub fn key(&self, node: NodeId) -> &[Value] {
        let node = &self.nodes[node];
        self.keys.unpack(&node.key, node.arity.into())
    }

    #[inline(always)]
    pub fn find_node(&self, function: FunctionId, key: &[Value]) -> Option<NodeId> {
        for node in self.node_index.search(hash_call(function, key)) {
            let own = &self.nodes[node];
            if own.function == function && !own.is_discarded && self.keys.is(&own.key, key) {
                return Some(node);
            }
        }
        None
    }

    #[inline]
    pub fn add_node(&mut self, function: FunctionId, key: &[Value], width: usize) -> NodeId {
        self.node_index.push(hash_call(function, key), |node| {
            let node = &self.nodes[node];
            hash_call(
                node.function,
                self.keys.unpack(&node.key, node.arity.into()),
            )
        });
        let packed = self.keys.pack(key);
        self.nodes
            .push(Node::new(function, packed, key.len(), width))
    }

    pub fn discard(&mut self, node: NodeId) {
        let own = &mut self.nodes[node];
        own.is_discarded = true;
        own.reads = Span::default();
        if let Code::Tabled(pred) = self.function_of(node).code {
            self.watched[self.watched_by_pred[&pred]].tables -= 1;
        }
    }

    pub fn group_of(&mut self, row: RowId, best: Best) -> GroupId {
        let columns = self.values(row).iter().enumerate();
        let key: Tuple = columns
            .filter(|(column, _)| best.moded_columns >> column & 1 == 0)
            .map(|(_, &value)| value)
            .collect();
        self.groups.intern(self.rows.all[row].node, &key)
    }

    #[inline]
    pub fn add_list(&mut self, items: &[u32]) -> Span {
        let start = self.lists.len();
        for &item in items {
            self.lists.push(item);
        }
        Span::new(start, items.len())
    }

    pub fn add_join(&mut self, source: NodeId, target: NodeId, plan: Arc<Plan>) -> JoinId {
        let join = self.joins.push(Join {
            source,
            target,
            plan,
            earlier: self.nodes[source].last_join,
            is_in_use: true,
        });
        self.nodes[source].last_join = join;
        join
    }

    #[inline(always)]
    pub fn holds(&self, link: Link) -> bool {
        self.rows.all[link.row].rank == link.rank && self.joins[link.join].is_in_use
    }

    /// The number of a watched predicate's pattern, which is made if need be.
    #[inline(always)]
    pub fn pattern(&mut self, watched: usize, mask: u32) -> PatternId {
        let patterns = &self.watched[watched].patterns;
        match patterns.iter().find(|(own, _)| *own == mask) {
            Some(&(_, pattern)) => pattern,
            None => self.add_pattern(watched, mask),
        }
    }

    #[cold]
    fn add_pattern(&mut self, watched: usize, mask: u32) -> PatternId {
        let pattern = self.reads.new_pattern();
        self.watched[watched].patterns.push((mask, pattern));
        pattern
    }

    /// The nodes whose last runs made these entries.
    pub fn current_readers(&self, entries: impl Iterator<Item = (u32, NodeId)>) -> Vec<NodeId> {
        entries
            .filter(|(at, reader)| self.nodes[*reader].reads.positions().contains(at))
            .map(|(_, reader)| reader)
            .collect()
    }

    /// The nodes whose last runs read the rows of this one.
    pub fn readers_of(&self, node: NodeId) -> Vec<NodeId> {
        self.current_readers(self.reads.of_read(Read::of_table(node)))
    }
}
