"""The population that a script states: each parameter at its fixed value, or else at its `start()` value."""

from contextlib import suppress

import numpy as np

from ordsem.arrays import Bools, Floats
from ordsem.diagnostics import Notice, Span, listed, quoted, refusal
from ordsem.inference.verdict import improprieties
from ordsem.model.model import Model
from ordsem.model.nodes.algebra import stacked
from ordsem.model.table import Row
from ordsem.numerics.linalg import Infeasible, null_space

# Values are typed to a few decimals, so an equality among them holds no better than this.
_ROUNDING = 2e-3


def stated_values(model: Model, file: str) -> tuple[Floats, list[Notice]]:
    """A parameter with no value must follow from the equalities, or be one that has a usual value."""
    theta = np.array([_stated(model, model.graph.rows(index)) for index in range(model.size)], dtype=float)
    lacking, assumed = _solve(model, theta, np.isnan(theta)), []
    for index in np.flatnonzero(lacking).tolist():
        if (value := _usual(own := model.graph.rows(index))) is not None:
            theta[index], lacking[index] = value, False
            assumed.append(f"{_named(model, own[0])} = {value:g}")
    lacking = _solve(model, theta, lacking)
    if rows := [model.graph.rows(index)[0] for index in np.flatnonzero(lacking).tolist()]:
        names = listed((_named(model, row) for row in rows), 20)
        hint = f"write `{_written(rows[0], '?')}` for one that is estimated, or `{_written(rows[0], '*')}` to fix it"
        raise refusal("no-value", f"the population needs a value for {names}", rows[0].span or Span(file), hint)
    gaps = model.graph.program([stacked([own.node for own in model.constraints])], lenient=True)(theta).outputs[0]
    for constraint, gap in zip(model.constraints, gaps[:, 0]):
        if not (abs(gap) < _ROUNDING if constraint.is_equality else gap > -1e-9):
            message, span = f"the stated values do not meet {constraint.text}", constraint.span or Span(file)
            raise refusal("conflicting-constraints", message, span, "change one, or leave it out")
    _check_proper(model, theta, file)
    message = f"The script gives these no value, so the population has {listed(assumed, 20)}."
    return theta, [Notice("assumed-values", message)] if assumed else []


def _check_proper(model: Model, theta: Floats, file: str) -> None:
    """The answers may have a distribution all the same, but it is seldom the one that was meant."""
    with suppress(Infeasible):
        for where, negative, _ in improprieties(model, theta):
            if negative:
                hint = "an ordinal response has a variance of 1 in all, unless you add `parameterization: theta`"
                message = f"the stated values leave {quoted(negative)}{where} a negative variance"
                raise refusal("no-population", message, Span(file), hint)


def _usual(rows: list[Row]) -> float | None:
    """For a parameter that the script never mentions: 1 for a variance or scale, and 0 for a mean or covariance."""
    if any(row.span or row.op not in ("~~", "~1", "~*~") for row in rows):
        return None
    return 1.0 if rows[0].lhs == rows[0].rhs else 0.0


def _stated(model: Model, rows: list[Row]) -> float | None:
    given = [row for row in rows if row.value is not None]
    for other in given[1:]:
        if other.value != given[0].value:
            message = (
                f"{model.table.describe(given[0])} and {model.table.describe(other)} are held equal, "
                f"but are given the values {given[0].value:g} and {other.value:g}"
            )
            hint = "state one value; to let them differ, untie them and write the tie as a `test`"
            raise refusal("conflicting-constraints", message, other.span, hint)
    # A model with no mean structure is one of centred variables.
    return given[0].value if given else 0.0 if rows[0] in model.saturated_means else None


def _solve(model: Model, theta: Floats, is_open: Bools) -> Bools:
    """Moves the open parameters on to the equalities, and returns those that these leave undetermined."""
    program = model.graph.program([stacked([own.node for own in model.constraints if own.is_equality])])
    lacking = is_open.copy()
    theta[is_open] = 0.5
    with suppress(Infeasible, np.linalg.LinAlgError):
        for _ in range(50 if is_open.any() else 0):
            evaluation = program(theta)
            jacobian = evaluation.jacobians()[0][:, is_open]
            theta[is_open] -= (step := np.linalg.lstsq(jacobian, evaluation.outputs[0][:, 0])[0])
            if np.abs(step).max() < 1e-12:
                lacking[is_open] = np.linalg.norm(null_space(jacobian), axis=1) > 1e-6
                break
    return lacking


def _named(model: Model, row: Row) -> str:
    group = model.table.group_of(row)
    return f"`{row.label or row.name}`" + ("" if group is None or row.label else f" (group {group})")


def _written(row: Row, operator: str) -> str:
    """An example of the line that gives a row a value."""
    if row.is_cell:
        return "0.5" if operator == "*" else f"0.5?{row.label or 'NA'}"
    value = "1" if row.is_variance or row.op == "~*~" else "0.5"
    return f"{row.lhs} {row.op.removesuffix('1')} {value}{operator}{row.rhs or 1}"
