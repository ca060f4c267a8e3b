"""What a fit implies beyond its table of parameters: moments, and the covariance of the estimates."""

from collections.abc import Sequence

import numpy as np

from ordsem.analysis.fitted import Fitted
from ordsem.arrays import Floats
from ordsem.diagnostics import nearest, quoted, refusal, unsupported
from ordsem.records import record
from ordsem.result import Estimate


@record
class Implied:
    """For the responses and then the factors, where every predictor is 0. `thresholds` is by response and `t1`, ..."""

    responses: Sequence[str]
    variables: Sequence[str]
    predictors: Sequence[str]
    covariance: Floats
    means: Floats
    slopes: Floats
    thresholds: dict[str, dict[str, float]]


def implied_moments(fitted: Fitted, group: str | None) -> Implied:
    model, groups = fitted.fit.model, fitted.plan.dataset.groups
    if model.table.is_marginal or model.table.is_dale:
        raise unsupported("implied moments of a marginal or Dale model, which has no latent responses,", None)
    if group not in groups and (group is not None or len(groups) != 1):
        names = [name for name in groups if name is not None]
        if group is None:
            raise refusal("bad-value", "say which group's moments are wanted", None, f"the groups are {quoted(names)}")
        raise refusal("bad-value", f"there is no group `{group}`", None, nearest(group, names, "groups"))
    moments = model.groups[groups.index(group) if group is not None else 0]
    if moments.mixture:
        raise unsupported("implied moments of a mixture", None, "each class's matrices are in the table `matrices`")
    residuals, intercepts = moments.latent_moments(rough=False)
    total = moments.total
    nodes = [total.around(residuals), total @ intercepts, total @ moments.matrices.effects, moments.thresholds]
    covariance, means, slopes, cuts = model.graph.program(nodes, lenient=True)(fitted.fit.theta).outputs
    thresholds: dict[str, dict[str, float]] = {}
    for row, value in zip((row for row in moments.rows if row.op == "|"), cuts.ravel().tolist()):
        thresholds.setdefault(row.lhs, {})[row.rhs] = value
    predictors = [own.name for own in moments.sample.regressors]
    return Implied(moments.sample.responses, moments.variables, predictors, covariance, means[:, 0], slopes, thresholds)


def covariance_of(fitted: Fitted, rows: Sequence[Estimate]) -> Floats:
    """Of some rows of the result. NaN for one that has no standard error."""
    model = fitted.fit.model
    keys = [(row.lhs, row.op, row.rhs, model.table.group_of(row)) for row in model.rows]
    keys += [(name, ":=", model.scope.wording(name), None) for name in model.scope.defined]
    position = {key: i for i, key in enumerate(keys)}
    (jacobian,) = model.estimates(fitted.fit.theta).jacobians()
    slopes = jacobian[[position[row.lhs, row.op, row.rhs, row.group] for row in rows]]
    slopes[[row.se == 0 for row in rows]] = 0
    slopes[[row.se is None for row in rows]] = np.nan
    covariance = slopes @ fitted.uncertainty.covariance @ slopes.T
    return (covariance + covariance.T) / 2
