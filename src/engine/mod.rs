//! The native engine: resolution over the store, builtins and tables. Knows nothing of QUIXOTE or DOT.

mod arguments;
pub mod arith;
mod bridge;
pub mod builtins;
mod choice;
mod clauses;
mod code;
mod compile;
pub mod consult;
mod directives;
mod fault;
mod gc;
pub mod goals;
pub mod library;
mod limits;
mod machine;
pub mod messages;
mod meta;
mod modules;
mod procs;
mod raw;
mod run;
mod session;
mod solve;
mod sources;
pub mod streams;
mod switch;
mod tabling;
pub mod text;
mod updates;

pub use choice::{Attempt, MAX_BUILTIN_ARITY};
pub use fault::{Fault, Kind, Result};
pub use limits::{DEFAULT_MEMORY, Limits};
pub use machine::Machine;
pub use session::{Engine, Foreign, SCRYER_LIBRARIES, Session, Shared, read_options};
pub use solve::Solving;
