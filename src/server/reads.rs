//! The routes that only read. Each works on one snapshot.

use phdb::{Answer, Change, ClauseInfo, Comparison, Database, Step, Term};
use serde_json::{Value, json};

use super::request::{QUERY_FIELDS, Refusal, Reply, Request, source};

/// No more answers are added to a reply of this many bytes.
const MAX_REPLY: usize = 32 << 20;

fn array(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join(","))
}

/// The answer's JSON with its text and cells. It is spliced as text because terms may nest deeper than a JSON value can.
fn answer_json(answer: &Answer) -> String {
    format!("{{\"text\":{},\"cells\":{},{}", json!(answer.to_string()), json!(answer.cells()), &answer.to_json()[1..])
}

pub fn query(request: &Request) -> Reply {
    let (db, fields) = (request.db.snapshot(), request.fields(&[QUERY_FIELDS, "limit"])?);
    let limit = fields
        .optional("limit", "a whole number", Value::as_u64)?
        .map_or(request.max_answers, |limit| request.max_answers.min(limit as usize));
    let query = fields.query(&db, fields.unit(&db, "unit")?, fields.text("goal")?)?;
    let (mut answers, mut found, mut bytes) = (query.answers()?, Vec::new(), 0);
    while found.len() < limit
        && bytes < MAX_REPLY
        && let Some(answer) = answers.next()
    {
        found.push(answer_json(&answer?));
        bytes += found.last().map_or(0, String::len);
    }
    let has_more = answers.may_have_more();
    if answers.finish()? {
        return Err(Refusal::bad(
            "this goal changes the database, which a query cannot; send it to /update, or run it in whatif/2",
        ));
    }
    let why_not =
        if found.is_empty() && !has_more && fields.flag("why", false)? { query.why_not()? } else { Vec::new() };
    let (why_not, output) = (array(why_not.iter().map(Step::to_json)), json!(answers.take_output()));
    Ok(format!("{{\"answers\":{},\"more\":{has_more},\"output\":{output},\"why_not\":{why_not}}}", array(found)))
}

fn change_json(db: &Database, change: &Change) -> Value {
    match change {
        Change::Added(clause) => json!({ "change": "+", "clause": db.show_clause(clause) }),
        Change::Removed(clause) => json!({ "change": "-", "clause": db.show_clause(clause) }),
    }
}

fn comparison_json(db: &Database, comparison: &Comparison, limit: usize) -> String {
    let differing = |answers: &[(Answer, Vec<Change>)]| {
        array(answers.iter().take(limit).map(|(answer, causes)| {
            format!(
                "{{\"causes\":{},{}",
                Value::from_iter(causes.iter().map(|cause| change_json(db, cause))),
                &answer_json(answer)[1..]
            )
        }))
    };
    let has_more = comparison.lost.len().max(comparison.gained.len()).max(comparison.kept.len()) > limit;
    let kept = array(comparison.kept.iter().take(limit).map(answer_json));
    format!(
        "{{\"lost\":{},\"gained\":{},\"kept\":{kept},\"more\":{has_more}}}",
        differing(&comparison.lost),
        differing(&comparison.gained)
    )
}

pub fn whatif(request: &Request) -> Reply {
    let (db, fields) = (request.db.snapshot(), request.fields(&[QUERY_FIELDS, "hypotheses"])?);
    let (unit, goal) = (fields.unit(&db, "unit")?, fields.text("goal")?);
    let query = fields.query(&db, unit.clone(), goal)?;
    let comparison =
        match fields.optional("hypotheses", "a string", Value::as_str)?.filter(|text| !text.trim().is_empty()) {
            Some(hypotheses) => query.compare_to(&fields.query(
                &db,
                unit,
                &format!("{};; {hypotheses}", goal.trim_end().trim_end_matches('.')),
            )?)?,
            None => query.compare_whatif()?,
        };
    Ok(comparison_json(&db, &comparison, request.max_answers))
}

pub fn diff(request: &Request) -> Reply {
    let (db, fields) = (request.db.snapshot(), request.fields(&["from to goal lang params why timeout"])?);
    fields.text("to")?;
    let (from, to) = (fields.unit(&db, "from")?, fields.unit(&db, "to")?);
    if let Some(goal) = fields.optional("goal", "a string", Value::as_str)? {
        return Ok(comparison_json(&db, &fields.query(&db, from, goal)?.compare_with(to)?, request.max_answers));
    }
    let changes = db.view(from).diff(to)?;
    let shown: Vec<Value> = changes.iter().take(request.max_answers).map(|change| change_json(&db, change)).collect();
    Ok(json!({ "more": shown.len() < changes.len(), "changes": shown }).to_string())
}

fn names(db: &Database, units: &[Term]) -> Vec<String> {
    units.iter().map(|unit| db.show(unit)).collect()
}

pub fn label(request: &Request) -> Reply {
    let (db, fields) = (request.db.snapshot(), request.fields(&["clause"])?);
    let label =
        db.main().label(source(fields.0.get("clause").ok_or_else(|| Refusal::bad("\"clause\" is missing"))?)?)?;
    let terms: Vec<Value> = label
        .terms
        .iter()
        .map(|(head, except)| json!({ "head": db.show(head), "except": names(&db, except) }))
        .collect();
    Ok(json!({ "terms": terms, "hypotheses": names(&db, &label.hypotheses), "visible_in": names(&db, &label.visible_in) }).to_string())
}

pub fn units(request: &Request) -> Reply {
    let db = &request.db;
    let units: Vec<Value> = db
        .units()
        .iter()
        .map(|(name, parents)| json!({ "name": db.show(name), "parents": names(db, parents) }))
        .collect();
    Ok(json!({ "units": units }).to_string())
}

pub fn unit(request: &Request) -> Reply {
    let db = request.db.snapshot();
    let view = db.view(request.fields(&["unit"])?.unit(&db, "unit")?);
    let (own, inherited): (Vec<ClauseInfo>, _) =
        view.clauses()?.into_iter().partition(|info| info.unit == *view.name());
    let group = |clauses: Vec<ClauseInfo>| {
        let shown = clauses.iter().take(request.max_answers).map(|info| {
            let (file, line) = info.source.clone().unzip();
            json!({ "clause": db.show(&info.clause), "text": db.show_clause(&info.clause), "unit": db.show(&info.unit), "file": file, "line": line })
        });
        json!({ "count": clauses.len(), "clauses": Value::from_iter(shown) })
    };
    Ok(json!({ "name": db.show(view.name()), "own": group(own), "inherited": group(inherited), "retracted": group(view.retractions()?) }).to_string())
}

pub fn quixote(request: &Request) -> Reply {
    let db = request.db.snapshot();
    let all = |goal: &str| db.query(goal).engine(phdb::Engine::Native).all();
    let subsumption: Vec<Vec<String>> = all("quixote_subsumption(Lower, Upper)")?.iter().map(Answer::cells).collect();
    let modules: Vec<String> = all("quixote_module(Name)")?.iter().map(|answer| db.show(&answer["Name"])).collect();
    Ok(json!({ "subsumption": subsumption, "modules": modules }).to_string())
}
