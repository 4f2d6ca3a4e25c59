//! The `redb` file: opening, locking, transactions, and turning its failures into messages.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::RwLock;
use redb::{ConcurrencyMode, ReadTransaction, ReadableDatabase, ReadableTable, TableDefinition, WriteTransaction};

use super::{Access, Result};
use crate::engine::text::plain_cause;

pub const FORMAT_VERSION: u64 = 1;

/// The format version, the commit count, the store's counters, and the catalogue's count and checksum.
pub const HEADER: TableDefinition<&str, u64> = TableDefinition::new("phdb");
pub const CATALOGUE: TableDefinition<&[u8], &[u8]> = TableDefinition::new("catalogue");
pub const CLAUSES: TableDefinition<&[u8], &[u8]> = TableDefinition::new("clauses");

/// Why a transaction failed.
pub enum Failure {
    Redb(redb::Error),
    Damaged(&'static str),
    Other(String),
}

impl<E: Into<redb::Error>> From<E> for Failure {
    fn from(error: E) -> Failure {
        Failure::Redb(error.into())
    }
}

pub type Attempt<T> = std::result::Result<T, Failure>;

enum Handle {
    Closed,
    /// The transaction keeps the version that was opened readable, whatever another process commits.
    Reader(ReadTransaction, #[expect(dead_code, reason = "keeps the file open")] redb::ReadOnlyDatabase),
    Writer(redb::Database),
}

pub struct File {
    path: PathBuf,
    handle: RwLock<Handle>,
    /// The commit that the store in memory is based on.
    commit: AtomicU64,
}

fn builder() -> redb::Builder {
    let mut builder = redb::Builder::new();
    builder.set_cache_size(16 << 20).set_concurrency_mode(ConcurrencyMode::SingleWriter);
    builder
}

fn explain(path: &Path, failure: Failure) -> String {
    const FOREIGN: &str = "is not a phdb database";
    let cause = match failure {
        Failure::Other(cause) => cause,
        Failure::Damaged(what) => format!("is damaged: {what}"),
        Failure::Redb(redb::Error::DatabaseAlreadyOpen) => "is being written by another process".to_owned(),
        Failure::Redb(redb::Error::TableDoesNotExist(_) | redb::Error::TableTypeMismatch { .. }) => {
            format!("{FOREIGN}, or is damaged")
        }
        Failure::Redb(redb::Error::Io(error)) => match error.kind() {
            std::io::ErrorKind::NotFound => "does not exist".to_owned(),
            std::io::ErrorKind::InvalidData => FOREIGN.to_owned(),
            std::io::ErrorKind::UnexpectedEof => "is damaged: it has been cut short".to_owned(),
            _ => format!("cannot be used: {}", plain_cause(&error)),
        },
        Failure::Redb(redb::Error::PreviousIo) => {
            "cannot be written after an earlier failure; open it again".to_owned()
        }
        Failure::Redb(error) => format!("is damaged: {error}"),
    };
    format!("{} {cause}", path.display())
}

/// Runs `work`, which may meet damaged pages. `redb` panics on some of those.
fn guarded<T>(path: &Path, work: impl FnOnce() -> Attempt<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or(Err(Failure::Damaged("its pages are inconsistent")))
        .map_err(|failure| explain(path, failure))
}

pub fn header(table: &impl ReadableTable<&'static str, u64>, name: &str) -> Attempt<u64> {
    table.get(name)?.map(|value| value.value()).ok_or(Failure::Damaged("its header is incomplete"))
}

/// Makes an empty database under another name and then links it in, so that no crash leaves half of one.
fn create(path: &Path) -> Attempt<()> {
    let draft = path.with_added_extension(format!("{}.new", std::process::id()));
    let created = (|| {
        let database = builder().create(&draft)?;
        let writing = database.begin_write()?;
        super::commit::initialise(&writing)?;
        writing.commit()?;
        database.close()?;
        match std::fs::hard_link(&draft, path) {
            Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists && std::fs::metadata(path)?.len() > 0 => {}
            Err(_) => std::fs::rename(&draft, path)?,
            Ok(()) => {}
        }
        let directory = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        Ok(std::fs::File::open(directory).map_or(Ok(()), |directory| directory.sync_all())?)
    })();
    // Once linked in or renamed, the draft's own name no longer matters.
    let _ = std::fs::remove_file(&draft);
    created.map_err(|failure| match failure {
        Failure::Redb(redb::Error::Io(error)) => Failure::Other(format!("cannot be created: {}", plain_cause(&error))),
        other => other,
    })
}

fn open_reader(path: &Path) -> Attempt<Handle> {
    let database = match builder().open_read_only(path) {
        Err(redb::DatabaseError::RepairAborted) => {
            // The last writer was killed. Opening for writing rolls back what it had not committed.
            builder().open(path)?.close()?;
            builder().open_read_only(path)?
        }
        opened => opened?,
    };
    Ok(Handle::Reader(database.begin_read()?, database))
}

impl File {
    pub fn open(path: &Path, access: Access) -> Result<File> {
        let handle = guarded(path, || {
            match (std::fs::metadata(path).map(|metadata| metadata.len()), access) {
                (Err(error), Access::Create) if error.kind() == std::io::ErrorKind::NotFound => create(path)?,
                (Ok(0), _) => {
                    return Err(Failure::Other(
                        "is empty, so it is not a phdb database; remove it to start a new one".to_owned(),
                    ));
                }
                (size, _) => drop(size?),
            }
            // Looking first leaves a foreign or newer file untouched.
            let reader = open_reader(path)?;
            if let Handle::Reader(reading, _) = &reader {
                match header(&reading.open_table(HEADER)?, "format")? {
                    FORMAT_VERSION => {}
                    version => {
                        return Err(Failure::Other(format!(
                            "has format version {version}; this phdb reads up to {FORMAT_VERSION}"
                        )));
                    }
                }
            }
            if access == Access::Read {
                return Ok(reader);
            }
            drop(reader);
            Ok(Handle::Writer(builder().open(path)?))
        })?;
        let file = File { path: path.to_owned(), handle: RwLock::new(handle), commit: AtomicU64::new(0) };
        file.commit.store(file.read(|reading| header(&reading.open_table(HEADER)?, "commit"))?, Ordering::Relaxed);
        Ok(file)
    }

    pub fn read<T>(&self, work: impl FnOnce(&ReadTransaction) -> Attempt<T>) -> Result<T> {
        guarded(&self.path, || match &*self.handle.read() {
            Handle::Reader(reading, _) => work(reading),
            Handle::Writer(database) => work(&database.begin_read()?),
            Handle::Closed => Err(Failure::Other("is closed".to_owned())),
        })
    }

    /// Runs `work` as one synced commit.
    pub fn write(&self, work: impl FnOnce(&WriteTransaction) -> Attempt<()>) -> Result<()> {
        guarded(&self.path, || {
            let expected = self.commit.load(Ordering::Relaxed);
            if matches!(*self.handle.read(), Handle::Reader(..)) {
                let database = builder().open(&self.path)?;
                if header(&database.begin_read()?.open_table(HEADER)?, "commit")? != expected {
                    return Err(Failure::Other(
                        "was changed by another process meanwhile; nothing was stored".to_owned(),
                    ));
                }
                *self.handle.write() = Handle::Writer(database);
            }
            let Handle::Writer(database) = &*self.handle.read() else {
                return Err(Failure::Other("is closed".to_owned()));
            };
            let writing = database.begin_write()?;
            writing.open_table(HEADER)?.insert("commit", expected + 1)?;
            work(&writing)?;
            writing.commit()?;
            self.commit.store(expected + 1, Ordering::Relaxed);
            Ok(())
        })
    }

    pub fn close(&self) {
        // Closing writes too, but every commit is already durable, so a failure here loses nothing.
        let handle = std::mem::replace(&mut *self.handle.write(), Handle::Closed);
        let _ = catch_unwind(AssertUnwindSafe(|| drop(handle)));
    }
}

impl Drop for File {
    fn drop(&mut self) {
        self.close();
    }
}
