//! A run: distinct clauses of one predicate, in order, with the indexes that calls have needed so far.
//!
//! A run with one owner is updated in place. Once shared it never changes, except that readers add indexes.

use std::collections::VecDeque;
use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;

use hashbrown::HashTable;

use super::clause::Identity;
use super::index::{Chain, INDEXED_ARGS, Index, NONE, Position, Spec, deep_key, spread};
use super::{Clause, End};
use crate::term::{Cell, Cells};

/// Up to this many clauses are scanned rather than indexed, or copied rather than shared.
pub const SMALL: usize = 8;
/// A lookup that leaves more candidates than this looks for a better index.
const GOOD_ENOUGH: u32 = 16;
/// Positions start in the middle, so that a run can grow both ways.
const MIDDLE: Position = 1 << 31;

/// A summary of what a run has ever held: a quick no, for small runs.
#[derive(Clone, Copy, Default)]
pub struct Sketch {
    pub identities: u64,
    pub first_keys: u64,
}

impl Sketch {
    /// The bit for the key of the first argument, or all bits if it has none.
    #[inline]
    pub fn key_bits(cells: &[Cell], args: &[Cell]) -> u64 {
        let key = args.first().and_then(|&first| cells.key(cells.resolve(first)));
        key.map_or(u64::MAX, |key| 1 << (key.bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 58))
    }
}

pub struct Run {
    slots: VecDeque<Option<Clause>>,
    first: Position,
    live: u32,
    /// How many clauses are rules or have variables.
    general: u32,
    pub sketch: Sketch,
    pub has_copies: bool,
    identities: OnceLock<HashTable<(u32, Position)>>,
    indexes: OnceLock<Box<Index>>,
    general_positions: OnceLock<Box<[Position]>>,
    /// How many candidates lookups have had to skip because of this run.
    pub waste: AtomicUsize,
}

/// Where a lookup starts: which index of the run, and the chain of its key.
pub struct Lookup {
    pub ordinal: u8,
    pub keyed: Position,
    pub wild: Position,
    pub count: u32,
}

impl Default for Run {
    fn default() -> Run {
        Run {
            slots: VecDeque::new(),
            first: MIDDLE,
            live: 0,
            general: 0,
            sketch: Sketch::default(),
            has_copies: false,
            identities: OnceLock::new(),
            indexes: OnceLock::new(),
            general_positions: OnceLock::new(),
            waste: AtomicUsize::new(0),
        }
    }
}

impl FromIterator<Clause> for Run {
    fn from_iter<I: IntoIterator<Item = Clause>>(clauses: I) -> Run {
        let mut run = Run::default();
        clauses.into_iter().for_each(|clause| run.insert(clause, End::Back));
        run.slots.shrink_to_fit();
        run
    }
}

impl Run {
    #[inline]
    pub fn len(&self) -> usize {
        self.live as usize
    }

    #[inline]
    pub fn first(&self) -> Position {
        self.first
    }

    #[inline]
    pub fn end(&self) -> Position {
        self.first + self.slots.len() as Position
    }

    #[inline(always)]
    pub fn get(&self, position: Position) -> Option<&Clause> {
        self.slots.get(position.wrapping_sub(self.first) as usize)?.as_ref()
    }

    pub fn iter(&self) -> impl Iterator<Item = (Position, &Clause)> {
        (self.first..).zip(&self.slots).filter_map(|(position, slot)| Some((position, slot.as_ref()?)))
    }

    /// Where the rules and the facts with variables are.
    pub fn general_positions(&self) -> &[Position] {
        if self.general == 0 {
            return &[];
        }
        self.general_positions
            .get_or_init(|| self.iter().filter(|(_, c)| !c.is_ground_fact()).map(|(at, _)| at).collect())
    }

    #[inline]
    pub(super) fn find(&self, identity: Identity<'_>) -> Option<Position> {
        if self.slots.len() <= SMALL {
            return self.iter().find(|(_, clause)| clause.is(identity)).map(|(position, _)| position);
        }
        let identities = self.identities.get_or_init(|| {
            let mut table = HashTable::with_capacity(self.len());
            self.iter().for_each(|(position, clause)| file(&mut table, clause, position));
            table
        });
        let is_it =
            |&(hash, at): &(u32, Position)| hash == identity.hash && self.get(at).is_some_and(|c| c.is(identity));
        identities.find(spread(identity.hash), is_it).map(|&(_, position)| position)
    }

    /// Finds an assertion by its number, which rises with position in a unit's own runs.
    pub fn find_number(&self, number: i64) -> Option<Position> {
        let (mut low, mut high) = (self.first, self.end());
        while low < high {
            let middle = low + (high - low) / 2;
            match (middle..high).find_map(|at| Some((at, self.get(at)?.number()))) {
                Some((at, found)) if found == number => return Some(at),
                Some((at, found)) if found < number => low = at + 1,
                _ => high = middle,
            }
        }
        None
    }

    fn for_each_index(&mut self, mut update: impl FnMut(&mut Index)) {
        let mut next = self.indexes.get_mut();
        while let Some(index) = next {
            update(index);
            next = index.next.get_mut();
        }
    }

    fn note(&mut self, clause: &Clause, position: Position) {
        self.sketch.identities |= 1 << (clause.identity().hash % 64);
        self.sketch.first_keys |= Sketch::key_bits(clause.cells(), &clause.cells()[..clause.arity()]);
        self.has_copies |= clause.copy() > 0;
        if let Some(identities) = self.identities.get_mut() {
            file(identities, clause, position);
        }
    }

    fn take(&mut self, position: Position) -> Option<Clause> {
        let clause = self.slots.get_mut(position.wrapping_sub(self.first) as usize)?.take()?;
        let hash = spread(clause.identity().hash);
        if let Some(Ok(entry)) =
            self.identities.get_mut().map(|table| table.find_entry(hash, |&(_, at)| at == position))
        {
            entry.remove();
        }
        Some(clause)
    }

    fn repack(&mut self) {
        *self = std::mem::take(&mut self.slots).into_iter().flatten().collect();
    }

    pub fn insert(&mut self, clause: Clause, end: End) {
        if self.first == 0 || self.end() >= NONE - 1 {
            self.repack();
        }
        let position = if end == End::Back { self.end() } else { self.first - 1 };
        self.live += 1;
        if !clause.is_ground_fact() {
            self.general += 1;
            self.general_positions.take();
        }
        self.note(&clause, position);
        self.for_each_index(|index| index.insert(&clause, position));
        if end == End::Back {
            self.slots.push_back(Some(clause));
        } else {
            self.first = position;
            self.slots.push_front(Some(clause));
        }
    }

    /// Swaps a clause for another copy of the same text.
    pub fn replace(&mut self, position: Position, clause: Clause) {
        if self.take(position).is_some() {
            self.note(&clause, position);
            self.slots[(position - self.first) as usize] = Some(clause);
        }
    }

    /// Removes the clauses at these positions. Afterwards the other positions may have changed.
    pub fn remove(&mut self, positions: impl IntoIterator<Item = Position>) {
        for position in positions {
            let Some(clause) = self.take(position) else { continue };
            self.live -= 1;
            if !clause.is_ground_fact() {
                self.general -= 1;
                self.general_positions.take();
            }
            self.for_each_index(|index| index.remove(&clause, position));
        }
        while self.slots.pop_front_if(|slot| slot.is_none()).is_some() {
            self.first += 1;
        }
        while self.slots.pop_back_if(|slot| slot.is_none()).is_some() {}
        let (first, length) = (self.first, self.slots.len());
        self.for_each_index(|index| index.trim(first, length));
        if length > 2 * self.len() + SMALL || self.slots.capacity() > 8 * (length + SMALL) {
            self.repack();
        }
    }

    #[inline]
    pub fn index(&self, ordinal: u8) -> Option<&Index> {
        self.all_indexes().nth(usize::from(ordinal))
    }

    #[inline]
    fn all_indexes(&self) -> impl Iterator<Item = &Index> {
        std::iter::successors(self.indexes.get(), |index| index.next.get()).map(|index| &**index)
    }

    fn add_index(&self, spec: Spec) {
        let mut slot = &self.indexes;
        loop {
            let index = slot.get_or_init(|| Box::new(Index::build(spec, self.first, &self.slots)));
            if index.spec == spec {
                return;
            }
            slot = &index.next;
        }
    }

    /// The most selective way to find the candidates for a call, or `None` to scan.
    #[inline(always)]
    pub fn lookup(&self, cells: &[Cell], args: &[Cell]) -> Option<Lookup> {
        if self.slots.len() <= SMALL {
            return None;
        }
        self.quick_lookup(cells, args).or_else(|| self.choose_index(cells, args))
    }

    /// The lookup in the oldest index, if that serves well.
    #[inline(always)]
    pub fn quick_lookup(&self, cells: &[Cell], args: &[Cell]) -> Option<Lookup> {
        let index = self.indexes.get().filter(|index| index.wild.length == 0)?;
        let keyed = index.chain(index.spec.hash(cells, args)?);
        (keyed.length <= GOOD_ENOUGH).then_some(Lookup {
            ordinal: 0,
            keyed: keyed.head,
            wild: NONE,
            count: keyed.length,
        })
    }

    fn choose_index(&self, cells: &[Cell], args: &[Cell]) -> Option<Lookup> {
        loop {
            let mut best: Option<(u8, Chain, Chain)> = None;
            for (index, ordinal) in self.all_indexes().zip(0..u8::MAX) {
                let Some(hash) = index.spec.hash(cells, args) else { continue };
                let keyed = index.chain(hash);
                if keyed.length + index.wild.length <= GOOD_ENOUGH {
                    return Some(Lookup {
                        ordinal,
                        keyed: keyed.head,
                        wild: index.wild.head,
                        count: keyed.length + index.wild.length,
                    });
                }
                if best.is_none_or(|(_, a, b)| keyed.length + index.wild.length < a.length + b.length) {
                    best = Some((ordinal, keyed, index.wild));
                }
            }
            match self.untried_index(cells, args) {
                Some(spec) => self.add_index(spec),
                None => {
                    return best.map(|(ordinal, keyed, wild)| Lookup {
                        ordinal,
                        keyed: keyed.head,
                        wild: wild.head,
                        count: keyed.length + wild.length,
                    });
                }
            }
        }
    }

    /// The next index to try: each bound argument alone, then all the useful ones together, then deep ones.
    fn untried_index(&self, cells: &[Cell], args: &[Cell]) -> Option<Spec> {
        if self.all_indexes().count() >= 2 * INDEXED_ARGS {
            return None;
        }
        let existing = |spec: Spec| self.all_indexes().find(|index| index.spec == spec);
        let (mut useful, mut compound) = (0u64, 0u64);
        for (number, &arg) in args.iter().enumerate().take(INDEXED_ARGS) {
            let (arg, single) = (cells.resolve(arg), Spec { args: 1 << number, deep: false });
            if arg.is_var() {
                continue;
            }
            let Some(index) = existing(single) else { return Some(single) };
            if index.wild.length <= self.live / 2 {
                useful |= single.args;
                compound |= u64::from(arg.is_compound()) << number;
            }
        }
        let partial =
            (0..args.len().min(INDEXED_ARGS)).filter(|&n| compound >> n & 1 == 1 && deep_key(cells, args[n]).is_none());
        let partial = partial.fold(0u64, |mask, number| mask | 1 << number);
        let together = (useful.count_ones() > 1).then_some(Spec { args: useful, deep: false });
        let deep = (compound & !partial != 0).then_some(Spec { args: useful & !partial, deep: true });
        together.into_iter().chain(deep).find(|&spec| existing(spec).is_none())
    }
}

fn file(identities: &mut HashTable<(u32, Position)>, clause: &Clause, position: Position) {
    let hash = clause.identity().hash;
    identities.insert_unique(spread(hash), (hash, position), |&(hash, _)| spread(hash));
}
