"""The library's manners: no remarks from NumPy, refusals that read in full, and one warning that must be heard."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from ordsem.diagnostics import Notice, OrdsemError
from ordsem.report.errors import render_error


class UntrustedWarning(UserWarning):
    """A result was returned that must not be used as it is: where the command would exit with status 1."""


@contextmanager
def quietly(script: str = "ordsem") -> Iterator[None]:
    """Undefined figures are found and reported by name, so NumPy's own warnings would only alarm."""
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except OrdsemError as error:
        error.args = (render_error(error, script).rstrip(),)
        raise error.with_traceback(None) from None


def warn_of(notices: Iterable[Notice]) -> None:
    """For a public function to call, since the warning names its caller's line."""
    if faults := [notice.message for notice in notices if notice.untrusted]:
        warnings.warn(f"Do not trust this result. {' '.join(faults)}", UntrustedWarning, stacklevel=3)
