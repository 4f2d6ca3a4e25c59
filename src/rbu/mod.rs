//! Retrieval by unification, after Murakami, Yokota and Itoh, "Formal Semantics of a Relational Knowledge Base".

mod index;
mod predicates;
mod relation;
mod solver;

pub use predicates::register;
pub use relation::{Meter, Relation};
