//! What a route's handler is given, and turning the fields of a body into a query.

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use phdb::{Cancel, Database, Error, Lease, Query};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::sync::oneshot;
use utoipa::PartialSchema;

use super::Settings;
use super::admission::Access;
use super::bodies::{self, Clause, EngineName, LanguageName, Params, Seconds};
use super::estimate::memory_needed;
use super::parse::{self, Allowed};
use super::refusal::Refusal;
use super::room::Room;
use super::served::Served;

/// The JSON text of a response.
pub type Reply = Result<String, Refusal>;

/// What a client has sent, apart from the route.
#[derive(Default)]
pub struct Input {
    pub body: Vec<u8>,
    /// The `{name}` in the path.
    pub name: String,
    /// What follows the `?` in the URL, still encoded.
    pub query: String,
}

pub struct Request<'a> {
    /// A handle that runs everything in a sandbox, within the limits.
    pub db: Database,
    pub input: Input,
    pub settings: &'a Settings,
    pub served: &'a Served,
    pub cancel: Cancel,
    /// The commit that the request has read or made.
    pub commit: Cell<Option<u64>>,
    pub leases: RefCell<Vec<Lease>>,
    started: Instant,
    timeout: Cell<Duration>,
    /// Tells the task that keeps the time of a shorter limit.
    shorter_timeout: Cell<Option<oneshot::Sender<Duration>>>,
}

/// The fields that several bodies have for asking a goal.
pub struct Question<'a> {
    pub goal: &'a str,
    pub unit: &'a str,
    pub lang: LanguageName,
    pub engine: Option<EngineName>,
    pub params: &'a Params,
    pub assume: &'a [Clause],
    pub without: &'a [Clause],
    pub replace: &'a [bodies::Replacement],
    pub assumptions: bool,
    pub why: bool,
}

impl<'a> Question<'a> {
    pub fn plain(
        goal: &'a str,
        unit: &'a str,
        lang: LanguageName,
        params: &'a Params,
    ) -> Question<'a> {
        Question {
            goal,
            unit,
            lang,
            engine: None,
            params,
            assume: &[],
            without: &[],
            replace: &[],
            assumptions: true,
            why: false,
        }
    }
}

pub fn sandboxed(db: &Database, settings: &Settings, cancel: &Cancel) -> Database {
    db.with_options(|options| {
        options.sandbox = true;
        options.memory = settings.memory;
        options.cancel = Some(cancel.clone());
        // Cancelling ends a request on time. Only with a deadline can a goal refuse a step that
        // cannot be interrupted.
        options.timeout = Some(settings.timeout);
    })
}

impl<'a> Request<'a> {
    pub fn new(
        served: &'a Served,
        access: Access,
        settings: &'a Settings,
        input: Input,
        cancel: Cancel,
        shorter_timeout: oneshot::Sender<Duration>,
    ) -> Result<Request<'a>, Refusal> {
        let (db, lease) = served.latest(access)?;
        Ok(Request {
            commit: Cell::new(db.commit_number()),
            db: sandboxed(&db, settings, &cancel),
            input,
            settings,
            served,
            cancel,
            leases: RefCell::new(Vec::from_iter(lease)),
            started: Instant::now(),
            timeout: Cell::new(settings.timeout),
            shorter_timeout: Cell::new(Some(shorter_timeout)),
        })
    }

    pub fn body<T: DeserializeOwned + PartialSchema>(&self) -> Result<T, Refusal> {
        self.parameters([])?;
        self.check_memory(&self.input.body)?;
        parse::object(&self.input.body, Allowed::OfType)
    }

    /// The values of the URL's parameters with these names. Any other is refused.
    pub fn parameters<const N: usize>(
        &self,
        names: [&str; N],
    ) -> Result<[Option<String>; N], Refusal> {
        let mut values = [const { None }; N];
        for (name, value) in form_urlencoded::parse(self.input.query.as_bytes()) {
            match names.iter().position(|known| *known == name) {
                Some(at) => values[at] = Some(value.into_owned()),
                // Earlier clients may add parameters of their own, to defeat caches for instance.
                None if !["at", "at_least", "message"].contains(&&*name) => {}
                None => {
                    return Err(Refusal::bad(format!(
                        "this route takes no parameter {name:?} in its URL"
                    )));
                }
            }
        }
        Ok(values)
    }

    /// Refuses JSON that would take more memory, once parsed, than a goal may.
    pub fn check_memory(&self, json: &[u8]) -> Result<(), Refusal> {
        /// However little a goal may use, a request of everyday size is read.
        const LEAST: usize = 1 << 20;
        let limit = self.settings.memory.max(LEAST);
        if memory_needed(json) <= limit {
            return Ok(());
        }
        Err(Refusal::memory(format!(
            "parsing this would take over {limit} bytes; see --memory"
        )))
    }

    /// For the work between goals, which cancelling them does not stop.
    pub fn check_time(&self) -> Result<(), Refusal> {
        if self.started.elapsed() > self.timeout.get() {
            Err(Error::Timeout.into())
        } else {
            Ok(())
        }
    }

    /// The room for this request's reply.
    pub fn room(&self) -> Room {
        Room::new(self.settings.max_reply())
    }

    /// Applies a body's `timeout`. The server's own limit stays in force beside it.
    pub fn limit_time(&self, timeout: Option<Seconds>) {
        if let Some(Seconds(timeout)) = timeout
            && let Some(sender) = self.shorter_timeout.take()
        {
            self.timeout.set(timeout.min(self.settings.timeout));
            // If no one is listening, the request has been cancelled already.
            let _ = sender.send(timeout);
        }
    }

    pub fn query(&self, db: &Database, question: &Question<'_>) -> Result<Query, Refusal> {
        let view = db.view(db.parse_name(question.unit));
        let mut query = view.query(question.goal).language(question.lang.into());
        query = query
            .ghc(question.lang == LanguageName::Ghc)
            .explain(question.why)
            .allow_assumptions(question.assumptions);
        if let Some(engine) = question.engine {
            query = query.engine(engine.into());
        }
        for (name, value) in &question.params.0 {
            self.check_time()?;
            query = query.bind(name, bodies::term(db, value)?);
        }
        for replacement in question.replace {
            self.check_time()?;
            query = query.replace(replacement.old.source(db)?, replacement.new.source(db)?);
        }
        for clause in question.assume {
            self.check_time()?;
            query = query.assume(clause.source(db)?);
        }
        for pattern in question.without {
            self.check_time()?;
            query = query.without(pattern.source(db)?);
        }
        Ok(query)
    }
}

pub fn internal_error() -> Refusal {
    Refusal::new(
        StatusCode::INTERNAL_SERVER_ERROR,
        "internal",
        "the request failed unexpectedly",
    )
}

pub fn json(reply: &impl Serialize) -> Reply {
    serde_json::to_string(reply).map_err(|_| internal_error())
}
