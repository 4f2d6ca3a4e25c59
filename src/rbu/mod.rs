//! Registers this module's predicates.

use crate::engine::Shared;

pub fn register(_shared: &Shared) {}
