//! The runs in progress, and what they have read and found so far.

use triomphe::Arc;

use crate::engine::tabling::graph::state::{NodeId, Plan, Read, RowId};

/// A run in progress.
#[derive(Clone, Copy)]
pub struct Run {
    pub node: NodeId,
    pub is_split: bool,
    /// Whether it is abandoned, to be split, if it turns out to be wide.
    pub may_split: bool,
    /// The inference count at which its own work began, had it not waited for other nodes.
    pub began: u64,
    /// Whether it is waiting for another node, whose work is not its own.
    pub is_waiting: bool,
    /// How many goals the interpreter has looked at.
    pub steps: u32,
    pub first_join: usize,
    pub first_read: usize,
    pub first_row: usize,
}

/// The runs in progress, each of which waits for the next, and what they have found so far.
#[derive(Default)]
pub struct Runs {
    pub stack: Vec<Run>,
    pub reads: Vec<Read>,
    pub rows: Vec<RowId>,
    pub joins: Vec<(NodeId, Arc<Plan>)>,
}

/// Sorts the items from `start` on, and removes repeats.
#[inline(always)]
pub fn normalise<T: Ord + Copy>(items: &mut Vec<T>, start: usize) {
    if items.len() > start + 1 && !items[start..].is_sorted_by(|a, b| a < b) {
        sort_without_repeats(items, start);
    }
}

#[inline(never)]
fn sort_without_repeats<T: Ord + Copy>(items: &mut Vec<T>, start: usize) {
    items[start..].sort_unstable();
    let mut end = start;
    for at in start..items.len() {
        if end == start || items[end - 1] != items[at] {
            items[end] = items[at];
            end += 1;
        }
    }
    items.truncate(end);
}

/// Appends an item. Repeats are removed before the vector grows, so a long run that finds nothing
/// new takes no more memory.
#[inline(always)]
fn push_to_set<T: Ord + Copy>(items: &mut Vec<T>, start: impl FnOnce() -> usize, item: T) {
    if items.len() == items.capacity() {
        make_room(items, start());
    }
    items.push(item);
}

#[cold]
fn make_room<T: Ord + Copy>(items: &mut Vec<T>, start: usize) {
    normalise(items, start);
    items.reserve(items.len() + 64);
}

impl Runs {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.reads[..]) + size_of_val(&self.rows[..])
    }

    #[inline(always)]
    pub fn current(&mut self) -> &mut Run {
        self.stack.last_mut().expect("only a run calls goals")
    }

    #[inline(always)]
    pub fn add_read(&mut self, read: Read) {
        let start = || self.stack.last().map_or(0, |run| run.first_read);
        push_to_set(&mut self.reads, start, read);
    }

    #[inline(always)]
    pub fn add_row(&mut self, row: RowId) {
        let start = || self.stack.last().map_or(0, |run| run.first_row);
        push_to_set(&mut self.rows, start, row);
    }
}
