"""Open recordings as Neo Blocks."""

from neotuning.io.dispatch import read
from neotuning.io.finding import find_recordings, source_files
from neotuning.io.registry import matching_readers, readers

__all__ = ["find_recordings", "matching_readers", "read", "readers", "source_files"]
