//! Reading and writing terms (ISO 8.14.1, 8.14.2).

use super::characters::split_stream;
use super::{Access, Builtin, core, extra, with_access};
use crate::engine::{Fault, Machine, Result};
use crate::store::Pred;
use crate::syntax::{
    Read, ReadOptions, Reader, WriteOptions, clause_variable_names, portray_clause,
    portray_swi9_clause, read_text,
};
use crate::term::{Atom, Cell, Cells, atom, is_cyclic, variables};

pub const BUILTINS: &[Builtin] = &with_access(
    Access::Effect,
    [
        core("read", 1, |machine, args| {
            read_term(machine, &[args[0], Cell::NIL])
        }),
        core("read", 2, |machine, args| {
            read_term(machine, &[args[0], args[1], Cell::NIL])
        }),
        core("read_term", 2, read_term),
        core("read_term", 3, read_term),
        core("write", 1, write::<false, false>),
        core("write", 2, write::<false, false>),
        core("writeq", 1, write::<true, false>),
        core("writeq", 2, write::<true, false>),
        core("write_canonical", 1, write::<true, true>),
        core("write_canonical", 2, write::<true, true>),
        core("write_term", 2, write_term),
        core("write_term", 3, write_term),
        extra("portray_clause", 1, portray),
        extra("portray_clause", 2, portray),
        extra("$parse", 3, parse).pure(),
    ],
);

impl Machine {
    /// The options of `write/1`, or if `quoted` those of `writeq/1`.
    pub(super) fn plain_options(&self, quoted: bool) -> WriteOptions {
        WriteOptions {
            ops: self.store.ops.clone(),
            quoted,
            number_vars: true,
            swi9: self.is_swi9(),
            ..WriteOptions::default()
        }
    }

    /// Applies the table of `char_conversion/2` to all but quoted text.
    fn converted(&self, text: &str) -> String {
        let mut quote = None;
        let mut converted = String::with_capacity(text.len());
        for original in text.chars() {
            let character = match quote {
                Some(_) => original,
                None => *self.session.conversions.get(&original).unwrap_or(&original),
            };
            if quote == Some(character) {
                quote = None;
            } else if quote.is_none() && "'\"`".contains(character) {
                quote = Some(character);
            }
            converted.push(character);
        }
        converted
    }
}

fn write<const QUOTED: bool, const CANONICAL: bool>(
    machine: &mut Machine,
    args: &[Cell],
) -> Result<bool> {
    let (stream, rest) = split_stream(args, 1)?;
    if let Some(name) = rest[0].as_atom().filter(|_| !QUOTED) {
        return machine.write_text(stream, name.name());
    }
    let mut options = WriteOptions {
        ignore_ops: CANONICAL,
        number_vars: !CANONICAL,
        ..machine.plain_options(QUOTED)
    };
    if CANONICAL && options.swi9 && !is_cyclic(&machine.heap.cells, rest[0]) {
        machine.check_tree(rest[0])?;
        options.names = clause_variable_names(&machine.heap.cells, rest[0]);
    }
    let text = machine.show(rest[0], &options)?;
    machine.write_text(stream, &text)
}

/// Adds the pairs of a `variable_names` option, and says whether they are well formed.
fn add_names(machine: &mut Machine, pairs: Cell, options: &mut WriteOptions) -> Result<bool> {
    let (pairs, tail) = machine.heap.list_items(pairs);
    // Last first, so that a variable's first name replaces its others.
    for &pair in pairs.iter().rev() {
        match machine.heap.unpack(pair, atom::EQUALS) {
            Some([name, var]) if name.as_atom().is_some() => {
                if var.is_var() {
                    options.names.insert(var, name.name().name().to_owned());
                }
            }
            Some([unbound, _]) if unbound.is_var() => return Err(Fault::instantiation()),
            None if pair.is_var() => return Err(Fault::instantiation()),
            _ => return Ok(false),
        }
    }
    if tail.is_var() {
        Err(Fault::instantiation())
    } else {
        Ok(tail == Cell::NIL)
    }
}

/// The text of a term under a list of options for `write_term/2`.
pub(super) fn text_with_options(machine: &mut Machine, term: Cell, list: Cell) -> Result<String> {
    let mut options = WriteOptions {
        number_vars: false,
        ..machine.plain_options(false)
    };
    let mut has_stop = false;
    let mut has_newline = false;
    for (option, name, value) in machine.options(list, "write_option")? {
        if name == "portray"
            && value == Cell::TRUE
            && machine
                .store
                .declaration(Pred::named("portray", 1))
                .is_some()
        {
            machine.warn_here("write_term/2 does not call portray/1; use print/1");
        }
        if name == "variable_names" && add_names(machine, value, &mut options)? {
            continue;
        }
        let flag = match name {
            "quoted" => Some(&mut options.quoted),
            "ignore_ops" => Some(&mut options.ignore_ops),
            "numbervars" | "portray" => Some(&mut options.number_vars),
            "double_quotes" => Some(&mut options.strings),
            "fullstop" => Some(&mut has_stop),
            "nl" => Some(&mut has_newline),
            _ => None,
        };
        match (name, flag, value.as_atom().map(Atom::name), value.as_int()) {
            (_, Some(flag), Some(answer @ ("true" | "false")), _) => *flag = answer == "true",
            (_, Some(_), ..) => return Err(machine.option_error("write_option", option, true)),
            ("max_depth", _, _, Some(depth @ 0..)) => options.max_depth = depth as usize,
            ("priority", _, _, Some(priority @ 0..=1200)) => {
                options.priority = Some(priority as u16)
            }
            ("spacing", _, Some(spacing @ ("standard" | "next_argument")), _) => {
                options.spacing = spacing != "standard"
            }
            ("cycles", _, Some("true" | "false"), _) | ("attributes", _, Some("ignore"), _) => {}
            _ => return Err(machine.option_error("write_option", option, name == "max_depth")),
        }
    }
    let text = machine.show(term, &options)?;
    // A full stop straight after a symbol would be read as part of it.
    let gap = if text.ends_with(|character: char| "#$&*+-./:<=>?@^~\\".contains(character)) {
        " "
    } else {
        ""
    };
    if has_stop {
        let end = if has_newline { "\n" } else { " " };
        Ok(format!("{text}{gap}.{end}"))
    } else if has_newline {
        Ok(text + "\n")
    } else {
        Ok(text)
    }
}

fn write_term(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let (stream, rest) = split_stream(args, 2)?;
    let text = text_with_options(machine, rest[0], rest[1])?;
    machine.write_text(stream, &text)
}

fn portray(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let (stream, rest) = split_stream(args, 1)?;
    if is_cyclic(&machine.heap.cells, rest[0]) {
        return Err(Fault::representation("acyclic_term"));
    }
    // The copy fails early on a term that sharing makes too large to write.
    let term = machine.heap.term(rest[0])?;
    let mut text = String::new();
    machine.afford_writing(term.cells())?;
    let ops = &machine.store.ops;
    if machine.is_swi9() {
        portray_swi9_clause(&mut text, term.cells(), term.root(), ops);
    } else {
        portray_clause(
            &mut text,
            term.cells(),
            term.root(),
            ops,
            true,
            &term.variable_names(),
        );
    }
    machine.write_text(stream, &text)
}

fn named_variables(machine: &mut Machine, read: &Read<'_>, only_singletons: bool) -> Cell {
    let wanted = read
        .variables
        .iter()
        .filter(|var| !only_singletons || var.occurrences == 1);
    let mut pairs = Vec::new();
    for var in wanted {
        let name = machine.heap.text(var.name);
        pairs.push(machine.heap.compound(atom::EQUALS, &[name, var.cell]));
    }
    machine.heap.list(&pairs)
}

/// Takes the text of the next term from a stream, or all that is left if there is no full stop.
fn next_text(
    machine: &mut Machine,
    stream: Option<Cell>,
    options: &ReadOptions,
) -> Result<(String, bool)> {
    let handle = machine.usable(stream, true, false)?;
    let mut stream = handle.lock();
    let mut is_exhausted = false;
    let mut window = 256;
    let length = loop {
        let bytes = &stream.pending()[..stream.pending().len().min(window)];
        let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        // A full stop at the very end may yet turn out to be part of a longer token.
        match options
            .clause_end(valid)
            .filter(|&end| end < valid.len() || (is_exhausted && bytes.len() < window))
        {
            Some(end) => break end,
            // So many bytes are not just a character that the window has cut in two.
            None if bytes.len() > valid.len() + 4 => {
                let skipped = valid.len() + 1;
                stream.consume(skipped);
                return Err(Fault::representation("character"));
            }
            None if bytes.len() == window => window *= 4,
            None if is_exhausted => break bytes.len(),
            None => is_exhausted = !stream.read_more()?,
        }
        machine.reserve(window)?;
    };
    let text = String::from_utf8_lossy(&stream.pending()[..length]).into_owned();
    // In the dialect swi, the line break after a full stop belongs to the term, so that the next line
    // read is not an empty one. Programs for SWI-Prolog 9 skip it themselves.
    let layout = stream
        .pending()
        .get(length)
        .is_some_and(u8::is_ascii_whitespace)
        && machine.imitates_swi()
        && !machine.is_swi9();
    stream.consume(length + usize::from(layout));
    Ok((text, is_exhausted))
}

fn read_term(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    loop {
        match try_reading(machine, args)? {
            Some(succeeded) => return Ok(succeeded),
            None => machine.spend_without_collecting()?,
        }
    }
}

/// Reads one term, and says whether the call succeeds, or `None` if it must read another.
fn try_reading(machine: &mut Machine, args: &[Cell]) -> Result<Option<bool>> {
    let (stream, rest) = split_stream(args, 2)?;
    let wanted = machine.options(rest[1], "read_option")?;
    if let Some(&(option, ..)) = wanted.iter().find(|(_, name, _)| {
        !matches!(
            *name,
            "variables" | "variable_names" | "singletons" | "syntax_errors"
        )
    }) {
        return Err(machine.domain_error("read_option", option));
    }
    let on_error = match wanted.iter().find(|(_, name, _)| *name == "syntax_errors") {
        None => "error",
        Some(&(option, _, value)) => match value.as_atom().map(Atom::name) {
            Some(action @ ("error" | "fail" | "quiet" | "dec10")) => action,
            _ => return Err(machine.option_error("read_option", option, true)),
        },
    };
    let options = ReadOptions {
        lenient: machine.imitates_swi(),
        ..machine.read_options()
    };
    let (mut text, _) = next_text(machine, stream, &options)?;
    if machine.flag_is("char_conversion", "on") {
        text = machine.converted(&text);
    }
    machine.admit_term_text(&text)?;
    let outcome = match Reader::new(&text).read(&mut machine.heap, &options) {
        Ok(outcome) => outcome,
        Err(error) if error.is_too_large() => return Err(error.into()),
        Err(error) if on_error == "error" => return Err(Fault::syntax(&error.message)),
        Err(error) => {
            if on_error != "quiet" {
                machine.warn(&format!("syntax error: {}", error.message));
            }
            // With `dec10`, the caller goes on to the next term.
            return Ok((on_error != "dec10").then_some(false));
        }
    };
    let read = match outcome {
        Some(read) => read,
        None => {
            machine.directed(stream, true)?.1.lock().is_past_end = true;
            Read {
                term: atom::END_OF_FILE.into(),
                variables: Vec::new(),
                line: 0,
                has_function: false,
            }
        }
    };
    let values = wanted.iter().map(|&(_, name, value)| match name {
        "variables" => machine
            .heap
            .list(&variables(&machine.heap.cells, read.term)),
        "syntax_errors" => value,
        _ => named_variables(machine, &read, name == "singletons"),
    });
    let values: Vec<Cell> = values.collect();
    let succeeded = machine.heap.unify(rest[0], read.term)
        && wanted
            .iter()
            .zip(values)
            .all(|(&(_, _, wanted), value)| machine.heap.unify(wanted, value));
    Ok(Some(succeeded))
}

/// `'$parse'(+Text, -Term, -Bindings)`.
fn parse(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let text = if args[0] == Cell::NIL {
        "[]".to_owned()
    } else {
        machine.text(args[0])?
    };
    if text.trim().is_empty() && machine.is_swi9() {
        return Ok(machine.unify(args[1], atom::END_OF_FILE.into())?
            && machine.unify(args[2], Cell::NIL)?);
    }
    let options = machine.read_options();
    machine.admit_term_text(&text)?;
    let read = read_text(&mut machine.heap, &text, &options)?;
    let bindings = named_variables(machine, &read, false);
    Ok(machine.unify(args[1], read.term)? && machine.unify(args[2], bindings)?)
}
