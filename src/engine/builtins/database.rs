//! Clauses, in the current unit (ISO 8.8, 8.9).

use super::{Access, Builtin, core, extra};
use crate::engine::host::{Parts, Reach};
use crate::engine::{Attempt, Fault, Machine, Result, library};
use crate::store::{Clause, Cursor, End, Pred, UnitId};
use crate::term::{Cell, Cells, Functor, Term, atom};

pub const BUILTINS: &[Builtin] = &[
    core("assertz", 1, assertz).effectful(),
    extra("assert", 1, assertz).effectful(),
    core("asserta", 1, asserta).effectful(),
    core("clause", 2, clause).pure().called(),
    core("retract", 1, retract).effectful().called(),
    core("retractall", 1, retractall).effectful(),
    core("abolish", 1, abolish),
    core("current_predicate", 1, current_predicate)
        .pure()
        .called(),
    extra("abolish_all_tables", 0, |machine, _| {
        machine.abolish_tables();
        Ok(true)
    })
    .effectful(),
    extra("$reserve_record", 1, |machine, args| {
        machine.reserve_record(args[0])?;
        Ok(true)
    })
    .effectful(),
    extra("$properties", 2, properties),
    extra("$known_predicate", 2, known_predicate).called(),
];

fn assertz(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    machine.assert(args[0], End::Back)?;
    Ok(true)
}

fn asserta(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    machine.assert(args[0], End::Front)?;
    Ok(true)
}

/// Tries `action` on each clause visible in the unit that unifies with the pattern, as of now.
pub(super) fn each_clause(
    machine: &mut Machine,
    unit: UnitId,
    pred: Pred,
    parts: Parts,
    action: fn(&mut Machine, UnitId, Pred, &Clause) -> Result<bool>,
) -> Result<bool> {
    machine.note_read(pred)?;
    let Some(view) = machine.view_for(unit, pred, parts.head)? else {
        return Ok(false);
    };
    let mut cursor = Cursor::default();
    let Some(mut next) = cursor
        .advance(&view, &machine.heap.cells, machine.heap.args(parts.head))
        .cloned()
    else {
        return Ok(false);
    };
    let mut ahead = cursor;
    let is_only_first = machine.cuts_next();
    // If a cut follows, only the first match matters, and no choice point is needed.
    while is_only_first && !machine.matches_clause(&next, parts.head, Some(parts.body)) {
        machine.spend_without_collecting()?;
        let Some(later) = ahead.advance(&view, &machine.heap.cells, machine.heap.args(parts.head))
        else {
            return Ok(false);
        };
        next = later.clone();
    }
    if is_only_first
        || ahead
            .advance(&view, &machine.heap.cells, machine.heap.args(parts.head))
            .is_none()
    {
        // Letting go of the view first allows an update to go in place.
        drop(view);
        return Ok(machine.unify_clause(&next, parts.head, parts.body)
            && action(machine, unit, pred, &next)?);
    }
    let mut view = Some(view);
    machine.attempts(&[parts.head, parts.body], move |machine, args| {
        // Looking one clause ahead tells which attempt is the last.
        let following = view.as_ref().and_then(|view| {
            cursor
                .advance(view, &machine.heap.cells, machine.heap.args(args[0]))
                .cloned()
        });
        let is_last = following.is_none();
        if is_last {
            view = None;
        }
        let following = following.unwrap_or_else(|| next.clone());
        let clause = std::mem::replace(&mut next, following);
        Ok(Attempt {
            succeeded: machine.unify_clause(&clause, args[0], args[1])
                && action(machine, unit, pred, &clause)?,
            is_last,
        })
    })
}

/// The user's predicate of this name, if it is known.
pub(super) fn known(machine: &mut Machine, functor: Functor) -> Option<Pred> {
    machine
        .existing_pred(functor)
        .filter(|&pred| machine.store.declaration(pred).is_some())
}

fn clause(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let head = machine.visible_head(args[0])?;
    let functor = machine.callable(head)?;
    machine.optional(args[1], Machine::callable)?;
    machine.note_name(functor)?;
    let is_private = |machine: &Machine, pred| {
        machine
            .store
            .declaration(pred)
            .is_some_and(|declared| !declared.dynamic && machine.flag_is("iso", "true"))
    };
    match known(machine, functor) {
        Some(pred) if !is_private(machine, pred) => {
            let parts = Parts {
                functor,
                head,
                body: args[1],
            };
            each_clause(machine, machine.unit(), pred, parts, |_, _, _, _| Ok(true))
        }
        None if !library::is_basic(functor) => Ok(false),
        _ => Err(Fault::permission(
            "access",
            "private_procedure",
            machine.indicator(functor),
        )),
    }
}

pub(super) fn remove(
    machine: &mut Machine,
    unit: UnitId,
    pred: Pred,
    clause: &Clause,
) -> Result<bool> {
    let source = machine.claim_for_file(unit, pred, true);
    let before = machine.store.unit(unit)?.bytes_of(pred);
    machine
        .store_for(pred)
        .retract(unit, pred, clause, source)?;
    // An inherited clause stays where it is, and leaves a retraction here.
    if machine.store.unit(unit)?.bytes_of(pred) > before {
        machine.meter.charge(crate::store::RETRACTION_BYTES);
    } else {
        machine.meter.refund(clause.bytes());
    }
    Ok(true)
}

fn retract(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let parts = machine.split_clause(args[0])?;
    machine.optional(parts.body, Machine::callable)?;
    let pred = machine.modifiable(parts.functor)?;
    each_clause(machine, machine.unit(), pred, parts, remove)
}

fn remove_all(machine: &mut Machine, pred: Pred, head: Cell) -> Result<bool> {
    // Last first, so that no copy needs renumbering.
    for clause in machine
        .matching_clauses(machine.unit(), pred, head, None)?
        .iter()
        .rev()
    {
        remove(machine, machine.unit(), pred, clause)?;
    }
    Ok(true)
}

fn retractall(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let head = machine.unqualified(args[0])?;
    let functor = machine.callable(head)?;
    let pred = machine.modifiable(functor)?;
    if machine.store.declaration(pred).is_none() {
        let make_dynamic = |declaration: &mut crate::store::Declaration| declaration.dynamic = true;
        match machine.store.unit(machine.unit())?.scope {
            Some(whatif) => machine
                .store_for(pred)
                .declare_within(whatif, pred, make_dynamic)?,
            None => machine.store_for(pred).declare(pred, make_dynamic),
        }
    }
    remove_all(machine, pred, head)
}

fn abolish(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let mut functor = machine.predicate_indicator(args[0])?;
    if machine.has_real_modules() {
        let (module, _) = machine.strip_module(atom::USER, args[0])?;
        functor = machine.functor_in(module, functor, Reach::Imported)?;
    }
    if known(machine, functor).is_none() && !library::is_protected(functor) {
        return Ok(true);
    }
    let pred = machine.modifiable(functor)?;
    let head = machine.heap.most_general(functor.name, functor.arity);
    remove_all(machine, pred, head)?;
    if machine.store.unit(machine.unit())?.scope.is_none() {
        machine.store_for(pred).undeclare(pred);
    }
    Ok(true)
}

/// Tells the tables that are being evaluated what `current_predicate/1` is about to read. Rules often
/// test for one optional predicate, and need not depend on the whole database for that.
fn note_test_for(machine: &mut Machine, module: Cell, parts: Option<[Cell; 2]>) -> Result<()> {
    if !machine.tables.is_evaluating() {
        return Ok(());
    }
    let named = parts.and_then(|[name, arity]| name.as_atom().zip(arity.as_int()));
    if let Some((name, arity)) = named.filter(|_| module == atom::USER.into()) {
        let functor = Functor::new(name, arity as usize);
        let declaration = known(machine, functor).and_then(|pred| machine.store.declaration(pred));
        // A read does not cover a static predicate's becoming dynamic, or what an import leads to.
        if declaration.is_none_or(|own| own.dynamic) && machine.store.import(functor).is_none() {
            return machine.note_name(functor);
        }
        if let Some(pred) = known(machine, functor)
            && machine.view(pred)?.is_some_and(|view| !view.is_empty())
        {
            return machine.note_read(pred);
        }
    }
    machine.note_access(Access::Store)
}

fn current_predicate(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let (module, inner) = machine.strip_module(atom::USER, args[0])?;
    // What is left of the qualifiers is one that is unbound, or no atom.
    let [qualifier, indicator] = machine
        .heap
        .unpack(inner, atom::COLON)
        .unwrap_or([module.into(), inner]);
    let is_well_formed = |&[name, arity]: &[Cell; 2]| {
        (name.is_var() || name.as_atom().is_some()) && (arity.is_var() || arity.as_int() >= Some(0))
    };
    let parts = machine
        .heap
        .unpack(indicator, atom::SLASH)
        .filter(is_well_formed);
    note_test_for(machine, qualifier, parts)?;
    if machine.has_real_modules() && (parts.is_some() || indicator.is_var()) {
        return super::modules::current_predicate(machine, qualifier, indicator);
    }
    let preds = match parts {
        Some([name, arity]) if !name.is_var() && !arity.is_var() => {
            let functor = Functor::new(name.name(), arity.int() as usize);
            if let Some(hook) = machine.attribute_hook(module, functor) {
                return Ok(known(machine, hook).is_some());
            }
            known(machine, functor).into_iter().collect()
        }
        Some([name, _]) => machine
            .store
            .preds()
            .into_iter()
            .filter(|pred| name.is_var() || pred.functor().name == name.name())
            .collect(),
        None if indicator.is_var() => machine.store.preds(),
        None => return Err(machine.type_error("predicate_indicator", args[0])),
    };
    machine.each(&[indicator], preds, |machine, args, pred| {
        Ok(machine.unify_term(args[0], &pred.indicator())?
            && !machine.view(pred)?.unwrap_or_default().is_empty())
    })
}

fn known_predicate(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    machine.each(args, machine.store.preds(), |machine, args, pred| {
        Ok(machine.unify(args[0], pred.functor().name.into())?
            && machine.unify(args[1], Cell::count(pred.arity()))?)
    })
}

/// `'$properties'(+Head, -Properties)`, for `predicate_property/2`.
fn properties(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let head = machine.visible_head(args[0])?;
    let functor = machine.callable(head)?;
    let is_foreign = |machine: &Machine| {
        Pred::existing(functor).is_some_and(|pred| machine.shared.foreign(pred).is_some())
    };
    let declared =
        known(machine, functor).and_then(|pred| Some((pred, machine.store.declaration(pred)?)));
    let properties: Vec<Term> = match declared {
        Some((pred, declared)) => {
            let flags = [
                ("defined", true),
                ("visible", true),
                ("dynamic", declared.dynamic),
                ("static", !declared.dynamic),
                ("multifile", declared.multifile),
                ("discontiguous", declared.discontiguous),
                ("tabled", declared.tabling.is_some()),
            ];
            let count = Term::compound(
                "number_of_clauses",
                [machine.view(pred)?.unwrap_or_default().len().into()],
            );
            flags
                .into_iter()
                .filter(|(_, holds)| *holds)
                .map(|(name, _)| name.into())
                .chain([count])
                .chain(super::modules::properties(machine, args[0], functor)?)
                .collect()
        }
        None if library::is_provided(functor) || is_foreign(machine) => {
            let flags = ["defined", "visible", "static", "built_in", "system"].map(Term::from);
            let meta = library::meta_predicate(functor)
                .map(|spec| Term::compound("meta_predicate", [spec.clone()]));
            flags.into_iter().chain(meta).collect()
        }
        None => Vec::new(),
    };
    machine.unify_term(args[1], &Term::list(properties))
}
