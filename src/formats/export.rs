//! A store, or one view of it, as Prolog source that loads back to the same clauses in the same
//! order.

use std::io::Write;

use hashbrown::{HashMap, HashSet};

use crate::store::{
    Clause, Pred, SCRYER_LIBRARIES, Sign, Since, Store, StoreError, Tabling, Unit, UnitId,
};
use crate::syntax::portray_clause;
use crate::term::ops::Ops;
use crate::term::{Cell, Cells, FlattenError, Heap, Tag, Term, VariableNames, atom};

type Result<T> = std::result::Result<T, Error>;

/// Why an export stopped.
#[derive(Debug)]
pub enum Error {
    Write(std::io::Error),
    Store(StoreError),
    Term(FlattenError),
}

impl Error {
    /// The cause, as an error of the caller's own type.
    pub fn into_cause<E>(self) -> E
    where
        E: From<std::io::Error> + From<StoreError> + From<FlattenError>,
    {
        match self {
            Error::Write(cause) => cause.into(),
            Error::Store(cause) => cause.into(),
            Error::Term(cause) => cause.into(),
        }
    }
}

impl From<std::io::Error> for Error {
    fn from(cause: std::io::Error) -> Error {
        Error::Write(cause)
    }
}

impl From<StoreError> for Error {
    fn from(cause: StoreError) -> Error {
        Error::Store(cause)
    }
}

impl From<FlattenError> for Error {
    fn from(cause: FlattenError) -> Error {
        Error::Term(cause)
    }
}

const SWI9_SYNTAX: &str = "swi9_syntax";

struct Exporter<'a> {
    store: &'a Store,
    out: &'a mut dyn Write,
    /// Everything is written with the standard operators, and the store's own are declared last.
    ops: Ops,
    heap: Heap,
    text: String,
    /// Whether the flag `swi9_syntax` has been turned on for what follows.
    has_swi9_syntax: bool,
}

impl<'a> Exporter<'a> {
    fn new(store: &'a Store, out: &'a mut dyn Write) -> Exporter<'a> {
        Exporter {
            store,
            out,
            ops: Ops::default(),
            heap: Heap::default(),
            text: String::new(),
            has_swi9_syntax: false,
        }
    }

    fn is_swi9(&self) -> bool {
        self.store.settings.get("dialect").and_then(Term::as_atom) == Some("swi9")
    }

    /// Makes strings, rationals, dicts and `p()` readable, before the first term that has one.
    fn allow_syntax_of(&mut self, cells: &[Cell]) -> Result<()> {
        let is_swi9_header = |cell: &Cell| {
            cell.tag() == Tag::Header
                && (cell.arity() == 0
                    || matches!(cell.name(), atom::STRING_BOX | atom::RATIO_BOX | atom::DICT))
        };
        if !self.has_swi9_syntax && cells.iter().any(is_swi9_header) {
            self.allow_swi9_syntax()?;
        }
        Ok(())
    }

    fn allow_swi9_syntax(&mut self) -> Result<()> {
        if !self.has_swi9_syntax {
            self.has_swi9_syntax = true;
            self.directive("set_prolog_flag", [SWI9_SYNTAX.into(), "true".into()])?;
        }
        Ok(())
    }

    fn write(&mut self, term: Cell, names_text: Option<&str>) -> Result<()> {
        let mut names = VariableNames::default();
        if let Some(text) = names_text {
            names.add_text(&self.heap.cells, term, text);
        }
        self.text.clear();
        portray_clause(
            &mut self.text,
            &self.heap.cells,
            term,
            &self.ops,
            false,
            &names,
        );
        self.heap.cells.clear();
        Ok(self.out.write_all(self.text.as_bytes())?)
    }

    fn directive(&mut self, name: &str, args: impl IntoIterator<Item = Term>) -> Result<()> {
        let mut texts = Vec::new();
        for arg in args {
            self.allow_syntax_of(arg.cells())?;
            texts.push(argument_text(arg));
        }
        Ok(writeln!(self.out, ":- {name}({}).", texts.join(", "))?)
    }

    /// A directive about one copy of a clause.
    fn copy_directive(
        &mut self,
        name: &str,
        unit: &Term,
        pred: Pred,
        clause: &Clause,
    ) -> Result<()> {
        let mut args = vec![unit.clone(), self.store.source_term(pred, clause)];

        if clause.copy() > 0 || name == "unit_add" {
            args.push(Term::from(i64::from(clause.copy()) + 1));
        }
        self.directive(name, args)
    }

    /// Clauses in order. With `unit`, copies keep their numbers even where repeating the text would
    /// not give them.
    fn clauses<'c>(
        &mut self,
        pred: Pred,
        clauses: impl Iterator<Item = &'c Clause>,
        unit: Option<&Term>,
    ) -> Result<()> {
        let clauses: Vec<&Clause> = clauses.collect();
        let repeated: HashSet<&[Cell]> = clauses
            .iter()
            .filter(|clause| clause.copy() > 0)
            .map(|clause| clause.cells())
            .collect();
        let repeats = clauses
            .iter()
            .copied()
            .filter(|clause| repeated.contains(clause.cells()));
        let is_regular = are_numbered_in_order(repeats);
        for clause in &clauses {
            self.allow_syntax_of(clause.cells())?;
            let term = self.store.put_source(&mut self.heap, pred, clause);
            let reads_otherwise = !clause.is_rule() && self.is_special_to_reader(term);
            match unit {
                Some(unit) if !is_regular && repeated.contains(clause.cells()) => {
                    self.copy_directive("unit_add", unit, pred, clause)?
                }
                _ if reads_otherwise => writeln!(self.out, "({}) :- true.", self.heap.term(term)?)?,
                _ => self.write(term, clause.names())?,
            }
        }
        if !clauses.is_empty() {
            writeln!(self.out)?;
        }
        Ok(())
    }

    /// Whether a fact like this, written plainly, would be read as something other than a fact.
    fn is_special_to_reader(&self, fact: Cell) -> bool {
        let name = self.heap.functor(fact).map(|functor| functor.name);
        matches!(
            name,
            Some(atom::NECK | atom::QUERY | atom::GRAMMAR | atom::END_OF_FILE)
        )
    }

    fn has_term_expansion(&self) -> bool {
        let hooks = ["term_expansion", "system:term_expansion"].map(|name| Pred::named(name, 2));
        hooks
            .iter()
            .any(|&hook| self.store.declaration(hook).is_some())
    }

    /// What must come before the clauses. `term_expansion/2` must not rewrite what it has already
    /// expanded.
    fn declarations(&mut self, is_empty: impl Fn(Pred) -> bool) -> Result<()> {
        // The clauses are written as they are stored. The dialect's operators and translations must
        // not apply to them, even if it is in force where the export is loaded.
        if self.is_swi9() {
            self.directive("set_prolog_flag", ["dialect".into(), "phdb".into()])?;
            // Its modules do apply.
            self.allow_swi9_syntax()?;
        }
        if self.has_term_expansion() {
            self.directive("set_prolog_flag", ["expand_terms".into(), "false".into()])?;
        }
        for pred in self.store.preds() {
            let Some(declared) = self.store.declaration(pred) else {
                continue;
            };
            let indicator = self.store.source_indicator(pred.name(), pred.arity());
            // A static predicate without clauses is still known, so that calling it fails.
            let is_scattered = declared.discontiguous || (!declared.dynamic && is_empty(pred));
            let properties = [
                ("dynamic", declared.dynamic),
                ("discontiguous", is_scattered),
                ("multifile", declared.multifile),
            ];
            for (name, holds) in properties {
                if holds {
                    self.directive(name, [indicator.clone()])?;
                }
            }
            if let Some(key) = &declared.key {
                let modes = key.to_modes(pred.name());
                self.directive("unit_key", [self.store.source_head(pred.name(), &modes)])?;
            }
            match &declared.tabling {
                Some(Tabling::All) => self.directive("table", [indicator.clone()])?,
                Some(Tabling::Moded(modes)) => {
                    self.directive("table", [self.store.source_head(pred.name(), modes)])?
                }
                None => {}
            }
        }
        Ok(writeln!(self.out)?)
    }

    /// What must come after the clauses, since it changes how text is read or which engine runs
    /// directives.
    fn settings(&mut self) -> Result<()> {
        if self.has_term_expansion() {
            self.directive("set_prolog_flag", ["expand_terms".into(), "true".into()])?;
        }
        if self.is_swi9() {
            for goal in self.store.interface_goals() {
                writeln!(self.out, ":- {goal}.")?;
            }
        }
        if self.has_swi9_syntax {
            self.directive("set_prolog_flag", [SWI9_SYNTAX.into(), "false".into()])?;
        }
        let settings = &self.store.settings;
        // A setting with a space in its name is not a flag.
        for (name, value) in settings.iter().filter(|(name, _)| !name.contains(' ')) {
            if name == SWI9_SYNTAX && value.as_atom() == Some("false") {
                continue;
            }
            self.directive("set_prolog_flag", [name.as_str().into(), value.clone()])?;
        }
        for (name, value) in self.store.user_flags() {
            let arguments = [name.as_str().into(), value, Term::list([])];
            self.directive("create_prolog_flag", arguments)?;
        }
        let libraries = settings.get(SCRYER_LIBRARIES).and_then(Term::to_list);
        for library in libraries.unwrap_or_default() {
            self.directive("use_module", [Term::compound("library", [library])])?;
        }
        let mut dialect_ops = Ops::default();
        if self.is_swi9() {
            dialect_ops.add_swi9();
        }
        for (name, op) in self.store.ops.changes_from(&dialect_ops) {
            let priority = i64::from(op.priority).into();
            self.directive("op", [priority, op.specifier.into(), name.name().into()])?;
        }
        Ok(self.out.flush()?)
    }

    /// Sends the clauses that follow to a unit, and gives it these parents.
    fn unit_directive(&mut self, unit: &Unit, parents: &[&Unit]) -> Result<()> {
        let parents = Term::list(parents.iter().map(|parent| parent.name()));
        self.directive("unit", [unit.name(), parents])
    }

    /// A unit's own assertions and retractions.
    fn own_clauses(&mut self, unit: &Unit) -> Result<()> {
        let name = unit.name();
        for pred in unit.preds() {
            if let Some(asserted) = self.store.own(unit.id, pred, Sign::Asserted)? {
                self.clauses(pred, asserted.iter(), Some(&name))?;
            }
            if let Some(retracted) = self.store.own(unit.id, pred, Sign::Retracted)? {
                // This is the order that they have on disk, so reopening changes no export.
                let mut retracted = Vec::from_iter(retracted.iter());
                retracted.sort_by_key(|clause| clause.number());
                for clause in retracted {
                    self.copy_directive("unit_retract", &name, pred, clause)?;
                }
            }
        }
        Ok(())
    }

    /// A unit's slots and bases. `names` has the name of each unit by its birth.
    fn notes(&mut self, unit: &Unit, names: &HashMap<u64, Term>) -> Result<()> {
        for pred in unit.preds() {
            for link in self.store.links(unit.id, pred)? {
                let args = [unit.name()].into_iter().chain(link.to_terms(pred));
                self.directive("unit_slot", args)?;
            }
            for base in self.store.bases(unit.id, pred)? {
                let since = match base.since {
                    Since::FirstChange => "inherited".into(),
                    Since::Merge(birth) => match names.get(&birth) {
                        Some(target) => Term::compound("merged", [target.clone()]),
                        // The target has been dropped.
                        None => continue,
                    },
                };
                let values = base.values_term(pred);
                self.directive(
                    "unit_base",
                    [unit.name(), pred.indicator(), base.subject, since, values],
                )?;
            }
        }
        Ok(())
    }
}

/// A term as it is written in an argument, where an operator may need brackets.
fn argument_text(term: Term) -> String {
    let wrapped = Term::compound("f", [term]).to_string();
    wrapped["f(".len()..wrapped.len() - ")".len()].to_owned()
}

/// Whether asserting the clauses one after another would give each the copy number that it has.
fn are_numbered_in_order<'c>(clauses: impl Iterator<Item = &'c Clause>) -> bool {
    let mut counts: HashMap<&[Cell], u32> = HashMap::new();
    for clause in clauses {
        let count = counts.entry(clause.cells()).or_default();
        if clause.copy() != *count {
            return false;
        }
        *count += 1;
    }
    true
}

/// The view of one unit, as a part of an export.
pub struct Section {
    pub unit: UnitId,
    /// The name of a unit without parents to load it into. The first section has none, and goes
    /// wherever the export is loaded.
    pub name: Option<Term>,
    /// The clauses to write in place of those in the view, for some predicates.
    replaced: HashMap<Pred, Vec<Clause>>,
}

impl Section {
    pub fn new(unit: UnitId, name: Option<Term>) -> Section {
        Section {
            unit,
            name,
            replaced: HashMap::new(),
        }
    }

    pub fn replace(&mut self, pred: Pred, clauses: Vec<Clause>) {
        self.replaced.insert(pred, clauses);
    }

    pub fn clauses(&self, store: &Store, pred: Pred) -> crate::store::Result<Vec<Clause>> {
        Ok(match self.replaced.get(&pred) {
            Some(clauses) => clauses.clone(),
            None => store
                .view(self.unit, pred)?
                .unwrap_or_default()
                .iter()
                .cloned()
                .collect(),
        })
    }

    fn is_empty(&self, store: &Store, pred: Pred) -> crate::store::Result<bool> {
        Ok(match self.replaced.get(&pred) {
            Some(clauses) => clauses.is_empty(),
            None => store
                .view(self.unit, pred)?
                .is_none_or(|view| view.is_empty()),
        })
    }
}

/// Writes the clauses that some units see, each as a plain program.
pub fn views(store: &Store, sections: &[Section], out: &mut dyn Write) -> Result<()> {
    let preds = store.preds();
    let mut filled = HashSet::new();
    for section in sections {
        for &pred in &preds {
            if !section.is_empty(store, pred)? {
                filled.insert(pred);
            }
        }
    }
    let mut exporter = Exporter::new(store, out);
    exporter.declarations(|pred| !filled.contains(&pred))?;
    for section in sections {
        if let Some(name) = &section.name {
            exporter.directive("unit", [name.clone(), Term::list([])])?;
        }
        for &pred in &preds {
            exporter.clauses(pred, section.clauses(store, pred)?.iter(), None)?;
        }
    }
    exporter.settings()
}

/// Writes every unit, oldest first, with its links, its own clauses and its retractions.
pub fn lattice(store: &Store, out: &mut dyn Write) -> Result<()> {
    let units = store.lasting_units();
    let mut asserted = HashSet::new();
    for unit in &units {
        for pred in unit.preds() {
            let own = store.own(unit.id, pred, Sign::Asserted)?;
            if own.is_some_and(|own| !own.is_empty()) {
                asserted.insert(pred);
            }
        }
    }
    let mut exporter = Exporter::new(store, out);
    exporter.declarations(|pred| !asserted.contains(&pred))?;

    let mut late_links = Vec::new();
    for &unit in &units {
        let mut parents = Vec::new();
        for &parent in &unit.parents {
            parents.push(store.unit(parent)?);
        }
        // A parent younger than its child can only be linked once it exists.
        let older = parents
            .iter()
            .take_while(|parent| parent.birth < unit.birth)
            .count();
        exporter.unit_directive(unit, &parents[..older])?;
        exporter.own_clauses(unit)?;
        if older < parents.len() {
            late_links.push((unit, parents));
        }
    }
    for (unit, parents) in late_links {
        exporter.unit_directive(unit, &parents)?;
    }
    // These come last, since they name other units and correct what loading the clauses has noted.
    let names = units.iter().map(|unit| (unit.birth, unit.name())).collect();
    for unit in units {
        exporter.notes(unit, &names)?;
    }
    exporter.settings()
}
