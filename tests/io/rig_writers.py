"""A simulated experiment as Open Ephys, SpikeGLX, CatGT and Kilosort would save it. Raw files are sparse."""

import json
from dataclasses import dataclass, field

import numpy as np

LATENCIES = np.array([0.02, 0.07])


@dataclass(frozen=True)
class Crystal:
    """It claims `rate`, but runs fast by `ppm`, swings by `wander` seconds, and loses `lost` at a moment."""

    rate: float = 30000.0
    ppm: float = 0.0
    began: float = 0.0
    wander: float = 0.0
    lost: tuple = (np.inf, 0.0)

    def seconds(self, true):
        true = np.asarray(true, float)
        swing = self.wander * np.sin(true / 8) if self.wander else 0.0
        return (true - self.began) * (1 + self.ppm / 1e6) + swing - self.lost[1] * (true > self.lost[0])

    def sample(self, true):
        return np.ceil(self.seconds(true) * self.rate).astype(np.int64)

    def rows(self, true, spans):
        """What a sorter counts in the files of these spans, laid end to end."""
        firsts, stops = self.sample(spans).T
        file = np.searchsorted(np.array(spans)[:, 0], true) - 1
        return self.sample(true) - firsts[file] + np.r_[0, np.cumsum(stops - firsts)][file]


@dataclass
class Experiment:
    """In true seconds. Each unit fires once after each onset, and otherwise only between the trials."""

    spans: list = field(default_factory=lambda: [(2.0, 32.0)])
    seed: int = 0

    def __post_init__(self):
        rng = np.random.default_rng(self.seed)
        slots = np.concatenate([np.arange(start + 1, stop - 1.5, 1.5) for start, stop in self.spans])
        self.onsets = slots + rng.uniform(0, 0.5, len(slots))
        self.pulses = (self.onsets, self.onsets + 0.01)

    def wave(self, high=0.5):
        rises = np.arange(0.37, self.spans[-1][1] + 1)
        return rises, rises + high

    def spikes(self, n_units=2, between=3):
        """True times in order, and their clusters."""
        rng = np.random.default_rng(self.seed)
        lags = rng.uniform(0.35, 0.85, (len(self.onsets), n_units, between + 1))
        lags[:, :, 0] = np.resize(LATENCIES, n_units)
        times = (self.onsets[:, None, None] + lags).ravel()
        order = np.argsort(times)
        return times[order], (order // (between + 1) % n_units).astype(np.int32)


def save(folder, **arrays):
    folder.mkdir(parents=True, exist_ok=True)
    for name, values in arrays.items():
        np.save(folder / f"{name}.npy", values)


def kilosort(folder, experiment, crystal, raw, spans=None, **sizes):
    """`raw` is a text for dat_path, or files, which are then named as a Windows computer saw them."""
    times, clusters = experiment.spikes(**sizes)
    spans = spans or experiment.spans
    kept = (times > spans[0][0]) & (times < spans[-1][1])
    save(folder, spike_times=crystal.rows(times[kept], spans), spike_clusters=clusters[kept])
    named = raw if isinstance(raw, str) else ["\\".join(["E:", "sorting", *file.parts[-7:]]) for file in raw]
    (folder / "params.py").write_text(f"dat_path = {named!r}\nsample_rate = 30000.\n", encoding="utf-8")
    return folder


def _write_bin(path, crystal, span, width, lines):
    """`lines` gives rises and falls for each (column, value while high)."""
    first, stop = crystal.sample(span)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w+b") as file:
        file.truncate(2 * width * (stop - first))
        for (column, value), edges in lines.items():
            for rise, fall in np.clip(crystal.sample(np.column_stack(edges)), first, stop) - first:
                file.seek(2 * width * rise)
                rows = np.frombuffer(bytearray(file.read(2 * width * (fall - rise))), "<u2")
                rows[column::width] |= value
                file.seek(2 * width * rise)
                file.write(rows.tobytes())
    return first, stop - first


def spikeglx(path, crystal, span, lines, width=2, **meta):
    """A .bin and its .meta. The name says which device it is of."""
    first, n_rows = _write_bin(path, crystal, span, width, lines)
    if ".nidq." in path.name:
        counts = f"0,0,{width - 1},1"
        own = {"niSampRate": crystal.rate, "snsMnMaXaDw": counts, "acqMnMaXaDw": counts, "niAiRangeMax": 5}
        own |= {"syncNiChanType": 0, "syncNiChan": 7}
    elif ".obx" in path.name:
        own = {"obSampRate": crystal.rate, "snsXaDwSy": f"{width - 2},1,1"}
    else:
        own = {"imSampRate": crystal.rate, "snsApLfSy": f"{width - 1},0,1"}
    own |= {"nSavedChans": width, "fileSizeBytes": 2 * width * n_rows, "firstSample": first}
    own |= {"syncSourceIdx": 3, "syncSourcePeriod": 1} | meta
    text = "".join(
        f"{key}={value}\r\n" for key, value in ({"appVersion": 1} | own).items() if value is not None
    )
    path.with_suffix(".meta").write_bytes(text.encode())
    return path


def catgt_list(raw, ending, crystal, span, times):
    times = times[(times > span[0]) & (times < span[1])]
    path = raw.with_suffix(f".{ending}.txt")
    np.savetxt(path, (crystal.sample(times) - crystal.sample(span[0])) / crystal.rate, "%.6f")
    return path


@dataclass
class Stream:
    """`main` is the crystal that its timestamps are on; without one they are -1."""

    name: str
    crystal: Crystal
    lines: dict
    main: Crystal | None = None
    width: int = 1

    def stamps(self, samples):
        if self.main is None:
            return np.full(len(samples), -1.0)
        true = samples / (self.crystal.rate * (1 + self.crystal.ppm / 1e6)) + self.crystal.began
        return self.main.seconds(true)


def open_ephys(folder, span, streams, old=False):
    """One recording, as version 0.6 writes it or, if `old`, as 0.5 does. Returns the signal files."""
    structure, signals = {"continuous": [], "events": []}, []
    for stream in streams:
        samples, place = np.arange(*stream.crystal.sample(span)), folder / "continuous" / stream.name
        edges = [
            (time, sign * line)
            for line, both in stream.lines.items()
            for sign, times in zip((1, -1), both, strict=True)
            for time in times
            if span[0] < time < span[1]
        ]
        times, states = np.array(sorted(edges)).reshape(-1, 2).T
        at, states = stream.crystal.sample(times), states.astype(np.int16)
        ttl = folder / "events" / stream.name / "TTL"
        if old:
            save(place, timestamps=samples, synchronized_timestamps=stream.stamps(samples))
            save(ttl, timestamps=at, channel_states=states)
        else:
            save(place, sample_numbers=samples, timestamps=stream.stamps(samples))
            save(ttl, sample_numbers=at, timestamps=stream.stamps(at), states=states)
        signals.append(place / "continuous.dat")
        _write_bin(signals[-1], stream.crystal, span, stream.width, {})
        about = {"sample_rate": stream.crystal.rate, "num_channels": stream.width}
        about |= {} if old else {"stream_name": stream.name.partition(".")[2]}
        structure["continuous"].append({"folder_name": f"{stream.name}/", **about})
        structure["events"].append({"folder_name": f"{stream.name}/TTL/", **about})
    (folder / "structure.oebin").write_text(json.dumps(structure), encoding="utf-8")
    return signals
