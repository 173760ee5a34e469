"""Work in the background. Only `Task.work` runs on another thread; all else is the window's."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import neotuning as nt
from neotuning_gui.model.signal import Signal

Post = Callable[[Callable[[], None]], None]
"""Has a function called on the window's thread. It may itself be called from any."""

_LONGEST_COURTESY = 0.5
_THREAD_PREFIX = "viewer-"


def any_at_work() -> bool:
    return any(thread.name.startswith(_THREAD_PREFIX) for thread in threading.enumerate())


@dataclass(eq=False)
class Task:
    """One piece of work. Once it is cancelled, neither `done` nor `failed` is called."""

    title: str
    work: Callable[["Task"], Any]
    done: Callable[[Any], object]
    failed: Callable[[BaseException], object]
    key: Any = None
    cancel: threading.Event = field(default_factory=threading.Event)
    progress: tuple[str, int, int] = ("", 0, 0)
    gives_way_to: "Lane | None" = None

    def report(self, stage: str, done: int, total: int) -> None:
        """Take the library's progress, and pause while more urgent work needs the interpreter."""
        self.progress = stage, done, total
        if self.gives_way_to is not None:
            self.gives_way_to.resting.wait(_LONGEST_COURTESY)
        if self.cancel.is_set():
            raise nt.Cancelled


class Lane:
    """Runs its tasks one after another, and holds no thread while it has none."""

    def __init__(self, name: str, post: Post) -> None:
        self.changed = Signal()
        self.resting = threading.Event()
        self.resting.set()
        self._name, self._post = name, post
        self._waiting: list[Task] = []
        self._running: tuple[Task, threading.Thread] | None = None
        self._closed = False

    @property
    def tasks(self) -> list[Task]:
        """Those that are still wanted, the running one first."""
        running = [self._running[0]] if self._running else []
        return [task for task in running + self._waiting if not task.cancel.is_set()]

    @property
    def busy(self) -> bool:
        return self._running is not None

    def submit(self, task: Task) -> None:
        if not self._closed:
            self._waiting.append(task)
            self._advance()

    def replace(self, task: Task) -> None:
        """Drop all earlier tasks in favour of this one."""
        self.cancel()
        self.submit(task)

    def cancel(self, which: Callable[[Task], bool] = lambda task: True) -> None:
        if unwanted := list(filter(which, self.tasks)):
            for task in unwanted:
                task.cancel.set()
            self.changed.emit()

    def close(self) -> None:
        self._closed = True
        self.cancel()

    def join(self, deadline: float) -> None:
        """Wait for the running task, at most until this `time.monotonic`."""
        if self._running:
            self._running[1].join(max(deadline - time.monotonic(), 0))

    def _advance(self) -> None:
        self._waiting = [task for task in self._waiting if not task.cancel.is_set()]
        if self._running is None and self._waiting:
            task = self._waiting.pop(0)
            # A reader cannot be interrupted, and must not keep the program from ending.
            thread = threading.Thread(
                target=self._run, args=[task], name=_THREAD_PREFIX + self._name, daemon=True
            )
            self._running = task, thread
            self.resting.clear()
            thread.start()
        self.changed.emit()

    def _run(self, task: Task) -> None:
        outcome: tuple[Callable[[Any], object], Any]
        try:
            outcome = task.done, task.work(task)
        except BaseException as error:  # A plugin's sys.exit, too, must end as a message.
            outcome = task.failed, error
        self.resting.set()
        if not self._closed:
            self._post(lambda: self._finish(*outcome))

    def _finish(self, deliver: Callable[[Any], object], value: Any) -> None:
        assert self._running is not None
        task, thread = self._running
        thread.join()
        self._running = None
        try:
            if not task.cancel.is_set():
                deliver(value)
        finally:
            self._advance()
