"""Judges a solution: whether it can be trusted, and what in it a reader should know about."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ordsem.arrays import Floats
from ordsem.diagnostics import Notice, counted, in_group, listed, quoted
from ordsem.estimators.closed_categories import orderless
from ordsem.estimators.protocol import Fit
from ordsem.inference.uncertainty import Uncertainty
from ordsem.model.evidence import is_checked_in_full
from ordsem.model.model import Model
from ordsem.model.moments import GroupMoments
from ordsem.model.starting.markers import WEAK_LOADING, weak_markers
from ordsem.model.statistics import predictor_ranges
from ordsem.model.table import Row

# A standard error this many times a parameter's own size means that the data do not bound it.
_UNBOUNDED = 30
_ENOUGH_CLUSTERS = 30
_REMOTE = 10_000
_NO_SHARE, _SINKING_SHARE = 0.003, -20


def verdict(fit: Fit, uncertainty: Uncertainty) -> Iterator[Notice]:
    if fit.identification.deficit:
        yield fit.identification.notice(fit.model)
        return
    markers = weak_markers(fit.model, fit.theta)
    undetermined = [*_undetermined(fit, uncertainty, {factor for _, factors in markers for factor in factors})]
    if not fit.solution.converged:
        yield _not_converged(fit, any(own.code in ("separation", "diverging-estimate") for own in undetermined))
    elif uncertainty.downhill is not None:
        message = "The search ended at a saddle point, not a minimum. Give `start()` values, or simplify the model."
        yield Notice("not-converged", message, untrusted=True)
    yield from undetermined
    if markers:
        names = listed(fit.model.table.describe(marker) for marker, _ in markers)
        subject = f"The markers {names} each have" if len(markers) > 1 else f"The marker {names} has"
        message = (
            f"{subject} a standardised loading under {WEAK_LOADING}, which makes the factor's other loadings large "
            "and unsure. Put a better indicator first, or use `identify: variance`; the fit will be the same."
        )
        yield Notice("weak-marker", message)
    yield from _lost_scales(fit)
    yield from _improper(fit)
    yield from _disordered(fit)
    yield from _few_clusters(fit)
    yield from _remote_predictors(fit)
    others, binding = fit.constraints.others, fit.solution.binding
    if at_bound := [own.text for own, binds in zip(others, binding) if binds and not own.is_equality]:
        message = f"At a bound: {listed(dict.fromkeys(at_bound))}. The standard errors take each as an equality, "
        yield Notice("at-bound", message + "while the degrees of freedom do not.")


def _not_converged(fit: Fit, is_explained: bool) -> Notice:
    solution = fit.solution
    if not solution.feasible:
        gaps = fit.constraints.restrictions.others(fit.theta).violations
        unmet = listed(own.text for own, gap in zip(fit.constraints.others, gaps) if gap > 1e-7) or "the constraints"
        return Notice("not-converged", f"No estimates were found that meet {unmet}.", untrusted=True)
    message = f"The fit did not converge in {counted(solution.iterations, 'iteration')}, and restarts did no better."
    if solution.obstacle:
        message += f" The search stopped at a point beyond which {solution.obstacle}."
    hint = "" if is_explained else " Give `start()` values, or simplify the model."
    return Notice("not-converged", message + hint, untrusted=True)


def _undetermined(fit: Fit, uncertainty: Uncertainty, weak: set[tuple[int, str]]) -> Iterator[Notice]:
    """Parameters that the model identifies and these data do not. If they have also run far off, that is fatal."""
    model, units, size = fit.model, fit.start.units, np.abs(fit.theta - fit.start.theta)
    errors = uncertainty.errors(np.eye(model.size))
    # At a true minimum, however far off, the objective still curves enough to bound the error.
    is_bounded = errors < _UNBOUNDED * np.maximum(size, units)
    is_runaway = ~is_bounded | (not fit.solution.converged)
    loose = np.flatnonzero(~is_bounded | (size > 20 * units))
    rows = {i: model.graph.rows(i)[0] for i in loose.tolist()}
    rows = {i: row for i, row in rows.items() if not {(row.group, row.lhs), (row.group, row.rhs)} & weak}
    far = [row for i, row in rows.items() if is_runaway[i] and size[i] > 2 * units[i] and not errors[i] < size[i] / 2]
    # A slope of a continuous response is always finite, however large beside the residuals.
    far = [row for row in far if not (row.term and _is_continuous(fit, row))]

    def named(chosen: list[Row]) -> str:
        return listed(map(model.table.describe, chosen))

    is_doubtful = far or is_runaway.any()
    if is_doubtful and (causes := [*_runaway_responses(fit)]):
        yield from (Notice("diverging-estimate", message, untrusted=True) for message in causes)
    elif ratios := [row for row in far if row.association]:
        message = (
            f"No finite value fits {named(ratios)} best: an odds ratio runs to 0 or infinity, since cells of the table "
            "are empty. Merge rare categories or levels, or give the association fewer terms."
        )
        yield Notice("separation", message, untrusted=True)
    elif effects := [row for row in far if row.term and row.rhs not in model.groups[row.group].index]:
        message = (
            f"Separation: no finite value fits {named(effects)} best, since the predictors divide some categories "
            "perfectly. Merge rare categories or levels, or drop the term."
        )
        yield Notice("separation", message, untrusted=True)
    elif far and any(group.mixture for group in model.groups):
        message = (
            f"The estimates of {named(far)} grow without limit: in some class an answer has a chance of 0, or a class "
            "is empty. Bound them, or use fewer classes."
        )
        yield Notice("diverging-estimate", message, untrusted=True)
    elif far and all(row.is_cell for row in far):
        message = (
            f"The estimates of {named(far)} grow without limit: the algebra nears its best fit only as they run off. "
            "Bound them, or check whether the data ask for a value that the algebra cannot reach."
        )
        yield Notice("diverging-estimate", message, untrusted=True)
    elif far:
        message = (
            f"The estimates of {named(far)} grow without limit. Often a factor has too few good indicators, or two "
            "factors cannot be told apart."
        )
        yield Notice("diverging-estimate", message, untrusted=True)
    elif unsure := [row for i, row in rows.items() if not is_bounded[i]]:
        message = f"At this solution the data say next to nothing about {named(unsure)}, so their standard errors "
        # Only a necessary condition for their identification is checked in advance.
        if not is_checked_in_full(model):
            yield Notice("flat-solution", message + "are huge or undefined. Is the model identified?", untrusted=True)
        else:
            yield Notice("flat-solution", message + "are huge or undefined. A path or a variance may be close to 0.")
    elif large := [row for i, row in rows.items() if errors[i] > size[i] / 2 and not row.is_cell]:
        message = f"The estimates of {named(large)} are very large and unsure: some response is predicted almost "
        yield Notice("flat-solution", message + "perfectly. Their z tests and Wald limits are not to be relied on.")


def _runaway_responses(fit: Fit) -> Iterator[str]:
    """The usual causes of divergence, told by each residual's share of its variance, which no unit can hide.

    A share that the script itself makes tiny is so at the start too, and explains nothing.
    """
    pairs = zip(fit.model.groups, _shares(fit.model, fit.theta), _shares(fit.model, fit.start.theta))
    for group, shares, at_start in pairs:
        rows = [row for row in group.rows if row.is_variance and row.lhs in group.sample.responses]
        where = in_group(group.sample.group)
        held = [row.lhs for row in rows if not (row.free or row.derived) and row.lhs in group.sample.categories]
        if exact := [name for name in held if 0 < shares[name] < _NO_SHARE < at_start[name] / 10]:
            mend = "Leave it out, or tie its loading to another."
            if group.links.keys().isdisjoint(exact):
                mend = "`parameterization: delta` can show a negative one; or leave the item out."
            yield (
                f"The residual variance of {quoted(exact)}{where} is fixed, and the data ask for 0 or less, so the "
                f"estimates that scale with it grow without limit. {mend}"
            )
        if sinking := [row.lhs for row in rows if shares[row.lhs] < _SINKING_SHARE]:
            yield (
                f"The residual variance of {quoted(sinking)}{where} falls without limit, as its standardised loading "
                "grows: the factor's other indicators have too little in common. Add one, or tie two loadings."
            )


def _shares(model: Model, theta: Floats) -> list[dict[str, float]]:
    with np.errstate(all="ignore"):
        found = _covariances(model, theta)
        return [dict(zip(group.variables, np.diag(own) / np.diag(joint))) for group, own, joint in found]


def _covariances(model: Model, theta: Floats) -> Iterator[tuple[GroupMoments, Floats, Floats]]:
    """Each group with the covariances of its variables' residuals, and of the variables."""
    nodes = [node for group in model.groups for node in (group.matrices.residuals, group.joint_covariance)]
    matrices = model.graph.program(nodes)(theta).outputs
    return zip(model.groups, matrices[::2], matrices[1::2])


def _is_continuous(fit: Fit, row: Row) -> bool:
    sample = fit.model.samples[row.group]
    return row.lhs in sample.responses and row.lhs not in sample.categories


def _lost_scales(fit: Fit) -> Iterator[Notice]:
    """Under delta, a response's variance runs to infinity as its scale factor quietly reaches 0."""
    small = (fit.model.graph.rows(i)[0] for i in np.flatnonzero(np.abs(fit.theta) < 1e-3 * fit.start.units).tolist())
    if lost := [fit.model.table.describe(row) for row in small if row.op == "~*~"]:
        message = f"The scale factor falls to 0 in {listed(lost)}, so that response's variance grows without limit. "
        yield Notice("lost-scale", message + "Is the item coded the other way round there?", untrusted=True)


def improprieties(model: Model, theta: Floats) -> Iterator[tuple[str, list[str], list[str]]]:
    """For each group: the words that place it, the variables with negative variances, and any that covary too much."""
    for group, residuals, joint in _covariances(model, theta):
        if not np.isfinite(residuals).all():
            continue
        names, scale = np.array(group.variables), np.sqrt(np.maximum(np.abs(np.diag(joint)), 1e-300))
        relative = residuals / np.outer(scale, scale)
        negative = (np.diag(relative) < -1e-6) & (np.diag(residuals) < -1e-10)
        kept = ~negative & (np.abs(np.diag(joint)) > 1e-10)
        sizes, axes = np.linalg.eigh(relative[np.ix_(kept, kept)])
        involved = names[kept][np.abs(axes[:, 0]) > 0.2].tolist() if sizes.min(initial=0) < -1e-6 else []
        yield in_group(group.sample.group), names[negative].tolist(), involved


def _improper(fit: Fit) -> Iterator[Notice]:
    for where, negative, involved in improprieties(fit.model, fit.theta):
        if negative:
            message = f"The variance of {quoted(negative)}{where} is estimated below 0, and was left so. "
            yield Notice("negative-variance", message + "The model may be wrong, or the sample too small.")
        if involved:
            message = f"The estimated covariances of {quoted(involved)}{where} are not positive definite: a "
            yield Notice("improper-covariance", message + "correlation lies beyond 1, or they contradict each other.")


def _disordered(fit: Fit) -> Iterator[Notice]:
    """Least squares does not keep thresholds in order, if some are fixed or tied."""
    model = fit.model
    values = dict(zip(model.rows, model.estimates(fit.theta).outputs[0][:, 0].tolist()))
    exempt = orderless(model)
    thresholds = [row for row in model.rows if row.op == "|" and row.lhs not in exempt]
    thresholds.sort(key=lambda row: (row.group, row.lhs, row.threshold))
    crossed = [
        model.table.describe(upper)
        for lower, upper in pairwise(thresholds)
        if (lower.group, lower.lhs) == (upper.group, upper.lhs) and values[upper] < values[lower] - 1e-6
    ]
    if crossed:
        message = f"Thresholds are out of order at {listed(crossed)}, which gives a category a negative probability. "
        yield Notice("disordered-thresholds", message + "They were left so. Check the values and ties that hold them.")


def _few_clusters(fit: Fit) -> Iterator[Notice]:
    counts = {s.group: len(np.unique(s.clusters)) for s in fit.model.samples if s.clusters is not None}
    if few := [f"{count}{in_group(group)}" for group, count in counts.items() if count < _ENOUGH_CLUSTERS]:
        message = f"There are few clusters: {listed(few)}. With under {_ENOUGH_CLUSTERS}, sandwich standard errors "
        yield Notice("few-clusters", message + "tend to be too small, and p values are not to be relied on.")


def _remote_predictors(fit: Fit) -> Iterator[Notice]:
    remote = [
        regressor.name
        for sample in fit.model.samples
        for regressor, mean, extent in zip(sample.regressors, sample.design_means, predictor_ranges(sample))
        if abs(mean) > _REMOTE * extent
    ]
    if remote:
        message = f"The values of {quoted(dict.fromkeys(remote))} lie over {_REMOTE:,} times their range from 0, "
        yield Notice("remote-predictor", message + "which costs the estimates digits. Subtract a constant from them.")
