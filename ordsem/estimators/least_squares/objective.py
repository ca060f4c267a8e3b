"""The weighted sum of squares between sample and implied statistics."""

from dataclasses import field

import numpy as np

from ordsem.arrays import Floats
from ordsem.estimators.least_squares.weights import Weights
from ordsem.numerics.linalg import Infeasible
from ordsem.numerics.program import Evaluation, Program
from ordsem.records import record

_KEPT_CELLS = 5_000_000


@record
class SumOfSquares:
    """|R (shrinkage * (target - implied))|^2, minimised by Gauss-Newton steps."""

    program: Program
    target: Floats
    weights: Weights
    shrinkage: Floats
    _latest: dict[bytes, Floats] = field(default_factory=dict, init=False)

    def _residuals(self, evaluation: Evaluation) -> Floats:
        implied = np.concatenate(evaluation.outputs)[:, 0]
        if not np.isfinite(implied).all():
            raise Infeasible("an ordinal response has no positive variance")
        return self.weights.whiten(self.shrinkage * (self.target - implied))

    def residuals(self, theta: Floats) -> Floats:
        return self._residuals(self.program(theta))

    def evaluate(self, theta: Floats) -> tuple[float, Floats]:
        evaluation = self.program(theta)
        residuals = self._residuals(evaluation)
        by_statistic = -2 * self.shrinkage * self.weights.transposed(residuals)
        splits = np.cumsum([len(output) for output in evaluation.outputs])[:-1]
        return float(residuals @ residuals), evaluation.gradient(np.split(by_statistic, splits))

    def jacobian(self, theta: Floats) -> Floats:
        """The latest is kept, since standard errors and tests all ask for it at the solution."""
        if (found := self._latest.get(theta.tobytes())) is None:
            found = np.vstack(self.program(theta).jacobians())
            found.flags.writeable = False
            self._latest.clear()
            if found.size <= _KEPT_CELLS:
                self._latest[theta.tobytes()] = found
        return found

    def information(self, theta: Floats) -> Floats:
        whitened = self.weights.whiten(self.jacobian(theta))
        return whitened.T @ whitened
