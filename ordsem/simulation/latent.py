"""Answers drawn by way of latent responses: path and matrix models, under any link."""

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.estimators.likelihood.blocks import mean_coefficients
from ordsem.estimators.marginal.laws import AdjacentLaw
from ordsem.estimators.marginal.margin import Margin, margins_of, with_ones
from ordsem.model.model import Model
from ordsem.model.moments import GroupMoments
from ordsem.model.nodes.algebra import Node, constant
from ordsem.model.nodes.lifting import Lifter
from ordsem.model.signature import thresholds_of
from ordsem.numerics.kinds import distinct_rows
from ordsem.numerics.linalg import Infeasible
from ordsem.records import record
from ordsem.simulation.subjects import Subjects

_ROUNDING = 1e-6


def picked(shares: Floats, uniforms: Floats) -> Ints:
    """For each row of probabilities, the position that its uniform number falls in."""
    return np.asarray((uniforms[:, None] >= np.cumsum(shares[:, :-1], axis=1)).sum(axis=1))


def symmetric_root(covariances: Floats) -> Floats:
    """Unlike a Cholesky factor, it allows a singular matrix; unlike eigenvectors, it has no arbitrary signs."""
    deviations = np.sqrt(np.abs(np.diagonal(covariances, axis1=-2, axis2=-1)))[..., None]
    divisors = np.where(deviations > 0, deviations, 1)
    sizes, axes = np.linalg.eigh(covariances / divisors / divisors.swapaxes(-2, -1))
    if sizes.min() < -_ROUNDING:
        raise Infeasible("the responses' covariance matrix is not positive definite")
    return np.asarray(deviations * (axes * np.sqrt(np.maximum(sizes, 0))[..., None, :]) @ axes.swapaxes(-2, -1))


@record
class _Item:
    """A response's residual is drawn `apart` from the rest if it is not normal, or is scaled and the rest is not."""

    margin: Margin
    column: int
    cuts: Ints
    cut_effects: Floats
    scale_effects: Floats
    is_apart: bool
    residual: float


@record
class _Class:
    """Each has a first axis for the distinct values of the definition variables, of length 1 if they don't matter."""

    coefficients: Floats
    covariance: Floats
    root: Floats
    thresholds: Floats


class Latent:
    def __init__(self, model: Model, theta: Floats, group: int, subjects: Subjects) -> None:
        moments, sample = model.groups[group], subjects.sample
        self._model, self._theta, self._subjects, self._design = model, theta, subjects, sample.design
        definitions = np.column_stack([sample.design[:, :0], *sample.definitions.values()])
        firsts, self._kinds = distinct_rows(definitions)
        self._lift = Lifter(dict(zip(sample.definitions, definitions[firsts].T)))
        self._continuous = np.flatnonzero(~sample.is_ordinal)
        self._items = [self._item(moments, margin) for margin in margins_of(model) if margin.group == group]
        self._classes = list(map(self._class, moments.classes))
        weights = self._value(moments.mixture.weights if moments.mixture else constant(1.0))
        self._weights = weights.reshape(len(weights), -1)
        if self._weights.min() < -_ROUNDING or np.abs(self._weights.sum(axis=1) - 1).max() > 1e-3:
            raise Infeasible("the class weights are not shares that add up to 1")

    def _value(self, node: Node) -> Floats:
        found = self._model.graph.program([self._lift(node)])(self._theta).outputs[0]
        if not np.isfinite(found).all():
            raise Infeasible("some of the model's moments have no value")
        return found.reshape(max(len(found), 1), *node.shape)

    def _item(self, moments: GroupMoments, margin: Margin) -> _Item:
        given, i, cuts = moments.matrices, moments.index[margin.name], thresholds_of(moments, margin.name)
        is_apart = margin.name in moments.links or (margin.is_scaled and moments.paths.degree(margin.name) > 0)
        residual = self._value(given.residuals.cells([i], [i])).item() if is_apart else 0.0
        if is_apart and residual <= 0:
            raise Infeasible(f"the residual variance of `{margin.name}` is not positive")
        cut_effects, scale_effects = given.threshold_effects.block(cuts), given.scale_effects.block([i])
        return _Item(margin, i, cuts, self._value(cut_effects)[0], self._value(scale_effects)[0, 0], is_apart, residual)

    def _class(self, moments: GroupMoments) -> _Class:
        covariance, thresholds = self._value(moments.covariance).copy(), self._value(moments.thresholds)[:, :, 0]
        for item in self._items:
            variances = covariance[:, item.column, item.column]
            variances[:] = np.where(np.abs(variances - item.residual) < 1e-12 * variances, 0, variances - item.residual)
            cuts = self._at(thresholds, np.arange(len(self._design)))[:, item.cuts] - self._design @ item.cut_effects.T
            if not isinstance(item.margin.law, AdjacentLaw) and np.diff(cuts).min(initial=0) < -_ROUNDING:
                raise Infeasible(f"the thresholds of `{item.margin.name}` are out of order")
        coefficients = self._value(mean_coefficients(moments).block(np.arange(covariance.shape[1])))
        return _Class(coefficients, covariance, symmetric_root(covariance), thresholds)

    def _at(self, values: Floats, rows: Ints) -> Floats:
        return values if len(values) == 1 else values[self._kinds[rows]]

    def _times(self, matrices: Floats, rows: Ints, vectors: Floats) -> Floats:
        if len(matrices) == 1:
            return np.asarray(vectors @ matrices[0].T)
        return (self._at(matrices, rows) @ vectors[:, :, None])[:, :, 0]

    def answers(self, chosen: Ints, random: np.random.Generator) -> Floats:
        rows = self._subjects.rows_of(chosen)[0]
        found = np.empty((len(rows), len(self._subjects.sample.responses)))
        classes = picked(self._at(self._weights, rows), random.random(len(rows)))
        for k, own in enumerate(self._classes):
            found[classes == k] = self._within(own, rows[classes == k], random)
        return found

    def _within(self, own: _Class, rows: Ints, random: np.random.Generator) -> Floats:
        design, thresholds = self._design[rows], self._at(own.thresholds, rows)
        deviations = self._times(own.root, rows, random.standard_normal((len(rows), own.root.shape[1])))
        found = self._times(own.coefficients, rows, with_ones(design)) + deviations
        for item in self._items:
            gaps = thresholds[:, item.cuts] - design @ item.cut_effects.T - found[:, [item.column]]
            scale = np.exp(design @ item.scale_effects)[:, None]
            if item.is_apart:
                shares = item.margin.law.shares(gaps / (scale * np.sqrt(item.residual)))[0]
                segments = picked(shares, random.random(len(rows)))
            else:
                if item.margin.is_scaled:
                    gaps -= (scale - 1) * self._unexplained(own.covariance[0], item.column, deviations)[:, None]
                segments = (gaps < 0).sum(axis=1)
            found[:, item.column] = item.margin.categories[segments]
        return found

    def _unexplained(self, covariance: Floats, column: int, deviations: Floats) -> Floats:
        """What `scale()` stretches: as in the likelihood, the part that the continuous responses do not predict."""
        given = self._continuous
        slopes = np.linalg.solve(covariance[np.ix_(given, given)], covariance[given, column])
        return deviations[:, column] - deviations[:, given] @ slopes
