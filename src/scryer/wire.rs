//! Terms as they cross the bridge: canonical text on one line, which no operator or flag on either side can affect.

use std::fmt::Write;

use crate::engine::{Fault, Result};
use crate::syntax::{ReadOptions, format_float, read_text};
use crate::term::{Atom, Cell, Cells, Heap, Number, Tag, Term};

/// The most arguments that a term can have in Scryer.
const MAX_ARITY: usize = 255;

/// Scryer has no infinity and no NaN. They cross as this term, with their sign or zero, which only phdb evaluates.
const NOT_FINITE: &str = "$not_finite";

pub fn write_atom(out: &mut String, name: &str) {
    if name == "[]" {
        return out.push_str(name);
    }
    out.push('\'');
    for c in name.chars() {
        match c {
            ' '..='~' if c != '\'' && c != '\\' => out.push(c),
            _ => _ = write!(out, "\\x{:x}\\", u32::from(c)),
        }
    }
    out.push('\'');
}

enum Step {
    Term(Cell),
    /// What follows an item of a list.
    Tail(Cell),
    Text(char),
}

/// Writes an acyclic term. Variables are named after their addresses, so terms in the same cells share them.
pub fn write(out: &mut String, cells: &[Cell], term: Cell) -> Result<()> {
    let mut pending = vec![Step::Term(cells.resolve(term))];
    while let Some(step) = pending.pop() {
        match step {
            Step::Text(text) => out.push(text),
            Step::Tail(Cell::NIL) => out.push(']'),
            Step::Term(list) | Step::Tail(list) if list.tag() == Tag::List => {
                out.push(if matches!(step, Step::Term(_)) { '[' } else { ',' });
                pending.extend([Step::Tail(cells.arg(list, 1)), Step::Term(cells.arg(list, 0))]);
            }
            Step::Tail(tail) => pending.extend([Step::Text(']'), Step::Term(tail), Step::Text('|')]),
            Step::Term(term) => match (cells.as_number(term), cells.functor(term)) {
                (Some(Number::Int(value)), _) => _ = write!(out, "{value}"),
                (Some(Number::Big(value)), _) => _ = write!(out, "{value}"),
                (Some(Number::Float(value)), _) if !value.is_finite() => {
                    _ = write!(out, "'{NOT_FINITE}'({})", if value.is_nan() { 0 } else { value.signum() as i8 })
                }
                (Some(Number::Float(value)), _) => out.push_str(&format_float(value)),
                (None, None) => _ = write!(out, "_{}", term.address()),
                (None, Some(functor)) if functor.arity > MAX_ARITY => return Err(Fault::representation("max_arity")),
                (None, Some(functor)) => {
                    write_atom(out, functor.name.name());
                    pending.extend((functor.arity > 0).then_some(Step::Text(')')));
                    for index in (0..functor.arity).rev() {
                        let before = if index == 0 { '(' } else { ',' };
                        pending.extend([Step::Term(cells.arg(term, index)), Step::Text(before)]);
                    }
                }
            },
        }
    }
    Ok(())
}

/// Appends the text of a term, which is ASCII, after its length.
pub fn frame(out: &mut String, term: &str) {
    let _ = write!(out, "{:010}{term} .", term.len() + 2);
}

pub fn text(term: &Term) -> Result<String> {
    let mut out = String::new();
    write(&mut out, term.cells(), term.root()).map(|()| out)
}

pub fn read(line: &str) -> Result<Term> {
    let mut heap = Heap::default();
    let read = read_text(&mut heap, line, &ReadOptions::default());
    let read =
        read.map_err(|error| Fault::system(format!("Scryer sent a term that phdb cannot hold: {}", error.message)))?;
    let (root, name) = (heap.top(), Atom::new(NOT_FINITE));
    heap.cells.push(read.term);
    if line.contains(NOT_FINITE) {
        for place in 0..=root {
            let cell = Some(heap.cells[place]).filter(|cell| cell.tag() == Tag::Struct);
            if let Some(sign) = cell.and_then(|cell| heap.unpack(cell, name)).and_then(|[sign]| sign.as_int()) {
                heap.cells[place] = heap.float(if sign == 0 { f64::NAN } else { sign as f64 * f64::INFINITY });
            }
        }
    }
    Ok(heap.term(heap.cells[root])?)
}
