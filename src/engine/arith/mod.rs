//! Arithmetic evaluation (ISO 9), over unbounded integers and finite floats.

mod binary;
mod unary;

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::{Fault, Machine, Result};
use crate::store::Pred;
use crate::term::{Atom, Cell, Cells, Functor, Heap, Number, Tag, Term, atom, is_cyclic};

pub use binary::binary;

/// The largest integer, in bits: about ten million digits.
const MAX_BITS: usize = 1 << 25;

/// Whether compiled code applies this binary function without building a term.
pub fn is_open_coded(name: Atom) -> bool {
    quick(name, 1, 1).is_some() || name == atom::SLASH
}

/// A binary function on small integers, if it is a common one and the result is in range.
#[inline(always)]
pub fn quick(name: Atom, a: i64, b: i64) -> Option<i64> {
    match name {
        atom::PLUS => a.checked_add(b),
        atom::MINUS => a.checked_sub(b),
        atom::STAR => a.checked_mul(b),
        atom::INT_DIV => a.checked_div(b),
        atom::REM => a.checked_rem(b),
        atom::MOD => a.checked_rem(b).map(|r| if r != 0 && (r < 0) != (b < 0) { r + b } else { r }),
        atom::BIT_AND => Some(a & b),
        atom::BIT_OR => Some(a | b),
        atom::SHIFT_RIGHT => (b >= 0).then(|| a >> b.min(63)),
        atom::SHIFT_LEFT => (0..63).contains(&b).then(|| a << b).filter(|shifted| shifted >> b == a),
        _ => None,
    }
}

fn number_term(number: &Number) -> Term {
    Term::build(|heap| heap.number(number))
}

fn not_evaluable(functor: Functor) -> Fault {
    Fault::wrong_type("evaluable", Term::compound("/", [functor.name.name().into(), functor.arity.into()]))
}

/// A float result, which must be finite.
fn float(value: f64) -> Result<Number> {
    match value {
        _ if value.is_finite() => Ok(Number::Float(value)),
        _ if value.is_nan() => Err(Fault::evaluation("undefined")),
        _ => Err(Fault::evaluation("float_overflow")),
    }
}

/// A float operand. An integer too large for a float is an overflow.
fn to_float(number: &Number) -> Result<f64> {
    let value = number.to_f64();
    if value.is_finite() || number.is_float() { Ok(value) } else { Err(Fault::evaluation("float_overflow")) }
}

fn to_integer(number: &Number) -> Result<dashu::integer::IBig> {
    number.to_big().ok_or_else(|| Fault::wrong_type("integer", number_term(number)))
}

/// The value of a shallow expression of common functions on small integers, which most are.
#[inline]
fn evaluate_quickly(heap: &Heap, term: Cell, depth: usize) -> Option<i64> {
    match term.tag() {
        Tag::Int => Some(term.int()),
        Tag::Struct if depth > 0 => {
            let header = Some(heap.cells[term.address()]).filter(|header| header.arity() == 2)?;
            let operand = |number| {
                Some(heap.arg(term, number))
                    .and_then(|arg| arg.as_int().or_else(|| evaluate_quickly(heap, arg, depth - 1)))
            };
            quick(header.name(), operand(0)?, operand(1)?)
        }
        _ => None,
    }
}

/// SWI-Prolog's `/` and `**`, which give an integer where they can.
fn exactly(name: Atom, a: &Number, b: &Number) -> Option<Result<Number>> {
    let is_exact = match name.name() {
        _ if a.is_float() || b.is_float() => false,
        "/" => matches!(binary(atom::REM, a, b), Some(Ok(Number::Int(0)))),
        "**" => !b.is_negative(),
        _ => false,
    };
    is_exact.then(|| binary(if name == atom::SLASH { atom::INT_DIV } else { atom::CARET }, a, b)).flatten()
}

/// Gives the values of functions such as `random`, or `None` for an unknown one.
type Impure<'a> = dyn FnMut(&str, &[Number]) -> Option<Result<Number>> + 'a;

pub fn evaluate(heap: &Heap, term: Cell, imitates_swi: bool, impure: &mut Impure<'_>) -> Result<Number> {
    if let Some(number) = evaluate_quickly(heap, term, 6).map(Number::Int).or_else(|| heap.as_number(term)) {
        return Ok(number);
    }
    // Terms still to evaluate and, as headers, functions waiting for their arguments.
    let mut pending: SmallVec<[Cell; 16]> = SmallVec::from_slice(&[term]);
    let mut values: SmallVec<[Number; 4]> = SmallVec::new();
    let mut steps = 0usize;
    while let Some(next) = pending.pop().map(|next| heap.resolve(next)) {
        steps += 1;
        if steps == 1 << 20 && is_cyclic(&heap.cells, term) {
            return Err(Fault::representation("acyclic_term"));
        }
        if steps > 2 * heap.top() + (1 << 26) {
            return Err(Fault::resource("expression_size"));
        }
        match (next.tag(), heap.functor(next)) {
            (Tag::Header, _) => {
                let (name, base) = (next.name(), values.len() - next.arity());
                let result = match &values[base..] {
                    [a, b] => imitates_swi.then(|| exactly(name, a, b)).flatten().or_else(|| binary(name, a, b)),
                    [a] if imitates_swi && name.name() == "round" => unary::unary("integer", a),
                    [a] => unary::unary(name.name(), a),
                    _ => unary::constant(name.name()),
                };
                let result = result.or_else(|| impure(name.name(), &values[base..]));
                values.truncate(base);
                values.push(result.ok_or_else(|| not_evaluable(Functor::new(name, next.arity())))??);
            }
            (Tag::List, _) if heap.arg(next, 1) == Cell::NIL => {
                match heap.arg(next, 0).as_atom().and_then(Atom::as_char) {
                    Some(c) => values.push(Number::Int(c as i64)),
                    None => pending.push(heap.arg(next, 0)),
                }
            }
            (_, Some(functor)) => {
                // ISO names the unknown function before it looks at the arguments.
                let is_known = match functor.arity {
                    0 => true,
                    1 => unary::is_unary(functor.name.name()),
                    2 => {
                        is_open_coded(functor.name) || binary(functor.name, &Number::Int(1), &Number::Int(1)).is_some()
                    }
                    _ => false,
                };
                if !is_known {
                    return Err(not_evaluable(functor));
                }
                pending.push(Cell::header(functor.name, functor.arity));
                pending.extend(heap.args(next).iter().rev().copied());
            }
            _ => values.push(heap.as_number(next).ok_or_else(Fault::instantiation)?),
        }
    }
    values.pop().ok_or_else(Fault::instantiation)
}

fn in_is(fault: Fault) -> Fault {
    fault.within(Pred::new(Functor::new(atom::IS, 2)))
}

impl Machine {
    pub fn evaluate(&mut self, term: Cell) -> Result<Number> {
        let (imitates_swi, session, started) =
            (!term.is_number() && self.imitates_swi(), &mut self.session, self.meter.started);
        evaluate(&self.heap, self.heap.resolve(term), imitates_swi, &mut |name, args| {
            Some(Ok(match (name, args) {
                ("random" | "random_float", []) => Number::Float(session.random.f64()),
                ("cputime", []) => Number::Float(started.elapsed().as_secs_f64()),
                ("realtime", []) => Number::Int(std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs() as i64),
                ("random", &[Number::Int(bound @ 1..)]) => Number::Int(session.random.i64(0..bound)),
                ("random", [bound]) => return Some(Err(Fault::wrong_type("positive_integer", number_term(bound)))),
                _ => return None,
            }))
        })
    }

    /// Puts a result on the heap. A large one took long, so the limits are checked next.
    fn box_result(&mut self, number: &Number) -> Cell {
        let top = self.heap.top();
        let cell = self.heap.number(number);
        self.watch_size((self.heap.top() - top) * size_of::<Cell>());
        cell
    }

    pub(super) fn evaluate_to_cell(&mut self, term: Cell) -> Result<Cell> {
        if term.is_number() {
            return Ok(term);
        }
        let number = self.evaluate(term).map_err(in_is)?;
        Ok(self.box_result(&number))
    }

    pub(super) fn binary_slowly(&mut self, name: Atom, left: Cell, right: Cell) -> Result<Cell> {
        let (left, right) = (self.evaluate(left).map_err(in_is)?, self.evaluate(right).map_err(in_is)?);
        let exact = (name == atom::SLASH && self.imitates_swi()).then(|| exactly(name, &left, &right)).flatten();
        let result =
            exact.or_else(|| binary(name, &left, &right)).unwrap_or_else(|| Err(not_evaluable(Functor::new(name, 2))));
        Ok(self.box_result(&result.map_err(in_is)?))
    }

    pub(super) fn compare_slowly(&mut self, left: Cell, right: Cell) -> Result<Option<Ordering>> {
        Ok(self.evaluate(left)?.compare(&self.evaluate(right)?))
    }
}
