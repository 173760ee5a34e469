"""Write spikes, events and trials as labs' files. Times are in seconds."""

import struct
from datetime import UTC, datetime
from pathlib import Path

import neo
import numpy as np
import pandas as pd
import quantities as pq


def nev_packets(spikes, events=(), rate=30000):
    """Rows of (tick, channel, value) in time order; channel 0 is the digital port."""
    rows = [(round(time * rate), 0, int(code)) for time, code in events]
    for (channel, unit), times in spikes.items():
        rows += [(round(time * rate), channel, unit) for time in times]
    return sorted(rows, key=lambda row: row[0])


def write_nev_packets(path, packets, *, rate=30000, version=(2, 3)):
    """A Blackrock .nev holding rows of (tick, channel, value) in the order given."""
    rows = np.array(packets, dtype=np.int64).reshape(-1, 3)
    channels = sorted(set(rows[:, 1].tolist()) - {0}) or [1]
    extended = b"".join(
        struct.pack("<8sHBBHHhhBBH8x", b"NEUEVWAV", channel, 1, 1, 250, 0, 0, -100, 1, 2, 12)
        + struct.pack("<8sH16s6x", b"NEUEVLBL", channel, b"elec%d" % channel)
        for channel in channels
    )
    wide = version[0] >= 3
    layout = [("tick", "<u8" if wide else "<u4"), ("id", "<u2"), ("kind", "u1"), ("spare", "u1")]
    data = np.zeros(len(rows), [*layout, ("words", "<u2", 12)])
    digital = rows[:, 1] == 0
    data["tick"], data["id"] = rows[:, 0], rows[:, 1]
    data["kind"] = np.where(digital, 1, rows[:, 2])
    data["words"][digital, 0] = rows[digital, 2]
    header = struct.pack("<8sBBH", b"BREVENTS" if wide else b"NEURALEV", *version, 1)
    header += struct.pack("<4I", 336 + len(extended), data.itemsize, rate, 30000)
    header += struct.pack("<8H32s256sI", 2020, 1, 3, 1, 12, 0, 0, 0, b"tests", b"", 2 * len(channels))
    Path(path).write_bytes(header + extended + data.tobytes())
    return Path(path)


def write_nev(path, spikes, events=(), *, rate=30000, version=(2, 3)):
    """A Blackrock .nev from {(channel, unit): times} and [(time, code)].

    It reads back as units "ch<channel>#<unit>" and the event channel "digital_input_port".
    """
    return write_nev_packets(path, nev_packets(spikes, events, rate), rate=rate, version=version)


def new_nwb():
    from pynwb import NWBFile

    return NWBFile("a test", "test", datetime(2020, 1, 1, tzinfo=UTC))


def save_nwb(path, nwb):
    from pynwb import NWBHDF5IO

    with NWBHDF5IO(str(path), "w") as io:
        io.write(nwb)
    return Path(path)


def write_nwb(path, spikes, trials=None, *, unit_columns=None, obs_intervals=None, invalid_times=()):
    """An NWB file from {integer id: times} and a table with start_time, stop_time and any other columns.

    Columns whose names end in "_time" read back as events. `unit_columns` is {name: a value for each
    unit}, and `obs_intervals` is {id: [(start, stop)]}.
    """
    nwb = new_nwb()
    for name in unit_columns or {}:
        nwb.add_unit_column(name, name)
    for row, (unit, times) in enumerate(spikes.items()):
        extra = {name: values[row] for name, values in (unit_columns or {}).items()}
        if obs_intervals:
            extra["obs_intervals"] = np.array(obs_intervals[unit], dtype=float)
        nwb.add_unit(id=int(unit), spike_times=np.asarray(times, dtype=float), **extra)
    if trials is not None:
        table = pd.DataFrame(trials).astype({"start_time": float, "stop_time": float})
        for name in table.columns.drop(["start_time", "stop_time"]):
            nwb.add_trial_column(name, name)
        for row in table.to_dict("records"):
            nwb.add_trial(**row)
    for start, stop in invalid_times:
        nwb.add_invalid_time_interval(float(start), float(stop))
    return save_nwb(path, nwb)


def continuous_block(spikes, events=None, trials=None, *, t_stop=None):
    """One Segment from {name: times}, {channel: [(time, label)]} and a trial table as for `write_nwb`."""
    ends = [np.max(times, initial=0) for times in spikes.values()]
    segment = neo.Segment()
    for name, rows in (events or {}).items():
        times, labels = zip(*rows, strict=True)
        segment.events.append(neo.Event(np.array(times) * pq.s, np.array(labels, dtype=str), name=name))
        ends.append(max(times))
    if trials is not None:
        table = pd.DataFrame(trials)
        start, stop = (table.pop(name).to_numpy(float) for name in ("start_time", "stop_time"))
        epoch = neo.Epoch(start * pq.s, (stop - start) * pq.s, np.full(len(start), "trial"), name="trials")
        for name, column in table.items():
            values = np.array(column.tolist())
            epoch.array_annotate(**{name: values * pq.s if name.endswith("_time") else values})
        segment.epochs.append(epoch)
        ends.append(stop.max())
    t_stop = t_stop or max(ends) + 1
    for name, times in spikes.items():
        segment.spiketrains.append(neo.SpikeTrain(np.asarray(times, float), t_stop, "s", name=str(name)))
    block = neo.Block()
    block.segments.append(segment)
    return block


def save_nix(path, *blocks):
    with neo.NixIO(str(path), "ow") as io:
        io.write_all_blocks(list(blocks))
    return Path(path)


def write_nix(path, spikes, events=None, trials=None, *, t_stop=None):
    """A NIX file of one continuous Segment; see `continuous_block`."""
    return save_nix(path, continuous_block(spikes, events, trials, t_stop=t_stop))


def write_phy(folder, spikes, groups=None, *, rate=30000):
    """A phy folder from {integer cluster: times} and the curator's {cluster: "good", "mua" or "noise"}."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    samples = np.concatenate([np.round(np.asarray(times, float) * rate) for times in spikes.values()])
    clusters = np.repeat(list(spikes), [len(times) for times in spikes.values()])
    order = np.argsort(samples, kind="stable")
    np.save(folder / "spike_times.npy", samples[order].astype(np.uint64)[:, None])
    np.save(folder / "spike_clusters.npy", clusters[order].astype(np.int32))
    params = f"dat_path = 'raw data.bin'\nn_channels_dat = 4\ndtype = 'int16'\nsample_rate = {rate}\n"
    (folder / "params.py").write_text(params, encoding="utf-8")
    if groups is not None:
        rows = "".join(f"{cluster}\t{group}\n" for cluster, group in groups.items())
        (folder / "cluster_group.tsv").write_text("cluster_id\tgroup\n" + rows, encoding="utf-8")
    return folder
