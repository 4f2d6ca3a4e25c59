//! The text between `:- begin_tests` and `:- end_tests`.
//!
//! Tests become clauses like any others, so they are stored, inherited and reloaded with their
//! file. `prelude/libraries/plunit.pl` runs them, and describes the clauses.
//!
//! The block's other predicates, its *helpers*, are renamed to `'plunit_BLOCK:name'`. A test may
//! call a helper that is defined below it, so the block's clauses wait until its end.

use hashbrown::HashSet;

use super::consult::load_error;
use super::expansion::is_expansion_hook;
use crate::engine::goals::{Use, visit};
use crate::engine::{Machine, Result, library, messages};
use crate::term::{Atom, Cell, Cells, Functor, Term, atom, variables};

/// The options whose argument is a goal.
const GOAL_OPTIONS: &[&str] = &["setup", "cleanup", "condition", "forall", "true"];

/// The directives that name predicates. They wait with the clauses.
const DECLARATIONS: &[&str] = &["dynamic", "discontiguous", "table", "meta_predicate"];

/// The predicates that hold the tests of all files.
const HOLDERS: [(&str, usize); 4] = [
    ("$test_block", 2),
    ("$test", 3),
    ("$test_goal", 3),
    ("$test_helper", 2),
];

/// A block whose `:- end_tests` is still to come.
#[derive(Clone)]
pub(super) struct TestBlock {
    name: String,
    /// The clauses and declarations that are not loaded yet, each with its line.
    waiting: Vec<(usize, Term)>,
    helpers: HashSet<Functor>,
    /// The helpers that have no clause of `'$test_helper'/2` yet.
    unlisted: Vec<Functor>,
    /// The block's dynamic predicates whose names were free. They keep them, since a clause that
    /// is asserted at run time could not be renamed.
    unrenamed: HashSet<Functor>,
    /// What tells this block's cases from all others, and how many it has had.
    key: String,
    cases: usize,
}

impl TestBlock {
    fn renamed(&self, name: Atom) -> Atom {
        Atom::new(&format!("plunit_{}:{}", self.name, name.name()))
    }
}

/// A place that holds a predicate's name in a declaration, alone or as the name of a head.
struct Declared {
    place: usize,
    functor: Functor,
}

impl Machine {
    /// Says whether the term begins a block of tests or belongs to one. If so, it is dealt with.
    pub(super) fn take_in_test_block(&mut self, term: Cell) -> Result<bool> {
        let goal = self.directive_goal(term);
        if goal.is_none() && self.frame_mut()?.test_block.is_none() {
            return Ok(false);
        }
        let directive = goal.and_then(|goal| self.heap.functor(goal));
        let keyword = directive
            .filter(|&functor| !self.is_declared(functor))
            .map(|functor| (functor.name.name(), functor.arity));
        // Without its block the frame loads clauses as usual, which is what those that waited need.
        match (self.frame_mut()?.test_block.take(), goal, keyword) {
            (None, Some(goal), Some(("begin_tests", 1 | 2))) => self.begin_tests(goal)?,
            (None, _, Some(("end_tests", 1))) => {
                return Err(load_error("there is no begin_tests for this"));
            }
            (None, ..) => return Ok(false),
            (Some(mut block), Some(goal), Some(("end_tests", 1))) => {
                self.load_waiting(&mut block)?;
                if self.heap.term(self.heap.arg(goal, 0))?.to_string() != block.name {
                    let message = format!("the open block of tests is {}", block.name);
                    return Err(load_error(message));
                }
            }
            (Some(mut block), _, keyword) => {
                let outcome = self.continue_tests(&mut block, term, keyword);
                self.frame_mut()?.test_block = Some(block);
                outcome?;
            }
        }
        Ok(true)
    }

    /// Ends a block that its file left open.
    pub(super) fn end_open_test_block(&mut self) -> Result<()> {
        let Some(mut block) = self.frame_mut()?.test_block.take() else {
            return Ok(());
        };
        self.warn_here(&format!("begin_tests({}) has no end_tests", block.name));
        self.load_waiting(&mut block)
    }

    fn begin_tests(&mut self, goal: Cell) -> Result<()> {
        self.atom(self.heap.arg(goal, 0))?;
        for (name, arity) in HOLDERS {
            let pred = self.definable(Functor::new(Atom::new(name), arity))?;
            self.declare(pred, |declaration| declaration.multifile = true)?;
        }
        let name = self.heap.term(self.heap.arg(goal, 0))?.to_string();
        // The block's own options may call its helpers, so the directive waits too.
        let directive = Term::compound(":-", [self.heap.term(goal)?]);
        let frame = self.frame_mut()?;
        frame.test_block = Some(TestBlock {
            key: format!("{}:{} {name}", frame.shown, frame.line),
            name,
            waiting: vec![(frame.line, directive)],
            helpers: HashSet::new(),
            unlisted: Vec::new(),
            unrenamed: HashSet::new(),
            cases: 0,
        });
        Ok(())
    }

    fn continue_tests(
        &mut self,
        block: &mut TestBlock,
        term: Cell,
        keyword: Option<(&str, usize)>,
    ) -> Result<()> {
        match (self.directive_goal(term), keyword) {
            // An expansion hook keeps its name, and must be there for the text below.
            (None, _) if self.is_hook_clause(term) => {
                let term = self.heap.term(term)?;
                block.waiting.push((self.frame_mut()?.line, term));
                return self.load_waiting(block);
            }
            (None, _) => self.note_helper(block, term)?,
            (Some(_), Some(("begin_tests", 1 | 2))) => {
                let message = format!("begin_tests({}) has no end_tests yet", block.name);
                return Err(load_error(message));
            }
            (Some(goal), Some((name, 1))) if DECLARATIONS.contains(&name) => {
                for Declared { functor, .. } in self.declared_by(goal)? {
                    let is_free = !self.is_declared(functor) && !library::is_provided(functor);
                    if name == "dynamic" && is_free && !block.helpers.contains(&functor) {
                        block.unrenamed.insert(functor);
                    } else if name == "dynamic" {
                        block.helpers.insert(functor);
                    }
                }
            }
            // These change how the text below is read, and need nothing that waits.
            (Some(goal), Some(("op" | "use_module" | "ensure_loaded" | "set_prolog_flag", _))) => {
                return self.take_directive(goal);
            }
            (Some(goal), Some(("include", 1))) => return self.include_in_block(block, goal),
            (Some(goal), _) => {
                self.load_waiting(block)?;
                let goal = self.with_helpers_renamed(block, goal);
                return self.take_directive(goal);
            }
        }
        let term = self.heap.term(term)?;
        block.waiting.push((self.frame_mut()?.line, term));
        Ok(())
    }

    /// The included text is part of the block. Each side is loaded while its own file is current,
    /// so that its tests have the right place.
    fn include_in_block(&mut self, block: &mut TestBlock, goal: Cell) -> Result<()> {
        self.load_waiting(block)?;
        self.frame_mut()?.test_block = Some(block.clone());
        let outcome = self.take_directive(goal);
        if let Some(after) = self.frame_mut()?.test_block.take() {
            *block = after;
        }
        outcome
    }

    /// Where loading goes on after a mistake, a test may be lost to it. So the open block, if there
    /// is one, gets a test that fails in its place.
    pub(super) fn note_lost_test(&mut self, line: usize, message: &str) -> Result<()> {
        if let Some(block) = &mut self.frame_mut()?.test_block {
            block.waiting.push((line, failing_test(message)));
        }
        Ok(())
    }

    /// Loads what waits in the open block, if there is one.
    pub(super) fn load_waiting_tests(&mut self) -> Result<()> {
        let Some(mut block) = self.frame_mut()?.test_block.take() else {
            return Ok(());
        };
        let outcome = self.load_waiting(&mut block);
        self.frame_mut()?.test_block = Some(block);
        outcome
    }

    /// The head and the body of a clause, with any qualifiers left on.
    fn unresolved_parts(&self, clause: Cell) -> [Cell; 2] {
        if let Some([left, body]) = self.single_sided_rule(clause) {
            let guarded = self.heap.unpack(left, atom::COMMA);
            return [guarded.map_or(left, |[head, _]| head), body];
        }
        self.heap
            .unpack(clause, atom::NECK)
            .unwrap_or([clause, Cell::TRUE])
    }

    fn single_sided_rule(&self, clause: Cell) -> Option<[Cell; 2]> {
        let rule = self.heap.unpack(clause, atom::RULE);
        rule.filter(|_| self.has_real_modules())
    }

    fn is_hook_clause(&self, clause: Cell) -> bool {
        let [head, _] = self.unresolved_parts(clause);
        self.heap.functor(head).is_some_and(is_expansion_hook)
    }

    fn note_helper(&mut self, block: &mut TestBlock, clause: Cell) -> Result<()> {
        let [head, _] = self.unresolved_parts(clause);
        let functor = self.callable(head)?;
        let is_helper = !is_test(functor)
            && functor.name != atom::COLON
            && !library::is_protected(functor)
            && !block.unrenamed.contains(&functor);
        if is_helper && block.helpers.insert(functor) {
            block.unlisted.push(functor);
        }
        Ok(())
    }

    /// The predicates that a declaration names, except under a qualifier.
    fn declared_by(&mut self, goal: Cell) -> Result<Vec<Declared>> {
        self.check_tree(goal)?;
        let mut found = Vec::new();
        let mut pending = vec![self.heap.arg_range(goal).start];
        while let Some(place) = pending.pop() {
            let item = self.heap.resolve(self.heap.cells[place]);
            let args = self.heap.arg_range(item);
            let Some(functor) = self.heap.functor(item) else {
                continue;
            };
            match (functor.name.name(), functor.arity) {
                ("," | ".", 2) => pending.extend(args),
                ("as", 2) => pending.push(args.start),
                ("/" | "//", 2) if self.heap.arg(item, 0).as_atom().is_some() => {
                    found.push(Declared {
                        place: args.start,
                        functor: self.predicate_indicator(item)?,
                    })
                }
                ("/" | "//" | ":", 2) | ("[]", 0) => {}
                _ => found.push(Declared { place, functor }),
            }
        }
        Ok(found)
    }

    /// Loads all that waits. After a mistake it goes on, and then gives the first, at its line.
    fn load_waiting(&mut self, block: &mut TestBlock) -> Result<()> {
        let mut line_after = self.frame_mut()?.line;
        let mut outcome = Ok(());
        for functor in std::mem::take(&mut block.unlisted) {
            self.load_helper_entry(block, functor)?;
        }
        for (line, term) in std::mem::take(&mut block.waiting) {
            self.spend_without_collecting()?;
            self.frame_mut()?.line = line;
            let term = self.heap.put_term(&term);
            let loaded = self.load_in_block(block, term);
            if let Err(fault) = &loaded
                && self.is_swi9()
            {
                let test = failing_test(&messages::describe(fault, &self.store));
                let test = self.heap.put_term(&test);
                self.load_in_block(block, test)?;
            }
            if loaded.is_err() && outcome.is_ok() {
                outcome = loaded;
                line_after = line;
            }
        }
        self.frame_mut()?.line = line_after;
        outcome
    }

    fn load_in_block(&mut self, block: &mut TestBlock, term: Cell) -> Result<()> {
        if let Some(goal) = self.directive_goal(term) {
            if self.callable(goal)?.name.name() == "begin_tests" {
                return self.load_case(block, goal, None);
            }
            for Declared { place, functor } in self.declared_by(goal)? {
                if block.helpers.contains(&functor) {
                    let item = self.heap.resolve(self.heap.cells[place]);
                    self.heap.cells[place] = self.heap.renamed(item, block.renamed(functor.name));
                }
            }
            return self.take_clause(term);
        }
        let [head, body] = self.unresolved_parts(term);
        let functor = self.callable(head)?;
        if is_test(functor) {
            return self.load_case(block, head, Some(body));
        }
        if let Some([left, _]) = self.single_sided_rule(term) {
            // A head and its guard are renamed as a conjunction would be.
            let sides = [left, body].map(|side| self.with_helpers_renamed(block, side));
            let rule = self.heap.compound(atom::RULE, &sides);
            return self.take_clause(rule);
        }
        let head = self.with_helpers_renamed(block, head);
        let body = self.with_helpers_renamed(block, body);
        let clause = match body {
            Cell::TRUE => head,
            _ => self.heap.compound(atom::NECK, &[head, body]),
        };
        self.take_clause(clause)
    }

    /// Loads the clause by which a goal that is built at run time finds a helper.
    fn load_helper_entry(&mut self, block: &TestBlock, functor: Functor) -> Result<()> {
        let goal = self.heap.most_general(functor.name, functor.arity);
        let key = self.heap.text(&block.key);
        self.load_held(block, "$test_helper", &[key, goal], goal)
    }

    /// Loads a test from its head and body, or the block itself from its `begin_tests`.
    fn load_case(&mut self, block: &mut TestBlock, head: Cell, body: Option<Cell>) -> Result<()> {
        let block_key = self.heap.text(&block.key);
        let key = match body {
            Some(_) => self.heap.text(&format!("{} {}", block.key, block.cases)),
            None => block_key,
        };
        block.cases += 1;

        let name = self.heap.arg(head, 0);
        let options = match self.heap.args(head).len() {
            1 => Vec::new(),
            _ => self.test_options(self.heap.arg(head, 1))?,
        };
        // Each goal gets a clause of its own, and these variables tie the clauses together.
        let shared = variables(&self.heap.cells, head);
        let shared = self.heap.list(&shared);
        let option_list = self.heap.list(&options);
        let frame = self.frame_mut()?;
        let place = Term::compound(":", [frame.shown.as_str().into(), frame.line.into()]);
        let place = self.heap.put_term(&place);
        let fields = [key, place, shared, option_list];
        let case = self.heap.compound(Atom::new("case"), &fields);
        match body {
            Some(body) => {
                // The body goes first, so that a test whose body is refused is not listed.
                self.load_held(block, "$test_goal", &[key, Cell::count(0), shared], body)?;
                self.load_held(block, "$test", &[block_key, name, case], Cell::TRUE)?;
            }
            None => self.load_held(block, "$test_block", &[name, case], Cell::TRUE)?,
        }

        for (index, option) in options.into_iter().enumerate() {
            let goal = GOAL_OPTIONS
                .iter()
                .find_map(|name| self.heap.unpack(option, Atom::new(name)));
            if let Some([goal]) = goal {
                let number = Cell::count(index + 1);
                self.load_held(block, "$test_goal", &[key, number, shared], goal)?;
            }
        }
        Ok(())
    }

    /// A list of options, or a single one.
    fn test_options(&mut self, options: Cell) -> Result<Vec<Cell>> {
        let functor = self.callable(options)?;
        if options == Cell::NIL || functor.name == atom::DOT {
            self.list(options)
        } else {
            Ok(vec![options])
        }
    }

    /// Loads a clause of one of the [`HOLDERS`]. Its body stays in the file's module.
    fn load_held(
        &mut self,
        block: &TestBlock,
        name: &str,
        args: &[Cell],
        body: Cell,
    ) -> Result<()> {
        let head = self.heap.compound(Atom::new(name), args);
        let user = Atom::new("user").into();
        let head = self.heap.compound(atom::COLON, &[user, head]);
        let body = self.with_helpers_renamed(block, body);
        let clause = self.heap.compound(atom::NECK, &[head, body]);
        self.take_clause(clause)
    }

    /// Changes a goal that has just been put on the heap.
    fn with_helpers_renamed(&mut self, block: &TestBlock, goal: Cell) -> Cell {
        let root = self.heap.top();
        self.heap.cells.push(goal);
        let mut uses = Vec::new();
        visit(&self.heap.cells, root, |site| {
            let extra = match site.usage {
                Use::Call(extra) => extra,
                Use::Read | Use::Write => 0,
            };
            if let Some(own) = self.heap.functor(site.term)
                && site.module.is_none()
                && block
                    .helpers
                    .contains(&Functor::new(own.name, own.arity + extra))
            {
                uses.push((site, own.name));
            }
        });
        // Inner goals first, since renaming a goal copies its arguments.
        for (site, name) in uses.into_iter().rev() {
            self.heap.cells[site.place] = self.heap.renamed(site.term, block.renamed(name));
        }
        self.heap.resolve(self.heap.cells[root])
    }
}

fn is_test(functor: Functor) -> bool {
    functor.name.name() == "test" && matches!(functor.arity, 1 | 2)
}

/// The test that stands for a clause that did not load.
fn failing_test(message: &str) -> Term {
    let formal = Term::compound("load_error", [message.into()]);
    let ball = Term::compound("error", [formal, Term::var()]);
    let head = Term::compound("test", ["(not loaded)".into()]);
    Term::compound(":-", [head, Term::compound("throw", [ball])])
}
