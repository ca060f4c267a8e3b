"""Reads the command line, runs the command, and turns whatever goes wrong into a message and an exit status."""

import argparse
import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from ordsem import __version__
from ordsem.cli import check, diagram, port, run, scores, simulate
from ordsem.cli.console import INTERRUPTED, REFUSED, say
from ordsem.diagnostics import OrdsemError
from ordsem.report.errors import render_error
from ordsem.report.layout import joined, printable
from ordsem.report.output import status_line

_COMMANDS = {"run": run, "check": check, "port": port, "diagram": diagram, "scores": scores, "simulate": simulate}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ordsem",
        description="Fits factor, growth and regression models to ordinal data.",
        epilog="Exit status: 0 fitted; 1 fitted, but not to be trusted; 2 the script or the data were refused.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"ordsem {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, command in _COMMANDS.items():
        own = commands.add_parser(name, help=command.HELP, allow_abbrev=False)
        command.add_arguments(own)
        own.add_argument("--debug", action="store_true", help="show the traceback of an internal error")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Without `arguments`, this is the whole process and reads its command line."""
    is_process = arguments is None
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    parser = _parser()
    if arguments and arguments[0].lower().endswith((".ord", ".mx")):
        parser.error(f"a command must come first: `ordsem run {printable(arguments[0])}`")
    options = parser.parse_args(arguments)
    try:
        if is_process:
            _import_quickly()
        return _execute(options)
    except OrdsemError as error:
        say(render_error(error, str(options.script)))
    except KeyboardInterrupt:
        say("ordsem: interrupted\n")
        return INTERRUPTED
    except MemoryError:
        say(joined([f"{options.script}: error: this analysis needs more memory than is free"]))
    except Exception as error:
        if options.debug:
            raise
        request = "  this is a fault in ordsem; please report it, with the output of `--debug`"
        say(joined([f"{options.script}: internal error: {error!r}", request]))
    return REFUSED


def _import_quickly() -> None:
    """Modules leave next to no garbage, so the collector is spared them: as they load, after that, and at exit."""
    # OpenBLAS's idle threads would spin for 2^28 cycles, and take the cores from the imports and from our own threads.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")
    gc.disable()
    for module in ("check", "preparation", "run"):
        import_module(f"ordsem.analysis.{module}")
    gc.freeze()
    gc.set_threshold(20_000)
    gc.enable()
    atexit.register(gc.freeze)


def _execute(options: argparse.Namespace) -> int:
    with status_line(sys.stderr), warnings.catch_warnings():
        # Undefined figures are found and reported by name; NumPy's own remarks would only alarm.
        warnings.simplefilter("default" if options.debug else "ignore", RuntimeWarning if options.debug else Warning)
        outcome = _COMMANDS[options.command].execute(options)
    return outcome.deliver(options.script)
