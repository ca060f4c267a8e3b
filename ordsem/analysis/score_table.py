"""Scores a fit's rows, or new ones, and lays the scores out as plain columns."""

from collections.abc import Iterator, Sequence

import numpy as np

from ordsem import progress
from ordsem.analysis.fitted import Fitted
from ordsem.analysis.score_rows import ScoreRows, unused_name
from ordsem.arrays import Floats
from ordsem.data.new_rows import Cases
from ordsem.diagnostics import Notice, counted, listed
from ordsem.inference.posterior.class_probabilities import class_probabilities
from ordsem.inference.posterior.factor_scores import factor_scores
from ordsem.inference.verdict import verdict
from ordsem.records import record

# In standard errors of the score.
_ERROR_ALLOWED, _ERROR_TRUSTED = 0.01, 0.1


@record
class ScoreTable:
    """Columns of one length, with no name twice: those `kept` as text, then `figures`, NaN where a row has none."""

    kept: dict[str, list[str]]
    figures: dict[str, Floats]
    notices: Sequence[Notice]


def score_table(fitted: Fitted, rows: ScoreRows, as_modes: bool = False) -> ScoreTable:
    """`rows` come from `rows_to_score`, for the same plan."""
    figures: dict[tuple[str, str], Floats] = {}
    errors, passed_over = np.zeros(rows.count), rows.passed_over.copy()
    for g, cases in rows.cases:
        names = _names(fitted, g)
        figures |= {name: np.full(rows.count, np.nan) for name in names if name not in figures}
        if not names:
            passed_over["a group that has no factors"] += len(cases.rows)
        elif len(cases.rows):
            with progress.stage("scores"):
                columns, own_errors = _of_group(fitted, g, cases, as_modes)
            has_score = np.isfinite(columns).all(axis=1)
            passed_over["values to which the fitted model gives no probability"] += int((~has_score).sum())
            errors[cases.rows[has_score]] = own_errors[has_score]
            for name, column in zip(names, columns[has_score].T):
                figures[name][cases.rows[has_score]] = column
    notices = [*verdict(fitted.fit, fitted.uncertainty), *fitted.plan.notices, *rows.notices, *_inexact(errors)]
    notices += _without_means(fitted, rows)
    if fitted.plan.script.ladder:
        message = (
            "The scores are from the configural model, so each group or occasion has its own origin and unit. "
            "To compare them, replace `invariance:` by the ties that hold, as in `invariant: loadings thresholds`."
        )
        notices.append(Notice("configural-scores", message))
    if reasons := [f"{count:,} with {reason}" for reason, count in passed_over.items() if count]:
        message = f"No scores for {passed_over.total():,} of {counted(rows.count, 'row')}: {listed(reasons, 20)}."
        notices.append(Notice("unscored-rows", message))
    named: dict[str, Floats] = {}
    for parts, column in figures.items():
        named[unused_name("".join(parts), named)] = column
    renamed = {own: unused_name(own, named | rows.kept) for own in rows.kept if own in named}
    for old, new in renamed.items():
        notices.append(Notice("renamed-column", f"`{old}` names a score, so the data's column is now `{new}`."))
    kept = {renamed.get(own, own): cells for own, cells in rows.kept.items()}
    return ScoreTable(kept, named, list(dict.fromkeys(notices)))


def _names(fitted: Fitted, g: int) -> list[tuple[str, str]]:
    """In two parts, so that a factor called `f_se` is not taken for the standard error of `f`."""
    model = fitted.fit.model
    if mixture := model.groups[g].mixture:
        return [("class", f"_{k}") for k in range(1, len(mixture.classes) + 1)]
    return [(factor, suffix) for factor in model.table.factors[g] for suffix in ("", "_se")]


def _of_group(fitted: Fitted, g: int, cases: Cases, as_modes: bool) -> tuple[Floats, Floats]:
    model, theta = fitted.fit.model, fitted.fit.theta
    if model.groups[g].mixture:
        return class_probabilities(model, theta, g, cases)
    centres, spreads, errors = factor_scores(model, theta, g, cases, as_modes, fitted.plan.script.file)
    return np.stack([centres, spreads], axis=2).reshape(len(errors), -1), errors


def _without_means(fitted: Fitted, rows: ScoreRows) -> Iterator[Notice]:
    for sample in (fitted.fit.model.samples[g] for g, cases in rows.cases if len(cases.rows)):
        if sample.summary and sample.summary.covariance is not None:
            if sample.summary.is_correlation:
                yield Notice("scores-need-centring", "The fit is to correlations, so new rows must be standardised.")
            elif not sample.summary.has_means:
                message = "The fit has no `sample means:`, so new rows must be deviations from the means."
                yield Notice("scores-need-centring", message)


def _inexact(errors: Floats) -> Iterator[Notice]:
    if len(rows := np.flatnonzero(~(errors <= _ERROR_ALLOWED))):
        worst = errors[rows].max()
        size = f"by up to {worst:.2g} standard errors" if np.isfinite(worst) else "by an unknown amount"
        which = f"{counted(len(rows), 'row')}, of which row {rows[0] + 1:,} is the first,"
        message = f"The integral did not settle, and the scores of {which} may be wrong {size}."
        yield Notice("integration-error", message, untrusted=not worst <= _ERROR_TRUSTED)
