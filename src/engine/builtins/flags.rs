//! Flags, operators and character conversion (ISO 8.14.3 to 8.14.6, 8.17).

use super::{Access, Builtin, core, extra, with_access};
use crate::engine::host::SETTABLE_FLAGS;
use crate::engine::{Fault, Machine, Result};
use crate::term::ops::{Fixity, Op};
use crate::term::{Atom, Cell, Functor, MAX_ARITY, Term, atom, footprint, is_ground};

pub const BUILTINS: &[Builtin] = &with_access(
    Access::Pure,
    [
        core("set_prolog_flag", 2, set_flag).effectful(),
        core("current_prolog_flag", 2, current_flag).called(),
        extra("create_prolog_flag", 3, create_flag).effectful(),
        core("op", 3, op).effectful(),
        core("current_op", 3, current_op).called(),
        core("char_conversion", 2, char_conversion).effectful(),
        core("current_char_conversion", 2, current_char_conversion)
            .effectful()
            .called(),
    ],
);

/// Flags of other systems that tune what phdb does not have. Setting one only warns.
const IGNORED: &[&str] = &[
    "optimise",
    "verbose",
    "stack_limit",
    "table_space",
    "gc",
    "encoding",
    "answer_write_options",
    "generate_debug_info",
];

fn fixed(machine: &Machine) -> [(&'static str, Term); 7] {
    [
        ("bounded", "false".into()),
        ("max_integer", i64::MAX.into()),
        ("min_integer", i64::MIN.into()),
        ("integer_rounding_function", "toward_zero".into()),
        ("max_arity", MAX_ARITY.into()),
        (
            "argv",
            Term::list(
                machine
                    .session
                    .arguments
                    .iter()
                    .map(|argument| argument.as_str().into()),
            ),
        ),
        (
            "version_data",
            Term::compound("phdb", [env!("CARGO_PKG_VERSION").into()]),
        ),
    ]
}

/// The flags by which programs for SWI-Prolog choose their code.
fn fixed_in_swi9(machine: &Machine) -> Vec<(&'static str, Term)> {
    if !machine.is_swi9() {
        return Vec::new();
    }
    vec![
        ("version", 90004.into()),
        ("unix", cfg!(unix).to_string().as_str().into()),
        ("threads", "false".into()),
        ("cpu_count", 1.into()),
        ("encoding", "utf8".into()),
        ("occurs_check", "false".into()),
    ]
}

fn set_flag(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    if args[1].is_var() {
        return Err(Fault::instantiation());
    }
    let name = machine.atom(args[0])?.name();
    let bad_value = machine.heap.compound(atom::PLUS, args);
    let settable = SETTABLE_FLAGS
        .iter()
        .find(|(known, _)| *known == name)
        .filter(|_| name != "prefer_rationals" || machine.is_swi9());
    match (settable, args[1].as_atom().map(Atom::name)) {
        (Some(("dialect", values)), Some(value)) if values.contains(&value) => {
            machine.set_dialect(value);
        }
        (Some((_, values)), Some(value)) if values.contains(&value) => {
            machine
                .store_mut()
                .settings
                .insert(name.to_owned(), value.into());
        }
        (Some(_), _) => return Err(machine.domain_error("flag_value", bad_value)),
        _ if fixed(machine).iter().any(|(known, _)| *known == name) => {
            return Err(machine.permission_error("modify", "flag", args[0]));
        }
        _ if machine.store.user_flag(name).is_some() => set_user_flag(machine, name, args[1])?,
        _ if IGNORED.contains(&name) => {
            let hint = if matches!(name, "stack_limit" | "table_space") {
                "; the limit is set by --memory"
            } else {
                ""
            };
            machine.warn_here(&format!("the flag {name} has no effect in phdb{hint}"));
        }
        _ if machine.is_swi9() => machine.warn_here(&format!("unknown flag {name}")),
        _ => return Err(machine.domain_error("prolog_flag", args[0])),
    }
    Ok(true)
}

fn set_user_flag(machine: &mut Machine, name: &str, value: Cell) -> Result<()> {
    if !is_ground(&machine.heap.cells, value) {
        return Err(Fault::instantiation());
    }
    let value = machine.heap.term(value)?;
    machine.meter.charge(name.len() + footprint(value.cells()));
    machine.store_mut().set_user_flag(name, value);
    Ok(())
}

/// `create_prolog_flag(+Name, +Value, +Options)`. For a flag of the engine, it sets that.
fn create_flag(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let name = machine.atom(args[0])?.name();
    let mut keeps = false;
    for option in machine.list(args[2])? {
        let option = machine.heap.term(option)?;
        match option.to_string().as_str() {
            "keep(true)" => keeps = true,
            "keep(false)" | "access(read_write)" => {}
            // A flag takes a value of any type.
            _ if option.unpack::<1>("type").is_some() => {}
            _ => machine.warn_here(&format!(
                "the option {option} of create_prolog_flag/3 is not supported, and is ignored"
            )),
        }
    }
    let is_the_engines = SETTABLE_FLAGS.iter().any(|(known, _)| *known == name)
        || fixed(machine).iter().any(|(known, _)| *known == name);
    if keeps && (is_the_engines || machine.store.user_flag(name).is_some()) {
        return Ok(true);
    }
    if is_the_engines {
        return set_flag(machine, &args[..2]);
    }
    set_user_flag(machine, name, args[1])?;
    Ok(true)
}

fn current_flag(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let wanted = machine.optional(args[0], Machine::atom)?;
    if wanted.is_none_or(|wanted| wanted.name() == "argv") {
        machine.note_access(Access::Effect)?;
    }
    // This is how a program asks whether it may use what SWI-Prolog has.
    let asks_for_swi = args[1].as_atom().is_some_and(|value| value.name() == "swi");
    if asks_for_swi && wanted.is_some_and(|wanted| wanted.name() == "dialect") {
        return Ok(machine.imitates_swi());
    }
    let settable = SETTABLE_FLAGS
        .iter()
        .map(|&(name, values)| (name, machine.flag(name).unwrap_or_else(|| values[0].into())));
    let flags: Vec<_> = fixed(machine)
        .into_iter()
        .chain(fixed_in_swi9(machine))
        .chain(settable)
        .map(|(name, value)| (name.to_owned(), value))
        .chain(machine.store.user_flags())
        .filter(|(name, _)| wanted.is_none_or(|wanted| wanted.name() == name))
        .collect();
    if flags.is_empty() && !machine.imitates_swi() {
        return Err(machine.domain_error("prolog_flag", args[0]));
    }
    machine.each(args, flags, |machine, args, (name, value)| {
        Ok(machine.unify_text(args[0], &name)? && machine.unify_term(args[1], &value)?)
    })
}

fn op(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let (module, names) = machine.strip_module(machine.source_module(), args[2])?;
    let names = if names.as_atom().is_some() {
        vec![names]
    } else {
        machine.list(names)?
    };
    if args[..2].iter().chain(&names).any(|arg| arg.is_var()) {
        return Err(Fault::instantiation());
    }
    let priority = machine.integer(args[0])?;
    let specifier = machine.atom(args[1])?;
    let priority = u16::try_from(priority)
        .ok()
        .filter(|&priority| priority <= 1200)
        .ok_or_else(|| machine.domain_error("operator_priority", args[0]))?;
    let op = Op::new(priority, specifier.name())
        .ok_or_else(|| machine.domain_error("operator_specifier", args[1]))?;
    // The changes go to a copy, so that an error in a later name leaves the operators as they were.
    let mut ops = machine.store.ops.clone();
    for &cell in &names {
        let name = machine.atom(cell)?;
        // An operator's name is never freed, like a predicate's, and counts as one.
        machine.admit_name(Functor::new(name, 0))?;
        crate::store::Pred::new(Functor::new(name, 0));
        // ISO forbids a name to be both an infix and a postfix operator.
        let rival = match op.fixity() {
            Fixity::Infix => ops.get(name, Fixity::Postfix),
            Fixity::Postfix => ops.get(name, Fixity::Infix),
            Fixity::Prefix => None,
        };
        let is_bad_bar =
            name == atom::BAR && priority > 0 && (op.fixity() != Fixity::Infix || priority <= 1000);
        match name {
            atom::COMMA => return Err(machine.permission_error("modify", "operator", cell)),
            atom::NIL | atom::CURLY => {
                return Err(machine.permission_error("create", "operator", cell));
            }
            _ if is_bad_bar || (rival.is_some() && priority > 0) => {
                return Err(machine.permission_error("create", "operator", cell));
            }
            _ => ops.set(name, op),
        }
    }
    machine.store_mut().ops = ops;
    if matches!(module.name(), "user" | "system") {
        for outer in machine.outer_ops() {
            names.iter().for_each(|name| outer.set(name.name(), op));
        }
    }
    Ok(true)
}

fn current_op(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    if !args[0].is_var()
        && !args[0]
            .as_int()
            .is_some_and(|priority| (0..=1200).contains(&priority))
    {
        return Err(machine.domain_error("operator_priority", args[0]));
    }
    if !args[1].is_var()
        && args[1]
            .as_atom()
            .and_then(|specifier| Op::new(1, specifier.name()))
            .is_none()
    {
        return Err(machine.domain_error("operator_specifier", args[1]));
    }
    let wanted = machine.optional(args[2], Machine::atom)?;
    let ops = machine
        .store
        .ops
        .all()
        .into_iter()
        .filter(move |(name, _)| wanted.is_none_or(|wanted| wanted == *name));
    machine.each(args, ops, |machine, args, (name, op)| {
        Ok(machine.unify(args[0], Cell::small(op.priority.into()))?
            && machine.unify_text(args[1], op.specifier)?
            && machine.unify(args[2], name.into())?)
    })
}

fn convertible(machine: &mut Machine, cell: Cell) -> Result<char> {
    machine.character(cell).map_err(|fault| {
        if cell.is_var() {
            fault
        } else {
            Fault::representation("character")
        }
    })
}

fn char_conversion(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let from = convertible(machine, args[0])?;
    let to = convertible(machine, args[1])?;
    if from == to {
        machine.session.conversions.remove(&from);
    } else {
        machine.session.conversions.insert(from, to);
    }
    Ok(true)
}

fn current_char_conversion(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let from = machine.optional(args[0], Machine::character)?;
    let to = machine.optional(args[1], Machine::character)?;
    let conversions = machine.session.conversions.clone();
    let sources: std::collections::BTreeSet<char> = match from {
        Some(from) => [from].into(),
        None => ('\0'..='\x7f')
            .chain(conversions.keys().copied())
            .chain(to)
            .collect(),
    };
    machine.each(args, sources, move |machine, args, from| {
        let to = conversions.get(&from).copied().unwrap_or(from);
        let from = machine.heap.char(from);
        let to = machine.heap.char(to);
        Ok(machine.unify(args[0], from)? && machine.unify(args[1], to)?)
    })
}
