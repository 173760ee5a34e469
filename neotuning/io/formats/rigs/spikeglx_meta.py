"""The names and the .meta files of SpikeGLX."""

import re
from dataclasses import dataclass
from pathlib import Path

from neotuning.core.errors import InputError
from neotuning.io.formats import files
from neotuning.io.formats.rigs.digital import Column
from neotuning.io.formats.rigs.streams import RawFile

NAME = re.compile(
    r"(?P<run>.+?)(_g(?P<gate>\d+))?(_t(?P<trigger>\d+|cat))?(\.exported)?"
    r"\.(?P<stream>imec\d*|nidq|obx\d*)(\.(?P<band>ap|lf|obx))?\.(?P<ending>.+)",
    re.IGNORECASE,
)
SYNC_BIT = 6
"""Of the last channel of a probe or a OneBox."""
_RATES = {"imec": "imSampRate", "nidq": "niSampRate", "obx": "obSampRate"}
_COUNTS = {"imec": "ApLfSy", "nidq": "MnMaXaDw", "obx": "XaDwSy"}
_MOST_BYTES = 2**22


def is_meta(path: Path) -> bool:
    return path.suffix.lower() == ".meta" and NAME.fullmatch(path.name) is not None


@dataclass(frozen=True, eq=False)
class Meta:
    """One .meta file."""

    path: Path
    stream: str
    values: dict[str, str]

    @classmethod
    def read(cls, path: Path) -> "Meta":
        named = NAME.fullmatch(path.name)
        text = files.head(path, _MOST_BYTES).decode("utf-8-sig", "replace")
        pairs = (line.partition("=") for line in text.splitlines())
        values = {key.strip(): value.strip() for key, _, value in pairs}
        if named is None or not values.keys() & {"appVersion", "typeThis", "nSavedChans", "fileName"}:
            raise files.wrong_type(path, "a SpikeGLX .meta file")
        return cls(path, named["stream"].lower(), values)

    def number(self, key: str, default: float | None = None) -> float:
        try:
            return float(self.values[key]) if self.values.get(key) or default is None else default
        except (KeyError, ValueError):
            raise files.damaged(self.path, f"it gives no number for {key}") from None

    def integers(self, key: str) -> list[int]:
        """A list such as "0:3,8", in which a range includes its end."""
        try:
            ends = [[int(end) for end in part.split(":")] for part in self.values[key].split(",")]
        except (KeyError, ValueError):
            raise files.damaged(self.path, f"it gives no list for {key}") from None
        return [number for part in ends for number in range(part[0], min(part[-1], 2**16) + 1)]

    @property
    def kind(self) -> str:
        return self.stream.rstrip("0123456789")

    @property
    def rate(self) -> float:
        """The calibrated rate, if there is one."""
        return files.check_rate(self.path, self.number(_RATES[self.kind]))

    @property
    def width(self) -> int:
        if (width := int(self.number("nSavedChans"))) < 1:
            raise files.damaged(self.path, "it lists no channel")
        return width

    @property
    def is_low_pass(self) -> bool:
        return self.path.name.lower().endswith(".lf.meta")

    @property
    def is_joined(self) -> bool:
        """Whether CatGT wrote it."""
        return "_tcat." in self.path.name.lower()

    @property
    def _catgt_commands(self) -> str:
        return " ".join(value for key, value in self.values.items() if key.startswith("catGTCmdline"))

    @property
    def origin(self) -> str:
        """The stream that it is of. CatGT saves a probe's shanks or channels under new numbers."""
        for old, new in re.findall(r"-sepShanks=(\d+),([-\d,]+)", self._catgt_commands) + re.findall(
            r"-save=[23],(\d+),(\d+)", self._catgt_commands
        ):
            if self.stream.removeprefix("imec") in new.split(","):
                return f"imec{old}"
        return self.stream

    @property
    def keeps_time(self) -> bool:
        """False where CatGT cut time out or joined runs, so that `firstSample` no longer places it."""
        return not re.search("-(supercat|zerofillmax|startsecs)=", self._catgt_commands)

    def raw_file(self) -> RawFile:
        path = next(iter(files.namesakes(self.path, ".bin")), self.path.with_suffix(".bin"))
        # SpikeGLX writes the size when it closes the file, so a crash leaves none.
        size = self.number("fileSizeBytes", path.stat().st_size if path.is_file() else None)
        return RawFile(path, int(size) // (2 * self.width), int(self.number("firstSample", 0)))

    def words(self) -> dict[Column, tuple[str, int]]:
        """The digital words, each with the prefix of its lines' names and the number of its first line."""
        *_, digital, last = self.integers(f"sns{_COUNTS[self.kind]}")
        if self.kind == "nidq":
            return {Column(self.width - last + word): ("XD", 16 * word) for word in range(last)}
        # The first probes had 16 inputs. On later ones the other bits are status flags.
        mask = 0xFFFF if self.stream == "imec" else 1 << SYNC_BIT
        words = {Column(self.width - 1, mask): ("SY", 0)} if last else {}
        if self.kind == "obx" and digital:
            words[Column(self.width - 1 - last)] = ("XD", 0)
        return words

    def analog(self, number: int, volts: float) -> Column:
        """The input XA`number` as a line that is high from a voltage on."""
        device = self.kind[:2]
        acquired = self._multiplexed() + number
        every = self.values.get("snsSaveChanSubset", "all") == "all"
        saved = list(range(self.width)) if every else self.integers("snsSaveChanSubset")
        n_analog = self.width - len(self.words())
        if acquired not in saved[:n_analog]:
            raise InputError(f"{self.path.name} did not save the analog input XA{number}.", file=self.path)
        steps = self.number(f"{device}MaxInt", 32768) / self.number(f"{device}AiRangeMax")
        if number < 0:
            is_neural = acquired < self.integers("acqMnMaXaDw")[0]
            steps *= self.number("niMNGain" if is_neural else "niMAGain")
        return Column(saved.index(acquired), threshold=volts * steps)

    def _multiplexed(self) -> int:
        return sum(self.integers("acqMnMaXaDw")[:2]) if self.kind == "nidq" else 0

    def analog_sync(self) -> tuple[int, float] | None:
        """The number of the XA input with the sync wave and its threshold in volts, if it is on one."""
        if self.kind != "nidq" or not self.number("syncNiChanType", 0) or not self.has_sync:
            return None
        return int(self.number("syncNiChan")) - self._multiplexed(), self.number("syncNiThresh")

    @property
    def has_sync(self) -> bool:
        return self.number("syncSourceIdx", 1) > 0

    @property
    def sync_input(self) -> str | None:
        if self.kind != "nidq":
            return f"SY{int(self.number('syncImChan', 0)) if self.stream == 'imec' else SYNC_BIT}"
        if analog := self.analog_sync():
            return f"XA{analog[0]}"
        return f"XD{int(self.number('syncNiChan', 0))}" if self.has_sync else None
