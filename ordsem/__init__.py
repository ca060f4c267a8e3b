"""A modelling language for ordinal data.

The names in `__all__` are the Python interface, which docs/python.md describes. The modules are internal.
"""

__version__ = "0.2.0"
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

# The interface loads on first use, so that the command starts quickly. Even `typing` would show in `ordsem --help`.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from ordsem.api.comparison import Comparison, compare
    from ordsem.api.correlations import Polychorics, polychoric
    from ordsem.api.fitting import fit, run
    from ordsem.api.results import Moments, Result
    from ordsem.api.silence import UntrustedWarning
    from ordsem.diagnostics import OrdsemError
else:

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'ordsem' has no attribute {name!r}")
        from ordsem import api

        return getattr(api, name)

    def __dir__():
        return [*__all__, "__version__"]
