"""The fitted location at each occasion, of a latent growth model or of a `repeated:` response."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtri

from ordsem.arrays import Floats
from ordsem.estimators.likelihood.blocks import mean_coefficients
from ordsem.estimators.protocol import Fit
from ordsem.inference.plotted.subgroups import TypicalDesign, dividing, subgroups
from ordsem.inference.uncertainty import Uncertainty
from ordsem.model.moments import GroupMoments
from ordsem.model.signature import thresholds_of, varying_responses
from ordsem.plots import Subgroup, Trajectory
from ordsem.records import record

_MOST_LINES = 6


@record
class _Course:
    """At each occasion, a variable and the levels of the predictors."""

    process: str
    subgroup: Subgroup
    occasions: Sequence[str]
    times: Floats
    points: Sequence[tuple[str, dict[str, str]]]


def trajectories(fit: Fit, uncertainty: Uncertainty, typical: TypicalDesign, alpha: float) -> list[Trajectory]:
    found, model, origins = [], fit.model, dict[str, tuple[float, Floats]]()
    for moments in model.groups:
        finder = _of_repeated if moments.sample.repeats else _of_growth_factors
        if moments.mixture or not (courses := list(finder(fit, moments))):
            continue
        evaluation = model.graph.program([mean_coefficients(moments)], lenient=True)(fit.theta)
        coefficients = evaluation.outputs[0]
        jacobian = evaluation.jacobians()[0].reshape(*coefficients.shape, model.size)
        for own in courses:
            rows = [moments.index[name] for name, _ in own.points]
            design = np.array([np.append(1, typical(moments.sample, levels)) for _, levels in own.points])
            # A latent scale has its origin where the predictors are 0. It is moved to their means, as by centring.
            is_number = [False, *(any(level is None for _, level in term.parts) for term in moments.sample.regressors)]
            centre = design[0] * is_number * (own.points[0][0] in moments.sample.categories)
            shift, by_shift = origins.setdefault(
                own.process, (centre @ coefficients[rows[0]], centre @ jacobian[rows[0]])
            )
            means = np.einsum("ij,ij->i", coefficients[rows], design) - shift
            gradients = np.einsum("ijk,ij->ik", jacobian[rows], design) - by_shift
            reach = -ndtri(alpha / 2) * uncertainty.errors(gradients)
            found.append(
                Trajectory(own.process, own.subgroup, own.occasions, own.times, means, means - reach, means + reach)
            )
    return found


def _of_repeated(fit: Fit, moments: GroupMoments) -> Iterator[_Course]:
    """With an effect at each threshold or on the scale, one location does not describe an occasion."""
    sample = moments.sample
    assert sample.repeats
    occasion = sample.repeats.name
    if occasion not in sample.predictors:
        return
    others = dividing(sample, _MOST_LINES * len(sample.levels[occasion]))[:-1]
    for subgroup, rows in subgroups(sample, others):
        times = np.unique(sample.predictors[occasion][rows])
        levels = [sample.levels[occasion][int(k)] for k in times]
        for name in sample.responses:
            if name not in varying_responses(moments):
                points = [(name, subgroup.levels | {occasion: level}) for level in levels]
                yield _Course(name, subgroup, levels, times, points)


def _of_growth_factors(fit: Fit, moments: GroupMoments) -> Iterator[_Course]:
    """A level has loadings fixed at 1, and a change has some of its indicators and a mean or a predictor."""
    loadings: dict[str, dict[str, float | None]] = {}
    for row in moments.rows:
        if row.op == "=~":
            loadings.setdefault(row.lhs, {})[row.rhs] = None if row.free else row.value
    moving = {row.lhs for row in moments.rows if row.op in ("~1", "~") and not row.is_zero}
    for level, waves in loadings.items():
        changes = [own for name, own in loadings.items() if name in moving - {level} and own.keys() <= waves.keys()]
        if len(waves) < 2 or set(waves.values()) != {1} or not changes or not _is_one_scale(fit, moments, [*waves]):
            continue
        times = np.array([changes[0].get(name, 0) for name in waves], dtype=float)
        times = times if (np.diff(times) > 0).all() else np.arange(len(waves), dtype=float)
        for subgroup, _ in subgroups(moments.sample, dividing(moments.sample, _MOST_LINES)):
            process = f"{next(iter(waves))} to {[*waves][-1]}"
            yield _Course(process, subgroup, [*waves], times, [(name, subgroup.levels) for name in waves])


def _is_one_scale(fit: Fit, moments: GroupMoments, waves: Sequence[str]) -> bool:
    """Locations can be compared only between occasions that share their thresholds."""
    ordinal = [name for name in waves if name in moments.sample.categories]
    if not ordinal:
        return True
    if len(ordinal) < len(waves) or set(waves) & set(varying_responses(moments)):
        return False
    values = fit.model.graph.program([moments.thresholds], lenient=True)(fit.theta).outputs[0][:, 0]
    cuts = np.concatenate([thresholds_of(moments, name) for name in ordinal])
    numbers = np.array([row.threshold for row in moments.rows if row.op == "|"])[cuts]
    return all(np.ptp(values[cuts[numbers == k]]) < 1e-6 for k in set(numbers.tolist()))
