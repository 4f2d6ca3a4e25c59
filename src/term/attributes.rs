//! Attributed variables.
//!
//! One is an ordinary unbound variable that lies in a block of its own:
//!
//! ```text
//! | header | the variable | its finite domain, or [] | its other attributes, or [] |
//! ```
//!
//! Unification treats it as any other, and so costs no more. From the first one on, every binding is
//! trailed, and the engine finds those of attributed variables by reading the trail.

use hashbrown::HashSet;

use super::{Cell, Cells, Heap, Tag, atom, variables};

pub const ATTRIBUTED: Cell = Cell::header(atom::ATTRIBUTED, 3);

/// The block of an attributed variable, by the address of the variable.
#[derive(Clone, Copy, PartialEq)]
pub struct Attributed(usize);

impl Attributed {
    pub fn variable(self) -> Cell {
        Cell::var(self.0)
    }

    /// The address of what the finite domain solver keeps.
    #[inline(always)]
    pub fn domain(self) -> usize {
        self.0 + 1
    }

    /// The address of the others, as `att(Module, Value, Others)`.
    #[inline(always)]
    pub fn others(self) -> usize {
        self.0 + 2
    }
}

impl Heap {
    /// Whether there has ever been an attributed variable here.
    #[inline(always)]
    pub fn has_attributes(&self) -> bool {
        self.least_boundary != 0
    }

    /// The block that the variable at an address lies in, whether or not that is still unbound.
    #[inline(always)]
    pub fn block_at(&self, address: usize) -> Option<Attributed> {
        let header = self.cells.get(address.wrapping_sub(1));
        (header == Some(&ATTRIBUTED)).then_some(Attributed(address))
    }

    /// The block of a resolved term, if that is a variable with some attribute.
    #[inline]
    pub fn attributed(&self, term: Cell) -> Option<Attributed> {
        let block = self.block_at(term.address()).filter(|_| term.is_var())?;
        let has_any = self.cells[block.domain()..=block.others()] != [Cell::NIL; 2];
        has_any.then_some(block)
    }

    /// The block of an unbound variable. One that has none is bound to a new variable that has.
    #[inline]
    pub fn make_attributed(&mut self, variable: Cell) -> Attributed {
        if let Some(block) = self.block_at(variable.address()) {
            return block;
        }
        if !self.has_attributes() {
            self.scanned = self.trail.len();
        }
        self.least_boundary = usize::MAX;
        self.boundary = usize::MAX;
        let block = Attributed(self.top() + 1);
        self.cells
            .extend([ATTRIBUTED, block.variable(), Cell::NIL, Cell::NIL]);
        self.bind(variable, block.variable());
        block
    }

    /// Moves on to the next binding of an attributed variable, and says whether there is one.
    #[inline(always)]
    pub fn skip_plain_bindings(&mut self) -> bool {
        while let Some(undo) = self.trail.get(self.scanned) {
            if undo.old == Cell::var(undo.address) && self.block_at(undo.address).is_some() {
                return true;
            }
            self.scanned += 1;
        }
        false
    }

    /// The next attributed variable that has been bound, in the order of the trail.
    #[inline]
    pub fn next_bound(&mut self) -> Option<Attributed> {
        if !self.skip_plain_bindings() {
            return None;
        }
        self.scanned += 1;
        self.block_at(self.trail[self.scanned - 1].address)
    }

    /// Whether any variable of these terms has an attribute.
    pub fn mentions_attributed(&self, terms: &[Cell]) -> bool {
        let has_any = |&term: &Cell| {
            let mut found = variables(&self.cells, term).into_iter();
            found.any(|variable| self.attributed(variable).is_some())
        };
        self.has_attributes() && terms.iter().any(has_any)
    }

    /// The attributed variables of a term, and those of their attributes in turn.
    pub fn reachable_attributed(&self, term: Cell) -> Vec<Attributed> {
        let mut found = Vec::new();
        // Propagators are shared among their variables, so each block is entered only once.
        let mut seen = HashSet::new();
        let mut pending = vec![term];
        let mut entered = 0;
        while let Some(term) = pending.pop().map(|term| self.resolve(term)) {
            if term.is_compound() && seen.insert(term) {
                let args = self.args(term).iter().rev();
                pending.extend(args.filter(|arg| arg.is_pointer()));
            } else if let Some(block) = self.attributed(term)
                && seen.insert(term)
            {
                found.push(block);
            }
            // The term's own variables come first.
            if pending.is_empty()
                && let Some(block) = found.get(entered)
            {
                entered += 1;
                pending.extend([self.cells[block.others()], self.cells[block.domain()]]);
            }
        }
        found
    }

    /// A term that has this one and all the attributes that it reaches, as plain data. A copy of
    /// that keeps them. It is the term itself if there are none.
    #[inline]
    pub fn pack_attributes(&mut self, term: Cell) -> Cell {
        if !self.has_attributes() || !term.is_pointer() {
            return term;
        }
        let mut parts = vec![term];
        for block in self.reachable_attributed(term) {
            parts.extend_from_slice(&self.cells[block.0..=block.others()]);
        }
        if parts.len() == 1 {
            return term;
        }
        let list = self.list(&parts);
        self.compound(atom::PACKED, &[list])
    }

    /// Gives the variables of a copy their attributes back, and returns the term that was packed.
    pub fn unpack_attributes(&mut self, copy: Cell) -> Cell {
        let copy = self.resolve(copy);
        if copy.tag() != Tag::Struct || !self.has_attributes() {
            return copy;
        }
        let Some([list]) = self.unpack(copy, atom::PACKED) else {
            return copy;
        };
        let (parts, _) = self.list_items(list);
        let Some((&term, blocks)) = parts.split_first() else {
            return copy;
        };
        for &[variable, domain, others] in blocks.as_chunks().0 {
            if variable.is_var() {
                let block = self.make_attributed(variable);
                self.cells[block.domain()] = domain;
                self.cells[block.others()] = others;
            }
        }
        self.resolve(term)
    }
}
