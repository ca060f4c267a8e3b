"""Polychoric correlations by themselves: stage one of least squares, with no model."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ordsem.analysis.preparation import prepare_script
from ordsem.analysis.sources import open_rows
from ordsem.arrays import Floats
from ordsem.diagnostics import Notice, Problems, Span, Word, refusal, unsupported
from ordsem.estimators.bivariate.stage_one import StageOne
from ordsem.estimators.sampling import sampling_covariance
from ordsem.language import keywords
from ordsem.language.script import Formula, Script
from ordsem.language.syntax import Name, Relation
from ordsem.model.specifying.columns import Columns
from ordsem.numerics.pairs import LARGEST_CORRELATION
from ordsem.records import record

_SETTINGS = (*keywords.COLUMN_KEYWORDS, "missing", "sheet", "encoding", "decimal", "layout")


@record
class Correlations:
    """`counts` has the subjects who answered each pair. `thresholds` is by item, and `t1`, `t2`, ..."""

    items: Sequence[str]
    estimates: Floats
    errors: Floats
    counts: Floats
    thresholds: dict[str, dict[str, float]]
    notices: Sequence[Notice]


def polychorics(script: Script, problems: Problems, data: object, items: Sequence[str] | None) -> Correlations:
    """`script` has data lines alone. Without `items`, every column is one but those that count or cluster the rows."""
    _check_lines(script)
    problems.raise_any()
    where = Span(script.file)
    if items is None:
        columns = Columns(open_rows(script, Path(), data).names)
        others = {columns.position(script.settings[own]) for own in keywords.COLUMN_KEYWORDS if own in script.settings}
        items = [name for position, name in enumerate(columns.names) if name and position not in others]
    if len(set(items)) < max(len(items), 2):
        raise refusal(
            "bad-value",
            "correlations need two or more different items",
            None,
            'list each column once, as in `["q1", "q2"]`',
        )
    # To name a variable's threshold is to declare it ordinal, unless the script does.
    formulas = [
        Formula(Relation(Name(name, where), Word("|", where), Name("t1", where), where), None) for name in items
    ]
    settings = {"missing": Word("pairwise", where), **script.settings, "estimator": Word("WLSMV", where)}
    plan = prepare_script(replace(script, settings=settings, formulas=formulas), problems, Path(), data)
    (sample,), (layout,) = plan.dataset.samples, plan.main.model.layouts
    stage = StageOne(sample, layout)
    variances = np.zeros(layout.size)
    if sample.clusters is None:
        for rows, effects in stage.influence():
            variances += np.square(effects) @ (sample.mass[rows] * sample.weights[rows])
    else:
        variances = sampling_covariance([sample], [layout.size], [stage.influence()]).diagonal
    # As for every estimate of least squares, the divisor is N - 1.
    errors = layout.matrix(np.sqrt(variances * sample.n / (sample.n - 1)), 0)
    errors[(np.abs(stage.correlations) >= LARGEST_CORRELATION) & ~np.eye(len(errors), dtype=bool)] = np.nan
    thresholds = {
        name: {f"t{k + 1}": cut for k, cut in zip(sample.occupied(name).tolist(), stage.statistics[own].tolist())}
        for name, own in zip(sample.responses, layout.locations)
    }
    notices = [*plan.notices, *stage.notices()]
    return Correlations(sample.responses, stage.correlations, errors, sample.pair_counts, thresholds, notices)


def _check_lines(script: Script) -> None:
    bare = Script(script.file)
    for_data = ("text", "settings", "lines", "ordinal", "missing_codes")
    strays = [
        name for name in Script.__slots__ if name not in for_data and getattr(script, name) != getattr(bare, name)
    ]
    if strays or script.settings.keys() - _SETTINGS or script.heads(*keywords.ALGEBRA_KEYWORDS, "definition"):
        hint = "they take lines on the data, such as `missing:`, `frequency:`, `select:` and `ordinal: ... levels`"
        raise unsupported("a model, a method or groups in the options of polychoric correlations", None, hint)
