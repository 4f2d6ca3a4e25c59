//! Terms as 32-bit values, so that calls and answers are short tuples that compare as integers.

use std::cmp::Ordering;

use smallvec::SmallVec;
use triomphe::Arc;

use super::index::{Index, beside, mix};
use super::paged::{Paged, Size};
use crate::term::{
    Atom, Cell, Cells, Flat, FlattenError, Heap, Tag, compare, hash_cells, variables,
};

/// A small integer, a permanent atom, or the number of a term in the [`Pool`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Value(u32);

/// In a tuple, each [`Value::FREE`] is a variable of its own. If variables are shared or lie inside
/// terms, the first value stands for the whole tuple, and the others are `FREE`.
pub type Tuple = SmallVec<[Value; 8]>;
pub type Terms = SmallVec<[Cell; 8]>;

const INTEGER: u32 = 0;
const ATOM: u32 = 1;
const GROUND: u32 = 2;
const OPEN: u32 = 3;

impl Value {
    pub const FREE: Value = Value(u32::MAX);

    /// For a number below 2^29.
    pub fn count(count: u32) -> Value {
        Value(count << 2 | INTEGER)
    }

    #[inline(always)]
    fn of_constant(cell: Cell) -> Option<Value> {
        match cell.tag() {
            Tag::Int if (-1 << 29..1 << 29).contains(&cell.int()) => {
                Some(Value((cell.int() as u32) << 2 | INTEGER))
            }
            // This leaves out counted atoms, which the pool must keep alive.
            Tag::Atom if cell.name().bits() < 1 << 30 => {
                Some(Value(cell.name().bits() << 2 | ATOM))
            }
            _ => None,
        }
    }

    fn of_pooled(flat: &[Cell], number: u32) -> Value {
        let is_open = flat.iter().any(|cell| cell.is_var());
        Value(number << 2 | if is_open { OPEN } else { GROUND })
    }

    #[inline(always)]
    pub fn is_ground(self) -> bool {
        self.0 & 3 != OPEN
    }

    /// Keeps a position where a row has no room for its values.
    pub(super) fn from_position(position: u32) -> Value {
        Value(position)
    }

    pub(super) fn position(self) -> u32 {
        self.0
    }
}

/// The value that stands for a whole tuple, if it is of that kind.
#[inline(always)]
fn whole_of(tuple: &[Value]) -> Option<Value> {
    let first = *tuple.first()?;
    (!first.is_ground() && first != Value::FREE).then_some(first)
}

#[inline(always)]
pub fn hash_tuple(owner: u32, tuple: &[Value]) -> u64 {
    let pair = |first: Value, second: Value| u64::from(first.0) << 32 | u64::from(second.0);
    let hash = match *tuple {
        [only] => mix(0, u64::from(only.0)),
        [first, second] => mix(0, pair(first, second)),
        _ => (tuple.iter()).fold(0, |hash, value| mix(hash, u64::from(value.0))),
    };
    mix(hash, u64::from(owner))
}

/// How many calls in a row [`hash_call`] keeps together.
pub const NEIGHBOURS: u32 = 32;

/// Like [`hash_tuple`], but calls whose first arguments are consecutive integers, or atoms that were
/// made in a row, get neighbouring places. Programs tend to make those calls one after another.
#[inline(always)]
pub fn hash_call(function: u32, key: &[Value]) -> u64 {
    let Some((first, others)) = key.split_first() else {
        return mix(0, u64::from(function));
    };
    let distance = (first.0 >> 2) % NEIGHBOURS;
    let mut hash = mix(
        u64::from(function) << 32,
        u64::from(first.0 - (distance << 2)),
    );
    for value in others {
        hash = mix(hash, u64::from(value.0));
    }
    beside(mix(hash, 0), distance)
}

/// The value of the term at `number`, unless it shares a variable or has one inside.
#[inline(always)]
fn encode_one(
    heap: &mut Heap,
    terms: &[Cell],
    number: usize,
    pooled: &mut impl FnMut(Flat) -> Value,
) -> Result<Option<Value>, FlattenError> {
    let term = heap.resolve(terms[number]);
    if let Some(value) = Value::of_constant(term) {
        return Ok(Some(value));
    }
    if !term.is_var() {
        return encode_ground(heap, term, pooled);
    }
    let mut earlier = terms[..number].iter();
    let is_new = earlier.all(|&other| heap.resolve(other) != term);
    Ok(is_new.then_some(Value::FREE))
}

#[inline(never)]
fn encode_ground(
    heap: &mut Heap,
    term: Cell,
    pooled: &mut impl FnMut(Flat) -> Value,
) -> Result<Option<Value>, FlattenError> {
    if !crate::term::is_ground(&heap.cells, term) {
        return Ok(None);
    }
    Ok(Some(pooled(heap.flatten(&[term])?)))
}

/// Makes `tuple`, which is empty, the tuple for some terms. `pooled` gives the value of any that is
/// not a constant.
#[inline(always)]
fn encode(
    heap: &mut Heap,
    terms: &[Cell],
    tuple: &mut Tuple,
    mut pooled: impl FnMut(Flat) -> Value,
) -> Result<(), FlattenError> {
    for number in 0..terms.len() {
        let Some(value) = encode_one(heap, terms, number, &mut pooled)? else {
            *tuple = Tuple::from_elem(Value::FREE, terms.len());
            tuple[0] = pooled(heap.flatten(terms)?);
            break;
        };
        tuple.push(value);
    }
    Ok(())
}

/// The terms that fit in no value. Each is here once, so equal terms have equal values.
#[derive(Clone, Default)]
pub struct Pool {
    terms: Paged<Arc<(Flat, u64)>>,
    pub(super) index: Index,
    term_bytes: usize,
}

impl Pool {
    pub fn size(&self) -> Size {
        Size::of(self.term_bytes) + self.terms.size() + self.index.size()
    }

    fn find_flat(&self, flat: &Flat, hash: u64) -> Option<Value> {
        let number = self
            .index
            .find(hash, |number| self.terms[number].0 == *flat)?;
        Some(Value::of_pooled(flat, number))
    }

    fn intern(&mut self, flat: Flat) -> Value {
        let hash = mix(hash_cells(&flat), 0);
        self.find_flat(&flat, hash).unwrap_or_else(|| {
            let value = Value::of_pooled(&flat, self.terms.len());
            self.term_bytes += 48 + crate::term::footprint(&flat);
            self.index.push(hash, |number| self.terms[number].1);
            self.terms.push(Arc::new((flat, hash)));
            value
        })
    }

    #[inline(always)]
    pub fn encode(&mut self, heap: &mut Heap, terms: &[Cell]) -> Result<Tuple, FlattenError> {
        let mut tuple = Tuple::new();
        self.encode_into(heap, terms, &mut tuple)?;
        Ok(tuple)
    }

    /// Like [`Pool::encode`], into an empty tuple. Moving one that has just been written is slow.
    #[inline(always)]
    pub fn encode_into(
        &mut self,
        heap: &mut Heap,
        terms: &[Cell],
        tuple: &mut Tuple,
    ) -> Result<(), FlattenError> {
        encode(heap, terms, tuple, |flat| self.intern(flat))
    }

    /// The tuple for some terms, unless the pool lacks one of them.
    pub fn find(&self, heap: &mut Heap, terms: &[Cell]) -> Result<Option<Tuple>, FlattenError> {
        let mut has_all = true;
        let mut tuple = Tuple::new();
        encode(heap, terms, &mut tuple, |flat| {
            let value = self.find_flat(&flat, mix(hash_cells(&flat), 0));
            has_all &= value.is_some();
            value.unwrap_or(Value::FREE)
        })?;
        Ok(has_all.then_some(tuple))
    }

    fn flat(&self, value: Value) -> &[Cell] {
        &self.terms[value.0 >> 2].0
    }

    /// Whether a tuple of this pool is a tuple of another, in its numbers and in its terms.
    pub fn is_same(&self, tuple: &[Value], other: &Pool, others: &[Value]) -> bool {
        let is_pooled = |value: Value| value.0 & 3 >= GROUND && value != Value::FREE;
        let mut pooled = tuple.iter().filter(|&&value| is_pooled(value));
        tuple == others && pooled.all(|&value| self.flat(value) == other.flat(value))
    }

    /// The term for a ground value, or a new variable.
    #[inline(always)]
    pub fn put(&self, heap: &mut Heap, value: Value) -> Cell {
        match value.0 & 3 {
            INTEGER => Cell::small(i64::from(value.0 as i32 >> 2)),
            ATOM => Cell::atom(Atom::from_bits(value.0 >> 2)),
            GROUND => self.put_pooled(heap, value),
            _ => heap.new_var(),
        }
    }

    #[inline(never)]
    fn put_pooled(&self, heap: &mut Heap, value: Value) -> Cell {
        heap.put(self.flat(value))
    }

    /// Puts the terms of a tuple on the heap in turn, for as long as `take` accepts them.
    #[inline(always)]
    pub fn all_terms(
        &self,
        heap: &mut Heap,
        tuple: &[Value],
        mut take: impl FnMut(&mut Heap, usize, Cell) -> bool,
    ) -> bool {
        if let Some(whole) = whole_of(tuple) {
            let base = heap.instantiate(self.flat(whole));
            return (0..tuple.len()).all(|column| take(heap, column, heap.cells[base + column]));
        }
        for (column, &value) in tuple.iter().enumerate() {
            let term = self.put(heap, value);
            if !take(heap, column, term) {
                return false;
            }
        }
        true
    }

    #[inline(always)]
    pub fn decode_onto(&self, heap: &mut Heap, tuple: &[Value], terms: &mut Terms) {
        self.all_terms(heap, tuple, |_, _, term| {
            terms.push(term);
            true
        });
    }

    pub fn decode(&self, heap: &mut Heap, tuple: &[Value]) -> Terms {
        let mut terms = Terms::new();
        self.decode_onto(heap, tuple, &mut terms);
        terms
    }

    /// Puts a node's call on the heap: its arguments, and their variables from left to right.
    #[inline(always)]
    pub fn put_call(&self, heap: &mut Heap, key: &[Value], args: &mut Terms, columns: &mut Terms) {
        if whole_of(key).is_some() {
            self.decode_onto(heap, key, args);
            let all = heap.list(args);
            *columns = variables(&heap.cells, all).into();
            return;
        }
        for &value in key {
            let term = self.put(heap, value);
            args.push(term);
            if value == Value::FREE {
                columns.push(term);
            }
        }
    }

    /// The value as an integer, if it is one that fits in a cell.
    #[inline]
    pub fn as_int(&self, value: Value) -> Option<i64> {
        match value.0 & 3 {
            INTEGER => Some(i64::from(value.0 as i32 >> 2)),
            GROUND => self.flat(value)[0].as_int(),
            _ => None,
        }
    }

    /// An integer that sorts as the value does, roughly, if that is a number.
    pub fn sort_key(&self, value: Value) -> i64 {
        let number = match value.0 & 3 {
            INTEGER => f64::from(value.0 as i32 >> 2),
            GROUND => {
                let flat = self.flat(value);
                flat.as_number(flat[0])
                    .map_or(0.0, |number| number.to_f64())
            }
            _ => 0.0,
        };
        let bits = number.to_bits() as i64;
        if bits < 0 { bits ^ i64::MAX } else { bits }
    }

    /// Compares numbers by value, and anything else in the standard order.
    pub fn compare(&self, a: Value, b: Value, mixes_numbers: bool) -> Ordering {
        if let (Some(a), Some(b)) = (self.as_int(a), self.as_int(b)) {
            return a.cmp(&b);
        }
        let mut heap = Heap::default();
        let a = self.put(&mut heap, a);
        let b = self.put(&mut heap, b);
        let numbers = heap.as_number(a).zip(heap.as_number(b));
        numbers
            .and_then(|(a, b)| a.compare(&b))
            .unwrap_or_else(|| compare(&heap.cells, a, b, || mixes_numbers))
    }
}
