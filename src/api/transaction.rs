//! Batches of updates.

use std::sync::OnceLock;

use super::versions::Turn;
use super::{Database, Error, Result};
use crate::store::Revision;

/// A batch of updates in progress, used like a [`Database`]. Dropping it discards them.
pub struct Transaction {
    draft: Database,
    database: Database,
    base: Revision,
    /// How many versions had been published when the draft was taken.
    published: u64,
    turn: OnceLock<Result<Turn>>,
}

impl Database {
    /// Begins a batch of updates that become visible, and durable, together.
    ///
    /// In a [shared](Database::is_shared) database, it first waits for other processes' updates. If
    /// that fails, [`Transaction::claim`] and [`Transaction::commit`] give the error.
    ///
    /// ```
    /// let db = phdb::Database::new();
    /// let batch = db.begin();
    /// batch.main().assert("balance(ann, 10)")?;
    /// assert!(db.query("catch(balance(_, _), _, fail)").first()?.is_none());
    /// batch.commit()?;
    /// assert!(db.query("balance(ann, 10)").holds()?);
    /// # Ok::<(), phdb::Error>(())
    /// ```
    pub fn begin(&self) -> Transaction {
        self.begin_with(self.versions().take_turn(self.options()).into())
    }

    /// Like [`Database::begin`], for work that will probably only read. In a
    /// [shared](Database::is_shared) database it neither waits nor makes others wait, until it is
    /// [claimed](Transaction::claim) or commits a change.
    pub fn begin_unclaimed(&self) -> Transaction {
        if self.is_shared() {
            self.begin_with(OnceLock::new())
        } else {
            self.begin()
        }
    }

    fn begin_with(&self, turn: OnceLock<Result<Turn>>) -> Transaction {
        // This is read first, so that a commit in between makes it too old, never too new.
        let published = self.versions().published();
        let draft = self.snapshot();
        Transaction {
            base: draft.store().revision(),
            draft,
            database: self.clone(),
            published,
            turn,
        }
    }
}

impl Transaction {
    /// Takes the batch's turn among the updates, if it has not yet. It is false if another commit
    /// has come since the batch began, and then the batch cannot commit a change.
    pub fn claim(&self) -> Result<bool> {
        let take = || self.database.versions().take_turn(self.database.options());
        match self.turn.get_or_init(take) {
            Ok(turn) => Ok(turn.published == self.published),
            Err(error) => Err(error.clone()),
        }
    }

    /// Whether the batch has changed anything that would be stored.
    pub fn has_changed(&self) -> bool {
        self.draft.store().differs_from(&self.base)
    }

    /// Publishes the updates and, for a stored database, makes them durable.
    pub fn commit(self) -> Result<()> {
        self.commit_numbered().map(drop)
    }

    /// Like [`Transaction::commit`], and returns the database's
    /// [commit number](Database::commit_number) just afterwards.
    pub fn commit_numbered(self) -> Result<Option<u64>> {
        let versions = self.database.versions();
        let has_changed = self.has_changed();
        if has_changed
            && !self.claim()?
            && let Some(storage) = versions.storage()
        {
            return Err(Error::Storage(storage.overtaken()));
        }
        let unclaimed = || Ok(versions.local_turn(self.database.options()));
        let turn = self.turn.into_inner().unwrap_or_else(unclaimed)?;
        let state = self.draft.versions().state.read().clone();
        let commit = versions.publish(&turn, state, has_changed)?;
        // Evicting takes a turn among the updates, so this one must be over first.
        drop(turn);
        versions.keep_within(self.database.options().cache);
        Ok(commit)
    }
}

impl std::ops::Deref for Transaction {
    type Target = Database;

    fn deref(&self) -> &Database {
        &self.draft
    }
}
