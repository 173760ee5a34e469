"""The takes of SpikeGLX runs, with or without their .bin files."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import neo
import numpy as np

from neotuning.core.errors import listing
from neotuning.core.notes import Note, Remedy
from neotuning.io.formats import files
from neotuning.io.formats.build import make_event
from neotuning.io.formats.rigs import catgt, digital
from neotuning.io.formats.rigs.spikeglx_meta import NAME, Meta
from neotuning.io.formats.rigs.streams import Edges, RawFile, Stream, Take
from neotuning.io.option_values import bad_option, flag, names_in
from neotuning.io.reader import Request
from neotuning.recording.clocks import Clock

OPTIONS = {
    "thresholds": "SpikeGLX's analog inputs to read as digital lines, with volts: XA1:2.5,XA2:1",
    "busy_lines": f"true also reads SpikeGLX's lines with over {digital.MOST_EDGES:,} edges",
}


def _thresholds(request: Request) -> dict[int, float]:
    given = names_in(request.options.get("thresholds"))
    found = [re.fullmatch(r"XA(\d+) *: *(-?\d*\.?\d+) *V?", one, re.IGNORECASE) for one in given]
    if not all(found):
        raise bad_option(request.options, "thresholds", "inputs with volts, such as XA1:2.5,XA2:1")
    return {int(one[1]): float(one[2]) for one in found if one}


@dataclass
class _Scanned:
    """What the .bin files hold, in the stream's own seconds, a piece for each file."""

    edges: dict[str, list[Edges]] = field(default_factory=lambda: defaultdict(list))
    words: dict[str, list[tuple[np.ndarray, np.ndarray]]] = field(default_factory=lambda: defaultdict(list))


@dataclass(eq=False)
class SpikeGlxStream(Stream):
    """A probe, the NI-DAQ or a OneBox."""

    metas: list[Meta] = field(default_factory=list)
    lists: list[catgt.EdgeList] = field(default_factory=list)
    _scanned: _Scanned | None = None

    def _named(self, line: str) -> str:
        return line if self.name == "nidq" else f"{self.name} {line}"

    @property
    def _follows_wave(self) -> bool:
        """Whether its only line is the sync input. The first probes, called just "imec", had 16."""
        return self.is_probe and self.name != "imec"

    def _sync_lists(self) -> list[catgt.EdgeList]:
        return [one for one in self.lists if one.is_sync()]

    @property
    def edge_precision(self) -> float:
        return 1 / min((meta.rate for meta, _ in self._to_scan()), default=self.rate)

    @property
    def sync_line(self) -> str | None:
        if listed := self._sync_lists():
            return catgt.channel_name(listed[0].path)
        return None if (line := self.metas[0].sync_input) is None else f"{self._named(line)} ON"

    def marks_of(self, line: str) -> list[str]:
        return [line, re.sub(" ON$", " OFF", line)]

    def shares_clock_with(self, other: Stream) -> bool:
        origins = {one.metas[-1].origin for one in (self, other) if isinstance(one, SpikeGlxStream)}
        return len(origins) == 1

    def holds_marks(self, request: Request, notes: list[str]) -> bool:
        # Reading a probe's line only to learn this could take minutes.
        lines = [catgt.channel_name(one.path) for one in self.lists]
        lines += () if self._follows_wave else self.lines(request, notes)
        sync = {self.sync_line, f"{self._named(str(self.metas[0].sync_input))} ON"}
        return bool(set(lines) - sync)

    def _to_scan(self) -> list[tuple[Meta, RawFile]]:
        """One set of files: the originals rather than CatGT's copy, and at the full rate if possible."""
        if self._follows_wave and self._sync_lists():
            return []
        families = groupby(self.metas, key=lambda meta: (meta.is_low_pass, meta.is_joined))
        sets = [[(meta, meta.raw_file()) for meta in family] for _, family in families]
        best = max(sets, key=lambda pairs: np.mean([raw.path.is_file() for _, raw in pairs]))
        return [(meta, raw) for meta, raw in best if raw.path.is_file()]

    def _scan(self, request: Request, notes: list[str]) -> _Scanned:
        if self._scanned is None:
            self._scanned, reached = _Scanned(), -np.inf
            for meta, raw in self._to_scan():
                reached = self._scan_file(meta, raw, reached, self._scanned, request, notes)
            gone = [raw.path.name for raw in self.files if not raw.path.is_file()]
            if gone and not self.is_probe and not self.lists and reached < self.spans().max():
                notes.append(f"{listing(gone)} is not there, so its digital lines were not read.")
        return self._scanned

    def _scan_file(
        self, meta: Meta, raw: RawFile, reached: float, into: _Scanned, request: Request, notes: list[str]
    ) -> float:
        """Add what comes after `reached`, for triggered files may overlap. Returns the file's end."""
        n_rows = min(raw.n_rows, raw.path.stat().st_size // (2 * meta.width))
        if n_rows < raw.n_rows:
            files.cut_short(request, raw.path, f"it has {n_rows:,} of {raw.n_rows:,} samples", notes)
        columns = meta.words()
        if not self.is_probe:
            volts = dict(filter(None, [meta.analog_sync()])) | _thresholds(request)
            columns |= {meta.analog(number, volts[number]): ("XA", number) for number in volts}
        if not n_rows or not columns:
            return reached
        if self._follows_wave:
            period = meta.number("syncSourcePeriod", 1) * meta.rate * meta.has_sync
            found = [digital.follow_square_wave(raw.path, meta.width, n_rows, next(iter(columns)), period)]
        else:
            most = np.inf if flag(request.options, "busy_lines") else digital.MOST_EDGES
            found = digital.scan(raw.path, meta.width, n_rows, list(columns), most)
        # An edge is seen half a sample late on average, which in the slow band is 0.2 ms.
        lag = (1 / meta.rate - 1 / self.rate) / 2 if meta.is_low_pass else 0.0

        def seconds(rows: np.ndarray) -> np.ndarray:
            return (raw.first_sample + rows) / meta.rate - lag

        for (prefix, first), changes in zip(columns.values(), found, strict=True):
            names = {bit: f"{prefix}{first + bit}" for bit in range(16)}
            for bit in changes.bits():
                both = map(seconds, changes.edges(bit))
                into.edges[self._named(names[bit])].append(Edges(*(t[t >= reached] for t in both)))
            if busy := [name for bit, name in names.items() if changes.dropped >> bit & 1]:
                notes.append(
                    Note(
                        f"{listing(busy)} in {raw.path.name} changed over {digital.MOST_EDGES:,} times, "
                        "as an open input does, and was left out. To read it, give ",
                        Remedy("options.busy_lines", "true"),
                        ".",
                    )
                )
            if prefix == "XD":
                word = changes.only(sum(1 << bit for bit, name in names.items() if name != meta.sync_input))
                times, name = seconds(word.rows), f"XD{first}-{first + 15} word"
                into.words[self._named(name)].append(
                    (times[times >= reached], word.words[1:][times >= reached])
                )
        return (raw.first_sample + n_rows) / meta.rate

    def _edges(self, request: Request, notes: list[str]) -> dict[str, Edges]:
        pieces = self._scan(request, notes).edges
        return {name: Edges(*map(np.concatenate, zip(*pieces[name], strict=True))) for name in pieces}

    def listed_seconds(self, one: catgt.EdgeList) -> np.ndarray:
        return one.meta.raw_file().first_sample / one.meta.rate + catgt.read_times(one.path)

    def lines(self, request: Request, notes: list[str]) -> dict[str, Edges]:
        lines = {f"{name} ON": edges for name, edges in self._edges(request, notes).items()}
        for one in self.lists:
            lines[catgt.channel_name(one.path)] = Edges(self.listed_seconds(one), np.empty(0))
        return lines

    def events(self, clock: Clock, request: Request, notes: list[str]) -> list[neo.Event]:
        events = []
        for name, (rises, falls) in self._edges(request, notes).items():
            # A line's own name must not mean both of its edges. The codes are those that Neo gives.
            events.append(make_event(name, clock(rises), np.full(len(rises), f"{name} ON")))
            events.append(make_event(f"{name} OFF", clock(falls), np.full(len(falls), f"{name} OFF")))
        for name, pieces in self._scan(request, notes).words.items():
            times, words = map(np.concatenate, zip(*pieces, strict=True))
            # With one line, the word would only repeat it.
            if len(np.unique(words)) > 2:
                events.append(make_event(name, clock(times), words))
        for one in self.lists:
            times, values = self.listed_seconds(one), one.values()
            codes = catgt.read_list(values) if values and values.is_file() else None
            if codes is not None and len(codes) != len(times):
                raise files.damaged(one.path, f"it has {len(times)} times for {len(codes)} values")
            events.append(make_event(catgt.channel_name(one.path), clock(times), codes))
        return events

    def sources(self) -> list[Path]:
        listed = [path for one in self.lists for path in (one.path, one.values()) if path]
        return [*(meta.path for meta in self.metas), *(raw.path for _, raw in self._to_scan()), *listed]


def _stream(name: str, metas: list[Meta], lists: list[Path]) -> SpikeGlxStream:
    metas = sorted(metas, key=lambda meta: (meta.is_low_pass, meta.is_joined, meta.number("firstSample", 0)))
    fast = [meta for meta in metas if not meta.is_low_pass]
    by_stem = {meta.path.stem.lower().replace(f".{name}.", f".{meta.origin}."): meta for meta in metas}
    own = [
        catgt.EdgeList(path, meta)
        for path in lists
        for stem, meta in by_stem.items()
        if path.name.lower().startswith(f"{stem}.")
    ]
    firsts = [meta.number("firstSample", 0) for meta in fast if not meta.is_joined]
    if len(set(firsts)) < len(firsts):
        raise files.damaged(fast[0].path, "it and another file of its stream have the same firstSample")
    raws = [meta.raw_file() for meta in fast or metas]
    return SpikeGlxStream(name, (fast or metas)[0].rate, raws, name.startswith("imec"), metas, own)


def _parts(path: Path) -> re.Match[str]:
    if not (named := NAME.fullmatch(path.name)):
        raise files.wrong_type(path, "a file of SpikeGLX")
    return named


def _apart(metas: list[Meta], depth: int = 1) -> Iterator[list[Meta]]:
    """Runs of one name in different folders, such as those of different days, are different runs."""
    if len({meta.path.name.lower() for meta in metas}) == len(metas) or depth > 64:
        yield metas
        return
    folders = defaultdict(list)
    for meta in metas:
        folders[meta.path.parent.parts[:depth]].append(meta)
    for group in folders.values():
        yield from _apart(group, depth + 1)


def _gates(metas: list[Meta]) -> Iterator[tuple[str, list[Meta]]]:
    """A run's files by gate. Gates that CatGT joined are one, and a file that it shortened stands alone."""
    joined: dict[int, str] = {}
    for meta in (meta for meta in metas if meta.is_joined and meta.keeps_time):
        gates = meta.integers("catGVals") if meta.values.get("catGVals") else []
        joined |= dict.fromkeys(
            range(min(gates, default=0), max(gates, default=-1) + 1), _parts(meta.path)["gate"]
        )
    found = defaultdict(list)
    for meta in metas:
        gate = _parts(meta.path)["gate"]
        gate = joined.get(int(gate or 0), gate) if meta.keeps_time else gate
        found[int(gate or 0), "" if gate is None else f"_g{gate}", "" if meta.keeps_time else "_tcat"].append(
            meta
        )
    for key in sorted(found):
        yield "".join(key[1:]), found[key]


def takes(paths: Iterable[Path], lists: list[Path]) -> Iterator[Take]:
    """The takes that these .meta files describe, with those of CatGT's and TPrime's lists that are theirs."""
    runs = defaultdict(list)
    for path in paths:
        runs[_parts(path)["run"]].append(Meta.read(path))
    for name, named in runs.items():
        for run in _apart(named):
            for gate, metas in _gates(run):
                folders = list(dict.fromkeys(meta.path.parent for meta in metas))
                near = [path for path in lists if any(map(path.is_relative_to, folders))]
                adjusted = [path for path in near if path.name.lower().endswith(catgt.ADJUSTED)]
                plain = [path for path in near if path not in adjusted]
                names = sorted({meta.stream for meta in metas}, key=lambda one: (len(one), one))
                streams = [_stream(one, [m for m in metas if m.stream == one], plain) for one in names]
                stems = tuple(meta.path.stem.lower() for meta in metas)
                own = [p for p in adjusted if p.name.lower().startswith(stems) or not NAME.fullmatch(p.name)]
                key = str(run[0].path) + (gate if gate.endswith("_tcat") else "")
                yield Take(name + gate, key, str(run[0].path), folders, streams, True, adjusted_lists=own)
