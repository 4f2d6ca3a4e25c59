//! From clause terms on the heap to updates of the store.

use super::Reach;
use crate::engine::{Fault, Machine, Result, goals, library};
use crate::store::modules::module_of_name;
use crate::store::{
    Clause, Cursor, End, MAX_PRED_ARITY, Pred, RETRACTION_BYTES, Source, Store, Text, UnitId,
};
use crate::term::{Atom, Cell, Cells, Functor, Term, atom};

/// What compiling a rule may take for each of its goals and connectives.
const COMPILED_BYTES: usize = 768;

/// A clause term taken apart.
#[derive(Clone, Copy)]
pub struct Parts {
    pub functor: Functor,
    pub head: Cell,
    pub body: Cell,
}

impl Machine {
    /// Splits `Head :- Body` or a fact. Module qualifiers are resolved.
    #[inline]
    pub fn split_clause(&mut self, clause: Cell) -> Result<Parts> {
        if self.has_real_modules() {
            return self.split_clause_in(atom::USER, clause, Reach::Imported);
        }
        let clause = self.unqualified(clause)?;
        let [head, body] = self
            .heap
            .unpack(clause, atom::NECK)
            .unwrap_or([clause, Cell::TRUE]);
        let head = self.unqualified(head)?;
        Ok(Parts {
            functor: self.callable(head)?,
            head,
            body,
        })
    }

    /// The handle of a predicate that users may define.
    pub fn definable(&mut self, functor: Functor) -> Result<Pred> {
        if let Some(pred) = self
            .existing_pred(functor)
            .filter(|&pred| self.store.declaration(pred).is_some())
        {
            return Ok(pred);
        }
        if functor.arity > MAX_PRED_ARITY {
            return Err(Fault::representation("max_procedure_arity"));
        }
        if library::is_protected(functor) {
            return Err(Fault::permission(
                "modify",
                "static_procedure",
                self.indicator(functor),
            ));
        }
        self.admit_name(functor)?;
        Ok(Pred::new(functor))
    }

    /// The handle of a predicate that `assertz/1` and `retract/1` may change.
    pub fn modifiable(&mut self, functor: Functor) -> Result<Pred> {
        let Some(pred) = self.existing_pred(functor) else {
            return self.definable(functor);
        };
        match self.store.declaration(pred) {
            Some(declaration) if declaration.dynamic || declaration.tabling.is_some() => Ok(pred),
            Some(_) => Err(Fault::permission(
                "modify",
                "static_procedure",
                self.indicator(functor),
            )),
            None => self.definable(functor),
        }
    }

    /// Wraps each variable that stands as a goal in `call/1` (ISO 7.6.2).
    fn convert_body(&mut self, body: Cell) -> Result<Cell> {
        if !goals::is_body(&self.heap.cells, body) {
            return Err(self.type_error("callable", body));
        }
        self.check_tree(body)?;
        let root = self.heap.new_var();
        // Each goal waits with the address of the cell that its converted form goes to.
        let mut pending = vec![(body, root.address())];
        let mut goals = 0;
        while let Some((goal, place)) = pending.pop() {
            goals += 1;
            if goals % 1024 == 0 {
                self.reserve(goals * COMPILED_BYTES)?;
            }
            let goal = self.heap.resolve(goal);
            self.heap.cells[place] = match self.heap.functor(goal) {
                None => self.heap.compound(atom::CALL, &[goal]),
                Some(functor) if goals::is_connective(functor) => {
                    let copy = self.heap.most_general(functor.name, 2);
                    let operands = self.heap.args(goal).iter().copied();
                    pending.extend(operands.zip(self.heap.arg_range(copy)));
                    copy
                }
                Some(_) => goal,
            };
        }
        Ok(self.heap.resolve(root))
    }

    /// Copies a term to the heap. A clause that is stored from it keeps its variables' names.
    pub fn put_named(&mut self, term: &Term) -> Cell {
        let copy = self.heap.put_term(term);
        if let Some(names) = term.names_text() {
            self.variable_names.add_text(&self.heap.cells, copy, &names);
        }
        copy
    }

    /// Runs an update on the stored form of a clause.
    #[inline]
    pub fn with_text<T>(
        &mut self,
        pred: Pred,
        parts: Parts,
        source: Option<Source>,
        update: impl FnOnce(&mut Store, Text<'_>) -> crate::store::Result<T>,
    ) -> Result<T> {
        let mut roots = smallvec::SmallVec::<[Cell; 8]>::from_slice(self.heap.args(parts.head));
        let is_rule = parts.body != Cell::TRUE;
        if is_rule {
            let mut body = parts.body;
            if self.has_real_modules() {
                body = self.bind_body(body, module_of_name(pred.name()))?;
            }
            roots.push(self.convert_body(body)?);
        }
        self.scratch.clear();
        self.heap.flatten_into(&roots, &mut self.scratch)?;
        self.watch_size(self.scratch.len() * size_of::<Cell>());
        if is_rule {
            let cells = std::mem::take(&mut self.scratch);
            let admitted = self.admit_names(&cells, pred.arity());
            self.scratch = cells;
            admitted?;
        }
        let mut names = None;
        if !self.variable_names.is_empty() && self.scratch.iter().any(|cell| cell.is_var()) {
            let all = self.heap.list(&roots);
            names = self.variable_names.to_text(&self.heap.cells, all);
        }
        self.dispatch.forget(pred);
        let text = Text {
            cells: &self.scratch,
            arity: pred.arity(),
            is_rule,
            source,
            names: names.as_deref(),
        };
        Ok(update(&mut self.store, text)?)
    }

    /// Counts the clause just stored against the memory limit.
    pub(in crate::engine) fn charge(&mut self) {
        self.meter.charge(Clause::bytes_for(self.scratch.len()));
    }

    /// `assertz/1` or `asserta/1`, in the current unit.
    pub fn assert(&mut self, clause: Cell, end: End) -> Result<()> {
        let unit = self.unit();
        let parts = self.split_clause(clause)?;
        let pred = self.modifiable(parts.functor)?;
        // What a directive asserts belongs to its file, so that loading the file again does not
        // repeat it.
        let source = self.claim_for_file(unit, pred, true);
        self.with_text(pred, parts, source, |store, text| {
            store.assert(unit, pred, text, end)
        })?;
        self.charge();
        self.close_rules(unit, pred, clause, source)
    }

    /// The paper's `add`.
    pub fn add(&mut self, unit: UnitId, clause: Cell) -> Result<()> {
        let parts = self.split_clause(clause)?;
        let pred = self.definable(parts.functor)?;
        let before = self.store.counters().1;
        let source = self.claim_for_file(unit, pred, true);
        self.with_text(pred, parts, source, |store, text| {
            store.add(unit, pred, text, 0)
        })?;
        // The count of assertions stands still if the unit already had the clause.
        if self.store.counters().1 != before {
            self.charge();
        } else if source.is_some() {
            self.restate(unit, pred)?;
        }
        self.close_rules(unit, pred, clause, source)
    }

    /// Puts a clause in the place of the one visible clause that is a variant of `old`.
    pub fn replace(&mut self, unit: UnitId, old: Cell, new: Cell) -> Result<()> {
        let old_parts = self.split_clause(old)?;
        let new_parts = self.split_clause(new)?;
        let pred = self.definable(old_parts.functor)?;
        if new_parts.functor != old_parts.functor {
            let culprit = self.heap.term_or_ellipsis(new);
            return Err(Fault::error(
                "replacement_error",
                [pred.indicator(), culprit],
            ));
        }
        self.note_read(pred)?;
        let old = self.with_text(pred, old_parts, None, |_, text| Ok(Clause::new(text, 0, 0)))?;
        // A mistaken replacement must not make its predicate known.
        let is_known = self.store.declaration(pred).is_some();
        let source = is_known
            .then(|| self.claim_for_file(unit, pred, true))
            .flatten();
        self.with_text(pred, new_parts, source, |store, text| {
            store.replace(unit, pred, &old, text)
        })?;
        // The link holds both clauses once more.
        self.meter
            .charge(old.bytes() + 2 * Clause::bytes_for(self.scratch.len()));
        Ok(())
    }

    /// Unifies a stored clause with a head and a body.
    #[inline]
    pub fn unify_clause(&mut self, clause: &Clause, head: Cell, body: Cell) -> bool {
        // Such a fact points to nothing and owns no atom, so it need not be copied to the heap.
        if clause.is_atomic_fact() && !clause.has_counted_atoms() {
            let mut pairs = self.heap.arg_range(head).zip(clause.cells());
            return pairs.all(|(arg, &own)| self.unify_cells(self.heap.cells[arg], own))
                && self.unify_cells(body, Cell::TRUE);
        }
        let base = self.heap.instantiate(clause.cells());
        let own_body = if clause.is_rule() {
            self.heap.cells[base + clause.arity()]
        } else {
            Cell::TRUE
        };
        self.heap
            .arg_range(head)
            .zip(base..)
            .all(|(arg, own)| self.heap.unify(self.heap.cells[arg], self.heap.cells[own]))
            && if clause.is_rule() && self.has_real_modules() {
                self.unify_source_body(head, body, own_body)
            } else {
                self.heap.unify(body, own_body)
            }
    }

    /// Whether a stored clause unifies with a head and, if one is given, a body. Binds nothing.
    pub fn matches_clause(&mut self, clause: &Clause, head: Cell, body: Option<Cell>) -> bool {
        let top = self.heap.top();
        let trail = self.heap.trail.len();
        // With the boundary at the top, every binding of an older variable is trailed.
        let boundary = std::mem::replace(&mut self.heap.boundary, top);
        let body = body.unwrap_or_else(|| self.heap.new_var());
        let matches = self.unify_clause(clause, head, body);
        self.heap.undo(trail);
        self.heap.cells.truncate(top);
        self.heap.boundary = boundary;
        matches
    }

    /// The clauses visible in a unit that unify with a head and, if one is given, a body.
    pub fn matching_clauses(
        &mut self,
        unit: UnitId,
        pred: Pred,
        head: Cell,
        body: Option<Cell>,
    ) -> Result<smallvec::SmallVec<[Clause; 2]>> {
        self.note_read(pred)?;
        let Some(view) = self.view_for(unit, pred, head)? else {
            return Ok(smallvec::SmallVec::new());
        };
        let mut clauses = smallvec::SmallVec::new();
        let mut cursor = Cursor::default();
        while let Some(clause) = cursor.advance(&view, &self.heap.cells, self.heap.args(head)) {
            if self.matches_clause(clause, head, body) {
                clauses.push(clause.clone());
            }
        }
        self.watch_size(clauses.len() * 64);
        Ok(clauses)
    }

    /// Applies a list of `+Clause`, `-Pattern` and `replace(Old, New)` to a unit.
    pub fn apply_changes(&mut self, unit: UnitId, changes: Cell) -> Result<()> {
        let (module, changes) = self.strip_module(atom::USER, changes)?;
        let mut changes = self.heap.resolve(changes);
        if self.heap.skip_list(changes).1 != Cell::NIL {
            return self.list(changes).map(drop);
        }
        while let Some([change, later]) = self.heap.unpack(changes, atom::DOT) {
            changes = later;
            let change = self.with_sign_outside(change);
            if let Some([clause]) = self.heap.unpack(change, atom::PLUS) {
                let clause = self.within_module(module, clause);
                self.add(unit, clause)?;
            } else if let Some([pattern]) = self.heap.unpack(change, atom::MINUS) {
                let pattern = self.within_module(module, pattern);
                let parts = self.split_clause(pattern)?;
                let pred = self.definable(parts.functor)?;
                // A what-if that has changed nothing yet sees what its parent does, and that view
                // is at hand.
                let seen_from = match self.store.unit(unit)? {
                    fresh if fresh.parents.len() == 1 && !fresh.holds(pred) => fresh.parents[0],
                    _ => unit,
                };
                for clause in
                    self.matching_clauses(seen_from, pred, parts.head, Some(parts.body))?
                {
                    self.store_for(pred).block(unit, pred, &clause)?;
                    self.meter.charge(RETRACTION_BYTES);
                }
            } else if let Some([old, new]) = self.heap.unpack(change, Atom::new("replace")) {
                let old = self.within_module(module, old);
                let new = self.within_module(module, new);
                self.replace(unit, old, new)?;
            } else {
                return Err(self.domain_error("whatif_change", change));
            }
        }
        Ok(())
    }

    /// The unit of this name.
    pub fn unit_named(&mut self, name: Cell) -> Result<UnitId> {
        if let Some(unit) = self.find_unit(name)? {
            return Ok(unit);
        }
        if crate::term::is_ground(&self.heap.cells, name) {
            Err(Fault::existence("unit", self.heap.term_or_ellipsis(name)))
        } else {
            Err(Fault::instantiation())
        }
    }

    pub fn unit_name(&mut self, unit: UnitId) -> Result<Cell> {
        let name = self.store.unit(unit)?.name();
        Ok(self.heap.put_term(&name))
    }

    pub(in crate::engine) fn discard_whatif(&mut self, unit: UnitId) {
        let bytes = self.store.own_bytes(unit);
        self.meter.refund(bytes);
        if self.loading.has_records() {
            self.undo_loads_in(unit);
        }
        if self.store.has_loans() {
            self.dispatch.forget_all();
        }
        self.store.discard(unit);
    }
}
