"""`ordsem simulate`."""

from argparse import ArgumentParser, Namespace

from ordsem.cli.flags import add_script
from ordsem.cli.outcome import Outcome
from ordsem.diagnostics import Span, unsupported

HELP = "draw data from a model, or study its estimates"


def add_arguments(parser: ArgumentParser) -> None:
    add_script(parser)


def execute(options: Namespace) -> Outcome:
    raise unsupported("`ordsem simulate`", Span("ordsem"))
