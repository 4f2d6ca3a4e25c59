//! Merging, and the conflicts that keys and replacements can have.

use phdb::{Database, Prefer, Term, View};
use serde::Serialize;
use utoipa::ToSchema;

use super::bodies::PreferName;
use super::refusal::Refusal;
use super::request::{Reply, Request, json};
use super::room::text_size;

/// The bytes of clauses that a list of conflicts shows. The rest are only counted.
const MAX_LISTED: usize = 1 << 20;

/// A key or a replaced clause that both units of a merge have changed. Null stands for no clause.
#[derive(Debug, Serialize, ToSchema)]
pub struct MergeConflict {
    subject: String,
    base: Option<String>,
    /// What the target has.
    ours: Option<String>,
    /// What the source has.
    theirs: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Candidate {
    unit: String,
    clause: String,
}

#[derive(Serialize, ToSchema)]
pub struct Disagreement {
    subject: String,
    /// In inheritance order. The unit sees the first.
    candidates: Vec<Candidate>,
}

#[derive(Serialize, ToSchema)]
pub struct Disagreements {
    conflicts: Vec<Disagreement>,
    /// How many there are, which may be more than are listed.
    count: usize,
}

/// Adds the size of some terms' text to `used`, and says whether they may still be listed.
fn fits<'a>(used: &mut usize, terms: impl IntoIterator<Item = &'a Term>) -> bool {
    for term in terms {
        *used += text_size(term, MAX_LISTED);
    }
    *used <= MAX_LISTED
}

/// Merges a unit into another, and returns the warnings.
pub fn merge(
    db: &Database,
    from: &View,
    into: Term,
    prefer: Option<PreferName>,
) -> Result<Vec<String>, Refusal> {
    let prefer = prefer.map(|name| match name {
        PreferName::Ours => Prefer::Ours,
        PreferName::Theirs => Prefer::Theirs,
    });
    let merge = from.merge(into, prefer)?;
    if merge.is_merged {
        return Ok(merge.warnings);
    }
    let shown = |value: &Option<Term>| value.as_ref().map(|clause| db.show_clause(clause));
    let mut listed = Vec::new();
    let mut used = 0;
    for conflict in &merge.conflicts {
        let values = [&conflict.base, &conflict.ours, &conflict.theirs];
        if !fits(
            &mut used,
            values.into_iter().flatten().chain([&conflict.subject]),
        ) {
            break;
        }
        listed.push(MergeConflict {
            subject: db.show_clause(&conflict.subject),
            base: shown(&conflict.base),
            ours: shown(&conflict.ours),
            theirs: shown(&conflict.theirs),
        });
    }
    let message = format!(
        "the merge has conflicts ({}); give \"prefer\": \"ours\" or \"theirs\" to settle them",
        merge.conflicts.len()
    );
    Err(Refusal::conflict(message, listed))
}

/// List the keys and replaced clauses on which unrelated ancestors of a unit disagree
#[utoipa::path(
    get, path = "/units/{name}/conflicts", params(("name" = String, Path), super::history::When),
    responses((status = OK, description = "The conflicts.", body = Disagreements)),
)]
pub fn conflicts(request: &Request) -> Reply {
    let db = request.snapshot_of_url()?;
    let found = db.view(db.parse_name(&request.input.name)).conflicts()?;
    let mut conflicts = Vec::new();
    let mut used = 0;
    for disagreement in &found {
        let terms = disagreement
            .candidates
            .iter()
            .flat_map(|(unit, clause)| [unit, clause]);
        if !fits(&mut used, terms.chain([&disagreement.subject])) {
            break;
        }
        let candidates = disagreement
            .candidates
            .iter()
            .map(|(unit, clause)| Candidate {
                unit: db.show(unit),
                clause: db.show_clause(clause),
            });
        conflicts.push(Disagreement {
            subject: db.show_clause(&disagreement.subject),
            candidates: candidates.collect(),
        });
    }
    json(&Disagreements {
        conflicts,
        count: found.len(),
    })
}
