//! The routes that set scenarios side by side, with their bodies and replies.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use phdb::{Answer, Database, Query};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::bodies::{EngineName, LanguageName, Params, Seconds, main_unit};
use super::reads::{answer_json, change, first_of, raw};
use super::refusal::Refusal;
use super::replies;
use super::request::{Question, Reply, Request, json};
use super::room::Room;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CompareBody {
    goal: String,
    units: Vec<String>,
    /// The variables that tell the rows apart. With none, there is one row if no unit has several
    /// answers, and otherwise one for each answer.
    #[serde(default)]
    key: Vec<String>,
    #[serde(default)]
    #[schema(inline)]
    lang: LanguageName,
    #[schema(inline)]
    engine: Option<EngineName>,
    #[serde(default)]
    #[schema(inline)]
    params: Params,
    #[schema(inline)]
    timeout: Option<Seconds>,
    /// Read the database as it was after this commit, or at this time.
    #[schema(inline)]
    at: Option<super::bodies::At>,
    /// Read no earlier commit than this one.
    at_least: Option<u64>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SweepBody {
    goal: String,
    /// A goal with one solution for each scenario.
    each: String,
    /// The text of a list of changes, as for whatif/2. It shares its variables with goal and each.
    changes: String,
    #[serde(default = "main_unit")]
    #[schema(default = main_unit)]
    unit: String,
    #[schema(inline)]
    engine: Option<EngineName>,
    #[serde(default)]
    #[schema(inline)]
    params: Params,
    #[schema(inline)]
    timeout: Option<Seconds>,
    /// The most answers for each scenario.
    limit: Option<usize>,
    /// Read the database as it was after this commit, or at this time.
    #[schema(inline)]
    at: Option<super::bodies::At>,
    /// Read no earlier commit than this one.
    at_least: Option<u64>,
}

#[derive(Serialize, ToSchema)]
pub struct Pairing {
    keys: Vec<String>,
    values: Vec<String>,
    pairs: Vec<Pair>,
    more: bool,
}

#[derive(Serialize, ToSchema)]
pub struct Pair {
    #[schema(value_type = replies::Answer)]
    key: Box<RawValue>,
    #[schema(value_type = Option<replies::Answer>)]
    old: Option<Box<RawValue>>,
    #[schema(value_type = Option<replies::Answer>)]
    new: Option<Box<RawValue>>,
    /// The new value less the old, for each variable that is a number in both.
    #[schema(value_type = Object)]
    differences: BTreeMap<String, Box<RawValue>>,
    causes: Vec<replies::Change>,
}

#[derive(Serialize, ToSchema)]
pub struct Crosstab {
    units: Vec<String>,
    keys: Vec<String>,
    values: Vec<String>,
    rows: Vec<CrosstabRow>,
    more: bool,
}

#[derive(Serialize, ToSchema)]
pub struct CrosstabRow {
    #[schema(value_type = replies::Answer)]
    key: Box<RawValue>,
    /// For each unit, its answer or null.
    #[schema(value_type = Vec<Option<replies::Answer>>)]
    answers: Vec<Option<Box<RawValue>>>,
}

#[derive(Serialize, ToSchema)]
pub struct Swept {
    /// The variables of each.
    parameters: Vec<String>,
    /// The other variables of the goal.
    variables: Vec<String>,
    /// The variables that occur once in changes and nowhere else, and so are likely misspelt.
    singletons: Vec<String>,
    scenarios: Vec<Scenario>,
    /// Whether a limit may have cut the scenarios short.
    more: bool,
}

#[derive(Serialize, ToSchema)]
pub struct Scenario {
    #[schema(value_type = replies::Answer)]
    parameters: Box<RawValue>,
    #[schema(value_type = Vec<replies::Answer>)]
    answers: Vec<Box<RawValue>>,
    output: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(inline, nullable = false)]
    error: Option<Refusal>,
}

fn optional_json(
    room: &mut Room,
    answer: &Option<Answer>,
) -> Result<Option<Box<RawValue>>, Refusal> {
    room.take("null,".len())?;
    let shown = answer.as_ref().map(|own| answer_json(room, own, None));
    shown.transpose()
}

fn borrowed(names: &[String]) -> Vec<&str> {
    names.iter().map(String::as_str).collect()
}

/// The reply of `/diff` with a key.
pub fn pairing(
    request: &Request,
    db: &Database,
    query: &Query,
    to: &phdb::View,
    key: &[String],
) -> Result<Pairing, Refusal> {
    let found = query.pair_in(to, &borrowed(key))?;
    let pairs = first_of(request, &mut request.room(), &found.pairs, |room, pair| {
        let mut differences = BTreeMap::new();
        for (name, difference) in found.values.iter().zip(&pair.differences) {
            if let Some(difference) = difference {
                room.take_term(difference)?;
                differences.insert(name.clone(), raw(difference.to_json())?);
            }
        }
        let causes = pair.causes.iter().map(|cause| change(room, db, cause));
        Ok(Pair {
            causes: causes.collect::<Result<_, _>>()?,
            key: answer_json(room, &pair.key, None)?,
            old: optional_json(room, &pair.old)?,
            new: optional_json(room, &pair.new)?,
            differences,
        })
    })?;
    Ok(Pairing {
        more: pairs.len() < found.pairs.len(),
        keys: found.keys,
        values: found.values,
        pairs,
    })
}

/// A goal's answers in several units, side by side
#[utoipa::path(
    post, path = "/compare", request_body = CompareBody,
    responses((status = OK, description = "Done.", body = Crosstab)),
)]
pub fn compare(request: &Request) -> Reply {
    let body: CompareBody = request.body()?;
    request.limit_time(body.timeout);
    let Some(first) = body.units.first() else {
        return Err(Refusal::bad("\"units\" must name at least one unit"));
    };
    let db = request.snapshot(body.at.as_ref(), body.at_least)?;
    let question = Question {
        engine: body.engine,
        ..Question::plain(&body.goal, first, body.lang, &body.params)
    };
    let mut room = request.room();
    let mut units = Vec::new();
    for name in &body.units {
        request.check_time()?;
        let unit = db.parse_name(name);
        room.take_term(&unit)?;
        units.push(unit);
    }
    let query = request.query(&db, &question)?;
    let found = query.compare_units(&units, &borrowed(&body.key))?;
    let rows = first_of(request, &mut room, &found.rows, |room, row| {
        let answers = row.answers.iter().map(|answer| optional_json(room, answer));
        Ok(CrosstabRow {
            answers: answers.collect::<Result<_, _>>()?,
            key: answer_json(room, &row.key, None)?,
        })
    })?;
    json(&Crosstab {
        units: units.iter().map(|unit| db.show(unit)).collect(),
        more: rows.len() < found.rows.len(),
        keys: found.keys,
        values: found.values,
        rows,
    })
}

/// Shows a scenario, with no more than `most` of its answers.
fn scenario(room: &mut Room, found: phdb::Scenario, most: usize) -> Result<Scenario, Refusal> {
    room.take_text(&found.output)?;
    let mut shown = Scenario {
        parameters: answer_json(room, &found.parameters, None)?,
        answers: Vec::new(),
        output: found.output,
        error: None,
    };
    match found.answers {
        Ok(answers) => {
            for answer in answers.iter().take(most) {
                shown.answers.push(answer_json(room, answer, None)?);
            }
        }
        Err(error) => {
            let refusal = Refusal::from(error);
            room.take(json(&refusal)?.len())?;
            shown.error = Some(refusal);
        }
    }
    Ok(shown)
}

/// A goal's answers in one what-if for each solution of a generator
#[utoipa::path(
    post, path = "/sweep", request_body = SweepBody,
    responses((status = OK, description = "Done.", body = Swept)),
)]
pub fn sweep(request: &Request) -> Reply {
    let body: SweepBody = request.body()?;
    request.limit_time(body.timeout);
    let question = Question {
        engine: body.engine,
        ..Question::plain(&body.goal, &body.unit, LanguageName::Prolog, &body.params)
    };
    let db = request.snapshot(body.at.as_ref(), body.at_least)?;
    let query = request.query(&db, &question)?;
    let mut rows_left = request.settings.max_answers;
    // One answer more than fits tells that the reply is cut short.
    let limit = rows_left.saturating_add(1);
    let limit = limit.min(body.limit.unwrap_or(usize::MAX));
    // With more jobs, one request could take the cores and the memory that are meant for many.
    let sweep = query.sweep(&body.each, &body.changes)?.jobs(1).limit(limit);

    let mut room = request.room();
    let mut scenarios = Vec::new();
    let mut more = false;
    let mut refusal = None;
    sweep.for_each(|found| {
        if rows_left == 0 || room.is_full() {
            more = true;
            return ControlFlow::Break(());
        }
        let rows = found.answers.as_ref().map_or(0, Vec::len).max(1);
        more = rows > rows_left;
        match scenario(&mut room, found, rows_left) {
            Ok(shown) => scenarios.push(shown),
            Err(too_large) => refusal = Some(too_large),
        }
        rows_left = rows_left.saturating_sub(rows);
        if more || refusal.is_some() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })?;
    if let Some(refusal) = refusal {
        return Err(refusal);
    }
    json(&Swept {
        parameters: sweep.parameters().to_vec(),
        variables: sweep.variables().to_vec(),
        singletons: sweep.singletons().to_vec(),
        scenarios,
        more,
    })
}
