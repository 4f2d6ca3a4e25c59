//! Decides where each variable lives: in a register, or in the frame if it must survive a call or
//! backtracking.

use std::ops::Range;

use hashbrown::HashMap;

use super::code::Slot;
use super::steps::{Goal, Step, Var, entry_level};
use crate::store::{Clause, MAX_PRED_ARITY};
use crate::term::{Cell, Cells, Tag};

/// Variables beyond this many go to the frame.
const VARIABLE_REGISTERS: usize = 256;

pub struct Use {
    pub slot: Slot,
    pub count: usize,
    /// The last step that mentions the variable.
    pub last: usize,
    /// The stretch of code, free of calls and of backtracking, that holds all occurrences so far.
    chunk: Option<usize>,
}

pub struct Slots {
    pub uses: HashMap<Var, Use>,
    /// The variables of all steps in a row, and where each step's begin.
    pub occurrences: Vec<Var>,
    pub starts: Vec<usize>,
    /// For each `Open` and `Else`, its `Close`.
    pub closes: HashMap<usize, usize>,
    /// For each step, whether nothing runs after it.
    pub is_last: Vec<bool>,
    /// The first step after the guard, and whether that is a cut.
    pub neck: usize,
    pub has_neck_cut: bool,
    pub frame: Option<usize>,
    pub first_scratch: usize,
}

/// The cells of a compound term or boxed number, which are contiguous in the flat layout.
pub fn extent(cells: &[Cell], term: Cell) -> Range<usize> {
    // The layout is depth first, so the term ends where its last subterm does.
    let mut last = term;
    loop {
        let block = if last.tag() == Tag::List {
            cells.args(last)
        } else {
            cells.boxed(last)
        };
        match block
            .iter()
            .rfind(|cell| cell.is_pointer() && !cell.is_var())
        {
            Some(&deeper) => last = deeper,
            None => return term.address()..last.address() + block.len(),
        }
    }
}

fn variables(cells: &[Cell], term: Cell, found: &mut Vec<Var>) {
    let block = match term.tag() {
        Tag::Struct | Tag::List => &cells[extent(cells, term)],
        _ => std::slice::from_ref(&term),
    };
    found.extend(
        block
            .iter()
            .filter(|cell| cell.is_var())
            .map(|var| var.address()),
    );
}

/// A construct with two branches, whose `Close` is still to come.
struct Construct {
    /// The steps that are its `Open` and, once that is reached, its `Else`.
    steps: Vec<usize>,
    /// The chunk that it began in.
    entry_chunk: usize,
    /// Whether its first branch ended in that same chunk.
    stays_in_chunk: bool,
}

impl Slots {
    /// Counts the occurrences from the position `from` on, which belong to one step.
    fn note(&mut self, from: usize, step: usize, chunk: usize) {
        for &var in &self.occurrences[from..] {
            let entry = self.uses.entry(var).or_insert(Use {
                slot: Slot::register(0),
                count: 0,
                last: 0,
                chunk: Some(chunk),
            });
            entry.count += 1;
            entry.last = step;
            entry.chunk = entry.chunk.filter(|&first| first == chunk);
        }
    }

    fn collect(&mut self, clause: &Clause, cells: &[Cell], steps: &[Step]) {
        for &arg in &cells[..clause.arity()] {
            variables(cells, arg, &mut self.occurrences);
        }
        self.occurrences.push(entry_level(clause));
        self.note(0, 0, 0);
        let mut chunk = 0;
        let mut open: Vec<Construct> = Vec::new();
        for (at, step) in steps.iter().enumerate() {
            let from = self.occurrences.len();
            self.starts.push(from);
            match *step {
                Step::Goal(_, goal) if goal.is_var() => self.occurrences.push(goal.address()),
                // An unfolded goal is apart from its arguments, so each is read by itself.
                Step::Goal(_, goal) | Step::Guard(_, goal) => {
                    for &arg in cells.args(goal) {
                        variables(cells, arg, &mut self.occurrences);
                    }
                }
                Step::Cut(_) if at == self.neck && self.has_neck_cut => {}
                Step::Level(var) | Step::Cut(var) | Step::SoftCut(var) => {
                    self.occurrences.push(var)
                }
                Step::Provided(_) | Step::Open { .. } | Step::Else | Step::Close => {}
            }
            self.note(from, at, chunk);
            let new_chunk = at + 1;
            match (*step, open.last_mut()) {
                // A call may overwrite any register.
                (Step::Goal(Goal::Call { .. }, _), _) => chunk = new_chunk,
                (Step::Open { .. }, _) => open.push(Construct {
                    steps: vec![at],
                    entry_chunk: chunk,
                    stays_in_chunk: true,
                }),
                (Step::Else, Some(construct)) => {
                    let opening = steps[construct.steps[0]];
                    let needs_choice = matches!(opening, Step::Open { needs_choice: true });
                    construct.stays_in_chunk = chunk == construct.entry_chunk;
                    // Backtracking to a branch restores no register, but a failed test leaves them
                    // all as they were.
                    chunk = if needs_choice {
                        new_chunk
                    } else {
                        construct.entry_chunk
                    };
                    construct.steps.push(at);
                }
                (Step::Close, Some(construct)) => {
                    // Registers are good afterwards only if both branches have kept them.
                    if !construct.stays_in_chunk || chunk != construct.entry_chunk {
                        chunk = new_chunk;
                    }
                    for &start in &construct.steps {
                        self.closes.insert(start, at);
                    }
                    open.pop();
                }
                _ => {}
            }
        }
        self.starts.push(self.occurrences.len());
    }
}

pub fn assign(clause: &Clause, cells: &[Cell], steps: &[Step]) -> Slots {
    let neck = steps
        .iter()
        .take_while(|step| matches!(step, Step::Goal(Goal::Test(_) | Goal::Unify | Goal::Is, _)))
        .count();
    let mut slots = Slots {
        uses: HashMap::new(),
        occurrences: Vec::new(),
        starts: Vec::new(),
        closes: HashMap::new(),
        is_last: vec![true; steps.len()],
        neck,
        has_neck_cut: matches!(steps.get(neck), Some(Step::Cut(_))),
        frame: None,
        first_scratch: 0,
    };
    slots.collect(clause, cells, steps);
    let mut registers = clause.arity().max(1);
    let mut locals = 0;
    let mut has_inner_call = false;
    for (at, step) in steps.iter().enumerate().rev() {
        slots.is_last[at] = match steps.get(at + 1) {
            Some(Step::Close) => slots.is_last[at + 1],
            Some(Step::Else) => slots.is_last[slots.closes[&(at + 1)]],
            next => next.is_none(),
        };
        if let Step::Goal(call @ (Goal::Call { .. } | Goal::Fallback { .. }), goal) = *step {
            registers = registers.max(cells.args(goal).len().min(MAX_PRED_ARITY));
            has_inner_call |= !slots.is_last[at] && matches!(call, Goal::Call { .. });
        }
    }
    let limit = registers + VARIABLE_REGISTERS;
    let mut vars: Vec<(&Var, &mut Use)> = slots.uses.iter_mut().collect();
    vars.sort_unstable_by_key(|(var, _)| **var);
    for (&var, entry) in vars {
        entry.slot = if entry.chunk.is_some() && var < clause.arity() {
            // Its first occurrence is this very argument, so it stays where the caller put it.
            Slot::register(var)
        } else if entry.count == 1 {
            // It is never read, so all such variables share one register.
            Slot::register(super::code::REGISTERS - 1)
        } else if entry.chunk.is_some() && registers < limit {
            registers += 1;
            Slot::register(registers - 1)
        } else {
            locals += 1;
            Slot::local(locals - 1)
        };
    }
    slots.frame = (locals > 0 || has_inner_call).then_some(locals);
    slots.first_scratch = registers;
    slots
}
