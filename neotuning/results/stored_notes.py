"""Notes as JSON. Their sentences are stored apart, where any netCDF reader finds plain text."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from neotuning.core.notes import Note, Remedy


def note_data(note: Note) -> Any:
    """Its code, its place and its parts, with paths and the like as text."""
    parts = [asdict(part) if isinstance(part, Remedy) else part for part in note.parts]
    return json.loads(json.dumps({"code": note.code, "where": note.where, "parts": parts}, default=_plain))


def notes_from(sentences: Sequence[str], data: Sequence[Any]) -> list[Note]:
    """The notes again. Those of a file without their data have only their sentence."""
    if len(data) != len(sentences):
        return [Note(sentence) for sentence in sentences]
    return [Note(*map(_part, one["parts"]), code=one["code"], **one["where"]) for one in data]


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def _part(stored: Any) -> str | Remedy:
    if isinstance(stored, str):
        return stored
    return Remedy(stored["setting"], stored["value"], tuple(stored["choices"]))
