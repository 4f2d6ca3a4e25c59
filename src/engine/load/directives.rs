//! The directives of a file being loaded.

use super::consult::{Condition, load_error};
use crate::engine::{Machine, Result, library};
use crate::store::{Pred, UnitId};
use crate::term::{Atom, Cell, Cells, Term, atom};

/// The directives that the loader runs itself, whichever engine proves the others.
const DECLARATIONS: &[&str] = &[
    "dynamic",
    "discontiguous",
    "multifile",
    "table",
    "meta_predicate",
    "op",
    "set_prolog_flag",
    "create_prolog_flag",
    "style_check",
    "use_module",
    "reexport",
    "ensure_loaded",
    "consult",
    "load_files",
    ".",
    "unload_file",
    "unit_retract",
];

impl Machine {
    pub(super) fn directive_goal(&self, term: Cell) -> Option<Cell> {
        self.heap
            .unpack(term, atom::NECK)
            .or_else(|| self.heap.unpack(term, atom::QUERY))
            .map(|[goal]| goal)
    }

    /// Handles `if`, `elif`, `else` and `endif`. Says whether the term is one of them, or is
    /// skipped because of one.
    pub(super) fn take_condition(&mut self, term: Cell) -> Result<bool> {
        let directive = self
            .directive_goal(term)
            .and_then(|goal| Some((goal, self.heap.functor(goal)?)));
        let directive = directive.map(|(goal, functor)| (goal, functor.name.name(), functor.arity));
        let (goal, keyword) = match directive {
            Some(
                (goal, keyword @ ("if" | "elif"), 1) | (goal, keyword @ ("else" | "endif"), 0),
            ) => (goal, keyword),
            _ => return Ok(self.frame_mut()?.is_skipping()),
        };
        let frame = self.frame_mut()?;
        // All but `if` end a branch, and all but `endif` begin one.
        let mut was_taken = false;
        if keyword != "if" {
            let Some(ended) = frame.conditions.pop() else {
                return Err(load_error("there is no if for this"));
            };
            was_taken = ended.was_taken;
        }
        if keyword != "endif" {
            let may_load = !was_taken && !frame.is_skipping();
            let is_loaded =
                may_load && (keyword == "else" || self.test_condition(self.heap.arg(goal, 0))?);
            self.frame_mut()?.conditions.push(Condition {
                is_loaded,
                was_taken: was_taken || is_loaded,
            });
        }
        Ok(true)
    }

    fn test_condition(&mut self, goal: Cell) -> Result<bool> {
        let goal = self.in_source_module(goal);
        match self.probe(goal) {
            // The load goes on, so the `:- endif` must still find its `:- if`.
            Err(fault) if self.is_swi9() => self.note_fault(fault, 1).map(|()| false),
            outcome => outcome,
        }
    }

    pub(super) fn take_directive(&mut self, goal: Cell) -> Result<()> {
        let functor = self.callable(goal)?;
        let goal = self.qualify_body(goal)?;
        let args: Vec<Cell> = (0..functor.arity)
            .map(|index| self.heap.arg(goal, index))
            .collect();
        match (functor.name.name(), &args[..]) {
            ("unit", &[name]) => {
                let unit = self.unit_named(name)?;
                self.enter(unit);
                Ok(())
            }
            ("unit", &[name, parents]) => {
                let unit = self.declare_unit(name, parents)?;
                self.enter(unit);
                Ok(())
            }
            ("module", &[name, exports]) => self.begin_module(name, exports),
            ("include", &[name]) => self.include(name),
            ("initialization", &[_, when])
                if when.as_atom().is_some_and(|when| when.name() == "now") =>
            {
                let goal = self.in_source_module(args[0]);
                self.run_directive(goal)
            }
            ("initialization", &[goal] | &[goal, _]) => {
                let is_main = args.get(1) == Some(&Cell::atom(atom::MAIN));
                if let Some(&when) = args
                    .get(1)
                    .filter(|&&when| !is_main && when != Atom::new("after_load").into())
                {
                    let when = self.heap.term(when)?;
                    self.warn_here(&format!(
                        "initialization/2 does not know {when}; the goal runs after loading"
                    ));
                }
                let goal = self.in_source_module(goal);
                let goal = if is_main {
                    self.heap.compound(Atom::new("$main"), &[goal])
                } else {
                    goal
                };
                // The goal runs after the load, but in the unit that is current here.
                let goal = Term::compound(
                    "::",
                    [self.store.unit(self.unit())?.name(), self.heap.term(goal)?],
                );
                let frame = self.frame_mut()?;
                frame.initializations.push((frame.line, goal));
                Ok(())
            }
            _ if self.is_swi9() && !self.uses_other_engine() => {
                let goal = self.in_source_module(goal);
                self.run_directive(goal)
            }
            _ => {
                let pred = Pred::existing(functor);
                let is_users = pred.is_some_and(|pred| {
                    self.store.declaration(pred).is_some() || self.shared.foreign(pred).is_some()
                });
                if DECLARATIONS.contains(&functor.name.name()) && library::is_provided(functor) {
                    return self.run_directive(goal);
                }
                let indicator = self.indicator(functor);
                if is_users || library::is_provided(functor) || self.uses_other_engine() {
                    let residue = self.heap.new_var();
                    match self
                        .routed(goal, residue)
                        .and_then(|goal| self.run_directive(goal))
                    {
                        // Only the other engine knows all the predicates that it has.
                        Err(fault) if !is_users && fault.is_unknown_procedure(&indicator) => {}
                        outcome => return outcome,
                    }
                }
                self.warn_here(&format!("unknown directive {indicator}"));
                Ok(())
            }
        }
    }

    fn run_directive(&mut self, goal: Cell) -> Result<()> {
        let mut solving = self.open(goal)?;
        let succeeded = self.next(&mut solving);
        self.abandon(solving)?;
        if !succeeded? {
            self.warn_here("the directive failed");
        }
        Ok(())
    }

    /// Creates a unit if it is new, and gives it any of these parents that it lacks.
    pub fn declare_unit(&mut self, name: Cell, parents: Cell) -> Result<UnitId> {
        let parents = self
            .list(parents)?
            .into_iter()
            .map(|parent| self.unit_named(parent))
            .collect::<Result<Vec<_>>>()?;
        let Some(unit) = self.find_unit(name)? else {
            return self.create_unit(name, &parents);
        };
        for parent in parents {
            self.store_mut().link(unit, parent)?;
        }
        Ok(unit)
    }

    fn include(&mut self, name: Cell) -> Result<()> {
        let path = self.resolve_file(name)?;
        let text = self.read_source(&path)?;
        let frame = self.frame_mut()?;
        let outer_shown = std::mem::replace(&mut frame.shown, path.display().to_string());
        let outer_path = std::mem::replace(&mut frame.path, path);
        let outer_line = frame.line;
        let outer_including = frame.including;
        // Included clauses belong to the file being loaded, at the line of its own `:- include`.
        frame.including.get_or_insert(frame.line);
        let result = self
            .read_clauses(&text)
            .and_then(|()| self.load_waiting_tests());
        let frame = self.frame_mut()?;
        frame.shown = outer_shown;
        frame.path = outer_path;
        frame.line = outer_line;
        frame.including = outer_including;
        result
    }
}
