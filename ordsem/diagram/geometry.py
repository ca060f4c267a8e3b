"""Curves and rectangles. A point is the complex number x + iy, in points, with y running down the page."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ordsem.arrays import Bools, Floats

Points = NDArray[np.complex128]
Curve = tuple[complex, ...]
"""A start, and then two controls and an end for each cubic Bézier piece."""
Rect = tuple[float, float, float, float]
"""Left, top, right and bottom."""


def rect_about(centre: complex, width: float, height: float) -> Rect:
    return centre.real - width / 2, centre.imag - height / 2, centre.real + width / 2, centre.imag + height / 2


def enclosing(rects: Iterable[Rect]) -> Rect:
    left, top, right, bottom = zip(*rects)
    return min(left), min(top), max(right), max(bottom)


def bounds(points: Points) -> Rect:
    return float(points.real.min()), float(points.imag.min()), float(points.real.max()), float(points.imag.max())


def overlapping(first: Floats, second: Floats) -> Bools:
    """For each rectangle of `first`, whether it meets any of `second`."""
    left, top, right, bottom = first.T[:, :, None]
    return np.any((left < second[:, 2]) & (second[:, 0] < right) & (top < second[:, 3]) & (second[:, 1] < bottom), 1)


def inside(points: Points, rects: Floats) -> Bools:
    """A row for each rectangle, and a column for each point."""
    left, top, right, bottom = rects.T[:, :, None]
    return (left < points.real) & (points.real < right) & (top < points.imag) & (points.imag < bottom)


def unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1


def line_to(start: complex, end: complex) -> Curve:
    """The three points that carry a curve on in a straight line."""
    return start + (end - start) / 3, end - (end - start) / 3, end


def rounded(corners: Sequence[complex], radius: float) -> Curve:
    """Straight lines through `corners`, each of which is cut off within `radius` of it."""
    corners = [corners[0], *(b for a, b in pairwise(corners) if abs(b - a) > 1e-6)]
    curve = [corners[0]]
    for before, corner, after in zip(corners, corners[1:], corners[2:]):
        start, end = (corner + unit(own - corner) * min(radius, abs(own - corner) / 2) for own in (before, after))
        curve += [*line_to(curve[-1], start), start + (corner - start) * 2 / 3, end + (corner - end) * 2 / 3, end]
    return (*curve, *line_to(curve[-1], corners[-1]))


def traced(curve: Curve, step: float = 1.5) -> Points:
    """Points along a curve, evenly spaced and at most `step` apart."""
    t = np.linspace(0, 1, 25)[:, None]
    basis = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    points = np.concatenate([basis @ np.array(curve[i : i + 4], dtype=complex) for i in range(0, len(curve) - 1, 3)])
    lengths = np.concatenate([[0], np.cumsum(np.abs(np.diff(points)))])
    return np.interp(np.linspace(0, lengths[-1], int(lengths[-1] / step) + 2), lengths, points)


def spaced(wanted: Sequence[float], gaps: Sequence[float], weights: Sequence[float] | None = None) -> list[float]:
    """The positions nearest to those wanted that keep their order and `gaps`, by pooling adjacent violators."""
    offsets = [0.0, *np.cumsum(gaps).tolist()]
    pools: list[tuple[float, float, int]] = []
    for position, offset, weight in zip(wanted, offsets, weights or [1.0] * len(wanted)):
        mean, count = position - offset, 1
        while pools and pools[-1][0] > mean:
            other, other_weight, other_count = pools.pop()
            mean = (mean * weight + other * other_weight) / (weight + other_weight)
            weight, count = weight + other_weight, count + other_count
        pools.append((mean, weight, count))
    means = (mean for mean, _, count in pools for _ in range(count))
    return [mean + offset for mean, offset in zip(means, offsets)]
