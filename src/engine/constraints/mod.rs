//! Attributed variables, and what is built on them: delayed goals and finite domains.
//!
//! `term/attributes.rs` has their layout, and `vm/waking.rs` says when woken goals run.

mod attributes;
mod delays;
mod fd;

use crate::store::UnitId;

pub use attributes::BUILTINS as ATTRIBUTE_BUILTINS;
pub use delays::BUILTINS as DELAY_BUILTINS;
pub use fd::{BUILTINS as FD_BUILTINS, OPERATORS as FD_OPERATORS};

#[derive(Default)]
pub struct Constraints {
    queue: fd::Queue,
    /// The what-ifs whose goals have ended, and that delayed goals still need. Inner ones are first.
    retained: Vec<UnitId>,
}

impl Constraints {
    #[inline(always)]
    pub fn has_queued(&self) -> bool {
        !self.queue.is_empty()
    }
}
