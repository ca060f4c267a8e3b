"""Summary data as samples: a table of counts is its cells, and a covariance matrix is rows that reproduce it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ordsem.arrays import Floats
from ordsem.data.dataset import Regressor, Roles, Sample, Summary, Variable
from ordsem.diagnostics import OrdsemError, Span, refusal, unsupported
from ordsem.numerics.linalg import inverse_root
from ordsem.records import record


@record
class Numbers:
    """The values after one keyword, and how many stand in each of their rows."""

    keyword: str
    values: Floats
    lengths: Sequence[int]
    span: Span

    def refusal(self, fault: str, hint: str) -> OrdsemError:
        return refusal("bad-summary", f"`{self.keyword}:` {fault}", self.span, hint)

    def symmetric(self, size: int) -> Floats:
        """From the lower triangle by rows, or from the whole matrix."""
        triangle = size * (size + 1) // 2
        if len(self.values) == triangle:
            if list(self.lengths) == list(range(size, 0, -1)) and size > 2:
                raise self.refusal("looks like an upper triangle", "give the lower one, or the whole matrix")
            matrix = np.zeros((size, size))
            matrix[np.tril_indices(size)] = self.values
            return matrix + np.tril(matrix, -1).T
        if len(self.values) != size * size:
            hint = (
                f"a matrix of {size} rows takes {triangle:,} (its lower triangle, with the diagonal) or {size * size:,}"
            )
            raise self.refusal(f"has {len(self.values):,} numbers", hint)
        matrix = self.values.reshape(size, size)
        if len(odd := np.argwhere(np.abs(matrix - matrix.T) > 1e-6 * np.abs(matrix).max())):
            raise self.refusal(f"is not symmetric in row {odd[0, 0] + 1}, column {odd[0, 1] + 1}", "check both cells")
        return (matrix + matrix.T) / 2

    def vector(self, size: int) -> Floats:
        if len(self.values) != size:
            raise self.refusal(f"has {len(self.values):,} numbers", f"it takes {size:,}")
        return self.values


def table_sample(group: str | None, table: Numbers, roles: Roles, variables: Mapping[str, Variable]) -> Sample:
    if len(roles.responses) != 2 or roles.terms or roles.definitions:
        raise table.refusal("takes a model for two responses, with no predictors", "or list its cells in a data file")
    declared = [variables[name].levels for name in roles.responses]
    if all(declared) and len(declared[0]) * len(declared[1]) == len(table.values):
        shape = len(declared[0]), len(declared[1])
    else:
        shape = len(table.lengths), max(table.lengths, default=0)
    if math.prod(shape) != len(table.values) or min(shape) < 2:
        raise table.refusal("is not a table of at least 2 x 2 counts", "give each row the same number of cells")
    if any(levels and len(levels) != size for levels, size in zip(declared, shape)):
        raise table.refusal(
            f"is {shape[0]} x {shape[1]}, which does not match the `levels`", "the first response is in rows"
        )
    counts = table.values.reshape(shape)
    if counts[counts > 0].sum() < 2:
        raise table.refusal("holds fewer than two subjects", "check the counts")
    levels = [
        tuple(word.text for word in own) or tuple(str(k + 1) for k in range(size)) for own, size in zip(declared, shape)
    ]
    cells, categories = np.argwhere(counts > 0).astype(float), dict(zip(roles.responses, levels))
    design, ones = np.zeros((len(cells), 0)), np.ones(len(cells))
    return Sample(
        group, roles.responses, categories, cells, (), design, counts[counts > 0], ones, summary=Summary(counts)
    )


def moment_sample(
    group: str | None,
    given: Mapping[str, Numbers],
    n: int,
    size: int,
    roles: Roles,
    variables: Mapping[str, Variable],
    wishart: bool,
) -> Sample:
    """`size` counts the columns. The rows lie either side of the mean, along each axis of the covariance matrix."""
    source = given.get("sample covariance") or given["sample correlation"]
    names = [*roles.responses, *(term[0] for term in roles.terms)]
    if (
        roles.definitions
        or any(len(term) > 1 for term in roles.terms)
        or any(variables[own].scale == "nominal" for own in names)
    ):
        raise unsupported("an interaction, nominal predictor or definition variable with summary data", source.span)
    chosen, is_correlation = [variables[name].position for name in names], source.keyword == "sample correlation"
    whole = source.symmetric(size)
    if is_correlation and (np.abs(np.diag(whole) - 1).max() > 1e-4 or np.abs(whole).max() > 1.0001):
        raise source.refusal("has a diagonal other than 1, or a cell beyond 1", "is it a `sample covariance:`?")
    covariance = whole[np.ix_(chosen, chosen)]
    if np.diag(covariance).min() <= 0:
        raise source.refusal("has a variance that is not positive", "give the lower triangle by rows")
    weights = next((own for keyword, own in given.items() if not keyword.startswith("sample")), None)
    if weights and (roles.terms or "sample means" in given):
        raise unsupported(
            f"`{weights.keyword}:` with means or predictors", weights.span, "add `x ~~ x` for a predictor"
        )
    deviations = np.sqrt(np.diag(covariance))
    sizes, axes = np.linalg.eigh(covariance / np.outer(deviations, deviations))
    if sizes[0] < 1e-10 and not weights:
        raise source.refusal("is not positive definite", "check its cells; the lower triangle goes by rows")
    spread = len(names) * (1 if wishart or weights else 1 - 1 / n)
    arms = (axes * np.sqrt(np.maximum(sizes, 1e-3 if weights else 0) * spread)).T * deviations
    rows = np.vstack([arms, -arms]) + (given["sample means"].vector(size)[chosen] if "sample means" in given else 0)
    root = _weight_root(weights, size, chosen, is_correlation) * math.sqrt(n - 1) if weights else None
    is_efficient = weights is None or weights.keyword != "asymptotic variances"
    count = len(roles.responses)
    return Sample(
        group,
        roles.responses,
        {},
        rows[:, :count],
        tuple(Regressor(((name, None),)) for name in names[count:]),
        rows[:, count:],
        np.full(len(rows), n / len(rows)),
        np.full(len(rows), 1 - 1 / n if wishart else 1.0),
        summary=Summary(None, covariance, is_correlation, "sample means" in given, root, is_efficient),
    )


def _weight_root(weights: Numbers, size: int, chosen: Sequence[int], is_correlation: bool) -> Floats:
    """R such that R'R is the inverse of the asymptotic covariance of the chosen columns' statistics."""
    first, second = np.tril_indices(size, -is_correlation)
    places = np.zeros((size, size), dtype=int)
    places[first, second] = places[second, first] = np.arange(len(first))
    kept = places[np.ix_(chosen, chosen)][np.tril_indices(len(chosen), -is_correlation)]
    if weights.keyword == "asymptotic variances":
        matrix = np.diag(weights.vector(len(first))[kept])
    else:
        matrix = weights.symmetric(len(first))
        matrix = (np.linalg.pinv(matrix, hermitian=True) if weights.keyword == "weight matrix" else matrix)[
            np.ix_(kept, kept)
        ]
    if np.diag(matrix).min(initial=1) <= 0 or (root := inverse_root(matrix, 1e-11)).shape[1] < len(kept):
        raise weights.refusal("is not positive definite", "check its order, and that it comes from enough subjects")
    return root.T
