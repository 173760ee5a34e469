"""Where tasks run: in processes on this machine, or on a Dask cluster."""

import contextlib
import json
import os
import queue
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

import psutil

from neotuning.core.errors import InputError
from neotuning.workflow.tasks import Outcome, Task, perform

_ATTEMPTS = 2
_CONNECT_SECONDS = 10
_DIED = "Its worker died on every attempt, perhaps for lack of memory. Use fewer workers, or give each more."


class Executor(Protocol):
    def submit(self, task: Task) -> Any:
        """A future, which can tell whether it is `done`."""

    def outcome(self, pending: Any) -> Outcome: ...

    def close(self) -> None: ...


class LocalExecutor:
    """Fresh interpreters, one task at a time each. A death costs one attempt of one task.

    Unlike multiprocessing's, they do not run the user's script again, so it needs no ``__main__`` guard.
    """

    def __init__(self, workers: int) -> None:
        self._threads = ThreadPoolExecutor(workers, thread_name_prefix="neotuning-batch")
        self._idle: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()
        self._started: list[subprocess.Popen[bytes]] = []
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, task: Task) -> Any:
        return self._threads.submit(self._perform, task)

    def outcome(self, pending: Any) -> Outcome:
        return dict(pending.result())

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._started:
            _kill(process)
        self._threads.shutdown(cancel_futures=True)
        for process in self._started:
            with contextlib.suppress(OSError), process:
                pass

    def _perform(self, task: Task) -> Outcome:
        for _ in range(_ATTEMPTS):
            with self._lock:
                if self._closed:
                    break
                process = self._start() if self._idle.empty() else self._idle.get()
            assert process.stdin and process.stdout
            with contextlib.suppress(OSError, ValueError):
                process.stdin.write(json.dumps(task).encode() + b"\n")
                process.stdin.flush()
                outcome = json.loads(process.stdout.readline())
                self._idle.put(process)
                return dict(outcome)
            _kill(process)
        return {"problem": _DIED}

    def _start(self) -> subprocess.Popen[bytes]:
        # In a group of its own, a worker is spared the Ctrl-C that is meant for the batch.
        apart: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "neotuning.workflow.worker", str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            **apart,
        )
        self._started.append(process)
        return process


def _kill(process: subprocess.Popen[bytes]) -> None:
    """On Windows a virtual environment's python.exe only launches the process that does the work."""
    if process.poll() is None:
        with contextlib.suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(recursive=True):
                child.kill()
        process.kill()


class DaskExecutor:
    """A scheduler's address, a cluster or a client. Dask itself moves a dead worker's tasks to another."""

    def __init__(self, scheduler: Any) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("A scheduler needs Dask. Install it: pip install distributed") from None
        self._futures: list[Any] = []
        self._is_borrowed = isinstance(scheduler, Client)
        if self._is_borrowed:
            self._client = scheduler
            return
        # Dask takes an empty address as a request to start a cluster.
        if not scheduler and not hasattr(scheduler, "scheduler_address"):
            raise InputError("The scheduler's address is empty. Write it like tcp://HOST:8786.")
        try:
            self._client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {scheduler} ({error}). Check that it runs, and write its "
                "address like tcp://HOST:8786."
            ) from None

    def submit(self, task: Task) -> Any:
        self._futures.append(self._client.submit(perform, task, pure=False))
        return self._futures[-1]

    def outcome(self, pending: Any) -> Outcome:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        try:
            return dict(pending.result())
        except KilledWorker:
            return {"problem": _DIED}
        except (Exception, CancelledError) as error:
            return {"problem": f"The cluster could not run it ({type(error).__name__}: {error})."}
        finally:
            pending.release()

    def close(self) -> None:
        for future in self._futures:
            future.release()
        if not self._is_borrowed:
            self._client.close(timeout=1)


def open_executor(scheduler: Any, workers: int) -> contextlib.AbstractContextManager[Executor]:
    return contextlib.closing(LocalExecutor(workers) if scheduler is None else DaskExecutor(scheduler))
