"""`ordsem scores`."""

from argparse import ArgumentParser, Namespace

from ordsem.cli.flags import add_script
from ordsem.cli.outcome import Outcome
from ordsem.diagnostics import Span, unsupported

HELP = "write factor scores, with their standard errors"


def add_arguments(parser: ArgumentParser) -> None:
    add_script(parser)


def execute(options: Namespace) -> Outcome:
    raise unsupported("`ordsem scores`", Span("ordsem"))
