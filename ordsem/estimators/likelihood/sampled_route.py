"""Routes that average over lattice points, and how they avoid applying a large lattice at every step.

A small lattice's error is a smooth function of the parameters. So it is measured once, with its gradient, against
two large lattices, and near that anchor the small one is used with the error's tangent plane taken off.
"""

from copy import copy
from typing import Self

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.estimators.likelihood.route import Route
from ordsem.numerics.kinds import rows_by_kind
from ordsem.numerics.lattice import prime_below, shifted_lattice
from ordsem.records import record

_NEAR = 0.02
_POINTS_IN_A_CHEAP_PASS = 80_000


@record
class _Reading:
    """The two large lattices at one point: their mean log probabilities, and the error in -2 log L."""

    phi: Floats
    log_p: Floats
    error: float


class _Anchor:
    """A `cheap` rule, corrected so that it gives a reading, and the gradient there."""

    def __init__(self, cheap: Route, reading: _Reading, gradient: Floats) -> None:
        self.cheap, self.reading, self.gradient = cheap, reading, gradient
        rough, rough_gradient = cheap.log_p_and_gradient(reading.phi)
        self._offsets, self.slope = reading.log_p - rough, gradient - rough_gradient

    def corrections(self, phi: Floats) -> Floats:
        """Only the total's slope is known, so all subjects share it."""
        return self._offsets + self.slope @ (phi - self.reading.phi) / self.cheap.mass.sum()

    def is_near(self, phi: Floats) -> bool:
        return np.allclose(phi, self.reading.phi, _NEAR, _NEAR)

    def drift(self, other: _Reading) -> float:
        """What the correction misses at another point, in -2 log L."""
        gaps = self.cheap.log_p(other.phi) + self.corrections(other.phi) - other.log_p
        return 2 * abs(float(self.cheap.mass @ gaps))


class SampledRoute(Route):
    """Each pattern has its own seeded shift of a lattice, and a frequent pattern has more points."""

    error_wanted, error_allowed = 0.08, 0.1
    is_sampled = True
    SIZES = tuple(round(128 * 2 ** (level / 2)) for level in range(21))
    dimensions: int
    _seed = 0
    _shifts: tuple[int, Floats] | None = None
    _anchor: _Anchor | None = None
    _elsewhere: _Reading | None = None

    def work(self, size: int) -> float:
        return float(self._points(size).sum()) * len(self.block.names)

    def _points(self, size: int) -> Ints:
        """Sampling weights count as frequencies, but one tiny weight does not make all the others large."""
        relative = np.maximum(self.mass / np.quantile(self.mass, 0.1, method="lower"), 1)
        return np.minimum(size * 2 ** np.floor(0.7 * np.log2(relative)), max(size, 2**17)).astype(int)

    def runs(self) -> list[Ints]:
        if self._shifts is None or self._shifts[0] != self._seed:
            self._shifts = self._seed, np.random.default_rng(self._seed).random((len(self.mass), self.dimensions))
        self._counts = self._points(self.size)
        return [run for rows in rows_by_kind(self._counts) for run in self.split(rows, self._counts[rows[0]])]

    def lattice(self, rows: Ints) -> Floats:
        """Points for one of `runs`."""
        assert self._shifts is not None
        return shifted_lattice(prime_below(int(self._counts[rows[0]])), self._shifts[1][rows])

    def adapt(self, phi: Floats) -> None:
        self._anchor = None

    def anchor(self, phi: Floats) -> None:
        """A size that the user chose is applied at every step."""
        self._anchor = self._elsewhere = None
        if self.level and len(self._sizes) > 1:
            first, gradient = self.log_p_and_gradient(phi)
            self._anchor = _Anchor(self.for_curvature(), self._reading(phi, first), gradient)

    def _reading(self, phi: Floats, first: Floats) -> _Reading:
        second = self._reshifted().log_p(phi)
        return _Reading(phi, (first + second) / 2, self._error_from(first - second, averaged=2))

    def _read_elsewhere(self, phi: Floats) -> _Reading:
        if self._elsewhere is None or not np.array_equal(self._elsewhere.phi, phi):
            self._elsewhere = self._reading(phi, self.resized(self.size).log_p(phi))
        return self._elsewhere

    def reach(self, phi: Floats) -> bool:
        """Enlarges the small lattice, unless the large ones are themselves too small here."""
        anchor = self._anchor
        if anchor is None or anchor.is_near(phi) or (here := self._read_elsewhere(phi)).error > self.error_wanted:
            return False
        while anchor.cheap.size < self.size and here.error + anchor.drift(here) > self.error_wanted:
            anchor = _Anchor(self.resized(min(4 * anchor.cheap.size, self.size)), anchor.reading, anchor.gradient)
        has_changed, self._anchor = anchor is not self._anchor, anchor
        return has_changed

    def log_p_and_gradient(self, phi: Floats) -> tuple[Floats, Floats]:
        if self._anchor is None:
            return super().log_p_and_gradient(phi)
        log_p, gradient = self._anchor.cheap.log_p_and_gradient(phi)
        return log_p + self._anchor.corrections(phi), gradient + self._anchor.slope

    def log_p(self, phi: Floats) -> Floats:
        if self._anchor is None:
            return super().log_p(phi)
        return self._anchor.cheap.log_p(phi) + self._anchor.corrections(phi)

    def error(self, phi: Floats) -> float:
        if self._anchor is None:
            return self._error_from(self._reshifted().log_p(phi) - self.log_p(phi), averaged=1)
        if self._anchor.is_near(phi):
            return self._anchor.reading.error
        here = self._read_elsewhere(phi)
        return here.error + self._anchor.drift(here)

    def _error_from(self, gaps: Floats, averaged: int) -> float:
        """Two standard errors, from the gaps between two sets of shifts, plus the bias of taking logs."""
        variances = gaps**2 / 2
        return float(4 * np.sqrt(self.mass**2 @ variances / averaged) + self.mass @ variances)

    def _reshifted(self) -> Self:
        other = self.resized(self.size)
        other._seed += 1
        return other

    def resized(self, size: int) -> Self:
        other = copy(self)
        other._sizes, other._anchor = [size], None
        return other

    def for_curvature(self) -> Self:
        affordable = _POINTS_IN_A_CHEAP_PASS // int(self._points(1).sum())
        return self.resized(min(self.size, max(self.SIZES[0], affordable)))

    def for_hessian(self, phi: Floats) -> Self:
        return self.for_curvature()
