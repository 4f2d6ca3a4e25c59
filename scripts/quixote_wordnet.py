"""Turn WordNet's nouns into a QUIXOTE program, or measure how loading and querying it scale.

    python3 scripts/quixote_wordnet.py --write nouns.qxt
    python3 scripts/quixote_wordnet.py --phdb target/release/phdb

The data is Princeton's WordNet, as Debian's wordnet-base installs it.
"""

import argparse
import random
import resource
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

Hypernyms = dict[str, list[str]]
PROPERTIES = 10_000
POINT_QUERIES = 1_000
ROOT = "n00001740"


def read_hypernyms(path: Path) -> Hypernyms:
    """Each noun sense with those directly above it, general senses first."""
    above: Hypernyms = {}
    below: Hypernyms = defaultdict(list)
    for line in path.read_text(encoding="latin-1").splitlines():
        if not line.startswith(" "):
            fields = line.split("|")[0].split()
            sense = f"n{fields[0]}"
            above[sense] = [f"n{fields[at + 1]}" for at, field in enumerate(fields) if field in ("@", "@i")]
            for upper in above[sense]:
                below[upper].append(sense)
    order, seen = [ROOT], {ROOT}
    for sense in order:
        order += [lower for lower in below[sense] if lower not in seen]
        seen.update(below[sense])
    return {sense: above[sense] for sense in order}


def programs(hypernyms: Hypernyms, share: int) -> tuple[str, str]:
    """A QUIXOTE program over one in `share` of the senses, and as many Prolog facts."""
    senses = list(hypernyms)[: len(hypernyms) // share]
    pairs = [(sense, upper) for sense in senses for upper in hypernyms[sense]]
    described = [ROOT, *random.Random(1).sample(senses[1:], PROPERTIES // share - 1)]
    labelled = [(sense, f"p{at % 50}") for at, sense in enumerate(described)]
    quixote = [f"{a} =< {b};;" for a, b in pairs] + [f"{sense}/[{label}->{sense}];;" for sense, label in labelled]
    prolog = [f"below({a}, {b})." for a, b in pairs] + [f"has({sense}, {label}, {sense})." for sense, label in labelled]
    return "\n".join(quixote) + "\n", "\n".join(prolog) + "\n"


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(phdb: str, path: Path) -> tuple[float, int]:
    """The least processor seconds of five runs of a file, and the peak memory in kilobytes."""
    seconds = []
    for _ in range(5):
        start = processor_seconds()
        subprocess.run([phdb, "run", str(path)], check=True, stdout=subprocess.DEVNULL)
        seconds.append(processor_seconds() - start)
    # A child's own rusage would include the size of this process, which it is forked from.
    probe = "read_term(user_input, _, [])"
    command = [phdb, "run", str(path), "--lang", "prolog", "-g", f"writeln(loaded), flush_output, {probe}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
        next(line for line in child.stdout or [] if line == "loaded\n")
        status = Path(f"/proc/{child.pid}/status").read_text()
    return min(seconds), int(status.split("VmHWM:")[1].split()[0])


def report(phdb: str, hypernyms: Hypernyms, directory: Path) -> None:
    def run(name: str, text: str) -> tuple[float, int]:
        (directory / name).write_text(text)
        return measure(phdb, directory / name)

    idle_seconds, idle_memory = run("empty.qxt", "")
    results = []
    for share in (10, 1):
        quixote, prolog = programs(hypernyms, share)
        senses = list(hypernyms)[: len(hypernyms) // share]
        uppers = {upper for sense in senses for upper in hypernyms[sense]}
        leaves = random.Random(2).sample([sense for sense in senses if sense not in uppers], POINT_QUERIES)
        seconds, memory = run("nouns.qxt", quixote)
        facts, _ = run("nouns.pl", prolog)
        asked, _ = run("asked.qxt", quixote + "".join(f"?- {leaf}/[p0=X].\n" for leaf in leaves * 10))
        results.append((seconds - idle_seconds, memory - idle_memory))
        print(
            f"{len(senses)} senses: load {seconds:.3f} s, {seconds / facts:.1f} times Prolog facts; "
            f"{(asked - seconds) / (10 * POINT_QUERIES) * 1e6:.0f} microseconds a point query"
        )
    (small_seconds, small_memory), (seconds, memory) = results
    print(f"ten times the senses: {seconds / small_seconds:.1f} times the time, {memory / small_memory:.1f} the memory")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, default=Path("/usr/share/wordnet/data.noun"))
    parser.add_argument("--write", type=Path, help="write the program here, and measure nothing")
    parser.add_argument("--phdb", default="target/release/phdb")
    arguments = parser.parse_args()
    hypernyms = read_hypernyms(arguments.data)
    if arguments.write:
        arguments.write.write_text(programs(hypernyms, 1)[0])
    else:
        with tempfile.TemporaryDirectory() as directory:
            report(arguments.phdb, hypernyms, Path(directory))


if __name__ == "__main__":
    main()
