"""Answers with a marginal model's margins. The model leaves their association open, so it is taken from the data.

Each slot is a standard normal variable, cut to give its margin. Each pair's correlation is the one that is most
likely for the observed answers, given those margins.
"""

from itertools import combinations

import numpy as np
from scipy.special import ndtri

from ordsem.arrays import Floats, Ints
from ordsem.data.panel import panel_of
from ordsem.estimators.marginal.margin import margins_of
from ordsem.model.model import Model
from ordsem.numerics.kinds import distinct_rows
from ordsem.numerics.linalg import Infeasible
from ordsem.numerics.pairs import LARGEST_CORRELATION
from ordsem.numerics.rectangles import bivariate_probability
from ordsem.simulation.latent import symmetric_root
from ordsem.simulation.subjects import Subjects
from ordsem.simulation.tables import by_row


class Copula:
    def __init__(self, model: Model, theta: Floats, group: int, subjects: Subjects) -> None:
        self._subjects, panel = subjects, panel_of(subjects.sample)
        margins = {own.name: own for own in margins_of(model) if own.group == group}
        limits = {}
        for name, margin in margins.items():
            coefficients = model.graph.program([margin.node(model.groups[group])])(theta).outputs[0]
            shares = margin.law.shares(margin.predicted(coefficients, subjects.sample.design).eta)[0]
            if not shares.min() > -1e-9:
                raise Infeasible(f"the thresholds of `{name}` are out of order")
            cuts = ndtri(np.clip(np.cumsum(shares[:, :-1], axis=1), 0, 1))
            limits[name] = np.pad(cuts, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
        self._margins = [margins[slot.response] for slot in panel.slots]
        self._limits = [limits[slot.response][rows] for slot, rows in zip(panel.slots, panel.rows.T)]
        sides = [
            np.take_along_axis(own, margin.merged[answers][:, None] + [0, 1], axis=1)
            for own, margin, answers in zip(self._limits, self._margins, panel.answers.T)
        ]
        correlation = np.eye(len(sides))
        for i, j in combinations(range(len(sides)), 2):
            if (both := (panel.answers[:, [i, j]] >= 0).all(axis=1)).any():
                correlation[i, j] = correlation[j, i] = _most_likely(sides[i][both], sides[j][both], panel.mass[both])
        self._root = symmetric_root(_proper(correlation))

    def answers(self, chosen: Ints, random: np.random.Generator) -> Floats:
        normals = random.standard_normal((len(chosen), len(self._root))) @ self._root.T
        columns = [
            margin.categories[(z[:, None] > limits[chosen, 1:]).sum(axis=1)]
            for margin, limits, z in zip(self._margins, self._limits, normals.T)
        ]
        return by_row(self._subjects, chosen, np.column_stack(columns).astype(float))


def _most_likely(first: Floats, second: Floats, mass: Floats) -> float:
    """`first` and `second` have each subject's lower and upper limit."""
    from scipy.optimize import minimize_scalar

    firsts, kinds = distinct_rows(np.hstack([first, second]))
    lower, upper = np.stack([first[firsts], second[firsts]]).T
    mass = np.bincount(kinds, mass)

    def loss(rho: float) -> float:
        return -float(mass @ np.log(np.maximum(bivariate_probability(lower, upper, float(rho)), 1e-300)))

    return float(minimize_scalar(loss, bounds=(-LARGEST_CORRELATION, LARGEST_CORRELATION), method="bounded").x)


def _proper(correlation: Floats) -> Floats:
    """Correlations that were found pair by pair may contradict each other. Negative eigenvalues are raised to 0."""
    sizes, axes = np.linalg.eigh(correlation)
    covariance = (axes * np.maximum(sizes, 0)) @ axes.T
    return np.asarray(covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal())))
