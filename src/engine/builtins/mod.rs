//! The predicates written in Rust, grouped by topic.
//!
//! Each is declared once, in its topic's `BUILTINS`.

mod arguments;
mod atoms;
mod characters;
mod compare;
mod control;
mod database;
mod dates;
mod declarations;
mod dicts;
mod file_system;
mod flags;
mod format;
mod lists;
mod modules;
mod numbers;
mod overriding;
mod proofs;
mod rationals;
mod references;
mod solutions;
mod streams;
mod strings;
mod system;
mod term_io;
mod terms;
mod units;

pub(super) use proofs::Proofs;

use super::builtin::{Access, Builtin, core, extra, with_access};

/// Every builtin.
pub fn all() -> impl Iterator<Item = &'static Builtin> {
    let topics = [
        atoms::BUILTINS,
        characters::BUILTINS,
        compare::BUILTINS,
        control::BUILTINS,
        database::BUILTINS,
        dates::BUILTINS,
        declarations::BUILTINS,
        dicts::BUILTINS,
        file_system::BUILTINS,
        flags::BUILTINS,
        format::BUILTINS,
        lists::BUILTINS,
        modules::BUILTINS,
        numbers::BUILTINS,
        overriding::BUILTINS,
        proofs::BUILTINS,
        rationals::BUILTINS,
        references::BUILTINS,
        solutions::BUILTINS,
        streams::BUILTINS,
        strings::BUILTINS,
        system::BUILTINS,
        term_io::BUILTINS,
        terms::BUILTINS,
        units::BUILTINS,
        super::constraints::ATTRIBUTE_BUILTINS,
        super::constraints::DELAY_BUILTINS,
        super::constraints::FD_BUILTINS,
        super::tabling::BUILTINS,
        super::tabling::WELL_FOUNDED_BUILTINS,
        super::tabling::DERIVATION_BUILTINS,
        super::tabling::GRAPH_BUILTINS,
        super::tabling::CONDITION_BUILTINS,
        super::tabling::SNAPSHOT_BUILTINS,
    ];
    topics.into_iter().flatten()
}
