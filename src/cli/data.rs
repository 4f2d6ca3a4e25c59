//! `load`, `assert`, `retract`, `import`, `export` and `check`.

use std::io::Read;
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressStyle};
use phdb::{Database, Format, ImportOptions, Language, Term, View};

use super::answers::atomically;
use super::arguments::{Common, DataFormat, ImportArguments};
use super::context::{Context, Failure, Outcome, Result, print, remark};

pub fn load(context: &Context, files: &[PathBuf]) -> Outcome {
    atomically(&context.db, |draft| {
        context.load(draft, files)?;
        // A unit that neither existed nor came with the files is a typing mistake.
        context
            .view(draft)?
            .query("true")
            .engine(phdb::Engine::Native)
            .holds()
            .map(|_| (true, true))
            .map_err(Failure::from)
    })
}

/// A clause in the language of `--lang`, and the view that it belongs to. QUIXOTE's order is kept in `main`.
fn placed(context: &Context, text: &str) -> Result<(View, Term)> {
    let clause = context.db.parse_clause(text, context.language(&[]))?;
    let is_subsumption = clause.unpack::<2>("quixote_below").is_some() && context.language(&[]) == Language::Quixote;
    Ok((if is_subsumption { context.db.main() } else { context.view(&context.db)? }, clause))
}

pub fn assert(context: &Context, clause: &str) -> Outcome {
    let (view, clause) = placed(context, clause)?;
    Ok(view.assert(clause).map(|()| true)?)
}

pub fn retract(context: &Context, pattern: &str) -> Outcome {
    let (view, pattern) = placed(context, pattern)?;
    let count = view.retract(pattern)?;
    remark(&if count == 0 {
        "no visible clause matches".to_owned()
    } else {
        format!("retracted {count} clause{}", plural(count))
    });
    Ok(count > 0)
}

fn plural(count: usize) -> &'static str {
    if count == 1 { "" } else { "s" }
}

fn import_options(arguments: &ImportArguments) -> Result<ImportOptions> {
    let mut options = ImportOptions::default();
    options.format = arguments.format.map(|format| match format {
        DataFormat::Csv => Format::Csv,
        DataFormat::Tsv => Format::Tsv,
        DataFormat::Json => Format::Json,
        DataFormat::Jsonl => Format::JsonLines,
    });
    for forced in &arguments.types {
        let (column, kind) = forced
            .rsplit_once(['=', ':'])
            .ok_or_else(|| Failure::Message(format!("--type takes COLUMN=TYPE, not {forced}")))?;
        options.types.push((column.to_owned(), kind.parse().map_err(Failure::Message)?));
    }
    if arguments.decimal.is_some_and(|mark| mark != '.' && mark != ',') {
        return Err(Failure::Message("--decimal takes . or ,".to_owned()));
    }
    (options.columns, options.no_header, options.all_rows, options.skip) =
        (arguments.columns.clone(), arguments.no_header, arguments.all_rows, arguments.skip);
    (options.delimiter, options.decimal, options.encoding) =
        (arguments.delimiter, arguments.decimal, arguments.encoding.clone());
    Ok(options)
}

/// Without `--db`, prints the facts instead of storing them.
pub fn import(common: Common, arguments: &ImportArguments) -> Outcome {
    let path = Some(arguments.file.as_path()).filter(|path| *path != Path::new("-"));
    let stem = path
        .and_then(Path::file_stem)
        .map(|stem| stem.to_string_lossy().to_lowercase().replace(|c: char| !c.is_alphanumeric(), "_"));
    let predicate = arguments
        .predicate
        .clone()
        .or(stem)
        .ok_or_else(|| Failure::Message("name the predicate with --as NAME".to_owned()))?;
    let (options, mut bytes) = (import_options(arguments)?, Vec::new());
    match path {
        Some(path) => {
            bytes = std::fs::read(path).map_err(|error| Failure::Message(format!("{}: {error}", path.display())))?
        }
        None => _ = std::io::stdin().read_to_end(&mut bytes)?,
    }
    let context = Context::open(common, super::context::Use::Any)?;
    // The bar draws only on a terminal.
    let bar = ProgressBar::no_length().with_style(
        ProgressStyle::with_template("{bar:30} {human_pos}/{human_len} rows {msg}")
            .unwrap_or(ProgressStyle::default_bar()),
    );
    let view = context.view(&context.db)?;
    let imported = view.import_bytes(path, bytes, &predicate, &options, |done, total| {
        if done % 4096 == 1 || done == total {
            bar.set_length(total as u64);
            bar.set_position(done as u64);
            bar.set_message(if done == total { "saving" } else { "" });
        }
    });
    bar.finish_and_clear();
    let imported = imported?;
    imported.notes.iter().for_each(|note| remark(&format!("note: {note}")));
    if context.common.db.is_none() {
        remark(&format!("note: the columns are {}; add --db to store the facts", imported.columns.join(", ")));
        return Ok(view.export(std::io::stdout()).map(|()| true)?);
    }
    let (name, unit) = (context.db.show(&predicate.as_str().into()), context.db.show(view.name()));
    remark(&format!(
        "imported {} row{} as {name}({}) in {unit}",
        imported.rows,
        plural(imported.rows),
        imported.columns.join(", ")
    ));
    Ok(true)
}

pub fn export(context: &Context, files: &[PathBuf]) -> Outcome {
    let db = context.reading(files)?;
    match context.common.unit {
        Some(_) => context.view(&db)?.export(std::io::stdout())?,
        None => db.export(std::io::stdout())?,
    }
    Ok(true)
}

pub fn check(path: Option<PathBuf>) -> Outcome {
    let path = path.ok_or_else(|| Failure::Message("name the database to check with --db PATH".to_owned()))?;
    let (units, clauses) = Database::check(&path)?;
    print(&format!("{}: ok, {units} unit{} and {clauses} clause{}", path.display(), plural(units), plural(clauses)))
}
