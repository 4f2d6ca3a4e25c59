//! The routes that change the database. Each request is one commit, synced before the reply.

use axum::http::StatusCode;
use phdb::{Database, Language, Source, Term};
use serde::Deserialize;
use serde::de::value::{Error as NameError, StrDeserializer};
use serde_json::value::RawValue;

use super::bodies::{JsonArray, LanguageName, NewUnit, Op, OpName, Update, UpdateBody};
use super::parse::{self, Allowed};
use super::refusal::Refusal;
use super::replies::{Done, UpdateResult, Updated};
use super::request::{Question, Reply, Request, json};

fn read_update(request: &Request, text: &RawValue) -> Result<Update, Refusal> {
    let text = text.get().as_bytes();
    request.check_time()?;
    request.check_memory(text)?;
    if !text.starts_with(b"{") {
        return Err(Refusal::missing("op"));
    }
    let OpName { op: name } = parse::object(text, Allowed::Any)?;
    let op = Op::deserialize(StrDeserializer::<NameError>::new(&name)).map_err(|_| {
        Refusal::bad(format!(
            "unknown op {name:?}; the ops are {}",
            parse::names_of::<Op>()
        ))
    })?;
    parse::object(text, Allowed::Only(op.fields()))
}

fn required<'a, T>(field: &'a Option<T>, name: &str) -> Result<&'a T, Refusal> {
    field.as_ref().ok_or_else(|| Refusal::missing(name))
}

fn create_unit(db: &Database, name: &str, parents: &[String]) -> Result<(), Refusal> {
    db.create_unit(
        db.parse_name(name),
        parents.iter().map(|parent| db.parse_name(parent)),
    )?;
    Ok(())
}

/// A subsumption is wrapped as a statement, so that it goes to `main` whichever unit is named.
fn quixote_clause(db: &Database, text: &str) -> Result<Term, Refusal> {
    let clause = db.parse_clause(text, Language::Quixote)?;
    Ok(match clause.name() {
        Some("quixote_below") => Term::compound("quixote_statement", [text.into()]),
        _ => clause,
    })
}

fn apply(request: &Request, draft: &Database, update: &Update) -> Result<UpdateResult, Refusal> {
    let unit = update.unit.as_deref().unwrap_or("main");
    let view = draft.view(draft.parse_name(unit));
    let clause = || -> Result<Source, Refusal> {
        Ok(
            match (
                required(&update.clause, "clause")?.source(draft)?,
                update.lang.into(),
            ) {
                (Source::Text(text), Language::Quixote) => quixote_clause(draft, &text)?.into(),
                (Source::Text(text), Language::Dot) => {
                    draft.parse_clause(&text, Language::Dot)?.into()
                }
                (source, _) => source,
            },
        )
    };
    let named = |field, name| required(field, name).map(|text: &String| draft.parse_name(text));
    let mut result = UpdateResult::default();
    match update.op {
        Op::Assert => view.assert(clause()?)?,
        Op::Retract => result.retracted = Some(view.retract(clause()?)?),
        Op::Restore => view.restore(clause()?)?,
        Op::Create => create_unit(draft, required(&update.name, "name")?, &update.parents)?,
        Op::Drop => draft.view(named(&update.unit, "unit")?).drop_unit()?,
        Op::Rename => {
            let view = draft.view(named(&update.unit, "unit")?);
            view.rename(named(&update.name, "name")?)?;
        }
        Op::Link => view.link(named(&update.parent, "parent")?)?,
        Op::Unlink => result.unlinked = Some(view.unlink(named(&update.parent, "parent")?)?),
        Op::Merge => {
            let into = named(&update.into, "into")?;
            result.warnings = super::merges::merge(draft, &view, into, update.prefer)?;
        }
        Op::Replace => {
            let old = required(&update.old, "old")?.source(draft)?;
            view.replace(old, required(&update.new, "new")?.source(draft)?)?;
        }
        Op::Load => {
            let name = required(&update.name, "name")?;
            let text = required(&update.text, "text")?;
            match update.lang {
                LanguageName::Ghc => view.load_ghc_text(name, text)?,
                lang => view.load_text(name, text, lang.into())?,
            }
        }
        Op::Goal => {
            let question = Question::plain(
                required(&update.goal, "goal")?,
                unit,
                update.lang,
                &update.params,
            );
            if !request.query(draft, &question)?.execute()? {
                return Err(Refusal::new(
                    StatusCode::CONFLICT,
                    "failed",
                    "the goal failed",
                ));
            }
        }
    }
    Ok(result)
}

/// Apply updates, all or none
#[utoipa::path(
    post, path = "/update", request_body = UpdateBody,
    responses((status = OK, description = "Done.", body = Updated)),
)]
pub fn update(request: &Request) -> Reply {
    // Only one update is parsed at a time, so it is each of them that has to fit in memory.
    let body: UpdateBody = parse::object(&request.input.body, Allowed::OfType)?;
    request.limit_time(body.timeout);
    request.parameters([])?;
    let mut results = Vec::new();
    request.update(body.message, |draft| {
        let Some(JsonArray(updates)) = &body.updates else {
            return Ok(());
        };
        parse::each_item(updates, |text| {
            let result =
                read_update(request, text).and_then(|update| apply(request, draft, &update));
            results.push(result.map_err(|refusal| refusal.of_update(results.len()))?);
            Ok(())
        })
    })?;
    json(&Updated { results })
}

/// Create a unit
#[utoipa::path(
    post, path = "/units", request_body = NewUnit,
    responses((status = OK, description = "Done.", body = Done)),
)]
pub fn create(request: &Request) -> Reply {
    let body: NewUnit = request.body()?;
    request.update(body.message, |draft| {
        create_unit(draft, &body.name, &body.parents)
    })?;
    json(&Done {})
}

/// Drop a unit that has no children
#[utoipa::path(
    delete, path = "/units/{name}", params(("name" = String, Path), ("message" = Option<String>, Query)),
    responses((status = OK, description = "Done.", body = Done)),
)]
pub fn drop_unit(request: &Request) -> Reply {
    let [message] = request.parameters(["message"])?;
    request.update(message, |draft| {
        Ok(draft
            .view(draft.parse_name(&request.input.name))
            .drop_unit()?)
    })?;
    json(&Done {})
}
