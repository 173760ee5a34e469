"""What the benchmarks share."""

import sys
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import neotuning as nt

warnings.simplefilter("ignore", nt.NeotuningWarning)


def reaching_trials() -> nt.TrialSet:
    """Monkey 1 of the paper's data, whose folder is the command's argument."""
    if len(sys.argv) != 2 or not Path(sys.argv[1]).exists():
        sys.exit("Give the folder of the paper's data; docs/paper.md says how to get it.")
    blocks = nt.read(sys.argv[1])
    return nt.TrialSet.from_neo(blocks, label="direction", window="-300ms:1300ms", where={"subject": "joe"})


def seconds(work: Callable[..., object], *arguments: object, repeats: int = 1) -> float:
    """The shortest of some runs."""
    taken = []
    for _ in range(repeats):
        start = time.perf_counter()
        work(*arguments)
        taken.append(time.perf_counter() - start)
    return min(taken)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, each row as soon as it is known."""
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
