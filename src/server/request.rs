//! Reading a request's fields, and refusing it.

use std::time::Duration;

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use phdb::{Cancel, Database, Engine, Error, Language, Query, Source, Term};
use serde_json::{Value, json};

use super::Settings;

pub struct Refusal {
    status: StatusCode,
    pub details: Value,
}

/// The JSON text of a response.
pub type Reply = Result<String, Refusal>;

impl Refusal {
    pub fn new(status: StatusCode, kind: &str, message: impl Into<String>) -> Refusal {
        Refusal { status, details: json!({ "kind": kind, "message": message.into() }) }
    }

    pub fn bad(message: impl Into<String>) -> Refusal {
        Refusal::new(StatusCode::BAD_REQUEST, "request", message)
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Refusal {
        let formal = if let Error::Exception { ball, .. } = &error { ball.arg(0) } else { None };
        let is = |name: &str, what: &str| {
            formal.as_ref().is_some_and(|formal| {
                formal.name() == Some(name) && formal.args().any(|arg| arg.as_atom() == Some(what))
            })
        };
        let (status, kind) = match &error {
            Error::Syntax(_) | Error::Load(_) => (StatusCode::BAD_REQUEST, "syntax"),
            Error::Timeout | Error::Cancelled => {
                return Refusal::new(StatusCode::UNPROCESSABLE_ENTITY, "timeout", Error::Timeout.to_string());
            }
            Error::Storage(_) => (StatusCode::INTERNAL_SERVER_ERROR, "storage"),
            _ if is("existence_error", "unit") => (StatusCode::NOT_FOUND, "unit"),
            _ if is("resource_error", "memory") => (StatusCode::UNPROCESSABLE_ENTITY, "memory"),
            _ if is("permission_error", "sandbox") => (StatusCode::FORBIDDEN, "sandbox"),
            _ => (StatusCode::UNPROCESSABLE_ENTITY, "exception"),
        };
        let mut refusal = Refusal::new(status, kind, error.to_string());
        if let Error::Exception { ball, .. } = error {
            refusal.details["ball"] = ball.to_string().chars().take(10_000).collect::<String>().into();
        }
        refusal
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.status, [(header::CONTENT_TYPE, "application/json")], json!({ "error": self.details }).to_string())
            .into_response()
    }
}

/// A JSON object of a request.
#[derive(Clone, Copy)]
pub struct Fields<'a>(pub &'a Value);

/// The fields that [`Fields::query`] reads.
pub const QUERY_FIELDS: &str = "goal unit lang engine params assume without assumptions why timeout";

impl<'a> Fields<'a> {
    /// Refuses any field that is not listed, since a mistyped one would be silently ignored.
    pub fn only(self, known: &[&str]) -> Result<Fields<'a>, Refusal> {
        let known: Vec<&str> = known.iter().flat_map(|names| names.split(' ')).collect();
        match self
            .0
            .as_object()
            .ok_or_else(|| Refusal::bad("expected a JSON object"))?
            .keys()
            .find(|key| !known.contains(&key.as_str()))
        {
            Some(unknown) => {
                Err(Refusal::bad(format!("unknown field {unknown:?}; the fields are {}", known.join(", "))))
            }
            None => Ok(self),
        }
    }

    pub fn optional<T>(
        self,
        name: &str,
        kind: &str,
        read: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<Option<T>, Refusal> {
        let value = self.0.get(name).filter(|value| !value.is_null());
        value.map(|value| read(value).ok_or_else(|| Refusal::bad(format!("{name:?} must be {kind}")))).transpose()
    }

    pub fn text(self, name: &str) -> Result<&'a str, Refusal> {
        self.optional(name, "a string", Value::as_str)?.ok_or_else(|| Refusal::bad(format!("{name:?} is missing")))
    }

    pub fn flag(self, name: &str, default: bool) -> Result<bool, Refusal> {
        Ok(self.optional(name, "true or false", Value::as_bool)?.unwrap_or(default))
    }

    pub fn list(self, name: &str) -> Result<&'a [Value], Refusal> {
        Ok(self.optional(name, "an array", Value::as_array)?.map_or(&[], Vec::as_slice))
    }

    /// A unit's name; `main` if the field is absent.
    pub fn unit(self, db: &Database, name: &str) -> Result<Term, Refusal> {
        Ok(unit_name(db, self.optional(name, "a string", Value::as_str)?.unwrap_or("main")))
    }

    pub fn language(self) -> Result<Language, Refusal> {
        let named = |value: &Value| {
            [Language::Prolog, Language::Quixote, Language::Dot]
                .into_iter()
                .find(|language| *value == format!("{language:?}").to_lowercase())
        };
        Ok(self.optional("lang", "prolog, quixote or dot", named)?.unwrap_or_default())
    }

    pub fn query(self, db: &Database, unit: Term, goal: &str) -> Result<Query, Refusal> {
        let named = |value: &Value| {
            [Engine::Auto, Engine::Native, Engine::Scryer]
                .into_iter()
                .find(|engine| *value == format!("{engine:?}").to_lowercase())
        };
        let mut query = db.view(unit).query(goal).language(self.language()?);
        query = query.explain(self.flag("why", false)?).allow_assumptions(self.flag("assumptions", true)?);
        query = self.optional("engine", "auto, native or scryer", named)?.into_iter().fold(query, Query::engine);
        for (name, value) in self.optional("params", "an object", Value::as_object)?.into_iter().flatten() {
            query = query.bind(name, term(value)?);
        }
        query = self
            .list("assume")?
            .iter()
            .try_fold(query, |query, clause| source(clause).map(|clause| query.assume(clause)))?;
        self.list("without")?
            .iter()
            .try_fold(query, |query, pattern| source(pattern).map(|pattern| query.without(pattern)))
    }
}

fn term(value: &Value) -> Result<Term, Refusal> {
    Term::from_json(&value.to_string()).map_err(Refusal::bad)
}

/// A clause: source text, or a term in JSON.
pub fn source(value: &Value) -> Result<Source, Refusal> {
    value.as_str().map_or_else(|| term(value).map(Source::Term), |text| Ok(text.into()))
}

/// The ground term that the text spells, or else the text as an atom.
pub fn unit_name(db: &Database, text: &str) -> Term {
    db.parse(text).ok().filter(Term::is_ground).unwrap_or_else(|| Term::atom(text))
}

pub struct Request {
    /// A handle that runs everything in a sandbox, within the limits.
    pub db: Database,
    body: Value,
    pub timeout: Duration,
    pub max_answers: usize,
}

impl Request {
    pub fn new(db: &Database, settings: &Settings, cancel: &Cancel, body: Value) -> Result<Request, Refusal> {
        let wanted = Fields(&body)
            .optional("timeout", "a number of seconds", |value| Duration::try_from_secs_f64(value.as_f64()?).ok())?;
        let timeout = wanted.map_or(settings.timeout, |wanted| wanted.min(settings.timeout));
        let db = db.with_options(|options| {
            (options.sandbox, options.memory, options.cancel) = (true, settings.memory, Some(cancel.clone()))
        });
        Ok(Request { db, body, timeout, max_answers: settings.max_answers })
    }

    pub fn fields(&self, known: &[&str]) -> Result<Fields<'_>, Refusal> {
        Fields(&self.body).only(known)
    }
}
