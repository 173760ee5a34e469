"""Klusters, KlustaKwik and NeuroScope: .res and .clu files for each shank, and .evt files."""

import io
import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

import neo
import numpy as np

from neotuning.core.errors import InputError
from neotuning.core.notes import Remedy
from neotuning.io.formats import files
from neotuning.io.formats.axona import is_axona
from neotuning.io.formats.build import Unit, make_block, make_event, make_segment, rows_by_value
from neotuning.io.formats.typed import first_column_rows
from neotuning.io.option_values import sampling_rate
from neotuning.io.reader import Reader, Request
from neotuning.io.tables.text import read_text

_SHANK = re.compile(r"(?P<base>.+)\.(?P<kind>res|clu|fet)\.(?P<shank>\d+)", re.IGNORECASE)
_SHANK_FIRST = re.compile(r"(?P<base>.+)\.(?P<shank>\d+)\.(?P<kind>res|clu|fet)", re.IGNORECASE)
_KINDS = {0: "noise", 1: "unsorted"}


@dataclass
class _Session:
    shanks: dict[int, dict[str, Path]] = field(default_factory=dict)
    events: dict[str, Path] = field(default_factory=dict)
    xml: Path | None = None

    @property
    def paths(self) -> list[Path]:
        # The features are large, and only needed for their times.
        shanks = [
            path
            for own in self.shanks.values()
            for kind, path in own.items()
            if kind != "fet" or "res" not in own
        ]
        return [*shanks, *self.events.values(), *filter(None, [self.xml])]


def _sessions(folder: Path) -> dict[str, _Session]:
    """The files of a folder by the base name that they share."""
    sessions: dict[str, _Session] = {}
    paths = files.files_in(folder)
    for path in paths:
        if match := _SHANK.fullmatch(path.name) or _SHANK_FIRST.fullmatch(path.name):
            shanks = sessions.setdefault(match["base"], _Session()).shanks
            shanks.setdefault(int(match["shank"]), {})[match["kind"].lower()] = path
    for path in paths:
        if match := re.fullmatch(r"(.+)\.evt\.(.+)|(.+)\.(\w{3})\.evt", path.name, re.IGNORECASE):
            sessions.setdefault(match[1] or match[3], _Session()).events[match[2] or match[4]] = path
        elif path.suffix.lower() == ".evt" and path.stem in sessions:
            sessions[path.stem].events["events"] = path
    for path in paths:
        if path.suffix.lower() == ".xml" and path.stem in sessions:
            sessions[path.stem].xml = path
    # Axona's Tint leaves KlustaKwik's files beside a trial, whose tetrode files have the times.
    for path in (path for path in paths if path.suffix.lower() == ".set" and path.stem in sessions):
        if is_axona(path) and not any("res" in own for own in sessions[path.stem].shanks.values()):
            del sessions[path.stem]
    return sessions


def _sessions_at(path: Path) -> dict[str, _Session]:
    if path.is_dir():
        return _sessions(path)
    if not re.search(r"\.(res|clu|fet|evt|xml)(\.|$)", path.name, re.IGNORECASE):
        return {}
    return {
        base: session
        for base, session in _sessions(path.parent).items()
        if path in [*session.paths, *(own.get("fet") for own in session.shanks.values())]
    }


def _sampling_rate(request: Request, base: str, session: _Session) -> float:
    if given := sampling_rate(request.options):
        return given
    cause = f"{files.folder_of(request.path) / base}.xml is missing"
    if session.xml:
        try:
            return files.check_rate(
                session.xml,
                float(ElementTree.parse(session.xml).findtext("acquisitionSystem/samplingRate", "")),
            )
        except (ElementTree.ParseError, ValueError):
            cause = f"{session.xml} states no sampling rate"
    raise InputError(
        f"{cause}, so samples cannot become seconds. Give the rate, as in ",
        Remedy("options.sampling_rate", 20000),
        ".",
        file=request.path,
    )


def _integers(path: Path, *, features: bool = False) -> np.ndarray:
    """A file's column of whole numbers; of a feature file, the last column under its header."""
    if not files.head(path, 1000).strip():
        return np.empty(0, np.int64)
    # Long files are never edited by hand, and can exceed the limit for text.
    source = path if features or path.stat().st_size > 10**7 else io.StringIO(read_text(path)[0])
    try:
        values = np.loadtxt(
            source, ndmin=2, skiprows=int(features), usecols=-1 if features else None, encoding="utf-8"
        )
    except ValueError as error:
        raise files.damaged(path, str(error).rstrip(".")) from error
    if values.shape[1] != 1 or not (values == np.round(values)).all():
        raise files.damaged(path, "it should have one whole number on each line")
    return values[:, 0].astype(np.int64)


def _units(shank: int, paths: dict[str, Path], rate: float) -> list[Unit]:
    source = paths.get("res") or paths.get("fet")
    if source is None:
        raise InputError(
            f"{paths['clu']} has no .res file with its spike times. Put that file beside it.",
            file=paths["clu"],
        )
    samples = _integers(source, features="res" not in paths)
    steps = np.diff(samples)
    if len(steps) > 1 and steps[-1] < 0 <= steps[:-1].min() and samples[-1] * 5 < samples[-2]:
        raise files.damaged(source, "its last line has lost digits")
    # The first line of a .clu file is the number of clusters.
    clusters = _integers(paths["clu"])[1:] if "clu" in paths else np.ones(len(samples), int)
    if len(clusters) != len(samples):
        raise InputError(
            f"{source} has {len(samples)} spikes but {paths['clu'].name} has clusters for "
            f"{len(clusters)}, so one is cut short or from another sorting. Copy or export both again.",
            file=source,
        )
    return [
        Unit(
            f"shank{shank}#{cluster}",
            samples[rows] / rate,
            _KINDS.get(cluster, "sorted"),
            {"shank": shank, "cluster_id": cluster},
        )
        for cluster, rows in rows_by_value(clusters)
    ]


def _read_session(request: Request, base: str, session: _Session) -> neo.Block:
    rate = _sampling_rate(request, base, session) if session.shanks else 0.0
    units = [unit for shank, paths in sorted(session.shanks.items()) for unit in _units(shank, paths, rate)]
    notes: list[str] = []
    events = []
    for name, path in session.events.items():
        milliseconds, descriptions = first_column_rows(path, notes)
        events.append(make_event(name, milliseconds / 1000, descriptions))
    return make_block(request.path, [make_segment(units, events, start=0.0)], notes, base)


def _read(request: Request) -> list[neo.Block]:
    sessions = _sessions_at(request.path)
    if not sessions:
        raise files.wrong_type(
            request.path, "a Klusters recording, with files named like NAME.res.1 and NAME.clu.1"
        )
    return [_read_session(request, base, session) for base, session in sessions.items()]


READER = Reader(
    name="klusters",
    description="Klusters, KlustaKwik or NeuroScope files (.res, .clu, .evt)",
    # A folder with several base names is a folder of recordings, which are found one by one.
    recognises=lambda path: len(_sessions_at(path)) == 1,
    read=_read,
    options={"sampling_rate": "The rate in Hz, instead of the one in the .xml file"},
    sources=lambda path: [file for session in _sessions_at(path).values() for file in session.paths],
)
