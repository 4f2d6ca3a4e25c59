//! What every command needs: the database that the common options describe, and a way to end.

use std::io::Write;
use std::mem::ManuallyDrop;
use std::path::PathBuf;

use phdb::{Database, Dialect, Engine, Error, FileQueries, Language, Statistics, Term, View};

use super::arguments::{Common, DialectName, EngineName, LanguageName};

pub enum Failure {
    Exit(i32),
    Message(String),
}

pub type Result<T> = std::result::Result<T, Failure>;
/// Whether the command succeeded, or had an answer.
pub type Outcome = Result<bool>;

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        match error {
            Error::Halt(status) => Failure::Exit(status),
            other => Failure::Message(other.to_string()),
        }
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Failure {
        match error.kind() {
            // The reader has gone, as `head` does; shells expect a quiet end with this status.
            std::io::ErrorKind::BrokenPipe => Failure::Exit(141),
            _ => Failure::Message(error.to_string()),
        }
    }
}

/// Prints a line of results.
pub fn print(line: &str) -> Outcome {
    writeln!(std::io::stdout(), "{line}")?;
    Ok(true)
}

/// Prints a line for the user that is not a result.
pub fn remark(line: &str) {
    // There is nowhere left to report a failure to report.
    let _ = writeln!(std::io::stderr(), "{line}");
}

/// Prints an error. One with several mistakes has a line for each, with indented excerpts.
pub fn report(message: &str) {
    message.lines().for_each(|line| {
        remark(&if line.starts_with(' ') {
            line.to_owned()
        } else {
            format!("error: {line}")
        })
    });
}

/// What a command does with `--db`.
#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    /// Reads it, if there is one. The file must exist.
    Read,
    /// Creates the file if need be, but takes the write lock only once there is something to store.
    Lazy,
    /// Writes it, if there is one, creating the file if need be.
    Any,
    /// Is pointless without one.
    Store,
    /// Is pointless without one that exists.
    Change,
    /// Reads one that exists, and is pointless without.
    Inspect,
}

pub struct Context {
    /// Freeing a large database clause by clause, just before the process ends, would only take
    /// time.
    pub db: ManuallyDrop<Database>,
    /// The database at its latest commit, which `db` is too unless there is `--at`.
    pub stored: ManuallyDrop<Database>,
    pub common: Common,
    statistics: Option<Statistics>,
}

impl Drop for Context {
    fn drop(&mut self) {
        self.stored.close();
        if let Some(statistics) = &self.statistics {
            super::statistics::report(&self.db, statistics, self.common.json);
        }
    }
}

impl Context {
    pub fn open(common: Common, usage: Use) -> Result<Context> {
        // The argument parser sees this conflict only on one side of the command's name.
        if common.swi && common.dialect.is_some() {
            return Err(Failure::Message(
                "--swi cannot be used with --dialect".to_owned(),
            ));
        }
        let is_past = common.at.is_some();
        if is_past && matches!(usage, Use::Any | Use::Store | Use::Change) {
            let refusal =
                "--at is for reading, and this command changes the database; see phdb revert";
            return Err(Failure::Message(refusal.to_owned()));
        }
        let db = match (&common.db, usage) {
            (None, Use::Read | Use::Lazy | Use::Any) if !is_past => Database::new(),
            (None, _) => {
                return Err(Failure::Message(
                    "this command needs a database; name one with --db PATH".to_owned(),
                ));
            }
            (Some(path), Use::Any | Use::Store) => Database::open(path)?,
            (Some(path), Use::Read | Use::Change | Use::Inspect) => Database::open_existing(path)?,
            (Some(path), Use::Lazy) if is_past => Database::open_existing(path)?,
            (Some(path), Use::Lazy) if Database::is_url(path) => Database::open(path)?,
            (Some(path), Use::Lazy) => {
                if !path.exists() {
                    Database::open(path)?.close();
                }
                Database::open_existing(path)?
            }
        };
        let statistics = common.stats.then(Statistics::new);
        let db = db.with_options(|options| {
            options.engine = match common.engine {
                EngineName::Auto => Engine::Auto,
                EngineName::Native => Engine::Native,
                EngineName::Scryer => Engine::Scryer,
            };
            options.file_queries = match usage {
                Use::Lazy | Use::Any | Use::Store if common.json => FileQueries::Json,
                Use::Lazy | Use::Any | Use::Store => FileQueries::Text,
                _ => FileQueries::Silent,
            };
            options.statistics = statistics.clone();
            options.timeout = common.timeout;
            options.memory = common.memory.unwrap_or(options.memory);
            options.cache = common.cache.unwrap_or(options.cache);
            options.message.clone_from(&common.message);
        });
        let read = match common.at {
            // Programs update the database as they run, so they get a copy.
            Some(moment) if usage == Use::Lazy => {
                remark("note: with --at, nothing that is loaded or changed is stored");
                db.at(moment)?.snapshot()
            }
            Some(moment) => db.at(moment)?,
            None => db.clone(),
        };
        Ok(Context {
            db: ManuallyDrop::new(read),
            stored: ManuallyDrop::new(db),
            common,
            statistics,
        })
    }

    /// The view that `--unit` names, in this database or a draft of it.
    pub fn view(&self, db: &Database) -> Result<View> {
        Ok(db.view(unit_name(db, self.common.unit.as_deref().unwrap_or("main"))))
    }

    /// The dialect that the options ask for, if they do.
    pub fn dialect(&self) -> Option<Dialect> {
        match self.common.dialect {
            Some(DialectName::Phdb) => Some(Dialect::Phdb),
            Some(DialectName::Swi) => Some(Dialect::Swi),
            Some(DialectName::Swi9) => Some(Dialect::Swi9),
            None => self.common.swi.then_some(Dialect::Swi),
        }
    }

    /// Loads files into the unit of `--unit` if it exists already, and otherwise into `main`, as
    /// they may define it.
    pub fn load(&self, db: &Database, files: &[PathBuf]) -> Result<()> {
        if let Some(dialect) = self.dialect() {
            db.set_dialect(dialect)?;
        }
        let view = self.view(db)?;
        let target = if files.is_empty() || view.exists() {
            view
        } else {
            db.main()
        };
        Ok(files.iter().try_for_each(|file| target.load(file))?)
    }

    /// A throwaway copy of the database with these files loaded.
    pub fn reading(&self, files: &[PathBuf]) -> Result<ManuallyDrop<Database>> {
        let db = ManuallyDrop::new(self.db.snapshot());
        self.load(&db, files).map(|()| db)
    }

    /// The view that a name stands for in `db`. If no unit has it and it is `UNIT@COMMIT`, that is the
    /// unit as it was, with these files loaded.
    pub fn view_in_time(&self, db: &Database, text: &str, files: &[PathBuf]) -> Result<View> {
        let view = db.view(unit_name(db, text));
        let Some((unit, moment)) = phdb::Moment::split(text).filter(|_| !view.exists()) else {
            return Ok(view);
        };
        let past = self.stored.at(moment)?.snapshot();
        self.load(&past, files)?;
        Ok(past.view(unit_name(&past, unit)))
    }

    /// Whether goals are Flat GHC's. Their syntax, and so their [`Language`], is Prolog's.
    pub fn is_ghc(&self, files: &[PathBuf]) -> bool {
        let has_ending = |file: &PathBuf| {
            let extension = file.extension().unwrap_or_default();
            extension.eq_ignore_ascii_case("ghc")
        };
        match self.common.lang {
            Some(name) => matches!(name, LanguageName::Ghc),
            None => files.iter().any(has_ending),
        }
    }

    pub fn language(&self, files: &[PathBuf]) -> Language {
        match self.common.lang {
            Some(LanguageName::Prolog | LanguageName::Ghc) => Language::Prolog,
            Some(LanguageName::Quixote) => Language::Quixote,
            Some(LanguageName::Dot) => Language::Dot,
            None => files
                .iter()
                .map(Language::of_file)
                .find(|language| *language != Language::Prolog)
                .unwrap_or_default(),
        }
    }
}

/// A unit's name as [`Database::parse_name`] reads it, or that of the unit of a QUIXOTE module such
/// as `tax[rate=3]`.
pub fn unit_name(db: &Database, text: &str) -> Term {
    let name = db.parse_name(text);
    if name.as_atom() != Some(text) {
        return name;
    }
    let module = db.parse(&text.replace('[', "(").replace(']', ")")).ok();
    module.filter(|name| db.view(name).exists()).unwrap_or(name)
}
