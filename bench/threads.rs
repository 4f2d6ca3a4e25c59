//! How many queries two threads answer, as a ratio to one: `cargo bench --bench threads`.

use std::time::{Duration, Instant};

use phdb::Database;

#[path = "../src/allocator.rs"]
mod allocator;

const PROGRAM: &str = "
    :- forall(between(1, 100000, I), (Have is I * 7 mod 100, assertz(stock(I, Have)))).
    short(From, Count) :- To is From + 99, aggregate_all(count, (between(From, To, I), stock(I, Have), Have < 20), Count).
";

fn queries_in_a_second(db: &Database, threads: usize, goal: &str) -> f64 {
    let end = Instant::now() + Duration::from_secs(1);
    let ask = || {
        (0i64..)
            .take_while(|_| Instant::now() < end)
            .filter(|i| db.query(goal).bind("I", i * 7919 % 99_000).holds().unwrap_or(false))
            .count()
    };
    std::thread::scope(|scope| {
        (0..threads)
            .map(|_| scope.spawn(ask))
            .collect::<Vec<_>>()
            .into_iter()
            .flat_map(|thread| thread.join())
            .sum::<usize>() as f64
    })
}

fn main() -> phdb::Result<()> {
    let db = Database::new();
    db.load_text("stock", PROGRAM)?;
    for goal in ["short(I, _)", "whatif([-stock(I, _), +stock(I, 0)], short(I, _))", "\\+ stock(I, none)"] {
        let mut pairs: Vec<(f64, f64)> =
            (0..7).map(|_| (queries_in_a_second(&db, 1, goal), queries_in_a_second(&db, 2, goal))).collect();
        pairs.sort_by(|a, b| (a.1 / a.0).total_cmp(&(b.1 / b.0)));
        println!("{goal}: {} a second on one thread, {:.2} times that on two", pairs[3].0, pairs[3].1 / pairs[3].0);
    }
    Ok(())
}
