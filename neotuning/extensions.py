"""Looking up and adding analyses and decoders."""

from typing import TypeVar

from neotuning.analyses.common.base import ANALYSES, Analysis
from neotuning.decoders.base import DECODERS, Decoder
from neotuning.errors import InputError

Extension = TypeVar("Extension", bound=type)


def register(extension: Extension) -> Extension:
    """A class decorator that adds an analysis or a decoder to Python, the command line and the viewer."""
    if isinstance(extension, type) and issubclass(extension, Analysis):
        ANALYSES.add(extension)
    elif isinstance(extension, type) and issubclass(extension, Decoder):
        DECODERS.add(extension)
    else:
        raise InputError(f"Only a subclass of Analysis or Decoder can be registered, not {extension!r}.")
    return extension


def available_analyses() -> dict[str, type[Analysis]]:
    """Every analysis by name."""
    return ANALYSES.all()


def get_analysis(name: str) -> type[Analysis]:
    """The analysis of this name, or an error that lists all."""
    return ANALYSES.get(name)


def available_decoders() -> dict[str, type[Decoder]]:
    """Every decoder by name."""
    return DECODERS.all()
