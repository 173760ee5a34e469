"""Progress of long reading, which lies too deep below its callers to be handed a callback."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Progress = Callable[[str, int, int], None]
"""Called with the stage's name, the steps done and the steps in all."""
_listener: ContextVar[Progress | None] = ContextVar("progress", default=None)


@contextmanager
def reporting_to(progress: Progress | None) -> Iterator[None]:
    """Pass on what is reported within the block, on this thread. The callback may raise `Cancelled`."""
    token = _listener.set(progress or _listener.get())
    try:
        yield
    finally:
        _listener.reset(token)


def report_progress(stage: str, done: int, total: int) -> None:
    if (progress := _listener.get()) is not None:
        progress(stage, done, total)
