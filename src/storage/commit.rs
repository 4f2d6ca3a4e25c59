//! Writing a journal's changes, and nothing else.

use hashbrown::HashMap;
use imbl::ordmap::DiffItem;
use redb::{ReadableTable, Table, WriteTransaction};

use super::catalogue::{self, FILE, HOLDING, OPERATORS, PREDICATE, SETTING, Tally, UNIT, key, pred_bytes};
use super::codec::encode;
use super::file::{Attempt, CATALOGUE, CLAUSES, FORMAT_VERSION, Failure, HEADER, header};
use crate::store::{Journal, Pred, Store};
use crate::term::{Atom, Term};

type Rows<'a> = Table<'a, &'static [u8], &'static [u8]>;

/// Writes or deletes a row, and keeps its group's tally.
fn set(rows: &mut Rows<'_>, tally: &mut Tally, key: &[u8], value: Option<&[u8]>) -> Attempt<()> {
    let old = match value {
        Some(value) => rows.insert(key, value)?,
        None => rows.remove(key)?,
    };
    old.into_iter().for_each(|old| tally.subtract(key, old.value()));
    value.into_iter().for_each(|value| tally.add(key, value));
    Ok(())
}

fn write_header(writing: &WriteTransaction, counters: (u64, i64), tally: Tally, serial: u64) -> Attempt<()> {
    let mut head = writing.open_table(HEADER)?;
    let fields = [
        ("units", counters.0),
        ("assertions", counters.1 as u64),
        ("rows", tally.count),
        ("checksum", tally.sealed(counters)),
        ("serial", serial),
    ];
    fields.into_iter().try_for_each(|(name, value)| Ok(head.insert(name, value).map(drop)?))
}

/// Writes the tables of an empty database.
pub fn initialise(writing: &WriteTransaction) -> Attempt<()> {
    writing.open_table(CATALOGUE)?;
    writing.open_table(CLAUSES)?;
    for (name, value) in [("format", FORMAT_VERSION), ("commit", 0)] {
        writing.open_table(HEADER)?.insert(name, value)?;
    }
    write_header(writing, Store::default().counters(), Tally::default(), 0)
}

struct Commit<'a> {
    catalogue: Rows<'a>,
    clauses: Rows<'a>,
    tally: Tally,
    /// The last number given to a holding or a file.
    serial: u64,
    files: HashMap<Atom, u64>,
}

const DAMAGE: Failure = Failure::Damaged("its catalogue is unreadable");

impl Commit<'_> {
    fn set(&mut self, kind: u8, rest: &[u8], value: Option<&[u8]>) -> Attempt<()> {
        set(&mut self.catalogue, &mut self.tally, &key(kind, rest), value)
    }

    fn set_term(&mut self, kind: u8, rest: &[u8], value: Option<&Term>) -> Attempt<()> {
        self.set(kind, rest, value.map(encode).as_deref())
    }

    fn file_number(&mut self, file: Atom) -> Attempt<u64> {
        if let Some(&number) = self.files.get(&file) {
            return Ok(number);
        }
        let stored = self
            .catalogue
            .get(&key(FILE, file.name().as_bytes())[..])?
            .map(|row| row.value().try_into().map(u64::from_be_bytes));
        let number = stored.transpose().map_err(|_| DAMAGE)?.unwrap_or_else(|| (self.serial += 1, self.serial).1);
        self.set(FILE, file.name().as_bytes(), Some(&number.to_be_bytes()))?;
        Ok(*self.files.entry(file).or_insert(number))
    }

    fn drop_unit(&mut self, birth: u64) -> Attempt<()> {
        let (from, to) = (key(HOLDING, &birth.to_be_bytes()), key(HOLDING, &(birth + 1).to_be_bytes()));
        let rows = self
            .catalogue
            .range(&from[..]..&to[..])?
            .map(|row| row.map(|(key, value)| (key.value().to_vec(), catalogue::read_holding(value.value()))));
        for (key, holding) in rows.collect::<Result<Vec<_>, _>>()? {
            let (number, _) = holding.ok_or(DAMAGE)?;
            self.clauses.retain_in(&number.to_be_bytes()[..]..&(number + 1).to_be_bytes()[..], |_, _| false)?;
            self.set(HOLDING, &key[1..], None)?;
        }
        self.set(UNIT, &birth.to_be_bytes(), None)
    }

    fn write_clauses(&mut self, journal: &Journal) -> Attempt<()> {
        let mut entries =
            journal.entries.iter().filter(|(entry, _)| journal.units.get(&entry.unit) != Some(&None)).peekable();
        while let Some(&(first, _)) = entries.peek() {
            let name = [&first.unit.to_be_bytes()[..], &pred_bytes(first.pred)].concat();
            let stored = self
                .catalogue
                .get(&key(HOLDING, &name)[..])?
                .map(|row| catalogue::read_holding(row.value()).ok_or(DAMAGE));
            let (holding, mut tally) =
                stored.transpose()?.unwrap_or_else(|| ((self.serial += 1, self.serial).1, Tally::default()));
            while let Some((entry, clause)) =
                entries.next_if(|(entry, _)| (entry.unit, entry.pred) == (first.unit, first.pred))
            {
                let file = clause
                    .as_ref()
                    .and_then(|clause| clause.source())
                    .map(|source| self.file_number(source.file))
                    .transpose()?;
                let value = clause.as_ref().map(|clause| catalogue::clause_value(clause, file.unwrap_or(0)));
                set(&mut self.clauses, &mut tally, &catalogue::clause_key(holding, entry), value.as_deref())?;
            }
            self.set(HOLDING, &name, (tally.count > 0).then(|| catalogue::holding_value(holding, tally)).as_deref())?;
        }
        Ok(())
    }

    fn write_declaration(&mut self, store: &Store, pred: Pred) -> Attempt<()> {
        self.set_term(PREDICATE, &pred_bytes(pred), store.declaration(pred).map(catalogue::declaration_term).as_ref())
    }
}

pub fn write(writing: &WriteTransaction, committed: &Store, store: &Store, journal: &Journal) -> Attempt<()> {
    let head = writing.open_table(HEADER)?;
    let stored_counters = (header(&head, "units")?, header(&head, "assertions")? as i64);
    // Sealing twice with the same counters gives the plain sum back.
    let sum = Tally { count: 0, sum: header(&head, "checksum")? }.sealed(stored_counters);
    let (tally, serial) = (Tally { count: header(&head, "rows")?, sum }, header(&head, "serial")?);
    drop(head);
    let mut commit = Commit {
        catalogue: writing.open_table(CATALOGUE)?,
        clauses: writing.open_table(CLAUSES)?,
        tally,
        serial,
        files: HashMap::new(),
    };
    for (&birth, id) in &journal.units {
        let Some(unit) = id.and_then(|id| store.unit(id).ok()) else {
            commit.drop_unit(birth)?;
            continue;
        };
        let parents = unit.parents.iter().filter_map(|&parent| Some(Term::from(store.unit(parent).ok()?.birth as i64)));
        commit.set_term(
            UNIT,
            &birth.to_be_bytes(),
            Some(&Term::compound("unit", [unit.name(), Term::list(parents)])),
        )?;
    }
    journal.preds.iter().try_for_each(|&pred| commit.write_declaration(store, pred))?;
    commit.write_clauses(journal)?;
    for change in committed.settings.diff(&store.settings) {
        let (DiffItem::Add(name, _) | DiffItem::Remove(name, _) | DiffItem::Update { new: (name, _), .. }) = change;
        commit.set_term(SETTING, name.as_bytes(), store.settings.get(name))?;
    }
    if committed.ops != store.ops {
        let ops = store.ops.changes().into_iter().map(|(name, op)| {
            Term::compound("op", [i64::from(op.priority).into(), op.specifier.into(), name.name().into()])
        });
        commit.set_term(OPERATORS, &[], Some(&Term::list(ops)))?;
    }
    write_header(writing, store.counters(), commit.tally, commit.serial)
}
