//! Tables, repaired across views or evaluated afresh, against a naive bottom-up model, on random programs.

use std::collections::BTreeSet;

use fastrand::Rng;
use phdb::Database;

const BASE: usize = 2;
const PREDS: usize = 6;
const DOMAIN: usize = 5;

type Facts = BTreeSet<(usize, usize, usize)>;

/// A predicate and two of the variables X, Y and Z.
type Literal = (usize, usize, usize);

struct Rule {
    head: Literal,
    positive: Vec<Literal>,
    /// Its second argument is `_` if the flag is set.
    negative: Option<(Literal, bool)>,
    less: Option<(usize, usize)>,
}

/// Predicates come in pairs, one pair to a stratum.
fn random_rule(random: &mut Rng, pred: usize) -> Rule {
    let stratum_start = pred - pred % 2;
    let positive: Vec<Literal> = (0..random.usize(1..4))
        .map(|_| (random.usize(..stratum_start + 2), random.usize(..3), random.usize(..3)))
        .collect();
    let bound: Vec<usize> = positive.iter().flat_map(|&(_, a, b)| [a, b]).collect();
    let var = |random: &mut Rng| bound[random.usize(..bound.len())];
    let negative =
        (random.u8(..3) == 0).then(|| ((random.usize(..stratum_start), var(random), var(random)), random.u8(..4) == 0));
    Rule {
        head: (pred, var(random), var(random)),
        less: (random.u8(..6) == 0).then(|| (var(random), var(random))),
        positive,
        negative,
    }
}

fn text(rule: &Rule, extra_goal: &str) -> String {
    let var = |number: usize| ["_X", "_Y", "_Z"][number];
    let goal = |(pred, a, b): Literal| format!("p{pred}({}, {})", var(a), var(b));
    let mut body: Vec<String> = rule.positive.iter().copied().map(goal).collect();
    body.extend(rule.negative.map(|(literal, is_open)| {
        if is_open { format!("\\+ p{}({}, _)", literal.0, var(literal.1)) } else { format!("\\+ {}", goal(literal)) }
    }));
    body.extend(rule.less.map(|(a, b)| format!("{} < {}", var(a), var(b))));
    format!("{} :- {}{extra_goal}.\n", goal(rule.head), body.join(", "))
}

fn model(rules: &[Rule], mut facts: Facts) -> Facts {
    for stratum in 1..PREDS / 2 {
        loop {
            let before = facts.len();
            for (rule, code) in rules
                .iter()
                .filter(|rule| rule.head.0 / 2 == stratum)
                .flat_map(|rule| (0..DOMAIN.pow(3)).map(move |code| (rule, code)))
            {
                let value = [code % DOMAIN, code / DOMAIN % DOMAIN, code / DOMAIN / DOMAIN];
                let fact = |(pred, a, b): Literal| (pred, value[a], value[b]);
                let is_denied = |(literal, is_open): (Literal, bool)| {
                    (0..DOMAIN)
                        .any(|b| (is_open || b == fact(literal).2) && facts.contains(&(literal.0, fact(literal).1, b)))
                };
                if rule.positive.iter().all(|&literal| facts.contains(&fact(literal)))
                    && !rule.negative.is_some_and(is_denied)
                    && rule.less.is_none_or(|(a, b)| value[a] < value[b])
                {
                    facts.insert(fact(rule.head));
                }
            }
            if facts.len() == before {
                break;
            }
        }
    }
    facts
}

fn pairs(db: &Database, goal: &str) -> Vec<(usize, usize)> {
    let number = |term: &phdb::Term| term.as_int().unwrap() as usize;
    let mut found: Vec<_> =
        db.query(goal).all().unwrap().iter().map(|answer| (number(&answer["A"]), number(&answer["B"]))).collect();
    found.sort_unstable();
    found
}

fn play(seed: u64, extra_goal: &str) {
    let (mut random, db) = (Rng::with_seed(seed), Database::new());
    let rules: Vec<Rule> =
        (BASE..PREDS).flat_map(|pred| [pred; 3]).map(|pred| random_rule(&mut random, pred)).collect();
    let program: String = rules.iter().map(|rule| text(rule, extra_goal)).collect();
    let units = ":- unit(a, [main]). :- unit(b, [main]). :- unit(c, [a, b]). :- unit(d, [c]).";
    db.load_text("program", &format!(":- dynamic p0/2, p1/2.\n:- table p2/2, p3/2, p4/2, p5/2.\n{program}{units}"))
        .unwrap();
    let unit = |random: &mut Rng| ["main", "main", "a", "b", "c", "d"][random.usize(..6)];
    let fact =
        |random: &mut Rng| format!("p{}({}, {})", random.usize(..BASE), random.usize(..DOMAIN), random.usize(..DOMAIN));
    for step in 0..60 {
        let update = if step < 12 || random.bool() { "unit_add" } else { "unit_rem" };
        db.query(format!("{update}({}, {})", unit(&mut random), fact(&mut random))).execute().unwrap();
        let changes: Vec<String> = (0..random.usize(..4))
            .map(|_| format!("{}{}", if random.bool() { '+' } else { '-' }, fact(&mut random)))
            .collect();
        let unit = unit(&mut random);
        let ask = |goal: String| pairs(&db, &format!("{unit}::whatif([{}], ({goal}))", changes.join(", ")));
        let facts = (0..BASE)
            .flat_map(|pred| ask(format!("p{pred}(A, B)")).into_iter().map(move |(a, b)| (pred, a, b)))
            .collect();
        let expected = model(&rules, facts);
        for pred in BASE..PREDS {
            let (a, b) =
                (random.bool().then(|| random.usize(..DOMAIN)), (random.u8(..4) == 0).then(|| random.usize(..DOMAIN)));
            let bindings: String = [("A", a), ("B", b)]
                .iter()
                .filter_map(|(name, value)| Some(format!("{name} = {}, ", (*value)?)))
                .collect();
            let wanted = expected
                .iter()
                .filter(|fact| fact.0 == pred && a.is_none_or(|a| a == fact.1) && b.is_none_or(|b| b == fact.2));
            assert_eq!(
                ask(format!("{bindings}p{pred}(A, B)")),
                wanted.map(|fact| (fact.1, fact.2)).collect::<Vec<_>>(),
                "seed {seed}, step {step}, p{pred}:\n{program}"
            );
        }
    }
}

#[test]
fn repaired_tables_agree_with_the_model() {
    (0..80).for_each(|seed| play(seed, ""));
}

#[test]
fn tables_outside_the_datalog_fragment_agree_with_the_model() {
    (0..30).for_each(|seed| play(seed, ", atom_length(a, _)"));
}

/// Inferences count every join step, so this holds on any machine.
#[test]
fn a_whatif_costs_what_it_changes() {
    let db = Database::new();
    let program = ":- table reach/1. reach(1). reach(Y) :- reach(X), edge(X, Y).
        :- forall(between(2, 50000, Y), (X is Y // 2, assertz(edge(X, Y)))).";
    db.load_text("tree", program).unwrap();
    assert!(db.query("aggregate_all(count, reach(_), 50000)").holds().unwrap());
    let whatif = db.query("aggregate_all(count, reach(_), 49998)").without("edge(_, 20000)").assume("edge(7, 0)");
    assert!(whatif.inferences(500).holds().unwrap());
    assert!(db.query("aggregate_all(count, reach(_), 50000)").inferences(50).holds().unwrap());
}
