"""Starting the viewer, which is a separate package and may lack what it needs."""

import signal
import threading
from importlib import import_module


def problem() -> str | None:
    """Why no window can be opened, and what to do about it."""
    try:
        return import_module("neotuning_gui").problem()
    except ImportError as error:
        return f"The viewer is not installed ({error}). Install it: pip install PyQt5 pyqtgraph"


def start(arguments: list[str]) -> int:
    # Ctrl-C must not end the process over the head of a question about unsaved work.
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.default_int_handler)
    return int(import_module("neotuning_gui").main(arguments))
