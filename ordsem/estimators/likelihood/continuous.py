"""The normal density of a group's continuous responses, from cross-products within each pattern of gaps."""

from collections.abc import Iterator

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.estimators.likelihood.patterns import Patterns
from ordsem.numerics.kinds import distinct_rows, rows_by_kind
from ordsem.numerics.linalg import Infeasible
from ordsem.numerics.normal import LOG_ROOT_TWO_PI

_CELLS_AT_ONCE = 2_000_000


class NormalDensity:
    """phi is the means' coefficients (responses by design columns), and then the covariance matrix, by rows."""

    def __init__(self, patterns: Patterns, responses: Ints) -> None:
        self.rows = np.flatnonzero(~np.isnan(patterns.values[:, responses]).all(axis=1))
        self.mass = patterns.mass[self.rows]
        self.values, self.design = patterns.values[np.ix_(self.rows, responses)], patterns.design[self.rows]
        self.count, self.width = len(responses), self.design.shape[1]
        firsts, kinds = distinct_rows(~np.isnan(self.values))
        self.seen, self.members = ~np.isnan(self.values[firsts]), rows_by_kind(kinds)
        # Centring keeps the cross-products from cancelling.
        joined = np.hstack([self.design, self.values])
        self._centre = np.append(0, np.nanmean(joined[:, 1:], axis=0))
        self._centred = np.nan_to_num(joined - self._centre)
        self._products = np.array(
            [(self._centred[own].T * self.mass[own]) @ self._centred[own] for own in self.members]
        )
        self.sizes = self._products[:, 0, 0]

    def split(self, phi: Floats) -> tuple[Floats, Floats]:
        return phi[: self.count * self.width].reshape(self.count, -1), phi[-(self.count**2) :].reshape(self.count, -1)

    def precisions(self, covariance: Floats) -> tuple[Floats, Floats]:
        """For each pattern of gaps, the inverse covariance of what is seen (0 elsewhere), and its log determinant."""
        both = self.seen[:, :, None] & self.seen[:, None]
        try:
            roots = np.linalg.cholesky(np.where(both, covariance, np.eye(self.count)))
        except np.linalg.LinAlgError:
            raise Infeasible(
                "the implied covariance matrix of the continuous responses is not positive definite"
            ) from None
        inverses = np.linalg.inv(roots)
        return both * (inverses.swapaxes(1, 2) @ inverses), 2 * np.log(np.einsum("kii->ki", roots)).sum(axis=1)

    def _residual_maker(self, coefficients: Floats) -> Floats:
        """Times a centred row, it gives that row's residuals."""
        maker = np.hstack([-coefficients, np.eye(self.count)])
        maker[:, 0] += maker @ self._centre
        return maker

    def evaluate(self, phi: Floats) -> tuple[float, Floats]:
        coefficients, covariance = self.split(phi)
        precisions, log_determinants = self.precisions(covariance)
        maker = self._residual_maker(coefficients)
        pulled = precisions @ maker @ self._products
        scatter = pulled @ maker.T
        total = (
            -self.sizes @ (log_determinants / 2 + self.seen.sum(axis=1) * LOG_ROOT_TWO_PI)
            - np.einsum("kii->", scatter) / 2
        )
        by_coefficients = pulled.sum(axis=0)[:, : self.width]
        by_coefficients = by_coefficients + np.outer(by_coefficients[:, 0], self._centre[: self.width])
        by_covariance = (scatter @ precisions - self.sizes[:, None, None] * precisions).sum(axis=0) / 2
        return float(total), np.concatenate([by_coefficients.ravel(), by_covariance.ravel()])

    def scores(self, phi: Floats) -> Iterator[tuple[Ints, Floats]]:
        coefficients, covariance = self.split(phi)
        maker = self._residual_maker(coefficients)
        for members, precision in zip(self.members, self.precisions(covariance)[0]):
            for rows in np.array_split(members, min(len(members), 1 + len(members) * len(phi) // _CELLS_AT_ONCE)):
                pulled = (self._centred[rows] @ maker.T @ precision)[:, :, None]
                parts = pulled * self.design[rows, None], (pulled * pulled.swapaxes(1, 2) - precision) / 2
                yield rows, np.hstack([part.reshape(len(rows), -1) for part in parts])

    def information(self, phi: Floats, jacobian: Floats) -> Floats:
        """The expected information, at the mean precision if there are gaps: good enough to steer by."""
        precision = np.average(self.precisions(self.split(phi)[1])[0], axis=0, weights=self.sizes)
        return self._expected(jacobian, precision, np.arange(len(self.mass)))

    def expected_information(self, phi: Floats, jacobian: Floats) -> Floats:
        precisions = self.precisions(self.split(phi)[1])[0]
        return np.sum([self._expected(jacobian, *own) for own in zip(precisions, self.members)], axis=0)

    def _expected(self, jacobian: Floats, precision: Floats, rows: Ints) -> Floats:
        """Each row adds dmu' P dmu + tr(P dSigma P dSigma) / 2."""
        size, edge = jacobian.shape[1], self.count * self.width
        means = jacobian[:edge].T.reshape(size, self.count, self.width)
        changes = precision @ jacobian[edge:].T.reshape(size, self.count, self.count)
        moments = (self.design[rows].T * self.mass[rows]) @ self.design[rows]
        of_means = (precision @ means @ moments).reshape(size, edge) @ jacobian[:edge]
        flat = changes.reshape(size, self.count**2)
        return of_means + self.mass[rows].sum() / 2 * flat @ changes.swapaxes(1, 2).reshape(flat.shape).T
