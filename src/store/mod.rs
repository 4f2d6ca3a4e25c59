//! The lattice of units and the clauses they assert and retract. Knows nothing of resolution or
//! files.
//!
//! The model is that of Finin and McGuire, "Inheritance in Logic Programming Knowledge Bases". A
//! [`Store`] is a persistent value: a clone is a snapshot, and putting an old clone back is a
//! rollback.
//!
//! | Folder | Job |
//! |---|---|
//! | `containers` | A persistent array and a small persistent map |
//! | `clauses` | Clauses, their runs and indexes, and persistent sets of them |
//! | `views` | Stacks of layers: lookup, comparison and compaction |
//! | `lattice` | Units, links, predicates and declarations |
//! | `inheritance` | Deriving and caching a unit's view; merge points and labels |
//! | `updates` | Assertion, retraction and merging; the journal, slices and eviction |
//! | `modules` | The names and the interfaces of the modules of the dialect swi9 |
//! | `overriding` | Keys, replacements, and the bases and conflicts of merges |
//!
//! The first three know nothing of units. The others each add methods to [`Store`].

mod clauses;
mod containers;
mod error;
mod flags;
mod inheritance;
mod lattice;
pub mod modules;
mod overriding;
mod stamp;
#[cfg(test)]
mod testing;
mod updates;
mod views;

use std::sync::Arc;

use imbl::OrdMap;

pub use clauses::{Clause, End, Layers, Sign, Source, Text};
pub use error::StoreError;
pub use inheritance::ViewPair;
pub use lattice::{
    ClauseLists, Declaration, Extent, Key, MAX_PRED_ARITY, Pred, StoredClauses, Tabling, Unit,
    UnitId,
};
pub use overriding::{Base, Conflict, Link, Merged, Side, Since};
pub use updates::{
    Entry, Journal, RETRACTION_BYTES, Revised, advance_use_time, note_growth, take_growth, use_time,
};
pub use views::{Cursor, Difference, View};

use crate::term::Term;
use crate::term::ops::Ops;

pub type Result<T> = std::result::Result<T, StoreError>;

/// The setting that lists the libraries of Scryer that a program has asked for.
pub const SCRYER_LIBRARIES: &str = "scryer libraries";

/// The setting that counts the source files that have a place in the order of loads.
pub const RANKED_FILES: &str = "ranked files";
/// The setting that holds the database's folder, as it was when relative paths were checked.
pub const HOME_FOLDER: &str = "home folder";

/// Whether a setting is a count or a mark that unrelated commits all change, and none undoes.
pub fn is_running_setting(name: &str) -> bool {
    [RANKED_FILES, HOME_FOLDER, modules::INTERFACE_STAMP].contains(&name)
}

/// One version of a database.
#[derive(Clone)]
pub struct Store {
    units: lattice::UnitTable,
    /// By the predicate's number.
    preds: containers::Slots<lattice::KnownPred>,
    version: u64,
    /// The next unit's birth.
    births: u64,
    /// The next assertion's number.
    assertions: i64,
    pub ops: Ops,
    /// Flags and other small facts about the whole database.
    pub settings: OrdMap<String, Term>,
    /// Only a store that is kept on disk has one.
    journal: Option<Journal>,
    loans: Arc<Vec<lattice::Loan>>,
}

/// Enough of a [`Store`] to tell later whether it has changed.
pub struct Revision {
    version: u64,
    pub counters: (u64, i64),
    units: usize,
    ops: Ops,
    settings: OrdMap<String, Term>,
}

impl Default for Store {
    /// A store with the unit `main` and nothing else.
    fn default() -> Store {
        let mut store = Store {
            units: Default::default(),
            preds: Default::default(),
            version: stamp::next(),
            births: 0,
            assertions: 1,
            ops: Ops::default(),
            settings: OrdMap::new(),
            journal: None,
            loans: Default::default(),
        };
        store.create_main();
        store
    }
}

impl Store {
    /// Equal for two stores only if their lasting units, clauses and declarations are.
    pub fn version(&self) -> u64 {
        self.version
    }

    pub fn revision(&self) -> Revision {
        Revision {
            version: self.version,
            counters: self.counters(),
            units: self.units.count(),
            ops: self.ops.clone(),
            settings: self.settings.clone(),
        }
    }

    /// Whether anything that outlasts a what-if has changed since then.
    pub fn differs_from(&self, other: &Revision) -> bool {
        self.version != other.version || self.ops != other.ops || self.settings != other.settings
    }

    /// The settings whose keys start with a prefix, each with the rest of its key.
    fn settings_under(&self, prefix: &str) -> Vec<(String, Term)> {
        let later = self.settings.range(prefix.to_owned()..);
        later
            .map_while(|(key, value)| Some((key.strip_prefix(prefix)?.to_owned(), value.clone())))
            .collect()
    }

    pub fn has_whatifs(&self) -> bool {
        self.units.has_whatifs()
    }

    /// Takes back the numbers that what-ifs have used since then, if nothing else tells the two
    /// apart. Says whether.
    pub fn rewind(&mut self, base: &Revision) -> bool {
        let is_same = !self.differs_from(base) && self.units.count() == base.units;
        if is_same {
            self.set_counters(base.counters);
        }
        is_same
    }
}
