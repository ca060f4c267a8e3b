"""Each ordinal response's distribution at the estimates.

Its latent response is location + c + scale * e, where e follows the link, and c is normal and holds the rest.
"""

from collections.abc import Sequence

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.estimators.marginal.laws import CumulativeLaw, Law, MeanLaw
from ordsem.estimators.marginal.margin import margins_of
from ordsem.model.model import Model
from ordsem.model.moments import GroupMoments
from ordsem.model.signature import thresholds_of
from ordsem.numerics.links import Cumulative, cumulative_link
from ordsem.records import record

# The trapezium rule, which suits a steep item better than Gauss-Hermite does.
_NODES = np.linspace(-6, 6, 121)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
_ROWS_AT_ONCE = 4096


@record
class Response:
    """`segments` are the categories that the thresholds tell apart. `common` is c's variance, and `own` scale^2."""

    name: str
    law: Law
    size: int
    segments: Ints
    thresholds: Floats
    threshold_effects: Floats
    mean: float
    slopes: Floats
    scale_effects: Floats
    common: float
    own: float

    @property
    def link(self) -> Cumulative | None:
        return cumulative_link(self.law.name, self.law.shape) if isinstance(self.law, CumulativeLaw) else None

    def cuts(self, design: Floats) -> Floats:
        return self.thresholds - design @ self.threshold_effects.T

    def locations(self, design: Floats) -> Floats:
        return self.mean + design @ self.slopes

    def mixture(self, design: Floats, explained: float = 0) -> tuple[Floats, Floats, Floats]:
        """Values of c with their weights, and each row's scale, once a part of c's variance is `explained`."""
        squares, common = self.own * np.exp(2 * design @ self.scale_effects), self.common - explained
        if isinstance(self.law, CumulativeLaw) and self.law.name == "probit":
            return np.zeros(1), np.ones(1), np.sqrt(squares + common)
        if abs(common) < 1e-8 * self.own:
            return np.zeros(1), np.ones(1), np.sqrt(squares)
        return np.sqrt(common) * _NODES, _WEIGHTS, np.sqrt(squares)

    def probabilities(self, design: Floats, shifts: Floats | float = 0, explained: float = 0) -> Floats:
        """Rows by categories, with `shifts` added to the locations. NaN where the model gives no distribution."""
        nodes, weights, scales = self.mixture(design, explained)
        gaps = self.cuts(design) - (self.locations(design) + shifts)[:, None]
        found, step = np.zeros((len(design), self.size)), max(_ROWS_AT_ONCE // len(nodes), 1)
        for start in range(0, len(design), step):
            rows = slice(start, start + step)
            arguments = (gaps[rows] - nodes[:, None, None]) / scales[rows, None]
            shares = self.law.shares(arguments.reshape(-1, gaps.shape[1]))[0]
            found[rows, self.segments] = np.tensordot(weights, shares.reshape(*arguments.shape[:2], -1), 1)
        found[~(found > -1e-9).all(axis=1)] = np.nan
        return found


class Responses:
    """Each group's ordinal responses, in each of its latent classes. Those under `link: mean` have no distribution."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._margins = [own for own in margins_of(model) if not isinstance(own.law, MeanLaw)]
        self._programs = {}
        for g in {margin.group for margin in self._margins}:
            group = model.groups[g]
            nodes = [group.mixture.weights] if group.mixture else []
            for own in group.classes:
                given = own.matrices
                nodes += [own.thresholds, given.threshold_effects, own.means, own.slopes, given.scale_effects]
                nodes += [own.covariance, given.residuals]
            self._programs[g] = model.graph.program(nodes, lenient=True)

    def at(self, g: int, theta: Floats) -> list[tuple[float, list[Response]]]:
        """Each class's weight and responses."""
        if g not in self._programs:
            return []
        group, outputs = self._model.groups[g], list(self._programs[g](theta).outputs)
        weights = outputs.pop(0).ravel().tolist() if group.mixture else [1.0]
        size = len(outputs) // len(weights)
        return [
            (weight, self._responses(g, moments, outputs[size * k : size * (k + 1)]))
            for k, (weight, moments) in enumerate(zip(weights, group.classes))
        ]

    def _responses(self, g: int, moments: GroupMoments, values: Sequence[Floats]) -> list[Response]:
        thresholds, threshold_effects, means, slopes, scale_effects, covariance, residuals = values
        found = []
        for margin in (own for own in self._margins if own.group == g and len(own.categories) > 1):
            i, cuts = moments.index[margin.name], thresholds_of(moments, margin.name)
            found.append(
                Response(
                    name=margin.name,
                    law=margin.law,
                    size=len(margin.merged),
                    segments=margin.categories,
                    thresholds=thresholds[cuts, 0],
                    threshold_effects=threshold_effects[cuts],
                    mean=means[i, 0],
                    slopes=slopes[i],
                    scale_effects=scale_effects[i],
                    common=covariance[i, i] - residuals[i, i],
                    own=residuals[i, i],
                )
            )
        return found
