//! Checking the arguments of builtins, with ISO's errors.

use crate::engine::host::Work;
use crate::engine::{Fault, Machine, Result};
use crate::syntax::{WriteOptions, write_watched};
use crate::term::{Atom, Cell, Cells, Functor, Number, Tag, Term, atom, large_tree_size};

impl Machine {
    #[inline(always)]
    pub fn unify(&mut self, left: Cell, right: Cell) -> Result<bool> {
        Ok(self.heap.unify(left, right))
    }

    pub fn unify_term(&mut self, cell: Cell, term: &Term) -> Result<bool> {
        let term = self.heap.put_term(term);
        self.unify(cell, term)
    }

    pub fn unify_list(&mut self, cell: Cell, items: &[Cell]) -> Result<bool> {
        let list = self.heap.list(items);
        self.unify(cell, list)
    }

    /// Unifies with the atom of this name.
    pub fn unify_text(&mut self, cell: Cell, name: &str) -> Result<bool> {
        if name.len() > Atom::MAX_BYTES {
            return Err(Fault::representation("max_atom_length"));
        }
        self.reserve(name.len())?;
        let atom = self.heap.text(name);
        self.unify(cell, atom)
    }

    /// Unifies with the string of this text. Only the dialect swi9 has strings; in the others an
    /// atom stands in.
    pub fn unify_string(&mut self, cell: Cell, text: &str) -> Result<bool> {
        if !self.is_swi9() {
            return self.unify_text(cell, text);
        }
        if text.len() > Atom::MAX_BYTES {
            return Err(Fault::representation("max_string_length"));
        }
        self.reserve(text.len())?;
        let string = self.heap.string(text);
        self.unify(cell, string)
    }

    /// A type error, or an instantiation error if the culprit is a variable.
    #[cold]
    pub fn type_error(&mut self, expected: &str, culprit: Cell) -> Fault {
        if culprit.is_var() {
            Fault::instantiation()
        } else {
            Fault::wrong_type(expected, self.heap.term_or_ellipsis(culprit))
        }
    }

    /// A domain error, or an instantiation error if the culprit is a variable.
    #[cold]
    pub fn domain_error(&mut self, domain: &str, culprit: Cell) -> Fault {
        if culprit.is_var() {
            Fault::instantiation()
        } else {
            Fault::domain(domain, self.heap.term_or_ellipsis(culprit))
        }
    }

    #[cold]
    pub fn permission_error(&mut self, action: &str, kind: &str, culprit: Cell) -> Fault {
        Fault::permission(action, kind, self.heap.term_or_ellipsis(culprit))
    }

    /// The term `Name/Arity`, under the predicate's module if it has one.
    pub fn indicator(&self, functor: Functor) -> Term {
        self.store
            .source_indicator(functor.name.name(), functor.arity)
    }

    pub fn atom(&mut self, cell: Cell) -> Result<Atom> {
        cell.as_atom().ok_or_else(|| self.type_error("atom", cell))
    }

    /// An integer. One beyond 64 bits is clamped, which keeps range checks right.
    pub fn integer(&mut self, cell: Cell) -> Result<i64> {
        match self.heap.as_number(cell) {
            Some(Number::Int(value)) => Ok(value),
            Some(big @ Number::Big(_)) => Ok(if big.is_negative() {
                i64::MIN
            } else {
                i64::MAX
            }),
            _ => Err(self.type_error("integer", cell)),
        }
    }

    pub fn natural(&mut self, cell: Cell) -> Result<usize> {
        usize::try_from(self.integer(cell)?)
            .map_err(|_| self.domain_error("not_less_than_zero", cell))
    }

    /// Checks an argument only if it is bound.
    pub fn optional<T>(
        &mut self,
        cell: Cell,
        check: impl FnOnce(&mut Machine, Cell) -> Result<T>,
    ) -> Result<Option<T>> {
        if cell.is_var() {
            Ok(None)
        } else {
            check(self, cell).map(Some)
        }
    }

    #[inline]
    pub fn callable(&mut self, cell: Cell) -> Result<Functor> {
        self.heap
            .functor(cell)
            .ok_or_else(|| self.type_error("callable", cell))
    }

    pub fn character(&mut self, cell: Cell) -> Result<char> {
        cell.as_atom()
            .and_then(Atom::as_char)
            .ok_or_else(|| self.type_error("character", cell))
    }

    pub fn code(&mut self, cell: Cell) -> Result<char> {
        u32::try_from(self.integer(cell)?)
            .ok()
            .and_then(char::from_u32)
            .ok_or_else(|| Fault::representation("character_code"))
    }

    /// The items of a proper list.
    pub fn list(&mut self, cell: Cell) -> Result<Vec<Cell>> {
        match self.heap.list_items(cell) {
            (items, Cell::NIL) => Ok(items),
            (_, tail) if tail.is_var() => Err(Fault::instantiation()),
            _ => Err(self.type_error("list", cell)),
        }
    }

    /// Refuses a term that is cyclic, or that sharing makes too large for a plain walk over it.
    pub fn check_tree(&self, term: Cell) -> Result<()> {
        /// What a walk may build for each cell that it meets.
        const BYTES_PER_CELL: usize = 64;
        match large_tree_size(&self.heap.cells, term) {
            None => Err(Fault::representation("acyclic_term")),
            // A tree that is no larger than the heap costs no more than one without sharing.
            Some(size) if size <= self.heap.top() => Ok(()),
            Some(size) if size > self.limits().memory / BYTES_PER_CELL => {
                Err(Fault::resource("memory"))
            }
            Some(size) => self.afford(Work::Walk, size, 4),
        }
    }

    pub fn check_partial_list(&mut self, cell: Cell) -> Result<()> {
        let (_, tail) = self.heap.skip_list(cell);
        if tail == Cell::NIL || tail.is_var() {
            Ok(())
        } else {
            Err(self.type_error("list", cell))
        }
    }

    /// A term written `Name/Arity` or `Name//Arity`, perhaps under a module.
    pub fn predicate_indicator(&mut self, cell: Cell) -> Result<Functor> {
        let (_, cell) = self.strip_module(atom::USER, cell)?;
        let ([name, arity], extra) = if let Some(parts) = self.heap.unpack(cell, atom::SLASH) {
            (parts, 0)
        } else if let Some(parts) = self.heap.unpack(cell, atom::INT_DIV) {
            // A nonterminal's predicate has two more arguments.
            (parts, 2)
        } else {
            return Err(self.type_error("predicate_indicator", cell));
        };
        if name.is_var() || arity.is_var() {
            return Err(Fault::instantiation());
        }
        let name = self
            .heap
            .unpack(name, atom::COLON)
            .map_or(name, |[_, inner]| inner);
        let name = self.atom(name)?;
        let arity = self.natural(arity)?;
        if arity > crate::term::MAX_ARITY {
            Err(Fault::representation("max_arity"))
        } else {
            Ok(Functor::new(name, arity + extra))
        }
    }

    /// The text of an atomic term, or of a list of characters or codes. `[]` is the empty text.
    pub fn text(&mut self, cell: Cell) -> Result<String> {
        match cell.tag() {
            _ if cell == Cell::NIL => Ok(String::new()),
            Tag::List => {
                let items = self.list(cell)?.into_iter();
                items
                    .map(|item| {
                        if self.heap.is_number(item) {
                            self.code(item)
                        } else {
                            self.character(item)
                        }
                    })
                    .collect()
            }
            _ => self.atomic_text(cell),
        }
    }

    /// The text of an atom, a string or a number.
    pub fn atomic_text(&mut self, cell: Cell) -> Result<String> {
        match cell.tag() {
            Tag::Atom => {
                self.watch_size(cell.name().name().len());
                Ok(cell.name().name().to_owned())
            }
            Tag::Int => self.show(cell, &WriteOptions::default()),
            Tag::Boxed => match self.heap.as_string(cell) {
                Some(name) => self.atomic_text(name.into()),
                None => self.show(cell, &self.plain_options(false)),
            },
            _ => Err(self.type_error("atomic", cell)),
        }
    }

    /// Writes a term to a string, unless that would pass the memory limit.
    pub fn show(&mut self, term: Cell, options: &WriteOptions) -> Result<String> {
        let mut text = String::new();
        let max_bytes = self.limits().memory / 4;
        let options = WriteOptions {
            max_bytes,
            ..options.clone()
        };
        write_watched(&mut text, &self.heap.cells, term, &options, |cells| {
            if cells > max_bytes / 16 {
                return Err(Fault::resource("memory"));
            }
            self.afford(Work::Write, cells, 1)
        })?;
        self.watch_size(text.len());
        if text.len() > max_bytes {
            Err(Fault::resource("memory"))
        } else {
            Ok(text)
        }
    }
}
