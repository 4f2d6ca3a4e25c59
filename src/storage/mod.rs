//! A store kept in a file or in PostgreSQL, with its history. `docs/format.md` describes the format.
//!
//! Opening reads the catalogue: units, declarations and settings. A unit's clauses for a predicate
//! are read when first used. Every row is covered by a checksum, so damage shows as an error and
//! never as fewer clauses.
//!
//! | Part | Job |
//! |---|---|
//! | `backend`, `file`, `postgres` | Ordered tables of bytes that change in transactions |
//! | `header`, `catalogue`, `log`, `runs`, `clauses`, `codec` | What those tables hold |
//! | `journal`, `commit`, `format1` | Writing a commit, and migrating |
//! | `rebuild`, `catch_up`, `unread` | Making a store, and keeping it up to date |
//! | `history` | Reading, undoing, copying and forgetting commits |
//! | `opened` | One process's place in the history |

mod backend;
mod catalogue;
mod catch_up;
mod clauses;
mod codec;
mod commit;
mod error;
mod file;
mod format1;
mod header;
mod history;
mod journal;
mod log;
mod opened;
mod postgres;
mod rebuild;
mod runs;
mod tally;
mod unread;

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use parking_lot::RwLock;

use self::backend::Backend;
pub use self::backend::{Lock, Patience, Pin, Watch};
use self::error::{StorageError, guarded};
pub use self::header::Retention;
use self::history::History;
pub use self::history::{Detail, Edit, EditKind, LogEntry};
use self::log::{Stamp, microseconds};
use self::opened::Opened;
pub use self::postgres::is_url;
use crate::store::Store;

/// A failure leaves this module as a sentence about the database, which callers show or throw.
type Result<T> = std::result::Result<T, String>;

#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    /// The database must exist. A file is locked for writing only at the first commit.
    Read,
    /// The database is created if there is none. A file is locked for writing at once.
    Create,
}

/// Clones share the open database. The calls that change it or catch up must not overlap.
#[derive(Clone)]
pub struct Storage(Arc<RwLock<Opened>>);

/// The database's latest commit.
pub struct Latest {
    pub pin: Option<Pin>,
    /// Its store, if that is no longer the one that the caller has.
    pub store: Option<Store>,
}

/// What to call a path or a URL in messages. It has no password.
pub fn name_of(place: &Path) -> String {
    if is_url(place) {
        postgres::redact(&place.to_string_lossy())
    } else {
        place.display().to_string()
    }
}

/// Returns how many units and clauses a database has.
pub fn check(place: &Path) -> Result<(usize, usize)> {
    let counts = guarded(|| {
        if is_url(place) {
            let reading = postgres::Postgres::open(place, Access::Read)?.read()?;
            History::of(&*reading, 0)?.verify()
        } else {
            file::check(place)
        }
    });
    counts.map_err(|error| error.about(&name_of(place)))
}

impl Storage {
    pub fn open(place: &Path, access: Access) -> Result<(Storage, Store)> {
        let open = || {
            let backend: Arc<dyn Backend> = if is_url(place) {
                Arc::new(postgres::Postgres::open(place, access)?)
            } else {
                Arc::new(file::File::open(place, access)?)
            };
            Opened::new(backend)
        };
        let (opened, store) = open().map_err(|error| error.about(&name_of(place)))?;
        Ok((Storage(Arc::new(RwLock::new(opened))), store))
    }

    fn with<T>(&self, work: impl FnOnce(&Opened) -> error::Result<T>) -> Result<T> {
        let opened = self.0.read().clone();
        work(&opened).map_err(|error| error.about(opened.backend().name()))
    }

    fn move_to(&self, (opened, store): (Opened, Store)) -> Store {
        *self.0.write() = opened;
        store
    }

    pub fn name(&self) -> String {
        self.0.read().backend().name().to_owned()
    }

    /// The error for an update that another process has overtaken.
    pub fn overtaken(&self) -> String {
        StorageError::Changed.about(&self.name())
    }

    /// The commit that the store is at.
    pub fn commit_number(&self) -> u64 {
        self.0.read().base.commit
    }

    /// Whether other processes may write too.
    pub fn is_shared(&self) -> bool {
        self.0.read().backend().is_shared()
    }

    /// Waits until no other process is writing, if any may. The next commit uses the lock up.
    pub fn lock(&self, patience: Patience<'_>) -> Result<Option<Lock>> {
        self.with(|opened| opened.backend().lock(patience))
    }

    /// Only a shared database has one.
    pub fn watch(&self) -> Option<Watch> {
        self.0.read().backend().watch()
    }

    /// Writes and syncs what has changed since `committed`, the store as it is on disk.
    pub fn commit(
        &self,
        committed: &Store,
        store: &mut Store,
        message: Option<&str>,
    ) -> Result<()> {
        if store.differs_from(&committed.revision()) {
            let stamp = Stamp::now(message);
            *self.0.write() = self.with(|opened| opened.commit(committed, store, stamp))?;
        }
        Ok(())
    }

    /// Catches up with the commits that `store` lacks.
    pub fn refresh(&self, store: &Store) -> Result<Latest> {
        let (pin, moved) = self.with(|opened| opened.latest(store))?;
        Ok(Latest {
            // A database server would need an open transaction for each pin.
            pin: (!self.is_shared()).then_some(pin),
            store: moved.map(|moved| self.move_to(moved)),
        })
    }

    /// The store as it was last committed or refreshed, with all its clauses still on disk.
    pub fn reread(&self) -> Result<Store> {
        self.with(Opened::reread)
    }

    pub fn store_at(&self, number: u64) -> Result<Store> {
        self.with(|opened| opened.store_at(number))
    }

    pub fn keeps_time(&self, time: SystemTime) -> Result<bool> {
        self.with(|opened| {
            opened.history(|history| Ok(history.commit_at(microseconds(time))?.is_some()))
        })
    }

    /// The last commit that was made by this time.
    pub fn commit_at(&self, time: SystemTime) -> Result<u64> {
        self.with(|opened| {
            opened.history(|history| {
                let found = history.commit_at(microseconds(time))?;
                found.ok_or(StorageError::TooEarly(history.header.oldest))
            })
        })
    }

    /// Visits the commits from `newest` back, with counts in place of their clauses.
    pub fn log(&self, newest: u64, visit: impl FnMut(LogEntry) -> ControlFlow<()>) -> Result<()> {
        let visit = RefCell::new(visit);
        // A read that is tried again goes on where it stopped.
        let next = std::cell::Cell::new(newest);
        self.with(|opened| {
            opened.history(|history| {
                history.log(next.get(), &mut |entry| {
                    next.set(entry.number - 1);
                    visit.borrow_mut()(entry)
                })
            })
        })
    }

    pub fn edits(&self, number: u64, most: usize) -> Result<Vec<Edit>> {
        self.with(|opened| opened.history(|history| history.edits(number, most)))
    }

    /// Stores the commit that undoes one, and returns its number. The caller then catches up.
    pub fn revert(&self, number: u64, message: Option<&str>) -> Result<u64> {
        self.with(|opened| opened.revert(number, Stamp::now(message)))
    }

    /// Writes the database anew, and returns its store.
    pub fn compact(&self, keep: Option<Retention>, is_lasting: bool) -> Result<Store> {
        let moved = self.with(|opened| opened.compact(keep, is_lasting))?;
        Ok(self.move_to(moved))
    }

    /// The oldest commit that is kept, and the stored retention.
    pub fn extent(&self) -> (u64, Retention) {
        let base = self.0.read().base;
        (base.oldest, base.retention)
    }

    /// Copies the latest commit and its history to a path or a URL, and returns its number.
    pub fn backup(&self, place: &Path, may_replace: bool) -> Result<u64> {
        let opened = self.0.read().clone();
        let backend = opened.backend();
        let reading = self.with(|_| backend.read())?;
        let history = self.with(|_| guarded(|| History::of(&*reading, backend.modified())))?;
        let mut copy =
            |writing: &dyn backend::Writing| history::copy(history, history.header.oldest, writing);
        let written = if backend.is_at(place) {
            Err(StorageError::Same)
        } else if is_url(place) {
            postgres::write_copy(place, may_replace, &mut copy)
        } else {
            file::write_copy(place, may_replace, backend.permissions(), &mut copy)
        };
        if let Err(error) = written {
            // The fault may lie with either database.
            self.with(|_| guarded(|| history.verify()))?;
            return Err(error.about(&name_of(place)));
        }
        Ok(history.header.commit)
    }

    /// Lets go of the database. Clauses not yet read cannot be afterwards.
    pub fn close(&self) {
        self.0.read().backend().close();
    }
}
