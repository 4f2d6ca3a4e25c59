//! Questions about a whole term, answered in linear time even if it shares or is cyclic.

use hashbrown::HashSet;
use smallvec::{SmallVec, smallvec};

use super::{Cell, Cells};

/// How many steps a walk takes before it pays for a table with an entry per cell.
fn patience(cells: &[Cell]) -> usize {
    1024 + cells.len() / 8
}

/// Calls `visit` on the variables of `term`, left to right, perhaps repeatedly, until it returns false.
fn all_variables(cells: &[Cell], term: Cell, mut visit: impl FnMut(Cell) -> bool) -> bool {
    let (mut latest, mut pending) = (Some(term), SmallVec::<[Cell; 16]>::new());
    let (mut steps, mut visited) = (patience(cells), Vec::new());
    while let Some(next) = latest.take().or_else(|| pending.pop()) {
        let term = cells.resolve(next);
        if term.is_var() && !visit(term) {
            return false;
        }
        if term.is_compound() {
            steps = steps.saturating_sub(cells.args(term).len());
            if steps == 0 {
                visited.resize(cells.len(), false);
                if std::mem::replace(&mut visited[term.address()], true) {
                    continue;
                }
            }
            for &arg in cells.args(term).iter().rev().filter(|arg| arg.is_pointer()) {
                latest.replace(arg).into_iter().for_each(|earlier| pending.push(earlier));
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
    let (mut found, mut seen) = (Vec::new(), HashSet::new());
    all_variables(cells, term, |var| {
        if seen.insert(var) {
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
        let Some(left) = steps.checked_sub(args.len()) else { return false };
        steps = left;
        pending.extend_from_slice(args);
    }
    true
}

/// Whether the term contains itself, or a term that does.
pub fn is_cyclic(cells: &[Cell], term: Cell) -> bool {
    const OPEN: u8 = 1;
    const DONE: u8 = 2;
    if is_small_tree(cells, term) {
        return false;
    }
    let mut state = vec![0u8; cells.len()];
    let mut pending = vec![term];
    while let Some(next) = pending.pop() {
        if next.tag() == super::Tag::Mark {
            state[next.address()] = DONE;
            continue;
        }
        let term = cells.resolve(next);
        if !term.is_compound() || state[term.address()] == DONE {
            continue;
        }
        if std::mem::replace(&mut state[term.address()], OPEN) == OPEN {
            return true;
        }
        pending.push(Cell::mark(term.address()));
        pending.extend(cells.args(term).iter().filter(|arg| arg.is_pointer()));
    }
    false
}
