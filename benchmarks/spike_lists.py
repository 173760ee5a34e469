"""CPU time to read a spike list, against pandas' read_csv with a split by unit; and memory for a long one."""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import neotuning as nt
from benchmarks.common import print_table

N_ROWS = 2_000_000


def spike_list(n_rows: int, start: float = 0.0) -> pd.DataFrame:
    """400 units at 25 Hz."""
    rng = np.random.default_rng(int(start))
    times = start + np.sort(rng.uniform(0, n_rows / 10_000, n_rows))
    return pd.DataFrame({"unit": rng.integers(400, size=n_rows), "time_s": times})


def forms() -> Iterator[tuple[str, pd.DataFrame, dict]]:
    exact = spike_list(N_ROWS)
    plain = exact.round(6)
    trial = (plain["time_s"] // 2).astype(int)
    yield "Unit and time", plain, {}
    yield "Times with 17 digits", exact, {}
    yield "Tabs, CRLF and a BOM", plain, {"sep": "\t", "lineterminator": "\r\n", "encoding": "utf-8-sig"}
    yield "Semicolons and decimal commas", plain, {"sep": ";", "decimal": ","}
    yield "Quoted names", plain.assign(unit="n" + plain["unit"].astype(str)), {"quoting": 2}
    yield (
        "Channel and amplitude",
        plain.assign(channel=plain["unit"] // 3, amp=exact["time_s"].mul(1e6).mod(90).round(3)),
        {},
    )
    yield (
        "Trial and label",
        plain.assign(trial=trial, side=trial % 2, time_s=plain["time_s"].mod(2).round(6)),
        {},
    )


def cpu_seconds(work: Callable[[], object]) -> float:
    taken = []
    for _ in range(2):
        start = time.process_time()
        work()
        taken.append(time.process_time() - start)
    return min(taken)


def ratio(path: Path, frame: pd.DataFrame, style: dict) -> float:
    frame.to_csv(path, index=False, **style)
    marks = {name: style[name] for name in ("sep", "decimal") if name in style}
    theirs = cpu_seconds(
        lambda: [t.to_numpy() for _, t in pd.read_csv(path, **marks).groupby("unit")["time_s"]]
    )
    return cpu_seconds(nt.Source(path=path).read) / theirs


def peak_memory(path: Path, millions: int) -> None:
    import resource

    for part in range(millions):
        spike_list(10**6, 100.0 * part).round(6).to_csv(path, mode="a", header=not part, index=False)
    trials = pd.DataFrame({"go_s": np.arange(2, 100 * millions - 2, 5)})
    nt.TrialSet.from_neo(nt.Source(path=path).read(), trials=trials, align="go", window="-300ms:1300ms")
    print(f"{millions} million spikes: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GiB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "spikes.csv"
        if len(sys.argv) > 1:
            peak_memory(file, int(sys.argv[1]))
        else:
            rows = ((name, f"{ratio(file, frame, style):.1f}") for name, frame, style in forms())
            print_table(["Two million spikes", "CPU time over that of pandas"], rows)
