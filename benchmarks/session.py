"""From the folder of an hour on two probes to rasters, in one command: time, memory and latencies."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import neotuning as nt
from benchmarks.common import print_table, seconds
from tests.io import rig_writers as rig

HOUR = rig.Experiment([(12.0, 3612.0)])
PROBES = (rig.Crystal(30000.0, 31.0, 0.004), rig.Crystal(30000.0, -18.0, -0.002))
CARD = rig.Crystal(25000.0, 12.0, 0.001)
SIZES = {"n_units": 500, "between": 12}
N_TRIALS = 600
PULSES = tuple(edges[:: len(HOUR.onsets) // N_TRIALS][:N_TRIALS] for edges in HOUR.pulses)
# A wave that is high half of the time would fill half of each 83 GB file.
WAVE = HOUR.wave(high=0.002)


def spikeglx(folder: Path) -> None:
    span = HOUR.spans[0]
    rig.spikeglx(folder / "m_g0_t0.nidq.bin", CARD, span, {(8, 1 << 7): WAVE, (8, 1 << 2): PULSES}, 9)
    for number, crystal in enumerate(PROBES):
        raw = folder / f"m_g0_imec{number}" / f"m_g0_t0.imec{number}.ap.bin"
        rig.spikeglx(raw, crystal, span, {(384, 1 << 6): WAVE}, 385)
        rig.kilosort(raw.parent / "kilosort4", HOUR, crystal, [raw], **SIZES)


def open_ephys(folder: Path) -> None:
    streams = [
        rig.Stream(f"Neuropix-PXI-100.Probe{letter}-AP", crystal, {1: WAVE}, PROBES[0], 384)
        for letter, crystal in zip("AB", PROBES, strict=True)
    ]
    streams.append(rig.Stream("NI-DAQmx-102.PXIe-6341", CARD, {1: WAVE, 3: PULSES}, None, 8))
    raws = rig.open_ephys(folder / "Record Node 101/experiment1/recording1", HOUR.spans[0], streams)
    for raw, crystal in zip(raws, PROBES, strict=False):
        rig.kilosort(raw.parent / "kilosort4", HOUR, crystal, [raw], **SIZES)


def split_by_unit(folder: Path) -> None:
    """The least that any script must do."""
    for path in folder.rglob("spike_times.npy"):
        clusters = np.load(path.with_name("spike_clusters.npy"))
        np.split(np.load(path)[np.argsort(clusters, kind="stable")] / 3e4, np.cumsum(np.bincount(clusters)))


def measure(folder: Path, line: str) -> list[str]:
    table, out = folder / "trials.csv", folder / "results"
    table.write_text("side\n" + "left\nright\n" * (N_TRIALS // 2), encoding="utf-8")
    words = ["run", "rates", folder / "day", "--trials", table, "--label", "side", "--align", line]
    start = time.perf_counter()
    command = subprocess.Popen(
        [sys.executable, "-m", "neotuning", *words, "--window=-100ms:300ms", "--out", out],
        stdout=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(command.pid, 0)
    taken = time.perf_counter() - start
    if status:
        sys.exit("The command failed.")
    spikes = nt.load_result(out / "rates.nc").data["spike_time"].to_numpy()
    error = abs(np.sort(spikes) - np.repeat(rig.LATENCIES, SIZES["n_units"] * N_TRIALS)).max()
    ratio = taken / seconds(split_by_unit, folder / "day")
    return [f"{taken:.0f} s", f"{ratio:.1f}", f"{usage.ru_maxrss / 2**20:.2f} GiB", f"{error * 1e3:.3f} ms"]


def apart(work: Callable[..., Any], *arguments: object) -> Any:
    """In a process of its own, since a command's peak memory starts from that of its parent."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(work, *arguments).result()


def row(name: str, write: Callable[[Path], None], line: str) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        apart(write, Path(folder) / "day")
        return [name, *apart(measure, Path(folder), line)]


if __name__ == "__main__":
    rigs = [("SpikeGLX", spikeglx, "XD2"), ("Open Ephys", open_ephys, "3")]
    header = ["Rig", "Time", "Over NumPy's split by unit", "Peak memory", "Largest error of a latency"]
    print_table(header, (row(*each) for each in rigs))
