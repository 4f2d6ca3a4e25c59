//! DOT, the Deductive and Object-oriented Term representation: an IS-A relation over dotted paths, whose queries have
//! regular sets as answers. Section numbers here are the paper's.
//!
//! A knowledge base is the facts `dot_isa(Lower, Upper)` of a view, where `joe.par` is the list `[joe, par]`.

mod algebra;
mod automaton;
mod predicates;
mod query;
mod reader;
mod regular;

pub use predicates::register;

use crate::engine::Fault;

/// An error in a knowledge base or a query, already in words.
fn mistake(message: impl Into<String>) -> Fault {
    Fault::error("language_error", [message.into().into()])
}
