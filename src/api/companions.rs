//! The Rust interfaces of QUIXOTE, DOT and retrieval by unification.
