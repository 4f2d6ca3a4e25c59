//! QUIXOTE, after Tsuda and Yokota, "Knowledge Representation Language QUIXOTE". Section numbers here are the paper's.
//!
//! Programs are ordinary units and clauses (`encoding`, `install`). A query is a tabled search (`tables`, `resolve`)
//! whose derivations carry subsumption constraints (`solver`, `order`), read properties (`property`) through the rules
//! that a module has (`modules`), and end by sorting out what they had to assume (`conclude`).

mod answer;
mod conclude;
mod denials;
mod derivation;
mod encoding;
mod install;
mod math;
mod modules;
mod object;
mod order;
mod predicates;
mod program;
mod property;
mod reader;
mod resolve;
mod selection;
mod session;
mod solver;
mod tables;
mod world;
mod writer;

pub use modules::{Rules, rules_of};
pub use predicates::register;
pub use world::external_predicate;

use crate::engine::Fault;

/// An error in a program or a query, already in words.
fn mistake(message: impl Into<String>) -> Fault {
    Fault::error("language_error", [message.into().into()])
}
