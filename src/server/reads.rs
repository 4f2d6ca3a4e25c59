//! The routes that only read. Each works on one snapshot.

use phdb::{Answer, Change, ClauseInfo, Comparison, Database, Engine, Term};
use serde_json::value::RawValue;

use super::bodies::{DiffBody, LabelBody, QueryBody, WhatIfBody};
use super::history::When;
use super::refusal::Refusal;
use super::replies::{self, AnswerHead, Difference, Sign};
use super::request::{Question, Reply, Request, internal_error, json};
use super::room::Room;

/// Whether the server is up
#[utoipa::path(
    get, path = "/health", security(()),
    responses((status = OK, description = "Done.", body = replies::Health)),
)]
pub fn health(db: &Database, read_only: bool) -> Reply {
    // The cause goes only to the log, since this route needs no token.
    let is_well = db.health().is_ok();
    json(&replies::Health {
        status: if is_well { "ok" } else { "degraded" },
        storage: db
            .is_shared()
            .then_some(if is_well { "ok" } else { "unreachable" }),
        version: env!("CARGO_PKG_VERSION"),
        read_only,
    })
}

pub fn raw(json: String) -> Result<Box<RawValue>, Refusal> {
    RawValue::from_string(json).map_err(|_| internal_error())
}

pub fn answer_json(
    room: &mut Room,
    answer: &Answer,
    causes: Option<Vec<replies::Change>>,
) -> Result<Box<RawValue>, Refusal> {
    room.check_answer(answer)?;
    let mut object = json(&AnswerHead {
        causes,
        text: answer.to_string(),
        cells: answer.cells(),
    })?;
    // The two objects become one: a comma replaces the braces where they meet.
    object.pop();
    object.push(',');
    object.push_str(&answer.to_json()[1..]);
    room.take(object.len())?;
    raw(object)
}

/// The answers to a goal, perhaps in a what-if
#[utoipa::path(
    post, path = "/query", request_body = QueryBody,
    responses((status = OK, description = "Done.", body = replies::Answers)),
)]
pub fn query(request: &Request) -> Reply {
    let body: QueryBody = request.body()?;
    request.limit_time(body.timeout);
    let question = Question {
        goal: &body.goal,
        unit: &body.unit,
        lang: body.lang,
        engine: body.engine,
        params: &body.params,
        assume: &body.assume,
        without: &body.without,
        replace: &body.replace,
        assumptions: body.assumptions,
        why: body.why,
    };
    if !body.why && (body.contributions.is_some() || body.levels.is_some()) {
        return Err(Refusal::bad(
            r#""contributions" and "levels" need "why": true"#,
        ));
    }
    let query = request
        .query(
            &request.snapshot(body.at.as_ref(), body.at_least)?,
            &question,
        )?
        .contributions(body.contributions.unwrap_or(3))
        .aggregate_levels(body.levels.unwrap_or(1));
    let wanted = body
        .limit
        .and_then(|limit| usize::try_from(limit).ok())
        .unwrap_or(usize::MAX);
    let limit = wanted.min(request.settings.max_answers);
    let mut answers = query.answers()?;
    let mut found = Vec::new();
    let mut room = request.room();
    while found.len() < limit
        && !room.is_full()
        && let Some(answer) = answers.next()
    {
        found.push(answer_json(&mut room, &answer?, None)?);
    }
    let more = answers.may_have_more();
    if answers.finish()? {
        return Err(Refusal::bad(
            "this goal changes the database, which a query cannot; \
             send it to /update, or run it in whatif/2",
        ));
    }
    let mut why_not = Vec::new();
    if found.is_empty() && !more && body.why {
        for step in query.why_not()? {
            room.take_step(&step)?;
            why_not.push(raw(step.to_json())?);
        }
    }
    let output = answers.take_output();
    room.take_text(&output)?;
    json(&replies::Answers {
        answers: found,
        more,
        output,
        why_not,
    })
}

/// Shows the first items of a list, until there are `--max-answers` of them or the reply is full.
pub fn first_of<T, Shown>(
    request: &Request,
    room: &mut Room,
    items: &[T],
    show: impl Fn(&mut Room, &T) -> Result<Shown, Refusal>,
) -> Result<Vec<Shown>, Refusal> {
    let mut shown = Vec::new();
    for item in items.iter().take(request.settings.max_answers) {
        if room.is_full() {
            break;
        }
        request.check_time()?;
        shown.push(show(room, item)?);
    }
    Ok(shown)
}

pub fn change(room: &mut Room, db: &Database, found: &Change) -> Result<replies::Change, Refusal> {
    let (change, clause) = match found {
        Change::Added(clause) => (Sign::Added, clause),
        Change::Removed(clause) => (Sign::Removed, clause),
    };
    room.take_term(clause)?;
    Ok(replies::Change {
        change,
        clause: db.show_clause(clause),
    })
}

fn most_kept(request: &Request, wanted: Option<usize>) -> usize {
    request
        .settings
        .max_answers
        .min(wanted.unwrap_or(usize::MAX))
}

fn comparison(
    request: &Request,
    db: &Database,
    found: &Comparison,
) -> Result<replies::Comparison, Refusal> {
    let differing = |room: &mut Room, (answer, causes): &(Answer, Vec<Change>)| {
        let causes = causes
            .iter()
            .map(|cause| change(room, db, cause))
            .collect::<Result<_, _>>()?;
        answer_json(room, answer, Some(causes))
    };
    let mut room = request.room();
    let lost = first_of(request, &mut room, &found.lost, differing)?;
    let gained = first_of(request, &mut room, &found.gained, differing)?;
    let kept = first_of(request, &mut room, &found.kept, |room, answer| {
        answer_json(room, answer, None)
    })?;
    let more = lost.len() < found.lost.len()
        || gained.len() < found.gained.len()
        || kept.len() < found.kept_count;
    Ok(replies::Comparison {
        lost,
        gained,
        kept,
        more,
    })
}

/// The answers that assumptions and retractions gain and lose
#[utoipa::path(
    post, path = "/whatif", request_body = WhatIfBody,
    responses((status = OK, description = "Done.", body = replies::Comparison)),
)]
pub fn whatif(request: &Request) -> Reply {
    let body: WhatIfBody = request.body()?;
    request.limit_time(body.timeout);
    let question = Question {
        goal: &body.goal,
        unit: &body.unit,
        lang: body.lang,
        engine: body.engine,
        params: &body.params,
        assume: &body.assume,
        without: &body.without,
        replace: &body.replace,
        assumptions: body.assumptions,
        why: body.why,
    };
    let db = request.snapshot(body.at.as_ref(), body.at_least)?;
    let query = request.query(&db, &question)?;
    let query = query.list_kept(most_kept(request, body.max_kept));
    let found = if body.hypotheses.trim().is_empty() {
        query.compare_whatif()?
    } else {
        let goal = format!(
            "{};; {}",
            body.goal.trim_end().trim_end_matches('.'),
            body.hypotheses
        );
        query.compare_to(&request.query(
            &db,
            &Question {
                goal: &goal,
                ..question
            },
        )?)?
    };
    json(&comparison(request, &db, &found)?)
}

/// Compare two units' views, by clauses or by a goal's answers
#[utoipa::path(
    post, path = "/diff", request_body = DiffBody,
    responses((status = OK, description = "Done.", body = Difference)),
)]
pub fn diff(request: &Request) -> Reply {
    let body: DiffBody = request.body()?;
    request.limit_time(body.timeout);
    let db = request.snapshot(body.at.as_ref(), body.at_least)?;
    let (earlier, from) = request.in_time(&db, &body.from)?;
    let (later, to) = request.in_time(&db, &body.to)?;
    let to = later.view(later.parse_name(to));
    if let Some(goal) = &body.goal {
        let question = Question {
            why: body.why,
            ..Question::plain(goal, from, body.lang, &body.params)
        };
        let query = request.query(&earlier, &question)?;
        if !body.key.is_empty() {
            let pairing = super::scenarios::pairing(request, &db, &query, &to, &body.key)?;
            return json(&Difference::Pairs(pairing));
        }
        let query = query.list_kept(most_kept(request, body.max_kept));
        let found = query.compare_in(&to)?;
        return json(&Difference::Answers(comparison(request, &db, &found)?));
    }
    if !body.key.is_empty() {
        return Err(Refusal::bad("\"key\" needs a \"goal\""));
    }
    let found = earlier.view(earlier.parse_name(from)).diff_to(&to)?;
    let changes = first_of(request, &mut request.room(), &found, |room, found| {
        change(room, &db, found)
    })?;
    json(&Difference::Clauses {
        more: changes.len() < found.len(),
        changes,
    })
}

fn name(room: &mut Room, db: &Database, unit: &Term) -> Result<String, Refusal> {
    room.take_term(unit)?;
    Ok(db.show(unit))
}

fn names(room: &mut Room, db: &Database, units: &[Term]) -> Result<Vec<String>, Refusal> {
    units.iter().map(|unit| name(room, db, unit)).collect()
}

/// Where a clause is visible
#[utoipa::path(
    post, path = "/label", request_body = LabelBody,
    responses((status = OK, description = "Done.", body = replies::Label)),
)]
pub fn label(request: &Request) -> Reply {
    let body: LabelBody = request.body()?;
    let db = request.snapshot(body.at.as_ref(), body.at_least)?;
    let label = db.main().label(body.clause.source(&db)?)?;
    let mut room = request.room();
    let mut terms = Vec::new();
    for (head, except) in &label.terms {
        let head = name(&mut room, &db, head)?;
        let except = names(&mut room, &db, except)?;
        terms.push(replies::LabelTerm { head, except });
    }
    let hypotheses = names(&mut room, &db, &label.hypotheses)?;
    let visible_in = names(&mut room, &db, &label.visible_in)?;
    json(&replies::Label {
        terms,
        hypotheses,
        visible_in,
    })
}

/// Every unit, oldest first
#[utoipa::path(
    get, path = "/units", params(When),
    responses((status = OK, description = "Done.", body = replies::Units)),
)]
pub fn units(request: &Request) -> Reply {
    let db = &request.snapshot_of_url()?;
    let mut room = request.room();
    let mut units = Vec::new();
    for (unit, parents) in db.units() {
        let name = name(&mut room, db, &unit)?;
        let parents = names(&mut room, db, &parents)?;
        units.push(replies::Unit { name, parents });
    }
    json(&replies::Units { units })
}

/// A unit's own, inherited and retracted clauses
#[utoipa::path(
    get, path = "/units/{name}", params(("name" = String, Path), When),
    responses((status = OK, description = "Done.", body = replies::UnitClauses)),
)]
pub fn unit(request: &Request) -> Reply {
    let db = request.snapshot_of_url()?;
    let view = db.view(db.parse_name(&request.input.name));
    let (own, inherited) = view
        .clauses()?
        .into_iter()
        .partition(|info| info.unit == *view.name());
    let show = |room: &mut Room, info: &ClauseInfo| {
        // The clause is written twice: as Prolog has it, and in its own language.
        room.take_term(&info.clause)?;
        room.take_term(&info.clause)?;
        let (file, line) = info.source.clone().unzip();
        room.take_text(file.as_deref().unwrap_or_default())?;
        let unit = name(room, &db, &info.unit)?;
        Ok(replies::ClauseInfo {
            clause: db.show(&info.clause),
            text: db.show_clause(&info.clause),
            unit,
            file,
            line,
        })
    };
    let mut room = request.room();
    let mut group = |found: Vec<ClauseInfo>| {
        first_of(request, &mut room, &found, show).map(|clauses| replies::Clauses {
            count: found.len(),
            clauses,
        })
    };
    let own = group(own)?;
    let retracted = group(view.retractions()?)?;
    let inherited = group(inherited)?;
    json(&replies::UnitClauses {
        name: db.show(view.name()),
        own,
        inherited,
        retracted,
    })
}

/// QUIXOTE's subsumption pairs, lower first, and its modules
#[utoipa::path(
    get, path = "/quixote", params(When),
    responses((status = OK, description = "Done.", body = replies::Quixote)),
)]
pub fn quixote(request: &Request) -> Reply {
    let db = request.snapshot_of_url()?;
    let all = |goal: &str| db.query(goal).engine(Engine::Native).all();
    let mut room = request.room();
    let mut subsumption = Vec::new();
    for answer in all("quixote_subsumption(Lower, Upper)")? {
        room.take_term(&answer["Lower"])?;
        room.take_term(&answer["Upper"])?;
        subsumption.push(answer.cells());
    }
    let mut modules = Vec::new();
    for answer in all("quixote_module(Name)")? {
        modules.push(name(&mut room, &db, &answer["Name"])?);
    }
    json(&replies::Quixote {
        subsumption,
        modules,
    })
}
