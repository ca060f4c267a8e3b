"""A model with more free parameters than was fitted: what a score test looks at."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, pairwise, permutations, product

from ordsem.model.model import Model
from ordsem.model.rows.ladder import place_of
from ordsem.model.specifying.specification import Specification
from ordsem.model.table import Row


def omitted(model: Model) -> list[Row]:
    """Every fixed row, and every loading, regression and covariance that the model might have had."""
    found = [row for row in model.rows if not row.free and not row.derived]
    for g, group in enumerate(model.groups):
        taken = {row.key for row in group.rows}
        paths = {row.path for row in group.rows if row.op in ("=~", "~")}
        for row in _possible(model, g):
            if row.key not in taken and (row.op == "~~" or row.path not in paths):
                found.append(row)
                paths.update([] if row.op == "~~" else [row.path])
    # Only a normal response can covary with another, or predict one.
    return [row for row in found if not _needs_normal(row) & model.groups[row.group].links.keys()]


def _needs_normal(row: Row) -> set[str]:
    if row.op == "~~" and not row.is_variance:
        return {row.lhs, row.rhs}
    return {row.rhs} if row.op == "~" else set()


def _possible(model: Model, g: int) -> Iterator[Row]:
    group, factors = model.groups[g], model.table.factors[g]
    responses = group.sample.responses
    indicators = {row.rhs for row in group.rows if row.op == "=~"}
    in_regressions = {name for row in group.rows if row.op == "~" for name in (row.lhs, row.rhs)}
    pairs = {
        "=~": [*product(factors, (name for name in responses if name in indicators))],
        "~": [
            *permutations((name for name in group.variables if name in in_regressions), 2),
            *product(group.variables, (regressor.name for regressor in group.sample.regressors)),
        ],
        "~~": [*combinations(responses, 2), *combinations(factors, 2)],
    }
    return (Row(lhs, op, rhs, g, free=False, value=0.0) for op, own in pairs.items() for lhs, rhs in own)


def extended(model: Model, specification: Specification, rows: Sequence[Row]) -> tuple[Model, list[int]]:
    """The model with each of these rows, old or new, as a parameter of its own; and those parameters' positions."""
    freed = {place_of(row): replace(row, free=True, label="", lower=None, upper=None) for row in rows}
    classes = ([row for row in model.graph.rows(i) if place_of(row) not in freed] for i in range(model.size))
    table = replace(
        model.table,
        rows=[*({place_of(row): row for row in model.table.rows} | freed).values()],
        ties=[pair for tied in classes for pair in pairwise(tied)],
    )
    wider = Model(table, model.names, specification, model.formulas, model.samples, {})
    return wider, [index for row in freed.values() if (index := wider.graph.parameter(row)) is not None]
