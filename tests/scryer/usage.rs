//! Choosing the engine, and the examples, from the command line.

use std::io::Write;
use std::process::Stdio;

use crate::common::{command, phdb};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn a_missing_import_is_named() {
    for engine in ["auto", "scryer"] {
        for (goal, library) in [("X #= 1 + 2", "clpz"), ("sat(X)", "clpb")] {
            let (status, _, errors) = phdb(ROOT, &["query", "--engine", engine, goal]);
            assert!(
                status == 2 && errors.contains(&format!(":- use_module(library({library})).")),
                "{goal}: {errors}"
            );
        }
    }
}

#[test]
fn the_native_engine_refuses_a_constraint_library() {
    let (status, _, errors) = phdb(
        ROOT,
        &["run", "--engine", "native", "examples/timetable.pl"],
    );
    assert!(
        status == 2 && errors.contains("library(clpz) needs the Scryer engine"),
        "{errors}"
    );
}

#[test]
fn a_run_that_does_not_need_scryer_never_starts_it() {
    let run = |args: &[&str]| {
        command()
            .env("PHDB_WORKER", "no/such/program")
            .args(args)
            .output()
            .unwrap()
    };
    assert!(
        run(&["run", "examples/adder.pl", "-g", "main"])
            .status
            .success()
    );
    let errors = String::from_utf8(run(&["query", "--engine", "scryer", "true"]).stderr).unwrap();
    assert!(
        errors.contains("cannot start the Scryer worker no/such/program"),
        "{errors}"
    );
}

#[test]
fn a_program_reads_and_writes_the_standard_streams() {
    let goal = "read(T), get_char(_), get_char(C), writeq(T-C), nl, format(user_error, \"ready~n\", []), read(E), print(E)";
    let mut child = command();
    child
        .args(["run", "--engine", "scryer", "-g", goal])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = child.spawn().unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all("reply('é').\nλ".as_bytes())
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(
        String::from_utf8_lossy(&output.stdout),
        "reply(é)-λ\nend_of_file"
    );
    assert_eq!(String::from_utf8_lossy(&output.stderr), "ready\n");
}

#[test]
fn a_goal_on_scryer_can_load_a_file_whose_directives_need_scryer() {
    let directory = tempfile::tempdir().unwrap();
    let text =
        ":- use_module(library(dif)).\n:- dif(X, a), member(X, [a, b]), assertz(found(X)).\n";
    std::fs::write(directory.path().join("inner.pl"), text).unwrap();
    let (_, output, errors) = phdb(
        &directory,
        &[
            "query",
            "--engine",
            "scryer",
            "consult(inner), found(X), dif(X, Y)",
        ],
    );
    assert_eq!((&*output, &*errors), ("X = b, dif(b,Y)\n", ""));
}

/// The timetables that the example's rules allow, found by trying all of them.
fn timetables(teacher: impl Fn([i64; 4]) -> bool) -> Vec<String> {
    let all =
        (0..4i64.pow(4)).map(|number| [3, 2, 1, 0].map(|place| 9 + number / 4i64.pow(place) % 4));
    let is_allowed = |&hours @ [logic, algebra, physics, lab]: &[i64; 4]| {
        (9..13).all(|hour| hours.contains(&hour))
            && lab == physics + 1
            && algebra < physics
            && teacher([logic, algebra, physics, lab])
    };
    all.filter(is_allowed)
        .map(|[a, b, c, d]| format!("T = [logic-{a},algebra-{b},physics-{c},lab-{d}]"))
        .collect()
}

#[test]
fn the_timetable_example_agrees_with_brute_force() {
    let cases = [
        ("timetable(T)", timetables(|[logic, ..]| logic <= 10)),
        (
            "late_start::timetable(T)",
            timetables(|[logic, ..]| logic >= 11),
        ),
        (
            "late_start::whatif([+closed(lab, 12)], timetable(T))",
            timetables(|[logic, .., lab]| logic >= 11 && lab != 12),
        ),
        (
            "whatif([+closed(logic, 9)], timetable(T))",
            timetables(|[logic, ..]| logic == 10),
        ),
    ];
    for (goal, expected) in cases {
        let (_, output, errors) = phdb(ROOT, &["query", goal, "examples/timetable.pl"]);
        assert!(!expected.is_empty());
        assert_eq!(
            output.lines().collect::<Vec<_>>(),
            expected,
            "{goal}: {errors}"
        );
    }
}

#[test]
fn the_product_options_example_agrees_with_brute_force() {
    let bicycles = || (0..32).map(|bits| [0, 1, 2, 3, 4].map(|place| bits >> place & 1 == 1));
    let shared =
        |[motor, battery, _, carbon, rack]: [bool; 5]| motor == battery && !(carbon && rack);
    let in_main = bicycles()
        .filter(|&parts @ [motor, _, _, carbon, _]| shared(parts) && !(carbon && motor))
        .count();
    let in_export = bicycles()
        .filter(|&parts @ [motor, _, lights, ..]| shared(parts) && (!motor || lights))
        .count();
    let (_, output, errors) = phdb(
        ROOT,
        &[
            "query",
            "variants(Main), export::variants(Export)",
            "examples/options.pl",
        ],
    );
    assert_eq!(
        output,
        format!("Main = {in_main}, Export = {in_export}\n"),
        "{errors}"
    );
}

#[test]
fn an_import_ends_when_its_file_is_loaded_again_without_it() {
    let directory = tempfile::tempdir().unwrap();
    let load = |text: &str| {
        std::fs::write(directory.path().join("p.pl"), text).unwrap();
        assert_eq!(phdb(&directory, &["load", "--db", "p.db", "p.pl"]).0, 0);
        phdb(&directory, &["query", "--db", "p.db", "sat(1)"])
    };
    assert_eq!(load(":- use_module(library(clpb)).\np.").0, 0);
    assert!(load("p.").2.contains("unknown predicate sat/1"));
}

#[test]
fn a_string_that_is_only_printed_reaches_scryer() {
    let goal = r#"format("~w and ", [tea]), writeln("cake")"#;
    let args = ["query", "--dialect", "swi9", "--engine", "scryer", goal];
    let (status, printed, errors) = phdb(ROOT, &args);
    assert_eq!((status, &*printed), (0, "tea and cake\ntrue\n"), "{errors}");
}

#[test]
fn a_term_that_scryer_lacks_is_named() {
    for (goal, kind) in [
        ("X = \"text\"", "a string"),
        ("X = 1r3", "a rational"),
        ("X = p()", "a compound term without arguments"),
    ] {
        let args = ["query", "--dialect", "swi9", "--engine", "scryer", goal];
        let (status, _, errors) = phdb(ROOT, &args);
        assert!(
            status == 2 && errors.contains(&format!("cannot hold {kind}")),
            "{goal}: {errors}"
        );
    }
}
