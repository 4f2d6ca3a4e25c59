//! Terms as JSON and back, without loss. `docs/data.md` gives the mapping.

use hashbrown::HashMap;
use serde_json::Value as Json;

use crate::syntax::{format_float, parse_number, variable_name};
use crate::term::{Cell, Cells, Heap, MAX_ARITY, Number, Tag, Term, variables};

/// Integers up to this size survive a JSON reader that has only floats.
const EXACT: u64 = 1 << 53;

pub fn string(text: &str) -> String {
    Json::from(text).to_string()
}

/// An array of values that are already JSON.
pub fn array(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join(", "))
}

/// An object of values that are already JSON.
pub fn object<'a>(fields: impl IntoIterator<Item = (&'a str, String)>) -> String {
    format!(
        "{{{}}}",
        fields.into_iter().map(|(name, value)| format!("{}: {value}", string(name))).collect::<Vec<_>>().join(", ")
    )
}

enum Step {
    Term(Cell),
    Text(&'static str),
}

pub fn encode(term: &Term, names: &HashMap<Cell, String>) -> String {
    let (cells, mut out, mut steps) = (term.cells(), String::new(), vec![Step::Term(term.root())]);
    let push_all = |steps: &mut Vec<Step>, items: &[Cell]| {
        for (index, &item) in items.iter().enumerate().rev() {
            steps.extend([Step::Term(item), Step::Text(if index > 0 { ", " } else { "" })]);
        }
    };
    while let Some(step) = steps.pop() {
        let term = match step {
            Step::Term(term) => cells.resolve(term),
            Step::Text(text) => {
                out.push_str(text);
                continue;
            }
        };
        out += &match (cells.as_number(term), cells.functor(term)) {
            (Some(Number::Int(value)), _) if value.unsigned_abs() <= EXACT => value.to_string(),
            (Some(Number::Float(value)), _) if value.is_finite() => format_float(value),
            (Some(Number::Float(value)), _) => object([("float", string(&format_float(value)))]),
            (Some(number), _) => object([("int", string(&number.to_big().unwrap_or_default().to_string()))]),
            _ if term == Cell::NIL || term.tag() == Tag::List => {
                let (items, tail) = cells.list_items(term);
                let is_proper = tail == Cell::NIL;
                steps.extend(if is_proper {
                    vec![Step::Text("]")]
                } else {
                    vec![Step::Text("}"), Step::Term(tail), Step::Text("], \"tail\": ")]
                });
                push_all(&mut steps, &items);
                if is_proper { "[" } else { "{\"list\": [" }.to_owned()
            }
            (_, Some(functor)) if functor.arity == 0 => string(functor.name.name()),
            (_, Some(functor)) => {
                steps.push(Step::Text("]}"));
                push_all(&mut steps, cells.args(term));
                format!("{{\"functor\": {}, \"args\": [", string(functor.name.name()))
            }
            _ => object([("var", string(names.get(&term).map_or("_", String::as_str)))]),
        };
    }
    out
}

/// Builds the term for a JSON value. Its depth is bounded by the JSON reader's.
/// If `is_data`, an object is never a tagged term but always `json([Key=Value, …])`.
pub fn decode(heap: &mut Heap, value: &Json, is_data: bool, vars: &mut HashMap<String, Cell>) -> Result<Cell, String> {
    let mut all = |heap: &mut Heap, items: &[Json]| {
        items.iter().map(|item| decode(heap, item, is_data, vars)).collect::<Result<Vec<_>, _>>()
    };
    let number = |heap: &mut Heap, text: &str| {
        parse_number(text, true)
            .map(|number| heap.number(&number))
            .ok_or(format!("{text} is not a number that phdb can hold"))
    };
    let fields = match value {
        Json::Null => return Ok(heap.text("null")),
        Json::Bool(value) => return Ok(heap.text(&value.to_string())),
        Json::Number(value) => return number(heap, &value.to_string()),
        Json::String(text) => return Ok(heap.text(text)),
        Json::Array(items) => return all(heap, items).map(|items| heap.list(&items)),
        Json::Object(fields) => fields,
    };
    let get = |name: &str| fields.get(name).filter(|_| !is_data);
    match (
        fields.len(),
        get("int").or(get("float")),
        get("var"),
        get("functor").zip(get("args")),
        get("list").zip(get("tail")),
    ) {
        (1, Some(Json::String(text)), ..) => number(heap, text),
        (1, _, Some(Json::String(name)), ..) if name == "_" => Ok(heap.new_var()),
        (1, _, Some(Json::String(name)), ..) => Ok(*vars.entry(name.clone()).or_insert_with(|| heap.new_var())),
        (2, _, _, Some((Json::String(name), Json::Array(args))), _) if args.len() <= MAX_ARITY => {
            let (args, name) = (all(heap, args)?, heap.atom(name));
            Ok(heap.compound(name, &args))
        }
        (2, _, _, _, Some((Json::Array(items), tail))) => {
            let (items, tail) = (all(heap, items)?, decode(heap, tail, is_data, vars)?);
            Ok(heap.list_with_tail(&items, tail))
        }
        _ => {
            let mut pairs = Vec::new();
            for (key, value) in fields {
                let pair = [heap.text(key), decode(heap, value, is_data, vars)?];
                pairs.push(heap.compound(crate::term::atom::EQUALS, &pair));
            }
            let (name, pairs) = (heap.atom("json"), heap.list(&pairs));
            Ok(heap.compound(name, &[pairs]))
        }
    }
}

impl Term {
    /// The term as JSON: atoms are strings, lists are arrays, and `f(1)` is `{"functor": "f", "args": [1]}`.
    pub fn to_json(&self) -> String {
        let names = variables(self.cells(), self.root())
            .into_iter()
            .enumerate()
            .map(|(number, var)| (var, variable_name(number)));
        encode(self, &names.collect())
    }

    /// Reads what [`Term::to_json`] writes, up to 128 levels deep.
    ///
    /// ```
    /// let term: phdb::Term = "f(X, [1.0, 'a b'|X], 12345678901234567890)".parse()?;
    /// assert_eq!(phdb::Term::from_json(&term.to_json())?, term);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_json(text: &str) -> Result<Term, String> {
        let (value, mut heap) = (serde_json::from_str(text).map_err(|error| error.to_string())?, Heap::default());
        decode(&mut heap, &value, false, &mut HashMap::new()).map(|term| heap.term_or_ellipsis(term))
    }
}
