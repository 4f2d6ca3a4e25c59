//! Questions about a whole term, answered in linear time even if it shares or is cyclic.

use hashbrown::{HashMap, HashSet};
use smallvec::{SmallVec, smallvec};

use super::{Cell, Cells, Tag};

/// How many steps a walk takes before it pays for a table with an entry per cell.
fn patience(cells: &[Cell]) -> usize {
    1024 + cells.len() / 8
}

/// Calls `visit` on the variables of `term`, left to right, perhaps repeatedly, until it returns
/// false.
fn all_variables(cells: &[Cell], term: Cell, mut visit: impl FnMut(Cell) -> bool) -> bool {
    // The top of the stack is kept apart, so that a list of constants never touches the rest.
    let mut latest = Some(term);
    let mut pending = SmallVec::<[Cell; 16]>::new();
    let mut steps = patience(cells);
    let mut visited = Vec::new();
    while let Some(next) = latest.take().or_else(|| pending.pop()) {
        let term = cells.resolve(next);
        if term.is_var() && !visit(term) {
            return false;
        }
        if term.is_compound() {
            steps = steps.saturating_sub(cells.args(term).len());
            if steps == 0 {
                visited.resize(cells.len(), false);
                if visited[term.address()] {
                    continue;
                }
                visited[term.address()] = true;
            }
            for &arg in cells.args(term).iter().rev().filter(|arg| arg.is_pointer()) {
                if let Some(earlier) = latest {
                    pending.push(earlier);
                }
                latest = Some(arg);
            }
        }
    }
    true
}

pub fn is_ground(cells: &[Cell], term: Cell) -> bool {
    all_variables(cells, term, |_| false)
}

/// The distinct variables of a term, in order of first occurrence.
pub fn variables(cells: &[Cell], term: Cell) -> Vec<Cell> {
    const LISTED: usize = 8;
    let mut found = Vec::new();
    let mut few: HashSet<Cell> = HashSet::new();
    // Once a set would outweigh a flag for each cell, the flags take over.
    let mut many: Vec<bool> = Vec::new();
    all_variables(cells, term, |var| {
        // Most terms have so few that looking through them beats making a set.
        if found.len() < LISTED {
            if !found.contains(&var) {
                found.push(var);
            }
            return true;
        }
        if few.is_empty() && many.is_empty() {
            few.extend(&found);
        }
        if many.is_empty() && few.len() > 64 + cells.len() / 64 {
            many = vec![false; cells.len()];
            for known in few.drain() {
                many[known.address()] = true;
            }
        }
        let is_new = if many.is_empty() {
            few.insert(var)
        } else {
            !std::mem::replace(&mut many[var.address()], true)
        };
        if is_new {
            found.push(var);
        }
        true
    });
    found
}

fn is_small_tree(cells: &[Cell], term: Cell) -> bool {
    let mut pending: SmallVec<[Cell; 16]> = smallvec![term];
    let mut steps = patience(cells);
    while let Some(next) = pending.pop() {
        let args = cells.args(cells.resolve(next));
        let Some(left) = steps.checked_sub(args.len()) else {
            return false;
        };
        steps = left;
        pending.extend_from_slice(args);
    }
    true
}

/// Whether the term contains itself, or a term that does.
pub fn is_cyclic(cells: &[Cell], term: Cell) -> bool {
    !is_small_tree(cells, term) && tree_size(cells, term).is_none()
}

/// How many cells a copy of the term takes, in which nothing is shared; `None` if it is cyclic.
/// Sharing can make that exponential in the cells that the term has now. It saturates near 2³².
pub fn tree_size(cells: &[Cell], term: Cell) -> Option<usize> {
    const UNSEEN: u32 = 0;
    const OPEN: u32 = u32::MAX;
    let mut sizes = vec![UNSEEN; cells.len()];
    let size_of = |sizes: &[u32], term: Cell| match term.tag() {
        Tag::Boxed => cells.boxed(term).len(),
        Tag::Struct | Tag::List => sizes[term.address()] as usize,
        _ => 0,
    };
    // A compound term is met twice: first to open it, and again when its arguments are measured.
    let mut pending = vec![cells.resolve(term)];
    while let Some(&next) = pending.last().filter(|next| next.is_compound()) {
        let args = cells.args(next).iter().map(|&arg| cells.resolve(arg));
        match sizes[next.address()] {
            UNSEEN => {
                sizes[next.address()] = OPEN;
                for arg in args.filter(|arg| arg.is_compound()) {
                    match sizes[arg.address()] {
                        UNSEEN => pending.push(arg),
                        OPEN => return None,
                        _ => {}
                    }
                }
            }
            OPEN => {
                let own = cells.arg_range(next).end - next.address();
                let size = args.fold(own, |sum, arg| sum + size_of(&sizes, arg));
                sizes[next.address()] = size.min(OPEN as usize - 1) as u32;
                pending.pop();
            }
            _ => {
                pending.pop();
            }
        }
    }
    Some(size_of(&sizes, cells.resolve(term)))
}

/// Like [`tree_size`], but zero for a term so small that it is plainly harmless to copy.
pub fn large_tree_size(cells: &[Cell], term: Cell) -> Option<usize> {
    if is_small_tree(cells, term) {
        Some(0)
    } else {
        tree_size(cells, term)
    }
}

/// Pairs of terms that are taken to be equal, as a union-find forest over their addresses. A walk
/// over two terms that skips such pairs takes linear time, even if they share or are cyclic
/// (Hopcroft and Karp, "A Linear Algorithm for Testing Equivalence of Finite Automata").
#[derive(Default)]
pub(super) struct Equated {
    parents: HashMap<usize, usize>,
}

impl Equated {
    fn root(&mut self, mut address: usize) -> usize {
        while let Some(&parent) = self.parents.get(&address) {
            // Halving the path keeps later searches short.
            let Some(&grandparent) = self.parents.get(&parent) else {
                return parent;
            };
            self.parents.insert(address, grandparent);
            address = grandparent;
        }
        address
    }

    /// Equates two pointers, and says whether that is news.
    pub fn insert(&mut self, a: Cell, b: Cell) -> bool {
        let left = self.root(a.address());
        let right = self.root(b.address());
        if left != right {
            self.parents.insert(left, right);
        }
        left != right
    }
}
