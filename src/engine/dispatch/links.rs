//! What a call means in a module that does not define its predicate.
//!
//! Such a name is *linked* to the predicate that the module has imported, or else to that of `user`
//! or the library. The link runs as a clause of one goal, which also tells a meta-predicate where
//! its arguments come from: `'m:maplist'(G, L) :- maplist(m:G, L)`.

use std::sync::LazyLock;

use hashbrown::HashMap;
use parking_lot::Mutex;
use triomphe::Arc;

use crate::engine::{Machine, Result, library};
use crate::store::modules::{MAX_LINKS, USER, module_of_name, split_name};
use crate::store::{Clause, Layers, Pred, Text, View};
use crate::term::{Atom, Cell, Cells, Flat, Functor, Heap, Term, atom};

/// Where a name leads.
#[derive(Clone, Copy)]
struct Target {
    functor: Functor,
    /// Whether the library's definition is meant even if `user` has its own.
    is_library: bool,
}

struct Link {
    module: Atom,
    target: Target,
    ends_in_library: bool,
    /// The positions of the arguments that get the module as a qualifier.
    qualified: Vec<usize>,
}

/// The arguments that must know their module, for the predicates that have no `meta_predicate`
/// declaration to say so.
pub(super) fn module_arguments(functor: Functor) -> &'static [usize] {
    match (functor.name.name(), functor.arity) {
        ("call", 1..) | ("\\", 1..) | ("apply", 2) | ("strip_module", 3) => &[0],
        ("assert" | "asserta" | "assertz", 1 | 2) | ("clause", 2 | 3) => &[0],
        ("retract" | "retractall" | "abolish" | "current_predicate" | "listing", 1) => &[0],
        ("dynamic", 1 | 2) | ("discontiguous" | "multifile" | "table" | "unit_key", 1) => &[0],
        ("meta_predicate" | "export" | "import" | "consult" | "ensure_loaded", 1) => &[0],
        ("use_module" | "reexport" | "load_files" | "autoload", 1 | 2) => &[0],
        ("predicate_property" | "unit_label" | "whatif", 2) => &[0],
        (">>", 2..) | ("current_predicate", 2) => &[1],
        ("unit_add" | "unit_retract", 2 | 3) => &[1],
        ("unit_get" | "unit_rem" | "unit_restore", 2) => &[1],
        ("unit_replace", 3) => &[1, 2],
        _ => &[],
    }
}

/// The positions of the arguments that a `meta_predicate` declaration ties to the caller's module.
pub fn meta_arguments(declaration: &Term) -> Vec<usize> {
    let is_meta =
        |spec: &Term| spec.as_int().is_some() || matches!(spec.as_atom(), Some(":" | "^" | "//"));
    let specs = declaration.args().enumerate();
    specs
        .filter(|(_, spec)| is_meta(spec))
        .map(|(position, _)| position)
        .collect()
}

impl Link {
    /// The call that the link makes of one with these arguments.
    fn goal(&self, heap: &mut Heap, args: &[Cell]) -> Cell {
        let name = self.target.functor.name;
        // These two need the module, and have no argument to carry it.
        if let ("context_module", &[module]) = (name.name(), args)
            && self.ends_in_library
        {
            return heap.compound(atom::EQUALS, &[module, self.module.into()]);
        }
        if name == atom::MAIN && args.is_empty() && self.ends_in_library {
            return heap.compound(Atom::new("$main_of"), &[self.module.into()]);
        }
        let mut args = args.to_vec();
        for &position in &self.qualified {
            args[position] = heap.compound(atom::COLON, &[self.module.into(), args[position]]);
        }
        heap.compound(name, &args)
    }

    /// The link's clause. It runs as library code, so like the library's it is never freed.
    fn view(&self) -> Option<Arc<View>> {
        static VIEWS: LazyLock<Mutex<HashMap<Flat, Arc<View>>>> = LazyLock::new(Mutex::default);
        let arity = self.target.functor.arity;
        let mut heap = Heap::default();
        let mut roots: Vec<Cell> = (0..arity).map(|_| heap.new_var()).collect();
        let mut body = self.goal(&mut heap, &roots);
        if !self.target.is_library {
            // Library code reaches the program's predicates through `call/1`, which is compiled
            // away.
            body = heap.compound(atom::CALL, &[body]);
        }
        roots.push(body);
        let cells = heap.flatten(&roots).ok()?;
        let mut views = VIEWS.lock();
        let view = views.entry(cells).or_insert_with_key(|cells| {
            let text = Text {
                cells,
                arity,
                is_rule: true,
                source: None,
                names: None,
            };
            Arc::new(Layers::from_iter([Clause::new(text, 0, 0)]).view())
        });
        Some(view.clone())
    }
}

impl Machine {
    pub(in crate::engine) fn is_declared(&self, functor: Functor) -> bool {
        Pred::existing(functor).is_some_and(|pred| self.store.declaration(pred).is_some())
    }

    /// Where a name that has no clauses of its own leads next.
    fn next_target(&self, functor: Functor) -> Option<Target> {
        if let Some(functor) = self.store.import(functor) {
            return Some(Target {
                functor,
                is_library: false,
            });
        }
        let (module, plain) = split_name(functor.name.name())?;
        let functor = Functor::new(Atom::new(plain), functor.arity);
        // A module that no file declares is most likely a library's, as in `lists:append/3`.
        let wants_library = module != USER
            && (self.store.imports_a_library(module) || self.store.exports(module).is_none());
        // A program adds to a hook of the library by defining it in `user`.
        let is_hook = Pred::existing(functor)
            .and_then(|pred| self.store.declaration(pred))
            .is_some_and(|declared| declared.dynamic || declared.multifile);
        Some(Target {
            functor,
            is_library: wants_library && !is_hook && library::is_provided(functor),
        })
    }

    /// The predicate at the end of a name's links, if there is one.
    fn last_target(&self, mut functor: Functor) -> Option<Target> {
        for _ in 0..MAX_LINKS {
            let is_foreign =
                || Pred::existing(functor).is_some_and(|pred| self.shared.foreign(pred).is_some());
            if self.is_declared(functor) || is_foreign() {
                return Some(Target {
                    functor,
                    is_library: false,
                });
            }
            match self.next_target(functor) {
                Some(next) if next.is_library => return Some(next),
                Some(next) => functor = next.functor,
                None => {
                    return library::is_provided(functor).then_some(Target {
                        functor,
                        is_library: true,
                    });
                }
            }
        }
        None
    }

    /// The predicate that a call of a stored name ends up in.
    pub(in crate::engine) fn definition_of(&self, functor: Functor) -> Option<Functor> {
        self.last_target(functor).map(|target| target.functor)
    }

    fn link(&self, functor: Functor) -> Option<Link> {
        let target = self.next_target(functor)?;
        let last = self.last_target(functor)?;
        let declaration = if last.is_library {
            library::meta_predicate(last.functor)
        } else {
            self.store.meta_predicate(last.functor)
        };
        let mut qualified = declaration.map(meta_arguments).unwrap_or_default();
        if last.is_library {
            qualified.extend(module_arguments(last.functor));
            qualified.sort_unstable();
            qualified.dedup();
        }
        Some(Link {
            module: Atom::new(module_of_name(functor.name.name())),
            target,
            ends_in_library: last.is_library,
            qualified,
        })
    }

    /// The clause that runs for a name that is linked.
    pub(super) fn link_view(&self, functor: Functor) -> Option<Arc<View>> {
        self.link(functor)?.view()
    }

    /// The goal that a qualified or a linked one stands for, for those who interpret clauses.
    pub(in crate::engine) fn linked_goal(&mut self, goal: Cell) -> Result<Option<Cell>> {
        let Some(functor) = self.heap.functor(goal).filter(|_| self.has_real_modules()) else {
            return Ok(None);
        };
        if functor == Functor::new(atom::COLON, 2) {
            let bound = self.bind_body(goal, USER)?;
            return Ok((self.heap.functor(bound) != Some(functor)).then_some(bound));
        }
        let Some(link) = self.link(functor).filter(|_| !self.is_declared(functor)) else {
            return Ok(None);
        };
        // No goal of the program can name a library predicate that `user` has redefined.
        let target = link.target.functor;
        if link.target.is_library
            && (self.is_declared(target) || self.store.import(target).is_some())
        {
            return Ok(None);
        }
        let args = self.heap.args(goal).to_vec();
        Ok(Some(link.goal(&mut self.heap, &args)))
    }

    /// Notes, for the tables being evaluated, that the names to which this one leads were looked up.
    pub(in crate::engine) fn note_links(&mut self, mut functor: Functor) -> Result<()> {
        for _ in 0..MAX_LINKS {
            let is_linked = self.tables.is_evaluating() && !self.is_declared(functor);
            let Some(next) = is_linked.then(|| self.next_target(functor)).flatten() else {
                break;
            };
            self.note_name(functor)?;
            self.note_name(next.functor)?;
            functor = next.functor;
        }
        Ok(())
    }
}
