"""The functions of a script's algebra. One that cannot take its arguments raises Misfit."""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import product

import numpy as np

from ordsem import limits
from ordsem.diagnostics import counted
from ordsem.model.nodes.algebra import Node, applied, cellwise, constant, placed, stacked
from ordsem.numerics import matrix_functions as whole
from ordsem.numerics import operations

_MOST_DIMENSIONS = 5
_MOST_BOXES = {4: 700, 5: 64}
_MOST_FACTORED = 60


class Misfit(Exception):
    """The message completes a sentence that starts with the function's name."""


def size_of(node: Node) -> str:
    return f"{node.shape[0]} x {node.shape[1]}"


def checked_size(rows: int, columns: int) -> tuple[int, int]:
    if rows * columns > limits.MATRIX_CELLS:
        raise Misfit(f"would make {rows * columns:,} cells, and the limit is {limits.MATRIX_CELLS:,}")
    return rows, columns


def joined(rows: Sequence[Sequence[Node]]) -> Node:
    """Blocks side by side, and those rows one above the other."""
    widths = [sum(node.shape[1] for node in row) for row in rows]
    for number, (row, width) in enumerate(zip(rows, widths), 1):
        if len({node.shape[0] for node in row}) > 1:
            raise Misfit(f"has blocks of different heights in row {number}: {', '.join(map(size_of, row[:6]))}")
        if width != widths[0]:
            raise Misfit(f"has {counted(widths[0], 'column')} in row 1, and {width} in row {number}")
    base = np.zeros(checked_size(sum(row[0].shape[0] for row in rows), widths[0]))
    cells, pieces, top = np.arange(base.size).reshape(base.shape), [], 0
    for row in rows:
        left = 0
        for node in row:
            place = np.s_[top : top + node.shape[0], left : left + node.shape[1]]
            if node.value is None:
                pieces.append((node, np.arange(node.size), cells[place].ravel()))
            else:
                base[place] = node.value
            left += node.shape[1]
        top += row[0].shape[0]
    return placed(base, pieces)


def matrix_product(left: Node, right: Node) -> Node:
    if left.shape[1] != right.shape[0]:
        raise Misfit(f"cannot multiply a {size_of(left)} matrix by a {size_of(right)} one")
    checked_size(left.shape[0], right.shape[1])
    return left @ right


def kronecker(left: Node, right: Node) -> Node:
    rows, columns = np.indices(checked_size(left.shape[0] * right.shape[0], left.shape[1] * right.shape[1]))
    (outer_rows, inner_rows), (outer_columns, inner_columns) = (
        divmod(rows, right.shape[0]),
        divmod(columns, right.shape[1]),
    )
    return left.cells(outer_rows, outer_columns) * right.cells(inner_rows, inner_columns)


def cell_by_cell(operation: operations.Cellwise, left: Node, right: Node) -> Node:
    if left.shape != right.shape and 1 not in (left.size, right.size):
        raise Misfit(f"acts cell by cell, and these are {size_of(left)} and {size_of(right)}")
    return cellwise(operation, left, right)


def _square(node: Node) -> Node:
    if node.shape[0] != node.shape[1]:
        raise Misfit(f"needs a square matrix, and this is {size_of(node)}")
    return node


def _vector(node: Node, size: int | None = None) -> Node:
    """As a column."""
    if 1 not in node.shape or size not in (None, node.size):
        raise Misfit(f"needs a vector{f' of {size} cells' if size else ''}, and this is {size_of(node)}")
    return node.reshaped(node.size, 1)


def _count(node: Node) -> int:
    if node.value is None or node.size > 1 or not (1 <= (value := node.value.item()) < 1e9 and value == int(value)):
        raise Misfit("needs a fixed whole number as a size")
    return int(value)


def _total(*nodes: Node) -> Node:
    totals = [node if node.size == 1 else node.reshaped(1, node.size).row_sums() for node in nodes]
    return reduce(Node.__add__, totals)


def _row_products(node: Node) -> Node:
    if node.value is None and node.shape[0] * node.size > limits.JACOBIAN_CELLS:
        raise Misfit(f"cannot take the derivatives of {node.shape[0]:,} products at once")
    return applied(whole.ROW_PRODUCTS, (node.shape[0], 1), node)


def _product(*nodes: Node) -> Node:
    return reduce(Node.__mul__, [own if own.size == 1 else _row_products(own.reshaped(1, own.size)) for own in nodes])


def _column_sums(node: Node) -> Node:
    return constant(np.ones((1, node.shape[0]))) @ node


def _covariances(node: Node) -> Node:
    centred = node - _column_sums(node) / node.shape[0]
    return matrix_product(centred.transposed(), centred) / (node.shape[0] - 1)


def _correlations(node: Node) -> Node:
    deviations = _square(node).diagonal().map("sqrt")
    return node / (deviations * deviations.transposed())


def _to_diagonal(node: Node) -> Node:
    size = _vector(node).size
    return placed(np.zeros(checked_size(size, size)), [(node, np.arange(size), np.arange(size) * (size + 1))])


def _from_triangle(node: Node) -> Node:
    size = math.isqrt(2 * _vector(node).size)
    if size * (size + 1) != 2 * node.size:
        raise Misfit(f"needs the cells of a triangle (1, 3, 6, 10, ...), and this has {node.size}")
    places = np.zeros((size, size), dtype=int)
    first, second = np.triu_indices(size)
    places[first, second] = places[second, first] = np.arange(node.size)
    return _vector(node).cells(places)


def determinant(node: Node) -> Node:
    return applied(whole.DETERMINANT, (1, 1), _square(node))


def _factored(operation: whole.Whole, node: Node) -> Node:
    if node.value is None and node.shape[0] > _MOST_FACTORED:
        raise Misfit(f"takes at most {_MOST_FACTORED} rows")
    return applied(operation, node.shape, _square(node))


def _chi_square(x: Node, df: Node) -> Node:
    if df.value is None:
        raise Misfit("needs fixed degrees of freedom")
    return cell_by_cell(whole.CHI_SQUARE, x, df)


def _density(x: Node, means: Node, covariance: Node) -> Node:
    size = _square(covariance).shape[0]
    gaps = _vector(x, size) - _vector(means, size)
    distance = gaps.transposed() @ covariance.inverse("a normal density has a singular covariance matrix") @ gaps
    return (distance * -0.5).map("exp") / (determinant(covariance) * (2 * math.pi) ** size).map("sqrt")


def _boxes(covariance: Node, means: Node, lower: Node, upper: Node) -> Node:
    size = _square(covariance).shape[0]
    if size > _MOST_DIMENSIONS:
        raise Misfit(f"takes at most {_MOST_DIMENSIONS} dimensions")
    centre = _vector(means, size).transposed()
    return applied(whole.BOXES, (lower.shape[0], 1), covariance, lower - centre, upper - centre)


def _box(covariance: Node, means: Node, lower: Node, upper: Node) -> Node:
    low, high = (_vector(limits, _square(covariance).shape[0]).transposed() for limits in (lower, upper))
    return _boxes(covariance, means, low, high)


def all_cells(covariance: Node, means: Node, *thresholds: Node) -> Node:
    if len(thresholds) != _square(covariance).shape[0]:
        raise Misfit(f"needs thresholds for each of {counted(covariance.shape[0], 'variable')}")
    sizes = [_vector(own).size + 1 for own in thresholds]
    if math.prod(sizes) > (most := _MOST_BOXES.get(len(sizes), 2_000)):
        raise Misfit(f"would make {math.prod(sizes):,} cells, and the limit in {len(sizes)} dimensions is {most:,}")
    edges = stacked([node for own in thresholds for node in (constant(-np.inf), own, constant(np.inf))])
    places = np.array(list(product(*map(range, sizes)))) + np.cumsum([0, *(size + 1 for size in sizes[:-1])])
    found = _boxes(covariance, means, edges.cells(places), edges.cells(places + 1))
    return found.reshaped(*sizes) if len(sizes) == 2 else found


def _filled(value: float, rows: Node, columns: Node) -> Node:
    return constant(np.full(checked_size(_count(rows), _count(columns)), value))


# Each with its least and most number of arguments.
_ANY = limits.MATRIX_CELLS
FUNCTIONS: dict[str, tuple[Callable[..., Node], int, int]] = {
    **{name: (partial(cellwise, operation), 1, 1) for name, operation in operations.FUNCTIONS.items()},
    "sum": (_total, 1, _ANY),
    "mean": (lambda *nodes: _total(*nodes) / sum(node.size for node in nodes), 1, _ANY),
    "prod": (_product, 1, _ANY),
    "min": (lambda *nodes: applied(whole.SMALLEST, (1, 1), stacked(nodes)), 1, _ANY),
    "max": (lambda *nodes: applied(whole.LARGEST, (1, 1), stacked(nodes)), 1, _ANY),
    "c": (lambda *nodes: stacked([node.transposed() for node in nodes]), 1, _ANY),
    "rowsums": (Node.row_sums, 1, 1),
    "colsums": (_column_sums, 1, 1),
    "rowprods": (_row_products, 1, 1),
    "colprods": (lambda node: _row_products(node.transposed()).transposed(), 1, 1),
    "colmeans": (lambda node: _column_sums(node) / node.shape[0], 1, 1),
    "cumsum": (lambda node: constant(np.tri(*checked_size(node.shape[0], node.shape[0]))) @ node, 1, 1),
    "t": (Node.transposed, 1, 1),
    "solve": (lambda node: _square(node).inverse("a matrix that must be inverted is singular"), 1, 1),
    "det": (determinant, 1, 1),
    "tr": (lambda node: _total(_square(node).diagonal()), 1, 1),
    "cholesky": (partial(_factored, whole.CHOLESKY), 1, 1),
    "cov2cor": (_correlations, 1, 1),
    "cov": (_covariances, 1, 1),
    "diag2vec": (lambda node: node.cells(np.arange(min(node.shape)), np.arange(min(node.shape))), 1, 1),
    "vec2diag": (_to_diagonal, 1, 1),
    "vec": (lambda node: node.transposed().reshaped(node.size, 1), 1, 1),
    "rvec": (lambda node: node.reshaped(node.size, 1), 1, 1),
    "vech": (lambda node: node.cells(*np.triu_indices(node.shape[1], 0, node.shape[0])[::-1]), 1, 1),
    "vech2full": (_from_triangle, 1, 1),
    "eigenval": (lambda node: applied(whole.EIGENVALUES, (node.shape[0], 1), _square(node)), 1, 1),
    "eigenvec": (partial(_factored, whole.EIGENVECTORS), 1, 1),
    "identity": (lambda size: constant(np.eye(*checked_size(_count(size), _count(size)))), 1, 1),
    "ones": (partial(_filled, 1.0), 2, 2),
    "zeros": (partial(_filled, 0.0), 2, 2),
    "pchisq": (_chi_square, 2, 2),
    "dmnorm": (_density, 3, 3),
    "mnor": (_box, 4, 4),
    "allint": (all_cells, 3, 2 + _MOST_DIMENSIONS),
}
