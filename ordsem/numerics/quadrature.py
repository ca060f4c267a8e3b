"""Quadrature rules, as (nodes, weights)."""

from functools import cache
from itertools import pairwise

import numpy as np
from scipy.special import expit, roots_hermitenorm

from ordsem.arrays import Floats

Rule = tuple[Floats, Floats]


@cache
def legendre(points: int) -> Rule:
    """Gauss-Legendre on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


def graded_legendre(start: float, stop: float, points: int) -> Rule:
    """Gauss-Legendre on panels that shrink toward 0, for an integrand with a boundary layer there."""
    edges = [stop]
    while edges[-1] / 3 > max(start, 1e-6):
        edges.append(edges[-1] / 3)
    edges.append(start)
    nodes, weights = legendre(points)
    panels = [(low + (high - low) * nodes, (high - low) * weights) for high, low in pairwise(edges)]
    return np.concatenate([panel[0] for panel in panels]), np.concatenate([panel[1] for panel in panels])


@cache
def tanh_sinh(points: int) -> Rule:
    """The double exponential rule on (0, 1), which resolves peaks at either end."""
    t = np.linspace(-3, 3, points)
    stretched = np.pi * np.sinh(t)
    weights = np.cosh(t) * expit(stretched) * expit(-stretched)
    return expit(stretched), weights / weights.sum()


@cache
def hermite_grid(points: int, dimensions: int, least_weight: float = 1e-14) -> Rule:
    """The Gauss-Hermite product rule for a standard normal vector, less the nodes that weigh next to nothing."""
    # NumPy's rule overflows beyond a few hundred points, and up to 150 SciPy's would import scipy.linalg.
    axis, axis_weights = (np.polynomial.hermite_e.hermegauss if points <= 150 else roots_hermitenorm)(points)
    nodes, weights = np.zeros((1, 0)), np.ones(1)
    for _ in range(dimensions):
        nodes = np.column_stack([np.repeat(nodes, points, axis=0), np.tile(axis, len(weights))])
        weights = np.outer(weights, axis_weights / axis_weights.sum()).ravel()
        kept = weights > least_weight
        nodes, weights = nodes[kept], weights[kept]
    return nodes, weights
