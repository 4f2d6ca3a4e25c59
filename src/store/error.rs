//! Why the store refused an update or could not answer.

use crate::term::Term;

#[derive(Clone, Debug)]
pub enum StoreError {
    NoSuchUnit(Term),
    /// The handle is of a unit that has been dropped.
    Dropped,
    NameTaken(Term),
    /// The units on the cycle, from the child up and back to it.
    Cycle(Vec<Term>),
    HasChildren(Term),
    DropMain,
    /// A lasting unit cannot inherit from a what-if.
    TransientParent(Term),
    /// Stored clauses could not be read.
    Unreadable(String),
}
