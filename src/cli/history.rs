//! `log`, `revert`, `backup` and `compact`.

use std::ops::ControlFlow;
use std::path::Path;

use clap::Args;
use phdb::{Commit, Database, Edit, Keep, Log, Term};
use serde_json::json;

use super::answers::printable;
use super::context::{Context, Failure, Outcome, print, remark, unit_name};

#[derive(Args)]
pub struct LogArguments {
    /// Show the changes of this commit
    pub commit: Option<u64>,
    /// Only what concerns this predicate, given as NAME or NAME/ARITY
    #[arg(long, alias = "pred", value_name = "PREDICATE")]
    pub predicate: Option<String>,
    /// List at most this many commits, or changes of one commit
    #[arg(long, short = 'n', value_name = "N")]
    pub limit: Option<usize>,
}

#[derive(Args)]
pub struct CompactArguments {
    /// The history to keep: a number of commits, a length of time such as 30d or 12h, or all
    #[arg(long, value_name = "EXTENT")]
    pub keep: Option<Keep>,
    /// Store --keep as the database's setting, so that each later commit keeps to it
    #[arg(long, requires = "keep")]
    pub always: bool,
}

fn commit_line(commit: &Commit, is_json: bool) -> String {
    if is_json {
        return format!(
            r#"{{"commit":{},"time":"{}","message":{},"reverts":{},"summary":{}}}"#,
            commit.number,
            commit.time_text(),
            json!(commit.message),
            json!(commit.reverts),
            json!(commit.summary)
        );
    }
    let time = jiff::ZonedDateTime::try_from(commit.time).unwrap_or_default();
    let message = commit
        .message
        .as_ref()
        .map(|message| format!("{message}  ({})", commit.summary));
    let text = printable(message.as_ref().unwrap_or(&commit.summary));
    format!("{}  {}  {text}", commit.number, time.strftime("%FT%T%:z"))
}

fn edit_line(db: &Database, edit: &Edit, is_json: bool) -> String {
    if !is_json {
        return db.show_edit(edit);
    }
    let show = |term: &Option<Term>| json!(term.as_ref().map(|term| db.show_clause(term)));
    format!(
        r#"{{"change":"{}","unit":{},"predicate":{},"subject":{}}}"#,
        edit.kind.name(),
        show(&edit.unit),
        show(&edit.predicate),
        show(&edit.subject)
    )
}

fn show_commit(context: &Context, log: &Log, number: u64) -> Outcome {
    let edits = log.edits_of(number)?;
    let is_json = context.common.json;
    if !is_json && let Some(commit) = context.stored.log().from(number).limit(1).all()?.first() {
        print(&format!("% {}", commit_line(commit, false)))?;
    }
    for edit in &edits {
        print(&edit_line(&context.db, edit, is_json))?;
    }
    Ok(true)
}

pub fn log(context: &Context, arguments: &LogArguments) -> Outcome {
    let db = &*context.db;
    let mut log = db.log().limit(arguments.limit.unwrap_or(usize::MAX));
    if let Some(unit) = &context.common.unit {
        log = log.unit(unit_name(db, unit));
    }
    if let Some(text) = &arguments.predicate {
        log = log.predicate(db.parse_name(text));
    }
    if let Some(number) = arguments.commit {
        return show_commit(context, &log, number);
    }
    let mut outcome = Ok(true);
    let mut is_empty = true;
    log.for_each(|commit| {
        is_empty = false;
        outcome = print(&commit_line(&commit, context.common.json));
        if outcome.is_ok() {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    })?;
    if is_empty && (context.common.unit.is_some() || arguments.predicate.is_some()) {
        remark("no commit that is kept concerns that");
    }
    outcome
}

/// A change to the history is not stopped part of the way, so a limit bounds only the wait for other
/// writers.
fn warn_of_timeout(context: &Context) {
    if context.common.timeout.is_some() && !context.stored.is_shared() {
        remark("warning: --timeout has no effect on this command, except in PostgreSQL");
    }
}

pub fn revert(context: &Context, number: u64) -> Outcome {
    warn_of_timeout(context);
    let made = context.db.revert(number)?;
    remark(&format!("commit {made} reverts commit {number}"));
    Ok(true)
}

pub fn backup(context: &Context, destination: &Path, may_replace: bool) -> Outcome {
    if context.common.at.is_some() {
        let advice = "a backup has the whole history, so it takes no --at; read the copy with --at";
        return Err(Failure::Message(advice.to_owned()));
    }
    let number = context.db.backup(destination, may_replace)?;
    let name = Database::name_of(destination);
    remark(&format!("{name} is a verified copy of commit {number}"));
    Ok(true)
}

pub fn compact(context: &Context, arguments: &CompactArguments) -> Outcome {
    warn_of_timeout(context);
    let db = &*context.db;
    let size = || Some(context.common.db.as_ref()?.metadata().ok()?.len());
    let before = size();
    match arguments.keep {
        Some(keep) if arguments.always => db.set_retention(keep)?,
        keep => db.compact(keep)?,
    }
    let mut report = format!(
        "the history has commits {} to {}, and the setting is to keep {}",
        db.oldest_commit()?,
        db.commit_number().unwrap_or(0),
        db.retention()?
    );
    if let Some((before, after)) = before.zip(size()) {
        report = format!("the file went from {before} to {after} bytes; {report}");
    }
    remark(&report);
    Ok(true)
}
