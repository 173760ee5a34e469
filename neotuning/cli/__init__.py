"""The command line. Nothing heavy is imported until a command needs it."""

from neotuning.cli.entry import main

__all__ = ["main"]
