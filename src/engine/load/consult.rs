//! Loading Prolog text (ISO 7.4).

use std::path::{Path, PathBuf};

use hashbrown::{HashMap, HashSet};

use super::expansion::is_expansion_hook;
use super::imports::Request;
use super::modules::Module;
use super::scopes::Scope;
use super::sources::Gaps;
use crate::engine::host::{Parts, Reach};
use crate::engine::{Fault, Machine, Result, messages};
use crate::formats::text;
use crate::store::{Pred, Source, UnitId};
use crate::syntax::{Quotes, Read, ReadOptions, Reader};
use crate::term::{Atom, Cell, Cells, Flat, Functor, Term, atom};

/// After this many mistakes the text is probably not Prolog at all.
const MAX_MISTAKES: usize = 100;
const MAX_DEPTH: usize = 40;

/// Where the latest clause went. The next one mostly goes there too.
#[derive(Clone, Copy)]
struct Previous {
    functor: Functor,
    module: Option<Atom>,
    unit: UnitId,
    pred: Pred,
}

/// An `:- if` whose `:- endif` is still to come.
pub(super) struct Condition {
    /// Whether its current branch is loaded.
    pub is_loaded: bool,
    /// Whether any of its branches has been.
    pub was_taken: bool,
}

/// A file being loaded.
pub(super) struct Frame {
    /// Names the file in the store: its full path, or the name given with a text.
    pub file: Atom,
    /// The file whose text is being read, which may be an included one, as it is shown and as a
    /// path.
    pub shown: String,
    pub path: PathBuf,
    pub line: usize,
    /// The line of the file's own `:- include` that is being obeyed.
    pub including: Option<usize>,
    /// The module that the file has declared, in the dialects that have one name space.
    pub module: Option<Module>,
    pub scope: Scope,
    pub initializations: Vec<(usize, Term)>,
    /// The open `:- if` directives, outermost first.
    pub conditions: Vec<Condition>,
    pub test_block: Option<super::test_blocks::TestBlock>,
    /// Whether the file has turned expansion off, as an export does. Its end has been expanded before.
    is_expanded: bool,
    /// For a language with Prolog's syntax, the predicate that takes the place of term expansion.
    translator: Option<Atom>,
    previous: Option<Previous>,
    defined: HashSet<(Pred, UnitId)>,
    scattered: HashSet<Pred>,
    /// How often the file has stated a clause that it states more than once, or that the unit
    /// already had.
    repeats: HashMap<(Pred, UnitId, Flat), u32>,
    /// What the file states but another file gave first.
    pub echoes: Vec<Term>,
    /// The first assertion number of this load.
    pub start: i64,
    pub mistakes: Vec<String>,
}

impl Frame {
    /// Whether the text being read is in a branch of an `:- if` that is not loaded.
    pub fn is_skipping(&self) -> bool {
        self.conditions.iter().any(|condition| !condition.is_loaded)
    }

    pub fn source(&self) -> Source {
        Source::new(self.file, self.including.unwrap_or(self.line) as u32)
    }
}

#[derive(Default)]
pub struct Loading {
    pub(super) frames: Vec<Frame>,
    depth: usize,
    /// Who wants the file that is about to be loaded.
    pub(super) request: Option<Request>,
    /// The files that this machine has loaded or begun to load, with the units that they went into.
    pub(super) seen: imbl::OrdSet<(Atom, UnitId)>,
    pub(super) gaps: Option<Gaps>,
    /// The what-if that the load under way must end with.
    pub(super) whatif: Option<UnitId>,
    /// The finished loads that may have to be undone, and how many there have been.
    pub(super) records: Vec<super::undo::LoadRecord>,
    pub(super) finished: u64,
    pub(super) open_savepoints: usize,
    /// Where each open transaction would go back to, outermost first.
    pub(super) transactions: Vec<super::Savepoint>,
}

pub(super) fn load_error(message: impl Into<String>) -> Fault {
    Fault::error("load_error", [message.into().into()])
}

impl Machine {
    pub(super) fn frame_mut(&mut self) -> Result<&mut Frame> {
        self.loading
            .frames
            .last_mut()
            .ok_or_else(|| load_error("this works only as a directive in a file"))
    }

    pub(super) fn place(&self) -> String {
        self.loading
            .frames
            .last()
            .map_or_else(String::new, |frame| {
                format!("{}:{}", frame.shown, frame.line)
            })
    }

    /// Warns, with the place in the file being loaded if there is one.
    pub(in crate::engine) fn warn_here(&mut self, message: &str) {
        match self.place().as_str() {
            "" => self.warn(message),
            place => self.warn(&format!("{place}: {message}")),
        }
    }

    /// The paths that a name may stand for: beside the file being loaded or in the working
    /// directory, with or without `.pl`.
    pub fn file_candidates(&mut self, name: Cell) -> Result<Vec<PathBuf>> {
        self.check_tree(name)?;
        let names = match self.expand_alias(name)? {
            Some(names) => names,
            None => {
                let parts = self.heap.operands(name, atom::SLASH);
                let parts = parts.into_iter().map(|part| self.text(part));
                vec![parts.collect::<Result<Vec<_>>>()?.join("/")]
            }
        };
        let directory = self
            .loading
            .frames
            .last()
            .and_then(|frame| frame.path.parent());
        let bases = names.iter().flat_map(|name| {
            let beside = directory.map(|directory| directory.join(name));
            beside.into_iter().chain([PathBuf::from(name)])
        });
        Ok(bases
            .flat_map(|base| [base.with_added_extension("pl"), base])
            .collect())
    }

    /// The first of the [candidates](Machine::file_candidates) that exists.
    pub fn resolve_file(&mut self, name: Cell) -> Result<PathBuf> {
        self.require_trust("loading a file")?;
        let candidates = self.file_candidates(name)?;
        let as_given = candidates
            .last()
            .map(|path| Term::atom(&path.to_string_lossy()))
            .unwrap_or_else(|| self.heap.term_or_ellipsis(name));
        candidates
            .into_iter()
            .find(|path| path.is_file())
            .ok_or_else(|| Fault::existence("source_sink", as_given))
    }

    /// Reads a source file in any language.
    pub fn read_source(&mut self, path: &Path) -> Result<String> {
        let decoded = text::read_file(path, None).map_err(load_error)?;
        if let Some(note) = &decoded.note {
            self.warn(note);
        }
        Ok(decoded.text)
    }

    /// Loads a Prolog file into the current unit; if `only_once`, not when this machine has put it
    /// in that view.
    pub fn consult_file(
        &mut self,
        text: &str,
        file: Atom,
        path: &Path,
        only_once: bool,
    ) -> Result<()> {
        let is_loading = self.loading.frames.iter().any(|frame| frame.file == file);
        let is_seen = |unit: &UnitId| self.loading.seen.contains(&(file, *unit));
        if is_loading || (only_once && self.store.order(self.unit())?.iter().any(is_seen)) {
            let request = self.loading.request.take().unwrap_or_default();
            return self.import_from_file(file, &request);
        }
        let seen = (file, self.unit());
        self.loading.seen.insert(seen);
        let outcome = self.consult_text(text, file, path);
        if outcome.is_err() {
            self.loading.seen.remove(&seen);
        }
        outcome
    }

    /// Loads Prolog text into the current unit, in place of what was loaded under the name `file`
    /// before.
    pub fn consult_text(&mut self, text: &str, file: Atom, path: &Path) -> Result<()> {
        self.consult_with(text, file, path, None)
    }

    /// Like [`Machine::consult_text`], for another language that has Prolog's syntax. A predicate
    /// of two arguments gives the clause, or the list of clauses, for each term.
    pub fn consult_translated(
        &mut self,
        text: &str,
        file: Atom,
        path: &Path,
        translator: Atom,
    ) -> Result<()> {
        self.consult_with(text, file, path, Some(translator))
    }

    fn consult_with(
        &mut self,
        text: &str,
        file: Atom,
        path: &Path,
        translator: Option<Atom>,
    ) -> Result<()> {
        let request = self.loading.request.take().unwrap_or_default();
        let old_module = self.real_module_of(file);
        let old_exports = old_module.and_then(|module| self.store.exports(module.name()));
        let frame = Frame {
            file,
            shown: path.display().to_string(),
            path: path.to_owned(),
            line: 1,
            including: None,
            module: None,
            scope: self.open_scope(&request),
            initializations: Vec::new(),
            conditions: Vec::new(),
            test_block: None,
            is_expanded: false,
            translator,
            previous: None,
            defined: HashSet::new(),
            scattered: HashSet::new(),
            repeats: HashMap::new(),
            echoes: Vec::new(),
            start: self.store.counters().1,
            mistakes: Vec::new(),
        };
        let initializations = self.reload(file, |machine| {
            machine.loading.frames.push(frame);
            let result = machine.within(machine.unit(), |machine| {
                machine.read_clauses(text)?;
                machine.end_open_test_block()?;
                machine.end_file()
            });
            let Some(frame) = machine.loading.frames.pop() else {
                return result.map(|()| Vec::new());
            };
            machine.close_scope(frame.scope);
            result?;
            if !frame.mistakes.is_empty() {
                return Err(machine.failed_load(&frame.mistakes));
            }
            machine.note_echoes(file, frame.echoes);
            Ok(frame.initializations)
        })?;
        if let (Some(module), Some(exports)) = (old_module, old_exports) {
            self.drop_stale_imports(module, &exports);
        }
        self.import_from_file(file, &request)?;
        for (line, goal) in initializations {
            let place = format!("{}:{line}", path.display());
            let outcome = self.scoped(|machine| {
                let goal = machine.heap.put_term(&goal);
                let residue = machine.heap.new_var();
                let goal = machine.routed(goal, residue)?;
                machine.probe(goal)
            });
            match outcome {
                Ok(true) => {}
                Ok(false) => self.warn(&format!("{place}: the initialization goal failed")),
                Err(fault) if fault.ball().is_none() => return Err(fault),
                Err(fault) => {
                    let message = format!("{place}: {}", messages::describe(&fault, &self.store));
                    // A script whose main goal raises has failed, in any dialect.
                    let is_main = goal.arg(1).is_some_and(|goal| goal.name() == Some("$main"));
                    if is_main || !self.is_swi9() {
                        return Err(load_error(message));
                    }
                    self.warn(&message);
                }
            }
        }
        Ok(())
    }

    fn end_file(&mut self) -> Result<()> {
        let frame = self.frame_mut()?;
        if !frame.conditions.is_empty() {
            let message = format!("{}: an :- if has no :- endif", frame.shown);
            self.note_mistake(message)?;
        }
        if self.is_swi9()
            && !self.frame_mut()?.is_expanded
            && self.expands_terms()
            && let Err(fault) = self.take_expanded(Cell::atom(atom::END_OF_FILE))
        {
            self.note_fault(fault, 1)?;
        }
        Ok(())
    }

    pub(super) fn read_clauses(&mut self, text: &str) -> Result<()> {
        if self.loading.depth >= MAX_DEPTH {
            return Err(load_error(format!(
                "files load or include each other more than {MAX_DEPTH} deep"
            )));
        }
        self.afford_reading(text)?;
        self.loading.depth += 1;
        let result = self.read_all(&mut Reader::new(text));
        self.loading.depth -= 1;
        result
    }

    fn read_all(&mut self, reader: &mut Reader<'_>) -> Result<()> {
        let mut options = self.read_options();
        let mut expands = self.expands_terms();
        while self.frame_mut()?.mistakes.len() < MAX_MISTAKES {
            self.spend_without_collecting()?;
            let top = self.heap.top();
            self.heap.pins_atoms = !self.session.is_sandboxed;
            let source = reader.rest();
            let read = reader.read(&mut self.heap, &options);
            self.heap.pins_atoms = false;
            let read = match read {
                Ok(Some(read)) if read.term != Cell::atom(atom::END_OF_FILE) => read,
                Ok(_) => break,
                Err(error) if error.is_too_large() => return Err(error.into()),
                Err(error) => {
                    self.note_syntax_error(error, source, &options)?;
                    continue;
                }
            };
            self.frame_mut()?.line = read.line;
            if self.heap.unpack::<2>(read.term, atom::GRAMMAR).is_some()
                && options.quotes == Quotes::Atom
                && self.flag_is("double_quotes", "string")
            {
                self.restore_literals(read.term, source, &options);
            }
            let updates = self.dispatch.updates();
            let is_directive = self.heap.args(read.term).len() == 1;
            let outer_names = std::mem::replace(&mut self.variable_names, read.names());
            let taken = self.take_term(&read, expands);
            self.variable_names = outer_names;
            if let Err(fault) = taken {
                self.note_fault(fault, reader.column())?;
            }
            // A directive may have changed how text is read, and so may a clause of
            // an expansion hook. Both leave no `previous`.
            if self.frame_mut()?.previous.is_none()
                || (is_directive && self.dispatch.updates() != updates + 1)
            {
                options = self.read_options();
                expands = self.expands_terms();
                self.frame_mut()?.is_expanded |= self.flag_is("expand_terms", "false");
            }
            // The term is stored by now, so its cells can go, unless something may still point to
            // them.
            if self.heap.boundary <= top && !self.choices.has_untrailed() {
                self.heap.cells.truncate(top);
            }
        }
        Ok(())
    }

    /// Where strings are read as atoms, a literal in a grammar rule would be taken for a
    /// nonterminal. This reads the rule's source again with strings as codes, and takes the
    /// terminals from there.
    fn restore_literals(&mut self, rule: Cell, source: &str, options: &ReadOptions) {
        let options = ReadOptions {
            quotes: Quotes::Codes,
            ..options.clone()
        };
        let Ok(Some(again)) = Reader::new(source).read(&mut self.heap, &options) else {
            return;
        };
        let mut pending = vec![(rule, again.term)];
        while let Some((own, other)) = pending.pop() {
            let name = self.heap.functor(own).map(|functor| functor.name);
            if matches!(
                name,
                Some(
                    atom::GRAMMAR
                        | atom::COMMA
                        | atom::SEMICOLON
                        | atom::BAR
                        | atom::ARROW
                        | atom::SOFT_ARROW
                        | atom::NOT
                )
            ) {
                for (place, number) in self.heap.arg_range(own).zip(0..) {
                    match (self.heap.arg(own, number), self.heap.arg(other, number)) {
                        (own, codes) if own.as_atom().is_some() => self.heap.cells[place] = codes,
                        pair => pending.push(pair),
                    }
                }
            }
        }
    }

    fn expands_terms(&self) -> bool {
        let has_hook = self.has_expansion_hook("term_expansion")
            || (self.is_swi9() && self.has_expansion_hook("goal_expansion"));
        has_hook && !self.flag_is("expand_terms", "false")
    }

    fn take_term(&mut self, read: &Read<'_>, expands: bool) -> Result<()> {
        let term = read.term;
        if self.take_condition(term)? {
            return Ok(());
        }
        let is_singleton = |name: &&str| !name.starts_with('_');
        let singletons: Vec<&str> = read
            .variables
            .iter()
            .filter(|var| var.occurrences == 1)
            .map(|var| var.name)
            .filter(is_singleton)
            .collect();
        if !singletons.is_empty()
            && self.directive_goal(term).is_none()
            && !self.flag_is("singleton_warnings", "false")
        {
            self.warn_here(&format!(
                "singleton variable{} {}",
                if singletons.len() > 1 { "s" } else { "" },
                singletons.join(", ")
            ));
        }
        let is_plain =
            !expands && self.heap.unpack::<2>(term, atom::GRAMMAR).is_none() && !read.has_function;
        if is_plain && self.frame_mut()?.translator.is_none() {
            self.take_clause(term)
        } else {
            self.take_expanded(term)
        }
    }

    fn take_expanded(&mut self, term: Cell) -> Result<()> {
        let expanded = self.heap.new_var();
        let mut result = None;
        let translator = self.frame_mut()?.translator;
        let name = translator.unwrap_or_else(|| Atom::new("$expand"));
        let goal = self.heap.compound(name, &[term, expanded]);
        self.for_each(goal, |machine| {
            let names = machine
                .variable_names
                .to_text(&machine.heap.cells, expanded);
            result = Some(machine.heap.term(expanded)?.with_names(names.as_deref()));
            // Only the first expansion counts.
            Ok(false)
        })?;
        let expanded = result.map_or(Cell::NIL, |term| self.put_named(&term));
        let is_list = expanded == Cell::NIL || self.heap.unpack::<2>(expanded, atom::DOT).is_some();
        let clauses = if is_list {
            self.list(expanded)?
        } else {
            vec![expanded]
        };
        for clause in clauses {
            if clause == Cell::atom(atom::END_OF_FILE) && self.is_swi9() {
                break;
            }
            self.take_clause(clause)?;
        }
        Ok(())
    }

    pub(super) fn take_clause(&mut self, term: Cell) -> Result<()> {
        let directive = self.directive_goal(term);
        if directive.is_some() {
            self.frame_mut()?.previous = None;
        }
        if self.take_in_test_block(term)? {
            return Ok(());
        }
        if let Some(goal) = directive {
            return self.take_directive(goal);
        }
        let unit = self.unit();
        let mut module = None;
        let mut parts = if self.has_real_modules() {
            let parts = self.split_clause_in(self.source_module(), term, Reach::Own)?;
            self.qualify_meta_arguments(parts)
        } else {
            module = self.qualifier_of_head(term);
            self.split_clause(term)?
        };
        let pred = match self.frame_mut()?.previous {
            Some(previous)
                if previous.functor == parts.functor
                    && previous.module == module
                    && previous.unit == unit =>
            {
                previous.pred
            }
            _ => self.begin_predicate(parts.functor, module, unit)?,
        };
        parts.body = self.qualify_body(parts.body)?;
        let source = self.loading.frames.last().map(Frame::source);
        let before = self.store.counters().1;
        self.with_text(pred, parts, source, |store, text| {
            store.check_key_in_file(unit, pred, text)?;
            store.add(unit, pred, text, 0)
        })?;
        if self.store.counters().1 == before {
            self.take_repeat(unit, pred, parts, source)?;
        }
        self.close_rules(unit, pred, term, source)
    }

    /// Takes the clause in `scratch`, which the unit has. Only a repeat within this file is another
    /// copy.
    fn take_repeat(
        &mut self,
        unit: UnitId,
        pred: Pred,
        parts: Parts,
        source: Option<Source>,
    ) -> Result<()> {
        let is_own = self.restate(unit, pred)?;
        let key = (pred, unit, Flat::new(&self.scratch));
        let count = self
            .frame_mut()?
            .repeats
            .entry(key)
            .or_insert(u32::from(is_own));
        let copy = *count;
        *count += 1;
        self.with_text(pred, parts, source, |store, text| {
            store.add(unit, pred, text, copy)
        })
    }

    fn begin_predicate(
        &mut self,
        functor: Functor,
        module: Option<Atom>,
        unit: UnitId,
    ) -> Result<Pred> {
        let pred = self.claim_in_module(functor, module)?;
        self.claim_for_file(self.unit(), pred, false);
        if !self.frame_mut()?.defined.contains(&(pred, unit)) {
            self.open_gap(unit, pred)?;
        }
        let may_scatter = self.store.declaration(pred).is_some_and(|declared| {
            declared.discontiguous || declared.multifile || declared.dynamic
        });
        let may_scatter = may_scatter || self.flag_is("discontiguous_warnings", "false");
        let frame = self.frame_mut()?;
        let follows_other = frame.previous.is_some_and(|previous| previous.unit == unit);
        frame.previous = (!is_expansion_hook(functor)).then_some(Previous {
            functor,
            module,
            unit,
            pred,
        });
        let is_resumed = !frame.defined.insert((pred, unit));
        // Each predicate is warned of once.
        if is_resumed && follows_other && !may_scatter && frame.scattered.insert(pred) {
            let name = self.indicator(pred.functor());
            self.warn_here(&format!(
                "the clauses of {name} are not together; if that is meant, \
                 add :- discontiguous({name})."
            ));
        }
        Ok(pred)
    }
}
