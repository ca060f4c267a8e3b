"""The `ordsem` command: a module for each of its commands. Only the one that is asked for is imported."""

from ordsem.cli.arguments import main

__all__ = ["main"]
