//! Which file each clause came from, so that loading a file again replaces what it gave.

use hashbrown::HashSet;

use super::{Machine, Result, SCRYER_LIBRARIES};
use crate::store::{Clause, Pred, Sign, Source, UnitId};
use crate::term::{Atom, Cells, Term};

impl Machine {
    /// Takes back a file's assertions and retractions, except the clauses that another file states too.
    pub fn unload(&mut self, file: Atom) -> Result<()> {
        let from_file =
            |pred: &Pred| self.store.declaration(*pred).is_some_and(|declaration| declaration.files.contains(&file));
        let preds: Vec<Pred> = self.store.preds().into_iter().filter(from_file).collect();
        self.forget_module_of(file);
        self.forget_imports(file);
        self.store.settings.remove(&format!("echoes {}", file.name()));
        let mut removed = HashSet::new();
        let has_echoes = self.store.settings.keys().any(|key| key.starts_with("echoes "));
        for pred in preds {
            for (unit, clause) in self.clauses_from(pred, Sign::Retracted, Some(file))? {
                self.store_for(pred).restore(unit, pred, &clause)?;
            }
            for (unit, clause) in self.clauses_from(pred, Sign::Asserted, Some(file))? {
                self.store_for(pred).restore(unit, pred, &clause)?;
                if has_echoes {
                    removed.insert(Term::compound(
                        "-",
                        [self.store.unit(unit)?.name(), clause.to_term(pred.functor().name)],
                    ));
                }
            }
            self.store_mut().declare(pred, |declaration| declaration.files.retain(|other| *other != file));
            if self.store.declaration(pred).is_some_and(|declaration| declaration.files.is_empty()) {
                self.store.undeclare(pred);
            }
        }
        for (key, echoes) in self.store.settings.clone() {
            let Some(other) = key.strip_prefix("echoes ").map(Atom::new) else { continue };
            for echo in echoes.to_list().unwrap_or_default().iter().filter(|echo| removed.contains(*echo)) {
                let echo = self.heap.put_term(echo);
                let (unit, parts) =
                    (self.unit_named(self.heap.arg(echo, 0))?, self.split_clause(self.heap.arg(echo, 1))?);
                let pred = self.definable(parts.functor)?;
                self.with_text(pred, parts, Some(Source { file: other, line: 1 }), |store, text| {
                    store.add(unit, pred, text, 0)
                })?;
            }
        }
        Ok(())
    }

    /// Notes that the file being loaded, or else a goal, has imported one of Scryer's libraries.
    pub(super) fn note_import(&mut self, library: &str) {
        let importer = self.loading.frames.last().map_or("", |frame| frame.file.name());
        self.store.settings.insert(format!("imports {library} {importer}"), importer.into());
    }

    /// Takes back the imports that only this file has made. Their operators stay.
    fn forget_imports(&mut self, file: Atom) {
        let Some(mut libraries) = self.flag(SCRYER_LIBRARIES).and_then(|list| list.to_list()) else { return };
        let settings = &mut self.store.settings;
        libraries.retain(|library| {
            let prefix = format!("imports {library} ");
            settings.remove(&format!("{prefix}{}", file.name()));
            settings.get_next(&prefix).is_some_and(|(key, _)| key.starts_with(&prefix))
        });
        match libraries.is_empty() {
            true => settings.remove(SCRYER_LIBRARIES),
            false => settings.insert(SCRYER_LIBRARIES.to_owned(), Term::list(libraries)),
        };
    }

    /// Every assertion or retraction of a predicate in any unit, or only those that came from one file.
    pub(super) fn clauses_from(&self, pred: Pred, sign: Sign, file: Option<Atom>) -> Result<Vec<(UnitId, Clause)>> {
        let mut found = Vec::new();
        for unit in self.store.units() {
            let own = self.store.own(unit.id, pred, sign)?.into_iter().flat_map(|own| own.iter());
            let wanted = own.filter(|clause| file.is_none() || clause.source().map(|source| source.file) == file);
            found.extend(wanted.map(|clause| (unit.id, clause.clone())));
        }
        Ok(found)
    }

    /// While a file loads: notes that it changes the predicate in the unit, and returns the place being read.
    #[inline]
    pub(super) fn claim_for_file(&mut self, unit: UnitId, pred: Pred, is_dynamic: bool) -> Option<Source> {
        let frame = self.loading.frames.last()?;
        let source = Source { file: frame.file, line: frame.line as u32 };
        if self.store.declaration(pred).is_none_or(|declaration| !declaration.files.contains(&source.file)) {
            if self.store.unit(unit).is_ok_and(|unit| unit.scope.is_some()) {
                return Some(source);
            }
            let is_new = self.store.declaration(pred).is_none();
            self.store_for(pred).declare(pred, |declaration| {
                declaration.files.push(source.file);
                declaration.dynamic |= is_new && is_dynamic;
            });
        }
        Some(source)
    }
}
