"""The rows of the result: estimates, Wald tests and limits, and standardised values."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ordsem.arrays import Floats
from ordsem.estimators.protocol import Fit
from ordsem.inference.uncertainty import Uncertainty
from ordsem.model.model import Model
from ordsem.model.nodes.lifting import data_used
from ordsem.model.rows.invariance import class_of
from ordsem.model.table import Row
from ordsem.numerics.program import Program
from ordsem.result import Estimate


def defined(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def estimates(fit: Fit, uncertainty: Uncertainty, alpha: float) -> list[Estimate]:
    model, half_width = fit.model, -float(ndtri(alpha / 2))
    values, errors = _with_errors(model.estimates, fit.theta, uncertainty)
    standardised, standardised_errors = _with_errors(model.standardised, fit.theta, uncertainty)
    if model.table.is_dale:  # it has no latent responses
        standardised = standardised_errors = [math.nan] * len(values)
    if model.table.is_marginal:
        standardised = standardised_errors = [math.nan] * len(values)

    def figures(i: int) -> dict[str, Any]:
        value, se = values[i], errors[i]
        z = value / se if se > 0 else math.nan
        found = {"estimate": value, "se": se, "z": z, "p": 2 * ndtr(-abs(z))}
        found |= {"lower": value - half_width * se, "upper": value + half_width * se}
        found |= {"std_all": standardised[i], "std_all_se": standardised_errors[i]}
        return {name: defined(figure) for name, figure in found.items()}

    rows = []
    for i, row in enumerate(model.rows):
        group = model.table.group_of(row)
        kind = "cells" if row.is_cell else class_of(row, model.table.factors[row.group])
        if row.effect:
            kind = "scale.effects" if row.effect.form == "scale" else "threshold.effects"
        rows.append(
            Estimate(
                row.lhs, row.op, row.rhs, group, row.label, row.free, **figures(i), kind=kind, note=_note(model, row)
            )
        )
    for i, (name, node) in enumerate(model.scope.defined.items(), len(model.rows)):
        if model.reported_fits and not set(data_used(node)) <= model.data.keys():
            errors[i] = math.nan
        rows.append(
            Estimate(name, ":=", model.scope.wording(name), None, name, False, **figures(i), kind="definitions")
        )
    return rows


def shown(model: Model, found: list[Estimate]) -> list[Estimate]:
    """Less the rows that are no part of the script's model."""
    hidden = {i for i, row in enumerate(model.rows) if not row.is_shown or row in model.saturated_means}
    if model.table.is_dale or model.table.is_marginal:
        defaults = ((i, row) for i, row in enumerate(model.rows) if row.op in ("~~", "~*~", "~1") and not row.span)
        hidden |= {i for i, row in defaults if not row.association and not len(model.value(row).support)}
    return [own for i, own in enumerate(found) if i not in hidden]


def _with_errors(program: Program, theta: Floats, uncertainty: Uncertainty) -> tuple[list[float], list[float]]:
    evaluation = program(theta)
    errors = uncertainty.errors(evaluation.jacobians()[0])
    values = evaluation.outputs[0][:, 0]
    # What is constant but for rounding, such as a standardised variance of 1, has no error.
    errors[errors < 1e-13 * abs(values)] = 0
    errors[~np.isfinite(values)] = np.nan
    return (values + 0.0).tolist(), errors.tolist()


def _note(model: Model, row: Row) -> str:
    """For a threshold or a cut, the two categories that it divides."""
    group = model.groups[row.group] if row.association or row.op == "|" else None
    if group is None:
        return ""
    if row.association:
        return ", ".join(" | ".join(group.sample.categories[name][k : k + 2]) for name, k in row.association.cuts)
    categories, position = group.sample.categories[row.lhs], group.cell(row)[1]
    below, above = group.limits[row.lhs]
    occupied = group.sample.category_counts[row.lhs] > 0
    lower = [k for k in range(len(categories)) if above[k] == position and occupied[k]] or [row.threshold]
    upper = [k for k in range(len(categories)) if below[k] == position and occupied[k]] or [row.threshold + 1]
    return f"{categories[lower[-1]]} | {categories[upper[0]]}"
