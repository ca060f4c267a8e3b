"""The estimator: a way along the edge of the valid region, likelihood-ratio tests, and measures of fit."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from ordsem.arrays import Floats
from ordsem.data.panel import panel_of
from ordsem.diagnostics import Notice, listed
from ordsem.estimators import indices
from ordsem.estimators.dale.objective import BARRIERS, USUAL_BARRIER, DaleLikelihood
from ordsem.estimators.likelihood.bounds import likelihood_bounds
from ordsem.estimators.likelihood.estimator import links_in_words
from ordsem.estimators.likelihood.table_fit import against_tables
from ordsem.estimators.protocol import Assessment, Comparison, Fit
from ordsem.estimators.pseudo import ratio_weights
from ordsem.estimators.rough import rough_by_group
from ordsem.language.script import Script
from ordsem.model.constraints import Constraint, ConstraintSet
from ordsem.model.model import Model
from ordsem.model.starting.starts import Start
from ordsem.numerics.linalg import Infeasible
from ordsem.numerics.optimiser import minimise
from ordsem.result import Measures

_ITERATIONS = 300
_SHORTFALL = 0.002


class Dale:
    def __init__(self, model: Model, script: Script) -> None:
        self._panels = list(map(panel_of, model.samples))
        self.statistics = rough_by_group(model)
        self._is_weighted = "weight" in script.settings or "cluster" in script.settings
        self._is_observed = script.setting("information", "expected") == "observed"
        self._barrier = self._offset = self._shortfall = 0.0
        self.is_likelihood = not self._is_weighted
        self.test_method = "scaled likelihood ratio" if self._is_weighted else "likelihood ratio"

    def objective(self, model: Model) -> DaleLikelihood:
        found = DaleLikelihood(model, self._panels, self._is_observed, self._is_weighted)
        return found.behind(self._barrier, self._offset)

    def bounds(self, model: Model) -> Sequence[Constraint]:
        return likelihood_bounds(model)

    def better_starts(self, model: Model, constraints: ConstraintSet, start: Start) -> Iterator[Floats]:
        """If the search from independence fails, it is made again behind a fading barrier, which later fits keep."""
        if not self._barrier:
            yield start.theta
        theta, plain, last = start.theta, self.objective(model).behind(0), math.inf
        for weight in BARRIERS:
            try:
                found = minimise(plain.behind(weight), constraints.restrictions, theta, start.units, _ITERATIONS)
            except Infeasible:
                return
            if weight < USUAL_BARRIER and not found.converged:
                break
            theta, value = found.theta, plain.evaluate(found.theta)[0]
            # With the penalty here taken off, the objective can be compared with those of fits that had none.
            self._barrier, self._offset = weight, found.value - value
            # The gains shrink as the weights do, so a ninth of the last is still to come.
            shortfall, last = (last - value) / 9, value
            if weight <= USUAL_BARRIER and shortfall < _SHORTFALL:
                break
        self._shortfall = max(self._shortfall, shortfall)
        yield theta

    def refine(self, fits: Sequence[Fit]) -> bool:
        return False

    def compare(self, wide: Fit, narrow: Fit) -> Comparison:
        """With weights or clusters, divided by its mean under the hypothesis over df (Rao and Scott 1984)."""
        scale = float(ratio_weights(wide, narrow).mean()) if self._is_weighted else 1.0
        return Comparison((_minus2ll(narrow) - _minus2ll(wide)) / scale, wide.npar - narrow.npar)

    def assess(self, fit: Fit) -> Assessment:
        value, test = _minus2ll(fit), self._test_of_fit(fit)
        measures: Measures = {"npar": fit.npar, "objective": value}
        measures |= indices.information_criteria(value, fit.npar, sum(own.n for own in fit.model.samples))
        information = f"{'observed' if self._is_observed else 'expected'} information"
        method = {
            "Estimator": "maximum likelihood, multivariate Dale model",
            **links_in_words(fit.model),
            "Association": "log global odds ratios; those that are not listed are 0",
            "Standard errors": f"sandwich, with {information}" if self._is_weighted else information,
        }
        notices = [*test.notices, *self._cautions(fit)]
        return Assessment(measures | test.measures, method | test.method, test.shares, notices)

    @property
    def _is_complete(self) -> bool:
        return all((panel.answers >= 0).all() for panel in self._panels)

    def _test_of_fit(self, fit: Fit) -> Assessment:
        if not self._is_complete:
            undefined: Measures = dict.fromkeys(("chisq", "df", "pvalue", "pearson"))
            return Assessment(undefined, {"Test of fit": "G-squared needs complete rows; `missing: listwise` gives it"})
        seen: list[list[Floats]] = [[] for _ in self._panels]
        cells = tables = 0
        for block, fitted in _likelihood(fit).fitted(fit.theta):
            counts, used = block.counts, block.counts > 0
            ratios = (counts / counts.sum(axis=0))[used] / fitted.probabilities[used]
            seen[block.group].append(np.array([counts[used], np.log(ratios)]))
            cells, tables = cells + counts.size, tables + counts.shape[1]
        groups = [(mass, log_ratios) for mass, log_ratios in map(np.hstack, seen)]
        return against_tables(groups, cells, tables, fit.npar, self._is_weighted)

    def _cautions(self, fit: Fit) -> Iterator[Notice]:
        if _likelihood(fit).is_on_edge(fit.theta, fit.directions):
            message = (
                "The maximum lies on the edge of the valid region: an empty cell of the table is fitted as 0. The "
                "standard errors take that as an equality, so some are too small, and p values are approximate."
            )
            yield Notice("at-bound", message)
        if self._shortfall > _SHORTFALL:
            message = f"Along the edge of the valid region, -2 log L was found only to about {self._shortfall:.1g}."
            yield Notice("at-bound", message, untrusted=self._shortfall > 0.5)
        if _likelihood(fit).barrier:
            yield from _infinite_ratios(fit)
        if not (self._is_observed or self._is_complete):
            message = (
                "The expected information takes the missing answers as fixed in advance. If dropping out depends on "
                "earlier answers, the estimates hold, but their standard errors need `information: observed`."
            )
            yield Notice("expected-information", message)


def _infinite_ratios(fit: Fit) -> Iterator[Notice]:
    """Coefficients that are finite only because the barrier holds them.

    Behind a tenth of it, a finite one hardly moves, and an infinite one runs on by some share of log 10.
    """
    model, root = fit.model, fit.unit_axes(fit.directions, ridge=1e-12)
    sizes, units, likelihood = np.abs(fit.theta), fit.start.units, _likelihood(fit)
    is_large, is_loose = sizes > 3 * units, np.linalg.norm(root, axis=1) > 3 * sizes
    if (is_large & ~is_loose).any():
        lower = likelihood.behind(likelihood.barrier / 10)
        with suppress(Infeasible):
            further = minimise(lower, fit.constraints.restrictions, fit.theta, units, _ITERATIONS).theta
            is_loose |= np.abs(further) - sizes > 0.5 * units
    if far := np.flatnonzero(is_large & is_loose).tolist():
        names = listed(model.table.describe(model.graph.rows(index)[0]) for index in far)
        message = f"No finite value fits {names} best. Merge rare categories or levels, or use fewer terms."
        yield Notice("separation", message, untrusted=True)


def _likelihood(fit: Fit) -> DaleLikelihood:
    assert isinstance(fit.objective, DaleLikelihood)
    return fit.objective


def _minus2ll(fit: Fit) -> float:
    return _likelihood(fit).evaluate(fit.theta, with_barrier=False)[0]
