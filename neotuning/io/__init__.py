"""Open recordings as Neo Blocks."""

from neotuning.io.dispatch import read
from neotuning.io.registry import matching_readers, readers

__all__ = ["matching_readers", "read", "readers"]
