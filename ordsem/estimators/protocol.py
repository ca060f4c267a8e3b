"""What every estimator provides, and what a fit is."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np

from ordsem.arrays import Floats
from ordsem.diagnostics import Notice
from ordsem.model.constraints import Constraint, ConstraintSet
from ordsem.model.identification import Identification
from ordsem.model.model import Model
from ordsem.model.starting.starts import Start
from ordsem.numerics import optimiser
from ordsem.numerics.linalg import inverse_root
from ordsem.records import record
from ordsem.result import BivariateResidual, Measures, Residual


class Objective(optimiser.Objective, Protocol):
    """One model's fit function, on the scale of a chi-square or of -2 log L.

    The estimates' covariance is H^-1 J H^-1, where H is the sensitivity and J the variability.
    """

    @property
    def is_observed(self) -> bool:
        """Whether H is half the Hessian itself, and not its expected value."""

    def sensitivity(self, theta: Floats, directions: Floats) -> Floats:
        """D' H D, for columns D that are about a standard error long."""

    def variability(self, theta: Floats) -> Floats | None:
        """J, the covariance of half the gradient; or None where it equals H."""


@runtime_checkable
class Integrated(Protocol):
    """An objective whose routes of integration may change when its estimator refines it."""

    def routes_in_words(self) -> dict[str, type]:
        """The description of each, with its kind."""


@dataclass(frozen=True)
class Fit:
    model: Model
    objective: Objective
    constraints: ConstraintSet
    start: Start
    identification: Identification
    solution: optimiser.Solution

    @property
    def theta(self) -> Floats:
        return self.solution.theta

    @property
    def npar(self) -> int:
        return self.identification.parameters

    @cached_property
    def directions(self) -> Floats:
        """Columns that span the moves which keep the equalities."""
        return self.constraints.free_directions(self.theta, self.start.units)

    @cached_property
    def open_directions(self) -> Floats:
        """Those that also keep each binding inequality."""
        return self.constraints.free_directions(self.theta, self.start.units, self.solution.binding.tolist())

    def unit_axes(self, moves: Floats, ridge: float = 0.0) -> Floats:
        """Directions within `moves`, each about one standard error long: on them the information is the identity.

        Those about which the data say nothing are dropped; or with a `ridge`, kept at 1 / sqrt(ridge) of a move.
        """
        information = moves.T @ self.objective.information(self.theta) @ moves
        if ridge:
            return moves @ inverse_root(information + ridge * np.eye(len(information)), 0)
        return moves @ inverse_root(information)


@record
class Assessment:
    """How well a model fits. `method` says, line by line, how it was all computed."""

    measures: Measures
    method: dict[str, str]
    shares: Sequence[Measures] = ()
    notices: Sequence[Notice] = ()
    residuals: Sequence[Residual] = ()
    bivariate_residuals: Sequence[BivariateResidual] = ()
    has_errors: bool = True
    unknown: Floats | None = None
    """Directions in which the estimates' variance cannot be told."""


@record
class Comparison:
    statistic: float
    df: float
    caveat: str = ""
    """Why the statistic is no chi-square, if it is not."""
    fault: str = "the statistic's scaling factor is not defined"
    """Why the statistic is not a number, if it is not."""


class Estimator(Protocol):
    """Made once for a data set, so that every refit reuses the same sample statistics."""

    test_method: str
    is_likelihood: bool
    """Whether a rise in the objective is itself a chi-square, so that it can be profiled."""

    @property
    def statistics(self) -> Sequence[Floats]:
        """Each group's sample statistics in the order of its layout, if only roughly."""

    def objective(self, model: Model) -> Objective: ...

    def bounds(self, model: Model) -> Sequence[Constraint]:
        """Inequalities beyond which this estimator has no objective."""

    def better_starts(self, model: Model, constraints: ConstraintSet, start: Start) -> Iterator[Floats]:
        """Points to try before the plain starting values."""

    def refine(self, fits: Sequence[Fit]) -> bool:
        """Sharpens any approximation that is too coarse at these fits. If it did, they must all be made again."""

    def assess(self, fit: Fit) -> Assessment: ...

    def compare(self, wide: Fit, narrow: Fit) -> Comparison:
        """The test of a model against a wider one that has more parameters."""


class PlainSearch:
    """The part of an Estimator that has no bounds, starts or approximations of its own."""

    def bounds(self, model: Model) -> Sequence[Constraint]:
        return ()

    def better_starts(self, model: Model, constraints: ConstraintSet, start: Start) -> Iterator[Floats]:
        return iter(())

    def refine(self, fits: Sequence[Fit]) -> bool:
        return False
