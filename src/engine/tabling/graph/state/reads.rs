//! What each node has read, and the reverse index from a read to its readers.

use super::lookups::Key;
use super::paged::{Paged, Size};
use super::{NONE, NodeId, Span};

/// A predicate with a mask of bound arguments, by number.
pub type PatternId = u32;

/// The pattern of a read of another node's rows. Its key is that node.
const TABLE: PatternId = 0;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Read {
    pub pattern: PatternId,
    pub key: Key,
}

impl Read {
    pub fn of_table(node: NodeId) -> Read {
        Read {
            pattern: TABLE,
            key: Key::of_number(node),
        }
    }

    /// Lookups of one key in several predicates get neighbouring buckets, and so do reads of nodes
    /// that were made in a row. Those come together, so they share a cache miss.
    #[inline(always)]
    fn bucket(self, count: u32) -> u32 {
        self.key.hash.wrapping_add(self.pattern) & (count - 1)
    }

    /// The node whose rows were read, unless this is a lookup of clauses.
    pub fn table(self) -> Option<NodeId> {
        (self.pattern == TABLE).then_some(self.key.hash)
    }
}

#[derive(Clone)]
struct Entry {
    read: Read,
    reader: NodeId,
    earlier_in_bucket: u32,
    earlier_in_pattern: u32,
}

/// The reads of one run lie side by side. When a node runs again and reads something else, its old
/// entries stay in the index, and are known by lying outside its new span.
#[derive(Clone)]
pub struct Reads {
    entries: Paged<Entry>,
    buckets: Paged<u32>,
    /// The entries from here on are in no bucket yet.
    indexed: u32,
    last_in_pattern: Vec<u32>,
}

impl Default for Reads {
    fn default() -> Reads {
        Reads {
            entries: Paged::default(),
            buckets: Paged::from(vec![NONE; 16]),
            indexed: 0,
            last_in_pattern: vec![NONE],
        }
    }
}

impl Reads {
    pub fn size(&self) -> Size {
        self.entries.size() + self.buckets.size()
    }

    pub fn new_pattern(&mut self) -> PatternId {
        self.last_in_pattern.push(NONE);
        self.last_in_pattern.len() as u32 - 1
    }

    pub fn are_at(&self, span: Span, reads: &[Read]) -> bool {
        let positions = span.positions();
        positions.len() == reads.len() && positions.map(|at| &self.entries[at].read).eq(reads)
    }

    #[inline(always)]
    pub fn add(&mut self, reader: NodeId, reads: &[Read]) -> Span {
        let start = self.entries.len();
        for &read in reads {
            let last = &mut self.last_in_pattern[read.pattern as usize];
            *last = self.entries.push(Entry {
                read,
                reader,
                earlier_in_bucket: NONE,
                earlier_in_pattern: *last,
            });
        }
        Span::new(start, reads.len())
    }

    /// Puts the new entries in their buckets. In one pass, the cache misses overlap. A fork lets
    /// its buckets fill further, so that it never starts by rebuilding what it shares.
    pub fn update_index(&mut self, is_fork: bool) {
        let load = if is_fork { 8 } else { 4 };
        if self.entries.len() / load > self.buckets.len() {
            let count = (self.entries.len() / 2).next_power_of_two();
            self.buckets = Paged::from(vec![NONE; count as usize]);
            self.indexed = 0;
        }
        let count = self.buckets.len();
        let unindexed = self.indexed..self.entries.len();
        if let (Some(entries), Some(buckets)) = (self.entries.plain(), self.buckets.plain()) {
            for at in unindexed {
                let entry = &mut entries[at as usize];
                let last = &mut buckets[entry.read.bucket(count) as usize];
                entry.earlier_in_bucket = std::mem::replace(last, at);
            }
        } else {
            for at in unindexed {
                let entry = &mut self.entries[at];
                let last = &mut self.buckets[entry.read.bucket(count)];
                entry.earlier_in_bucket = std::mem::replace(last, at);
            }
        }
        self.indexed = self.entries.len();
    }

    /// The entries for a read, each with its reader.
    pub fn of_read(&self, read: Read) -> impl Iterator<Item = (u32, NodeId)> {
        debug_assert_eq!(self.indexed, self.entries.len());
        self.chain(self.buckets[read.bucket(self.buckets.len())], |entry| {
            entry.earlier_in_bucket
        })
        .filter(move |&(at, _)| self.entries[at].read == read)
    }

    /// The entries with a pattern whose keys pass a test, each with its reader. This looks at every
    /// read with the pattern.
    pub fn of_pattern(
        &self,
        pattern: PatternId,
        is_wanted: impl Fn(Key) -> bool,
    ) -> impl Iterator<Item = (u32, NodeId)> {
        let last = self.last_in_pattern[pattern as usize];
        self.chain(last, |entry| entry.earlier_in_pattern)
            .filter(move |&(at, _)| is_wanted(self.entries[at].read.key))
    }

    fn chain(&self, mut next: u32, step: fn(&Entry) -> u32) -> impl Iterator<Item = (u32, NodeId)> {
        std::iter::from_fn(move || {
            let at = next;
            let entry = (at != NONE).then(|| &self.entries[at])?;
            next = step(entry);
            Some((at, entry.reader))
        })
    }
}
