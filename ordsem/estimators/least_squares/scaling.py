"""Scaled-and-shifted test statistics (Asparouhov and Muthén 2010), from traces and never from an inverse.

A sum of squares T whose residuals are projected by P is distributed as a sum of chi-squares, weighted by the
eigenvalues of P R Omega R'. Then a T + b has the mean and variance of a chi-square on df, for
a = sqrt(df / tr^2) and b = df - a tr, where tr and tr^2 are the sums of the eigenvalues and of their squares.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ordsem.arrays import Bools, Floats
from ordsem.estimators.sampling import SamplingCovariance
from ordsem.numerics.linalg import orthonormal_columns
from ordsem.records import record


@record
class Scaling:
    multiplier: float
    shift: float

    def __call__(self, statistic: float) -> float:
        return self.multiplier * statistic + self.shift

    @staticmethod
    def matching(df: int, trace: float, squared_trace: float) -> "Scaling":
        if df <= 0:
            return Scaling(1, 0)
        multiplier = math.sqrt(df / squared_trace) if squared_trace > 0 else math.nan
        return Scaling(multiplier, df - multiplier * trace)


@dataclass(frozen=True)
class Traces:
    """`root` is the diagonal R, and `covariance` is Omega, that of the statistics.

    The baseline model has the statistics `held` at 0, and fits the others exactly.
    """

    root: Floats
    covariance: SamplingCovariance
    held: Bools

    @cached_property
    def _squared(self) -> list[float]:
        return self.covariance.squared_traces(self.root**2, self.held).tolist()

    def times(self, columns: Floats) -> Floats:
        """By R Omega R."""
        return self.root[:, None] * self.covariance.times(self.root[:, None] * columns)

    def span(self, jacobian: Floats) -> tuple[Floats, Floats]:
        """An orthonormal basis of R times the Jacobian, and its image under R Omega R."""
        basis = orthonormal_columns(self.root[:, None] * jacobian, jacobian.shape[1])
        return basis, self.times(basis)

    def of_model(self, basis: Floats, image: Floats, df: int) -> Scaling:
        """P removes the `span` of the Jacobian."""
        inner = basis.T @ image
        trace = self.root**2 @ self.covariance.diagonal - np.trace(inner)
        squared = self._squared[0] - 2 * np.square(image).sum() + np.square(inner).sum()
        return Scaling.matching(df, float(trace), float(squared))

    def of_baseline(self) -> Scaling:
        trace = float((self.root**2 * self.held) @ self.covariance.diagonal)
        return Scaling.matching(int(self.held.sum()), trace, self._squared[1])

    def of_difference(self, wide: Floats, narrow: Floats, units: Floats, df: int) -> Scaling:
        """Satorra (2000): P keeps what the wide model's Jacobian spans beyond the narrow one's, projected on it.

        As in lavaan the projection is unweighted, except that statistics in extreme `units` are brought into range.
        """
        tamed = (np.clip(units, 1e-2, 1e3) / units)[:, None]
        plain = orthonormal_columns(tamed * wide, wide.shape[1])
        outer = orthonormal_columns(self.root[:, None] * wide, wide.shape[1])
        projected = outer.T @ (self.root[:, None] * (plain @ (plain.T @ (tamed * narrow))) / tamed)
        inside = orthonormal_columns(projected, narrow.shape[1])
        basis = outer @ np.linalg.svd(inside)[0][:, inside.shape[1] :]
        inner = self.covariance.form(self.root[:, None] * basis)
        return Scaling.matching(df, float(np.trace(inner)), float(np.square(inner).sum()))
