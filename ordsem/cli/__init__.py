"""The `ordsem` command: a module for each of its commands. Heavy modules are imported once the arguments are read."""

from ordsem.cli.process import main

__all__ = ["main"]
