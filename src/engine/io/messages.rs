//! Error terms in plain words.

use crate::engine::{Fault, Kind, OtherEngine, library};
use crate::store::Store;
use crate::syntax::{WriteOptions, variable_name, write_term};
use crate::term::{Term, variables};

/// How every hint ends that suggests the dialect.
pub const TRY_SWI9: &str = "try --dialect swi9";

/// A term as it appears in a message: quoted, and cut short if it is large.
pub fn brief(term: &Term, store: &Store) -> String {
    let names = variables(term.cells(), term.root())
        .into_iter()
        .take(100)
        .enumerate()
        .map(|(number, var)| (var, variable_name(number)));
    let options = WriteOptions {
        max_depth: 24,
        max_bytes: 400,
        spacing: true,
        names: names.collect(),
        ..WriteOptions::quoted(&store.ops)
    };
    let mut text = String::new();
    write_term(&mut text, term.cells(), term.root(), &options);
    text
}

/// Suggests up to three near misses of a name. Each candidate is a name and the way to show it.
fn nearest(name: &str, candidates: impl Iterator<Item = (String, String)>) -> String {
    // The distance takes quadratic time, and nobody mistypes a name this long.
    if name.len() > 100 {
        return String::new();
    }
    let candidates = candidates.filter(|(other, _)| other.len().abs_diff(name.len()) <= 8);
    let allowed = (name.chars().count() / 3).min(2);
    let scored =
        candidates.map(|(other, shown)| (strsim::damerau_levenshtein(name, &other), shown));
    let mut near: Vec<(usize, String)> = scored
        .filter(|(distance, _)| *distance <= allowed)
        .collect();
    near.sort_by_key(|(distance, _)| *distance);
    near.dedup();
    let shown: Vec<String> = near.into_iter().take(3).map(|(_, shown)| shown).collect();
    if shown.is_empty() {
        String::new()
    } else {
        format!("; did you mean {}?", shown.join(" or "))
    }
}

fn unknown_predicate(indicator: &Term, store: &Store) -> String {
    let plain = indicator
        .unpack(":")
        .map_or(indicator.clone(), |[_, plain]| plain);
    let name = plain
        .arg(0)
        .and_then(|name| name.as_atom().map(str::to_owned))
        .unwrap_or_default();
    let hint = match OtherEngine::registered().and_then(|other| other.library_of(&name)) {
        Some(library) => format!("; to use it, add the line :- use_module(library({library}))."),
        None => super::hints::private_predicate(&plain, store).unwrap_or_else(|| {
            let known = store
                .preds()
                .into_iter()
                .map(|pred| pred.functor())
                .chain(library::provided());
            let candidates = known.map(|known| {
                let shown = format!("{:?}/{}", known.name, known.arity);
                (known.name.name().to_owned(), shown)
            });
            // The library's `main/0` says that it is unknown if the program has no `main/1`.
            let itself = plain.to_string();
            nearest(&name, candidates.filter(|(_, shown)| *shown != itself))
        }),
    };
    format!("unknown predicate {}{hint}", brief(indicator, store))
}

/// Describes `fact(Fact, File, Line)`.
fn placed_fact(placed: &Term, store: &Store) -> Option<String> {
    let [fact, _, line] = placed.unpack("fact")?;
    let fact = brief(&fact, store);
    Some(match line.as_int()? {
        0 => fact,
        line => format!("{fact} on line {line}"),
    })
}

/// Whether a predicate indicator is that of `Guard | Body`, in either of its stored forms.
fn is_guarded_body(indicator: &Term) -> bool {
    indicator.unpack("/").is_some_and(|[name, arity]| {
        matches!(name.as_atom(), Some("|" | "$guarded")) && arity.as_int() == Some(2)
    })
}

fn formal_text(formal: &Term, store: &Store) -> Option<String> {
    let args: Vec<Term> = formal.args().collect();
    let show = |index: usize| brief(&args[index], store);
    let words = |index: usize| {
        args[index]
            .as_atom()
            .map_or_else(|| show(index), |name| name.replace('_', " "))
    };
    let atoms: Vec<&str> = args.iter().map(|arg| arg.as_atom().unwrap_or("")).collect();
    let path = |list: &Term| {
        list.to_list()
            .unwrap_or_default()
            .iter()
            .map(|item| brief(item, store))
            .collect::<Vec<_>>()
            .join(" -> ")
    };
    Some(match (formal.name()?, &atoms[..]) {
        ("instantiation_error", []) => "an argument is unbound where a value is needed".to_owned(),
        ("uninstantiation_error", [_]) => {
            format!("expected an unbound variable, found {}", show(0))
        }
        ("type_error", ["evaluable", _]) => format!("{} is not an arithmetic function", show(1)),
        ("type_error", [_, _]) => format!("type error: expected {}, found {}", words(0), show(1)),
        ("domain_error", ["whatif_change", _]) => {
            format!(
                "a change is +Clause or -Pattern, or else replace(Old, New), not {}",
                show(1)
            )
        }
        ("domain_error", ["unit_key", _]) => format!(
            "a key has + or - for each argument, as in price(+, -), but this is {}",
            show(1)
        ),
        ("duplicate_key", [_, _]) => format!(
            "two facts have the same key: {} and {}",
            placed_fact(&args[0], store)?,
            placed_fact(&args[1], store)?
        ),
        ("replacement_error", [_, _]) => {
            format!(
                "a clause of {} cannot be replaced by {}, which is of another predicate",
                show(0),
                show(1)
            )
        }
        ("existence_error", ["visible_clause", _]) => format!(
            "no visible clause is {}; write the whole clause, as unit show prints it",
            show(1)
        ),
        ("permission_error", ["replace", "repeated_clause", _]) => {
            format!(
                "{} has several copies, so it is not clear which to replace",
                show(2)
            )
        }
        ("permission_error", ["declare", "key_in_whatif", _]) => {
            format!(
                "a what-if cannot give {} a key, since lasting units have clauses of it",
                show(2)
            )
        }
        ("merge_conflict", [_]) => format!(
            "nothing is merged, since both units have changed the same thing: {}",
            show(0)
        ),
        ("domain_error", [_, _]) => {
            format!("domain error: expected {}, found {}", words(0), show(1))
        }
        ("existence_error", ["procedure", _]) if is_guarded_body(&args[1]) => {
            "a clause with a guard is GHC's, so call its predicate through ghc/1".to_owned()
        }
        ("deadlock", [_]) => format!("deadlock: these goals are suspended: {}", show(0)),
        ("existence_error", ["procedure", _]) => unknown_predicate(&args[1], store),
        ("existence_error", ["unit", "(dropped)"]) => {
            "the goal's unit has been dropped, or its what-if has ended".to_owned()
        }
        ("existence_error", ["unit", _]) => {
            let names = store
                .units()
                .take(10_000)
                .map(|unit| brief(&unit.name(), store));
            let hint = nearest(&show(1), names.map(|name| (name.clone(), name)));
            format!("there is no unit {}{hint}", show(1))
        }
        ("existence_error", ["matching_rule", _]) => format!("no rule matches {}", show(1)),
        ("existence_error", ["key", _, _]) => format!("there is no key {} in {}", show(1), show(2)),
        ("duplicate_key", [_]) => format!("the dict has the key {} twice", show(0)),
        ("existence_error", ["source_sink", _]) => format!("there is no file {}", show(1)),
        ("existence_error", [_, _]) => format!("there is no {} {}", words(0), show(1)),
        ("permission_error", ["create", "unit", _]) => {
            format!("the unit {} already exists", show(2))
        }
        ("permission_error", ["create", "unit_cycle", _]) => {
            format!("this link would close the cycle {}", path(&args[2]))
        }
        ("permission_error", ["drop", "unit_with_children", _]) => {
            format!(
                "the unit {} has children; drop or unlink them first",
                show(2)
            )
        }
        ("permission_error", ["access", "sandbox", _]) => {
            format!("{} is not allowed in a sandboxed query", words(2))
        }
        ("permission_error", ["modify", "static_procedure", _])
            if store
                .preds()
                .iter()
                .any(|pred| store.source_indicator(pred.name(), pred.arity()) == args[2]) =>
        {
            format!(
                "{0} is static; declare it with :- dynamic({0}). \
                 or change it with unit_add/2 and unit_rem/2",
                show(2)
            )
        }
        ("permission_error", ["modify", "static_procedure", _]) => {
            format!("{} is built in and cannot be changed", show(2))
        }
        ("permission_error", [_, _, _]) => {
            format!("no permission to {} {} {}", words(0), words(1), show(2))
        }
        ("representation_error", ["acyclic_term"]) => {
            "a cyclic term cannot be used here".to_owned()
        }
        ("representation_error", [_]) => format!("cannot represent this: the limit is {}", show(0)),
        ("evaluation_error", ["zero_divisor"]) => "division by zero".to_owned(),
        ("evaluation_error", [_]) => format!("arithmetic error: {}", words(0)),
        ("resource_error", ["memory"]) => {
            "out of memory: endless recursion, or a job for a larger --memory".to_owned()
        }
        ("resource_error", ["cache"]) => {
            "the global variables, records and predicate names kept between queries \
             have filled --cache"
                .to_owned()
        }
        ("resource_error", [_]) => format!("the limit on {} was reached", words(0)),
        ("stratification_error", [_]) => format!(
            "negation or aggregation is not stratified: {}",
            path(&args[0])
        ),
        ("syntax_error", [message]) => format!("syntax error: {message}"),
        ("assertion_failed", [_]) => format!("the assertion {} is false", show(0)),
        ("format_error" | "format", [message]) => format!("format: {message}"),
        ("system_error" | "storage_error" | "load_error" | "language_error", [message]) => {
            (*message).to_owned()
        }
        _ => return None,
    })
}

/// The `Name/Arity` of a context in the form of the dialect swi9.
fn system_predicate(context: &Term) -> Option<Term> {
    let [culprit, _] = context.unpack("context")?;
    let [module, indicator] = culprit.unpack(":")?;
    (module.as_atom() == Some("system")).then_some(indicator)
}

/// Says in one line what an uncaught ball means.
pub fn describe_ball(ball: &Term, store: &Store) -> String {
    let described = ball.unpack("error").and_then(|[formal, context]| {
        let text = formal_text(&formal, store)?;
        let context = system_predicate(&context).unwrap_or(context);
        // The predicate that raised the error is named only if the message has not named it.
        let is_news = context.unpack::<2>("/").is_some() && formal.args().all(|arg| arg != context);
        let text = match context.unpack("position") {
            Some([line, column]) => format!("{text} (line {line}, column {column})"),
            None if is_news => format!("{text} (in {})", brief(&context, store)),
            None => text,
        };
        Some(match super::hints::dialect_difference(&formal, store) {
            Some(difference) if text.ends_with(['?', '.']) => {
                format!("{text} Or, {difference}, {TRY_SWI9}")
            }
            Some(difference) => format!("{text}; {difference}, {TRY_SWI9}"),
            None => text,
        })
    });
    described.unwrap_or_else(|| format!("uncaught exception: {}", brief(ball, store)))
}

pub fn describe(fault: &Fault, store: &Store) -> String {
    match (&*fault.0, fault.ball()) {
        (_, Some(ball)) => describe_ball(&ball, store),
        (Kind::Halt(status), _) => format!("the program halted with status {status}"),
        (Kind::Timeout, _) => "the time limit was reached".to_owned(),
        _ => "interrupted".to_owned(),
    }
}
