//! The predicates written in Rust, grouped by topic. Each is declared once, in its topic's `BUILTINS`.

mod atoms;
mod characters;
mod compare;
mod control;
mod database;
mod flags;
mod format;
mod lists;
mod numbers;
mod proofs;
mod solutions;
mod streams;
mod system;
mod term_io;
mod terms;
mod units;

use std::sync::LazyLock;

use hashbrown::HashMap;

use super::{Machine, Result};
use crate::store::Pred;
use crate::term::{Atom, Cell, Functor};

/// Gets its arguments resolved, and says whether it succeeded.
pub type Run = fn(&mut Machine, &[Cell]) -> Result<bool>;

pub struct Builtin {
    name: &'static str,
    arity: usize,
    pub run: Run,
    /// Whether it may run in the middle of a clause: it leaves no choice to come back to, and runs no goal.
    pub is_inline: bool,
    /// Whether users cannot redefine it.
    pub is_protected: bool,
}

/// A predicate of ISO Prolog, or one of the unit predicates.
pub const fn core(name: &'static str, arity: usize, run: Run) -> Builtin {
    Builtin { name, arity, run, is_inline: true, is_protected: true }
}

/// A predicate that gives way to a user's own. If its name starts with `$`, only the library can call it.
pub const fn extra(name: &'static str, arity: usize, run: Run) -> Builtin {
    Builtin { is_protected: false, ..core(name, arity, run) }
}

impl Builtin {
    /// Marks a builtin that is nondeterministic, continues as another goal, or runs goals itself.
    pub const fn called(self) -> Builtin {
        Builtin { is_inline: false, ..self }
    }

    pub fn pred(&self) -> Pred {
        Pred::named(self.name, self.arity)
    }
}

pub fn all() -> impl Iterator<Item = &'static Builtin> {
    let topics = [
        atoms::BUILTINS,
        characters::BUILTINS,
        compare::BUILTINS,
        control::BUILTINS,
        database::BUILTINS,
        flags::BUILTINS,
        format::BUILTINS,
        lists::BUILTINS,
        numbers::BUILTINS,
        proofs::BUILTINS,
        solutions::BUILTINS,
        streams::BUILTINS,
        system::BUILTINS,
        term_io::BUILTINS,
        terms::BUILTINS,
        units::BUILTINS,
        super::tabling::BUILTINS,
    ];
    topics.into_iter().flatten()
}

pub fn find(functor: Functor) -> Option<&'static Builtin> {
    static BY_FUNCTOR: LazyLock<HashMap<Functor, &'static Builtin>> = LazyLock::new(|| {
        all().map(|builtin| (Functor::new(Atom::new(builtin.name), builtin.arity), builtin)).collect()
    });
    BY_FUNCTOR.get(&functor).copied()
}
