//! A worker that dies. This is a program of its own, since the choice of worker holds for the whole process.
#![cfg(feature = "scryer")]

use std::os::unix::fs::PermissionsExt;

use phdb::{Database, Engine};

#[test]
fn a_killed_worker_gives_a_clear_error_and_the_next_query_works() {
    let db = Database::new().with_options(|options| options.engine = Engine::Scryer);
    let all = |goal: &str| db.query(goal).all().unwrap().iter().map(ToString::to_string).collect::<Vec<_>>();
    assert!(db.query("true").holds().unwrap_err().to_string().contains("serve_if_worker"));

    // The worker is started through a script that leaves its process id behind.
    let directory = tempfile::tempdir().unwrap();
    let (script, id_file) = (directory.path().join("worker"), directory.path().join("id"));
    let text = format!("#!/bin/sh\necho $$ > '{}'\nexec '{}' \"$@\"\n", id_file.display(), env!("CARGO_BIN_EXE_phdb"));
    std::fs::write(&script, text).unwrap();
    std::fs::set_permissions(&script, std::fs::Permissions::from_mode(0o755)).unwrap();
    phdb::set_worker_program(&script);
    let kill = move || {
        let id = std::fs::read_to_string(&id_file).unwrap();
        assert!(std::process::Command::new("sh").args(["-c", &format!("kill -9 {id}")]).status().unwrap().success());
    };
    let kill_later = kill.clone();
    db.register("kill_soon", 0, move |_| {
        let kill = kill_later.clone();
        std::thread::spawn(move || {
            std::thread::sleep(std::time::Duration::from_millis(100));
            kill();
        });
        Ok(vec![vec![]])
    })
    .unwrap();
    db.load_text("program", ":- dynamic(n/1). n(1). n(2).").unwrap();

    // While it computes.
    let error = db.query("retract(n(1)), assertz(n(3)), kill_soon, repeat, fail").execute().unwrap_err().to_string();
    assert!(error.contains("the Scryer worker died") && error.contains("SIGKILL"), "{error}");
    assert_eq!(all("n(X)"), ["X = 1", "X = 2"]);

    // Between two answers.
    let mut answers = db.query("n(X)").answers().unwrap();
    assert_eq!(answers.next().unwrap().unwrap().to_string(), "X = 1");
    kill();
    assert!(answers.next().unwrap().unwrap_err().to_string().contains("the Scryer worker died"));
    assert_eq!(all("n(X)"), ["X = 1", "X = 2"]);

    // While it has nothing to do, which no query should notice.
    kill();
    assert_eq!(all("n(X)"), ["X = 1", "X = 2"]);
}
