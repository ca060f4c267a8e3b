"""`interval:` and `equivalence:` lines: by profile likelihood where the objective is one, else by the delta method."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ordsem import progress
from ordsem.diagnostics import Notice, Problems, refusal, unsupported
from ordsem.estimators.protocol import Estimator, Fit, Integrated
from ordsem.inference.fitting import refit
from ordsem.inference.parameters import defined
from ordsem.inference.profile import Limit, Profile
from ordsem.inference.uncertainty import Uncertainty
from ordsem.language.script import Script
from ordsem.language.syntax import Expression, Name, Run
from ordsem.language.wording import wording
from ordsem.model.model import Model
from ordsem.model.nodes.algebra import Node, stacked
from ordsem.model.nodes.lifting import data_used
from ordsem.model.specifying.columns import numbered_run
from ordsem.numerics.program import Program
from ordsem.records import record
from ordsem.result import Equivalence, Interval

_REFINEMENTS = 4
_NOTES = {
    "bound": "The {} limit is at a bound: the value can go no further, and the likelihood does not rule it out.",
    "unreached": "The {} limit was not reached: however far the value goes, the likelihood does not fall enough.",
    "failed": "The {} limit was not reached: the fits along the way did not converge.",
    "better": "The search for the {} limit found a better fit, so the estimates are a local optimum.",
}


@record
class Target:
    """`margins` makes it a test of equivalence."""

    name: str
    node: Node
    margins: tuple[float, float] | None
    level: float | None


def targets_of(script: Script, model: Model) -> list[Target]:
    wanted: list[tuple[Expression, tuple[float, float] | None, float | None]] = []
    wanted += [(own, None, level) for own, level in script.intervals]
    wanted += [(line.target, (line.lower, line.upper), None) for line in script.equivalences]
    found: dict[object, Target] = {}
    problems = Problems()
    for expression, margins, level in wanted:
        with problems.gathered():
            for single in _singles(expression):
                for name, node in _varying_cells(model, single).items():
                    found[name, margins, level] = Target(name, node, margins, level)
    problems.raise_any()
    return list(found.values())


def _varying_cells(model: Model, target: Expression) -> dict[str, Node]:
    """Of a matrix's cells that are always equal, only the first."""
    cells = model.scope.cells(target)
    if unknown := set(data_used(*cells.values())) - model.data.keys():
        raise unsupported(f"an interval for `{min(unknown)}`", target.span, "a fit to raw data can only be reported")
    varying = {name: node for name, node in cells.items() if len(node.support)}
    if len(varying) > 1 and len(points := model.at_random(stacked(list(varying.values())))) > 1:
        values = np.hstack([point.outputs[0] for point in points])
        firsts = np.unique(np.round(values, 11), axis=0, return_index=True)[1]
        varying = {name: varying[name] for i, name in enumerate(varying) if i in firsts and np.ptp(values[i]) > 1e-12}
    if not varying:
        name = target.text if isinstance(target, Name) else wording(target)
        raise refusal("fixed-target", f"`{name}` is fixed, so it has no interval", target.span, "free it")
    return varying


def _singles(expression: Expression) -> list[Expression]:
    if not isinstance(expression, Run):
        return [expression]
    names = numbered_run(expression)
    if names is None:
        raise refusal("bad-run", "a run of labels must differ only in a number", expression.span, "list them all")
    return [Name(name, expression.span) for name in names]


def intervals(
    targets: Sequence[Target], fit: Fit, uncertainty: Uncertainty, alpha: float, estimator: Estimator
) -> tuple[list[Interval], list[Equivalence], list[Notice]]:
    found, tests, notices = [], [], []
    method = "profile likelihood" if estimator.is_likelihood else "delta method"
    kinds = set(_routes(fit).values())
    for target in targets:
        tail = alpha if target.margins else (1 - target.level if target.level else alpha) / 2
        with progress.stage(f"interval of {target.name}"):
            estimate, (lower, upper) = _limits(target, fit, uncertainty, -float(ndtri(tail)), estimator)
        sides = (("lower", lower), ("upper", upper))
        note = " ".join(_NOTES[limit.outcome].format(side) for side, limit in sides if limit.outcome in _NOTES)
        if lower.outcome == "undefined":
            note = "There is no interval, since the estimate or its error is undefined or not to be trusted."
        if note:
            is_local = "better" in (lower.outcome, upper.outcome)
            notices.append(Notice("interval-limit", f"Interval of `{target.name}`. {note}", untrusted=is_local))
        if moved := [words for words, kind in _routes(fit).items() if kind not in kinds]:
            note = f"{note} This profile was integrated by {'; '.join(moved)}.".strip()
        level = round(1 - 2 * tail, 12)
        if target.margins:
            verdict = _is_within(lower, upper, target.margins)
            tests.append(
                Equivalence(target.name, method, level, lower.value, upper.value, target.margins, verdict, note)
            )
        else:
            found.append(Interval(target.name, method, level, defined(estimate), lower.value, upper.value, note))
    return found, tests, notices


def _routes(fit: Fit) -> dict[str, type]:
    return fit.objective.routes_in_words() if isinstance(fit.objective, Integrated) else {}


def _limits(
    target: Target, fit: Fit, uncertainty: Uncertainty, z: float, estimator: Estimator
) -> tuple[float, list[Limit]]:
    function = fit.model.graph.program([target.node])
    evaluation = function(fit.theta)
    estimate, error = evaluation.outputs[0].item(), float(uncertainty.errors(evaluation.jacobians()[0])[0])
    if fit.solution.converged and not fit.identification.deficit and math.isfinite(estimate):
        if estimator.is_likelihood:
            return estimate, _by_profile(fit, function, z, estimator)
        if error > 0:
            return estimate, [Limit(estimate + side * z * error, "found") for side in (-1, 1)]
    return estimate, [Limit(None, "undefined")] * 2


def _by_profile(fit: Fit, function: Program, z: float, estimator: Estimator) -> list[Limit]:
    """A rule of integration that suits the estimate may be too coarse at a limit, where loadings are steeper."""
    for _ in range(_REFINEMENTS):
        profile = Profile(fit, function)
        limits = [profile.limit(side, z) for side in (-1, 1)]
        ends = [replace(fit, solution=own.solution) for own in limits if own.solution]
        if not ends or not estimator.refine(ends):
            break
        fit = refit(fit)
    return limits


def _is_within(lower: Limit, upper: Limit, margins: tuple[float, float]) -> bool | None:
    if any(
        own.outcome == "unreached" or (own.value is not None and not margins[0] < own.value < margins[1])
        for own in (lower, upper)
    ):
        return False
    return None if lower.value is None or upper.value is None else True
