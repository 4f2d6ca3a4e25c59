//! Building and taking apart terms (ISO 8.5).

use super::{Access, Builtin, core, extra, with_access};
use crate::engine::{Attempt, Fault, Machine, Result};
use crate::term::{Cell, Cells, MAX_ARITY, Tag, atom, variables};

pub const BUILTINS: &[Builtin] = &with_access(
    Access::Pure,
    [
        core("functor", 3, functor),
        extra("$arg", 3, |machine, args| {
            place(machine, args)?.map_or(Ok(false), |place| {
                machine.unify(args[2], machine.heap.cells[place])
            })
        }),
        core("arg", 3, arg).called(),
        core("=..", 2, univ),
        core("copy_term", 2, copy_term),
        extra("copy_term_nat", 2, |machine, args| {
            let copy = copy_plainly(machine, args[0])?;
            machine.unify(args[1], copy)
        }),
        extra("duplicate_term", 2, copy_term),
        core("term_variables", 2, |machine, args| {
            machine.check_partial_list(args[1])?;
            machine.unify_list(args[1], &variables(&machine.heap.cells, args[0]))
        }),
        extra("setarg", 3, setarg),
        extra("nb_setarg", 3, nb_setarg),
        extra("$nb_push", 3, nb_push),
        extra("numbervars", 3, numbervars),
        extra("length", 2, length).called(),
        extra("$compound", 2, compound),
        extra("term_hash", 2, term_hash),
        extra("$sha1", 2, sha1),
        extra("$same_term", 2, |_, args| Ok(args[0] == args[1])),
        extra("$skip_list", 3, |machine, args| {
            let (length, tail) = machine.heap.skip_list(args[0]);
            Ok(machine.unify(args[1], Cell::count(length))? && machine.unify(args[2], tail)?)
        }),
    ],
);

fn functor(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    if !args[0].is_var() {
        let (name, arity) = machine
            .heap
            .functor(args[0])
            .map_or((args[0], 0), |functor| (functor.name.into(), functor.arity));
        return Ok(machine.unify(args[1], name)? && machine.unify(args[2], Cell::count(arity))?);
    }
    if args[1].is_var() || args[2].is_var() {
        return Err(Fault::instantiation());
    }
    if args[1].is_compound() {
        return Err(machine.type_error("atomic", args[1]));
    }
    let term = match machine.natural(args[2])? {
        0 => args[1],
        arity if arity > MAX_ARITY => return Err(Fault::representation("max_arity")),
        arity => {
            let name = machine.atom(args[1])?;
            machine.reserve(arity * size_of::<Cell>())?;
            machine.heap.most_general(name, arity)
        }
    };
    machine.unify(args[0], term)
}

/// `'$compound'(+Term, -Compound)`: under the dialect swi9, the atom `p` gives `p()`. Any other term
/// gives itself.
fn compound(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let term = match args[0].as_atom() {
        Some(name) if machine.is_swi9() => machine.heap.empty_compound(name),
        _ => args[0],
    };
    machine.unify(args[1], term)
}

/// The address of the argument `args[0]` of `args[1]`, if it has one.
fn place(machine: &mut Machine, args: &[Cell]) -> Result<Option<usize>> {
    if let Some(number @ 1..) = args[0].as_int()
        && args[1].is_compound()
    {
        return Ok(machine.heap.arg_range(args[1]).nth(number as usize - 1));
    }
    if args[1].is_var() {
        return Err(Fault::instantiation());
    }
    machine.integer(args[0])?;
    if !args[1].is_compound() {
        return Err(machine.type_error("compound", args[1]));
    }
    Ok(machine
        .natural(args[0])?
        .checked_sub(1)
        .and_then(|index| machine.heap.arg_range(args[1]).nth(index)))
}

fn arg(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    if args[0].is_var() && args[1].is_compound() && machine.imitates_swi() {
        return machine.each(
            args,
            0..machine.heap.args(args[1]).len(),
            |machine, args, index| {
                Ok(machine.unify(args[0], Cell::count(index + 1))?
                    && machine.unify(args[2], machine.heap.arg(args[1], index))?)
            },
        );
    }
    place(machine, args)?.map_or(Ok(false), |place| {
        machine.unify(args[2], machine.heap.cells[place])
    })
}

fn setarg(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let Some(place) = place(machine, args)? else {
        return Ok(false);
    };
    machine.heap.assign(place, args[2]);
    Ok(true)
}

fn nb_setarg(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let Some(place) = place(machine, args)? else {
        return Ok(false);
    };
    let value = if args[2].is_pointer() {
        machine.heap.copy(args[2])?
    } else {
        args[2]
    };
    machine.assign_untrailed(place, value);
    Ok(true)
}

/// Like `nb_setarg/3`, but puts the value in front of the list that is there, and does not copy that.
fn nb_push(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let Some(place) = place(machine, args)? else {
        return Ok(false);
    };
    let item = machine.heap.copy(args[2])?;
    let rest = machine.heap.resolve(machine.heap.cells[place]);
    let list = machine.heap.list_with_tail(&[item], rest);
    machine.assign_untrailed(place, list);
    Ok(true)
}

fn univ(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    machine.check_partial_list(args[1])?;
    if args[1] == Cell::NIL {
        return if args[0].is_var() {
            Err(machine.domain_error("non_empty_list", args[1]))
        } else {
            Ok(false)
        };
    }
    if !args[0].is_var() {
        let name = machine
            .heap
            .functor(args[0])
            .map_or(args[0], |functor| functor.name.into());
        return machine.unify_list(args[1], &[&[name], machine.heap.args(args[0])].concat());
    }
    let term = match machine.list(args[1])?[..] {
        [only] if only.is_var() || only.is_compound() => {
            return Err(machine.type_error("atomic", only));
        }
        [only] => only,
        [_, ref rest @ ..] if rest.len() > MAX_ARITY => {
            return Err(Fault::representation("max_arity"));
        }
        [name, ref rest @ ..] => {
            let name = machine.atom(name)?;
            machine.heap.compound(name, rest)
        }
        [] => return Ok(false),
    };
    machine.unify(args[0], term)
}

fn copy_plainly(machine: &mut Machine, term: Cell) -> Result<Cell> {
    machine.scratch.clear();
    machine.heap.flatten_into(&[term], &mut machine.scratch)?;
    Ok(machine.heap.put(&machine.scratch))
}

fn copy_term(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let packed = machine.heap.pack_attributes(args[0]);
    let copy = copy_plainly(machine, packed)?;
    let copy = machine.heap.unpack_attributes(copy);
    machine.unify(args[1], copy)
}

fn numbervars(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let mut number = machine.integer(args[1])?.min(1 << 59);
    for var in variables(&machine.heap.cells, args[0]) {
        let name = machine.heap.int(number);
        let name = machine.heap.compound(atom::NUMBERED_VAR, &[name]);
        machine.heap.bind(var, name);
        number += 1;
    }
    let end = machine.heap.int(number);
    machine.unify(args[2], end)
}

/// Unifies `tail` with a list of so many new variables.
fn extend(machine: &mut Machine, tail: Cell, count: usize) -> Result<bool> {
    machine.reserve(count.saturating_mul(2 * size_of::<Cell>()))?;
    let start = machine.heap.top();
    machine.heap.cells.extend(
        (start..start + 2 * count)
            .step_by(2)
            .flat_map(|at| [Cell::var(at), Cell::pointer(Tag::List, at + 2)]),
    );
    if count == 0 {
        return machine.unify(tail, Cell::NIL);
    }
    // Each pair points to the next, so the last one's tail is put right.
    machine.heap.cells[start + 2 * count - 1] = Cell::NIL;
    machine.unify(tail, Cell::pointer(Tag::List, start))
}

fn length(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let wanted = machine.optional(args[1], Machine::natural)?;
    let (length, tail) = machine.heap.skip_list(args[0]);
    match wanted {
        _ if tail == Cell::NIL => machine.unify(args[1], Cell::count(length)),
        _ if !tail.is_var() => Err(machine.type_error("list", args[0])),
        Some(wanted) if wanted < length => Ok(false),
        Some(wanted) => extend(machine, tail, wanted - length),
        // No list is its own length, so `length(L, L)` would try ever longer ones.
        None if tail == args[1] => Err(Fault::resource("finite_memory")),
        None => {
            let mut count = 0;
            machine.attempts(&[tail, args[1]], move |machine, args| {
                count += 1;
                Ok(Attempt {
                    succeeded: extend(machine, args[0], count - 1)?
                        && machine.unify(args[1], Cell::count(length + count - 1))?,
                    is_last: false,
                })
            })
        }
    }
}

/// From the term's text, so that it is the same in every run.
fn term_hash(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    if !crate::term::is_ground(&machine.heap.cells, args[0]) {
        return Ok(true);
    }
    let options = crate::syntax::WriteOptions {
        quoted: true,
        ..Default::default()
    };
    let text = machine.show(args[0], &options)?;
    let hash = crc32fast::hash(text.as_bytes()) >> 8;
    machine.unify(args[1], Cell::small(i64::from(hash)))
}

/// `'$sha1'(+Atom, -Hexadecimal)`.
fn sha1(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let text = machine.atom(args[0])?.name();
    let digest = ring::digest::digest(&ring::digest::SHA1_FOR_LEGACY_USE_ONLY, text.as_bytes());
    let digits = digest.as_ref().iter().map(|byte| format!("{byte:02x}"));
    machine.unify_text(args[1], &digits.collect::<String>())
}
