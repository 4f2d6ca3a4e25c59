//! Tables that are repaired, rather than evaluated again, when clauses change.
//!
//! A [`Graph`] has one *node* for each call that it remembers, with the call's answers as *rows*.
//! A node is *run* on the ordinary machine, so it may use cuts, negation and the library. The run
//! records what it *reads*: clause lookups and other tables. A change runs again only the nodes
//! whose reads it touches, and stops where their rows come out the same.
//!
//! That is not enough for a node that is wide or recursive, since one run is then the whole cost.
//! Such a node is *split*. Where its body enumerates many facts or a table, the run leaves a *join*
//! instead: the enumerated goal becomes a *source* node, and the remainder of the body becomes a
//! *rest* node for each distinct input. Rows then flow through joins one at a time, both when they
//! appear and when they go. Saha and Ramakrishnan describe both halves, in "Incremental Evaluation
//! of Tabled Logic Programs" and "Incremental Evaluation of Tabled Prolog: Beyond Pure Logic
//! Programs".
//!
//! A run has no effects, so it can be abandoned and begun again at any point. A goal that would have
//! one stops the whole evaluation first, and the caller falls back on plain SLG resolution.
//!
//! `state` holds what lasts, in structures that fork in constant time. `evaluate` changes it.

mod evaluate;
mod state;

pub use evaluate::{
    Agenda, BUILTINS, CONDITION_BUILTINS, Call, Stop, are_distinct_variables, variables_of,
};
pub use state::{Code, Graph, NONE, NodeId, RowId, Terms, Value};
