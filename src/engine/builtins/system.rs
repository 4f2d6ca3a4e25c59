//! Loading, global variables, clocks, and the few ways out to the operating system.

use std::path::Path;
use std::time::{Duration, Instant};

use super::{Builtin, extra};
use crate::engine::load::Request;
use crate::engine::{Fault, Machine, Result, messages};
use crate::term::{Atom, Cell, Cells, Term, atom};

pub const BUILTINS: &[Builtin] = &[
    extra("consult", 1, |machine, args| load(machine, args[0], false)).called(),
    extra("ensure_loaded", 1, |machine, args| {
        load(machine, args[0], true)
    })
    .called(),
    extra("unload_file", 1, unload_file).called(),
    extra("$warn", 1, |machine, args| {
        let message = machine.text(args[0])?;
        machine.warn_here(&message);
        Ok(true)
    })
    .effectful(),
    extra("$module_of", 2, |machine, args| {
        let name = machine.module_of(args[0])?;
        machine.unify_term(args[1], &name)
    }),
    extra("nb_setval", 2, nb_setval).effectful(),
    extra("b_setval", 2, |machine, args| {
        let name = machine.atom(args[0])?;
        bind_global(machine, name, args[1]);
        Ok(true)
    })
    .effectful(),
    extra("nb_getval", 2, getval).effectful(),
    extra("b_getval", 2, getval).effectful(),
    extra("$has_global", 1, |machine, args| {
        let name = machine.atom(args[0])?;
        Ok(global(machine, name).is_some())
    })
    .effectful(),
    // A table may use `debug/3` and still be repaired, for as long as that has no topic to print.
    extra("$has_debug_topics", 0, |machine, _| {
        Ok(global(machine, Atom::new("$debug_topics")).is_some())
    })
    .pure(),
    extra("$global_names", 1, |machine, args| {
        let names = machine.session.globals.keys().map(|name| name.name());
        let names = Term::list(names.filter(|name| !name.starts_with('$')).map(Term::atom));
        machine.unify_term(args[0], &names)
    })
    .effectful(),
    extra("$delete_global", 1, delete_global).effectful(),
    extra("$statistics", 3, statistics).effectful(),
    extra("get_time", 1, |machine, args| {
        let now = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
        machine.unify_term(args[0], &now.as_secs_f64().into())
    })
    .effectful(),
    extra("sleep", 1, sleep).effectful(),
    extra("$message_text", 2, |machine, args| {
        let text = messages::describe_ball(&machine.heap.term_or_ellipsis(args[0]), &machine.store);
        machine.unify_text(args[1], &text)
    }),
    extra("$brief_text", 2, |machine, args| {
        let text = messages::brief(&machine.heap.term_or_ellipsis(args[0]), &machine.store);
        machine.unify_text(args[1], &text)
    }),
    extra("$loading_place", 1, |machine, args| {
        match machine.loading_place() {
            Some(place) => machine.unify_term(args[0], &place),
            None => Ok(false),
        }
    })
    .effectful(),
    extra("$load_clause", 1, |machine, args| {
        machine.load_generated(args[0])?;
        Ok(true)
    })
    .effectful()
    .called(),
    extra("$has_library", 1, |machine, args| {
        let name = machine.heap.term(args[0])?.to_string();
        Ok(machine.has_library(&name))
    }),
    extra("$source_files", 1, |machine, args| {
        machine.require_trust("listing the source files")?;
        machine.unify_term(args[0], &machine.source_files())
    }),
    extra("getenv", 2, |machine, args| {
        let name = outside(machine, args[0], "reading the environment")?;
        match std::env::var(name) {
            Ok(value) => machine.unify_text(args[1], &value),
            Err(_) => Ok(false),
        }
    })
    .effectful(),
    extra("exists_file", 1, |machine, args| {
        Ok(Path::new(&outside(machine, args[0], "looking for a file")?).is_file())
    })
    .effectful(),
    extra("exists_directory", 1, |machine, args| {
        Ok(Path::new(&outside(machine, args[0], "looking for a file")?).is_dir())
    })
    .effectful(),
    extra("delete_file", 1, |machine, args| {
        let path = outside(machine, args[0], "deleting a file")?;
        std::fs::remove_file(path)?;
        Ok(true)
    })
    .effectful(),
];

/// The text of a file name or the like, if the query may reach outside the database.
fn outside(machine: &mut Machine, name: Cell, action: &str) -> Result<String> {
    machine.require_trust(action)?;
    machine.text(name)
}

/// As in SWI-Prolog, a file that is not loaded is no error.
fn unload_file(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    machine.require_trust("unloading a file")?;
    for path in machine.file_candidates(args[0])? {
        if machine.unload(&path, None)? {
            break;
        }
    }
    Ok(true)
}

fn load(machine: &mut Machine, files: Cell, only_once: bool) -> Result<bool> {
    let (module, files) = machine.strip_module(atom::USER, files)?;
    // A list of characters is one name if there is such a file, and otherwise a list of names.
    let is_text = machine
        .heap
        .list_items(files)
        .0
        .iter()
        .all(|item| item.as_atom().and_then(Atom::as_char).is_some())
        && machine.resolve_file(files).is_ok();
    let is_list =
        (files == Cell::NIL || machine.heap.unpack::<2>(files, atom::DOT).is_some()) && !is_text;
    let files = if is_list {
        machine.list(files)?
    } else {
        vec![files]
    };
    for file in files {
        if machine.has_real_modules() {
            let (module, file) = machine.strip_module(module, file)?;
            let request = Request {
                module: module.pin(),
                ..Request::default()
            };
            machine.load_for(request, file, only_once)?;
        } else {
            machine.load_named(file, only_once)?;
        }
    }
    Ok(true)
}

/// The number of the `nb_setval/2` that last set a global variable.
fn assignment(machine: &Machine, name: Atom) -> Cell {
    Cell::small(
        machine
            .session
            .globals
            .get(&name)
            .map_or(0, |global| global.assignment),
    )
}

/// The variable's entry on the heap: `name(Assignment, Value)`, which holds until the next
/// `nb_setval/2`.
fn entry(machine: &Machine, name: Atom) -> Option<Cell> {
    machine
        .heap
        .list_items(machine.global_entries())
        .0
        .into_iter()
        .find(|&entry| machine.heap.unpack::<2>(entry, name).is_some())
}

fn bind_global(machine: &mut Machine, name: Atom, value: Cell) {
    let fields = [assignment(machine, name), value];
    match entry(machine, name) {
        Some(entry) => {
            for (place, field) in machine.heap.arg_range(entry).zip(fields) {
                machine.heap.assign(place, field);
            }
        }
        None => {
            let entry = machine.heap.compound(name, &fields);
            let entries = machine
                .heap
                .list_with_tail(&[entry], machine.global_entries());
            machine.set_global_entries(entries);
        }
    }
}

fn global(machine: &mut Machine, name: Atom) -> Option<Cell> {
    if let Some(entry) = entry(machine, name)
        .filter(|&entry| machine.heap.arg(entry, 0) == assignment(machine, name))
    {
        return Some(machine.heap.arg(entry, 1));
    }
    let value = machine
        .heap
        .put_term(&machine.session.globals.get(&name)?.value);
    // Keeping the copy makes the next look-up free, however large the term.
    if value.is_compound() {
        bind_global(machine, name, value);
    }
    Some(value)
}

fn nb_setval(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    machine.set_global(args[0], args[1])?;
    Ok(true)
}

fn delete_global(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let name = machine.atom(args[0])?;
    machine.session.globals.remove(&name);
    machine.session.recount_globals();
    // No assignment has this number, so the entry on the heap no longer holds.
    if let Some(entry) = entry(machine, name) {
        let place = machine.heap.arg_range(entry).start;
        machine.heap.assign(place, Cell::small(-1));
    }
    Ok(true)
}

fn getval(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let name = machine.atom(args[0])?;
    let value = global(machine, name)
        .ok_or_else(|| Fault::existence("variable", Term::atom(name.name())))?;
    machine.unify(args[1], value)
}

/// `'$statistics'(-Microseconds, -Inferences, -Bytes)`.
fn statistics(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let values = [
        machine.meter.microseconds(),
        machine.meter.inferences() as i64,
        machine.memory_used() as i64,
    ];
    Ok(args
        .iter()
        .zip(values)
        .all(|(&arg, value)| machine.heap.unify(arg, Cell::small(value))))
}

fn sleep(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let start = Instant::now();
    let wanted = machine.evaluate(args[0])?.to_f64();
    machine.session.streams.flush_all()?;
    while start.elapsed().as_secs_f64() < wanted {
        // Short naps let the limits be checked in between.
        let left = wanted - start.elapsed().as_secs_f64();
        std::thread::sleep(Duration::from_secs_f64(left.clamp(0.0, 0.01)));
        machine.meter.interrupt();
        machine.spend_without_collecting()?;
    }
    Ok(true)
}
