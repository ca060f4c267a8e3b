"""The weight matrix W of a least-squares fit, as a root R with R'R = W."""

import numpy as np

from ordsem.arrays import Bools, Floats
from ordsem.diagnostics import refusal
from ordsem.estimators.sampling import SamplingCovariance
from ordsem.numerics.linalg import inverse_root
from ordsem.records import record


@record
class DiagonalWeights:
    root: Floats

    def whiten(self, columns: Floats) -> Floats:
        """R times a vector or a matrix."""
        return (columns.T * self.root).T

    transposed = whiten

    def least_distance(self, gaps: Floats, among: Bools) -> float:
        """The least weighted sum of squares, if only the statistics `among` are held at these gaps."""
        return float(np.square(self.whiten(gaps)[among]).sum())


class FullWeights:
    """The inverse of the statistics' covariance."""

    def __init__(self, covariance: SamplingCovariance) -> None:
        self._covariance = covariance
        self._roots = []
        for part, gram in covariance.blocks:
            size = part.stop - part.start
            root = None if gram.units <= size or gram.is_factor else inverse_root(gram.dense, 1e-11)
            if root is None or root.shape[1] < size:
                reason = f"it takes more subjects (or clusters) than that, and there are {gram.units:,}"
                if gram.units > size:
                    reason = "it is singular: response patterns are too few, or a predictor needs centring"
                message = f"WLS must invert the covariance matrix of {size:,} statistics, but {reason}"
                raise refusal("too-few-rows", message, None, "use `estimator: WLSMV`")
            self._roots.append((part, root.T))

    def whiten(self, columns: Floats) -> Floats:
        return np.concatenate([root @ columns[part] for part, root in self._roots])

    def transposed(self, columns: Floats) -> Floats:
        return np.concatenate([root.T @ columns[part] for part, root in self._roots])

    def least_distance(self, gaps: Floats, among: Bools) -> float:
        total = 0.0
        for part, gram in self._covariance.blocks:
            held = gaps[part][among[part]]
            total += float(held @ np.linalg.solve(gram.dense[np.ix_(among[part], among[part])], held))
        return total


Weights = DiagonalWeights | FullWeights
