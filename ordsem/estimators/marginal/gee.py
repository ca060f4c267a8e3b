"""Independence estimating equations with sandwich errors (Liang and Zeger 1986; Stram, Wei and Ware 1988)."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.data.dataset import Sample
from ordsem.data.panel import Panel, panel_of
from ordsem.data.populations import kinds_of
from ordsem.diagnostics import Notice, counted, refusal
from ordsem.estimators.likelihood.bounds import ordered_thresholds
from ordsem.estimators.marginal.base import MarginalEstimator
from ordsem.estimators.marginal.laws import MeanLaw
from ordsem.estimators.marginal.margin import Margin, Prediction, coefficient_nodes, margins_of, with_ones
from ordsem.estimators.marginal.wald import unvarying, wald
from ordsem.estimators.protocol import Assessment, Comparison, Fit
from ordsem.model.constraints import Constraint, ConstraintSet
from ordsem.model.model import Model
from ordsem.model.starting.starts import Start
from ordsem.numerics.linalg import Infeasible
from ordsem.numerics.optimiser import minimise
from ordsem.records import record

_ROWS_AT_ONCE = 8_192
_ROWS_FOR_A_START = 30_000
_SMALLEST = 1e-300
_ENOUGH_SUBJECTS = 30


@record
class _Tally:
    """One group's distinct rows of predictors, each row's kind, and each response's answers: kinds by categories."""

    sample: Sample
    panel: Panel
    firsts: Ints
    kinds: Ints
    answers: dict[str, Floats]


def _thinned(tally: _Tally) -> _Tally:
    """A seeded choice of the distinct rows, if there are very many."""
    if len(tally.firsts) <= _ROWS_FOR_A_START:
        return tally
    kept = np.random.default_rng(0).choice(len(tally.firsts), _ROWS_FOR_A_START, replace=False)
    share = _ROWS_FOR_A_START / len(tally.firsts)
    return replace(tally, firsts=tally.firsts[kept], answers={y: own[kept] / share for y, own in tally.answers.items()})


def _tally(sample: Sample) -> _Tally:
    firsts, kinds = kinds_of(sample.predictors.values(), len(sample.values))
    answers = {}
    for name, column in zip(sample.responses, sample.values.T):
        seen, size = ~np.isnan(column), len(sample.categories[name])
        cells = kinds[seen] * size + column[seen].astype(int)
        answers[name] = np.bincount(cells, sample.mass[seen], len(firsts) * size).reshape(-1, size)
    return _Tally(sample, panel_of(sample), firsts, kinds, answers)


class Independence:
    """-2 log L as if every answer were independent. For a mean, the sum of squares over the scores' variance."""

    is_observed = False

    def __init__(self, model: Model, tallies: Sequence[_Tally]) -> None:
        self._margins, self._tallies = margins_of(model), tallies
        self._program = model.graph.program(coefficient_nodes(model, self._margins))
        self._last: tuple[Floats, Floats] | None = None

    def _pieces(self, margin: Margin, coefficients: Floats) -> Iterator[tuple[Prediction, Floats]]:
        """Runs of the distinct rows, with their answers."""
        tally, merge = self._tallies[margin.group], np.eye(len(margin.categories))[margin.merged]
        for start in range(0, len(tally.firsts), _ROWS_AT_ONCE):
            answers = tally.answers[margin.name][start : start + _ROWS_AT_ONCE]
            used = answers.any(axis=1)
            design = tally.sample.design[tally.firsts[start : start + _ROWS_AT_ONCE][used]]
            yield margin.predicted(coefficients, design), answers[used] @ merge

    def evaluate(self, theta: Floats) -> tuple[float, Floats]:
        evaluation, value, gradients = self._program(theta), 0.0, []
        for margin, coefficients in zip(self._margins, evaluation.outputs):
            gradients.append(np.zeros(coefficients.shape))
            for prediction, answers in self._pieces(margin, coefficients):
                log_p, scores = _scores(margin, prediction.eta)
                if not np.isfinite(log_p[answers > 0]).all():
                    raise Infeasible(f"an answer to `{margin.name}` has no positive probability")
                value -= 2 * float(answers[answers > 0] @ log_p[answers > 0])
                by_linear = prediction.by_linear(answers[:, None, :] @ scores)[:, 0]
                gradients[-1] -= 2 * by_linear.T @ with_ones(prediction.design)
        return value, evaluation.gradient(gradients)

    def information(self, theta: Floats) -> Floats:
        if self._last and np.array_equal(self._last[0], theta):
            return self._last[1]
        evaluation, total = self._program(theta), np.zeros((len(theta), len(theta)))
        for margin, coefficients, jacobian in zip(self._margins, evaluation.outputs, evaluation.jacobians()):
            size, width = coefficients.shape
            own = np.zeros((size, width, size, width))
            for prediction, answers in self._pieces(margin, coefficients):
                roots, design = prediction.by_linear(_root(margin, prediction.eta)), with_ones(prediction.design)
                weights = roots.transpose(0, 2, 1) @ roots * answers.sum(axis=1)[:, None, None]
                for i, j in np.argwhere(np.tril(weights.any(axis=0))):
                    own[j, :, i] = own[i, :, j] = own[i, :, j] + (design.T * weights[:, i, j]) @ design
            total += jacobian.T @ own.reshape(size * width, -1) @ jacobian
        self._last = theta.copy(), total
        return total

    def sensitivity(self, theta: Floats, directions: Floats) -> Floats:
        return directions.T @ self.information(theta) @ directions

    def variability(self, theta: Floats) -> Floats:
        """The outer products of each subject's summed scores, or each cluster's, with no small-sample factor."""
        clusters = [own.panel.clusters for own in self._tallies if own.panel.clusters is not None]
        distinct = np.unique(np.concatenate(clusters)) if clusters else np.zeros(0, dtype=int)
        totals, products = np.zeros((len(distinct), len(theta))), np.zeros((len(theta), len(theta)))
        for panel, subjects, scores in self._subject_scores(theta):
            scores *= panel.weights[subjects, None]
            if panel.clusters is None:
                products += (scores.T * panel.counts[subjects]) @ scores
            else:
                own = np.searchsorted(distinct, panel.clusters[subjects])
                np.add.at(totals, own, scores * panel.counts[subjects, None])
        return products + totals.T @ totals

    def _subject_scores(self, theta: Floats) -> Iterator[tuple[Panel, slice, Floats]]:
        evaluation = self._program(theta)
        parts = list(zip(self._margins, evaluation.outputs, evaluation.jacobians()))
        for g, tally in enumerate(self._tallies):
            step = max(_ROWS_AT_ONCE * len(tally.answers) // len(tally.panel.slots), 1)
            for start in range(0, len(tally.panel.counts), step):
                subjects = slice(start, start + step)
                own = (_summed_scores(tally, subjects, *part[:2]) @ part[2] for part in parts if part[0].group == g)
                yield tally.panel, subjects, np.asarray(sum(own))


def _summed_scores(tally: _Tally, subjects: slice, margin: Margin, coefficients: Floats) -> Floats:
    """Subjects by the margin's coefficients."""
    slots = np.array([slot.response == margin.name for slot in tally.panel.slots])
    answers, rows = tally.panel.answers[subjects][:, slots], tally.panel.rows[subjects][:, slots]
    prediction = margin.predicted(coefficients, tally.sample.design[rows.ravel()])
    scores = _scores(margin, prediction.eta)[1][np.arange(answers.size), margin.merged[answers.ravel()]]
    by_linear = np.where(answers.reshape(-1, 1, 1) < 0, 0, prediction.by_linear(scores[:, None]))
    design = with_ones(prediction.design).reshape(*answers.shape, -1)
    return (by_linear.reshape(*answers.shape, -1).transpose(0, 2, 1) @ design).reshape(len(answers), -1)


def _scores(margin: Margin, eta: Floats) -> tuple[Floats, Floats]:
    """For each case and category: the log probability, and its derivatives."""
    if isinstance(margin.law, MeanLaw):
        spread = margin.law.scores.std()
        z = (margin.law.scores - eta) / spread
        return -z * z / 2, z[:, :, None] / spread
    p, by_eta = margin.law.shares(eta)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(p), by_eta * np.where(p > _SMALLEST, 1 / p, 0)[:, :, None]


def _root(margin: Margin, eta: Floats) -> Floats:
    """For each case, R such that R' R is the expected information of one answer."""
    if isinstance(margin.law, MeanLaw):
        return np.full((len(eta), 1, 1), 1 / margin.law.scores.std())
    p, by_eta = margin.law.shares(eta)
    return by_eta * ((p > _SMALLEST) / np.sqrt(np.maximum(p, _SMALLEST)))[:, :, None]


class EstimatingEquations(MarginalEstimator):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._tallies = [_tally(sample) for sample in model.samples]
        self._is_clustered = model.samples[0].clusters is not None
        clusters = [own.clusters for own in model.samples if own.clusters is not None]
        self._units = len(np.unique(np.concatenate(clusters))) if clusters else sum(own.n for own in model.samples)
        if self._units < 2:
            raise refusal("one-cluster", "there is only one cluster", None, "check the `cluster:` column")

    def objective(self, model: Model) -> Independence:
        return Independence(model, self._tallies)

    def bounds(self, model: Model) -> Sequence[Constraint]:
        return [bound for group in model.groups for bound in ordered_thresholds(group) if bound.node.value is None]

    def better_starts(self, model: Model, constraints: ConstraintSet, start: Start) -> Iterator[Floats]:
        if any(len(own.firsts) > 3 * _ROWS_FOR_A_START for own in self._tallies):
            rough = Independence(model, list(map(_thinned, self._tallies)))
            with suppress(Infeasible):
                yield minimise(rough, constraints.restrictions, start.theta, start.units, iterations=20).theta

    def compare(self, wide: Fit, narrow: Fit) -> Comparison:
        return wald(wide, narrow)

    def assess(self, fit: Fit) -> Assessment:
        unit, notices = "cluster" if self._is_clustered else "subject", []
        axes = fit.unit_axes(fit.open_directions)
        unknown = axes @ unvarying(axes.T @ fit.objective.variability(fit.theta) @ axes)
        if unknown.size:
            message = (
                f"The sandwich is singular: some combination of the parameters does not vary among these "
                f"{counted(self._units, unit)}, so those involved have no standard error. Use fewer parameters."
            )
            notices.append(Notice("singular-sandwich", message))
        if self._units < _ENOUGH_SUBJECTS and not self._is_clustered:
            message = f"With only {self._units} subjects, sandwich standard errors tend to be too small."
            notices.append(Notice("few-clusters", message))
        method = {"Estimator": "independence estimating equations for the margins", **self.links}
        method["Standard errors"] = f"sandwich over {unit}s, with expected information and no small-sample factor"
        method["Test of fit"] = "none, since there is no likelihood"
        return Assessment({"npar": fit.npar, "objective": fit.solution.value}, method, (), notices, unknown=unknown)
