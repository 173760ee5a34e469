"""Starting and ending: exit statuses, errors as one message, and Ctrl-C."""

import contextlib
import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from typing import Any

from neotuning.cli import terminal
from neotuning.cli.remedies import as_flags
from neotuning.core.errors import Cancelled, InputError

INPUT_ERROR, INTERRUPTED = 2, 130
_SECONDS_TO_STOP = 1.5
_STOPPED = "Stopped."


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, by default the process's own, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if argv is None:
        signal.signal(signal.SIGINT, _interrupt)
    status = _run(argv)
    if status == INTERRUPTED:
        if argv is None:
            # All is tidied up, and unloading the libraries would take longer than that did.
            _leave()
        terminal.warn(_STOPPED)
    return status


def _run(argv: Sequence[str] | None) -> int:
    try:
        from neotuning.cli.commands import app

        with _quiet_libraries():
            app(args=None if argv is None else list(argv), prog_name="neotuning")
    except SystemExit as end:
        return end.code if isinstance(end.code, int) else int(end.code is not None)
    except (KeyboardInterrupt, Cancelled):
        return INTERRUPTED
    except InputError as error:
        terminal.warn(f"Error: {as_flags(error)}")
        return INPUT_ERROR
    except MemoryError:
        terminal.warn("Error: Out of memory. Use a longer step, a shorter window, fewer units or fewer jobs.")
        return INPUT_ERROR
    except OSError as error:
        terminal.warn(f"Error: {error.filename or 'A file'} cannot be used: {error.strerror or error}.")
        return INPUT_ERROR
    return 0


@contextlib.contextmanager
def _quiet_libraries() -> Iterator[None]:
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(before)


def _interrupt(*_: Any) -> None:
    """Unwind as usual, but do not wait for a thread that is compiling or reading and cannot be stopped."""
    timer = threading.Timer(_SECONDS_TO_STOP, _leave)
    timer.daemon = True
    timer.start()
    # A second Ctrl-C must not break off the tidying up after the first.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    raise KeyboardInterrupt


def _leave() -> None:
    show_cursor = "\x1b[?25h" if sys.stderr.isatty() else ""
    os.write(2, f"{show_cursor}\n{_STOPPED}\n".encode())
    os._exit(INTERRUPTED)
