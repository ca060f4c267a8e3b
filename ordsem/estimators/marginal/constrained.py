"""Multinomial maximum likelihood under a model for the margins (Agresti 1989), the association profiled out."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ordsem import limits
from ordsem.arrays import Floats, Ints
from ordsem.data.panel import panel_of
from ordsem.data.populations import kinds_of
from ordsem.diagnostics import Notice, Span, counted, too_large
from ordsem.estimators.indices import chi_square_p, information_criteria
from ordsem.estimators.marginal.base import MarginalEstimator
from ordsem.estimators.marginal.laws import MeanLaw
from ordsem.estimators.marginal.margin import Margin
from ordsem.estimators.marginal.strata import StrataModel, Stratum, small_strata, strata_of
from ordsem.estimators.protocol import Assessment, Fit
from ordsem.language.script import Script
from ordsem.model.constraints import ConstraintSet
from ordsem.model.model import Model
from ordsem.model.starting.starts import Start
from ordsem.numerics.differences import curvature
from ordsem.numerics.given_margins import TableFit, most_likely_table
from ordsem.numerics.linalg import Infeasible
from ordsem.numerics.optimiser import minimise
from ordsem.records import record
from ordsem.result import Measures

# The barrier's weight, in subjects. The likelihood of a sparse table has creases, which the earlier ones round off.
_SOFT_BARRIERS, _BARRIER = (1e-1, 1e-3, 1e-5), 1e-7
_LEAST_WEIGHT = 1e-12
# A combination of the margins with less variance than one hundredth of a subject gives is taken to have none.
_NO_VARIANCE = 0.01


@record
class _Counts:
    """A population's distinct patterns as rows of indicators, and the slot of each column."""

    patterns: Floats
    proportions: Floats
    n: float
    slots: Ints
    cells: int

    @property
    def functions(self) -> int:
        return len(self.slots) - int(self.slots[-1]) - 1

    @property
    def saturated(self) -> float:
        return -2 * self.n * float(self.proportions @ np.log(self.proportions))

    def fitted_covariance(self, table: TableFit) -> Floats:
        """Of the indicators. The cells that nobody is in share their mass as if the slots were independent."""
        slack, apart = table.slack, self.slots[:, None] != self.slots
        products = (self.patterns.T * table.probabilities) @ self.patterns + np.diag(slack)
        products += np.outer(slack, slack) * apart / slack[self.slots == 0].sum()
        margins = table.probabilities @ self.patterns + slack
        return products - np.outer(margins, margins)


def _counts(stratum: Stratum, margins: Sequence[Margin]) -> _Counts:
    own = [margins[m] for m in stratum.margins]
    firsts, kinds = kinds_of(stratum.answers.T.astype(float), len(stratum.counts))
    columns = [_indicators(margin)[answers] for margin, answers in zip(own, stratum.answers[firsts].T)]
    slots = np.repeat(np.arange(len(own)), [column.shape[1] for column in columns])
    cells = math.prod(len(margin.categories) for margin in own)
    return _Counts(np.hstack(columns), np.bincount(kinds, stratum.counts) / stratum.n, stratum.n, slots, cells)


def _indicators(margin: Margin) -> Floats:
    """What an answer in each category adds to the margin's shares."""
    if isinstance(margin.law, MeanLaw):
        return margin.law.shares(margin.law.scores[:, None])[0]
    return np.eye(len(margin.categories))[margin.merged]


class Profiled:
    """-2 log L at the most likely tables that have the model's margins."""

    def __init__(self, fitted: StrataModel, counts: Sequence[_Counts], is_observed: bool, barrier: float) -> None:
        self._fitted, self._counts, self.is_observed, self._barrier = fitted, counts, is_observed, barrier
        self._near: list[TableFit | None] = [None] * len(counts)

    def tables(self, theta: Floats) -> Iterator[tuple[_Counts, TableFit, Floats]]:
        """Each with the Jacobian of its margins."""
        shares = self._fitted.shares(theta)
        if not all((margins > 0).all() for margins, _ in shares):
            raise Infeasible("a category has no positive probability, or a mean lies outside the scores")
        for s, (own, (margins, jacobian)) in enumerate(zip(self._counts, shares)):
            weight = max(self._barrier / own.n, _LEAST_WEIGHT)
            self._near[s] = table = most_likely_table(own.patterns, own.proportions, margins, weight, self._near[s])
            yield own, table, jacobian

    def evaluate(self, theta: Floats) -> tuple[float, Floats]:
        value, gradient = 0.0, np.zeros(len(theta))
        for own, table, jacobian in self.tables(theta):
            value += own.saturated + 2 * own.n * table.gap
            gradient -= 2 * own.n * table.multipliers @ jacobian
        return value, gradient

    def information(self, theta: Floats) -> Floats:
        total = np.zeros((len(theta), len(theta)))
        for own, table, jacobian in self.tables(theta):
            total += own.n * jacobian.T @ np.linalg.solve(table.hessian, jacobian)
        return (total + total.T) / 2

    def sensitivity(self, theta: Floats, directions: Floats) -> Floats:
        if self.is_observed:
            return curvature(lambda point: self.evaluate(point)[1], theta, directions) / 2
        total = np.zeros((directions.shape[1], directions.shape[1]))
        for own, table, jacobian in self.tables(theta):
            kept = np.flatnonzero(np.diff(own.slots) == 0)
            changes, covariance = jacobian[kept] @ directions, own.fitted_covariance(table)[np.ix_(kept, kept)]
            total += own.n * changes.T @ np.linalg.lstsq(covariance, changes)[0]
        return total

    def variability(self, theta: Floats) -> None:
        return None


class MarginalLikelihood(MarginalEstimator):
    test_method = "likelihood ratio"
    is_likelihood = True

    def __init__(self, model: Model, script: Script) -> None:
        super().__init__(model)
        self._is_observed = script.setting("information", "observed") == "observed"
        self._strata = strata_of(model, self.margins, "marginal-ML")
        self._counts = [_counts(stratum, self.margins) for stratum in self._strata]

    def objective(self, model: Model, barrier: float = _BARRIER) -> Profiled:
        return Profiled(StrataModel(model, self.margins, self._strata), self._counts, self._is_observed, barrier)

    def better_starts(self, model: Model, constraints: ConstraintSet, start: Start) -> Iterator[Floats]:
        theta = start.theta
        try:
            for barrier in _SOFT_BARRIERS:
                theta = minimise(self.objective(model, barrier), constraints.restrictions, theta, start.units).theta
        except Infeasible:
            return
        yield theta

    def assess(self, fit: Fit) -> Assessment:
        squares, pearson, degenerate = [], 0.0, []
        for stratum, (own, table, _) in zip(self._strata, self.objective(fit.model).tables(fit.theta)):
            ratios = own.proportions / table.probabilities
            squares.append(max(2 * own.n * float(own.proportions @ np.log(ratios)), 0.0))
            # The empty cells' terms are their expected counts, which make up the rest of the total.
            pearson += max(own.n * float(own.proportions @ (ratios - 1)), 0.0)
            if np.linalg.eigvalsh(own.fitted_covariance(table))[-own.functions] * own.n < _NO_VARIANCE / own.functions:
                degenerate.append(stratum.where)
        sizes, n = [own.functions for own in self._counts], round(sum(own.n for own in self._counts))
        df, cells = sum(sizes) - fit.npar, sum(own.cells for own in self._counts)
        minus2ll = sum(own.saturated for own in self._counts) + sum(squares)
        measures: Measures = {"npar": fit.npar, "objective": minus2ll}
        # Every cell that the margins leave free is a parameter too.
        measures |= information_criteria(minus2ll, cells - len(sizes) - df, n)
        measures |= {"chisq": sum(squares), "df": df, "pvalue": chi_square_p(sum(squares), df), "pearson": pearson}
        method = {"Estimator": "multinomial maximum likelihood under constraints on the margins", **self.links}
        method["Margins"] = f"{counted(sum(sizes), 'function')} in {counted(len(sizes), 'population')}"
        method["Standard errors"] = f"{'observed' if self._is_observed else 'expected'} information"
        method["Test of fit"] = "G-squared against the table of patterns"
        method["AIC and BIC"] = f"count {cells - len(sizes) - sum(sizes):,} parameters of association too"
        notices = small_strata(self._strata, sizes)
        if degenerate:
            message = (
                f"The table is so sparse{degenerate[0]} that its fit leaves some combination of the margins "
                "no variance. So there are no standard errors, and p values are not to be relied on. "
                "Use `estimator: GSK` with `adjust: zeros`, or `estimator: GEE`."
            )
            notices.append(Notice("degenerate-table", message))
        shares: list[Measures] = [{"chisq": own} for own in np.bincount([s.group for s in self._strata], squares)]
        return Assessment(measures, method, shares, notices, has_errors=not degenerate)


def check_size(model: Model, span: Span) -> None:
    for sample in model.samples:
        cells = math.prod(len(sample.categories[slot.response]) for slot in panel_of(sample).slots)
        if cells > limits.TABLE_CELLS:
            hint = "use `estimator: GSK` or `GEE`, which need only the margins"
            raise too_large("cells in the table of marginal-ML", cells, limits.TABLE_CELLS, span, hint)
