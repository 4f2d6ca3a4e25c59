//! A stored database's past.

use std::path::PathBuf;
use std::time::SystemTime;

use phdb::{Keep, Log, Moment, Term};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::handle::Handle;
use crate::values::{Out, to_term};

/// The number, the time, the message, the commit that it reverts, and the summary.
type CommitParts = (u64, SystemTime, Option<String>, Option<u64>, String);
/// The kind, the unit, the predicate, the subject, and all that in a line.
type EditParts = (String, Option<Out>, Option<Out>, Option<Out>, String);

fn parsed<T: std::str::FromStr<Err = phdb::Error>>(text: &str) -> PyResult<T> {
    text.parse()
        .map_err(|error: phdb::Error| PyValueError::new_err(error.to_string()))
}

fn narrowed(handle: &Handle, unit: Option<Term>, predicate: Option<&str>) -> Log {
    let mut log = handle.database.log();
    if let Some(unit) = unit {
        log = log.unit(unit);
    }
    if let Some(text) = predicate {
        log = log.predicate(handle.database.parse_name(text));
    }
    log
}

#[pyfunction]
pub fn commit_number(py: Python<'_>, handle: &Handle) -> PyResult<Option<u64>> {
    handle.read(py, || Ok(handle.database.commit_number()))
}

#[pyfunction]
pub fn log(
    py: Python<'_>,
    handle: &Handle,
    unit: Option<Bound<'_, PyAny>>,
    predicate: Option<&str>,
    limit: Option<usize>,
) -> PyResult<Vec<CommitParts>> {
    let unit = unit.as_ref().map(to_term).transpose()?;
    let commits = handle.read(py, || {
        Ok(narrowed(handle, unit, predicate)
            .limit(limit.unwrap_or(usize::MAX))
            .all()?)
    })?;
    let parts = |commit: phdb::Commit| {
        (
            commit.number,
            commit.time,
            commit.message,
            commit.reverts,
            commit.summary,
        )
    };
    Ok(commits.into_iter().map(parts).collect())
}

#[pyfunction]
pub fn edits(py: Python<'_>, handle: &Handle, commit: u64) -> PyResult<Vec<EditParts>> {
    handle.read(py, || {
        let parts = |edit: phdb::Edit| {
            let text = handle.database.show_edit(&edit);
            (
                edit.kind.name(),
                edit.unit.map(Out),
                edit.predicate.map(Out),
                edit.subject.map(Out),
                text,
            )
        };
        let edits = handle.database.log().edits_of(commit)?;
        Ok(edits.into_iter().map(parts).collect())
    })
}

#[pyfunction]
pub fn at(py: Python<'_>, handle: &Handle, moment: &str) -> PyResult<Handle> {
    let moment: Moment = parsed(moment)?;
    let past = handle.read(py, || Ok(handle.database.at(moment)?))?;
    Ok(handle.for_snapshot(py, &past))
}

#[pyfunction]
pub fn revert(py: Python<'_>, handle: &Handle, commit: u64) -> PyResult<u64> {
    handle.update(py, || Ok(handle.database.revert(commit)?))
}

#[pyfunction]
pub fn backup(
    py: Python<'_>,
    handle: &Handle,
    destination: PathBuf,
    may_replace: bool,
) -> PyResult<u64> {
    handle.read(py, || {
        Ok(handle.database.backup(destination, may_replace)?)
    })
}

#[pyfunction]
pub fn compact(
    py: Python<'_>,
    handle: &Handle,
    keep: Option<&str>,
    is_lasting: bool,
) -> PyResult<()> {
    let keep: Option<Keep> = keep.map(parsed).transpose()?;
    handle.update(py, || {
        match keep {
            Some(keep) if is_lasting => handle.database.set_retention(keep)?,
            keep => handle.database.compact(keep)?,
        }
        handle.note_new_file();
        Ok(())
    })
}

#[pyfunction]
pub fn rename_unit(handle: &Handle, name: &Bound<'_, PyAny>) -> PyResult<()> {
    let new = to_term(name)?;
    handle.update(name.py(), || {
        Ok(handle.view.clone().rename(new).map(drop)?)
    })
}
