"""The viewer of neotuning. Importing this package loads no Qt."""

import sys
from collections.abc import Sequence

from neotuning_gui.system import problem

__all__ = ["main", "problem"]


def main(argv: Sequence[str] | None = None) -> int:
    """Open the viewer and return its exit status once it is closed.

    Parameters
    ----------
    argv
        Recordings, a project, a recipe or results to open, or ``--demo``. By default the command line's.
    """
    import argparse

    parser = argparse.ArgumentParser(prog="python -m neotuning_gui", description="The viewer of neotuning.")
    parser.add_argument("paths", nargs="*", metavar="PATH", help="recordings, a project, a recipe or results")
    parser.add_argument("--demo", action="store_true", help="open a simulated recording")
    arguments = parser.parse_args(None if argv is None else [str(word) for word in argv])
    if arguments.demo and arguments.paths:
        parser.error("give --demo or paths, not both")
    if reason := problem():
        print(reason, file=sys.stderr)
        return 2
    from neotuning_gui.application import run

    return run(arguments.paths, demo=arguments.demo)
