//! A store kept in one `redb` file. `docs/format.md` describes the format.
//!
//! Opening reads the catalogue: units, declarations and settings. A unit's clauses for a predicate are read when first
//! used. Every group of rows carries a count and a checksum, so damage shows as an error and never as fewer clauses.

mod catalogue;
mod codec;
mod commit;
mod file;

use std::path::Path;
use std::sync::Arc;

use self::file::File;
use crate::store::{Sign, Store};

/// The cause of a failure, in words.
type Result<T> = std::result::Result<T, String>;

#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    /// The file must exist. It is locked for writing only at the first commit.
    Read,
    /// The file is locked for writing at once, and created if there is none.
    Create,
}

/// Clones share the open file.
#[derive(Clone)]
pub struct Storage(Arc<File>);

impl Storage {
    /// Opens a file. The store records its changes from here on, for [`Storage::commit`].
    pub fn open(path: &Path, access: Access) -> Result<(Storage, Store)> {
        let file = Arc::new(File::open(path, access)?);
        let mut store = file.read(|reading| catalogue::read(&file, reading))?;
        store.take_journal();
        Ok((Storage(file), store))
    }

    /// Writes and syncs what has changed since `committed`, the store as it is on disk.
    pub fn commit(&self, committed: &Store, store: &mut Store) -> Result<()> {
        if !store.differs_from(&committed.revision()) {
            return Ok(());
        }
        let journal = store.take_journal();
        self.0.write(|writing| commit::write(writing, committed, store, &journal))
    }

    /// Lets go of the file. Clauses not yet read cannot be afterwards.
    pub fn close(&self) {
        self.0.close();
    }

    /// Reads everything in a file, and returns how many units and clauses it has.
    pub fn check(path: &Path) -> Result<(usize, usize)> {
        let (_storage, store) = Storage::open(path, Access::Read)?;
        let mut clauses = 0;
        for unit in store.units() {
            for pred in unit.preds() {
                let own = store.own(unit.id, pred, Sign::Asserted).map_err(describe)?;
                clauses += own.map_or(0, |own| own.len());
            }
        }
        Ok((store.units().count(), clauses))
    }
}

fn describe(error: crate::store::StoreError) -> String {
    match error {
        crate::store::StoreError::Unreadable(cause) => cause,
        other => format!("its units are inconsistent: {other:?}"),
    }
}
