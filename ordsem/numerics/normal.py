"""Univariate and bivariate standard normal densities and probabilities. Limits may be infinite."""

import math

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, owens_t

from ordsem.arrays import Floats
from ordsem.numerics.quadrature import legendre

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_STRONG = 0.925
_FEW = 500


def log_density(z: Floats) -> Floats:
    return -0.5 * z * z - LOG_ROOT_TWO_PI


def finite_part(z: Floats) -> Floats:
    """0 in place of an infinite limit, for products such as z phi(z) that vanish there."""
    return np.where(np.isfinite(z), z, 0)


def lower_side(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The interval or its mirror image, whichever lies further left, where the distribution function keeps digits."""
    return np.minimum(lower, -upper), np.minimum(upper, -lower)


def interval(lower: Floats, upper: Floats) -> Floats:
    lower, upper = lower_side(lower, upper)
    return ndtr(upper) - ndtr(lower)


def log_interval(lower: Floats, upper: Floats) -> Floats:
    """log P(lower < Z < upper), accurate however far the interval lies in a tail."""
    plain = interval(lower, upper)
    result = np.log(np.maximum(plain, 1e-300))
    if (remote := plain < 1e-280).any():
        below, above = (log_ndtr(limit) for limit in lower_side(lower[remote], upper[remote]))
        result[remote] = above + np.log(np.maximum(-np.expm1(below - above), 1e-300))
    return result


def interval_derivatives(lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
    """log P(lower < Z < upper), and its derivatives by each limit."""
    log_p = log_interval(lower, upper)
    return log_p, -np.exp(log_density(lower) - log_p), np.exp(log_density(upper) - log_p)


def thresholds(counts: Floats) -> Floats:
    """The K - 1 quantiles that divide K positive counts, each taken from its nearer tail."""
    shares = counts / counts.sum()
    from_left, from_right = np.cumsum(shares[:-1]), np.cumsum(shares[:0:-1])[::-1]
    return np.where(from_left <= from_right, ndtri(from_left), -ndtri(from_right))


def log_bivariate_density(x: Floats, y: Floats, rho: Floats | float) -> Floats:
    """For finite x and y."""
    remainder = np.maximum(1 - rho * rho, 1e-18)
    return -0.5 * (x * x + (y - rho * x) ** 2 / remainder + np.log(remainder)) - 2 * LOG_ROOT_TWO_PI


def bivariate_excess(x: Floats, y: Floats, rho: Floats | float) -> Floats:
    """Phi2(x, y; rho) - Phi(x) Phi(y) for finite x and y, to about 1e-15."""
    strong = np.abs(rho) > _STRONG
    if not strong.any():
        return _excess_by_angle(x, y, rho)
    if strong.all():
        return _excess_by_owen(x, y, rho)
    excess, rho = np.empty_like(x), np.asarray(rho)
    excess[strong] = _excess_by_owen(x[strong], y[strong], rho[strong])
    excess[~strong] = _excess_by_angle(x[~strong], y[~strong], rho[~strong])
    return excess


def _excess_by_angle(x: Floats, y: Floats, rho: Floats | float) -> Floats:
    """The density integrated over the correlation, as an angle (Drezner and Wesolowsky 1990)."""
    largest = np.abs(rho).max(initial=0)
    angle, product, half_square = np.arcsin(rho), x * y, 0.5 * (x * x + y * y)
    nodes, weights = legendre(6 if largest < 0.3 else 12 if largest < 0.75 else 20)
    if np.size(x) < _FEW:  # then the loop below would be nearly all overhead
        sines = np.sin(np.multiply.outer(angle, nodes))
        terms = np.exp((sines * np.expand_dims(product, -1) - np.expand_dims(half_square, -1)) / (1 - sines * sines))
        return terms @ weights * (angle / (2 * np.pi))
    total = np.zeros_like(x)
    for node, weight in zip(nodes, weights):
        sine = np.sin(angle * node)
        total += weight * np.exp((sine * product - half_square) / (1 - sine * sine))
    return total * (angle / (2 * np.pi))


def _excess_by_owen(x: Floats, y: Floats, rho: Floats | float) -> Floats:
    """By Owen's (1956) T function, which stays exact up to a correlation of 1."""
    x, y = np.where(np.abs(x) < 1e-100, 1e-100, x), np.where(np.abs(y) < 1e-100, 1e-100, y)
    spread = np.sqrt(np.maximum(1 - rho * rho, 1e-32))
    wedges = owens_t(x, (y - rho * x) / (x * spread)) + owens_t(y, (x - rho * y) / (y * spread))
    return 0.5 * (ndtr(x) * ndtr(-y) + ndtr(-x) * ndtr(y) - ((x > 0) != (y > 0))) - wedges
