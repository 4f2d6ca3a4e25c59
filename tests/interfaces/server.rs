//! The server, over loopback.

use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::client::{Server, eventually};
use crate::common;

#[test]
fn queries_whatifs_units_and_explanations() {
    let server = Server::start(&["examples/adder.pl"]);
    let goal = "output(fa1, Port, V, _)";
    let reply = server.ok(
        "/query",
        json!({ "goal": goal, "unit": "t3", "params": { "Port": "sum" }, "why": true }),
    );
    assert_eq!(
        (
            &reply["answers"][0]["bindings"],
            &reply["answers"][0]["proof"][0]["unit"]
        ),
        (&json!({ "V": 1 }), &json!("fulladder"))
    );
    let reply = server.ok(
        "/whatif",
        json!({ "goal": goal, "unit": "t3", "without": ["val(fa1, cin, _)"], "assume": ["val(fa1, cin, 0)"] }),
    );
    assert_eq!(
        ["lost", "gained", "kept"].map(|kind| reply[kind][0]["text"].clone()),
        [
            "Port = sum, V = 1",
            "Port = sum, V = 0",
            "Port = cout, V = 1"
        ]
    );
    assert_eq!(
        server.ok("/diff", json!({ "from": "t3", "to": "t5" }))["changes"][0],
        json!({ "change": "-", "clause": "val(fa1,cin,1)" })
    );
    assert_eq!(
        server.ok("/label", json!({ "clause": "val(fa1, cin, 1)" }))["visible_in"],
        json!(["t3", "t4"])
    );
    assert_eq!(
        server.ok(
            "/query",
            json!({ "goal": "val(fa1, cin, 1)", "unit": "t6", "why": true })
        )["why_not"][1]["retracted_in"],
        "t5"
    );
    assert_eq!(
        server.ok(
            "/query",
            json!({ "goal": "between(1, inf, X)", "limit": 2 })
        )["more"],
        true
    );
    server.ok("/units", json!({ "name": "plan b", "parents": ["t5"] }));
    assert_eq!(
        server.send("GET", "/units/plan%20b", &[], "").1["own"]["count"],
        0
    );
    assert_eq!(
        ["plan%20b", "plan%20b", "t0"]
            .map(|name| server.send("DELETE", &format!("/units/{name}"), &[], "").0),
        [200, 404, 422]
    );
}

#[test]
fn every_documented_route_exists() {
    let server = Server::start(&[]);
    let (_, description) = server.send("GET", "/openapi.json", &[], "");
    for (path, methods) in description["paths"].as_object().unwrap() {
        for method in methods.as_object().unwrap().keys() {
            let (status, _) = server.send(
                &method.to_uppercase(),
                &path.replace("{name}", "main"),
                &[],
                "{}",
            );
            assert!(
                [200, 400, 422].contains(&status),
                "{method} {path}: {status}"
            );
        }
    }
}

#[test]
fn the_description_refers_only_to_what_it_defines() {
    let (_, text) = Server::start(&[]).exchange("GET", "/openapi.json", &[], "");
    let description: Value = serde_json::from_str(&text).unwrap();
    let references: Vec<&str> = text
        .split("\"#")
        .skip(1)
        .map(|rest| rest.split('"').next().unwrap())
        .collect();
    assert!(references.len() > 20);
    for reference in references {
        assert!(description.pointer(reference).is_some(), "{reference}");
    }
}

#[test]
fn a_refusal_names_the_field_at_fault() {
    let server = Server::start(&[]);
    let cases = [
        ("/query", "[]", "expected a JSON object"),
        (
            "/query",
            r#"{"assume": ["a",]}"#,
            "the body is not JSON: trailing comma at line 1 column 17",
        ),
        ("/query", r#"{"goal": null}"#, r#""goal" is missing"#),
        ("/query", r#"{"goal": 1}"#, r#""goal" must be a string"#),
        (
            "/query",
            r#"{"goal": "a", "limit": -1}"#,
            r#""limit" must be a whole number"#,
        ),
        (
            "/query",
            r#"{"goal": "a", "why": 1}"#,
            r#""why" must be true or false"#,
        ),
        (
            "/query",
            r#"{"goal": "a", "timeout": -1}"#,
            r#""timeout" must be a number of seconds"#,
        ),
        (
            "/query",
            r#"{"goal": "a", "lang": "c"}"#,
            r#""lang" must be prolog, quixote, dot or ghc"#,
        ),
        (
            "/query",
            r#"{"goal": "a", "engine": 1}"#,
            r#""engine" must be auto, native or scryer"#,
        ),
        (
            "/query",
            r#"{"goal": "a", "params": []}"#,
            r#""params" must be an object"#,
        ),
        (
            "/whatif",
            r#"{"goal": "a", "assume": "b"}"#,
            r#""assume" must be an array"#,
        ),
        (
            "/label",
            r#"{"clauses": 1}"#,
            r#"unknown field "clauses"; the fields are clause, at, at_least"#,
        ),
        (
            "/units",
            r#"{"name": "u", "parents": [1]}"#,
            r#""parents" must be an array of strings"#,
        ),
        (
            "/update",
            r#"{"updates": {}}"#,
            r#""updates" must be an array"#,
        ),
        ("/update", r#"{"updates": [1]}"#, r#""op" is missing"#),
        (
            "/update",
            r#"{"updates": [{"op": "drop"}]}"#,
            r#""unit" is missing"#,
        ),
        (
            "/update",
            r#"{"updates": [{"op": "link", "into": "u"}]}"#,
            r#"unknown field "into"; the fields are op, unit, parent"#,
        ),
        (
            "/update",
            r#"{"updates": [{"op": "add"}]}"#,
            "unknown op \"add\"; the ops are assert, retract, restore, create, drop, link, unlink, \
             merge, load, goal, replace and rename",
        ),
    ];
    for (path, body, message) in cases {
        let (status, reply) = server.send("POST", path, &[], body);
        assert_eq!(
            (status, reply["error"]["message"].as_str()),
            (400, Some(message)),
            "{body}"
        );
        assert_eq!(reply["error"]["kind"], "request");
    }
    assert_eq!(
        server
            .send(
                "POST",
                "/query",
                &[],
                r#"{"goal": "fail", "goal": "true", "unit": null}"#
            )
            .0,
        200
    );
}

#[test]
fn numbers_and_keys_arrive_as_they_were_sent() {
    let server = Server::start(&[]);
    let large = "123456789012345678901234567890123456789012345";
    let value =
        format!(r#"[{large}, -{large}, 0.1, 2.2250738585072011e-308, 1.0, {{"b": 1, "a": 2}}]"#);
    let term = format!("[{large},-{large},0.1,2.2250738585072011e-308,1.0,json([b=1,a=2])]");
    let clause = format!(r#"{{"functor": "p", "args": [{value}]}}"#);
    let update = format!(r#"{{"updates": [{{"op": "assert", "clause": {clause}}}]}}"#);
    assert_eq!(server.send("POST", "/update", &[], &update).0, 200);
    let query = format!(r#"{{"goal": "p(X), X == {term}", "params": {{"X": {value}}}}}"#);
    assert_eq!(
        server.send("POST", "/query", &[], &query).1["answers"][0]["text"],
        "true"
    );
}

#[test]
fn replies_keep_their_order_of_keys() {
    let server = Server::start(&[]);
    let reply = |method, path, body| server.exchange(method, path, &[], body).1;
    let updates = r#"{"updates": [{"op": "create", "name": "u"},
        {"op": "assert", "clause": "p(1)"}, {"op": "retract", "unit": "u", "clause": "p(_)"}]}"#;
    assert_eq!(
        reply("POST", "/update", updates),
        r#"{"results":[{},{},{"retracted":1}]}"#
    );
    assert_eq!(
        reply("POST", "/query", r#"{"goal": "p(X)"}"#),
        concat!(
            r#"{"answers":[{"text":"X = 1","cells":["1"],"bindings": {"X": 1}}],"#,
            r#""more":false,"output":"","why_not":[]}"#
        )
    );
    assert_eq!(
        reply(
            "POST",
            "/diff",
            r#"{"to": "u", "goal": "p(1)", "why": true}"#
        ),
        concat!(
            r#"{"lost":[{"causes":[{"change":"-","clause":"p(1)"}],"text":"true","cells":[],"#,
            r#""bindings": {}}],"gained":[],"kept":[],"more":false}"#
        )
    );
    assert_eq!(
        reply("POST", "/diff", r#"{"to": "u"}"#),
        r#"{"more":false,"changes":[{"change":"-","clause":"p(1)"}]}"#
    );
    assert_eq!(
        reply("POST", "/label", r#"{"clause": "p(1)"}"#),
        r#"{"terms":[{"head":"main","except":["u"]}],"hypotheses":[],"visible_in":["main"]}"#
    );
    assert_eq!(
        reply("GET", "/units/main", ""),
        concat!(
            r#"{"name":"main","own":{"count":1,"clauses":[{"clause":"p(1)","text":"p(1)","#,
            r#""unit":"main","file":null,"line":null}]},"inherited":{"count":0,"clauses":[]},"#,
            r#""retracted":{"count":0,"clauses":[]}}"#
        )
    );
    assert_eq!(
        reply("GET", "/quixote", ""),
        r#"{"subsumption":[],"modules":[]}"#
    );
    assert_eq!(
        reply(
            "POST",
            "/update",
            r#"{"updates": [{"op": "goal", "goal": "fail"}]}"#
        ),
        r#"{"error":{"kind":"failed","message":"the goal failed","index":0}}"#
    );
}

#[test]
fn a_batch_is_atomic_and_durable() {
    let directory = tempfile::TempDir::new().unwrap();
    let path = directory.path().join("db");
    let server = Server::start(&["--db", path.to_str().unwrap()]);
    server.ok("/update", json!({ "updates": [{ "op": "create", "name": "u" }, { "op": "assert", "unit": "u", "clause": { "functor": "p", "args": ["a). evil(b"] } }] }));
    let (status, reply) = server.post(
        "/update",
        json!({ "updates": [{ "op": "assert", "unit": "u", "clause": "p(2)" }, { "op": "goal", "goal": "fail" }] }),
    );
    assert_eq!((status, &reply["error"]["index"]), (409, &json!(1)));
    drop(server);
    assert_eq!(
        common::phdb(&directory, &["--db", "db", "query", "u::p(X)"]).1,
        "X = 'a). evil(b'\n"
    );
}

#[test]
fn the_guards_refuse() {
    let (status, _, err) = common::phdb(".", &["serve", "--listen", "0.0.0.0:0", "--token", ""]);
    assert!(status == 2 && err.contains("needs --token"), "{err}");
    let server = Server::start(&["--token", "secret", "--read-only", "--max-body", "2K"]);
    let token = ("Authorization", "Bearer secret");
    let status = |path: &str, headers: &[(&str, &str)], body: Value| {
        server.send("POST", path, headers, &body.to_string()).0
    };
    let goal = |goal: &str| json!({ "goal": goal });
    assert_eq!(status("/query", &[token], goal("true")), 200);
    for (authorization, expected) in [
        ("bearer secret", 200),
        ("BEARER  secret", 200),
        ("Basic secret", 401),
    ] {
        assert_eq!(
            status("/query", &[("Authorization", authorization)], goal("true")),
            expected
        );
    }
    assert_eq!(
        status(
            "/query",
            &[("Authorization", "Bearer secreT")],
            goal("true")
        ),
        401
    );
    assert_eq!(
        status(
            "/query",
            &[token, ("Host", "elsewhere.example")],
            goal("true")
        ),
        403
    );
    assert_eq!(
        status(
            "/query",
            &[token, ("Origin", "http://elsewhere.example")],
            goal("true")
        ),
        403
    );
    assert_eq!(
        status(
            "/query",
            &[token, ("Content-Type", "text/plain")],
            goal("true")
        ),
        415
    );
    assert_eq!(status("/query", &[token], goal(&"a".repeat(3000))), 413);
    assert_eq!(
        status("/query", &[token], json!({ "goal": "true", "asume": [] })),
        400
    );
    assert_eq!(status("/query", &[token], goal("assertz(p)")), 400);
    assert_eq!(status("/update", &[token], json!({ "updates": [] })), 403);
    for escape in [
        "halt",
        "open('Cargo.toml', read, _)",
        "consult('examples/adder.pl')",
        "getenv('HOME', _)",
        "see('Cargo.toml')",
        "exists_file('Cargo.toml')",
    ] {
        assert_eq!(status("/query", &[token], goal(escape)), 403, "{escape}");
    }
    assert_ne!(
        status(
            "/query",
            &[token],
            json!({ "goal": "true", "engine": "scryer" })
        ),
        200
    );
}

#[cfg(unix)]
#[test]
fn sigterm_stops_it_cleanly() {
    let mut server = Server::start(&[]);
    server.ok("/query", json!({ "goal": "true" }));
    // SAFETY: the process is this test's own child.
    unsafe { libc::kill(server.child.id() as i32, libc::SIGTERM) };
    assert_eq!(server.child.wait().unwrap().code(), Some(0));
}

/// A read-only server on a new file, with a program on top, and the file's writer.
fn follower_and_writer(
    directory: &tempfile::TempDir,
    program: &str,
    args: &[&str],
) -> (Server, phdb::Database) {
    let path = directory.path().join("db");
    let file = directory.path().join("top.pl");
    std::fs::write(&file, program).unwrap();
    let writer = phdb::Database::open(&path).unwrap();
    writer
        .query("assertz(a(0)), assertz(b(0)), dynamic(stuck/0)")
        .execute()
        .unwrap();
    let own = [
        "--read-only",
        "--db",
        path.to_str().unwrap(),
        file.to_str().unwrap(),
    ];
    (Server::start(&[&own, args].concat()), writer)
}

const NEXT_COMMIT: &str = "retract(a(M)), retract(b(M)), N is M + 1, assertz(a(N)), assertz(b(N))";

#[test]
fn a_read_only_server_follows_the_file_and_pins_nothing_while_idle() {
    let directory = tempfile::TempDir::new().unwrap();
    let program = ":- table t/2. t(N, Stamp) :- a(N), random_between(1, 1000000000000, Stamp).";
    let (server, writer) = follower_and_writer(&directory, program, &[]);
    let ask =
        || server.ok("/query", json!({ "goal": "t(N, Stamp)" }))["answers"][0]["bindings"].clone();
    assert_eq!(ask(), ask(), "the table was lost between requests");
    for _ in 0..500 {
        writer.query(NEXT_COMMIT).execute().unwrap();
    }
    let size = std::fs::metadata(directory.path().join("db"))
        .unwrap()
        .len();
    assert!(size < 2 << 20, "{size}");
    assert_eq!(ask()["N"], 500);
    assert_eq!(ask(), ask(), "the table was lost between requests");
}

#[test]
fn a_read_only_request_sees_one_commit() {
    let directory = tempfile::TempDir::new().unwrap();
    let (server, writer) = follower_and_writer(&directory, "", &[]);
    let read = || {
        let mut last = 0;
        for _ in 0..60 {
            // The delay lets commits come between the first reads of the two predicates.
            let reply = server.ok(
                "/query",
                json!({ "goal": "a(A), forall(between(1, 50000, _), true), b(B)" }),
            );
            let bindings = &reply["answers"][0]["bindings"];
            assert_eq!(bindings["A"], bindings["B"]);
            assert!(bindings["A"].as_i64().unwrap() >= last);
            last = bindings["A"].as_i64().unwrap();
        }
        assert!(last > 0);
    };
    std::thread::scope(|scope| {
        let readers = [scope.spawn(read), scope.spawn(read), scope.spawn(read)];
        while !readers.iter().all(|reader| reader.is_finished()) {
            writer.query(NEXT_COMMIT).execute().unwrap();
        }
    });
}

#[cfg(unix)]
#[test]
fn sigterm_stops_it_beside_work_that_cannot_be_cancelled() {
    let directory = tempfile::TempDir::new().unwrap();
    // The command line's files load without limits, and this one then never finishes.
    let mark = directory.path().join("began");
    let program = format!(":- stuck -> open({mark:?}, write, S), close(S), repeat, fail ; true.")
        .replace('"', "'");
    let (mut server, writer) = follower_and_writer(&directory, &program, &["--timeout", "0.2"]);
    writer.main().assert("stuck").unwrap();
    let _request = server.open("GET /units HTTP/1.1\r\nHost: localhost\r\n\r\n");
    eventually("the load begins", || mark.exists());
    // SAFETY: the process is this test's own child.
    unsafe { libc::kill(server.child.id() as i32, libc::SIGTERM) };
    eventually("the server stops", || {
        server.child.try_wait().unwrap().is_some()
    });
    assert_eq!(server.child.wait().unwrap().code(), Some(0));
}

#[cfg(target_os = "linux")]
#[test]
fn it_writes_again_once_a_full_disk_has_room() {
    let directory = tempfile::TempDir::new().unwrap();
    let mut command = std::process::Command::new("sh");
    command.args([
        "-c",
        "trap '' XFSZ; exec \"$0\" \"$@\"",
        env!("CARGO_BIN_EXE_phdb"),
    ]);
    let server = Server::start_with(
        command,
        &["--db", directory.path().join("db").to_str().unwrap()],
    );
    let limit_file_size = |bytes| {
        let limit = libc::rlimit {
            rlim_cur: bytes,
            rlim_max: libc::RLIM_INFINITY,
        };
        // SAFETY: the process is this test's own child, and the struct outlives the call.
        let status = unsafe {
            libc::prlimit(
                server.child.id() as i32,
                libc::RLIMIT_FSIZE,
                &limit,
                std::ptr::null_mut(),
            )
        };
        assert_eq!(status, 0);
    };
    let fill = json!({ "updates": [{ "op": "goal", "goal": "forall(between(1, 40000, I), assertz(p(I)))" }] });
    let count = || {
        server.ok("/query", json!({ "goal": "aggregate_all(count, p(_), N)" }))["answers"][0]["text"].clone()
    };
    server.ok("/update", fill.clone());
    limit_file_size(1 << 20);
    assert_eq!(
        server.post("/update", fill.clone()).1["error"]["kind"],
        "storage"
    );
    assert_eq!(count(), "N = 40000");
    assert!(
        common::phdb(&directory, &["--db", "db", "assert", "q"])
            .2
            .contains("is being written")
    );
    limit_file_size(libc::RLIM_INFINITY);
    server.ok("/update", fill);
    assert_eq!(count(), "N = 80000");
}

/// One client's rounds of a transfer, a read and a what-if. Returns how many it made.
fn client(server: &Server, number: usize, until: Instant) -> usize {
    let mut rounds = 0;
    while rounds == 0 || Instant::now() < until {
        let value = |body: Value| server.ok("/query", body)["answers"][0]["bindings"]["N"].clone();
        server.ok(
            "/update",
            json!({ "updates": [{ "op": "goal", "goal": "take(C)", "params": { "C": number } }] }),
        );
        rounds += 1;
        assert_eq!(
            value(json!({ "goal": "total(0), has(C, N)", "params": { "C": number } })),
            rounds
        );
        assert_eq!(
            value(json!({ "goal": "total(N)", "assume": [format!("has(guest, {number})")] })),
            number
        );
    }
    rounds
}

/// `PHDB_SOAK_SECONDS=60` makes this the full run, whose figures it prints.
#[test]
fn mixed_clients_beside_an_endless_query_and_a_greedy_one() {
    let seconds = std::env::var("PHDB_SOAK_SECONDS").map_or(3, |seconds| seconds.parse().unwrap());
    let directory = tempfile::TempDir::new().unwrap();
    let server = &Server::start(&[
        "--db",
        directory.path().join("db").to_str().unwrap(),
        "--memory",
        "64M",
        "--timeout",
        "60",
    ]);
    let program = ":- forall(between(1, 32, C), assertz(has(C, 0))), assertz(has(bank, 0)).
        add(C, D) :- retract(has(C, N)), M is N + D, assertz(has(C, M)). take(C) :- add(bank, -1), add(C, 1).
        total(N) :- aggregate_all(sum(X), has(_, X), N). grow(L) :- grow([x|L]).";
    server.ok(
        "/update",
        json!({ "updates": [{ "op": "load", "name": "bank", "text": program }] }),
    );
    let until = Instant::now() + Duration::from_secs(seconds);
    let (rounds, sizes) = std::thread::scope(|scope| {
        for (goal, timeout, kind) in [("repeat, fail", 2, "timeout"), ("grow([])", 60, "memory")] {
            scope.spawn(move || {
                while Instant::now() < until {
                    assert_eq!(
                        server
                            .post("/query", json!({ "goal": goal, "timeout": timeout }))
                            .1["error"]["kind"],
                        kind
                    );
                }
            });
        }
        let clients: Vec<_> = (1..=32)
            .map(|number| scope.spawn(move || client(server, number, until)))
            .collect();
        let sizes: Vec<usize> = (0..seconds * 10)
            .filter_map(|_| {
                std::thread::sleep(Duration::from_millis(100));
                server.kilobytes("VmRSS:")
            })
            .collect();
        (
            clients
                .into_iter()
                .map(|client| client.join().unwrap())
                .sum::<usize>(),
            sizes,
        )
    });
    assert_eq!(
        common::phdb(&directory, &["--db", "db", "query", "has(bank, N)"]).1,
        format!("N = -{rounds}\n")
    );
    let peaks: Vec<usize> = sizes
        .chunks(sizes.len().div_ceil(4).max(1))
        .map(|quarter| quarter.iter().max().unwrap() / 1024)
        .collect();
    println!(
        "{} requests a second; peak MB by quarter: {peaks:?}",
        3 * rounds / seconds as usize
    );
}

#[test]
fn a_server_without_files_takes_a_dialect() {
    for mode in [&[][..], &["--read-only"]] {
        let server = Server::start(&[&["--dialect", "swi9"], mode].concat());
        let goal = "string(S), string_concat(S, \"b\", T), H is R / 2, compound(C), D = C";
        let params = json!({
            "S": { "string": "a" },
            "R": { "rational": "1r3" },
            "C": { "compound": "p" },
        });
        let reply = server.ok("/query", json!({ "goal": goal, "params": params }));
        let expected = json!({
            "T": { "string": "ab" },
            "H": { "rational": "1r6" },
            "D": { "compound": "p" },
        });
        assert_eq!(reply["answers"][0]["bindings"], expected);
    }
}

#[test]
fn ghc_is_loaded_and_asked() {
    let server = Server::start(&[]);
    let text = "double(X, Y) :- Y := 2 * X.";
    let load = json!({"updates": [{"op": "load", "name": "double", "lang": "ghc", "text": text}]});
    let (status, reply) = server.post("/update", load);
    assert_eq!(status, 200, "{reply}");
    let (_, reply) = server.post(
        "/query",
        json!({"goal": "double(X, Y), X := 4", "lang": "ghc"}),
    );
    assert_eq!(reply["answers"][0]["bindings"]["Y"], 8, "{reply}");
}

#[test]
fn quixote_statements_are_updated_and_failures_explained() {
    let server = Server::start(&["examples/cars.qxt"]);
    let updates = json!([
        { "op": "assert", "lang": "quixote", "clause": "europe::bus/[kind=coach]" },
        { "op": "assert", "lang": "quixote", "unit": "england", "clause": "coach =< vehicle" },
        { "op": "retract", "lang": "quixote", "clause": "france >- europe" },
    ]);
    server.ok("/update", json!({ "updates": updates }));
    let ask = |goal: &str| {
        let body = json!({ "goal": goal, "lang": "quixote", "why": true, "assumptions": false });
        server.ok("/query", body)
    };
    assert_eq!(
        ask("europe:bus/[kind->vehicle]")["answers"]
            .as_array()
            .unwrap()
            .len(),
        1
    );
    assert_eq!(ask("france:bus")["why_not"][0]["reason"], "no_clause");
    let hidden = &ask("england:car/[drive=right]")["why_not"][2];
    assert_eq!(
        (&hidden["reason"], &hidden["unit"]),
        (&json!("hidden"), &json!("europe"))
    );
}
