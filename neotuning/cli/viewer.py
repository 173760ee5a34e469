"""Starting the viewer, which is a separate package and may lack what it needs."""

import signal
import threading


def problem() -> str | None:
    """Why no window can be opened, and what to do about it."""
    try:
        import neotuning_gui

        return neotuning_gui.problem()
    except ImportError as error:
        return f"The viewer is not installed ({error}). Install it: pip install PyQt5 pyqtgraph"


def start(arguments: list[str]) -> int:
    import neotuning_gui

    # Ctrl-C must not end the process over the head of a question about unsaved work.
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.default_int_handler)
    return neotuning_gui.main(arguments)
