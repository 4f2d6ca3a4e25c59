//! Numbers, and how the large ones are boxed.

use std::cmp::Ordering;

use dashu::base::Sign;
use dashu::integer::{IBig, UBig};

use super::{Cell, atom};

const LIMB_BYTES: usize = 7;

/// A number taken out of its cells. `Big` is always outside the range of `i64`.
#[derive(Clone, Debug, PartialEq)]
pub enum Number {
    Int(i64),
    Big(IBig),
    Float(f64),
}

impl From<IBig> for Number {
    fn from(value: IBig) -> Number {
        i64::try_from(&value).map_or(Number::Big(value), Number::Int)
    }
}

impl Number {
    /// The nearest float, which is infinite for a huge integer.
    pub fn to_f64(&self) -> f64 {
        match self {
            Number::Int(value) => *value as f64,
            Number::Big(value) => value.to_f64().value(),
            Number::Float(value) => *value,
        }
    }

    /// The integer, or `None` for a float.
    pub fn to_big(&self) -> Option<IBig> {
        match self {
            Number::Int(value) => Some(IBig::from(*value)),
            Number::Big(value) => Some(value.clone()),
            Number::Float(_) => None,
        }
    }

    pub fn is_float(&self) -> bool {
        matches!(self, Number::Float(_))
    }

    pub fn is_negative(&self) -> bool {
        match self {
            Number::Int(value) => *value < 0,
            Number::Big(value) => value.sign() == Sign::Negative,
            Number::Float(value) => value.is_sign_negative(),
        }
    }

    pub fn negated(self) -> Number {
        match self {
            Number::Int(value) => value.checked_neg().map_or_else(|| Number::from(-IBig::from(value)), Number::Int),
            Number::Big(value) => Number::from(-value),
            Number::Float(value) => Number::Float(-value),
        }
    }

    /// Compares by value. An integer beside a float is converted, as in ISO arithmetic.
    pub fn compare(&self, other: &Number) -> Option<Ordering> {
        match (self, other) {
            (Number::Int(a), Number::Int(b)) => Some(a.cmp(b)),
            (Number::Float(_), _) | (_, Number::Float(_)) => self.to_f64().partial_cmp(&other.to_f64()),
            _ => Some(self.to_big().cmp(&other.to_big())),
        }
    }

    /// Appends the header and limbs of the box for a number that does not fit a cell.
    pub(super) fn write_box(&self, cells: &mut Vec<Cell>) {
        let Some(integer) = self.to_big() else {
            let bits = self.to_f64().to_bits();
            let halves = [Cell::small((bits >> 32) as i64), Cell::small(i64::from(bits as u32))];
            cells.extend([Cell::header(atom::FLOAT_BOX, 2), halves[0], halves[1]]);
            return;
        };
        let (sign, magnitude) = integer.into_parts();
        let bytes = magnitude.to_le_bytes();
        let name = if sign == Sign::Negative { atom::NEGATIVE_BOX } else { atom::POSITIVE_BOX };
        cells.push(Cell::header(name, bytes.len().div_ceil(LIMB_BYTES)));
        cells.extend(bytes.chunks(LIMB_BYTES).map(|chunk| {
            let mut limb = [0; 8];
            limb[..chunk.len()].copy_from_slice(chunk);
            Cell::small(i64::from_le_bytes(limb))
        }));
    }

    /// Reads what `write_box` wrote.
    pub(super) fn read_box(cells: &[Cell]) -> Number {
        if cells[0].name() == atom::FLOAT_BOX {
            return Number::Float(f64::from_bits((cells[1].int() as u64) << 32 | cells[2].int() as u64));
        }
        let limbs = cells[1..].iter().flat_map(|limb| limb.int().to_le_bytes().into_iter().take(LIMB_BYTES));
        let sign = if cells[0].name() == atom::NEGATIVE_BOX { Sign::Negative } else { Sign::Positive };
        Number::from(IBig::from_parts(sign, UBig::from_le_bytes(&limbs.collect::<Vec<u8>>())))
    }
}
