#!/usr/bin/env python3
"""Times the same goals on the native engine and on Scryer, and prints a Markdown table.

    scripts/compare_engines.py target/release/phdb

Each figure is the least of several runs. Both engines must print the same result.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PROGRAM = """
:- dynamic(item/2).
:- dynamic(counter/1).

app([], List, List).
app([X|Xs], List, [X|Ys]) :- app(Xs, List, Ys).
nrev([], []).
nrev([X|Xs], Reversed) :- nrev(Xs, Rest), app(Rest, [X], Reversed).

fib(N, F) :- N < 2, !, F = N.
fib(N, F) :- A is N - 1, B is N - 2, fib(A, FA), fib(B, FB), F is FA + FB.

:- table reach/2.
reach(X, Y) :- link(X, Y).
reach(X, Y) :- reach(X, Z), link(Z, Y).
link(X, Y) :- between(1, 150, X), Y is X + 1.

fill(N) :- forall(between(1, N, I), (J is I * 7, assertz(item(I, J)))).
bump :- retract(counter(N)), M is N + 1, assertz(counter(M)), counter(M).

timed(Setup, Goal, Result) :-
    call(Setup),
    get_time(Start), once(Goal), get_time(End),
    Seconds is End - Start,
    format("~6f ~q~n", [Seconds, Result]).
"""

# A title, a goal that is not timed, and a goal that is timed and binds R.
WORKLOADS = [
    ("Naive reverse, 500,000 calls", "numlist(1, 30, L)", "forall(between(1, 1000, _), nrev(L, _)), nrev(L, [R|_])"),
    ("Fibonacci of 24, with cuts and arithmetic", "true", "fib(24, R)"),
    ("First call of a predicate of 10,000 facts", "fill(10000)", "item(1, R)"),
    (
        "10,000 lookups by first argument",
        "fill(10000), item(1, _)",
        "aggregate_all(count, (between(1, 10000, I), item(I, _)), R)",
    ),
    (
        "200 lookups by second argument in 10,000 facts",
        "fill(10000), item(1, _)",
        "aggregate_all(count, (between(1, 200, I), item(_, I)), R)",
    ),
    ("10,000 `assertz`", "true", "fill(10000), R = done"),
    (
        "2,000 rounds of `retract`, `assertz` and a call",
        "assertz(counter(0))",
        "forall(between(1, 2000, _), bump), counter(R)",
    ),
    (
        "1,000 what-ifs over 10,000 facts",
        "fill(10000), item(1, _)",
        "aggregate_all(count, (between(1, 1000, I), whatif([-item(I, _), +item(I, new)], item(I, _))), R)",
    ),
    ("Tabled closure, 11,325 answers", "true", "aggregate_all(count, reach(_, _), R)"),
]
ENGINES = ["native", "scryer"]


def run(command: list[str]) -> tuple[float, str]:
    """Returns the wall time and the output of a command that must succeed."""
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
    return time.perf_counter() - start, done.stdout


def print_row(title: str, native: float, scryer: float) -> None:
    native = max(native, 1e-6)
    print(f"| {title} | {native * 1000:,.2f} ms | {scryer * 1000:,.0f} ms | {scryer / native:,.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Times the same goals on both engines.")
    parser.add_argument("phdb", help="the binary to measure")
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    runs = range(options.runs)

    def whole_run(engine: str, goal: str) -> float:
        return min(run([options.phdb, "run", "--engine", engine, "-g", goal])[0] for _ in runs)

    print("| Workload | Native | Scryer | Ratio |\n|---|--:|--:|--:|")
    print_row("Start, prove `true` and exit", *(whole_run(engine, "true") for engine in ENGINES))
    with_solver = whole_run("scryer", "use_module(library(clpz)), #=(_, 1)")
    print(f"| The same with one CLP(Z) constraint | | {with_solver * 1000:,.0f} ms | |")
    with tempfile.TemporaryDirectory() as directory:
        program = Path(directory, "workloads.pl")
        program.write_text(PROGRAM)
        for title, setup, goal in WORKLOADS:
            command = [options.phdb, "run", str(program), "-g", f"timed(({setup}), ({goal}), R)", "--engine"]
            outputs = [[run([*command, engine])[1].split(maxsplit=1) for _ in runs] for engine in ENGINES]
            if len({result for output in outputs for _, result in output}) != 1:
                sys.exit(f"the engines disagree on: {title}")
            print_row(title, *(min(float(seconds) for seconds, _ in output) for output in outputs))


if __name__ == "__main__":
    main()
