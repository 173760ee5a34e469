"""Print the tables of docs/calibration.md."""

import argparse
import os
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.calibration import error_rates, latency, low_levels, populations, regression, signals, tuning
from benchmarks.common import print_table

Row = Callable[[float], list[str]]
"""Its cells, from a simulation of this share of the full size."""
Table = tuple[Sequence[str], dict[str, Row]]

# It takes half as long as all others together, and depends on no null model.
_ON_REQUEST = {"changes"}


def tables() -> dict[str, Table]:
    """By name: the header, and the rows by name."""
    found: dict[str, Table] = {
        name: (
            ["Design", *family.tests],
            {key: partial(error_rates.row, name, key) for key in family.experiments},
        )
        for name, family in error_rates.FAMILIES.items()
    }
    return found | {
        "low_levels": (low_levels.HEADER, {name: partial(low_levels.row, name) for name in low_levels.CASES}),
        "latency": (
            latency.HEADER,
            {f"latency {case}": partial(latency.row, *case) for case in latency.CASES},
        ),
        **tuning.TABLES,
        **populations.TABLES,
        **signals.TABLES,
        **regression.TABLES,
    }


def main() -> None:
    every = tables()
    designs = [name for family in error_rates.FAMILIES.values() for name in family.experiments]
    parser = argparse.ArgumentParser("python -m benchmarks.calibration", description=__doc__)
    parser.add_argument(
        "rows", nargs="*", help=f"Tables ({', '.join(every)}) or designs ({', '.join(designs)})."
    )
    parser.add_argument("--scale", type=float, default=1.0, help="Times the usual number of simulations.")
    parser.add_argument("--workers", type=int, default=os.cpu_count(), help="Processes.")
    given = parser.parse_args()
    if unknown := set(given.rows) - {*every, *designs}:
        parser.error(f"there is no table or design {min(unknown)}")
    wanted = set(given.rows) or set(every) - _ON_REQUEST
    began = time.perf_counter()
    with ProcessPoolExecutor(given.workers) as pool:
        started = {
            name: [pool.submit(row, given.scale) for key, row in rows.items() if {name, key} & wanted]
            for name, (_, rows) in every.items()
        }
        for name, futures in started.items():
            if futures:
                print(f"<!-- {name} -->")
                print_table(every[name][0], (future.result() for future in futures))
                print(f"{name}: done after {time.perf_counter() - began:.0f} s", file=sys.stderr)


if __name__ == "__main__":
    main()
