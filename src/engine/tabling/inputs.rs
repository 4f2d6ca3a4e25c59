//! What some tables depend on, and whether that is the same in the current unit.

use hashbrown::HashMap;
use triomphe::Arc;

use super::reads::Read;
use super::statistics::Reason;
use crate::engine::{Machine, Result};
use crate::store::{Pred, Store, Tabling, UnitId, View};
use crate::term::Term;
use crate::term::ops::Ops;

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
    /// Whether a call runs these clauses, and not the library's or none at all.
    pub is_users: bool,
}

fn is_users(machine: &Machine, pred: Pred, view: &Option<Arc<View>>) -> bool {
    let Some((view, declaration)) = view.as_ref().zip(machine.store.declaration(pred)) else {
        return false;
    };
    view.size_bound() > 0
        || declaration.dynamic
        || declaration.tabling.is_some()
        || !crate::engine::library::is_basic(pred.functor())
}

impl Input {
    /// A predicate as the current unit defines it.
    pub fn of(machine: &Machine, pred: Pred) -> Result<Input> {
        let view = machine.view(pred)?;
        Ok(Input {
            pred,
            is_users: is_users(machine, pred, &view),
            view,
            tabling: tabling(machine, pred).cloned(),
        })
    }
}

/// The flags and the operators. Arithmetic, sorting and text all read them, so every table does.
#[derive(Clone, PartialEq)]
struct Language {
    flags: Vec<(String, Term)>,
    ops: Ops,
    /// Stands for the modules' imports, which decide what their calls mean.
    interfaces: Option<i64>,
}

impl Language {
    fn of(store: &Store) -> Language {
        let flags = crate::engine::host::SETTABLE_FLAGS
            .iter()
            .filter_map(|&(name, _)| Some((name.to_owned(), store.settings.get(name)?.clone())));
        Language {
            flags: flags.chain(store.user_flags()).collect(),
            ops: store.ops.clone(),
            interfaces: store.interface_stamp(),
        }
    }
}

#[derive(Clone)]
pub struct Inputs {
    pub preds: Vec<Input>,
    /// If a table has read more than clauses of its own unit: the state of the whole store.
    everything: Option<[u64; 3]>,
    language: Language,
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
    Ok([
        machine.store.version(),
        machine.unit().to_cell().bits(),
        transient,
    ])
}

fn tabling(machine: &Machine, pred: Pred) -> Option<&Tabling> {
    machine.store.declaration(pred)?.tabling.as_ref()
}

impl Inputs {
    /// The inputs of a graph that has no tables yet.
    pub fn none(machine: &Machine) -> Result<Inputs> {
        Ok(Inputs {
            preds: Vec::new(),
            everything: None,
            language: Language::of(&machine.store),
        })
    }

    /// The inputs of a space that has no tables yet.
    pub fn of_new_space(machine: &Machine) -> Result<Inputs> {
        let mut inputs = Inputs::none(machine)?;
        // A lemma names the units of its clauses, so it holds only in the state that it was made in.
        if machine.tables.lemmas.is_some() {
            inputs.everything = Some(state_of(machine)?);
        }
        Ok(inputs)
    }

    /// Adds what a table has read that began in this unit and this state of the store.
    pub fn absorb(inputs: &mut Arc<Inputs>, reads: &[Read], unit: UnitId, state: [u64; 3]) {
        for read in reads {
            match read {
                Read::Definition(place, input) if *place == unit => {
                    if inputs.preds.iter().all(|known| known.pred != input.pred) {
                        Arc::make_mut(inputs).preds.push(input.clone());
                    }
                }
                _ if inputs.is_open() => {}
                _ => Arc::make_mut(inputs).everything = Some(state),
            }
        }
    }

    /// Roughly how many clauses differ in the current unit, which is zero only if none does.
    /// Otherwise, why no repair can make up the difference.
    pub fn distance(
        &self,
        machine: &Machine,
        views: &mut Views,
    ) -> Result<std::result::Result<usize, Reason>> {
        if self.language != Language::of(&machine.store) {
            return Ok(Err("a flag or an operator has changed".into()));
        }
        if let Some(state) = self.everything {
            let is_same = state == state_of(machine)?;
            return Ok(is_same.then_some(0).ok_or("the store has changed".into()));
        }
        let mut distance = 0;
        for input in &self.preds {
            let view = views.get(machine, input.pred)?;
            let is_declared_alike = input.tabling.as_ref() == tabling(machine, input.pred)
                && input.is_users == is_users(machine, input.pred, view);
            match (&input.view, view) {
                (None, None) => {}
                (Some(then), Some(now)) if is_declared_alike && then.is_same(now) => {}
                (Some(then), Some(now)) if is_declared_alike => distance += 1 + then.distance(now),
                _ => {
                    let reason = format!("{} is declared differently", input.pred.indicator());
                    return Ok(Err(reason.into()));
                }
            }
        }
        Ok(Ok(distance))
    }

    pub fn is_open(&self) -> bool {
        self.everything.is_some()
    }
}
