//! Importing tables and exporting source.

use std::io::Write;
use std::path::Path;

use super::{Database, Error, ImportOptions, Result, View};
use crate::engine::{Fault, messages, text};
use crate::formats::{export, import};
use crate::store::{End, Source, Text};
use crate::term::{Atom, Functor, Heap};

/// What an import did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Imported {
    /// How many rows became facts.
    pub rows: usize,
    /// The names of the facts' arguments.
    pub columns: Vec<String>,
    /// What was guessed or skipped, for the user to check.
    pub notes: Vec<String>,
}

impl View {
    /// Reads a CSV, TSV, JSON or JSON Lines file as facts of a predicate, all of them or none.
    /// They replace the facts that the same file gave this predicate in this unit before.
    pub fn import(&self, path: impl AsRef<Path>, predicate: &str, options: &ImportOptions) -> Result<Imported> {
        let path = path.as_ref();
        let bytes = std::fs::read(path)
            .map_err(|error| Error::Load(format!("{}: {}", path.display(), text::plain_cause(&error))))?;
        self.import_bytes(Some(path), bytes, predicate, options, |_, _| {})
    }

    /// Like [`View::import`], for data already read, with `progress` told how many rows of how many are done.
    /// Data without a path replaces nothing.
    ///
    /// ```
    /// let db = phdb::Database::new();
    /// let csv = "code;price\n007;1,50\n";
    /// db.main().import_bytes(None, csv.into(), "price", &Default::default(), |_, _| {})?;
    /// assert!(db.query("price('007', 1.5)").holds()?);
    /// # Ok::<(), phdb::Error>(())
    /// ```
    pub fn import_bytes(
        &self,
        path: Option<&Path>,
        bytes: Vec<u8>,
        predicate: &str,
        options: &ImportOptions,
        mut progress: impl FnMut(usize, usize),
    ) -> Result<Imported> {
        let name = path.map_or("input".to_owned(), |path| path.display().to_string());
        let decoded = text::decode(bytes, options.encoding.as_deref())
            .map_err(|cause| Error::Load(format!("{name}: {cause}")))?;
        if let Some(note) = decoded.note.as_ref().filter(|_| !text::looks_western(&decoded.text)) {
            let place = note.split(',').next().unwrap_or(note);
            return Err(Error::Load(format!(
                "{name}: {place} and does not look like Latin-1; name the encoding, as in --encoding windows-1251"
            )));
        }
        // The name differs from that of a loaded file, and has the unit and predicate, so that only this import replaces it.
        let origin = path.map(|path| std::fs::canonicalize(path).unwrap_or_else(|_| path.to_owned()));
        let file = origin.map(|path| Atom::new(&format!("{} as {predicate} in {}", path.display(), self.name)));
        let mut import = |machine: &mut crate::engine::Machine| {
            let (unit, mut heap, mut cells, mut rows, mut known, mut fault) =
                (machine.unit(), Heap::default(), Vec::new(), 0, None, None);
            heap.pins_atoms = true;
            let declare = |machine: &mut crate::engine::Machine, arity| {
                let pred = machine.definable(Functor::new(Atom::new(predicate), arity))?;
                let is_new = machine.store().declaration(pred).is_none();
                machine.store_mut().declare(pred, |declared| {
                    declared.dynamic |= is_new;
                    declared.files.extend(file);
                });
                Ok::<_, Fault>(pred)
            };
            let outcome = import::read(&name, &decoded.text, options, &mut heap, &mut |heap, row, line, total| {
                let added = (|| {
                    let pred = match known {
                        Some(pred) => pred,
                        None => *known.insert(declare(machine, row.len())?),
                    };
                    machine.spend_without_collecting()?;
                    cells.clear();
                    heap.flatten_into(row, &mut cells)?;
                    let text = Text {
                        cells: &cells,
                        arity: row.len(),
                        is_rule: false,
                        source: file.map(|file| Source::new(file, line as u32)),
                    };
                    Ok(machine.store_for(pred).assert(unit, pred, text, End::Back)?)
                })();
                heap.cells.clear();
                rows += 1;
                progress(rows, total);
                added.map_err(|cause: Fault| (line, messages::describe(fault.insert(cause), machine.store())))
            });
            let summary = outcome.map_err(|(line, cause)| {
                let place = if line == 0 { name.clone() } else { format!("{name}:{line}") };
                fault
                    .filter(|fault| fault.ball().is_none())
                    .unwrap_or_else(|| Fault::error("load_error", [format!("{place}: {cause}").into()]))
            })?;
            if known.is_none() && !summary.columns.is_empty() {
                declare(machine, summary.columns.len())?;
            }
            Ok(Imported {
                rows,
                columns: summary.columns,
                notes: decoded.note.iter().cloned().chain(summary.notes).collect(),
            })
        };
        self.run(true, |machine| match file {
            Some(file) => machine.reload(file, import),
            None => import(machine),
        })
    }

    /// Writes the visible clauses as a plain Prolog program.
    pub fn export(&self, out: impl Write) -> Result<()> {
        self.read(|store, unit| export::view(store, unit, &mut std::io::BufWriter::new(out)))
    }
}

impl Database {
    /// Writes the whole lattice as Prolog source that loads back to the same views, in the same order.
    pub fn export(&self, out: impl Write) -> Result<()> {
        self.main().read(|store, _| export::lattice(store, &mut std::io::BufWriter::new(out)))
    }
}
