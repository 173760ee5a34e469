"""Finding out why no window can open, before Qt aborts the process over it."""

import ctypes
import os
import subprocess
import sys
from importlib.util import find_spec

# Debian's package for each library that Qt's wheel links to and does not bring along.
_ALWAYS = {
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libfontconfig.so.1": "libfontconfig1",
    "libfreetype.so.6": "libfreetype6",
    "libX11.so.6": "libx11-6",
    "libXext.so.6": "libxext6",
}
_FOR_X11 = {
    "libdbus-1.so.3": "libdbus-1-3",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render.so.0": "libxcb-render0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-shm.so.0": "libxcb-shm0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xinerama.so.0": "libxcb-xinerama0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
}
_NO_FONT = 3
_TRIAL_START = f"""
import resource, sys
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
from PyQt5 import QtGui, QtWidgets
application = QtWidgets.QApplication(["neotuning"])
sys.exit(0 if QtGui.QRawFont.fromFont(application.font()).isValid() else {_NO_FONT})
"""
_WITHOUT_WINDOW = "Without a window, `neotuning run` writes the same results and a report."


def problem() -> str | None:
    """Why no window can open here and what to do about it, or None if one can."""
    if missing := [name for name in ("PyQt5", "pyqtgraph") if find_spec(name) is None]:
        return (
            f"The viewer needs {' and '.join(missing)}: python -m pip install {' '.join(missing)}\n"
            f"On ARM Linux, take PyQt5 from conda or from the system (python3-pyqt5). {_WITHOUT_WINDOW}"
        )
    return None if sys.platform in ("win32", "darwin") else _unix_problem()


def _unix_problem() -> str | None:
    platform = os.environ.get("QT_QPA_PLATFORM", "").split(":")[0]
    if not platform and not os.environ.get("DISPLAY") and os.environ.get("WAYLAND_DISPLAY"):
        platform = os.environ["QT_QPA_PLATFORM"] = "wayland"
    uses_x11 = platform in ("", "xcb")
    if uses_x11 and not os.environ.get("DISPLAY"):
        return f"There is no display. Use a desktop session, or ssh -X. {_WITHOUT_WINDOW}"
    try:
        trial = subprocess.run(
            [sys.executable, "-P", "-c", _TRIAL_START], capture_output=True, timeout=60, check=False
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return f"Qt could not be tried out ({type(error).__name__}). Check the display. {_WITHOUT_WINDOW}"
    if trial.returncode == 0:
        return None
    if trial.returncode == _NO_FONT:
        return _install("a font", ["fonts-dejavu-core"])
    needed = _ALWAYS | (_FOR_X11 if uses_x11 else {})
    if packages := [package for library, package in needed.items() if not _loads(library)]:
        return _install("system libraries", packages)
    said = trial.stderr.decode(errors="replace").strip().splitlines() or ["it stopped without a message"]
    cause = said[-1] if said[0].startswith("Traceback") else said[0]
    return f"Qt cannot open a window: {cause}\n{_WITHOUT_WINDOW}"


def _install(what: str, packages: list[str]) -> str:
    return f"The viewer lacks {what}. On Debian or Ubuntu:\n  sudo apt-get install {' '.join(packages)}"


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
