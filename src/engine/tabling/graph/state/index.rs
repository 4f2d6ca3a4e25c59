//! A hash index over numbered items, which is cloned in constant time.

use super::paged::{Paged, Size};

const FIRST_CAPACITY: u32 = 16;

/// How many items a rebuild looks ahead, so that their cache misses overlap.
const BATCH: usize = 16;

/// Open addressing with linear probing. A slot holds an item's number plus one, or zero. The bits
/// above that hold part of the hash, which saves most comparisons.
///
/// A search moves on by `STEP` slots, which is odd, so that it reaches them all.
#[derive(Clone, Default)]
pub struct Index<const STEP: u32 = 1> {
    slots: Paged<u32>,
    /// The bits of a slot that hold the item.
    item_mask: u32,
    len: u32,
    /// How many items there were at the last [`Index::expect_few_more`].
    forked_at: Option<u32>,
}

/// Mixes one more word into a hash.
#[inline(always)]
pub fn mix(hash: u64, word: u64) -> u64 {
    let product = u128::from(hash ^ word ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

/// The hash of an item whose place is this far from that of another.
#[inline(always)]
pub fn beside(hash: u64, distance: u32) -> u64 {
    // The upper half decides the place. The top of the lower one tells the two apart.
    hash.wrapping_add(u64::from(distance) * (1 << 32 | 1 << 27))
}

#[inline(always)]
fn home(hash: u64, capacity: u32) -> u32 {
    (hash >> 32) as u32 & capacity.wrapping_sub(1)
}

#[inline(always)]
fn slot_for(hash: u64, item: u32, item_mask: u32) -> u32 {
    (hash as u32 & !item_mask) | (item + 1)
}

pub struct Search<'a, const STEP: u32> {
    index: &'a Index<STEP>,
    at: u32,
    hash: u32,
}

impl<const STEP: u32> Iterator for Search<'_, STEP> {
    type Item = u32;

    #[inline(always)]
    fn next(&mut self) -> Option<u32> {
        let Index {
            slots, item_mask, ..
        } = self.index;
        let mask = slots.len().checked_sub(1)?;
        loop {
            let slot = slots[self.at];
            if slot == 0 {
                return None;
            }
            self.at = (self.at + STEP) & mask;
            if (slot ^ self.hash) & !item_mask == 0 {
                return Some((slot & item_mask) - 1);
            }
        }
    }
}

impl<const STEP: u32> Index<STEP> {
    pub fn size(&self) -> Size {
        self.slots.size()
    }

    /// Lets the index run fuller than usual. Otherwise, an index that is about to grow would be
    /// rebuilt by every what-if that forks it.
    pub fn expect_few_more(&mut self) {
        self.forked_at = Some(self.len);
    }

    /// Starts fetching the slot that a search will begin with.
    #[inline(always)]
    pub fn prefetch(&self, hash: u64) {
        if self.len > 0 {
            std::hint::black_box(self.slots[home(hash, self.slots.len())]);
        }
    }

    /// The items that may have this hash.
    #[inline(always)]
    pub fn search(&self, hash: u64) -> Search<'_, STEP> {
        Search {
            index: self,
            at: home(hash, self.slots.len()),
            hash: hash as u32,
        }
    }

    pub fn find(&self, hash: u64, mut is_wanted: impl FnMut(u32) -> bool) -> Option<u32> {
        self.search(hash).find(|&item| is_wanted(item))
    }

    /// Adds the next item, where all are indexed. `hash_of` gives the hash of any earlier one.
    #[inline]
    pub fn push(&mut self, hash: u64, hash_of: impl Fn(u32) -> u64) {
        if !self.has_room(1, self.len) {
            self.rebuild(self.len, |item| Some(hash_of(item)));
        }
        self.insert(hash, self.len);
    }

    /// Whether some more items fit, the last of which has this number.
    #[inline(always)]
    pub fn has_room(&self, more: u32, last: u32) -> bool {
        let eighth = self.slots.len() / 8;
        let limit = match self.forked_at {
            Some(len) => (len + eighth).clamp(5 * eighth, 7 * eighth),
            None => 5 * eighth,
        };
        self.len + more <= limit && last < self.item_mask
    }

    /// There must be room for it.
    #[inline(always)]
    pub fn insert(&mut self, hash: u64, item: u32) {
        let mask = self.slots.len() - 1;
        let mut at = home(hash, self.slots.len());
        while self.slots[at] != 0 {
            at = (at + STEP) & mask;
        }
        self.len += 1;
        self.slots[at] = slot_for(hash, item, self.item_mask);
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    fn items(&self) -> Vec<u32> {
        let slots = (0..self.slots.len()).map(|at| self.slots[at]);
        let used = slots.filter(|&slot| slot != 0);
        used.map(|slot| (slot & self.item_mask) - 1).collect()
    }

    /// Makes room. The items are those below `end` for which `hash_of` gives a hash.
    #[cold]
    pub fn rebuild(&mut self, end: u32, hash_of: impl Fn(u32) -> Option<u64>) {
        let capacity = (2 * self.len + FIRST_CAPACITY).next_power_of_two();
        // The numbers may grow fourfold before they call for another rebuild.
        let item_mask = u32::MAX >> end.max(capacity).leading_zeros().saturating_sub(2);
        // Going through all the numbers reads memory in order, which pays unless few are items.
        let few = (self.len < end / 8).then(|| self.items());
        self.item_mask = item_mask;
        // The old slots should not be in memory beside the new ones.
        self.slots = Paged::default();
        let mut slots = vec![0; capacity as usize];
        let mut batch = [(0, 0); BATCH];
        let total = few.as_ref().map_or(end, |few| few.len() as u32);
        let mut next = 0;
        while next < total {
            let mut count = 0;
            while count < BATCH && next < total {
                let item = few.as_ref().map_or(next, |few| few[next as usize]);
                if let Some(hash) = hash_of(item) {
                    batch[count] = (home(hash, capacity), slot_for(hash, item, item_mask));
                    count += 1;
                }
                next += 1;
            }
            for &(at, _) in &batch[..count] {
                std::hint::black_box(slots[at as usize]);
            }
            for &(mut at, slot) in &batch[..count] {
                while slots[at as usize] != 0 {
                    at = (at + STEP) & (capacity - 1);
                }
                slots[at as usize] = slot;
            }
        }
        self.slots = Paged::from(slots);
    }
}
