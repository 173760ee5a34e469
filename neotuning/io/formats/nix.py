"""NIX files written by Neo."""

import re
from pathlib import Path
from typing import Any

import neo
import quantities as pq
from neo.io.nixio import NixIO

from neotuning.core.errors import InputError
from neotuning.io.formats import files
from neotuning.io.formats.build import text_of
from neotuning.io.formats.tidy import tidy
from neotuning.io.reader import Reader, Request
from neotuning.recording.signals import MOST_COLUMNS, MOST_VALUES

_PLAIN_UNIT = re.compile(r"[A-Za-z%]*(/[A-Za-z]+(\*\*[23])?)?")
_ELECTRIC = re.compile(r"[pnumk]?[VAS]")


class _WithoutWaveforms:
    features = ()

    def __init__(self, tag: Any) -> None:
        self._tag = tag

    def __getattr__(self, name: str) -> Any:
        return getattr(self._tag, name)


def _is_behaviour(columns: list[Any]) -> bool:
    """quantities evaluates the text of a unit, so only a plain one is passed on."""
    first = columns[0]
    return (
        first.type in ("neo.analogsignal", "neo.irregularlysampledsignal")
        and bool(_PLAIN_UNIT.fullmatch(first.unit or ""))
        and not _ELECTRIC.fullmatch(first.unit or "")
        and len(columns) <= MOST_COLUMNS
        and len(columns) * first.size <= MOST_VALUES
    )


class _SpikesOnlyIO(NixIO):
    """NixIO has no lazy mode, so it is kept from seeing voltages and waveforms."""

    @staticmethod
    def _group_signals(dataarrays: Any) -> dict[str, Any]:
        return {name: own for name, own in NixIO._group_signals(dataarrays).items() if _is_behaviour(own)}

    def _nix_to_neo_channelview(self, nix_mtag: Any) -> None:
        # Its Group will look it up; `tidy` removes the stand-in.
        self._neo_map[nix_mtag.name] = neo.AnalogSignal([0.0], units=pq.V, sampling_rate=1 * pq.Hz)

    def _nix_to_neo_spiketrain(self, nix_mtag: Any) -> neo.SpikeTrain:
        return super()._nix_to_neo_spiketrain(_WithoutWaveforms(nix_mtag))


def _recognises(path: Path) -> bool:
    return text_of(files.hdf5_root(path).get("format")) == "nix"


def _read(request: Request) -> list[neo.Block]:
    path = request.path
    if not _recognises(path):
        files.check_hdf5(path)
        raise files.wrong_type(path, "a NIX file")
    with _SpikesOnlyIO(str(path), "ro") as io:
        if any(
            not group.type.startswith("neo.") for block in io.nix_file.blocks for group in block.groups
        ) or not any(block.type == "neo.block" for block in io.nix_file.blocks):
            raise InputError(
                f"{path} is a NIX file without Neo's layout. Write it with neo.NixIO, or export its spike "
                "times.",
                file=path,
            )
        blocks = io.read_all_blocks()
    return [tidy(path, block, keeps_behaviour=True) for block in blocks]


READER = Reader(
    name="nix", description="NIX, as Neo writes it", recognises=_recognises, read=_read, extensions=(".nix",)
)
