"""The fitted ladder of invariance: each rung's fit and test, and where a rejected one strains."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from ordsem import progress
from ordsem.analysis.measures import reportable
from ordsem.analysis.preparation import Plan
from ordsem.analysis.score_estimator import scoring_estimator
from ordsem.diagnostics import Notice, listed
from ordsem.estimators.indices import chi_square_p
from ordsem.estimators.protocol import Fit
from ordsem.inference.comparison import compare
from ordsem.inference.family import Family
from ordsem.inference.ladder import Step
from ordsem.inference.score_tests import score_tests
from ordsem.inference.uncertainty import uncertainty_of
from ordsem.inference.verdict import verdict
from ordsem.model.rows.ladder import Copies, place_of
from ordsem.result import Measures, Rung, Strain, Test

_STRAINS = 5
_NO_SCALE = 0.01
_CHANGES = [index + kind for index in ("cfi", "rmsea") for kind in ("", ".scaled", ".robust")]
_IMPROPER = ("negative-variance", "improper-covariance", "diverging-estimate")


def climb(
    plan: Plan, family: Family, configural: Measures, known: Collection[Notice]
) -> tuple[list[Rung], list[Test], list[Notice]]:
    """`known` are the warnings of the configural model, which are not repeated."""
    if plan.ladder is None:
        return [], [], []
    rungs = [Rung("configural", (), reportable(configural, family.fits[plan.main]), {})]
    tests, notices = [], []
    for step in plan.ladder.steps:
        wide, narrow, before = family.fits[step.wide], family.fits[step.narrow], rungs[-1].fit
        with progress.stage(f"testing equal {step.name}"):
            test, found = compare(family.estimator, step.name, step.hypothesis, wide, narrow)
            measures = before if narrow is wide else _measures(family, narrow)
            is_rejected = test.p is not None and test.p < plan.script.alpha
            strains = _strains(plan, family, step, plan.ladder.copies) if is_rejected else []
            notices += [*found, *_improper(step, narrow, known)]
        notes = [step.note] if test.statistic == 0 == step.df else [step.note, test.note]
        tests.append(replace(test, note=" ".join(filter(None, notes))))
        rungs.append(Rung(step.name, step.held, measures, _changes(before, measures), strains))
    return rungs, tests, notices


def _measures(family: Family, fit: Fit) -> Measures:
    return reportable(family.estimator.assess(fit).measures, fit) if fit.solution.converged else {}


def _changes(before: Measures, after: Measures) -> Measures:
    """Where scaling also sets the df, each model is on a scale of its own, and a change means nothing."""
    if any(own.get("df.scaled") not in (None, own.get("df")) for own in (before, after)):
        return {}
    pairs = {name: (before.get(name), after[name]) for name in _CHANGES if name in after}
    return {name: None if old is None or new is None else new - old for name, (old, new) in pairs.items()}


def _improper(step: Step, fit: Fit, known: Collection[Notice]) -> Iterator[Notice]:
    if not (fit.solution.converged and step.df):
        return
    messages = [n.message for n in verdict(fit, uncertainty_of(fit)) if n.code in _IMPROPER and n not in known]
    values = zip(fit.model.rows, fit.model.estimates(fit.theta).outputs[0][:, 0])
    if lost := [fit.model.table.describe(row) for row, value in values if row.op == "~*~" and abs(value) < _NO_SCALE]:
        messages.append(f"The scale factor falls to 0 in {listed(lost)}. Is the item coded the other way round there?")
    yield from (Notice("improper-rung", f"With equal {step.name}: {message}") for message in messages)


def _strains(plan: Plan, family: Family, step: Step, copies: Copies) -> list[Strain]:
    fit = family.fits[step.narrow]
    rows = {place_of(row): row for row in fit.model.rows}
    # Of two copies, freeing either is the same.
    places = [place for own in copies.matched(step.name) for place in (own if len(own) > 2 else own[1:])]
    equated = [rows[place] for place in places if place in rows]
    # Under delta a residual variance moves through its scale factor.
    movers = {rows[row.group, (row.lhs, "~*~", row.lhs)] if row.derived else row: row for row in equated}
    found = score_tests(scoring_estimator(plan, family.estimator), fit, plan.compiler.specification, list(movers))
    scores = sorted(found, key=lambda own: -round(own.statistic, 6))
    groups = fit.model.table.groups
    return [
        Strain(row.lhs, row.op, row.rhs, groups[row.group], float(own.statistic), chi_square_p(own.statistic, 1))
        for own in scores[:_STRAINS]
        for row in [movers[own.row]]
    ]
