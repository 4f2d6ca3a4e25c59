//! The routes that change the database. Each request is one commit, synced before the reply.

use axum::http::StatusCode;
use phdb::Database;
use serde_json::{Value, json};

use super::request::{Fields, Refusal, Reply, Request, source, unit_name};

fn create_unit(db: &Database, fields: Fields<'_>) -> Result<(), Refusal> {
    let parents = fields.optional("parents", "an array of strings", |value| {
        value.as_array()?.iter().map(Value::as_str).collect::<Option<Vec<_>>>()
    })?;
    db.create_unit(
        unit_name(db, fields.text("name")?),
        parents.unwrap_or(vec!["main"]).into_iter().map(|parent| unit_name(db, parent)),
    )?;
    Ok(())
}

/// Applies one update, and returns what there is to say of it.
fn apply(db: &Database, update: Fields<'_>) -> Result<Value, Refusal> {
    let view = db.view(update.unit(db, "unit")?);
    let clause = || {
        source(update.only(&["op unit clause"])?.0.get("clause").ok_or_else(|| Refusal::bad("\"clause\" is missing"))?)
    };
    let other = |name: &str| update.only(&["op unit", name])?.text(name).map(|text| unit_name(db, text));
    match update.text("op")? {
        "assert" => view.assert(clause()?)?,
        "retract" => return Ok(json!({ "retracted": view.retract(clause()?)? })),
        "restore" => view.restore(clause()?)?,
        "create" => create_unit(db, update.only(&["op name parents"])?)?,
        "drop" => db.view(other("unit")?).drop_unit()?,
        "link" => view.link(other("parent")?)?,
        "unlink" => return Ok(json!({ "unlinked": view.unlink(other("parent")?)? })),
        "merge" => view.merge_into(other("into")?)?,
        "load" => view.load_text(
            update.only(&["op unit name text lang"])?.text("name")?,
            update.text("text")?,
            update.language()?,
        )?,
        "goal"
            if update
                .only(&["op unit goal lang params"])?
                .query(db, view.name().clone(), update.text("goal")?)?
                .execute()? => {}
        "goal" => return Err(Refusal::new(StatusCode::CONFLICT, "failed", "the goal failed")),
        other => {
            return Err(Refusal::bad(format!(
                "unknown op {other:?}; the ops are assert, retract, restore, create, drop, link, unlink, merge, load and goal"
            )));
        }
    }
    Ok(json!({}))
}

pub fn update(request: &Request) -> Reply {
    let (updates, draft) = (request.fields(&["updates timeout"])?.list("updates")?, request.db.begin());
    let results = updates.iter().enumerate().map(|(index, update)| {
        apply(&draft, Fields(update)).map_err(|mut refusal| {
            refusal.details["index"] = index.into();
            refusal
        })
    });
    let results = results.collect::<Result<Vec<_>, _>>()?;
    draft.commit()?;
    Ok(json!({ "results": results }).to_string())
}

pub fn create(request: &Request) -> Reply {
    create_unit(&request.db, request.fields(&["name parents"])?).map(|()| "{}".to_owned())
}

pub fn drop_unit(request: &Request) -> Reply {
    request.db.view(request.fields(&["unit"])?.unit(&request.db, "unit")?).drop_unit()?;
    Ok("{}".to_owned())
}
