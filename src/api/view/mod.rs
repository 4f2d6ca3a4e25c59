//! One unit, and the clauses that it sees.

mod inspect;
mod merge;

use std::path::Path;

pub use inspect::{Change, ClauseInfo};
pub use merge::{Conflict, Disagreement, Merge, Prefer};

use super::database::{is_quixote, is_statement};
use super::{Database, Error, Language, Query, Result, Source};
use crate::Term;
use crate::engine::{self, Fault, Machine};
use crate::quixote::{assert_statements, retract_statements};
use crate::store::{Pred, Store, UnitId};
use crate::term::Atom;

/// A unit of a [`Database`], by name. Each update is one commit.
#[derive(Clone)]
pub struct View {
    pub(super) database: Database,
    pub(super) name: Term,
}

impl View {
    /// The unit's name.
    pub fn name(&self) -> &Term {
        &self.name
    }

    /// Whether the unit exists now.
    pub fn exists(&self) -> bool {
        self.database.store().unit_named(&self.name).is_ok()
    }

    /// A query in this view.
    pub fn query(&self, goal: impl Into<Source>) -> Query {
        Query::new(self.database.view(self.name.clone()), goal.into())
    }

    /// Runs `work` with this as the current unit.
    pub(super) fn run<T>(
        &self,
        writes: bool,
        work: impl FnOnce(&mut Machine) -> engine::Result<T>,
    ) -> Result<T> {
        self.database.run(writes, |machine| {
            machine.within(machine.store().unit_named(&self.name)?, work)
        })
    }

    pub(super) fn read<T>(
        &self,
        work: impl FnOnce(&Store, UnitId) -> engine::Result<T>,
    ) -> Result<T> {
        let store = self.database.store();
        store
            .unit_named(&self.name)
            .map_err(Fault::from)
            .and_then(|unit| work(&store, unit))
            .map_err(|fault| Error::of(fault, &store))
    }

    pub(super) fn term(&self, source: impl Into<Source>) -> Result<Term> {
        match source.into() {
            Source::Text(text) => self.database.parse(&text),
            Source::Term(term) => Ok(term),
        }
    }

    fn update(&self, name: &str, args: impl IntoIterator<Item = Term>) -> Result<bool> {
        let goal = Term::compound(name, [self.name.clone()].into_iter().chain(args));
        self.database.query(goal).native().execute()
    }

    /// Loads a file, whose language follows its extension, in place of what it gave when it was
    /// last loaded. If it has any mistake, nothing is loaded and [`Error::Load`] lists them all.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<()> {
        let given = path.as_ref();
        let completed = given.with_added_extension("pl");
        self.run(true, |machine| {
            let needs_extension = !given.exists() && completed.is_file();
            let path = if needs_extension { &completed } else { given };
            machine.load_file(path, false)
        })
    }

    /// Like [`View::load`], for a text. The name stands for the file in messages and when loading
    /// again.
    pub fn load_text(&self, name: &str, text: &str, language: Language) -> Result<()> {
        self.load_text_as(name, text, language.extension())
    }

    /// Like [`View::load_text`], for the text of a `.ghc` file.
    pub fn load_ghc_text(&self, name: &str, text: &str) -> Result<()> {
        self.load_text_as(name, text, "ghc")
    }

    fn load_text_as(&self, name: &str, text: &str, extension: &str) -> Result<()> {
        let shown = Path::new(name);
        // As in a file, any kind of line ending ends a line, and so a comment.
        let unified = text
            .contains('\r')
            .then(|| text.replace("\r\n", "\n").replace('\r', "\n"));
        let text = unified.as_deref().unwrap_or(text);
        self.run(true, |machine| {
            machine.load_text(text, Atom::new(name), shown, extension, false)
        })
    }

    /// Asserts a clause here unless this unit already does, and lifts any retraction of it.
    pub fn assert(&self, clause: impl Into<Source>) -> Result<()> {
        let clause = self.term(clause)?;
        if is_statement(&clause) {
            let text = self.database.show_clause(&clause);
            return self.run(true, |machine| assert_statements(machine, &text));
        }
        if !is_quixote(&clause) {
            return self.run(true, |machine| {
                let clause = machine.put_named(&clause);
                let added = machine.add(machine.unit(), clause);
                added.map_err(|fault| fault.within(Pred::named("unit_add", 2)))?;
                let functor = machine.split_clause(clause)?.functor;
                if let Some(warning) = machine.privacy_warning(Pred::new(functor)) {
                    machine.warn(&warning);
                }
                Ok(())
            });
        }
        let goal = "current_unit(U), unit_add(U, C), '$foreign_check_qxt'(C)";
        self.query(goal)
            .bind("C", clause)
            .native()
            .execute()
            .map(drop)
    }

    /// Retracts every visible clause that unifies with the pattern, for this unit and its
    /// descendants. Returns how many there were.
    pub fn retract(&self, pattern: impl Into<Source>) -> Result<usize> {
        let pattern = self.term(pattern)?;
        if is_statement(&pattern) {
            let text = self.database.show_clause(&pattern);
            return self.run(true, |machine| retract_statements(machine, &text));
        }
        self.run(true, |machine| {
            let unit = machine.unit();
            let pattern = machine.heap.put_term(&pattern);
            let parts = machine.split_clause(pattern)?;
            let pred = machine.definable(parts.functor)?;
            let clauses = machine.matching_clauses(unit, pred, parts.head, Some(parts.body))?;
            for clause in clauses.iter().rev() {
                machine.store_for(pred).retract(unit, pred, clause, None)?;
            }
            Ok(clauses.len())
        })
    }

    /// Forgets this unit's own assertions and retractions that unify with the pattern, so that it
    /// inherits again.
    pub fn restore(&self, pattern: impl Into<Source>) -> Result<()> {
        let pattern = self.term(pattern)?;
        if is_statement(&pattern) {
            let fault = Fault::domain("clause_of_this_unit", pattern);
            return Err(Error::of(fault, &self.database.store()));
        }
        let goal = Term::compound("unit_restore", [self.name.clone(), pattern]);
        self.database
            .query(Term::compound("findall", ["x".into(), goal, Term::var()]))
            .native()
            .execute()
            .map(drop)
    }

    /// QUIXOTE statements have no place in an order, so this retracts the one and asserts the other.
    fn replace_statements(&self, old: &Term, new: &Term) -> Result<()> {
        let old = self.database.show_clause(old);
        let new = self.database.show_clause(new);
        self.run(true, |machine| {
            if retract_statements(machine, &old)? == 0 {
                return Err(Fault::existence("statement", old.into()));
            }
            assert_statements(machine, &new)
        })
    }

    /// Makes this unit inherit from another too. A link that would close a cycle is an error.
    pub fn link(&self, parent: impl Into<Term>) -> Result<()> {
        self.update("unit_link", [parent.into()]).map(drop)
    }

    /// Removes a link, and says whether it was there.
    pub fn unlink(&self, parent: impl Into<Term>) -> Result<bool> {
        self.update("unit_unlink", [parent.into()])
    }

    /// Gives the unit another name, and returns its view. Clauses that mention the old name get a
    /// warning, and stay as they are.
    pub fn rename(self, name: impl Into<Term>) -> Result<View> {
        let name = name.into();
        self.update("unit_rename", [name.clone()])?;
        Ok(self.database.view(name))
    }

    /// Drops the unit, which must have no children.
    pub fn drop_unit(self) -> Result<()> {
        self.update("unit_drop", []).map(drop)
    }

    /// Puts a clause in the place of the one visible clause that is a variant of `old`, for this
    /// unit and its descendants.
    ///
    /// ```
    /// let db = phdb::Database::new();
    /// db.load_text("fees", "fee(A, 0) :- A > 100, !. fee(_, 5).")?;
    /// let dearer = db.create_unit("dearer", ["main"])?;
    /// dearer.replace("fee(_, 5)", "fee(_, 6)")?;
    /// assert_eq!(dearer.query("fee(200, F)").all()?[0].to_string(), "F = 0");
    /// # Ok::<(), phdb::Error>(())
    /// ```
    pub fn replace(&self, old: impl Into<Source>, new: impl Into<Source>) -> Result<()> {
        let old = self.term(old)?;
        let new = self.term(new)?;
        if is_statement(&old) || is_statement(&new) {
            return self.replace_statements(&old, &new);
        }
        self.run(true, |machine| {
            let old = machine.heap.put_term(&old);
            let new = machine.put_named(&new);
            machine.replace(machine.unit(), old, new)
        })
    }
}
