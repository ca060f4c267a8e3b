"""Functions of whole matrices. Each gives its value, and its Jacobian by one input, with cells taken by rows."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import chdtr, gammaln, xlogy

from ordsem.arrays import Floats, Ints
from ordsem.numerics import rectangles
from ordsem.numerics.linalg import Infeasible, is_semidefinite
from ordsem.numerics.operations import Cellwise, Inputs
from ordsem.records import record


@record
class Whole:
    """If `takes_stacks`, both functions also work on a stack of matrices, along a leading axis."""

    function: Callable[[Inputs], Floats]
    jacobian: Callable[[int, Inputs], Floats]
    takes_stacks: bool = False

    def apply(self, inputs: Inputs) -> Floats:
        if any(np.isnan(value).any() for value in inputs):
            raise Infeasible("a function of a matrix has an undefined argument")
        try:
            return self.function(inputs)
        except np.linalg.LinAlgError:
            raise Infeasible("a function of a matrix has no value") from None

    def push(self, which: int, changes: Floats, inputs: Inputs, output: Floats) -> Floats:
        return (changes.reshape(len(changes), -1) @ self.jacobian(which, inputs).T).reshape(-1, *output.shape)

    def pull(self, which: int, gradient: Floats, inputs: Inputs, output: Floats) -> Floats:
        return (gradient.ravel() @ self.jacobian(which, inputs)).reshape(inputs[which].shape)

    def is_linear(self, varying: Sequence[bool]) -> bool:
        return False


def _products_of_others(values: Floats) -> Floats:
    """Along the last axis, and without dividing, so that a 0 does no harm."""
    ones = np.ones((*values.shape[:-1], 1))
    before = np.cumprod(np.concatenate([ones, values[..., :-1]], axis=-1), axis=-1)
    return before * np.cumprod(np.concatenate([ones, values[..., :0:-1]], axis=-1), axis=-1)[..., ::-1]


def _cofactors(_: int, inputs: Inputs) -> Floats:
    if not np.isfinite(inputs[0]).all():
        return _by_cells(np.full(inputs[0].shape, np.nan))
    left, sizes, right = np.linalg.svd(inputs[0])
    signs = np.linalg.det(left @ right)[..., None, None]
    return _by_cells(signs * (left * _products_of_others(sizes)[..., None, :]) @ right)


def _by_cells(matrices: Floats) -> Floats:
    """Each matrix as one row."""
    return matrices.reshape(*matrices.shape[:-2], 1, -1)


def _by_row_products(_: int, inputs: Inputs) -> Floats:
    spread = np.eye(inputs[0].shape[-2])[:, :, None] * _products_of_others(inputs[0])[..., None, :, :]
    return spread.reshape(*spread.shape[:-2], -1)


def _extreme(pick: Callable[..., Ints]) -> Whole:
    def jacobian(_: int, inputs: Inputs) -> Floats:
        cells = _by_cells(inputs[0])
        return 1.0 * (np.arange(cells.shape[-1]) == pick(cells, axis=-1, keepdims=True))

    def value(inputs: Inputs) -> Floats:
        cells = _by_cells(inputs[0])
        return np.take_along_axis(cells, pick(cells, axis=-1, keepdims=True), axis=-1)

    return Whole(value, jacobian, takes_stacks=True)


def _cholesky(inputs: Inputs) -> Floats:
    """The hair on the diagonal is relative, so that the matrix may be in any units and may be singular."""
    matrix, identity = inputs[0], np.eye(inputs[0].shape[-1])
    if not np.allclose(matrix, matrix.swapaxes(-1, -2), rtol=1e-8, atol=1e-12 * np.abs(matrix).max()):
        raise Infeasible("a matrix that must be factorised is not symmetric")
    try:
        return np.linalg.cholesky(matrix * (1 + 1e-13 * identity) + 1e-300 * identity)
    except np.linalg.LinAlgError:
        raise Infeasible("a matrix that must be factorised is not positive definite") from None


def _by_cholesky(_: int, inputs: Inputs) -> Floats:
    """dL = L low(L^-1 dA L^-T), where `low` keeps the lower triangle and half the diagonal."""
    factor = _cholesky(inputs)
    size, inverse = factor.shape[-1], np.linalg.inv(factor)
    left = np.einsum("...ik,kj,...ka->...ija", factor, np.tri(size) - np.eye(size) / 2, inverse, optimize=True)
    return (left[..., None] * inverse[..., None, :, None, :]).reshape(*factor.shape[:-2], size**2, size**2)


def _eigen(matrix: Floats) -> tuple[Floats, Floats]:
    if not np.allclose(matrix, matrix.T, rtol=1e-8, atol=1e-12 * np.abs(matrix).max()):
        raise Infeasible("eigenvalues are taken of a matrix that is not symmetric")
    sizes, vectors = np.linalg.eigh(matrix)
    largest = vectors[np.round(np.abs(vectors), 12).argmax(axis=0), np.arange(len(sizes))]
    return sizes[::-1], (vectors * np.sign(largest))[:, ::-1]


def _by_eigenvalues(_: int, inputs: Inputs) -> Floats:
    vectors = _eigen(inputs[0])[1]
    return np.einsum("ak,bk->kab", vectors, vectors).reshape(len(vectors), -1)


def _by_eigenvectors(_: int, inputs: Inputs) -> Floats:
    """dv_k is the sum over the others of v_j (v_j' dA v_k) / (l_k - l_j)."""
    sizes, vectors = _eigen(inputs[0])
    gaps = sizes - sizes[:, None] + np.diag(np.full(len(sizes), np.inf))
    return np.einsum("ij,jk,aj,bk->ikab", vectors, 1 / gaps, vectors, vectors, optimize=True).reshape(vectors.size, -1)


def _box_scores(inputs: Inputs) -> tuple[Floats, rectangles.RectangleScores]:
    """Inputs are a covariance matrix, and lower and upper limits with a row for each box."""
    covariance, lower, upper = inputs
    if not ((np.diag(covariance) > 0).all() and is_semidefinite(covariance)):
        raise Infeasible("a normal probability has a covariance matrix that is not positive definite")
    if (lower > upper + 1e-9).any():
        raise Infeasible("a normal probability has limits that are out of order")
    is_empty = np.count_nonzero(lower >= upper, axis=1) > 0
    found = rectangles.rectangle_scores(
        np.where(is_empty[:, None], -np.inf, lower), np.where(is_empty[:, None], np.inf, upper), covariance
    )
    return np.where(is_empty, 0, np.exp(found.log_p))[:, None], found


def _by_box(which: int, inputs: Inputs) -> Floats:
    p, found = _box_scores(inputs)
    if which == 0:
        return p * found.covariance.reshape(len(p), -1)
    return (np.eye(len(p))[:, :, None] * (p * (found.lower if which == 1 else found.upper))).reshape(len(p), -1)


def _chi_square_density(x: Floats, df: Floats, _: Floats) -> Floats:
    return np.exp(xlogy(df / 2 - 1, x / 2) - x / 2 - gammaln(df / 2)) / 2


DETERMINANT = Whole(lambda x: np.linalg.det(x[0])[..., None, None], _cofactors, takes_stacks=True)
CHOLESKY = Whole(_cholesky, _by_cholesky, takes_stacks=True)
ROW_PRODUCTS = Whole(lambda x: x[0].prod(axis=-1, keepdims=True), _by_row_products, takes_stacks=True)
LARGEST, SMALLEST = _extreme(np.argmax), _extreme(np.argmin)
EIGENVALUES = Whole(lambda x: _eigen(x[0])[0][:, None], _by_eigenvalues)
EIGENVECTORS = Whole(lambda x: _eigen(x[0])[1], _by_eigenvectors)
BOXES = Whole(lambda x: _box_scores(x)[0], _by_box)
CHI_SQUARE = Cellwise(lambda x, df: chdtr(df, x), (_chi_square_density, lambda x, df, y: np.nan))
