"""An objective that adds up groups of different kinds: raw data, tables, sample matrices and users' own functions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ordsem.arrays import Floats
from ordsem.data.dataset import Sample
from ordsem.diagnostics import Notice, in_group, unsupported
from ordsem.estimators import indices
from ordsem.estimators.likelihood.bounds import class_spreads
from ordsem.estimators.likelihood.estimator import MaximumLikelihood
from ordsem.estimators.likelihood.objective import Likelihood
from ordsem.estimators.likelihood.parts import Integrator
from ordsem.estimators.likelihood.patterns import Patterns
from ordsem.estimators.protocol import Assessment, Comparison, Fit
from ordsem.language.script import Script
from ordsem.model.constraints import ConstraintSet
from ordsem.model.model import Model
from ordsem.model.nodes.algebra import stacked
from ordsem.model.nodes.discrepancy import ascertainment, weighted_residuals
from ordsem.model.starting.starts import Start
from ordsem.numerics.differences import curvature
from ordsem.numerics.linalg import Infeasible
from ordsem.result import Measures

_OWN_FUNCTION = (
    "The objective holds a `fit function:`. Standard errors, intervals and tests are right only if that is "
    "-2 log L, or a chi-square."
)
_DIAGONAL = "With `asymptotic variances:` alone there are no standard errors, and the objective is no chi-square."
_NO_P = "With `asymptotic variances:` alone the difference is no chi-square, and has no p value."


class Summed(Likelihood):
    """-2 log L, less its least value for any summary data; plus sums of squares, and other terms of algebra."""

    def __init__(
        self, model: Model, patterns: Sequence[Patterns], integrator: Integrator, is_observed: bool, is_weighted: bool
    ) -> None:
        super().__init__(model, patterns, integrator, is_observed, is_weighted)
        self.offsets = list(map(_least_value, model.samples))
        self._squares = model.graph.program([weighted_residuals(group) or stacked([]) for group in model.groups])
        corrections = [ascertainment(group) or stacked([]) for group in model.groups]
        self._terms = model.graph.program([*corrections, *model.fit_functions.values()])
        self._has_terms = bool(model.fit_functions) or any(node.size for node in corrections)

    def evaluate(self, theta: Floats) -> tuple[float, Floats]:
        value, gradient = super().evaluate(theta)
        squares, (terms, slope) = self._squares(theta), self._of_terms(theta)
        value += sum(float(np.square(own).sum()) for own in squares.outputs) + terms - sum(self.offsets)
        return value, gradient + squares.gradient([2 * own for own in squares.outputs]) + slope

    def _of_terms(self, theta: Floats) -> tuple[float, Floats]:
        found = self._terms(theta)
        if not np.isfinite(total := sum(float(own.sum()) for own in found.outputs)):
            raise Infeasible("the fit function has no value")
        return total, found.gradient([np.ones(own.shape) for own in found.outputs])

    def _of_squares(self, theta: Floats) -> Floats:
        return sum((own.T @ own for own in self._squares(theta).jacobians()), np.zeros((len(theta), len(theta))))

    def _curvature(self, theta: Floats, directions: Floats) -> Floats:
        if not self._has_terms:
            return np.zeros((directions.shape[1], directions.shape[1]))
        return curvature(lambda point: self._of_terms(point)[1] / 2, theta, directions)

    def information(self, theta: Floats) -> Floats:
        """A user's function has no information of its own, so its curvature stands in, with any sign removed."""
        total = super().information(theta) + self._of_squares(theta)
        if self.model.fit_functions:
            sizes = np.maximum(np.abs(theta), 0.01)
            curvatures, axes = np.linalg.eigh(np.nan_to_num(self._curvature(theta, np.diag(sizes))))
            total += (axes * np.abs(curvatures)) @ axes.T / np.outer(sizes, sizes)
        return total

    def sensitivity(self, theta: Floats, directions: Floats) -> Floats:
        of_squares = directions.T @ self._of_squares(theta) @ directions
        return super().sensitivity(theta, directions) + of_squares + self._curvature(theta, directions)

    def shares(self, theta: Floats) -> list[float]:
        """Each group's part, less any `fit function:`."""
        pieces = zip(self._squares(theta).outputs, self._terms(theta).outputs, self.offsets)
        found = [float(np.square(squares).sum() + terms.sum() - offset) for squares, terms, offset in pieces]
        for group, part, phi in zip(self.parts.groups, self.parts.parts, self.parts.inputs(theta)):
            found[group] -= 2 * part.evaluate(phi)[0]
        return found


def _least_value(sample: Sample) -> float:
    """Of -2 log L for summary data, with every cell or moment free."""
    summary = sample.summary
    if summary is None or summary.root is not None:
        return 0.0
    if summary.counts is not None:
        return -2 * float(sample.counts @ np.log(sample.counts / sample.counts.sum()))
    joint = np.atleast_2d(np.cov(np.hstack([sample.design, sample.values]).T, bias=True))
    spreads = np.diag(np.linalg.cholesky(joint))[len(sample.regressors) :]
    return float(sample.mass.sum() * np.log(2 * np.pi * np.e * spreads**2).sum())


class SummedLikelihood(MaximumLikelihood):
    def __init__(self, model: Model, script: Script) -> None:
        summaries = [sample.summary for sample in model.samples if sample.summary]
        self._has_squares = any(own.root is not None for own in summaries)
        self._is_efficient = all(own.is_efficient for own in summaries)
        self._is_rowwise = any(group.mixture or group.sample.definitions for group in model.groups)
        has_gaps = any(sample.has_unsampled_cells for sample in model.samples)
        self._has_terms = bool(model.fit_functions) or has_gaps or self._has_squares
        for keyword in ("information", "weight", "cluster"):
            word = script.settings.get(keyword)
            if (
                word
                and word.text != "observed"
                and (self._has_terms or (self._is_rowwise and keyword == "information"))
            ):
                what = "a mixture, definition variables, a fit function, weighted summaries or unsampled cells"
                raise unsupported(f"`{keyword}: {word.text}` with {what}", word.span, "remove this line")
        super().__init__(model, script)
        self.is_likelihood &= self._is_efficient
        if self._has_squares or model.fit_functions:
            self.test_method = "difference in the objective"

    def objective(self, model: Model) -> Summed:
        return Summed(model, self._patterns, self._integrator, self._is_observed, self._is_weighted)

    def better_starts(self, model: Model, constraints: ConstraintSet, start: Start) -> Iterator[Floats]:
        """A sample's moments are not those of any one class, and say nothing of a user's function."""
        if not model.samples or model.fit_functions or any(group.mixture for group in model.groups):
            return iter(())
        return super().better_starts(model, constraints, start)

    def compare(self, wide: Fit, narrow: Fit) -> Comparison:
        found = super().compare(wide, narrow)
        return found if self._is_efficient else replace(found, caveat=_NO_P)

    def test_of_fit(self, fit: Fit) -> Assessment:
        samples = fit.model.samples
        is_ordinal = [bool(sample.is_ordinal.all()) for sample in samples]
        if any(_weights_that_do_not_add_up(fit)):
            return Assessment(dict.fromkeys(("chisq", "df", "pvalue")), {"Test of fit": "none"})
        if samples and not self._has_terms and (all(is_ordinal) or not (self._is_rowwise or any(is_ordinal))):
            return super().test_of_fit(fit)
        summaries = [sample.summary for sample in samples if sample.summary]
        if fit.model.fit_functions or not samples or len(summaries) < len(samples):
            return Assessment(dict.fromkeys(("chisq", "df", "pvalue")), {"Test of fit": "none"})
        df, statistic = sum(own.statistics for own in summaries) - fit.npar, max(fit.solution.value, 0.0)
        measures: Measures = {"chisq": statistic, "df": df, "pvalue": None}
        if self._is_efficient:
            measures["pvalue"] = indices.chi_square_p(statistic, df)
            measures |= indices.rmsea_measures(statistic, df, sum(own.n - 1 for own in samples), len(samples))
        return Assessment(measures, {"Test of fit": "the objective, as a chi-square"})

    def assess(self, fit: Fit) -> Assessment:
        found, model, objective = super().assess(fit), fit.model, fit.objective
        assert isinstance(objective, Summed)
        measures, method, notices = (
            found.measures,
            found.method,
            [*found.notices, *_weights_that_do_not_add_up(fit), *_collapsed_classes(fit)],
        )
        n = round(sum(sample.n if sample.summary else sample.mass.sum() for sample in model.samples))
        criteria = indices.information_criteria(
            fit.solution.value + sum(objective.offsets), int(measures["npar"] or 0), max(n, 1)
        )
        is_likelihood = bool(model.samples) and not (self._has_squares or model.fit_functions)
        measures |= criteria if is_likelihood else dict.fromkeys(criteria)
        if not is_likelihood:
            kinds = ["weighted least squares"] * self._has_squares + ["the script's own fit function"] * bool(
                model.fit_functions
            )
            method["Estimator"] = " and ".join(kinds) or "none, since there is nothing to fit"
            method["Standard errors"] = "from the objective's curvature" if self._is_efficient else "none"
        if (df := measures.get("df")) is not None and df < 0 and not fit.identification.deficit:
            message = f"The model is not identified: its free parameters outnumber the data's statistics by {-df:g}."
            notices.append(Notice("not-identified", message, untrusted=True))
            measures |= {key: None for key in measures if key in ("df", "aic", "bic", "bic2") or "rmsea" in key}
        notices += [Notice("own-fit-function", _OWN_FUNCTION)] * bool(model.fit_functions)
        notices += [Notice("no-errors", _DIAGONAL)] * (not self._is_efficient)
        plain: Sequence[Measures] = found.shares or [{}] * len(model.samples)
        shares = [own | {"objective": value} for own, value in zip(plain, objective.shares(fit.theta))]
        return replace(
            found, measures=measures, method=method, shares=shares, notices=notices, has_errors=self._is_efficient
        )


def _weights_that_do_not_add_up(fit: Fit) -> Iterator[Notice]:
    for group in fit.model.groups:
        if (
            group.mixture
            and abs((total := fit.model.graph.program([group.mixture.weights])(fit.theta).outputs[0].sum()) - 1) > 1e-6
        ):
            message = (
                f"The class weights{in_group(group.sample.group)} add up to {total:.4g}, and were used as they are."
            )
            yield Notice("class-weights", message)


def _collapsed_classes(fit: Fit) -> Iterator[Notice]:
    for group in fit.model.groups:
        for name, spread in class_spreads(group):
            if len(spread.support) and fit.model.graph.program([spread])(fit.theta).outputs[0].item() < 2:
                message = (
                    f"The likelihood has no maximum: {name} shrinks to 0 around a single value. "
                    "Let the classes share that variance, or give it a lower bound."
                )
                yield Notice("collapsed-class", message, untrusted=True)
