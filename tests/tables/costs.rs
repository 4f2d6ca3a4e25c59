//! What repairs cost. Inferences count every step of one, so these bounds hold on any machine.

use phdb::{Database, Statistics};

fn load(model: &str, size: usize) -> Database {
    let db = Database::new();
    db.load(format!("bench/scenarios/{model}.pl")).unwrap();
    assert!(db.query(format!("populate({size})")).execute().unwrap());
    db
}

/// The value of a goal's `N`, which must take no more than so many inferences.
fn value(db: &Database, goal: &str, inferences: u64) -> i64 {
    let answer = db.query(goal).inferences(inferences).first();
    let answer = answer.unwrap_or_else(|error| panic!("{goal}: {error}"));
    answer.unwrap()["N"].as_int().unwrap()
}

/// The same, with no table to start from.
fn fresh_value(db: &Database, goal: &str) -> i64 {
    value(db, &format!("abolish_all_tables, {goal}"), u64::MAX)
}

#[test]
fn a_whatif_costs_what_it_changes() {
    let db = Database::new();
    let program = ":- table reach/1. reach(1). reach(Y) :- reach(X), edge(X, Y).
        :- forall(between(2, 50000, Y), (X is Y // 2, assertz(edge(X, Y)))).";
    db.load_text("tree", program).unwrap();
    let count = "aggregate_all(count, reach(_), N)";
    assert_eq!(value(&db, count, u64::MAX), 50000);
    let whatif = format!("whatif([-edge(_, 20000), +edge(7, 0)], {count})");
    assert_eq!(value(&db, &whatif, 500), 49998);
    assert_eq!(value(&db, count, 50), 50000);
}

#[test]
fn totals_and_searches_are_repaired_however_they_are_written() {
    // The items are 1 to 5,000, and the what-if adds 6,000.
    for (body, base, changed) in [
        (
            "findall(X, item(X), L), length(L, C), C > 0, sum_list(L, S), N is S // C",
            2500,
            2501,
        ),
        (
            "findall(X, item(X), L), (L == [] -> N = 0 ; max_list(L, N))",
            5000,
            6000,
        ),
        (
            "(aggregate_all(max(X), item(X), M) -> N = M ; N = 0)",
            5000,
            6000,
        ),
        (
            "once(aggregate_all(count, (item(X), X > 10), N))",
            4990,
            4991,
        ),
        ("aggregate(sum(X), item(X), N)", 12502500, 12508500),
        (
            "aggregate_all(r(count, min(X)), item(X), r(C, M)), N is C + M",
            5001,
            5002,
        ),
        ("(item(X), is_large(X) -> N = 1 ; N = 0)", 0, 1),
        ("(forall(item(X), \\+ is_large(X)), N = 1 ; N = 0), !", 1, 0),
    ] {
        let db = Database::new();
        let program = format!(
            ":- table total/1. total(N) :- {body}. is_large(X) :- X > 5000.
            :- forall(between(1, 5000, X), assertz(item(X)))."
        );
        db.load_text("items", &program).unwrap();
        assert_eq!(value(&db, "total(N)", u64::MAX), base, "{body}");
        let whatif = "whatif([+item(6000)], total(N))";
        assert_eq!(value(&db, whatif, 500), changed, "{body}");
    }
}

#[test]
fn a_rule_that_scans_all_items_for_each_takes_no_node_for_each_pair() {
    // A node for each of the million pairs would take well over 100 MB.
    let db = Database::new().with_options(|options| options.memory = 60 << 20);
    let program = ":- table rank/2, lone/1.
        rank(X, R) :- item(X), aggregate_all(count, (item(Y), Y >= X), R).
        lone(X) :- item(X), \\+ (item(Y), Y =:= -X).
        :- forall(between(1, 1000, X), assertz(item(X))).";
    db.load_text("items", program).unwrap();
    let ranks = "aggregate_all(sum(R), rank(_, R), N)";
    let lone = "aggregate_all(count, lone(_), N)";
    assert_eq!(value(&db, ranks, u64::MAX), 500500);
    assert_eq!(value(&db, lone, u64::MAX), 1000);
    let whatif = |goal: &str| value(&db, &format!("whatif([+item(-7)], {goal})"), u64::MAX);
    assert_eq!(whatif(ranks), 501501);
    assert_eq!(whatif(lone), 999);
}

#[test]
fn an_edge_that_closes_a_cycle_repairs_only_the_tables_around_it() {
    let db = Database::new();
    // A thousand separate paths of four nodes, each with six pairs.
    let program = ":- table path/2, pairs/1.
        path(X, Y) :- edge(X, Y).
        path(X, Z) :- edge(X, Y), path(Y, Z).
        pairs(N) :- aggregate_all(count, (between(0, 3999, X), path(X, _)), N).
        :- forall((between(0, 3999, X), X mod 4 < 3, Y is X + 1), assertz(edge(X, Y))).";
    db.load_text("paths", program).unwrap();
    assert_eq!(value(&db, "pairs(N)", u64::MAX), 6000);
    assert_eq!(value(&db, "whatif([+edge(3, 0)], pairs(N))", 2000), 6010);
}

#[test]
fn a_total_stays_right_as_old_values_are_dropped_and_come_back() {
    let db = Database::new();
    let program = ":- table total/1. total(N) :- aggregate_all(sum(X), item(_, X), N).
        :- forall(between(1, 1000, K), assertz(item(K, 1))).
        set(X) :- retract(item(1, _)), assertz(item(1, X)).";
    db.load_text("items", program).unwrap();
    for step in 0..200 {
        let goal = format!("set({}), total(N)", step % 37);
        assert_eq!(value(&db, &goal, u64::MAX), 999 + step % 37);
    }
}

#[test]
fn an_answer_with_very_many_derivations_goes_with_the_last() {
    let db = Database::new();
    let program = ":- table any/0. any :- item(X), X > 0.
        :- forall(between(1, 70000, X), assertz(item(X))).";
    db.load_text("items", program).unwrap();
    let count = "aggregate_all(count, any, N)";
    assert_eq!(value(&db, count, u64::MAX), 1);
    for (kept, expected) in [(69999, 1), (4000, 1), (1, 1), (0, 0)] {
        let removal = format!("forall((item(X), X > {kept}), retract(item(X)))");
        assert!(db.query(removal).execute().unwrap());
        assert_eq!(value(&db, count, u64::MAX), expected, "{kept}");
    }
}

#[test]
fn a_small_change_costs_little_in_each_style_of_model() {
    for (model, size, change) in [
        ("tax", 5000, "wage"),
        ("access", 2000, "suspension"),
        ("parts", 3000, "price"),
        ("invoices", 10000, "price"),
        ("invoices", 10000, "contract"),
        ("plan", 300, "waiver"),
    ] {
        let db = load(model, size);
        let base = value(&db, "measure(_, N)", u64::MAX);
        let whatif = format!("once(change({change}, Changes)), whatif(Changes, measure(_, N))");
        let repaired = value(&db, &whatif, 8000);
        assert_eq!(value(&db, "measure(_, N)", 100), base, "{model}");
        assert_eq!(repaired, fresh_value(&db, &whatif), "{model}");
    }
}

#[test]
fn lasting_updates_links_and_nested_whatifs_are_repaired() {
    let db = load("tax", 5000);
    value(&db, "measure(_, N)", u64::MAX);
    let mut last = 0;
    for update in [
        "retractall(wage(8, _))",
        "assertz(wage(8, 99000))",
        "unit_create(left, [main]), unit_create(right, [main]), left::assertz(wage(16, 1000))",
        "right::assertz(person(7, 3, 4))",
        "retract(person(24, _, _))",
        "unit_link(left, right)",
        "unit_add(main, tax(32, 5))",
    ] {
        assert!(db.query(update).execute().unwrap(), "{update}");
        value(&db, "measure(_, N)", 2000);
        if db.view("left").exists() {
            value(&db, "right::measure(_, N)", 2000);
            last = value(&db, "left::measure(_, N)", 2000);
        }
    }
    // The inner what-if starts from the tables of the outer, whose change reaches every household.
    let nested = "whatif([-param(child, _), +param(child, 1)],
        ( measure(_, _),
          call_with_inference_limit(whatif([+wage(8, 1)], measure(_, N)), 2000, !) ))";
    assert_eq!(value(&db, nested, u64::MAX), fresh_value(&db, nested));
    assert_eq!(last, fresh_value(&db, "left::measure(_, N)"));
}

#[test]
fn a_goal_that_needs_few_tables_does_not_wait_for_the_repair_of_all() {
    let db = load("tax", 20000);
    value(&db, "measure(_, N)", u64::MAX);
    let reform = |goal| format!("whatif([-param(rate, _), +param(rate, 50)], {goal})");
    let one = value(&db, &reform("net(1, N)"), 80_000);
    let all = value(&db, &reform("(net(1, _), measure(_, N))"), u64::MAX);
    assert_eq!(one, fresh_value(&db, &reform("net(1, N)")));
    assert_eq!(all, fresh_value(&db, &reform("measure(_, N)")));
}

#[test]
fn predicates_share_the_tables_that_they_both_call() {
    let db = load("tax", 5000);
    let rule = ":- table payers/1. payers(N) :- revenue(north, S), N is sign(S).";
    db.load_text("more", rule).unwrap();
    value(&db, "measure(_, N)", u64::MAX);
    assert_eq!(value(&db, "payers(N)", 20_000), 1);
    value(&db, "net(1, N)", 50);
}

#[test]
fn threads_repair_the_same_base_tables() {
    let db = load("tax", 5000);
    let base = value(&db, "measure(_, N)", u64::MAX);
    std::thread::scope(|scope| {
        for thread in 1..=4 {
            let db = &db;
            scope.spawn(move || {
                for round in 1..50 {
                    // A new earner in a new household pays a fifth of what is above the allowance.
                    let tax = thread * round;
                    let wage = 12000 + 5 * tax;
                    let changes =
                        format!("+household(0, east), +person(0, 0, 40), +wage(0, {wage})");
                    let whatif = format!("whatif([{changes}], measure(_, N))");
                    assert_eq!(value(db, &whatif, 2000), base + tax);
                }
            });
        }
    });
}

#[test]
fn statistics_say_why_a_table_was_evaluated_afresh() {
    for (body, reason) in [
        ("p(X), write(X)", "it writes, prints"),
        ("main::p(X)", "units"),
        ("catch(fails(X), _, X = 0)", "raises an error"),
        ("p(X), (t(_) ; true), !", "recurses under a cut"),
    ] {
        let db = Database::new();
        let program =
            format!(":- table t/1, fails/1. p(1). fails(_) :- throw(ball). t(X) :- {body}.");
        db.load_text("program", &program).unwrap();
        let statistics = Statistics::new();
        let query = db.query("t(X)").capture_output().report_to(&statistics);
        // Only the reason matters here, and the recursion under a cut is an error.
        let _ = query.holds();
        let tables = statistics.tables();
        let own = tables.iter().find(|own| own.predicate.to_string() == "t/1");
        let own = own.unwrap();
        assert_eq!((own.reused, own.repaired, own.afresh), (0, 0, 1), "{body}");
        assert!(own.reasons[0].contains(reason), "{body}: {own:?}");
    }
}
