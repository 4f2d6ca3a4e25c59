//! Database files: what survives, what is refused, and what a crash or damage can do.

mod common;

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::Stdio;

use common::lattice::Model;
use common::{answers, phdb};
use phdb::{Database, Error};
use tempfile::TempDir;

fn exported(db: &Database) -> Result<String, Error> {
    let mut text = Vec::new();
    db.export(&mut text).map(|()| String::from_utf8(text).unwrap())
}

#[test]
fn random_lattices_survive_reopening() {
    for seed in 0..6 {
        let directory = TempDir::new().unwrap();
        let path = directory.path().join("db");
        let mut db = Database::open(&path).unwrap();
        let mut model = Model::new(&db, seed);
        for step in 0..70 {
            let batch = db.begin();
            (0..1 + step % 3).for_each(|_| model.step(&batch));
            batch.commit().unwrap();
            if seed % 2 == 0 || step % 5 == 0 {
                db.close();
                db = Database::open(&path).unwrap();
            }
            if step % 2 == 0 {
                model.check(&db);
            }
        }
    }
}

#[test]
fn random_lattices_survive_export_and_load() {
    for seed in 0..20 {
        let mut db = Database::new();
        let mut model = Model::new(&db, seed);
        for _ in 0..80 {
            model.step(&db);
            let text = exported(&db).unwrap();
            db = Database::new();
            db.load_text("export", &text).unwrap_or_else(|error| panic!("{error}\n{text}"));
            model.check(&db);
        }
    }
}

fn check_sample(db: &Database) {
    assert_eq!(answers(&db.view("later"), "n(X)"), ["X = 3", "X = first", "X = 1", "X = 1"]);
    assert_eq!(
        answers(&db.main(), "a ~> X, odd(A, B, C, D)"),
        ["X = b, A = -1.5e-7, B = -123456789012345678901234567890, C = 'é\\n', D = f(_A,_A,[104,105])"]
    );
    assert_eq!(
        answers(&db.main(), "aggregate_all(count, path(a, _), N), best(M), X = \"a\", \\+ empty"),
        ["N = 2, M = 3, X = [97]"]
    );
    assert_eq!(
        answers(&db.view(db.parse("t(1)").unwrap()), "current_unit(_U), unit_order(_U, Order)"),
        ["Order = [t(1),later,main]"]
    );
}

#[test]
fn a_stored_version_1_file_opens_whole() {
    let (directory, fixtures) = (TempDir::new().unwrap(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures"));
    let path = directory.path().join("db");
    std::fs::copy(fixtures.join("version-1.db"), &path).unwrap();
    let (stored, loaded, reloaded) = (Database::open(&path).unwrap(), Database::new(), Database::new());
    loaded.load(fixtures.join("version-1.pl")).unwrap();
    reloaded.load_text("export", &exported(&stored).unwrap()).unwrap();
    [&stored, &loaded, &reloaded].into_iter().for_each(check_sample);
}

#[test]
fn a_goal_is_stored_whole_or_not_at_all() {
    let directory = TempDir::new().unwrap();
    let run = |args: &[&str]| phdb(&directory, &[&["--db", "db"], args].concat());
    assert_eq!(run(&["query", "true"]), (2, String::new(), "error: db does not exist\n".to_owned()));
    assert!(!directory.path().join("db").exists());
    assert_eq!(run(&["run", "-g", "assertz(n(1))", "-g", "assertz(n(2)), throw(oops)"]).0, 2);
    assert_eq!(run(&["run", "--timeout", "0.1", "-g", "assertz(n(3)), repeat, fail"]).0, 2);
    assert_eq!(run(&["query", "assertz(n(4)), whatif([+n(5)], assertz(n(6)))"]).0, 0);
    let before = std::fs::read(directory.path().join("db")).unwrap();
    assert_eq!(run(&["query", "n(X)", "--assume", "n(0)"]).1, "X = 0\nX = 1\nX = 4\n");
    assert!(std::fs::read(directory.path().join("db")).unwrap() == before, "a what-if changed the file");
}

#[test]
fn loading_a_changed_file_replaces_its_clauses() {
    let directory = TempDir::new().unwrap();
    let load = |name: &str, text: &str| {
        std::fs::write(directory.path().join(name), text).unwrap();
        phdb(&directory, &["--db", "db", "load", name]).0
    };
    assert_eq!(
        [
            load("a.pl", "p(1). p(2). gone. :- assertz(d(1))."),
            load("b.pl", "p(2). p(3)."),
            load("a.pl", "p(4). :- assertz(d(1))."),
            load("a.pl", "p(5")
        ],
        [0, 0, 0, 2]
    );
    let goal = "setof(X, p(X), P), findall(X, d(X), D), \\+ current_predicate(gone/0)";
    assert_eq!(phdb(&directory, &["--db", "db", "query", goal]).1, "P = [2,3,4], D = [1]\n");
}

#[test]
fn a_second_writer_is_refused_and_a_reader_is_not() {
    let directory = TempDir::new().unwrap();
    let db = Database::open(directory.path().join("db")).unwrap();
    db.main().assert("p(1)").unwrap();
    assert_eq!(
        phdb(&directory, &["--db", "db", "assert", "p(2)"]).2,
        "error: db is being written by another process\n"
    );
    assert_eq!(phdb(&directory, &["--db", "db", "query", "p(X)"]).1, "X = 1\n");
}

#[test]
fn foreign_and_newer_files_are_refused_and_left_alone() {
    let directory = TempDir::new().unwrap();
    let path = directory.path().join("db");
    let refusal = || {
        let before = std::fs::read(&path).unwrap();
        let error = Database::open(&path).err().unwrap().to_string();
        assert!(std::fs::read(&path).unwrap() == before);
        error
    };
    std::fs::write(&path, "p(1).\n".repeat(1000)).unwrap();
    assert!(refusal().contains("is not a phdb database"));
    std::fs::remove_file(&path).unwrap();
    drop(redb::Database::create(&path).unwrap());
    assert!(refusal().contains("is not a phdb database"));
    let other = redb::Database::create(&path).unwrap();
    let writing = other.begin_write().unwrap();
    writing.open_table(redb::TableDefinition::<&str, u64>::new("phdb")).unwrap().insert("format", 2).unwrap();
    writing.commit().unwrap();
    drop(other);
    assert!(refusal().contains("has format version 2"));
}

#[test]
fn damage_gives_an_error_or_the_right_data() {
    let directory = TempDir::new().unwrap();
    let run = |args: &[&str]| phdb(&directory, &[&["--db", "db"], args].concat());
    run(&[
        "run",
        "-g",
        "forall(between(1, 600, I), assertz(p(I, f(I)))), unit_create(u, [main])",
        "-g",
        "unit_rem(u, p(7, _)), assertz(last)",
    ]);
    let (good, expected, mut random) =
        (std::fs::read(directory.path().join("db")).unwrap(), run(&["export"]).1, fastrand::Rng::with_seed(3));
    let used: Vec<usize> = (0..good.len()).filter(|&at| good[at] != 0).collect();
    let mut errors = 0;
    for round in 0..400 {
        let mut bytes = good.clone();
        match round {
            0..8 => bytes[9] ^= 1 << round,
            8..100 => bytes[random.usize(..320)] ^= 1 << random.u8(..8),
            100..120 => bytes.truncate(random.usize(..good.len())),
            _ => bytes[used[random.usize(..used.len())]] ^= 1 << random.u8(..8),
        }
        std::fs::write(directory.path().join("db"), bytes).unwrap();
        match run(&["export"]) {
            (0, text, _) => assert!(text == expected, "round {round} changed the data"),
            (status, _, err) => {
                assert!(status == 2 && err.starts_with("error: db "), "round {round}: status {status}, {err}");
                assert_eq!(run(&["check"]).0, 2, "round {round}");
                errors += 1;
            }
        }
    }
    assert!(errors > 50);
}

#[test]
fn unused_predicates_are_not_read() {
    let directory = TempDir::new().unwrap();
    let run = |args: &[&str]| phdb(&directory, &[&["--db", "db"], args].concat());
    run(&["run", "-g", "assertz(small(1)), forall(between(1, 2000, I), assertz(large(I, marker)))"]);
    // Spoiling the large predicate shows whether it is read.
    let mut bytes = std::fs::read(directory.path().join("db")).unwrap();
    let places: Vec<usize> = (0..bytes.len()).filter(|&at| bytes[at..].starts_with(b"marker")).collect();
    bytes[places[1000]] = b'M';
    std::fs::write(directory.path().join("db"), bytes).unwrap();
    assert_eq!(run(&["query", "small(X)"]).1, "X = 1\n");
    assert!(run(&["query", "large(1, X)"]).2.contains("is damaged"));
}

#[cfg(unix)]
#[test]
fn a_full_disk_is_an_error_and_loses_nothing() {
    let directory = TempDir::new().unwrap();
    phdb(&directory, &["--db", "db", "assert", "p(0)"]);
    // A limit on file size makes writes fail as a full disk does.
    let script =
        "trap '' XFSZ; ulimit -f 4000; exec \"$0\" --db db run -g 'forall(between(1, 300000, I), assertz(p(I)))'";
    let output = std::process::Command::new("sh")
        .args(["-c", script, env!("CARGO_BIN_EXE_phdb")])
        .current_dir(&directory)
        .output()
        .unwrap();
    assert_eq!(
        (output.status.code(), String::from_utf8_lossy(&output.stderr).trim()),
        (Some(2), "error: db cannot be used: file too large")
    );
    assert_eq!(phdb(&directory, &["--db", "db", "query", "p(X)"]).1, "X = 0\n");
}

#[test]
fn a_killed_writer_leaves_every_acknowledged_commit_and_no_partial_one() {
    let (directory, mut random, mut stored) = (TempDir::new().unwrap(), fastrand::Rng::with_seed(4), 0);
    phdb(&directory, &["--db", "db", "run", "-g", "dynamic((a/1, b/1)), assertz(n(0))"]);
    let step = "retract(n(_M)), N is _M + 1, assertz(a(N)), assertz(n(N)), assertz(b(N)).\n";
    for _ in 0..200 {
        let mut command = common::command();
        let mut writer = command
            .args(["--db", "db", "repl"])
            .current_dir(&directory)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        // The prompt prints `acknowledged` only after the step before it has been committed.
        writer
            .stdin
            .as_mut()
            .unwrap()
            .write_all(format!("{step}write(acknowledged), nl.\n").repeat(200).as_bytes())
            .unwrap();
        let mut acknowledgements = BufReader::new(writer.stdout.take().unwrap())
            .lines()
            .map_while(Result::ok)
            .filter(|line| line == "acknowledged");
        let awaited = acknowledgements.by_ref().take(random.usize(..3)).count();
        std::thread::sleep(std::time::Duration::from_micros(random.u64(..8000)));
        writer.kill().unwrap();
        writer.wait().unwrap();
        let acknowledged = stored + (awaited + acknowledgements.count()) as i64;
        let db = Database::open_existing(directory.path().join("db")).unwrap();
        let answer = db
            .query("findall(X, n(X), [N]), numlist(1, N, L), findall(X, a(X), L), findall(X, b(X), L)")
            .first()
            .unwrap();
        stored = answer.expect("a commit is partial")["N"].as_int().unwrap();
        assert!((acknowledged..=acknowledged + 1).contains(&stored), "{acknowledged} acknowledged, {stored} stored");
        db.close();
    }
    assert!(stored > 100);
}
