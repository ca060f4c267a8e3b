"""Runs a command, and turns whatever goes wrong into a message and an exit status."""

import argparse
import atexit
import gc
import os
import sys
import warnings
from importlib import import_module
from importlib.util import LazyLoader, find_spec, module_from_spec

from ordsem.cli.console import INTERRUPTED, REFUSED, say
from ordsem.diagnostics import OrdsemError
from ordsem.report.errors import render_error
from ordsem.report.layout import joined
from ordsem.report.output import status_line


def carry_out(options: argparse.Namespace, is_process: bool) -> int:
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
    _put_off_numpys_tools()
    for module in ("check", "preparation", "run"):
        import_module(f"ordsem.analysis.{module}")
    gc.freeze()
    gc.set_threshold(20_000)
    gc.enable()
    atexit.register(gc.freeze)


def _put_off_numpys_tools() -> None:
    """SciPy runs `from numpy import *`, and so loads two tools that take a tenth of a small run. They load if used."""
    numpy = import_module("numpy")
    for name in ("f2py", "testing"):
        if f"numpy.{name}" not in sys.modules and (spec := find_spec(f"numpy.{name}")) and spec.loader:
            spec.loader = LazyLoader(spec.loader)
            sys.modules[spec.name] = module = module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, name, module)


def _execute(options: argparse.Namespace) -> int:
    with status_line(sys.stderr), warnings.catch_warnings():
        # Undefined figures are found and reported by name; NumPy's own remarks would only alarm.
        warnings.simplefilter("default" if options.debug else "ignore", RuntimeWarning if options.debug else Warning)
        outcome = options.execute(options)
    return outcome.deliver(options.script)
