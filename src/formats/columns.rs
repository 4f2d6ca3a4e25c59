//! The type of a column of text, and the term for each of its fields.

use super::import::Mistake;
use crate::syntax::{ReadOptions, parse_number, read_text};
use crate::term::{Cell, Heap, Number};

/// What the fields of a column become. An empty field is always the atom `''`.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub enum ColumnType {
    /// Numbers if every field is one and none has a leading zero or a plus; otherwise atoms.
    #[default]
    Auto,
    /// Atoms, exactly as written.
    Atom,
    /// Integers.
    Integer,
    /// Floats.
    Float,
    /// Integers or floats, as written.
    Number,
    /// Prolog terms.
    Term,
}

impl std::str::FromStr for ColumnType {
    type Err = String;

    fn from_str(name: &str) -> Result<ColumnType, String> {
        Ok(match name {
            "auto" => ColumnType::Auto,
            "atom" | "text" | "string" => ColumnType::Atom,
            "integer" | "int" => ColumnType::Integer,
            "float" => ColumnType::Float,
            "number" => ColumnType::Number,
            "term" => ColumnType::Term,
            _ => {
                return Err(format!("{name} is not a type; the types are auto, atom, integer, float, number and term"));
            }
        })
    }
}

const MARKS: [char; 2] = ['.', ','];

/// A number in Prolog's syntax, if the field is one with this decimal mark and any separators between thousands.
fn normalised(field: &str, mark: char, allows_padding: bool) -> Option<String> {
    let narrow = |c: char| if ('！'..='～').contains(&c) { char::from((c as u32 - 0xfee0) as u8) } else { c };
    let field: &str = &field.chars().map(narrow).collect::<String>();
    // Accounts write a negative amount in brackets, or with the sign last. Without a fraction it could be a code.
    let accounted = field.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).or(field.strip_suffix('-'));
    let negative = field.strip_prefix(['-', '−']).or(accounted.filter(|_| allows_padding || field.contains(mark)));
    let positive = field.strip_prefix('+').filter(|_| allows_padding).unwrap_or(field);
    let (sign, digits) = negative.map_or(("", positive), |digits| ("-", digits));
    // Without a sign after it, an `e` among digits is more likely part of a code, such as 12E4.
    let (digits, exponent) = match digits.split_once(['e', 'E']) {
        Some((digits, power)) if allows_padding || power.starts_with(['+', '-']) || digits.contains(mark) => {
            (digits, Some(power.parse::<i16>().ok()?))
        }
        _ => (digits, None),
    };
    let (whole, fraction) = digits.split_once(mark).map_or((digits, None), |(whole, fraction)| (whole, Some(fraction)));
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    // Plain spaces also divide the digits of telephone numbers, so they count only before a fraction.
    let is_separator = |c: char| {
        matches!(c, '.' | ',' | '\'' | '’' | '\u{a0}' | '\u{202f}')
            || (c == ' ' && (fraction.is_some() || allows_padding))
    };
    let groups: Vec<&str> = whole.split(is_separator).collect();
    let is_grouped = groups.len() == 1
        || (groups[0].len() <= 3 && !groups[0].starts_with('0') && groups[1..].iter().all(|group| group.len() == 3));
    let is_whole =
        (groups.iter().all(|group| is_digits(group)) && is_grouped) || (whole.is_empty() && fraction.is_some());
    let is_address = fraction.is_none()
        && whole.split('.').count() == 4
        && whole.split('.').all(|octet| octet.parse::<u8>().is_ok());
    let is_code = is_address || (whole.len() > 1 && whole.starts_with('0'));
    if !is_whole || !fraction.is_none_or(is_digits) || (is_code && !allows_padding) {
        return None;
    }
    Some(match (fraction, exponent) {
        (None, None) => format!("{sign}0{}", groups.concat()),
        _ => format!("{sign}0{}.{}e{}", groups.concat(), fraction.unwrap_or("0"), exponent.unwrap_or(0)),
    })
}

fn is_plain_integer(field: &str) -> bool {
    field.bytes().all(|byte| byte.is_ascii_digit()) && !field.starts_with('0') || field == "0"
}

pub struct Column {
    kind: ColumnType,
    mark: char,
    fields: usize,
    /// How many fields are a number with a currency sign, a percent sign or brackets.
    amounts: usize,
    /// For each decimal mark: how many fields are not numbers under it, and the first such field.
    misfits: [(usize, Option<(usize, String)>); 2],
    /// The first field that is a different number under each mark, such as 1,234.
    ambiguous: Option<(usize, String)>,
    /// The first field that could as well be a list, such as 101,102,103.
    listlike: Option<(usize, String)>,
}

impl Column {
    pub fn forced(kind: ColumnType) -> Column {
        Column { kind, mark: '.', fields: 0, amounts: 0, misfits: Default::default(), ambiguous: None, listlike: None }
    }

    pub fn observe(&mut self, field: &str, line: usize) {
        if field.is_empty() || matches!(self.kind, ColumnType::Atom | ColumnType::Term) {
            return;
        }
        self.fields += 1;
        if is_plain_integer(field) {
            return;
        }
        let bare = field.trim_matches(['$', '€', '£', '¥', '%', '(', ')', '-', ' ', '\u{a0}']);
        self.amounts +=
            usize::from(bare.len() < field.len() && MARKS.iter().any(|&mark| normalised(bare, mark, false).is_some()));
        let may_be_number = !field.starts_with(char::is_alphabetic);
        let readings =
            MARKS.map(|mark| may_be_number.then(|| normalised(field, mark, self.kind != ColumnType::Auto)).flatten());
        for ((count, first), _) in self.misfits.iter_mut().zip(&readings).filter(|(_, reading)| reading.is_none()) {
            *count += 1;
            first.get_or_insert_with(|| (line, field.to_owned()));
        }
        if may_be_number
            && MARKS.iter().any(|&mark| field.matches(mark).count() > 1)
            && !MARKS.iter().all(|&mark| field.contains(mark))
        {
            self.listlike.get_or_insert_with(|| (line, field.to_owned()));
        }
        if matches!(&readings, [Some(a), Some(b)] if a != b) {
            self.ambiguous.get_or_insert_with(|| (line, field.to_owned()));
        }
    }

    /// The decimal mark, if the column is numeric under just one.
    pub fn evident_mark(&self) -> Option<char> {
        match self.misfits.each_ref().map(|(count, _)| *count == 0) {
            [true, false] => Some('.'),
            [false, true] => Some(','),
            _ => None,
        }
    }

    /// Settles the type, given the user's decimal mark and one that another column shows. May return a note.
    pub fn decide(
        &mut self,
        given: Option<char>,
        shown: Option<char>,
        delimiter: u8,
    ) -> Result<Option<Mistake>, Mistake> {
        let is_numeric = self.misfits.iter().any(|(count, _)| *count == 0);
        self.mark = match (given.or(self.evident_mark()).or(shown), &self.ambiguous) {
            (Some(mark), _) => mark,
            (None, Some((line, field))) if is_numeric && (field.contains(',') || delimiter == b';') => {
                return Err((
                    *line,
                    format!(
                        "{field} could have decimals or thousands; say which mark is decimal, with --decimal . or --decimal ,"
                    ),
                ));
            }
            _ => '.',
        };
        let (misfits, first) = &self.misfits[usize::from(self.mark == ',')];
        if self.kind != ColumnType::Auto {
            return Ok(None);
        }
        self.kind = if *misfits == 0 { ColumnType::Number } else { ColumnType::Atom };
        if let (0, Some((line, field))) = (misfits, &self.listlike) {
            return Ok(Some((*line, format!("is read as numbers, with {field:?} as one; --type can say otherwise"))));
        }
        let is_code = |field: &str| field.trim_start_matches('+').bytes().all(|byte| byte.is_ascii_digit());
        let surprise = first
            .as_ref()
            .filter(|(_, field)| (2 * misfits < self.fields || 2 * self.amounts > self.fields) && !is_code(field));
        Ok(surprise.map(|(line, field)| (*line, format!("is read as atoms, because {field:?} is not a number"))))
    }

    pub fn convert(&self, heap: &mut Heap, field: &str) -> Result<Cell, String> {
        if field.is_empty() || matches!(self.kind, ColumnType::Atom | ColumnType::Auto) {
            return Ok(heap.text(field));
        }
        if self.kind == ColumnType::Term {
            return read_text(heap, field, &ReadOptions::default())
                .map(|read| read.term)
                .map_err(|error| format!("{field:?}: {}", error.message));
        }
        let number =
            field.parse().ok().map(Number::Int).or_else(|| parse_number(&normalised(field, self.mark, true)?, true));
        match (self.kind, number) {
            (ColumnType::Integer, Some(Number::Float(_)) | None) => Err(format!("{field:?} is not an integer")),
            (ColumnType::Float, Some(number)) if number.to_f64().is_finite() => Ok(heap.float(number.to_f64())),
            (ColumnType::Float, _) | (_, None) => Err(format!("{field:?} is not a number")),
            (_, Some(number)) => Ok(heap.number(&number)),
        }
    }
}
