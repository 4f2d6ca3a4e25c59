//! What clients send. These types both parse the requests and describe them in `/openapi.json`,
//! where their doc comments appear too.
//!
//! Terms stay JSON text until `Database::parse_json` reads them: a `serde_json::Value` would round
//! large integers and reorder keys.

use std::collections::BTreeMap;
use std::time::Duration;

use phdb::{Database, Engine, Error, Language, Moment, Source, Term};
use serde::Deserialize;
use serde_json::value::RawValue;
use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{ObjectBuilder, Schema, SchemaType, Type};
use utoipa::{PartialSchema, ToSchema};

use super::refusal::Refusal;

pub fn main_unit() -> String {
    "main".to_owned()
}

fn only_main() -> Vec<String> {
    vec![main_unit()]
}

fn yes() -> bool {
    true
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(default = "prolog")]
pub enum LanguageName {
    #[default]
    Prolog,
    Quixote,
    Dot,
    Ghc,
}

impl From<LanguageName> for Language {
    fn from(name: LanguageName) -> Language {
        match name {
            LanguageName::Prolog | LanguageName::Ghc => Language::Prolog,
            LanguageName::Quixote => Language::Quixote,
            LanguageName::Dot => Language::Dot,
        }
    }
}

/// Scryer has no sandbox, so a goal that needs it is refused.
#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum EngineName {
    Auto,
    Native,
    Scryer,
}

impl From<EngineName> for Engine {
    fn from(name: EngineName) -> Engine {
        match name {
            EngineName::Auto => Engine::Auto,
            EngineName::Native => Engine::Native,
            EngineName::Scryer => Engine::Scryer,
        }
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "f64")]
pub struct Seconds(pub Duration);

impl TryFrom<f64> for Seconds {
    type Error = std::time::TryFromFloatSecsError;

    fn try_from(seconds: f64) -> Result<Seconds, Self::Error> {
        Duration::try_from_secs_f64(seconds).map(Seconds)
    }
}

impl ToSchema for Seconds {}

impl PartialSchema for Seconds {
    fn schema() -> RefOr<Schema> {
        let number = ObjectBuilder::new()
            .schema_type(Type::Number)
            .minimum(Some(0));
        number
            .description(Some("Seconds; at most the server's limit."))
            .into()
    }
}

/// A commit's number, or the text of a number or a time.
#[derive(Deserialize)]
#[serde(untagged)]
pub enum At {
    Commit(u64),
    Text(String),
}

impl At {
    pub fn moment(&self) -> Result<Moment, Refusal> {
        match self {
            At::Commit(number) => Ok(Moment::Commit(*number)),
            At::Text(text) => text
                .parse()
                .map_err(|error: Error| Refusal::bad(error.to_string())),
        }
    }
}

impl ToSchema for At {}

impl PartialSchema for At {
    fn schema() -> RefOr<Schema> {
        let types = SchemaType::from_iter([Type::Integer, Type::String]);
        ObjectBuilder::new().schema_type(types).into()
    }
}

#[derive(Deserialize)]
pub struct Clause(Box<RawValue>);

impl Clause {
    pub fn source(&self, db: &Database) -> Result<Source, Refusal> {
        match serde_json::from_str(self.0.get()) {
            Ok(text) => Ok(Source::Text(text)),
            Err(_) => term(db, &self.0).map(Source::Term),
        }
    }
}

impl ToSchema for Clause {}

impl PartialSchema for Clause {
    fn schema() -> RefOr<Schema> {
        let description =
            r#"Source text, or a term in JSON such as {"functor": "p", "args": [1]}."#;
        let types = SchemaType::from_iter([Type::String, Type::Object]);
        ObjectBuilder::new()
            .schema_type(types)
            .description(Some(description))
            .into()
    }
}

pub fn term(db: &Database, json: &RawValue) -> Result<Term, Refusal> {
    db.parse_json(json.get()).map_err(|error| match error {
        Error::Load(mistake) => Refusal::bad(mistake),
        other => other.into(),
    })
}

/// Values for variables of the goal, assume and without, as terms in JSON. A string is an atom.
#[derive(Default, Deserialize, ToSchema)]
#[schema(value_type = Object)]
pub struct Params(pub BTreeMap<String, Box<RawValue>>);

/// A visible clause, and the one to put in its place.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Replacement {
    pub old: Clause,
    pub new: Clause,
}

/// Whose value settles the conflicts of a merge: the target's or the source's.
#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum PreferName {
    Ours,
    Theirs,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct QueryBody {
    pub goal: String,
    #[serde(default = "main_unit")]
    #[schema(default = main_unit)]
    pub unit: String,
    #[serde(default)]
    #[schema(inline)]
    pub lang: LanguageName,
    #[schema(inline)]
    pub engine: Option<EngineName>,
    #[serde(default)]
    #[schema(inline)]
    pub params: Params,
    #[serde(default)]
    pub assume: Vec<Clause>,
    #[serde(default)]
    pub without: Vec<Clause>,
    #[serde(default)]
    pub replace: Vec<Replacement>,
    /// Whether a QUIXOTE answer may rest on assumptions.
    #[serde(default = "yes")]
    #[schema(default = true)]
    pub assumptions: bool,
    /// Explain the answers, or why there is none.
    #[serde(default)]
    pub why: bool,
    /// With `why`, how many of the largest contributions to each aggregate to show.
    #[schema(default = 3)]
    pub contributions: Option<usize>,
    /// With `why`, how many levels of aggregates within aggregates to open.
    #[schema(default = 1, maximum = 20)]
    pub levels: Option<usize>,
    #[schema(inline)]
    pub timeout: Option<Seconds>,
    pub limit: Option<u64>,
    /// Read the database as it was after this commit, or at this time.
    #[schema(inline)]
    pub at: Option<At>,
    /// Read no earlier commit than this one.
    pub at_least: Option<u64>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct WhatIfBody {
    pub goal: String,
    #[serde(default = "main_unit")]
    #[schema(default = main_unit)]
    pub unit: String,
    #[serde(default)]
    #[schema(inline)]
    pub lang: LanguageName,
    #[schema(inline)]
    pub engine: Option<EngineName>,
    #[serde(default)]
    #[schema(inline)]
    pub params: Params,
    #[serde(default)]
    pub assume: Vec<Clause>,
    #[serde(default)]
    pub without: Vec<Clause>,
    #[serde(default)]
    pub replace: Vec<Replacement>,
    /// Whether a QUIXOTE answer may rest on assumptions.
    #[serde(default = "yes")]
    #[schema(default = true)]
    pub assumptions: bool,
    /// Name the changes that each differing answer rests on.
    #[serde(default)]
    pub why: bool,
    #[schema(inline)]
    pub timeout: Option<Seconds>,
    /// QUIXOTE hypotheses, as they would follow ;; in the query.
    #[serde(default)]
    pub hypotheses: String,
    /// The most answers to list under `kept`. With 0, a tabled goal costs only what differs.
    pub max_kept: Option<usize>,
    /// Read the database as it was after this commit, or at this time.
    #[schema(inline)]
    pub at: Option<At>,
    /// Read no earlier commit than this one.
    pub at_least: Option<u64>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct DiffBody {
    #[serde(default = "main_unit")]
    #[schema(default = main_unit)]
    pub from: String,
    pub to: String,
    /// Compare this goal's answers instead of the clauses.
    pub goal: Option<String>,
    /// Pair the lost and the gained answers that agree on these variables.
    #[serde(default)]
    pub key: Vec<String>,
    #[serde(default)]
    #[schema(inline)]
    pub lang: LanguageName,
    #[serde(default)]
    #[schema(inline)]
    pub params: Params,
    /// Name the changes that each differing answer rests on.
    #[serde(default)]
    pub why: bool,
    #[schema(inline)]
    pub timeout: Option<Seconds>,
    /// The most answers to list under `kept`. With 0, a tabled goal costs only what differs.
    pub max_kept: Option<usize>,
    /// Read the database as it was after this commit, or at this time.
    #[schema(inline)]
    pub at: Option<At>,
    /// Read no earlier commit than this one.
    pub at_least: Option<u64>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct LabelBody {
    pub clause: Clause,
    /// Read the database as it was after this commit, or at this time.
    #[schema(inline)]
    pub at: Option<At>,
    /// Read no earlier commit than this one.
    pub at_least: Option<u64>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewUnit {
    pub name: String,
    #[serde(default = "only_main")]
    #[schema(default = only_main)]
    pub parents: Vec<String>,
    /// What the log is to say of the commit.
    pub message: Option<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateBody {
    // Left as text, so that each update is parsed when its turn comes and refused by its index.
    #[schema(value_type = Vec<Update>, required)]
    pub updates: Option<JsonArray>,
    #[schema(inline)]
    pub timeout: Option<Seconds>,
    /// What the log is to say of the commit.
    pub message: Option<String>,
}

/// The text of an array.
#[derive(Deserialize)]
#[serde(try_from = "Box<RawValue>")]
pub struct JsonArray(pub Box<RawValue>);

impl TryFrom<Box<RawValue>> for JsonArray {
    type Error = &'static str;

    fn try_from(json: Box<RawValue>) -> Result<JsonArray, &'static str> {
        if json.get().starts_with('[') {
            Ok(JsonArray(json))
        } else {
            Err("not an array")
        }
    }
}

#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Op {
    Assert,
    Retract,
    Restore,
    Create,
    Drop,
    Link,
    Unlink,
    Merge,
    Load,
    Goal,
    Replace,
    Rename,
}

impl Op {
    /// The fields of [`Update`] that it takes.
    pub fn fields(self) -> &'static [&'static str] {
        match self {
            Op::Assert | Op::Retract => &["op", "unit", "clause", "lang"],
            Op::Restore => &["op", "unit", "clause"],
            Op::Create => &["op", "name", "parents"],
            Op::Drop => &["op", "unit"],
            Op::Rename => &["op", "unit", "name"],
            Op::Link | Op::Unlink => &["op", "unit", "parent"],
            Op::Merge => &["op", "unit", "into", "prefer"],
            Op::Replace => &["op", "unit", "old", "new"],
            Op::Load => &["op", "unit", "name", "text", "lang"],
            Op::Goal => &["op", "unit", "goal", "lang", "params"],
        }
    }
}

/// The part of an update that says how to read the rest.
#[derive(Deserialize, ToSchema)]
pub struct OpName {
    pub op: String,
}

/// assert and retract take clause and lang; restore takes clause; create takes name and parents;
/// drop needs unit; rename needs unit and name; link
/// and unlink take parent; merge takes into and prefer; replace takes old and new;
/// load takes name, text and lang; goal takes goal, lang
/// and params, and refuses the batch if it fails.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Update {
    #[schema(inline)]
    pub op: Op,
    #[schema(default = main_unit)]
    pub unit: Option<String>,
    pub clause: Option<Clause>,
    pub name: Option<String>,
    #[serde(default = "only_main")]
    #[schema(default = only_main)]
    pub parents: Vec<String>,
    pub parent: Option<String>,
    pub into: Option<String>,
    #[schema(inline)]
    pub prefer: Option<PreferName>,
    pub old: Option<Clause>,
    pub new: Option<Clause>,
    pub text: Option<String>,
    pub goal: Option<String>,
    #[serde(default)]
    #[schema(inline)]
    pub lang: LanguageName,
    #[serde(default)]
    #[schema(inline)]
    pub params: Params,
}
