"""The wall time, CPU time and peak memory of `neotuning reproduce` for monkey 1."""

import contextlib
import subprocess
import sys
import tempfile
import time

import psutil

from benchmarks.common import print_table


def measured(command: list[str]) -> list[str]:
    """Run a command, and watch it from outside so that starting Python and drawing count too."""
    start, cpu, peak = time.perf_counter(), 0.0, 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            # On Windows a virtual environment's python.exe only starts the real one.
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
            cpu = max(cpu, sum(sum(member.cpu_times()[:2]) for member in family))
        time.sleep(0.2)
    if process.returncode:
        sys.exit(f"The command failed with status {process.returncode}.")
    return [f"{time.perf_counter() - start:.0f} s", f"{cpu:.0f} s", f"{peak / 2**30:.2f} GiB"]


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Give the folder of the paper's data; docs/paper.md says how to get it.")
    with tempfile.TemporaryDirectory() as out:
        options = ["--subject", "joe", "--jobs", "2", "--out", out]
        row = measured([sys.executable, "-m", "neotuning", "reproduce", sys.argv[1], *options])
    print_table(["Command", "Wall time", "CPU time", "Peak memory"], [["`reproduce`, monkey 1", *row]])
