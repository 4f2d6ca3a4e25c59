//! A stored database's past: reading it, undoing it, copying it and forgetting it.

mod log;
mod moments;

use std::path::Path;

pub use log::{Commit, Edit, Log};
pub use moments::{Keep, Moment};

use super::versions::{Backing, State};
use super::{Database, Error, Result};
use crate::storage::Storage;

impl Database {
    /// The commit that a stored database is at, or that a snapshot of one began as.
    pub fn commit_number(&self) -> Option<u64> {
        self.versions().state.read().commit
    }

    fn history(&self) -> Result<&Storage> {
        let none = || Error::Storage("a database in memory has no history".to_owned());
        self.versions().origin().ok_or_else(none)
    }

    fn own_storage(&self) -> Result<&Storage> {
        self.history()?;
        let copy = "a snapshot, a transaction or an earlier commit cannot change the history";
        let storage = self.versions().storage();
        storage.ok_or_else(|| Error::Storage(copy.to_owned()))
    }

    /// The database as it was. It answers queries and what-ifs, and refuses updates; its
    /// [snapshots](Database::snapshot) take them.
    ///
    /// ```
    /// # let directory = tempfile::TempDir::new().unwrap();
    /// let db = phdb::Database::open(directory.path().join("shop.db"))?;
    /// db.main().assert("price(tea, 3)")?;
    /// db.main().retract("price(tea, _)")?;
    /// assert!(db.at(1)?.query("price(tea, 3)").holds()?);
    /// assert_eq!(db.log().all()?[0].summary, "-1 price/2 in main");
    /// assert_eq!(db.revert(2)?, 3);
    /// assert!(db.query("price(tea, 3)").holds()?);
    /// # Ok::<(), phdb::Error>(())
    /// ```
    pub fn at(&self, moment: impl Into<Moment>) -> Result<Database> {
        let storage = self.history()?;
        let number = match moment.into() {
            Moment::Commit(number) => number,
            Moment::Time(time) => storage.commit_at(time).map_err(Error::Storage)?,
        };
        let state = State {
            store: storage.store_at(number).map_err(Error::Storage)?,
            session: self.versions().state.read().session.clone(),
            commit: Some(number),
        };
        Ok(self.with_state(state, Backing::Past(storage.clone())))
    }

    /// Whether the history reaches a moment, so that [`Database::at`] can go there.
    pub fn keeps(&self, moment: impl Into<Moment>) -> Result<bool> {
        let storage = self.history()?;
        match moment.into() {
            Moment::Commit(number) => {
                Ok((storage.extent().0..=storage.commit_number()).contains(&number))
            }
            Moment::Time(time) => storage.keeps_time(time).map_err(Error::Storage),
        }
    }

    /// Undoes one commit as a new commit, and returns the number of that. If a later commit
    /// concerns the same thing, the error names it and nothing changes.
    pub fn revert(&self, number: u64) -> Result<u64> {
        let storage = self.own_storage()?;
        let _turn = self.versions().take_turn(self.options())?;
        let message = self.options().message.as_deref();
        let write = |_: &_| Ok((None, storage.revert(number, message)?));
        let made = self.versions().move_storage(storage, write)?;
        self.versions().catch_up(storage)?;
        Ok(made)
    }

    /// Copies the latest commit, with its history, to a path or a URL, and returns its number.
    /// Others may go on writing meanwhile. The copy is read back and verified before it gets its
    /// name. Unless `may_replace`, it is an error if something has that name.
    pub fn backup(&self, destination: impl AsRef<Path>, may_replace: bool) -> Result<u64> {
        let copied = self.history()?.backup(destination.as_ref(), may_replace);
        copied.map_err(Error::Storage)
    }

    /// Writes the database anew in as little space as it takes. With `keep`, older history goes.
    pub fn compact(&self, keep: Option<Keep>) -> Result<()> {
        self.rewrite(keep, false)
    }

    /// Like [`Database::compact`], and stores the setting, so that each later commit forgets what is
    /// beyond it.
    pub fn set_retention(&self, keep: Keep) -> Result<()> {
        self.rewrite(Some(keep), true)
    }

    /// How much history the database keeps as it goes: 10,000 commits, unless that has been set.
    pub fn retention(&self) -> Result<Keep> {
        Ok(Keep::of(self.history()?.extent().1))
    }

    /// The earliest commit that can still be read.
    pub fn oldest_commit(&self) -> Result<u64> {
        Ok(self.history()?.extent().0)
    }

    fn rewrite(&self, keep: Option<Keep>, is_lasting: bool) -> Result<()> {
        let storage = self.own_storage()?;
        let _turn = self.versions().take_turn(self.options())?;
        self.versions().move_storage(storage, |_| {
            let store = storage.compact(keep.map(Keep::to_retention), is_lasting)?;
            Ok((Some(store), ()))
        })
    }
}
