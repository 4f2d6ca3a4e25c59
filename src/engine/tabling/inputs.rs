//! What a tabled predicate's answers depend on: the views of every predicate that its clauses can reach.

use hashbrown::{HashMap, HashSet};
use triomphe::Arc;

use crate::engine::goals::{Use, visit};
use crate::engine::{Machine, Result};
use crate::store::{Clause, Pred, Tabling, View};
use crate::term::{Cell, Cells, Functor, atom};

/// The views of the current unit that have been looked up so far. `None` is a predicate that users have not defined.
#[derive(Default)]
pub struct Views(HashMap<Pred, Option<Arc<View>>>);

impl Views {
    fn get(&mut self, machine: &Machine, pred: Pred) -> Result<&Option<Arc<View>>> {
        Ok(match self.0.entry(pred) {
            hashbrown::hash_map::Entry::Occupied(entry) => entry.into_mut(),
            hashbrown::hash_map::Entry::Vacant(entry) => entry.insert(machine.view(pred)?),
        })
    }
}

#[derive(Clone)]
pub struct Input {
    pub pred: Pred,
    pub view: Option<Arc<View>>,
    pub tabling: Option<Tabling>,
    /// The view's rules and facts with variables.
    pub rules: std::sync::Arc<[Clause]>,
}

#[derive(Clone)]
pub struct Inputs {
    pub preds: Vec<Input>,
    /// If the clauses can reach predicates or units that their text does not name: the state of the whole store.
    everything: Option<[u64; 3]>,
}

fn reads_anything(functor: Functor) -> bool {
    let name = functor.name.name();
    name.starts_with("unit_")
        || matches!(name, "::" | "whatif" | "current_unit" | "current_predicate" | "predicate_property" | "listing")
}

/// Changes with any update, and with the current unit.
pub fn state_of(machine: &Machine) -> Result<[u64; 3]> {
    let (mut pending, mut transient) = (vec![machine.unit()], 0u64);
    while let Some(unit) = pending.pop().map(|id| machine.store.unit(id)).transpose()? {
        if unit.scope.is_some() {
            transient = transient.rotate_left(17) ^ unit.fingerprint();
            pending.extend(&unit.parents);
        }
    }
    Ok([machine.store.version(), machine.unit().to_cell().bits(), transient])
}

fn tabling(machine: &Machine, pred: Pred) -> Option<&Tabling> {
    machine.store.declaration(pred)?.tabling.as_ref()
}

impl Inputs {
    pub fn of(machine: &Machine, root: Pred, views: &mut Views) -> Result<Inputs> {
        let (mut preds, mut pending, mut seen, mut is_open) =
            (Vec::new(), vec![root], HashSet::<Pred>::from([root]), machine.tables.lemmas.is_some());
        while let Some(pred) = pending.pop() {
            let view = views.get(machine, pred)?.clone();
            let rules: std::sync::Arc<[Clause]> =
                view.iter().flat_map(|view| view.general_clauses()).cloned().collect();
            is_open |= view.is_none() && (reads_anything(pred.functor()) || machine.shared.foreign(pred).is_some());
            for rule in rules.iter().filter(|rule| rule.is_rule()) {
                // A call that a module qualifies may go to a renamed predicate.
                is_open |= rule.cells().contains(&Cell::header(atom::COLON, 2));
                visit(rule.cells(), rule.arity(), |_, term, usage| match (rule.cells().functor(term), usage) {
                    (_, Use::Write) => {}
                    (None, _) => is_open = true,
                    (Some(own), _) => {
                        let extra = if let Use::Call(extra) = usage { extra } else { 0 };
                        let callee = Pred::new(Functor::new(own.name, own.arity + extra));
                        pending.extend(seen.insert(callee).then_some(callee));
                    }
                });
            }
            preds.push(Input { pred, view, tabling: tabling(machine, pred).cloned(), rules });
        }
        Ok(Inputs { preds, everything: if is_open { Some(state_of(machine)?) } else { None } })
    }

    /// Roughly how many facts differ in the current unit: zero if none does, and `None` if the rules differ.
    pub fn distance(&self, machine: &Machine, views: &mut Views) -> Result<Option<usize>> {
        if let Some(state) = self.everything {
            return Ok((state == state_of(machine)?).then_some(0));
        }
        let mut distance = 0;
        for input in &self.preds {
            match (&input.view, views.get(machine, input.pred)?) {
                _ if input.tabling.as_ref() != tabling(machine, input.pred) => return Ok(None),
                (None, None) => {}
                (Some(then), Some(now)) if then.is_same(now) => {}
                (Some(then), Some(now)) if now.general_clauses().eq(input.rules.iter()) => {
                    distance += 1 + then.distance(now)
                }
                _ => return Ok(None),
            }
        }
        Ok(Some(distance))
    }

    /// The same inputs as the current unit sees them. Their rules must be the same.
    pub fn updated(&self, machine: &Machine, views: &mut Views) -> Result<Inputs> {
        let preds =
            self.preds.iter().map(|input| Ok(Input { view: views.get(machine, input.pred)?.clone(), ..input.clone() }));
        Ok(Inputs { preds: preds.collect::<Result<_>>()?, everything: None })
    }

    pub fn is_open(&self) -> bool {
        self.everything.is_some()
    }

    pub fn views(&self) -> Vec<Arc<View>> {
        self.preds.iter().map(|input| input.view.clone().unwrap_or_default()).collect()
    }
}
