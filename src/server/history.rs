//! Which commit a request reads or makes, and the routes that read the log.

use std::time::Duration;

use axum::http::StatusCode;
use phdb::{Database, Error, Moment, Term};
use serde::Serialize;
use utoipa::{IntoParams, ToSchema};

use super::admission::Access;
use super::bodies::At;
use super::reads::first_of;
use super::refusal::Refusal;
use super::request::{Reply, Request, json, sandboxed};

/// How many commits a reply lists, unless it is told otherwise.
const LISTED: usize = 100;
/// How long a read waits for the commit that it asks for, as it may have to on a standby.
const LONGEST_WAIT: Duration = Duration::from_secs(5);

/// The parameters of a `GET` that reads the database.
#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
#[expect(dead_code, reason = "only its schema is used")]
pub struct When {
    /// Read the database as it was after this commit, or at this time.
    at: Option<String>,
    /// Read no earlier commit than this one.
    at_least: Option<u64>,
}

fn number<T: std::str::FromStr>(name: &str, text: Option<String>) -> Result<Option<T>, Refusal> {
    let wrong = |_| Refusal::bad(format!("{name:?} must be a whole number"));
    text.map(|text| text.parse().map_err(wrong)).transpose()
}

impl Request<'_> {
    fn require_history(&self) -> Result<(), Refusal> {
        match self.db.commit_number() {
            Some(_) => Ok(()),
            None => Err(Refusal::bad(
                "the database is in memory, and has no history; see --db",
            )),
        }
    }

    /// A commit that the history lacks is the client's mistake, and anything else the server's.
    fn about_commit(&self, moment: Moment, error: Error) -> Refusal {
        if matches!(self.served.stored().keeps(moment), Ok(false)) {
            Refusal::new(StatusCode::NOT_FOUND, "commit", error.to_string())
        } else {
            error.into()
        }
    }

    fn catch_up_to(&self, wanted: u64) -> Result<Database, Refusal> {
        let started = std::time::Instant::now();
        let stored = self.served.stored();
        loop {
            if stored.is_shared() && stored.commit_number() < Some(wanted) {
                drop(stored.refresh()?);
            }
            let (db, lease) = self.served.latest(Access::Read)?;
            let reached = db.commit_number().unwrap_or(0);
            if reached >= wanted {
                self.leases.borrow_mut().extend(lease);
                return Ok(db);
            }
            if !stored.is_shared() || started.elapsed() > LONGEST_WAIT || self.check_time().is_err()
            {
                let message = format!("commit {wanted} is not there yet; the latest is {reached}");
                return Err(Refusal::new(
                    StatusCode::SERVICE_UNAVAILABLE,
                    "behind",
                    message,
                ));
            }
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    /// The snapshot that the request reads.
    pub fn snapshot(&self, at: Option<&At>, at_least: Option<u64>) -> Result<Database, Refusal> {
        let mut db = self.db.snapshot();
        if at.is_some() || at_least.is_some() {
            self.require_history()?;
        }
        if let Some(wanted) = at_least.filter(|_| db.commit_number() < at_least) {
            db = sandboxed(
                &self.catch_up_to(wanted)?.snapshot(),
                self.settings,
                &self.cancel,
            );
        }
        if let Some(at) = at {
            let moment = at.moment()?;
            let past = self
                .served
                .at(moment)
                .map_err(|error| self.about_commit(moment, error))?;
            if past.commit_number() < at_least {
                return Err(Refusal::bad(r#""at" is before "at_least""#));
            }
            db = sandboxed(&past, self.settings, &self.cancel);
        }
        self.commit.set(db.commit_number());
        Ok(db)
    }

    /// Like [`Request::snapshot`], for a route whose only parameters are those of [`When`].
    pub fn snapshot_of_url(&self) -> Result<Database, Refusal> {
        let [at, at_least] = self.parameters(["at", "at_least"])?;
        self.snapshot(at.map(At::Text).as_ref(), number("at_least", at_least)?)
    }

    /// The database and the unit that a name stands for. If no unit has it and it is `UNIT@COMMIT`,
    /// the database is as it was.
    pub fn in_time<'t>(
        &self,
        db: &Database,
        name: &'t str,
    ) -> Result<(Database, &'t str), Refusal> {
        let split = Moment::split(name).filter(|_| !db.view(db.parse_name(name)).exists());
        let Some((unit, moment)) = split else {
            return Ok((db.clone(), name));
        };
        self.require_history()?;
        let past = self
            .served
            .at(moment)
            .map_err(|error| self.about_commit(moment, error))?;
        Ok((sandboxed(&past, self.settings, &self.cancel), unit))
    }

    /// Runs `work` on a draft in its turn, and commits that.
    pub fn update<T>(
        &self,
        message: Option<String>,
        work: impl FnOnce(&Database) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        let db = self.db.with_options(|options| {
            options.message = message.or(options.message.take());
        });
        let draft = db.begin();
        draft.claim()?;
        let outcome = work(&draft)?;
        self.commit.set(draft.commit_numbered()?);
        Ok(outcome)
    }
}

#[derive(Serialize, ToSchema)]
pub struct Commits {
    commits: Vec<Commit>,
    /// Whether there are older ones. Ask for them with `at`.
    more: bool,
}

#[derive(Serialize, ToSchema)]
pub struct Commit {
    commit: u64,
    /// In UTC, in the form of RFC 3339.
    time: String,
    message: Option<String>,
    reverts: Option<u64>,
    summary: String,
}

#[derive(Serialize, ToSchema)]
pub struct Edits {
    changes: Vec<Edit>,
    more: bool,
}

#[derive(Serialize, ToSchema)]
pub struct Edit {
    /// asserted, removed, retracted, restored, created, dropped, renamed, linked, unlinked, declared
    /// or undeclared.
    change: String,
    unit: Option<String>,
    predicate: Option<String>,
    subject: Option<String>,
    /// The same in one line.
    text: String,
}

fn narrowed(db: &Database, unit: Option<String>, predicate: Option<String>) -> phdb::Log {
    let mut log = db.log();
    if let Some(unit) = unit {
        log = log.unit(db.parse_name(&unit));
    }
    if let Some(predicate) = predicate {
        log = log.predicate(db.parse_name(&predicate));
    }
    log
}

/// The commits, newest first
#[utoipa::path(
    get, path = "/log",
    params(
        When,
        ("unit" = Option<String>, Query),
        ("predicate" = Option<String>, Query, description = "NAME or NAME/ARITY."),
        ("limit" = Option<u64>, Query, description = "100 by default."),
    ),
    responses((status = OK, description = "Done.", body = Commits)),
)]
pub fn log(request: &Request) -> Reply {
    request.require_history()?;
    let [at, at_least, unit, predicate, limit] =
        request.parameters(["at", "at_least", "unit", "predicate", "limit"])?;
    let db = request.snapshot(at.map(At::Text).as_ref(), number("at_least", at_least)?)?;
    let limit = number("limit", limit)?
        .unwrap_or(LISTED)
        .min(request.settings.max_answers);
    let mut room = request.room();
    let mut reply = Commits {
        commits: Vec::new(),
        more: false,
    };
    narrowed(&db, unit, predicate).for_each(|commit| {
        let size = commit.summary.len() + commit.message.as_ref().map_or(0, String::len);
        reply.more = reply.commits.len() == limit || room.is_full() || room.take(size).is_err();
        if reply.more {
            return std::ops::ControlFlow::Break(());
        }
        reply.commits.push(Commit {
            commit: commit.number,
            time: commit.time_text(),
            message: commit.message,
            reverts: commit.reverts,
            summary: commit.summary,
        });
        std::ops::ControlFlow::Continue(())
    })?;
    json(&reply)
}

/// What one commit changed
#[utoipa::path(
    get, path = "/log/{name}",
    params(
        ("name" = u64, Path, description = "The commit's number."),
        ("unit" = Option<String>, Query),
        ("predicate" = Option<String>, Query, description = "NAME or NAME/ARITY."),
    ),
    responses((status = OK, description = "Done.", body = Edits)),
)]
pub fn changes(request: &Request) -> Reply {
    request.require_history()?;
    let [unit, predicate] = request.parameters(["unit", "predicate"])?;
    let commit = number("commit", Some(request.input.name.clone()))?.unwrap_or(0);
    let db = request.snapshot(None, None)?;
    let edits = narrowed(&db, unit, predicate)
        .limit(request.settings.max_answers.saturating_add(1))
        .edits_of(commit)
        .map_err(|error| request.about_commit(Moment::Commit(commit), error))?;
    let changes = first_of(request, &mut request.room(), &edits, |room, edit| {
        // Each term is written twice: by itself, and in the line.
        for term in [&edit.unit, &edit.subject].repeat(2).into_iter().flatten() {
            room.take_term(term)?;
        }
        let show = |term: &Option<Term>| term.as_ref().map(|term| db.show_clause(term));
        Ok(Edit {
            change: edit.kind.name(),
            unit: show(&edit.unit),
            predicate: show(&edit.predicate),
            subject: show(&edit.subject),
            text: db.show_edit(edit),
        })
    })?;
    json(&Edits {
        more: changes.len() < edits.len(),
        changes,
    })
}
