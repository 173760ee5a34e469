"""The files of channels without spikes, which an export leaves empty or with only a header."""

from pathlib import Path

from neotuning.core.errors import listing
from neotuning.core.notes import Note
from neotuning.io.formats import files
from neotuning.io.together.series import in_series

_LONGEST_HEADER = 500


def blank_channels(paths: list[Path]) -> list[Path]:
    """The text files without spikes in a series of channels of which several have some."""
    text = [
        path for path in paths if path.suffix.lower() in (".txt", ".csv", ".tsv", ".asc") and path.is_file()
    ]
    found = []
    for series in in_series(text):
        heads = {path: files.head(path, _LONGEST_HEADER).strip().splitlines() for path in series}
        headers = {lines[0] for lines in heads.values() if len(lines) > 1 and not lines[0][-1:].isdigit()}
        blank = [
            path for path, lines in heads.items() if not lines or (len(lines) == 1 and lines[0] in headers)
        ]
        found += blank if len(series) - len(blank) > 1 else []
    return found


def blank_note(paths: list[Path]) -> Note:
    names = listing(path.name for path in paths)
    return Note(f"These files hold no spikes, and give no unit: {names}.", code="empty_channels")
