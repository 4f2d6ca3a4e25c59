//! A table depends on all that its evaluation reads, however it gets there.

use phdb::{Database, Term};

/// The arguments for a meta-predicate that are not goals, where a variable or `[]` will not do.
fn fixed_arguments(name: &str) -> &'static str {
    match name {
        "::" => "here",
        "whatif" | "order_by" => "[]",
        "limit" | "findnsols" | "call_with_time_limit" | "call_with_inference_limit" => "1000",
        "offset" => "0",
        "aggregate" | "aggregate_all" => "count",
        "with_output_to" => "atom(_)",
        "map_assoc" => "Assoc",
        _ => "[a, b]",
    }
}

/// A goal for each meta-predicate that needs more of its arguments than the above can say.
const WRITTEN_OUT: &[&str] = &[
    "call_with_depth_limit(probe, 1000, _)",
    "compare_units([here], k-v, probe, _)",
    "diff_answers(here, here, k-v, probe, _)",
    "why(probe, _)",
    "why(probe, _, [])",
    "sweep(probe, [], true, _)",
    "sweep(true, [], probe, _)",
    "dicts_to_same_keys([Dict, Other], probe, _)",
    "foldsubterms(probe, a, _, _)",
    "foldsubterms(probe, a, _, _, _)",
    "foreach(probe, [], _, _)",
    "foreach(true, probe, _, _)",
    "foreach(member(_, [a, b]), [], probe, _, _)",
    "freeze(X, probe), X = 1",
    "when(nonvar(X), probe), X = 1",
    "indent_lines(probe, a, b, _)",
    "mapargs(probe, f(a), _)",
    "mapsubterms(probe, a, _)",
    "meta_options(probe, [k(v)], _)",
    "on_exception(_, probe, true)",
    "on_exception(_, throw(ball), probe)",
    "catch_with_backtrace(probe, _, true)",
    "catch_with_backtrace(throw(ball), _, probe)",
    "optional(probe, [], _, _)",
    "optional({fail}, probe, _, _)",
    "phrase_from_file(probe, 'Cargo.toml')",
    "phrase_from_file(probe, 'Cargo.toml', [])",
    "phrase_from_stream(probe, Stream)",
    "rb_apply(Tree, k, probe, _)",
    "rb_fold(probe, Tree, _, _)",
    "rb_map(Tree, probe)",
    "rb_map(Tree, probe, _)",
    "rb_partial_map(Tree, [k], probe, _)",
    "sequence(probe, [a], _, _)",
    "sequence(integer, probe, [1, 2], _, _)",
    "sequence(probe, integer, [], [], [], _, _)",
    "sequence([], integer, [], probe, [], _, _)",
];

/// Goals that each reach `probe` through a predicate that takes a goal, in one of its arguments.
fn goals_through_every_meta_predicate() -> Vec<String> {
    let db = Database::new();
    let mut goals = Vec::new();
    for (name, arity) in db.predicates() {
        // As a head, `:` would only qualify another.
        let is_written_out = |goal: &&str| goal.starts_with(&format!("{name}("));
        if name == ":"
            || (WRITTEN_OUT.iter().any(is_written_out) && (&*name, arity) != ("foreach", 2))
        {
            continue;
        }
        let head = Term::compound(&name, (0..arity).map(|_| Term::var()));
        let declared = db
            .query("predicate_property(H, meta_predicate(Spec))")
            .bind("H", head)
            .first()
            .unwrap();
        let Some(modes) = declared.map(|answer| {
            answer["Spec"]
                .args()
                .map(|mode| mode.to_string())
                .collect::<Vec<_>>()
        }) else {
            continue;
        };
        let is_goal = |mode: &str| !matches!(mode, "+" | "-" | "?" | ":" | "(:)");
        for chosen in (0..arity).filter(|&at| is_goal(&modes[at])) {
            let argument = |at: usize| match (name.as_str(), modes[at].as_str()) {
                _ if at == chosen => "probe",
                ("catch" | "catch_with_backtrace", "0") if at == 0 => "throw(ball)",
                (_, mode) if is_goal(mode) => "true",
                (_, "+") => fixed_arguments(&name),
                ("with_output_to", _) => fixed_arguments(&name),
                ("maplist" | "foldl" | "scanl", _) if at == 1 => "[a]",
                _ => "_",
            };
            let arguments: Vec<&str> = (0..arity).map(argument).collect();
            goals.push(format!("{}({})", Term::atom(&name), arguments.join(", ")));
        }
    }
    // The control constructs, and the predicates whose goals no declaration can describe.
    goals.extend((0..10).map(|extra| format!("call(probe{})", ", a".repeat(extra))));
    goals.extend((0..7).map(|extra| format!("call([]>>probe{})", ", a".repeat(extra))));
    goals.extend((0..5).map(|extra| format!("call(\\probe{})", ", a".repeat(extra))));
    let others = [
        "probe",
        "(true, probe ; true)",
        "(probe -> true ; true)",
        "(probe *-> true ; true)",
        "m:probe",
        "apply(probe, [a])",
        "format(atom(_), '~@', [probe])",
        "format(atom(_), '~p', [a])",
        "with_output_to(atom(_), print(a))",
        "expand_term(a, _)",
        "setof(X, Y^probe(X, Y), _)",
        "atom_to_term(probe, G, _), G",
        "inner",
        "aggregate_all(count, inner, _)",
        "psolve(probe, R), R",
        "abduce(probe, _)",
        "concurrent(1, [probe], [])",
        "first_solution(_, [probe], [])",
        "clause(switch(S), true), nb_setval(seen, S)",
        "unit_get(here, switch(S)), nb_setval(seen, S)",
    ];
    goals.extend(
        others
            .iter()
            .chain(WRITTEN_OUT)
            .map(|&goal| goal.to_owned()),
    );
    goals
}

#[test]
fn a_test_for_a_predicate_is_a_read_of_it() {
    for dialect in ["phdb", "swi9"] {
        let db = Database::new();
        let program = format!(
            ":- set_prolog_flag(dialect, {dialect}). :- table rate/1.
            rate(R) :- ( current_predicate(special/1) -> special(R) ; R = 20 )."
        );
        db.load_text("rates", &program).unwrap();
        for goal in [
            "rate(R), R == 20",
            "whatif([+special(5)], rate(R)), R == 5",
            "rate(R), R == 20",
            "assertz(special(7)), rate(R), R == 7",
        ] {
            assert!(db.query(goal).execute().unwrap(), "{dialect}: {goal}");
        }
    }
}

/// Each `probe` notes the value of `switch/1` that it sees, and the table's answer is that value.
#[test]
fn no_way_of_calling_a_goal_leaves_a_table_stale() {
    let mut program = ":- dynamic(switch/1). switch(old). :- table t/1, inner/0. inner :- probe.
        portray(_) :- probe. term_expansion(a, _) :- probe.
        probe :- switch(S), nb_setval(seen, S)."
        .to_owned();
    program.extend((1..10).map(|arity| format!(" probe(_{}) :- probe.", ", _".repeat(arity - 1))));
    let base = Database::new().with_options(|options| options.capture_output = true);
    base.load_text("probes", &program).unwrap();
    base.create_unit("here", ["main"]).unwrap();
    let goals = goals_through_every_meta_predicate();
    assert!(goals.len() > 100, "{goals:?}");
    let mut unreached = Vec::new();
    for goal in goals {
        let db = base.snapshot();
        let rule = format!(
            "t(Seen) :- nb_setval(seen, none), list_to_assoc([k-v], Assoc),
                 list_to_rbtree([k-v], Tree), open_string(a, Stream),
                 dict_pairs(Dict, t, [k-v]), dict_pairs(Other, t, []),
                 ignore(catch(({goal}), _, true)), nb_getval(seen, Seen)."
        );
        db.load_text("rule", &rule).unwrap();
        let holds = |check: &str| db.query(check).execute().unwrap();
        if !holds("abolish_all_tables, t(S), S == old") {
            unreached.push(goal);
            continue;
        }
        if !goal.contains("here") {
            assert!(
                holds("whatif([-switch(_), +switch(new)], t(S)), S == new"),
                "{goal} is stale in a what-if"
            );
        }
        assert!(holds("t(S), S == old"), "{goal} is stale after a what-if");
        assert!(
            holds("retract(switch(_)), assertz(switch(last)), t(S), S == last"),
            "{goal} is stale after an update"
        );
    }
    assert_eq!(unreached, [""; 0], "these do not reach the probe");
}

#[test]
fn tables_follow_the_lattice_flags_operators_and_new_definitions() {
    for (body, before, update, after) in [
        (
            "aggregate_all(count, unit_exists(_), X)",
            "1",
            "unit_create(u, [main])",
            "2",
        ),
        (
            "current_prolog_flag(unknown, X)",
            "error",
            "set_prolog_flag(unknown, fail)",
            "fail",
        ),
        (
            "Y is 4 / 2, X = Y",
            "2.0",
            "set_prolog_flag(dialect, swi)",
            "2",
        ),
        (
            "format(atom(X), '~w', [is_a(a, b)])",
            "'is_a(a,b)'",
            "op(700, xfx, is_a)",
            "'a is_a b'",
        ),
        (
            "catch((atom_concat(la, ter, G), call(G, X)), _, X = no)",
            "no",
            "assertz(later(yes))",
            "yes",
        ),
        ("last([a, b], X)", "b", "assertz(last(_, mine))", "mine"),
        (
            "(ignore(fail) -> X = library ; X = mine)",
            "library",
            "assertz((ignore(_) :- fail))",
            "mine",
        ),
        (
            "(predicate_property(p, dynamic) -> X = yes ; X = no)",
            "no",
            "dynamic(p/0)",
            "yes",
        ),
    ] {
        let db = Database::new();
        db.load_text("program", &format!(":- table t/1. t(X) :- {body}."))
            .unwrap();
        let goal = format!("t(A), A == {before}, {update}, t(B), B == {after}");
        assert!(db.query(&goal).execute().unwrap(), "{body}");
        assert!(
            db.query(format!("t(B), B == {after}")).holds().unwrap(),
            "{body}"
        );
    }
}
