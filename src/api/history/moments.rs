//! Naming a point in the history, and how much of it to keep.

use std::fmt;
use std::str::FromStr;
use std::time::{Duration, SystemTime};

use jiff::{SignedDuration, Timestamp, ZonedDateTime, civil};

use crate::api::Error;
use crate::storage::Retention;

/// A point in a database's history.
#[derive(Clone, Copy, PartialEq, Debug)]
#[non_exhaustive]
pub enum Moment {
    /// Just after the commit of this number. Commit 0 is the empty database.
    Commit(u64),
    /// Just after the last commit that was made by this time.
    Time(SystemTime),
}

impl Moment {
    /// Takes apart a text such as `main@12` or `main@2025-03-01`, if it ends in a moment.
    pub fn split(text: &str) -> Option<(&str, Moment)> {
        let (name, moment) = text.rsplit_once('@')?;
        Some((name, moment.parse().ok()?))
    }
}

impl From<u64> for Moment {
    fn from(number: u64) -> Moment {
        Moment::Commit(number)
    }
}

impl From<SystemTime> for Moment {
    fn from(time: SystemTime) -> Moment {
        Moment::Time(time)
    }
}

/// The last instant of the day or the second that a text names. So a time that is copied from the
/// log, which shows no fractions, includes its commit.
fn end_of(text: &str) -> Option<Timestamp> {
    let local = |time: civil::DateTime| time.to_zoned_datetime(jiff::tz::TimeZone::system()).ok();
    if !text.contains(':') {
        let day: civil::Date = text.parse().ok()?;
        return Some(local(day.into())?.end_of_day().ok()?.timestamp());
    }
    let zoned = || {
        text.parse::<ZonedDateTime>()
            .ok()
            .or_else(|| local(text.parse().ok()?))
    };
    let start = text.parse().ok().or_else(|| Some(zoned()?.timestamp()))?;
    let rest = if text.contains('.') { 0 } else { 999_999 };
    Timestamp::checked_add(start, SignedDuration::from_micros(rest)).ok()
}

/// Reads a commit's number, or a time such as `2025-03-01`, `2025-03-01 14:30` or
/// `2025-03-01T14:30:00Z`. A time without an offset is local, and a day stands for its end.
impl FromStr for Moment {
    type Err = Error;

    fn from_str(text: &str) -> Result<Moment, Error> {
        let text = text.trim();
        let time = || Some(Moment::Time(end_of(text)?.try_into().ok()?));
        text.parse().ok().map(Moment::Commit).or_else(time).ok_or_else(|| {
            Error::Load(format!(
                "{text:?} is neither a commit's number nor a time such as 2025-03-01 or 2025-03-01T14:30:00Z"
            ))
        })
    }
}

/// How much history to keep. The latest commit always stays.
#[derive(Clone, Copy, PartialEq, Debug)]
#[non_exhaustive]
pub enum Keep {
    /// So many of the latest commits.
    Commits(u64),
    /// All that it takes to read the database as it was at any time this long ago or later.
    For(Duration),
}

/// The units of a length of time, longest first.
const UNITS: [(char, u64); 5] = [
    ('w', 604_800),
    ('d', 86_400),
    ('h', 3600),
    ('m', 60),
    ('s', 1),
];

/// Reads a count such as `500`, `all`, or a length of time such as `30d`, in weeks, days, hours,
/// minutes or seconds.
impl FromStr for Keep {
    type Err = Error;

    fn from_str(text: &str) -> Result<Keep, Error> {
        let length = |&(letter, seconds): &(char, u64)| {
            let count: u64 = text.strip_suffix(letter)?.parse().ok()?;
            Some(Keep::For(Duration::from_secs(count.checked_mul(seconds)?)))
        };
        let count = if text == "all" {
            Some(u64::MAX)
        } else {
            text.parse().ok().filter(|&count| count > 0)
        };
        count.map(Keep::Commits).or_else(|| UNITS.iter().find_map(length)).ok_or_else(|| {
            Error::Load(format!(
                "{text:?} is not a number of commits from 1 up, all, or a length of time such as 30d or 12h"
            ))
        })
    }
}

impl fmt::Display for Keep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Keep::Commits(u64::MAX) => f.write_str("all"),
            Keep::Commits(count) => write!(f, "{count}"),
            Keep::For(length) => {
                let total = length.as_secs();
                let whole = UNITS
                    .iter()
                    .find(|(_, seconds)| total.is_multiple_of(*seconds));
                let (letter, seconds) = whole.unwrap_or(&('s', 1));
                write!(f, "{}{letter}", total / seconds)
            }
        }
    }
}

impl Keep {
    pub(super) fn to_retention(self) -> Retention {
        match self {
            Keep::Commits(count) => Retention::Commits(count.max(1)),
            Keep::For(length) => Retention::Seconds(length.as_secs()),
        }
    }

    pub(super) fn of(retention: Retention) -> Keep {
        match retention {
            Retention::Commits(count) => Keep::Commits(count),
            Retention::Seconds(seconds) => Keep::For(Duration::from_secs(seconds)),
        }
    }
}
