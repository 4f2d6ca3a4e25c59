//! Reading tables of data as rows of terms.

use hashbrown::HashMap;
use serde_json::Value as Json;

use super::columns::{Column, ColumnType};
use super::{delimited, json};
use crate::store::MAX_PRED_ARITY;
use crate::term::{Cell, Heap};

/// The format of a data file.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Format {
    /// Fields separated by commas, semicolons, tabs or bars, whichever the file uses.
    Csv,
    /// Fields separated by tabs.
    Tsv,
    /// An array of objects, arrays or values.
    Json,
    /// One such row on each line.
    JsonLines,
}

/// How to read a data file. The defaults suit a table with a row of column names.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// By default it follows the file's extension, or else its content.
    pub format: Option<Format>,
    /// Forced types, by column name or by number from 1.
    pub types: Vec<(String, ColumnType)>,
    /// The columns to keep, in order, by name or number. By default all are.
    pub columns: Vec<String>,
    /// Whether the first row is data rather than column names.
    pub no_header: bool,
    /// Whether to keep the rows that look like a title, units or totals.
    pub all_rows: bool,
    /// How many lines to skip at the top.
    pub skip: usize,
    /// The field separator, if it is not to be detected.
    pub delimiter: Option<char>,
    /// The decimal mark, `.` or `,`, if it is not to be detected.
    pub decimal: Option<char>,
    /// The name of the encoding, for a file that is not Unicode.
    pub encoding: Option<String>,
}

/// A line, or zero for the file as a whole, and what is wrong there.
pub type Mistake = (usize, String);

/// Takes each row, on the heap, with its line and the number of rows in all.
pub type Sink<'a> = dyn FnMut(&mut Heap, &[Cell], usize, usize) -> Result<(), Mistake> + 'a;

/// The names of the columns kept, and anything that the user should know about how the file was read.
pub struct Summary {
    pub columns: Vec<String>,
    pub notes: Vec<String>,
}

impl ImportOptions {
    /// The positions of the columns to keep, each with its forced type.
    pub(super) fn select(&self, names: &[String]) -> Result<Vec<(usize, ColumnType)>, Mistake> {
        let find = |wanted: &String| {
            let by_number = || {
                wanted
                    .parse::<usize>()
                    .ok()
                    .filter(|number| (1..=names.len()).contains(number))
                    .map(|number| number - 1)
            };
            let by_name = names
                .iter()
                .position(|name| name == wanted)
                .or_else(|| names.iter().position(|name| name.eq_ignore_ascii_case(wanted)));
            by_name
                .or_else(by_number)
                .ok_or_else(|| (0, format!("there is no column {wanted}; the columns are {}", names.join(", "))))
        };
        let types: HashMap<usize, ColumnType> =
            self.types.iter().map(|(name, kind)| Ok((find(name)?, *kind))).collect::<Result<_, _>>()?;
        let kept: Vec<usize> = if self.columns.is_empty() {
            (0..names.len()).collect()
        } else {
            self.columns.iter().map(find).collect::<Result<_, _>>()?
        };
        if kept.len() > MAX_PRED_ARITY {
            return Err((
                0,
                format!(
                    "a fact has at most {MAX_PRED_ARITY} arguments; choose some of the {} columns with --columns",
                    kept.len()
                ),
            ));
        }
        Ok(kept.into_iter().map(|at| (at, types.get(&at).copied().unwrap_or_default())).collect())
    }
}

pub fn read(
    name: &str,
    text: &str,
    options: &ImportOptions,
    heap: &mut Heap,
    sink: &mut Sink<'_>,
) -> Result<Summary, Mistake> {
    let extension = name.rsplit_once('.').map(|(_, extension)| extension.to_lowercase()).unwrap_or_default();
    let format = options.format.unwrap_or(match extension.as_str() {
        "json" | "jsonl" | "ndjson" => Format::Json,
        "csv" | "tsv" | "tab" => Format::Csv,
        _ if text.trim_start().starts_with(['[', '{']) => Format::Json,
        _ => Format::Csv,
    });
    let start: usize = text.split_inclusive('\n').take(options.skip).map(str::len).sum();
    let shifted = |(line, message): Mistake| (if line == 0 { 0 } else { line + options.skip }, message);
    let sink = &mut |heap: &mut Heap, row: &[Cell], line, total| {
        sink(heap, row, line + options.skip, total).map_err(|(_, message)| (line, message))
    };
    let summary = match format {
        Format::Csv | Format::Tsv => delimited::read(&text[start..], options, format == Format::Tsv, heap, sink),
        Format::Json | Format::JsonLines => read_json(
            &text[start..],
            options,
            format == Format::JsonLines || extension.ends_with('l') || extension == "ndjson",
            heap,
            sink,
        ),
    };
    summary.map_err(shifted)
}

fn json_mistake(error: &serde_json::Error) -> Mistake {
    let text = error.to_string();
    (
        error.line(),
        format!("column {}: this is not JSON: {}", error.column(), text.split(" at line").next().unwrap_or(&text)),
    )
}

/// Where each of a run of values starts, from `at` on, with commas between them or not.
fn starts(text: &str, mut at: usize) -> Vec<usize> {
    let mut starts = Vec::new();
    loop {
        at = text.len() - text[at..].trim_start().trim_start_matches(',').trim_start().len();
        let mut values = serde_json::Deserializer::from_str(&text[at..]).into_iter::<Json>();
        if !matches!(values.next(), Some(Ok(_))) {
            return starts;
        }
        starts.push(at);
        at += values.byte_offset();
    }
}

/// The rows with their lines. A lone array is the list of rows, unless the file is known to have a row a line.
fn json_rows(text: &str, is_lines: bool) -> Result<Vec<(usize, Json)>, Mistake> {
    let mut rows: Vec<Json> = serde_json::Deserializer::from_str(text)
        .into_iter()
        .collect::<Result<_, _>>()
        .map_err(|error| json_mistake(&error))?;
    let inner = match &mut rows[..] {
        [] => return Err((0, "there are no rows".to_owned())),
        [Json::Array(items)] if items.iter().all(Json::is_object) => Some(std::mem::take(items)),
        _ if is_lines => None,
        // Exports often wrap the rows in an object with a single field.
        [Json::Object(fields)] if fields.len() == 1 => {
            fields.values_mut().next().and_then(Json::as_array_mut).map(std::mem::take)
        }
        [Json::Array(items)] => Some(std::mem::take(items)),
        _ => None,
    };
    let first = text.find('[').filter(|_| inner.is_some()).map_or(0, |bracket| bracket + 1);
    let (mut line, mut counted) = (1, 0);
    let lines = starts(text, first)
        .into_iter()
        .map(|start| (line += text[std::mem::replace(&mut counted, start)..start].matches('\n').count(), line).1);
    Ok(inner
        .unwrap_or(rows)
        .into_iter()
        .zip(lines.chain(std::iter::repeat(1)))
        .map(|(row, line)| (line, row))
        .collect())
}

fn read_json(
    text: &str,
    options: &ImportOptions,
    is_lines: bool,
    heap: &mut Heap,
    sink: &mut Sink<'_>,
) -> Result<Summary, Mistake> {
    let (rows, mut names, mut seen) = (json_rows(text, is_lines)?, Vec::new(), hashbrown::HashSet::new());
    // The width of a row that is an array; an object has none, and a plain value is a row of one.
    let shape = |row: &Json| (!row.is_object()).then(|| row.as_array().map_or(1, Vec::len));
    for (line, row) in &rows {
        if shape(row) != shape(&rows[0].1) {
            return Err((*line, "this row has another shape or length than the first".to_owned()));
        }
        names.extend(
            row.as_object().into_iter().flat_map(|fields| fields.keys()).filter(|key| seen.insert(*key)).cloned(),
        );
    }
    names.extend((1..=rows.first().and_then(|(_, row)| shape(row)).unwrap_or(0)).map(|number| number.to_string()));
    let kept = options.select(&names)?;
    for (line, row) in &rows {
        let mut vars = HashMap::new();
        let cells = kept.iter().map(|&(at, kind)| {
            let value = match row {
                Json::Object(fields) => fields.get(&names[at]).unwrap_or(&Json::Null),
                Json::Array(items) => &items[at],
                value => value,
            };
            let cell = match (kind, value) {
                (ColumnType::Auto, _) | (_, Json::Null) => json::decode(heap, value, true, &mut vars),
                (ColumnType::Term, Json::Object(_) | Json::Array(_)) => json::decode(heap, value, false, &mut vars),
                _ => {
                    Column::forced(kind).convert(heap, &value.as_str().map_or_else(|| value.to_string(), str::to_owned))
                }
            };
            cell.map_err(|cause| (*line, format!("column {}: {cause}", names[at])))
        });
        let cells = cells.collect::<Result<Vec<_>, _>>()?;
        sink(heap, &cells, *line, rows.len())?;
    }
    Ok(Summary { columns: kept.iter().map(|&(at, _)| names[at].clone()).collect(), notes: Vec::new() })
}
