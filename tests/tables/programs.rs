//! Random tabled programs over small integers, with every construct that a repair treats in its own
//! way.
//!
//! `e0/2` and `e1/2` are facts, `weight/2` has floats, and `pick/2` has rules with cuts. The tabled
//! `d0/2` to `d5/2` come in pairs, one pair to a stratum. Those of a pair may call each other, but
//! negate and aggregate only what lies below.

use proptest::prelude::*;
use proptest::sample::select;

use crate::common::random::{Text, form, number, one_of};

pub const DERIVED: usize = 6;

/// What a tabled predicate keeps of its second argument.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    All,
    Min,
    Max,
    /// The greatest, through a `lattice` mode.
    Joined,
}

#[derive(Clone, Debug)]
pub struct Shape {
    /// The numbers are below this. With more of them, more tables are wide.
    pub size: usize,
    pub kinds: [Kind; DERIVED],
}

/// Goals that take the value of `A` to values of `B`. `L` and `M` stand for relations of lower
/// strata, `E` for facts, `R` for any relation that may be called, `K` for a number and `N` for the
/// size. The other variables are local.
const STEPS: &[&str] = &[
    "R(A, B)",
    "R(A, B)",
    "R(A, B)",
    "R(B, A)",
    "R(B, A)",
    "(R(A, B) ; L(B, A))",
    "call(R, A, B)",
    "through(R, A, B)",
    "(A > K -> R(A, B) ; L(A, B))",
    "B is (A + K) mod N",
    "A < K, B = A",
    "between(1, 30, U), B is (A * U) mod N, B < K",
    "aggregate_all(count, L(A, _), U), B is U mod N",
    "aggregate_all(count, (L(_, U), M(U, _)), V), B is (A + V) mod N",
    "aggregate_all(count, L(_, _), U), B is (A + U) mod N",
    "aggregate_all(sum(V), (L(A, U), M(U, V)), W), B is W mod N",
    "aggregate_all(sum(V * K), (L(_, U), M(U, V)), W), B is (A + W) mod N",
    "aggregate_all(max(U), L(A, U), B)",
    "aggregate_all(min(V), (L(U, W), M(W, V), U >= K), B)",
    "aggregate_all(max(V + U), (L(U, W), M(W, V)), Q), B is (A + Q) mod N",
    "aggregate_all(bag(U), E(A, U), V), last(V, B)",
    "findall(U, L(A, U), V), msort(V, W), nth0(1, W, B)",
    "findall(U, E(A, U), [B|_])",
    "findall(U, (L(_, V), M(V, U)), W), length(W, Q), B is (A + Q) mod N",
    "findall(U, (L(_, V), M(V, U)), W), sum_list(W, Q), B is (A + Q) mod N",
    "findall(U, (L(_, V), M(V, U)), W), (W == [] -> B = A ; length(W, Q), max_list(W, Z), B is (Q + Z) mod N)",
    "findall(U, (L(V, _), M(V, U)), W), W \\== [], sum_list(W, Q), min_list(W, Z), B is (A + Q + Z) mod N",
    "findall(U, L(A, U), W), length(W, K), B = A",
    "aggregate_all(r(count, sum(U), max(U)), (L(_, V), M(V, U)), r(W, Q, Z)), B is (W + Q + Z) mod N",
    "aggregate(sum(U), V^W^(L(W, V), M(V, U), W > K), Q), B is (A + Q) mod N",
    "aggregate(count, U^L(V, U), Q), B is (V + Q) mod N",
    "(aggregate_all(max(U), (L(W, V), M(V, U), W < K), Q), Q > A -> B = Q ; B = A)",
    "once((aggregate_all(count, L(_, _), U), E(A, V))), B is (U + V) mod N",
    "\\+ (L(U, V), between(1, 99, W), W > 98, U + V =:= K), B = A",
    "(E(U, V), between(1, 99, W), W > 98, U - V =:= K -> B = U ; B = A)",
    "forall((L(U, V), between(1, 99, W)), U * V * W =\\= 99 * K), B = A",
    "findall(U-V, L(U, V), W), member(A-B, W)",
    "setof(U, V^(L(A, V), M(V, U)), W), member(B, W)",
    "\\+ L(A, _), B = A",
    "\\+ (L(A, U), M(U, K)), B = A",
    "(L(A, K) -> B = A ; B = K)",
    "forall(L(A, U), U >= K), B = A",
    "once(E(A, U)), B = U",
    "pick(A, U), B = U",
    "first(A, U), B = U",
    "wrapped(f(A, [K]), g(B))",
    "catch(B is (N // A) mod N, _, fail)",
    "aggregate_all(sum(U), (E(V, _), weight(V, U)), W), bits(W, Q), B is (A + Q) mod N",
];

/// What the steps call, apart from the random predicates.
pub const HELPERS: &str = "
    through(Relation, A, B) :- call(Relation, A, B).
    first(A, B) :- e0(A, C), C > 1, !, B = C.
    first(A, B) :- e1(B, A).
    wrapped(f(A, [K]), g(B)) :- e1(A, B), B =\\= K.
    greater(A, B, C) :- C is max(A, B).
    bits(Sum, Bits) :- Bits is truncate(Sum * 2.0 ** 60) mod 1000003.
";

impl Shape {
    pub fn any() -> impl Strategy<Value = Shape> {
        let kinds = [
            Kind::All,
            Kind::All,
            Kind::All,
            Kind::All,
            Kind::Min,
            Kind::Max,
            Kind::Joined,
        ];
        let kinds = proptest::array::uniform(select(kinds.to_vec()));
        (select(vec![4, 7, 12]), kinds).prop_map(|(size, kinds)| Shape { size, kinds })
    }

    pub fn declarations(&self) -> String {
        let mut text = ":- table first/2, wrapped/2.\n".to_owned();
        for (pred, kind) in self.kinds.iter().enumerate() {
            let mode = match kind {
                Kind::All => "_",
                Kind::Min => "min",
                Kind::Max => "max",
                Kind::Joined => "lattice(greater/3)",
            };
            text += &match kind {
                Kind::All => format!(":- table d{pred}/2.\n"),
                _ => format!(":- table d{pred}(_, {mode}).\n"),
            };
        }
        text
    }

    fn value(&self) -> Text {
        number(0..self.size)
    }

    pub fn fact(&self) -> Text {
        form(
            "$($, $)",
            &[&one_of(&["e0", "e1"]), &self.value(), &self.value()],
        )
    }

    /// A clause that is not of a tabled predicate.
    pub fn base_clause(&self) -> Text {
        let value = self.value();
        let float = one_of(&["0.1", "0.7", "1.0e-3", "3.3", "1"]);
        prop_oneof![
            12 => self.fact(),
            2 => form("weight($, $)", &[&value, &float]),
            1 => form("pick($, $)", &[&value, &value]),
            1 => form("(pick(X, $) :- X > $, !)", &[&value, &value]),
            1 => form("(pick($, X) :- !, e0(X, _))", &[&value]),
            1 => form("(e1(X, $) :- e0(X, $))", &[&value, &value]),
        ]
        .boxed()
    }

    fn relations(&self, pred: usize, may_recurse: bool) -> Text {
        let stratum = pred - pred % 2;
        let mut names = vec!["e0".to_owned(), "e1".to_owned()];
        names.extend((0..stratum).map(|lower| format!("d{lower}")));
        for own in stratum..stratum + 2 {
            if may_recurse && self.kinds[own] == Kind::All {
                names.extend([format!("d{own}"), format!("d{own}")]);
            }
        }
        select(names).boxed()
    }

    /// A goal from variable number `from` to the next.
    fn step(&self, pred: usize, from: usize) -> Text {
        let lower = self.relations(pred, false);
        let any = self.relations(pred, self.kinds[pred] == Kind::All);
        let size = self.size;
        let parts = (
            one_of(STEPS),
            any,
            lower.clone(),
            lower,
            one_of(&["e0", "e1"]),
            self.value(),
        );
        let fill = move |(step, any, lower, other, facts, value): (String, String, _, _, _, _)| {
            let symbol = |symbol: char| match symbol {
                'A' => format!("_X{from}"),
                'B' => format!("_X{}", from + 1),
                'R' => any.clone(),
                'L' => String::clone(&lower),
                'M' => String::clone(&other),
                'E' => String::clone(&facts),
                'K' => String::clone(&value),
                'N' => size.to_string(),
                'U' | 'V' | 'W' | 'Q' | 'Z' => format!("_{symbol}{from}"),
                _ => symbol.to_string(),
            };
            step.chars().map(symbol).collect::<String>()
        };
        parts.prop_map(fill).boxed()
    }

    pub fn rule(&self, pred: usize) -> Text {
        let kind = self.kinds[pred];
        let start = self.relations(pred, kind == Kind::All);
        let chain = |head: String, first: Text, last: &str| {
            let one = form(&format!("({head} :- $, _Y = _X1{last})"), &[&first]);
            let steps = [self.step(pred, 1), self.step(pred, 2)];
            let two = form(
                &format!("({head} :- $, $, _Y = _X2{last})"),
                &[&first, &steps[0]],
            );
            let three = format!("({head} :- $, $, $, _Y = _X3{last})");
            prop_oneof![1 => one, 3 => two, 2 => form(&three, &[&first, &steps[0], &steps[1]])]
        };
        let plain = chain(
            format!("d{pred}(_X0, _Y)"),
            form("$(_X0, _X1)", &[&start]),
            "",
        );
        // A better value at the start of these gives one at least as good at the end. Where values
        // improve along the way, they go only to greater numbers, so that there is no cycle.
        let top = self.size - 1;
        let ends = match kind {
            Kind::All => return plain.boxed(),
            Kind::Min => [
                format!("_D is min({top}, _E + (_X1 + _Y) mod 3)"),
                "_Y > _X1, _D is max(0, _E - _Y mod 2)".to_owned(),
            ],
            Kind::Max | Kind::Joined => [
                "_D is max(0, _E - (_X1 + _Y) mod 3)".to_owned(),
                format!("_Y > _X1, _D is min({top}, _E + _Y mod 2)"),
            ],
        };
        let recursive = format!("(d{pred}(_Y, _D) :- d{pred}(_X1, _E), $, _Y = _X2, $)");
        let recursive = form(
            &recursive,
            &[&self.step(pred, 1), &select(ends.to_vec()).boxed()],
        );
        prop_oneof![plain, recursive].boxed()
    }
}
