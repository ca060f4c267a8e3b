"""Reads the command line. `ordsem --help` imports nothing more."""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib import import_module

from ordsem import __version__

_COMMANDS = {
    "run": "fit a script and report the result",
    "check": "show the data, parameters and identification",
    "port": "rewrite a classic Mx script as .ord",
    "diagram": "draw the path diagram, or the parameter graph",
    "scores": "write factor scores, with their standard errors",
    "simulate": "draw data from a model, or study its bias, coverage and power",
}


def _parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ordsem",
        description="Fits factor, growth and regression models to ordinal data.",
        epilog="Exit status: 0 fitted; 1 fitted, but not to be trusted; 2 the script or the data were refused.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"ordsem {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary in _COMMANDS.items():
        own = commands.add_parser(name, help=summary, allow_abbrev=False)
        if name in arguments:
            command = import_module(f"ordsem.cli.{name}")
            command.add_arguments(own)
            own.add_argument("--debug", action="store_true", help="show the traceback of an internal error")
            own.set_defaults(execute=command.execute)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Without `arguments`, this is the whole process and reads its command line."""
    is_process = arguments is None
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    parser = _parser(arguments)
    if arguments and arguments[0].lower().endswith((".ord", ".mx")):
        from ordsem.report.layout import printable

        parser.error(f"a command must come first: `ordsem run {printable(arguments[0])}`")
    options = parser.parse_args(arguments)
    from ordsem.cli.process import carry_out

    return carry_out(options, is_process)
