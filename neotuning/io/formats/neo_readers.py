"""Every reader of Neo's, under the name of its class."""

import ast
import gc
import inspect
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import neo
import quantities as pq

from neotuning.core.errors import InputError
from neotuning.core.files import path_order
from neotuning.core.notes import Note, Remedy
from neotuning.core.quantity import TIME_UNITS, quantity_named
from neotuning.io.formats import files, neo_matlab, nix, nwb
from neotuning.io.formats.tidy import tidy
from neotuning.io.option_values import TRUTH
from neotuning.io.reader import Rank, Reader, Request

NEED_TRUST = {
    "PickleIO": ((".pkl", ".pickle"), "a pickle can run any code when it is opened"),
    "Plexon2IO": ((".pl2",), "Neo downloads Plexon's library and runs it"),
    "NeurosharectypesIO": ((".mcd",), "Neo runs the vendor's library that the option dllname names"),
}
"""Readers that are never chosen by guessing: their files' endings, and why."""

# Used directly, these would write to the file, load every signal or mistake ms for s.
_REPLACED = {
    "NixIO": nix.READER,
    "NixIOFr": nix.READER,
    "NWBIO": nwb.READER,
    "NeoMatlabIO": neo_matlab.READER,
}
_REPAIRED = {
    "AxonaIO": "axona",
    "BlackrockIO": "blackrock",
    "KlustaKwikIO": "klusters",
    "NestIO": "gdf",
    "NeuralynxIO": "neuralynx",
    "NeuroExplorerIO": "neuroexplorer",
    "NeuroScopeIO": "klusters",
    "OpenEphysBinaryIO": "openephys_binary",
    "OpenEphysIO": "openephys",
    "PhyIO": "phy",
    "PlexonIO": "plexon",
    "Spike2IO": "spike2",
    "SpikeGLXIO": "session",
    "TdtIO": "tdt",
}
_CODE_0_IS_UNSORTED = (
    "BlackrockIO",
    "NeuralynxIO",
    "OpenEphysIO",
    "Plexon2IO",
    "PlexonIO",
    "Spike2IO",
    "TdtIO",
)
_PACKAGES = {
    "PIL": "pillow",
    "dateutil": "python-dateutil",
    "pyedflib": "pyEDFlib",
    "dhn_med_py": "dhn-med-py",
}
# Neuralynx's cache is a pickle, written beside the recording.
_NOT_OPTIONS = {
    "self",
    "lazy",
    "mode",
    "use_cache",
    "cache_path",
    "filename",
    "dirname",
    "get_waveforms",
    "get_raw_data",
}
_TIME_UNIT_PARAMETER = {"AsciiSpikeTrainIO": "unit", "NestIO": "time_unit"}


def _file(ending: str, *starts: bytes) -> Callable[[Path], bool]:
    return lambda path: (
        path.suffix.lower() == ending and path.is_file() and files.head(path, 16).startswith(starts or b"")
    )


def _folder_with(pattern: str) -> Callable[[Path], bool]:
    return lambda path: any(re.search(pattern, file.name.lower()) for file in files.files_in(path))


# The formats with spikes or events that no module here reads. Readers of signals alone are reached by name.
_RECOGNISERS: dict[str, Callable[[Path], bool]] = {
    "AlphaOmegaIO": _folder_with(r"\.mpx$"),
    "AxographIO": lambda path: files.head(path, 4) in (b"axgx", b"AxGr"),
    "AxonIO": _file(".abf", b"ABF"),
    "BCI2000IO": _file(".dat", b"BCI2000V", b"HeaderLen"),
    "BrainVisionIO": _file(".vhdr"),
    "BrainwareF32IO": _file(".f32", b"\0\0\0\xc0"),
    "BrainwareSrcIO": _file(".src"),
    "CedIO": _file(".smrx"),
    "EDFIO": _file(".edf", b"0       "),
    "ElanIO": lambda path: path.suffix.lower() == ".eeg" and Path(f"{path}.ent").is_file(),
    "ElphyIO": lambda path: b"DAC2" in files.head(path, 20),
    "KwikIO": _file(".kwik", files.HDF5),
    "MEArecIO": lambda path: {"spiketrains", "info"} <= set(files.hdf5_root(path)),
    "MedIO": lambda path: path.suffix.lower() == ".medd" and path.is_dir(),
    "MicromedIO": _file(".trc", b"* MICROMED"),
}
_WITH_SPIKES = {
    "BrainwareSrcIO": (".src",),
    "CedIO": (".smrx",),
    "KwikIO": (".kwik",),
    "Plexon2IO": (".pl2",),
}


def _read_method(io_class: Any) -> str:
    return (
        "read_segment"
        if neo.Block not in io_class.readable_objects and neo.Segment in io_class.readable_objects
        else "read_block"
    )


def _parameters(function: Any, first: int) -> dict[str, Any]:
    """The defaults of a function's named parameters from the `first` on."""
    return {
        parameter.name: None if parameter.default is parameter.empty else parameter.default
        for parameter in list(inspect.signature(function).parameters.values())[first:]
        if parameter.name not in _NOT_OPTIONS
        and parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    }


def _settings(io_class: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The parameters for opening and for reading, with their defaults."""
    opening = _parameters(io_class.__init__, 2)
    if not issubclass(io_class, neo.rawio.baserawio.BaseRawIO):
        return opening, _parameters(getattr(io_class, _read_method(io_class)), 1)
    if inspect.getfullargspec(io_class.__init__).varkw:
        raw = next(base for base in io_class.__mro__[1:] if base.__name__.endswith("RawIO"))
        opening |= _parameters(raw.__init__, 2)
    return opening, {}


def _load(block: neo.Block) -> None:
    """Replace a lazy Block's stand-ins for trains, events and epochs, and leave the signals unread."""
    for segment in block.segments:
        segment.spiketrains = neo.core.spiketrainlist.SpikeTrainList(
            [t.load() for t in segment.spiketrains], parent=segment
        )
        segment.events = [event for proxy in segment.events if len(event := proxy.load())]
        segment.epochs = [epoch for proxy in segment.epochs if len(epoch := proxy.load())]
    block.groups = []
    block.annotate(segments_are_trials=False)


def _coerce(name: str, value: Any, default: Any) -> Any:
    """Text as the kind of value that a parameter of one of Neo's readers takes, judging by its default."""
    if not isinstance(value, str) or name == "password":
        return value
    if isinstance(default, str):
        return value.replace("\\t", "\t") if name == "delimiter" else value
    word = value.strip().lower()
    if word in TRUTH and (isinstance(default, bool) or word in ("true", "false")):
        return TRUTH[word]
    if word == "none":
        return None
    if (quantity := quantity_named(value)) is not None:
        return quantity
    try:
        parsed = ast.literal_eval(value.strip())
    except (ValueError, SyntaxError):
        return value
    if isinstance(default, pq.Quantity):
        return parsed * default.units
    return list(parsed) if isinstance(parsed, tuple) else parsed


def _blocks(io_class: Any, request: Request, values: dict[str, Any]) -> list[neo.Block]:
    opening, reading = (
        {name: _coerce(name, value, defaults[name]) for name, value in values.items() if name in defaults}
        for defaults in _settings(io_class)
    )
    wants_folder = getattr(io_class, "rawmode", None) == "one-dir" and io_class.__name__ != "TdtIO"
    io = io_class(str(files.folder_of(request.path) if wants_folder else request.path), **opening)
    try:
        if isinstance(io, neo.rawio.baserawio.BaseRawIO):
            blocks = [io.read_block(block_index=index, lazy=True) for index in range(io.block_count())]
            for block in blocks:
                _load(block)
            return blocks
        if io_class.__name__ == "BrainwareSrcIO":
            return io.read_all_blocks()
        result = getattr(io, _read_method(io_class))(**reading)
    finally:
        if hasattr(io, "close"):
            io.close()
    if isinstance(result, neo.Segment):
        segment, result = result, neo.Block()
        result.segments.append(segment)
    if not isinstance(result, neo.Block):
        raise InputError(
            f"{io_class.__name__} found no Block or Segment in {request.path}. Check the reader's name.",
            file=request.path,
        )
    return [result]


def _missing_package(request: Request, name: str, error: ImportError) -> InputError:
    module = (error.name or "").partition(".")[0]
    if not module:
        return InputError(
            f"{request.path} needs Neo's {name}, which lacks a package: {error}", file=request.path
        )
    package = _PACKAGES.get(module, module)
    return InputError(
        f"{request.path} needs Neo's {name}, which lacks the package {package}. Run: pip install {package}",
        file=request.path,
    )


def _read(name: str, request: Request) -> list[neo.Block]:
    if name in NEED_TRUST and not request.trust:
        raise untrusted(request.path, name)
    values = dict(request.options)
    if parameter := _TIME_UNIT_PARAMETER.get(name):
        if request.time_unit is None and parameter not in values:
            raise InputError(
                f"{request.path} does not state its unit of time. Give ",
                Remedy("time_unit", choices=TIME_UNITS),
                ".",
                code="no_time_unit",
                file=request.path,
            )
        values.setdefault(parameter, getattr(pq, request.time_unit or "s"))
    try:
        blocks = _blocks(getattr(neo.io, name), request, values)
    except ImportError as error:
        raise _missing_package(request, name, error) from error
    # Neo's readers keep their files mapped in reference cycles, and Windows locks such files.
    gc.collect()
    for block in blocks:
        for train in (train for segment in block.segments for train in segment.spiketrains):
            if name in _CODE_0_IS_UNSORTED and re.search(
                r"[#.]0(\s|$)", f"{train.name} {train.annotations.get('id')}"
            ):
                train.annotate(unit_kind="unsorted")
        tidy(request.path, block)
        if name in _REPAIRED:
            block.annotations["notes"].append(
                Note(
                    f"Neo's {name} was used as it is; ",
                    Remedy("reader", _REPAIRED[name]),
                    " avoids its known flaws.",
                )
            )
        if name == "ExampleIO":
            block.annotate(
                simulated=True, notes=["ExampleIO makes its data up; nothing was read from the file."]
            )
    return blocks


def untrusted(path: Path, name: str) -> InputError:
    """The error for a reader that needs consent."""
    return InputError(
        f"{path} was not opened, because {NEED_TRUST[name][1]}. If you accept that, give ",
        Remedy("reader", name),
        " and ",
        Remedy("trust", True),
        ".",
        code="untrusted",
        file=path,
    )


def _sources(path: Path) -> list[Path]:
    """Several of these formats are files that share a name."""
    if path.is_dir():
        return sorted((file for file in path.rglob("*") if file.is_file()), key=path_order)
    return [file for file in files.files_in(path.parent) if file.name.startswith(f"{path.stem}.")] or [path]


def _reader(name: str, io_class: Any) -> Reader:
    if name in _REPLACED:
        own = _REPLACED[name]
        return replace(
            own,
            name=name,
            description=f"The same as {own.name}",
            recognises=lambda path: False,
            extensions=(),
            rank=Rank.NEO,
        )
    opening, reading = _settings(io_class)
    return Reader(
        name=name,
        description=f"Neo's {name}"
        + (f" (.{', .'.join(io_class.extensions[:4])})" if io_class.extensions else ""),
        recognises=_RECOGNISERS.get(name, lambda path: False),
        read=partial(_read, name),
        options={
            key: f"See Neo's {name}; by default {value!s}" for key, value in (opening | reading).items()
        },
        extensions=_WITH_SPIKES.get(name, ()),
        sources=_sources,
        rank=Rank.NEO,
    )


def neo_readers() -> list[Reader]:
    """A Reader for each class that Neo lists. Two call themselves NixIO, so the module names them."""
    names = {value: name for name, value in vars(neo.io).items() if isinstance(value, type)}
    names |= {value: value.__name__ for value in names if getattr(neo.io, value.__name__, None) is value}
    return sorted(
        (_reader(names[io_class], io_class) for io_class in neo.io.iolist), key=lambda reader: reader.name
    )
