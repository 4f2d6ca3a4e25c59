//! One value for each thread, more or less, so that threads seldom write to the same cache line.

use std::sync::atomic::{AtomicUsize, Ordering};

/// Threads take lanes in turn, and share them once there are more threads than this.
const LANES: usize = 32;

#[derive(Default)]
pub(super) struct Lanes<T>([T; LANES]);

/// A value on cache lines of its own.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Apart<T>(pub T);

impl<T> Lanes<T> {
    pub fn own(&self) -> &T {
        static THREADS: AtomicUsize = AtomicUsize::new(0);
        thread_local!(static LANE: usize = THREADS.fetch_add(1, Ordering::Relaxed) % LANES);
        &self.0[LANE.with(|lane| *lane)]
    }

    pub fn all(&self) -> &[T] {
        &self.0
    }
}
