"""The estimator: the first step, starts, tests in the second step, and measures of fit."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import xlogy

from ordsem.arrays import Floats
from ordsem.diagnostics import Notice, counted
from ordsem.estimators import indices
from ordsem.estimators.protocol import Assessment, Comparison, Fit
from ordsem.estimators.rough import rough_statistics
from ordsem.estimators.two_step.objective import SecondStep
from ordsem.model.arms import arm_table, threshold_rows
from ordsem.model.constraints import Constraint, ConstraintSet
from ordsem.model.model import Model
from ordsem.model.starting.starts import Start
from ordsem.result import Measures

_SUBJECTS_PER_CELL = 5


class TwoStep:
    test_method = "likelihood ratio"
    # A profile of the second step would leave out the first step's error.
    is_likelihood = False

    def __init__(self, model: Model) -> None:
        self.statistics = [rough_statistics(model.samples[0], model.layouts[0])]
        self._table = arm_table(model)
        self._first_step = self._table.law.thresholds(self._table.counts[0])

    def objective(self, model: Model) -> SecondStep:
        return SecondStep(model, self._first_step)

    def bounds(self, model: Model) -> Sequence[Constraint]:
        return ()

    def better_starts(self, model: Model, constraints: ConstraintSet, start: Start) -> Iterator[Floats]:
        theta = start.theta.copy()
        theta[np.array([model.graph.parameter(row) for row in threshold_rows(model)])] = self._first_step
        yield theta

    def refine(self, fits: Sequence[Fit]) -> bool:
        return False

    def compare(self, wide: Fit, narrow: Fit) -> Comparison:
        return Comparison(narrow.solution.value - wide.solution.value, wide.npar - narrow.npar)

    def assess(self, fit: Fit) -> Assessment:
        assert isinstance(fit.objective, SecondStep)
        counts, sizes = self._table.counts, self._table.sizes
        n, df = round(sizes.sum()), counts.size - len(counts) - fit.npar
        expected = np.maximum(sizes[:, None] * np.exp(fit.objective.cells(fit.theta).log_p), 1e-300)
        deviance = max(2 * float(xlogy(counts, counts / expected).sum()), 0.0)
        measures: Measures = {"npar": fit.npar, "objective": fit.solution.value}
        measures |= indices.information_criteria(fit.solution.value, fit.npar, n)
        # Beyond two thresholds, their spacing suits the reference arm alone, which the other arms' cells pay for.
        is_chi_square = len(self._first_step) <= 2
        p = indices.chi_square_p(deviance, df) if is_chi_square else None
        measures |= {"chisq": deviance, "df": df, "pvalue": p}
        measures["pearson"] = float(((counts - expected) ** 2 / expected).sum())
        method = {
            "Estimator": "thresholds from the reference arm, then each arm's location and scale",
            "Link": str(fit.model.table.links.get(self._table.response, "probit")),
            "Standard errors": "expected information, with the thresholds' sampling error",
            "Test of fit": "deviance (G-squared) against the table of counts",
        }
        if not is_chi_square:
            method["Test of fit"] = "deviance (G-squared); no chi-square after two steps, so for a p value use ML"
        notices = []
        if counts.size * _SUBJECTS_PER_CELL > n and p is not None:
            message = f"The table has {counts.size:,} cells for {counted(n, 'subject')}, too sparse for the p value "
            notices.append(Notice("sparse-patterns", message + "of the deviance or of Pearson's statistic."))
        return Assessment(measures, method, (), notices)
