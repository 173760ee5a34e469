"""MATLAB files in Neo's layout: a struct called block, with segments."""

import struct
import zlib
from pathlib import Path
from typing import Any

import neo
import numpy as np
from neo.io.neomatlabio import NeoMatlabIO

from neotuning.io.formats import files
from neotuning.io.formats.tidy import tidy
from neotuning.io.reader import Reader, Request

_COMPRESSED = 15
_PEEK = 4096
_UNREAD = {
    "analogsignals",
    "irregularlysampledsignals",
    "imagesequences",
    "channelviews",
    "regionsofinterest",
    "waveforms",
}


class _SpikesOnlyIO(NeoMatlabIO):
    def create_ob_from_struct(self, struct: Any, classname: str) -> Any:
        struct._fieldnames = [name for name in struct._fieldnames if name not in _UNREAD]
        # Loading squeezes a list of one into a scalar, and empty text into an empty array.
        for name in {"times", "durations", "labels"}.intersection(struct._fieldnames):
            setattr(struct, name, np.atleast_1d(getattr(struct, name)))
        for name in {"name", "description", "file_origin"}.intersection(struct._fieldnames):
            if np.size(getattr(struct, name)) == 0:
                setattr(struct, name, "")
        if "labels" in struct._fieldnames and struct.labels.size != struct.times.size:
            struct._fieldnames.remove("labels")
        return super().create_ob_from_struct(struct, classname)


def _recognises(path: Path) -> bool:
    """Look at the start of each variable, where its name and its fields' names are."""
    header = files.head(path, 128)
    if not header.startswith(b"MATLAB 5") or len(header) < 128:
        return False
    tag = struct.Struct("<II" if header[126:] == b"IM" else ">II")
    position = 128
    with path.open("rb") as file:
        while True:
            file.seek(position)
            start = file.read(tag.size + _PEEK)
            if len(start) < tag.size:
                return False
            kind, size = tag.unpack_from(start)
            try:
                content = (
                    zlib.decompressobj().decompress(start[tag.size :], _PEEK)
                    if kind == _COMPRESSED
                    else start
                )
            except zlib.error:
                return False
            if b"block\0" in content[:64] and b"segments\0" in content:
                return True
            if not size:
                return False
            position += tag.size + size


def _read(request: Request) -> list[neo.Block]:
    if not _recognises(request.path):
        raise files.wrong_type(request.path, "a MATLAB file with Neo's struct `block`")
    try:
        block = _SpikesOnlyIO(str(request.path)).read_block()
    except (OSError, zlib.error) as error:
        raise files.damaged(request.path, str(error)) from error
    return [tidy(request.path, block)]


READER = Reader(name="neo_matlab", description="MATLAB, as Neo writes it", recognises=_recognises, read=_read)
