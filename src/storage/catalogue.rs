//! The rows of a database file, and reading them back into a store.

use std::sync::Arc;

use hashbrown::HashMap;
use redb::{ReadTransaction, ReadableTable};

use super::codec::{self, Decoder};
use super::file::{Attempt, CATALOGUE, CLAUSES, Failure, File, HEADER, header};
use crate::store::{Clause, Declaration, Entry, MAX_PRED_ARITY, Pred, Source, Store, Tabling, Text, UnitId};
use crate::term::ops::Op;
use crate::term::{Atom, Heap, Term};

/// The first byte of a catalogue key. Rows are read in this order.
pub const FILE: u8 = 0;
pub const UNIT: u8 = 1;
pub const PREDICATE: u8 = 2;
pub const HOLDING: u8 = 3;
pub const SETTING: u8 = 4;
pub const OPERATORS: u8 = 5;

/// How many rows a group has, and the sum of their checksums. It follows each change without reading the rest.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Tally {
    pub count: u64,
    pub sum: u64,
}

impl Tally {
    fn checksum(key: &[u8], value: &[u8]) -> u64 {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(key);
        hasher.update(value);
        hasher.finalize().into()
    }

    pub fn add(&mut self, key: &[u8], value: &[u8]) {
        (self.count, self.sum) = (self.count.wrapping_add(1), self.sum.wrapping_add(Tally::checksum(key, value)));
    }

    pub fn subtract(&mut self, key: &[u8], value: &[u8]) {
        (self.count, self.sum) = (self.count.wrapping_sub(1), self.sum.wrapping_sub(Tally::checksum(key, value)));
    }

    /// What the header keeps for the catalogue. It covers the store's counters too.
    pub fn sealed(self, (births, assertions): (u64, i64)) -> u64 {
        self.sum ^ Tally::checksum(&births.to_be_bytes(), &assertions.to_be_bytes()) << 32
    }
}

pub fn key(kind: u8, rest: &[u8]) -> Vec<u8> {
    [&[kind], rest].concat()
}

pub fn pred_bytes(pred: Pred) -> Vec<u8> {
    [&(pred.arity() as u16).to_be_bytes(), pred.name().as_bytes()].concat()
}

/// A holding's row in the catalogue: the number that its clauses' keys start with, and their tally.
pub fn holding_value(number: u64, tally: Tally) -> Vec<u8> {
    [number, tally.count, tally.sum].map(u64::to_be_bytes).concat()
}

pub fn read_holding(value: &[u8]) -> Option<(u64, Tally)> {
    let (&[number, count, sum], []) = value.as_chunks() else { return None };
    Some((u64::from_be_bytes(number), Tally { count: u64::from_be_bytes(count), sum: u64::from_be_bytes(sum) }))
}

/// Keys sort by holding, then sign, then order of assertion.
pub fn clause_key(holding: u64, entry: &Entry) -> Vec<u8> {
    [
        &holding.to_be_bytes()[..],
        &[entry.sign as u8],
        &(entry.number ^ i64::MIN).to_be_bytes(),
        &entry.copy.to_be_bytes(),
    ]
    .concat()
}

pub fn clause_value(clause: &Clause, file: u64) -> Vec<u8> {
    let is_detached = clause.source().is_some_and(|source| source.is_detached);
    let mut out = vec![u8::from(clause.is_rule()) | u8::from(is_detached) << 1];
    codec::put_number(&mut out, file);
    codec::put_number(&mut out, clause.source().map_or(0, |source| source.line.into()));
    codec::put_terms(&mut out, clause.cells(), &clause.cells()[..clause.arity() + usize::from(clause.is_rule())]);
    out
}

pub fn declaration_term(declaration: &Declaration) -> Term {
    let flags = [
        ("dynamic", declaration.dynamic),
        ("discontiguous", declaration.discontiguous),
        ("multifile", declaration.multifile),
    ];
    let tabling = declaration.tabling.iter().map(|tabling| match tabling {
        Tabling::All => "table".into(),
        Tabling::Moded(modes) => Term::compound("table", [modes.clone()]),
    });
    let files = declaration.files.iter().map(|file| Term::compound("file", [file.name().into()]));
    Term::list(flags.into_iter().filter(|(_, is_set)| *is_set).map(|(name, _)| name.into()).chain(tabling).chain(files))
}

fn read_declaration(term: &Term) -> Option<Declaration> {
    let mut declaration = Declaration::default();
    for property in term.to_list()? {
        match (property.name()?, property.arg(0)) {
            ("dynamic", _) => declaration.dynamic = true,
            ("discontiguous", _) => declaration.discontiguous = true,
            ("multifile", _) => declaration.multifile = true,
            ("table", modes) => declaration.tabling = Some(modes.map_or(Tabling::All, Tabling::Moded)),
            ("file", Some(file)) => declaration.files.push(Atom::new(file.as_atom()?)),
            _ => return None,
        }
    }
    Some(declaration)
}

fn read_pred(bytes: &[u8]) -> Option<Pred> {
    let (arity, name) = bytes.split_first_chunk()?;
    let arity = Some(usize::from(u16::from_be_bytes(*arity))).filter(|&arity| arity <= MAX_PRED_ARITY)?;
    Some(Pred::named(std::str::from_utf8(name).ok()?, arity))
}

type Files = HashMap<u64, Atom>;

fn read_clause(key: &[u8], value: &[u8], pred: Pred, files: &Files, heap: &mut Heap) -> Option<(usize, Clause)> {
    let (number, copy) = (
        i64::from_be_bytes(key.get(9..17)?.try_into().ok()?) ^ i64::MIN,
        u32::from_be_bytes(key.get(17..)?.try_into().ok()?),
    );
    let mut decoder = Decoder(value);
    let (flags, file, line) = (decoder.number()?, decoder.number()?, decoder.number()? as u32);
    let (is_rule, is_detached) = (flags & 1 != 0, flags & 2 != 0);
    heap.cells.clear();
    let count = pred.arity() + usize::from(is_rule);
    decoder.terms(heap, count)?;
    // Without pointers, the decoded cells are already in the flat layout.
    let roots = heap.cells.iter().any(|cell| cell.is_pointer()).then(|| heap.cells[..count].to_vec());
    let flat = roots.map(|roots| heap.flatten(&roots)).transpose().ok()?;
    let source = files.get(&file).map(|&file| Source { file, line, is_detached });
    let text = Text { cells: flat.as_deref().unwrap_or(&heap.cells), arity: pred.arity(), is_rule, source };
    Some((usize::from(key[8] != 0), Clause::new(text, number, copy)))
}

fn read_clauses(
    reading: &ReadTransaction,
    pred: Pred,
    holding: u64,
    expected: Tally,
    files: &Files,
) -> Attempt<[Vec<Clause>; 2]> {
    const DAMAGE: Failure = Failure::Damaged("some clauses do not match their checksum");
    let (mut clauses, mut tally, mut heap) = (<[Vec<Clause>; 2]>::default(), Tally::default(), Heap::default());
    for row in reading.open_table(CLAUSES)?.range(&holding.to_be_bytes()[..]..&(holding + 1).to_be_bytes()[..])? {
        let (key, value) = row?;
        tally.add(key.value(), value.value());
        let (sign, clause) = read_clause(key.value(), value.value(), pred, files, &mut heap)
            .filter(|_| tally.count <= expected.count)
            .ok_or(DAMAGE)?;
        clauses[sign].push(clause);
    }
    if tally == expected { Ok(clauses) } else { Err(DAMAGE) }
}

struct Rebuild<'a> {
    file: &'a Arc<File>,
    store: Store,
    files: Arc<Files>,
    units: HashMap<u64, UnitId>,
    /// The links to parents younger than their children, which can only be made once all units exist.
    late_links: Vec<(UnitId, u64)>,
}

impl Rebuild<'_> {
    fn unit(&mut self, birth: u64, term: &Term) -> Option<()> {
        let [name, parents] = term.unpack("unit")?;
        let parents: Vec<u64> =
            parents.to_list()?.iter().map(|parent| parent.as_int().map(|birth| birth as u64)).collect::<Option<_>>()?;
        let ready: Vec<UnitId> = parents.iter().map_while(|parent| self.units.get(parent).copied()).collect();
        self.store.set_counters((birth, 0));
        let id = if birth == 0 { UnitId::main() } else { self.store.create_unit(&name, &ready).ok()? };
        self.late_links.extend(parents[ready.len()..].iter().map(|&parent| (id, parent)));
        self.units.insert(birth, id);
        Some(())
    }

    fn row(&mut self, key: &[u8], value: &[u8]) -> Option<()> {
        let (&kind, rest) = key.split_first()?;
        let number = || Some(u64::from_be_bytes(*rest.first_chunk()?));
        match kind {
            FILE => drop(
                Arc::make_mut(&mut self.files)
                    .insert(u64::from_be_bytes(value.try_into().ok()?), Atom::new(std::str::from_utf8(rest).ok()?)),
            ),
            UNIT => self.unit(number()?, &codec::decode(value)?)?,
            PREDICATE => {
                let declaration = read_declaration(&codec::decode(value)?)?;
                self.store.declare(read_pred(rest)?, |declared| *declared = declaration);
            }
            HOLDING => {
                let (unit, pred, (holding, tally)) =
                    (*self.units.get(&number()?)?, read_pred(&rest[8..])?, read_holding(value)?);
                let (file, files) = (self.file.clone(), self.files.clone());
                self.store
                    .attach(
                        unit,
                        pred,
                        Arc::new(move || file.read(|reading| read_clauses(reading, pred, holding, tally, &files))),
                    )
                    .ok()?;
            }
            SETTING => drop(self.store.settings.insert(String::from_utf8(rest.to_vec()).ok()?, codec::decode(value)?)),
            OPERATORS => {
                for op in codec::decode(value)?.to_list()? {
                    let [priority, specifier, name] = op.unpack("op")?;
                    self.store
                        .ops
                        .set(Atom::new(name.as_atom()?), Op::new(priority.as_int()? as u16, specifier.as_atom()?)?);
                }
            }
            _ => return None,
        }
        Some(())
    }
}

/// The store that a file holds, with its clauses still on disk.
pub fn read(file: &Arc<File>, reading: &ReadTransaction) -> Attempt<Store> {
    const DAMAGE: Failure = Failure::Damaged("its catalogue does not match its checksum");
    let (head, catalogue) = (reading.open_table(HEADER)?, reading.open_table(CATALOGUE)?);
    let (counters, count) = ((header(&head, "units")?, header(&head, "assertions")? as i64), header(&head, "rows")?);
    let mut rebuild = Rebuild {
        file,
        store: Store::default(),
        files: Arc::default(),
        units: HashMap::from([(0, UnitId::main())]),
        late_links: Vec::new(),
    };
    let mut tally = Tally::default();
    for row in catalogue.iter()? {
        let (key, value) = row?;
        tally.add(key.value(), value.value());
        rebuild.row(key.value(), value.value()).filter(|()| tally.count <= count).ok_or(DAMAGE)?;
    }
    if tally.count != count || tally.sealed(counters) != header(&head, "checksum")? {
        return Err(DAMAGE);
    }
    for (child, parent) in rebuild.late_links {
        rebuild.units.get(&parent).and_then(|&parent| rebuild.store.link(child, parent).ok()).ok_or(DAMAGE)?;
    }
    rebuild.store.set_counters(counters);
    Ok(rebuild.store)
}
