"""Each link as a pair of maps: from a margin's probabilities to the functions that are modelled, and back.

Cases lie along the first axis. A margin of c categories has c - 1 functions, or one if it is a mean.
"""

import numpy as np
from scipy.special import ndtri

from ordsem.arrays import Floats
from ordsem.language.syntax import Link
from ordsem.numerics.links import Cumulative, cumulative_link
from ordsem.records import record


@record
class CumulativeLaw:
    """F^-1(P(Y <= k))"""

    name: str
    shape: float = 1.0

    @property
    def _link(self) -> Cumulative:
        link = cumulative_link(self.name, self.shape)
        assert link is not None
        return link

    def functions(self, p: Floats) -> tuple[Floats, Floats]:
        """With their derivatives by the probabilities."""
        below, above = np.cumsum(p[:-1]), np.cumsum(p[:0:-1])[::-1]
        values = _quantile(self.name, self.shape, below, above)
        return values, np.tri(len(values), len(p)) * np.exp(-self._link.log_density(values))[:, None]

    def shares(self, eta: Floats) -> tuple[Floats, Floats]:
        """The probabilities, each from its nearer tail, and their derivatives: cases by categories by functions."""
        link, size = self._link, eta.shape[1]
        below, above, density = np.exp(link.log_below(eta)), np.exp(link.log_above(eta)), np.exp(link.log_density(eta))
        inner = np.where(below[:, 1:] < above[:, :-1], np.diff(below), -np.diff(above))
        by_eta, cuts = np.zeros((len(eta), size + 1, size)), np.arange(size)
        by_eta[:, cuts, cuts], by_eta[:, cuts + 1, cuts] = density, -density
        return np.hstack([below[:, :1], inner, above[:, -1:]]), by_eta


@record
class AdjacentLaw:
    """log(p_k / p_k+1) / steps_k. A step is more than 1 where empty categories lie between."""

    steps: Floats

    def functions(self, p: Floats) -> tuple[Floats, Floats]:
        contrasts = -np.diff(np.eye(len(p)), axis=0) / self.steps[:, None]
        return contrasts @ np.log(p), contrasts / p

    def shares(self, eta: Floats) -> tuple[Floats, Floats]:
        sums = np.tri(len(self.steps), len(self.steps) + 1).T * self.steps
        logs = eta @ sums.T
        p = np.exp(logs - logs.max(axis=1, keepdims=True))
        p /= p.sum(axis=1, keepdims=True)
        return p, p[:, :, None] * (sums - (p @ sums)[:, None, :])


@record
class MeanLaw:
    """The mean score. It fixes no probabilities, so its shares are those of the two extreme scores with that mean."""

    scores: Floats

    def functions(self, p: Floats) -> tuple[Floats, Floats]:
        return self.scores[None] @ p, self.scores[None]

    def shares(self, eta: Floats) -> tuple[Floats, Floats]:
        extent = np.ptp(self.scores)
        high = (eta - self.scores.min()) / extent
        return np.hstack([1 - high, high]), np.tile([[-1 / extent], [1 / extent]], (len(eta), 1, 1))


Law = CumulativeLaw | AdjacentLaw | MeanLaw


def law_of(link: Link | None, steps: Floats) -> Law:
    if link is None:
        return CumulativeLaw("probit")
    if link.scores:
        return MeanLaw(np.array(link.scores))
    return AdjacentLaw(steps) if link.name == "adjacent" else CumulativeLaw(link.name, link.shape)


def _quantile(name: str, shape: float, below: Floats, above: Floats) -> Floats:
    if name in ("cloglog", "rglogit"):
        return -_quantile("loglog" if name == "cloglog" else "glogit", shape, above, below)
    if name == "probit":
        return np.sign(above - below) * ndtri(np.minimum(below, above))
    if name == "cauchit":
        return np.tan(np.pi * (below - above) / 2)
    minus_log = np.log1p(above / below)
    if name == "loglog":
        return -np.log(minus_log)
    # F = (1 + exp(-z))^-shape, of which the logit is the case 1.
    return -minus_log / shape - np.log(-np.expm1(-minus_log / shape))
