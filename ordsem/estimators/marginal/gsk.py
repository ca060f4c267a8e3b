"""Weighted least squares on functions of the margins (Grizzle, Starmer and Koch 1969; Uesaka and Asano 1987)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ordsem.arrays import Floats
from ordsem.diagnostics import counted
from ordsem.estimators.indices import chi_square_p
from ordsem.estimators.marginal.base import MarginalEstimator
from ordsem.estimators.marginal.functions import Functions, check_occupied, functions_of, proportions_of
from ordsem.estimators.marginal.laws import CumulativeLaw, MeanLaw
from ordsem.estimators.marginal.margin import Margin
from ordsem.estimators.marginal.strata import StrataModel, small_strata, strata_of
from ordsem.estimators.marginal.wald import wald
from ordsem.estimators.protocol import Assessment, Comparison, Fit
from ordsem.language.script import Script
from ordsem.model.model import Model
from ordsem.result import MarginalResidual, Measures


class ResidualSquares:
    is_observed = False

    def __init__(self, fitted: StrataModel, observed: Sequence[Functions]) -> None:
        self.fitted, self._observed = fitted, observed

    def whitened(self, theta: Floats) -> list[tuple[Floats, Floats]]:
        """Each population's residuals and the model's Jacobian, on a scale where their covariance is the identity."""
        pairs = zip(self._observed, self.fitted.functions(theta))
        return [(own.root @ (own.values - eta), own.root @ jacobian) for own, (eta, jacobian) in pairs]

    def evaluate(self, theta: Floats) -> tuple[float, Floats]:
        residuals, jacobian = map(np.concatenate, zip(*self.whitened(theta)))
        return float(residuals @ residuals), -2 * residuals @ jacobian

    def information(self, theta: Floats) -> Floats:
        jacobian = np.vstack([own for _, own in self.whitened(theta)])
        return jacobian.T @ jacobian

    def sensitivity(self, theta: Floats, directions: Floats) -> Floats:
        return directions.T @ self.information(theta) @ directions

    def variability(self, theta: Floats) -> None:
        return None


class WeightedMargins(MarginalEstimator):
    def __init__(self, model: Model, script: Script) -> None:
        super().__init__(model)
        self._span, self._is_adjusted = script.settings["estimator"].span, "adjust" in script.settings
        self._strata = strata_of(model, self.margins, "GSK")
        for stratum in () if self._is_adjusted else self._strata:
            check_occupied(stratum, self.margins, model.samples[stratum.group], self._span)
        is_two_way = "margins" in script.settings
        self._proportions = [proportions_of(own, self.margins, self._is_adjusted, is_two_way) for own in self._strata]
        self._observed = self._functions(self.margins)

    def _functions(self, margins: Sequence[Margin]) -> list[Functions]:
        return [functions_of(own, margins, p, self._span) for own, p in zip(self._strata, self._proportions)]

    def objective(self, model: Model) -> ResidualSquares:
        return ResidualSquares(StrataModel(model, self.margins, self._strata), self._observed)

    def under_link(self, model: Model, name: str, shape: float) -> ResidualSquares:
        """The objective if every response had this cumulative link."""
        margins = [replace(margin, law=CumulativeLaw(name, shape)) for margin in self.margins]
        return ResidualSquares(StrataModel(model, margins, self._strata), self._functions(margins))

    def compare(self, wide: Fit, narrow: Fit) -> Comparison:
        """Two tables share no parameters, so there it is the rise in the sum of squares. If linear, both agree."""
        return wald(wide, narrow) if wide.model is narrow.model else super().compare(wide, narrow)

    def assess(self, fit: Fit) -> Assessment:
        sizes, value = [len(own.values) for own in self._observed], fit.solution.value
        df = sum(sizes) - fit.npar
        measures: Measures = {"npar": fit.npar, "objective": value, "chisq": value, "df": df}
        measures["pvalue"] = chi_square_p(value, df)
        squares = [own @ own for own, _ in self.objective(fit.model).whitened(fit.theta)]
        shares: list[Measures] = [{"chisq": own} for own in np.bincount([s.group for s in self._strata], squares)]
        method = {"Estimator": "weighted least squares on the margins", **self.links}
        method["Margins"] = f"{counted(sum(sizes), 'function')} in {counted(len(sizes), 'population')}"
        if self._is_adjusted:
            method["Adjustment"] = "one more subject in each population's proportions, spread evenly"
        method["Test of fit"] = "the weighted sum of squared residuals"
        return Assessment(measures, method, shares, small_strata(self._strata, sizes))

    def residuals(self, fit: Fit, covariance: Floats) -> list[MarginalResidual]:
        """Each with its variance, the function's own less that of its fitted value. `covariance` is the estimates'."""
        found = []
        fitted = self.objective(fit.model).fitted.functions(fit.theta)
        for stratum, own, (eta, jacobian) in zip(self._strata, self._observed, fitted):
            variances = own.covariance.diagonal() - ((jacobian @ covariance) * jacobian).sum(axis=1)
            errors = np.sqrt(np.where(variances > 1e-8 * own.covariance.diagonal(), variances, np.nan))
            names = [
                (slot.response, slot.occasion, function)
                for slot, m in zip(stratum.slots, stratum.margins)
                for function in _names(self.margins[m], fit.model)
            ]
            group, population = fit.model.samples[stratum.group].group, stratum.name or None
            for name, observed, expected, error in zip(names, own.values.tolist(), eta.tolist(), errors.tolist()):
                z = (observed - expected) / error if error > 0 else None
                found.append(MarginalResidual(*name, group, population, observed, expected, observed - expected, z))
        return found


def _names(margin: Margin, model: Model) -> list[str]:
    if isinstance(margin.law, MeanLaw):
        return ["mean"]
    thresholds = [row.rhs for row in model.groups[margin.group].rows if row.op == "|"]
    return [thresholds[k] for k in model.groups[margin.group].limits[margin.name][1][margin.categories[:-1]]]
