"""A local worker process: a task on each line of its input, and an outcome on each line of its output."""

import json
import logging
import os
import sys
import threading
import time

import psutil


def _end_with(parent: psutil.Process) -> None:
    """A batch that is killed outright cannot stop its workers itself."""
    try:
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    finally:
        os._exit(1)


def main() -> None:
    threading.Thread(target=_end_with, args=[psutil.Process(int(sys.argv[1]))], daemon=True).start()
    # Whatever a plugin or a reader prints must not pass as an outcome.
    with os.fdopen(os.dup(1), "wb") as outcomes:
        os.dup2(2, 1)
        logging.disable(logging.WARNING)
        from neotuning.workflow.tasks import perform

        for line in sys.stdin.buffer:
            outcomes.write(json.dumps(perform(json.loads(line))).encode() + b"\n")
            outcomes.flush()


if __name__ == "__main__":
    main()
