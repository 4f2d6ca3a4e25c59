//! Terms as they cross the bridge: canonical text on one line, which no operator or flag on either
//! side can affect.

use std::collections::BTreeSet;
use std::fmt::Write;

use crate::engine::{Fault, Result};
use crate::store::UnitId;
use crate::syntax::{ReadOptions, format_float, read_text};
use crate::term::{Atom, Cell, Cells, Functor, Heap, Number, Tag, Term};

/// The most arguments that a term can have in Scryer.
const MAX_ARITY: usize = 255;

/// Scryer has no infinity and no NaN. They cross as this term, with their sign or zero, which only
/// phdb evaluates.
const NOT_FINITE: &str = "$not_finite";

/// Scryer packs the one-letter atoms that it reads or compiles in a list, and then misses the
/// variables after them and compares them wrongly. So each is written as a variable, this and its
/// code, which the worker binds.
const LETTER: &str = "_C";

/// `write!` to a string, which cannot fail.
fn append(out: &mut String, text: std::fmt::Arguments) {
    let _ = out.write_fmt(text);
}

pub fn write_atom(out: &mut String, name: &str) {
    if name == "[]" {
        return out.push_str(name);
    }
    out.push('\'');
    for c in name.chars() {
        match c {
            ' '..='~' if c != '\'' && c != '\\' => out.push(c),
            _ => append(out, format_args!("\\x{:x}\\", u32::from(c))),
        }
    }
    out.push('\'');
}

fn write_letter(out: &mut String, letter: char) {
    append(out, format_args!("{LETTER}{}", u32::from(letter)));
}

fn write_float(out: &mut String, value: f64) {
    if value.is_finite() {
        out.push_str(&format_float(value));
    } else {
        let sign = if value.is_nan() {
            0
        } else {
            value.signum() as i8
        };
        append(out, format_args!("'{NOT_FINITE}'({sign})"));
    }
}

/// The error for a kind of term that the dialect swi9 has and Scryer lacks.
fn cannot_hold(kind: &str) -> Fault {
    Fault::system(format!(
        "the Scryer engine cannot hold {kind}; use the native engine, or --dialect swi"
    ))
}

/// Whether an argument is text to print, for which an atom does as well as a string.
fn is_only_printed(functor: Functor, index: usize) -> bool {
    matches!(
        (functor.name.name(), functor.arity, index),
        ("format", 1 | 2, 0) | ("format", 3, 1) | ("write" | "writeln", 1, 0)
    )
}

/// What is left to write, on a stack, so that a deep term does not recurse.
enum Step {
    Term(Cell),
    /// What follows an item of a list.
    Tail(Cell),
    Text(char),
}

/// Writes an acyclic term. Variables are named after their addresses, so terms in the same cells
/// share them.
pub fn write(out: &mut String, cells: &[Cell], term: Cell) -> Result<()> {
    let mut pending = vec![Step::Term(cells.resolve(term))];
    while let Some(step) = pending.pop() {
        match step {
            Step::Text(text) => out.push(text),
            Step::Tail(Cell::NIL) => out.push(']'),
            Step::Term(list) | Step::Tail(list) if list.tag() == Tag::List => {
                out.push(if matches!(step, Step::Term(_)) {
                    '['
                } else {
                    ','
                });
                pending.push(Step::Tail(cells.arg(list, 1)));
                match cells.arg(list, 0).as_atom().and_then(Atom::as_char) {
                    Some(letter) => write_letter(out, letter),
                    None => pending.push(Step::Term(cells.arg(list, 0))),
                }
            }
            Step::Tail(tail) => {
                pending.extend([Step::Text(']'), Step::Term(tail), Step::Text('|')])
            }
            Step::Term(term) => match (cells.as_number(term), cells.functor(term)) {
                (Some(Number::Int(value)), _) => append(out, format_args!("{value}")),
                (Some(Number::Big(value)), _) => append(out, format_args!("{value}")),
                (Some(Number::Float(value)), _) => write_float(out, value),
                (Some(Number::Ratio(_)), _) => return Err(cannot_hold("a rational such as 1r3")),
                (None, None) if term.tag() == Tag::Boxed => return Err(cannot_hold("a string")),
                (None, Some(_)) if cells.as_empty_compound(term).is_some() => {
                    return Err(cannot_hold("a compound term without arguments"));
                }
                (None, None) => append(out, format_args!("_{}", term.address())),
                (None, Some(functor)) if functor.arity > MAX_ARITY => {
                    return Err(Fault::representation("max_arity"));
                }
                (None, Some(functor)) => {
                    write_atom(out, functor.name.name());
                    if functor.arity > 0 {
                        pending.push(Step::Text(')'));
                    }
                    for index in (0..functor.arity).rev() {
                        let before = if index == 0 { '(' } else { ',' };
                        let mut argument = cells.arg(term, index);
                        if let Some(text) = cells.as_string(argument)
                            && is_only_printed(functor, index)
                        {
                            argument = text.into();
                        }
                        pending.extend([Step::Term(argument), Step::Text(before)]);
                    }
                }
            },
        }
    }
    Ok(())
}

/// Appends `Bindings-Term`, which is ASCII, after its length. The bindings are those of the letters
/// in the term's text.
pub fn frame(out: &mut String, term: &str) {
    // A quoted atom can look like a letter, which only adds a binding that nothing uses.
    let code = |rest: &str| {
        rest.split(|c: char| !c.is_ascii_digit())
            .next()?
            .parse()
            .ok()
            .and_then(char::from_u32)
    };
    let letters: BTreeSet<char> = term.split(LETTER).skip(1).filter_map(code).collect();
    let mut bindings = String::new();
    for letter in letters {
        if !bindings.is_empty() {
            bindings.push(',');
        }
        bindings.push_str("=(");
        write_letter(&mut bindings, letter);
        bindings.push(',');
        write_atom(&mut bindings, letter.encode_utf8(&mut [0; 4]));
        bindings.push(')');
    }
    let length = bindings.len() + term.len() + "-([],) .".len();
    append(out, format_args!("{length:010}-([{bindings}],{term}) ."));
}

pub fn text(term: &Term) -> Result<String> {
    let mut out = String::new();
    write(&mut out, term.cells(), term.root())?;
    Ok(out)
}

pub fn read(line: &str) -> Result<Term> {
    let mut heap = Heap::default();
    let read = read_text(&mut heap, line, &ReadOptions::default());
    let read = read.map_err(|error| {
        Fault::system(format!(
            "Scryer sent a term that phdb cannot hold: {}",
            error.message
        ))
    })?;
    // The root gets a cell of its own, so that the scan below can replace it like any other.
    let root = heap.top();
    heap.cells.push(read.term);
    if line.contains(NOT_FINITE) {
        let name = Atom::new(NOT_FINITE);
        for place in 0..=root {
            let cell = Some(heap.cells[place]).filter(|cell| cell.tag() == Tag::Struct);
            if let Some(sign) = cell
                .and_then(|cell| heap.unpack(cell, name))
                .and_then(|[sign]| sign.as_int())
            {
                heap.cells[place] = heap.float(if sign == 0 {
                    f64::NAN
                } else {
                    sign as f64 * f64::INFINITY
                });
            }
        }
    }
    Ok(heap.term(heap.cells[root])?)
}

/// How a unit is named to a worker.
pub fn unit_number(unit: UnitId) -> i64 {
    unit.to_cell().int()
}

pub fn list(items: impl IntoIterator<Item: ToString>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    format!("[{}]", items.join(","))
}
