"""Printing. Users' text is never taken as markup, nor as a command to the terminal."""

import contextlib
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from typer import Exit

from neotuning.cli.remedies import as_flags
from neotuning.core.errors import InputError, NeotuningWarning
from neotuning.core.progress import reporting_to

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_MOST_NOTES = 30
_MOST_HINTS = 3


def printable(text: object) -> str:
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], str(text))


def say(text: str = "") -> None:
    print(printable(text), flush=True)


def warn(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=None, pad_edge=False, header_style="dim")
    for column in columns:
        grid.add_column(Text(printable(column)), overflow="fold")
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(highlight=False, width=None if sys.stdout.isatty() else 160)
    with console.capture() as captured:
        console.print(Text(printable(title), style="bold"), grid, sep="\n")
    print("\n" + "\n".join(line.rstrip() for line in captured.get().splitlines()), flush=True)


class Notes:
    """Collects the library's warnings, and on leaving prints each once. Other libraries' are dropped."""

    def __init__(self) -> None:
        self._catcher = warnings.catch_warnings()
        self._sentences: list[str] = []

    def __enter__(self) -> "Notes":
        self._catcher.__enter__()
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", NeotuningWarning)
        warnings.showwarning = self._collect
        return self

    def __exit__(self, kind: Any, error: Any, traceback: Any) -> None:
        self._catcher.__exit__(kind, error, traceback)
        if kind is None or isinstance(error, Exit):
            self.flush()
        elif isinstance(error, InputError):
            # A warning, such as one about the clocks, often names the cause of the error that follows it.
            error.args = ("\n  Note: ".join([as_flags(error), *self.distinct()[-_MOST_HINTS:]]),)

    def _collect(self, message: Any, category: Any, *_: Any, **__: Any) -> None:
        if issubclass(category, NeotuningWarning):
            self._sentences.append(as_flags(message))

    def distinct(self) -> list[str]:
        """A reader's note comes once with its recording's name and again with each result."""
        by_text: dict[str, list[str]] = {}
        sentences = dict.fromkeys(self._sentences)
        for sentence in sentences:
            bare = sentence.partition(": ")[2]
            by_text.setdefault(bare if bare in sentences else sentence, []).append(sentence)
        return [forms[0] if len(forms) <= 2 else text for text, forms in by_text.items()]

    def flush(self) -> None:
        sentences = self.distinct()
        for sentence in sentences[:_MOST_NOTES]:
            warn(f"Note: {sentence}")
        if len(sentences) > _MOST_NOTES:
            warn(f"Note: and {len(sentences) - _MOST_NOTES} more.")
        self._sentences.clear()


@contextlib.contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """A bar for the stage under way; a total of 0 means that it is unknown. A log file gets none."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    bars = Progress(
        *columns,
        TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
        redirect_stdout=sys.stdout.isatty(),
    )
    shown: dict[str, Any] = {}

    def report(stage: str, done: int, total: int) -> None:
        if stage not in shown:
            while shown:
                bars.remove_task(shown.popitem()[1])
            shown[stage] = bars.add_task(printable(stage), total=total or None)
        bars.update(shown[stage], completed=done, total=total or None)

    with bars, reporting_to(report):
        yield report
