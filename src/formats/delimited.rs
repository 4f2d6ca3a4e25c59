//! CSV and TSV, as spreadsheets really save them.

use csv::StringRecord;

use super::columns::Column;
use super::import::{ImportOptions, Mistake, Sink, Summary};
use crate::term::Heap;

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// How many rows decide the delimiter and the width.
const SAMPLE: usize = 200;
/// What stands for a value that is missing, and what labels a row of totals.
const MISSING: [&str; 9] = ["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?"];
const TOTALS: [&str; 9] =
    ["total", "totals", "grand total", "sum", "summe", "gesamt", "gesamtsumme", "gesamtergebnis", "totale"];

/// Calls `visit` with each row that is not blank, and its line, until it returns false.
fn each_row(
    text: &str,
    delimiter: u8,
    mut visit: impl FnMut(&StringRecord, usize) -> Result<bool, Mistake>,
) -> Result<(), Mistake> {
    let mut reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let mut row = StringRecord::new();
    while reader
        .read_record(&mut row)
        .map_err(|error| (error.position().map_or(0, |at| at.line() as usize), error.to_string()))?
    {
        let (start, line) = row.position().map_or((0, 0), |at| (at.byte() as usize, at.line() as usize));
        let source = &text[start..reader.position().byte() as usize];
        let line = line + source.bytes().take_while(|&byte| byte == b'\n').count();
        if let Some(cause) =
            source.contains('"').then(|| quoting_mistake(source.trim_matches('\n'), delimiter)).flatten()
        {
            return Err((line, cause.to_owned()));
        }
        if row.iter().any(|field| !field.trim().is_empty()) && !visit(&row, line)? {
            break;
        }
    }
    Ok(())
}

/// The reader forgives bad quoting by running fields and rows together, which would lose data silently.
fn quoting_mistake(row: &str, delimiter: u8) -> Option<&'static str> {
    let mut rest = row.as_bytes();
    loop {
        if let [b'"', quoted @ ..] = rest {
            rest = quoted;
            loop {
                let Some(end) = rest.iter().position(|&byte| byte == b'"') else {
                    return Some("a quote on this row is never closed");
                };
                rest = &rest[end + 1..];
                let [b'"', more @ ..] = rest else { break };
                rest = more;
            }
            if !rest.iter().take_while(|&&byte| byte != delimiter).all(u8::is_ascii_whitespace) {
                return Some("text follows a closing quote; a quote inside a field is written twice");
            }
        } else if rest.trim_ascii_start().starts_with(b"\"")
            && rest.iter().take_while(|&&byte| byte != delimiter).filter(|&&byte| byte == b'"').count() == 1
        {
            return Some(
                "a space comes before an opening quote, so the quote does not protect the separator inside it",
            );
        }
        rest = &rest[rest.iter().position(|&byte| byte == delimiter)? + 1..];
    }
}

/// The number of fields, less the empty ones at the end.
fn filled(row: &StringRecord) -> usize {
    (0..row.len()).rfind(|&at| !row[at].trim().is_empty()).map_or(0, |last| last + 1)
}

/// The delimiter that gives most of the first rows one width above 1.
fn detect(text: &str, may_have_title: bool) -> u8 {
    let score = |delimiter: u8| {
        let mut widths = Vec::new();
        // A delimiter that trips over the quotes scores by the rows before that.
        let _ = each_row(text, delimiter, |row, _| Ok((widths.push(row.len()), widths.len() < SAMPLE).1));
        let counted = widths
            .iter()
            .filter(|&&width| width > 1)
            .map(|&width| (widths.iter().filter(|&&other| other == width).count(), width));
        // A separator that only the data has, such as a decimal comma, is none.
        counted
            .filter(|&(count, width)| 2 * count > widths.len() || widths[0] == width)
            .max()
            .filter(|_| widths[0] > 1 || may_have_title && widths.iter().rev().take(2).all(|&width| width > 1))
    };
    DELIMITERS.into_iter().rev().max_by_key(|&delimiter| score(delimiter)).unwrap_or(b',')
}

/// A field without the spaces around it, the quotes after such spaces, and Excel's `="…"` around text.
fn cleaned(field: &str) -> &str {
    let trimmed = field.trim_matches([' ', '\t', '\u{a0}', '\u{feff}']);
    let inner = trimmed.strip_prefix("=\"").or_else(|| trimmed.strip_prefix('"').filter(|_| field.starts_with(' ')));
    inner.and_then(|inner| inner.strip_suffix('"')).filter(|inner| !inner.contains('"')).unwrap_or(trimmed)
}

struct Layout {
    names: Vec<String>,
    /// The line of the first row of data, or one before it.
    start: usize,
    /// How many fields a row has, and how many of the first are an empty margin.
    width: usize,
    margin: usize,
}

/// Finds the header below any title, and the table's width.
fn layout(
    text: &str,
    delimiter: u8,
    first_line: usize,
    options: &ImportOptions,
    notes: &mut Vec<String>,
) -> Result<Layout, Mistake> {
    let mut sample: Vec<(usize, StringRecord)> = Vec::new();
    each_row(text, delimiter, |row, line| {
        Ok((sample.extend((line >= first_line).then(|| (line, row.clone()))), sample.len() < SAMPLE).1)
    })?;
    let count = |row: &StringRecord| row.iter().filter(|field| !field.trim().is_empty()).count();
    let is_wide = 2 * sample.iter().filter(|(_, row)| count(row) > 1).count() > sample.len();
    let may_skip = !options.no_header && !options.all_rows;
    let is_title = |row: &StringRecord| may_skip && is_wide && (count(row) == 1 || row[0].starts_with("# "));
    let titles = sample.iter().take_while(|(_, row)| is_title(row)).count();
    notes.extend(sample[..titles].iter().map(|(line, _)| {
        format!("line {} looks like a title, and is skipped; --all-rows keeps it", line + options.skip)
    }));
    let Some((line, first)) = sample.get(titles) else { return Err((0, "there are no rows".to_owned())) };
    let rows = || sample[titles..].iter().map(|(_, row)| row);
    let width = if options.no_header { rows().map(filled).max().unwrap_or(0).min(first.len()) } else { filled(first) };
    let margin =
        (0..width).take_while(|&at| rows().all(|row| row.get(at).is_none_or(|field| field.trim().is_empty()))).count();
    let name = |at: usize| {
        Some(cleaned(&first[at]).to_owned())
            .filter(|name| !options.no_header && !name.is_empty())
            .unwrap_or((at - margin + 1).to_string())
    };
    let names: Vec<String> = (margin..width).map(name).collect();
    if !options.no_header && (margin..width).any(|at| cleaned(&first[at]).parse::<f64>().is_ok_and(f64::is_finite)) {
        notes.push(format!(
            "line {} is taken as column names though it has numbers; if it is data, use --no-header",
            line + options.skip
        ));
    }
    // Under the names, a row of units has no number where the rows after it have nothing else.
    let is_number = |row: &StringRecord, at: usize| {
        row.get(at).is_some_and(|field| field.contains(char::is_numeric) && !field.contains(char::is_alphabetic))
    };
    if let [_, (units_line, units), data @ ..] = &sample[titles..]
        && may_skip
        && data.len() > 1
        && units.get(margin).is_some_and(|field| field.trim().is_empty())
        && !units.iter().any(|field| field.contains(char::is_numeric))
        && (margin..width).any(|at| {
            units.get(at).is_some_and(|field| !MISSING.contains(&&*field.trim().to_lowercase()))
                && data.iter().all(|(_, row)| is_number(row, at))
        })
    {
        notes.push(format!(
            "line {} looks like a row of units, and is skipped; --all-rows keeps it",
            units_line + options.skip
        ));
        return Ok(Layout { names, start: units_line + 1, width, margin });
    }
    Ok(Layout { names, start: line + usize::from(!options.no_header), width, margin })
}

/// The line of a last row that is labelled as a total, and has the sum of the rows above in some column.
fn summary_line(text: &str, delimiter: u8, start: usize) -> Result<Option<usize>, Mistake> {
    let last = text.lines().rfind(|line| line.contains(char::is_alphanumeric)).unwrap_or("").to_lowercase();
    let is_label = |field: &str| TOTALS.contains(&field.trim_matches(|c: char| !c.is_alphanumeric()));
    if !last.split(char::from(delimiter)).any(is_label) {
        return Ok(None);
    }
    let (mut sums, mut found) = (Vec::new(), None);
    each_row(text, delimiter, |row, line| {
        let values: Vec<f64> =
            row.iter().map(|field| cleaned(field).replace(',', ".").parse().unwrap_or(0.0)).collect();
        let is_sum =
            values.iter().zip(&sums).any(|(value, sum): (&f64, &f64)| *value != 0.0 && (value - sum).abs() < 0.006);
        found = (is_sum && line > start + 1).then_some(line);
        sums.resize(sums.len().max(values.len()), 0.0);
        sums.iter_mut().zip(values).filter(|_| line >= start).for_each(|(sum, value)| *sum += value);
        Ok(true)
    })?;
    Ok(found)
}

pub fn read(
    text: &str,
    options: &ImportOptions,
    is_tsv: bool,
    heap: &mut Heap,
    sink: &mut Sink<'_>,
) -> Result<Summary, Mistake> {
    // Excel understands, and other programs therefore write, a first line that names the separator.
    let declared = text.lines().next().and_then(|line| line.trim_matches('"').strip_prefix("sep=")?.bytes().next());
    let given = options
        .delimiter
        .map(|c| {
            u8::try_from(c).ok().filter(u8::is_ascii).ok_or((0, "the delimiter must be an ASCII character".to_owned()))
        })
        .transpose()?;
    let delimiter = given.or(declared).or(is_tsv.then_some(b'\t')).unwrap_or_else(|| detect(text, !options.all_rows));
    let mut notes = Vec::new();
    let Layout { names, start, width, margin } =
        layout(text, delimiter, if declared.is_some() { 2 } else { 1 }, options, &mut notes)?;
    let kept = options.select(&names)?;
    let mut columns: Vec<Column> = kept.iter().map(|&(_, kind)| Column::forced(kind)).collect();
    let end = if options.all_rows { None } else { summary_line(text, delimiter, start)? };
    notes.extend(
        end.map(|line| format!("line {} is a row of totals, and is skipped; --all-rows keeps it", line + options.skip)),
    );
    let (data, mut total) = (start..end.unwrap_or(usize::MAX), 0);
    each_row(text, delimiter, |row, line| {
        if !data.contains(&line) {
            return Ok(true);
        }
        if row.len() < width || filled(row) > width || row.iter().take(margin).any(|field| !field.trim().is_empty()) {
            let (found, wanted) = (
                if row.len() < width { row.len() } else { filled(row) },
                if options.no_header { "first row" } else { "header" },
            );
            return Err((
                line,
                format!(
                    "this row has {found} field{}, but the {wanted} has {width}",
                    if found == 1 { "" } else { "s" }
                ),
            ));
        }
        if !options.no_header
            && names.iter().zip(row.iter().skip(margin)).all(|(name, field)| name == cleaned(field))
            && width > 1
        {
            return Err((line, "this row repeats the header, as where two files were joined; remove it".to_owned()));
        }
        columns.iter_mut().zip(&kept).for_each(|(column, &(at, _))| column.observe(cleaned(&row[margin + at]), line));
        total += 1;
        Ok(true)
    })?;
    let shown_mark = columns.iter().find_map(Column::evident_mark);
    for (column, &(at, _)) in columns.iter_mut().zip(&kept) {
        let note = column
            .decide(options.decimal, shown_mark, delimiter)
            .map_err(|(line, cause)| (line, format!("column {}: {cause}", names[at])))?;
        notes.extend(note.map(|(line, note)| format!("line {}: column {} {note}", line + options.skip, names[at])));
    }
    let mut cells = Vec::new();
    each_row(text, delimiter, |row, line| {
        cells.clear();
        for (column, &(at, _)) in columns.iter().zip(&kept).filter(|_| data.contains(&line)) {
            cells.push(
                column
                    .convert(heap, cleaned(&row[margin + at]))
                    .map_err(|cause| (line, format!("column {}: {cause}", names[at])))?,
            );
        }
        if data.contains(&line) { sink(heap, &cells, line, total).map(|()| true) } else { Ok(true) }
    })?;
    Ok(Summary { columns: kept.iter().map(|&(at, _)| names[at].clone()).collect(), notes })
}
