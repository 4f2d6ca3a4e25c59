//! The predicates written in Prolog, from `prelude/`. A file is read the first time that a lookup
//! needs it.

use std::sync::{LazyLock, OnceLock};

use hashbrown::HashMap;
use smallvec::SmallVec;
use triomphe::Arc;

use super::builtin;
use crate::store::{Clause, Layers, Pred, Text, View};
use crate::syntax::{ReadOptions, Reader};
use crate::term::{Cell, Cells, Functor, Heap, Term, atom};

pub struct File {
    /// Its path in `prelude/`, without the extension.
    pub name: &'static str,
    pub text: &'static str,
    contents: OnceLock<Contents>,
}

struct Contents {
    preds: HashMap<Functor, Arc<View>>,
    /// The `meta_predicate` declarations.
    meta: HashMap<Functor, Term>,
}

macro_rules! files {
    ($($name:literal)*) => {{
        static FILES: [File; [$($name),*].len()] =
            [$(File {
                name: $name,
                text: include_str!(concat!("../../prelude/", $name, ".pl")),
                contents: OnceLock::new(),
            }),*];
        &FILES
    }};
}

/// Users cannot redefine what the first file holds. The rest are in order of how often programs
/// need them.
pub static FILES: &[File] = files! {
    "core" "control" "lists" "apply" "aggregate" "dcgs" "strings" "system" "pairs" "ordsets"
    "assoc" "error" "tables" "explain" "derivations" "contributions" "paths"
    "models" "stable" "abduction" "environments" "psolve" "dcg_basics" "records"
    "modules" "expansion" "dicts" "chunks" "scenarios"

    "libraries/aggregates" "libraries/characters" "libraries/clauses" "libraries/csv"
    "libraries/dates" "libraries/dcg_high_order" "libraries/depth" "libraries/encodings"
    "libraries/execution" "libraries/files" "libraries/hashtable" "libraries/heaps"
    "libraries/messages" "libraries/nb_set" "libraries/older" "libraries/options" "libraries/plunit"
    "libraries/prolog_code" "libraries/random" "libraries/rbtrees" "libraries/readutil"
    "libraries/record" "libraries/strings" "libraries/terms" "libraries/ugraphs"
    "libraries/argv" "libraries/pprint"
    "libraries/clpfd" "libraries/clpfd_search" "libraries/clpfd_automata"
    "libraries/clpfd_sets" "libraries/coroutines" "libraries/wfs"

    "libraries/survey/ghc" "libraries/survey/ghc_compiler" "libraries/survey/gdcc"
    "libraries/survey/cil" "libraries/survey/cal" "libraries/survey/unfold_fold"
    "libraries/survey/cu" "libraries/survey/fuse" "libraries/survey/analogy"
};

/// The folder of the files that are not [basic](is_basic).
const LIBRARIES: &str = "libraries/";

/// What a predicate's name is indexed under: its first word, which is empty for a symbol.
fn index_key(name: &str) -> &str {
    let is_in_word = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$');
    &name[..name.bytes().take_while(is_in_word).count()]
}

/// The [`index_key`] of the predicate whose clause starts this text, if one may.
fn key_of_clause(text: &str) -> Option<&str> {
    match text.as_bytes() {
        [] | [b' ' | b'\n' | b'%', ..] => None,
        [b'/', b'*', ..] | [b'*', b'/', ..] | [b':', b'-', ..] => None,
        [b'\'', ..] => Some(index_key(&text[1..])),
        [b'a'..=b'z', ..] => Some(index_key(text)),
        // A clause for a symbol may start with its first operand.
        _ => Some(""),
    }
}

/// The files that may define a predicate. They are known from how their lines start, so a lookup
/// parses no other file, and costs the same however many there are.
fn candidates(functor: Functor) -> &'static [&'static File] {
    static INDEX: LazyLock<HashMap<&str, SmallVec<[&File; 2]>>> = LazyLock::new(|| {
        let mut index = HashMap::<&str, SmallVec<[&File; 2]>>::with_capacity(1500);
        for file in FILES {
            let line_ends = memchr::memchr_iter(b'\n', file.text.as_bytes());
            for key in line_ends.filter_map(|end| key_of_clause(&file.text[end + 1..])) {
                let files = index.entry(key).or_default();
                if !files.last().is_some_and(|last| std::ptr::eq(*last, file)) {
                    files.push(file);
                }
            }
        }
        index
    });
    INDEX
        .get(index_key(functor.name.name()))
        .map_or(&[], |files| files)
}

/// The file that defines a predicate.
fn file_of(functor: Functor) -> Option<&'static File> {
    let mut files = candidates(functor).iter().copied();
    files.find(|file| file.preds().contains_key(&functor))
}

impl File {
    /// What `use_module(library(Name))` calls it.
    pub fn library_name(&self) -> &'static str {
        self.name.rsplit('/').next().unwrap_or(self.name)
    }

    fn preds(&self) -> &HashMap<Functor, Arc<View>> {
        &self.contents().preds
    }

    fn contents(&self) -> &Contents {
        self.contents.get_or_init(|| {
            let mut meta = HashMap::new();
            let mut heap = Heap::default();
            let mut reader = Reader::new(self.text);
            let options = ReadOptions::default();
            heap.pins_atoms = true;
            let mut preds = HashMap::<Functor, Vec<Clause>>::new();
            let mut cells = Vec::new();
            while let Some(read) = reader
                .read(&mut heap, &options)
                .unwrap_or_else(|error| panic!("{}", error.in_file(self.name)))
            {
                // The library's only directives are `meta_predicate` declarations.
                if let Some([directive]) = heap.unpack(read.term, atom::NECK) {
                    for spec in heap.operands(heap.arg(directive, 0), atom::COMMA) {
                        meta.extend(heap.functor(spec).zip(heap.term(spec).ok()));
                    }
                    continue;
                }
                let [head, body] = heap
                    .unpack(read.term, atom::NECK)
                    .unwrap_or([read.term, Cell::TRUE]);
                let Some(functor) = heap.functor(head) else {
                    continue;
                };
                let is_rule = body != Cell::TRUE;
                let roots: Vec<Cell> = heap
                    .args(head)
                    .iter()
                    .copied()
                    .chain(is_rule.then_some(body))
                    .collect();
                cells.clear();
                if heap.flatten_into(&roots, &mut cells).is_ok() {
                    let clauses = preds.entry(functor).or_default();
                    let text = Text {
                        cells: &cells,
                        arity: functor.arity,
                        is_rule,
                        source: None,
                        names: None,
                    };
                    clauses.push(Clause::new(text, clauses.len() as i64, 0));
                }
                heap.cells.clear();
            }
            let views = preds
                .into_iter()
                .map(|(functor, clauses)| (functor, Arc::new(Layers::from_iter(clauses).view())));
            Contents {
                preds: views.collect(),
                meta,
            }
        })
    }
}

pub fn view(pred: Pred) -> Option<Arc<View>> {
    let functor = pred.functor();
    file_of(functor)?.preds().get(&functor).cloned()
}

/// The `meta_predicate` declaration of one of the library's predicates, such as `forall(0, 0)`.
pub fn meta_predicate(functor: Functor) -> Option<&'static Term> {
    file_of(functor)?.contents().meta.get(&functor)
}

/// Whether phdb itself defines the predicate.
pub fn is_provided(functor: Functor) -> bool {
    builtin::find(functor).is_some() || file_of(functor).is_some()
}

/// Whether phdb defines the predicate outside `prelude/libraries/`. Such a predicate is still there
/// in a unit that sees none of the user's clauses for it. Those in that folder have names such as
/// `edges/2` and `instance/2`, which programs use for their own data, so they give way everywhere.
pub fn is_basic(functor: Functor) -> bool {
    let defines =
        |file: &&File| !file.name.starts_with(LIBRARIES) && file.preds().contains_key(&functor);
    builtin::find(functor).is_some() || candidates(functor).iter().any(defines)
}

/// Whether the predicate is ISO's or one of the unit predicates, which users cannot redefine.
pub fn is_protected(functor: Functor) -> bool {
    let defines =
        |file: &&File| std::ptr::eq(*file, &FILES[0]) && file.preds().contains_key(&functor);
    builtin::find(functor).map_or_else(
        || candidates(functor).iter().any(defines),
        |builtin| builtin.is_protected,
    )
}

/// Every predicate that phdb provides to users, by name and arity.
pub fn provided() -> Vec<Functor> {
    let written_in_prolog = FILES.iter().flat_map(|file| file.preds().keys().copied());
    let mut all: Vec<Functor> = builtin::all()
        .map(|builtin| builtin.pred().functor())
        .chain(written_in_prolog)
        .collect();
    all.retain(|functor| !functor.name.name().starts_with('$'));
    all.sort_by_key(|functor| (functor.name.name(), functor.arity));
    all
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::goals::{Use, visit};

    #[test]
    fn each_predicate_is_defined_once_and_can_be_found() {
        let mut seen = hashbrown::HashSet::new();
        for file in FILES {
            for &functor in file.preds().keys() {
                assert!(
                    seen.insert(functor) && builtin::find(functor).is_none(),
                    "{functor:?} is defined twice"
                );
                assert!(
                    file_of(functor).is_some(),
                    "{functor:?} does not start a line"
                );
            }
        }
    }

    #[test]
    fn the_library_calls_only_what_exists() {
        for clause in FILES
            .iter()
            .flat_map(|file| file.preds().values())
            .flat_map(|view| view.iter())
            .filter(|clause| clause.is_rule())
        {
            visit(clause.cells(), clause.arity(), |site| {
                if let (Some(own), Use::Call(extra)) =
                    (clause.cells().functor(site.term), site.usage)
                {
                    let functor = Functor::new(own.name, own.arity + extra);
                    let is_hook = matches!(
                        own.name.name(),
                        "term_expansion"
                            | "goal_expansion"
                            | "portray"
                            | "attr_unify_hook"
                            | "attribute_goals"
                            | "axiom"
                            | "abducible"
                            | "inconsistent"
                            | "suspend"
                            | "lemma"
                            | "file_search_path"
                            | "library_directory"
                            | "message_hook"
                            | "message"
                            | "error_message"
                            | "opt_type"
                            | "main"
                            | "has_type"
                            | "$test"
                            | "$test_block"
                            | "$test_goal"
                            | "$test_helper"
                    ) || own.name.name().starts_with("$foreign");
                    assert!(
                        is_provided(functor) || is_hook,
                        "{functor:?} is not defined"
                    );
                }
            });
        }
    }
}
