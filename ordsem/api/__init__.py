"""The Python interface: checks its arguments, calls the analysis, and hands back data frames."""

from ordsem.api.comparison import Comparison, compare
from ordsem.api.correlations import Polychorics, polychoric
from ordsem.api.fitting import fit, run
from ordsem.api.results import Moments, Result
from ordsem.api.silence import UntrustedWarning
from ordsem.diagnostics import OrdsemError

__all__ = [
    "Comparison",
    "Moments",
    "OrdsemError",
    "Polychorics",
    "Result",
    "UntrustedWarning",
    "compare",
    "fit",
    "polychoric",
    "run",
]
