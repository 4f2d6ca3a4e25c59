//! Numbers that are never handed out twice, so that diverging snapshots can share a cache.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering};

/// Each thread takes this many at once, so that threads rarely meet here.
const BLOCK: u64 = 1 << 12;

/// A number that this process has not seen before. It is never zero, and later ones need not be
/// greater.
#[inline]
pub fn next() -> u64 {
    static UNCLAIMED: AtomicU64 = AtomicU64::new(BLOCK);
    thread_local!(static NEXT: Cell<u64> = const { Cell::new(0) });
    let mut stamp = NEXT.get();
    if stamp.is_multiple_of(BLOCK) {
        stamp = UNCLAIMED.fetch_add(BLOCK, Ordering::Relaxed);
    }
    NEXT.set(stamp + 1);
    stamp
}
