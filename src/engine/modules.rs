//! Files written for a module system.
//!
//! A module's predicates load into the current unit under their own names, so units and what-ifs reach them like any
//! others. Only when a private predicate's name is wanted by someone else does it become `'module:name'`, and the
//! module's own clauses are rewritten to match.

use hashbrown::HashSet;

use super::consult::file_name;
use super::goals::{Use, visit};
use super::{Machine, Result, library};
use crate::store::{Clause, End, MAX_PRED_ARITY, Pred, Sign, UnitId};
use crate::term::{Atom, Cell, Cells, Functor, Term, atom};

pub(super) struct Module {
    name: Atom,
    exports: HashSet<Functor>,
    renamed: HashSet<Functor>,
}

fn qualified(module: &str, functor: Functor) -> Functor {
    Functor::new(Atom::new(&format!("{module}:{}", functor.name.name())), functor.arity)
}

/// The setting that names the module, and its file, to which a predicate is private.
fn owner_key(functor: Functor) -> String {
    format!("private {}/{}", functor.name.name(), functor.arity)
}

/// The setting that names the module of a file.
fn module_key(file: Atom) -> String {
    format!("module {}", file.name())
}

impl Machine {
    pub(super) fn begin_module(&mut self, name: Cell, exports: Cell) -> Result<()> {
        let mut module = Module { name: self.atom(name)?.pin(), exports: HashSet::new(), renamed: HashSet::new() };
        for export in self.list(exports)? {
            if self.heap.args(export).len() == 3 {
                self.probe(export)?;
            } else {
                module.exports.insert(self.predicate_indicator(export)?);
            }
        }
        let (name, frame) = (module.name.name().into(), self.frame_mut()?);
        frame.module = Some(module);
        let key = module_key(frame.file);
        self.store.settings.insert(key, name);
        Ok(())
    }

    /// The module that a loaded file declares, or else `user`.
    pub(super) fn module_of(&mut self, file: Cell) -> Result<Term> {
        let path = self.resolve_file(file).ok();
        Ok(path.and_then(|path| self.flag(&module_key(file_name(&path)))).unwrap_or_else(|| "user".into()))
    }

    pub(super) fn forget_module_of(&mut self, file: Atom) {
        let is_its = |key: &String, owner: &Term| {
            key.starts_with("private ") && owner.arg(1).is_some_and(|own| own.as_atom() == Some(file.name()))
        };
        let keys: Vec<String> =
            self.store.settings.iter().filter(|(key, owner)| is_its(key, owner)).map(|(key, _)| key.clone()).collect();
        keys.iter().chain([&module_key(file)]).for_each(|key| drop(self.store.settings.remove(key)));
    }

    /// The predicate that the file being loaded means when it defines or declares this name.
    pub(super) fn claim_in_module(&mut self, functor: Functor) -> Result<Pred> {
        let pred = self.definable(functor)?;
        let Some(frame) = self.loading.frames.last() else { return Ok(pred) };
        let is_shared = self.store.declaration(pred).is_some_and(|declared| declared.multifile)
            || functor.name.name() == "term_expansion";
        let is_exported = |module: &Module| module.exports.contains(&functor) && !module.renamed.contains(&functor);
        let (file, module) = (frame.file, frame.module.as_ref().filter(|_| !is_shared));
        if let Some(name) = module.filter(|module| is_exported(module)).map(|module| module.name)
            && let Some(other) = self.other_exporter(pred, file)
        {
            let indicator = pred.indicator();
            self.warn_here(&format!(
                "{other} exports {indicator} too, so this one is only {}:{indicator}",
                name.name()
            ));
            return self.rename(name, file, pred, false);
        }
        let module = module.filter(|module| !is_exported(module));
        let owner = self.store.settings.get(&owner_key(functor)).and_then(|owner| owner.unpack("-"));
        let owner = owner.and_then(|[module, file]| Some((Atom::new(module.as_atom()?), Atom::new(file.as_atom()?))));
        match (module.map(|module| (module.name, module.renamed.contains(&functor))), owner) {
            (Some((module, true)), _) => Ok(Pred::new(qualified(module.name(), functor))),
            (_, Some((_, its))) if its == file => Ok(pred),
            (Some((module, _)), owner)
                if owner.is_some() || self.store.declaration(pred).is_some() || library::is_provided(functor) =>
            {
                self.rename(module, file, pred, false)
            }
            (Some((module, _)), _) => {
                self.store
                    .settings
                    .insert(owner_key(functor), Term::compound("-", [module.name().into(), file.name().into()]));
                Ok(pred)
            }
            (None, Some((module, its))) => {
                self.store.settings.remove(&owner_key(functor));
                self.rename(module, its, pred, true).map(|_| pred)
            }
            (None, None) => Ok(pred),
        }
    }

    /// The module of another file that defines the predicate and does not keep it private.
    fn other_exporter(&self, pred: Pred, file: Atom) -> Option<Term> {
        let is_private = self.store.settings.contains_key(&owner_key(pred.functor()));
        let mut others = self.store.declaration(pred)?.files.iter().filter(|&&other| other != file && !is_private);
        others.find_map(|&other| self.flag(&module_key(other)))
    }

    /// Claims the predicates that a module's body asserts, although no one has declared them for it to share.
    fn claim_asserted(&mut self, body: Cell) -> Result<()> {
        let (root, mut asserted) = (self.heap.top(), Vec::new());
        self.heap.cells.push(body);
        visit(&self.heap.cells, root, |place, term, usage| {
            let is_qualified = self.heap.cells[place.saturating_sub(2)] == Cell::header(atom::COLON, 2);
            asserted.extend(self.heap.functor(term).filter(|_| usage == Use::Write && !is_qualified));
        });
        for functor in asserted.into_iter().filter(|&functor| !library::is_provided(functor)) {
            let is_known = Pred::existing(functor).is_some_and(|pred| self.store.declaration(pred).is_some());
            if functor.arity <= MAX_PRED_ARITY && (!is_known || self.store.settings.contains_key(&owner_key(functor))) {
                self.claim_in_module(functor)?;
            }
        }
        Ok(())
    }

    /// Makes a module's clauses use the qualified name for a predicate. If `moves`, its clauses go there too.
    /// Retractions follow their clauses.
    fn rename(&mut self, module: Atom, file: Atom, pred: Pred, moves: bool) -> Result<Pred> {
        let renamed = Pred::new(qualified(module.name(), pred.functor()));
        for frame in self.loading.frames.iter_mut().filter(|frame| frame.file == file) {
            frame.module.iter_mut().for_each(|module| _ = module.renamed.insert(pred.functor()));
        }
        let names = HashSet::from([pred.functor()]);
        for caller in self.store.preds() {
            let Some(declaration) =
                self.store.declaration(caller).filter(|declared| declared.files.contains(&file)).cloned()
            else {
                continue;
            };
            let target = if caller == pred && moves { renamed } else { caller };
            let clauses = self.clauses_from(caller, Sign::Asserted, Some(file).filter(|_| target == caller))?;
            self.store_mut().declare(target, |declared| *declared = declaration);
            let texts: HashSet<Clause> = clauses.iter().map(|(_, clause)| clause.clone()).collect();
            let mut retractions = self.clauses_from(caller, Sign::Retracted, None)?;
            retractions.retain(|(_, clause)| target != caller || texts.contains(clause));
            let signed = |sign| move |(unit, clause)| (sign, unit, clause);
            let assertions = clauses.into_iter().map(signed(Sign::Asserted));
            let all: Vec<(Sign, UnitId, Clause)> =
                assertions.chain(retractions.into_iter().map(signed(Sign::Retracted))).collect();
            all.iter().try_for_each(|(_, unit, clause)| self.store.restore(*unit, caller, clause))?;
            for (sign, unit, clause) in all {
                let (head, body) = clause.put_parts(&mut self.heap, caller.functor().name);
                let parts = super::updates::Parts {
                    functor: target.functor(),
                    head,
                    body: self.renamed_in(body, module, &names),
                };
                self.with_text(target, parts, clause.source(), |store, text| match sign {
                    Sign::Asserted => store.assert(unit, target, text, End::Back),
                    Sign::Retracted => store.block_text(unit, target, text, clause.copy()),
                })?;
            }
        }
        if moves {
            self.store_mut().undeclare(pred);
        }
        Ok(renamed)
    }

    /// A body that has just been put on the heap, with qualified names for these predicates.
    fn renamed_in(&mut self, body: Cell, module: Atom, names: &HashSet<Functor>) -> Cell {
        let root = self.heap.top();
        self.heap.cells.push(body);
        let mut uses = Vec::new();
        visit(&self.heap.cells, root, |place, term, usage| {
            let extra = if let Use::Call(extra) = usage { extra } else { 0 };
            let own = self.heap.functor(term).filter(|own| names.contains(&Functor::new(own.name, own.arity + extra)));
            uses.extend(own.map(|own| (place, term, own)));
        });
        // Inner goals first, since renaming a goal copies its arguments.
        for (place, term, own) in uses.into_iter().rev() {
            self.heap.cells[place] = self.heap.renamed(term, qualified(module.name(), own).name);
        }
        self.heap.cells[root]
    }

    /// A body or directive of the file being loaded, with the names that its module's predicates have here.
    pub(super) fn qualify_body(&mut self, body: Cell) -> Result<Cell> {
        if self.loading.frames.last().is_some_and(|frame| frame.module.is_some()) {
            self.claim_asserted(body)?;
        }
        match self
            .loading
            .frames
            .last()
            .and_then(|frame| frame.module.as_ref())
            .filter(|module| !module.renamed.is_empty())
        {
            Some(module) => Ok(self.renamed_in(body, module.name, &module.renamed.clone())),
            None => Ok(body),
        }
    }

    /// Strips `Module:` from a goal or clause, leaving the name under which that module's predicate is stored.
    #[inline(always)]
    pub(super) fn unqualified(&mut self, term: Cell) -> Result<Cell> {
        if self.heap.unpack::<2>(term, atom::COLON).is_some() { self.resolve_qualifiers(term) } else { Ok(term) }
    }

    fn resolve_qualifiers(&mut self, mut term: Cell) -> Result<Cell> {
        let mut steps = 0;
        while let Some([module, inner]) = self.heap.unpack(term, atom::COLON).filter(|_| steps < 100) {
            let module = self.atom(module)?;
            (term, steps) = (inner, steps + 1);
            let Some(functor) = self.heap.functor(inner) else { break };
            let name = self.heap.atom(&format!("{}:{}", module.name(), functor.name.name()));
            if Pred::existing(Functor::new(name, functor.arity))
                .is_some_and(|pred| self.store.declaration(pred).is_some())
            {
                term = self.heap.renamed(inner, name);
            }
        }
        Ok(term)
    }
}
