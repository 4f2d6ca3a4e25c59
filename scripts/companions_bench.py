"""Measure how the unification join grows, and what partial evaluation gains.

    python3 scripts/companions_bench.py --phdb target/release/phdb
"""

import argparse
import subprocess
from pathlib import Path

CERTAINTY = Path(__file__).resolve().parent.parent / "examples" / "certainty.pl"


def seconds(phdb: str, setup: str, goal: str, files: list[str]) -> float:
    """The least processor time that a goal takes in five runs."""
    timed = f"{setup}, T0 is cputime, {goal}, T is cputime - T0, write(T)"
    command = [phdb, "run", *files, "-g", timed]
    return min(float(subprocess.run(command, check=True, capture_output=True).stdout) for _ in range(5))


def join_seconds(phdb: str, size: int) -> float:
    """Both sides have variables in the joined column, at different places."""
    left = f"findall([N, f(_, k(N), b)], between(1, {size}, N), A)"
    right = f"findall([f(g(N), k(N), X), X], between(1, {size}, N), B)"
    return seconds(phdb, f"{left}, {right}", f"rbu_join(A, 2, B, 1, R), length(R, {size})", [])


def certainty_seconds(phdb: str, unit: str) -> float:
    loop = f"{unit}::(between(1, 50000, _), certainty(fault(car1, _), _), fail ; true)"
    return seconds(phdb, "true", loop, [str(CERTAINTY)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--phdb", default="target/release/phdb")
    phdb = parser.parse_args().phdb
    times = {size: join_seconds(phdb, size) for size in (10_000, 25_000, 50_000, 100_000)}
    for size, time in times.items():
        print(f"join of {size} by {size} tuples: {time:.3f} s, {time / times[10_000]:.1f} times the first")
    gain = certainty_seconds(phdb, "main") / certainty_seconds(phdb, "compiled")
    print(f"the specialised interpreter is {gain:.1f} times as fast")


if __name__ == "__main__":
    main()
