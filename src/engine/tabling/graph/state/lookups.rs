//! Describing a clause lookup by the arguments that were bound and a hash of their values.

use super::index::mix;
use crate::term::{Cell, Cells, Tag};

/// Only this many arguments take part. The others count as unbound.
const ARGUMENTS: usize = 16;
/// A term with more subterms counts as unbound too, so that a lookup costs a bounded time.
const SUBTERMS: u32 = 16;

/// The mask of a read of a predicate's rules and facts with variables, whatever their arguments.
pub const RULES: u32 = u32::MAX;

/// Why a term has no hash.
enum Unhashed {
    HasVariable,
    TooLarge,
}

/// Atoms are hashed by name. One that no clause mentions may be freed, and come back with another
/// number.
#[inline(always)]
fn hash_atom(atom: Cell) -> u64 {
    u64::from(atom.name().name_hash()) << 3
}

fn hash_term(cells: &[Cell], term: Cell, budget: &mut u32) -> Result<u64, Unhashed> {
    let term = cells.resolve(term);
    *budget = budget.checked_sub(1).ok_or(Unhashed::TooLarge)?;
    match term.tag() {
        Tag::Ref => Err(Unhashed::HasVariable),
        Tag::Int => Ok(term.bits()),
        Tag::Atom => Ok(hash_atom(term)),
        Tag::Boxed => {
            if let Some(text) = cells.as_string(term) {
                return Ok(u64::from(text.name_hash()) << 3 | Tag::Boxed as u64);
            }
            let words = cells.boxed(term).iter().take(4);
            Ok(words.fold(0, |hash, word| mix(hash, word.bits())))
        }
        _ => match cells.functor(term) {
            Some(functor) => hash_compound(cells, term, functor.name.name_hash(), budget),
            None => Ok(term.bits()),
        },
    }
}

/// Like [`hash_term`], with the commonest arguments in line.
#[inline(always)]
fn hash_argument(cells: &[Cell], argument: Cell) -> Result<u64, Unhashed> {
    let term = cells.resolve(argument);
    if term.is_var() {
        Err(Unhashed::HasVariable)
    } else if term.tag() == Tag::Int {
        Ok(term.bits())
    } else if term.tag() == Tag::Atom {
        Ok(hash_atom(term))
    } else {
        hash_term(cells, term, &mut { SUBTERMS })
    }
}

#[inline(never)]
fn hash_compound(cells: &[Cell], term: Cell, name: u32, budget: &mut u32) -> Result<u64, Unhashed> {
    let mut hash = u64::from(name);
    for &argument in cells.args(term) {
        hash = mix(hash, hash_term(cells, argument, budget)?);
    }
    Ok(hash)
}

/// The values of the bound arguments of a lookup.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    /// A hash of them all, by which a fact finds its lookups at once.
    pub hash: u32,
    /// Each argument has its own bits here, so that a head with variables can test the others.
    signature: u32,
}

impl Key {
    pub fn of_number(number: u32) -> Key {
        Key {
            hash: number,
            signature: 0,
        }
    }
}

/// The signature for the hashes of the bound arguments, and which of its bits are known. An argument
/// without a hash is a variable.
fn signature_of(hashes: impl ExactSizeIterator<Item = Option<u64>>) -> Partial {
    // With one argument, a head fixes all of the key or none of it, so no signature is needed.
    const BITS: [u8; ARGUMENTS + 1] = [0, 0, 16, 10, 8, 6, 5, 4, 4, 3, 3, 2, 2, 2, 2, 2, 2];
    let bits = BITS[hashes.len()];
    let mut partial = Partial::ANY;
    if bits == 0 {
        return partial;
    }
    for own in hashes {
        partial.signature <<= bits;
        partial.known <<= bits;
        if let Some(own) = own {
            partial.signature |= (own.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - bits)) as u32;
            partial.known |= (1 << bits) - 1;
        }
    }
    partial
}

/// The mask of a call's bound arguments, and the key of their values.
#[inline(always)]
pub fn describe_call(cells: &[Cell], args: &[Cell]) -> (u32, Key) {
    let mut mask = 0u32;
    let mut hash = 0;
    for (number, &argument) in args[..args.len().min(ARGUMENTS)].iter().enumerate() {
        if let Ok(own) = hash_argument(cells, argument) {
            mask |= 1 << number;
            hash = mix(hash, own);
        }
    }
    let has_several = mask & mask.wrapping_sub(1) != 0;
    let key = Key {
        hash: hash as u32,
        signature: if has_several {
            signature_of_call(cells, args, mask)
        } else {
            0
        },
    };
    (mask, key)
}

#[inline(never)]
fn signature_of_call(cells: &[Cell], args: &[Cell], mask: u32) -> u32 {
    let mut rest = mask;
    let hashes = (0..mask.count_ones()).map(|_| {
        let number = rest.trailing_zeros() as usize;
        rest &= rest - 1;
        hash_argument(cells, args[number]).ok()
    });
    signature_of(hashes).signature
}

/// Which lookups with a given mask may match a clause head.
#[derive(Clone, Copy)]
pub enum Matches {
    None,
    Exactly(Key),
    Partly(Partial),
}

/// The keys that have these bits in their signatures.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Partial {
    pub known: u32,
    pub signature: u32,
}

impl Partial {
    pub const ANY: Partial = Partial {
        known: 0,
        signature: 0,
    };

    /// What a key has in the known bits.
    pub fn of(key: Key, known: u32) -> Partial {
        Partial {
            known,
            signature: key.signature & known,
        }
    }
}

pub fn lookups_matching(cells: &[Cell], head: &[Cell], mask: u32) -> Matches {
    let mut hashes = smallvec::SmallVec::<[Option<u64>; ARGUMENTS]>::new();
    for (number, &argument) in head.iter().take(ARGUMENTS).enumerate() {
        if mask >> number & 1 == 0 {
            continue;
        }
        match hash_argument(cells, argument) {
            // Every instance is too large as well, and the calls had small terms here.
            Err(Unhashed::TooLarge) => return Matches::None,
            hash => hashes.push(hash.ok()),
        }
    }
    let partial = signature_of(hashes.iter().copied());
    if hashes.contains(&None) {
        return Matches::Partly(partial);
    }
    Matches::Exactly(Key {
        hash: hashes.into_iter().flatten().fold(0, mix) as u32,
        signature: partial.signature,
    })
}
