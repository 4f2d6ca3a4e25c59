//! The handle to a database.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::lanes::{CachePadded, PerThread};
use super::run::Run;
use super::versions::{Backing, State, Versions};
use super::{Error, Language, Options, Query, Result, Source, View};
use crate::Term;
use crate::engine::{self, Machine, Session, Shared};
use crate::formats::{self, Budget, json};
use crate::storage::{self, Access, Storage};
use crate::store::Store;
use crate::syntax::WriteOptions;

type Doubles = PerThread<OnceLock<Database>>;

struct Handle {
    versions: Arc<Versions>,
    options: Options,
    /// Copies of this handle for queries to hold, so that threads do not count references in the
    /// same place.
    doubles: Option<Box<Doubles>>,
}

/// A lattice of units, in memory, in a file or in PostgreSQL. Clones are handles to the same database.
///
/// A query reads the version that was current when it began, so any number run in parallel and
/// never wait. Updates take turns, and each is published whole or not at all. A thread that has an
/// update in progress must not start another.
#[derive(Clone)]
pub struct Database(Arc<CachePadded<Handle>>);

/// Whether a clause, perhaps under its module, has a body.
pub(super) fn is_rule(clause: &Term) -> bool {
    let inner = clause.unpack(":").map(|[_, inner]| inner);
    inner.as_ref().unwrap_or(clause).unpack::<2>(":-").is_some()
}

/// Whether this is one of the clauses that a QUIXOTE program is stored as.
pub(super) fn is_quixote(clause: &Term) -> bool {
    clause
        .name()
        .is_some_and(|name| name.starts_with("quixote_"))
}

/// Whether this stands for QUIXOTE statements that are not one clause of the current unit.
pub(super) fn is_statement(clause: &Term) -> bool {
    clause.unpack::<1>(crate::quixote::STATEMENT).is_some()
}

impl Default for Database {
    fn default() -> Database {
        Database::new()
    }
}

impl Database {
    /// An empty database in memory, with the unit `main`.
    pub fn new() -> Database {
        Database::with_store(Store::default(), None)
    }

    /// Opens a database file for reading and writing, creating it if there is none.
    /// Only one process at a time can have a file open this way.
    ///
    /// In place of a path, a URL that begins with `postgres://` or `postgresql://` names a database
    /// in PostgreSQL. Any number of processes can have that open, and this one
    /// [follows](Database::follow) the others' commits.
    pub fn open(path: impl AsRef<Path>) -> Result<Database> {
        let database = Database::with_file(path.as_ref(), Access::Create)?;
        database.follow()?;
        Ok(database)
    }

    /// Opens a database file that exists. Other processes may go on writing it until the first
    /// update here. It takes a URL too, and then stays at its commit until it is refreshed,
    /// followed or updated.
    pub fn open_existing(path: impl AsRef<Path>) -> Result<Database> {
        Database::with_file(path.as_ref(), Access::Read)
    }

    /// Verifies the whole of a database file, for reading and for writing, without changing it.
    /// Returns how many units and clauses it has.
    pub fn check(path: impl AsRef<Path>) -> Result<(usize, usize)> {
        storage::check(path.as_ref()).map_err(Error::Storage)
    }

    /// Whether this is the URL of a database in PostgreSQL, and not a path.
    pub fn is_url(place: impl AsRef<Path>) -> bool {
        storage::is_url(place.as_ref())
    }

    /// A path or a URL as messages show it, which is without any password.
    pub fn name_of(place: impl AsRef<Path>) -> String {
        storage::name_of(place.as_ref())
    }

    /// Lets go of the database's file now, rather than when the last handle is dropped. Every
    /// commit is already on disk.
    pub fn close(&self) {
        if let Some(storage) = self.versions().storage() {
            storage.close();
        }
    }

    fn with_file(path: &Path, access: Access) -> Result<Database> {
        let (storage, store) = Storage::open(path, access).map_err(Error::Storage)?;
        let database = Database::with_store(store, Some(storage));
        if !storage::is_url(path)
            && let Some(folder) = engine::full_path(path).parent()
        {
            database
                .versions()
                .shared
                .home
                .get_or_init(|| folder.to_owned());
        }
        Ok(database)
    }

    fn with_store(store: Store, storage: Option<Storage>) -> Database {
        let shared = Arc::new(Shared::default());
        crate::quixote::register(&shared, super::quixote_files::open);
        crate::dot::register(&shared);
        crate::rbu::register(&shared);
        crate::survey::register(&shared);
        crate::scryer::register(&shared);
        let state = State {
            store,
            session: Session::default(),
            commit: storage.as_ref().map(Storage::commit_number),
        };
        let backing = storage.map_or(Backing::Memory, Backing::Stored);
        let versions = Arc::new(Versions::new(state, backing, shared, Arc::default()));
        versions
            .cache
            .root
            .get_or_init(|| Arc::downgrade(&versions));
        Database::of(versions, Options::default(), Some(Box::default()))
    }

    fn of(versions: Arc<Versions>, options: Options, doubles: Option<Box<Doubles>>) -> Database {
        Database(Arc::new(CachePadded(Handle {
            versions,
            options,
            doubles,
        })))
    }

    /// A handle to the same database with other defaults.
    ///
    /// ```
    /// let db = phdb::Database::new().with_options(|options| options.inferences = Some(1000));
    /// assert!(db.query("repeat, fail").holds().is_err());
    /// ```
    pub fn with_options(&self, edit: impl FnOnce(&mut Options)) -> Database {
        let mut options = self.options().clone();
        edit(&mut options);
        Database::of(self.0.0.versions.clone(), options, Some(Box::default()))
    }

    /// An independent database in memory that starts as this one is now. It copies no clauses.
    pub fn snapshot(&self) -> Database {
        let state = self.versions().state.read().clone();
        let origin = self.versions().origin().cloned();
        self.with_state(state, origin.map_or(Backing::Memory, Backing::Copied))
    }

    /// Another database that shares this one's options, tables and cache.
    pub(super) fn with_state(&self, state: State, backing: Backing) -> Database {
        let original = self.versions();
        let versions = Versions::new(
            state,
            backing,
            original.shared.clone(),
            original.cache.clone(),
        );
        Database::of(
            Arc::new(versions),
            self.options().clone(),
            Some(Box::default()),
        )
    }

    pub(super) fn versions(&self) -> &Arc<Versions> {
        &self.0.0.versions
    }

    pub(super) fn options(&self) -> &Options {
        &self.0.0.options
    }

    pub(super) fn store(&self) -> Store {
        self.versions().store()
    }

    /// A clone that is this thread's own.
    pub(super) fn double(&self) -> Database {
        let Handle {
            versions,
            options,
            doubles,
        } = &self.0.0;
        match doubles {
            Some(doubles) => doubles
                .own()
                .get_or_init(|| Database::of(versions.clone(), options.clone(), None))
                .clone(),
            None => self.clone(),
        }
    }

    /// Does one atomic update, or if not `writes` just reads.
    pub(super) fn run<T>(
        &self,
        writes: bool,
        work: impl FnOnce(&mut Machine) -> engine::Result<T>,
    ) -> Result<T> {
        let mut run = Run::start(self.double(), self.options(), writes)?;
        let outcome = work(&mut run.machine);
        run.finish(outcome).map(|(value, _)| value)
    }

    /// The view of the unit `main`.
    pub fn main(&self) -> View {
        self.view("main")
    }

    /// The view of a unit, by name. Whether there is such a unit is checked at each use.
    pub fn view(&self, name: impl Into<Term>) -> View {
        View {
            database: self.double(),
            name: name.into(),
        }
    }

    /// Creates a unit. Its name can be any ground term.
    pub fn create_unit<P: Into<Term>>(
        &self,
        name: impl Into<Term>,
        parents: impl IntoIterator<Item = P>,
    ) -> Result<View> {
        let name = name.into();
        let parents = Term::list(parents.into_iter().map(Into::into));
        let goal = Term::compound("unit_create", [name.clone(), parents]);
        self.query(goal).native().execute()?;
        Ok(self.view(name))
    }

    /// Every unit's name and its parents' names, oldest unit first.
    pub fn units(&self) -> Vec<(Term, Vec<Term>)> {
        let store = self.store();
        let parents = |unit: &crate::store::Unit| {
            unit.parents
                .iter()
                .filter_map(|&id| Some(store.unit(id).ok()?.name()))
                .collect()
        };
        store
            .lasting_units()
            .into_iter()
            .map(|unit| (unit.name(), parents(unit)))
            .collect()
    }

    /// A query in the unit `main`.
    pub fn query(&self, goal: impl Into<Source>) -> Query {
        Query::new(self.main(), goal.into())
    }

    /// Loads a file into `main`. See [`View::load`].
    pub fn load(&self, path: impl AsRef<Path>) -> Result<()> {
        self.main().load(path)
    }

    /// Loads Prolog text into `main`. See [`View::load_text`].
    pub fn load_text(&self, name: &str, text: &str) -> Result<()> {
        self.main().load_text(name, text, Language::Prolog)
    }

    /// Reads a term with the database's operators and flags. Under [`Options::timeout`], a text
    /// with more than a million digits in a row is refused.
    pub fn parse(&self, text: &str) -> Result<Term> {
        let digit_runs = text.split(|c: char| !c.is_ascii_digit() && c != '_');
        let longest = digit_runs.map(str::len).max().unwrap_or(0);
        self.time_budget()
            .admit_number(longest)
            .map_err(|refusal| Error::Load(refusal.to_string()))?;
        let mut heap = crate::term::Heap::default();
        let read = crate::syntax::read_text(&mut heap, text, &engine::read_options(&self.store()))?;
        let names = read.names().to_text(&heap.cells, read.term);
        Ok(heap
            .term_or_ellipsis(read.term)
            .with_names(names.as_deref()))
    }

    /// Reads the name of a unit or a predicate as a user would type it: the ground term that the
    /// text spells, or else the text itself as an atom, as for `Q4` or `plan b`.
    pub fn parse_name(&self, text: &str) -> Term {
        let term = self.parse(text).ok().filter(Term::is_ground);
        term.unwrap_or_else(|| Term::atom(text))
    }

    /// Like [`Term::from_json`], but it keeps to [`Options::timeout`] and [`Options::cancel`].
    /// Converting a number cannot be interrupted, so under a time limit one of more than a million
    /// digits is refused. That and any mistake in the text are an [`Error::Load`].
    pub fn parse_json(&self, text: &str) -> Result<Term> {
        json::read_term(text, &self.time_budget()).map_err(|error| match error {
            formats::Error::Timeout => Error::Timeout,
            formats::Error::Cancelled => Error::Cancelled,
            mistake => Error::Load(mistake.to_string()),
        })
    }

    /// Starts the clock for reading one term, which no goal's limits cover.
    fn time_budget(&self) -> Budget {
        let limits = self.options().limits();
        Budget::new(usize::MAX, limits.deadline, limits.cancelled)
    }

    /// Writes a term with the database's operators, so that [`Database::parse`] reads it back.
    pub fn show(&self, term: &Term) -> String {
        term.to_text(&self.versions().state.read().store.ops)
    }

    /// Reads a clause. In QUIXOTE that is any statement, or else a clause of a Prolog predicate for
    /// rules to call; this is the reverse of [`Database::show_clause`]. A statement that is not one
    /// clause of the current unit, such as `m::Rule` or `a >- b`, becomes
    /// `quixote_statement(Text)`, which updates and QUIXOTE queries take in place of a clause. In
    /// DOT it is one pair.
    pub fn parse_clause(&self, text: &str, language: Language) -> Result<Term> {
        let reader = match language {
            Language::Prolog => return self.parse(text),
            Language::Quixote => "'$foreign_statement_qxt'(T, C)",
            Language::Dot => "dot_clause(T, C)",
        };
        let is_prolog = |clause: &Term| {
            let head = clause
                .unpack(":-")
                .map_or_else(|| clause.clone(), |[head, _]| head);
            head.name()
                .is_some_and(|name| name.starts_with(char::is_alphabetic))
        };
        match self.query(reader).bind("T", text).native().first() {
            Ok(Some(answer)) => Ok(answer["C"].clone()),
            Ok(None) => self.parse(text),
            Err(error) => self.parse(text).ok().filter(is_prolog).ok_or(error),
        }
    }

    /// Like [`Database::show`], for a clause, and in QUIXOTE's syntax if it is one of QUIXOTE's.
    /// The variables of a clause that was parsed or listed have the names that its author gave them.
    pub fn show_clause(&self, clause: &Term) -> String {
        if is_quixote(clause) {
            let query = self.query("quixote_clause_text(C, T)").bind("C", clause);
            if let Ok(Some(answer)) = query.native().first()
                && let Some(text) = answer["T"].as_atom()
            {
                return text.to_owned();
            }
        }
        let spacing = is_rule(clause);
        clause.to_clause_text(WriteOptions {
            spacing,
            ..WriteOptions::quoted(&self.versions().state.read().store.ops)
        })
    }

    /// The name and arity of every predicate that the database or phdb itself defines, sorted.
    pub fn predicates(&self) -> Vec<(String, usize)> {
        let defined = self
            .store()
            .preds()
            .into_iter()
            .chain(self.versions().shared.foreign_preds())
            .map(|pred| pred.functor());
        let all = defined
            .chain(engine::library::provided())
            .filter(|functor| !functor.name.name().starts_with('$'));
        all.map(|functor| (functor.name.name().to_owned(), functor.arity))
            .collect::<std::collections::BTreeSet<_>>()
            .into_iter()
            .collect()
    }
}
