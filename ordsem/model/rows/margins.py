"""The table of a model for the margins alone: what it cannot hold, and the rows of `link: mean`."""

from collections.abc import Mapping, Sequence

import numpy as np

from ordsem.data.dataset import Sample
from ordsem.diagnostics import Problems, counted, refusal, unsupported
from ordsem.language.syntax import Link
from ordsem.model.specifying.specification import GroupFormulas, Specification
from ordsem.model.table import ParameterTable


def check_marginal(specification: Specification, formulas: Sequence[GroupFormulas], estimator: str) -> None:
    problems = Problems()
    for group in formulas:
        responses = group.roles.responses
        for entry in group.entries:
            link = specification.links.get(entry.subject.text)
            with problems.gathered():
                if entry.op == "=~":
                    raise unsupported(f"a factor under {estimator}", entry.span, "use `estimator: ML` or `WLSMV`")
                if entry.op == "~~" and entry.rhs != entry.lhs.text:
                    hint = "it leaves the responses' association free; remove this"
                    raise unsupported(f"a covariance under {estimator}", entry.span, hint)
                if entry.op == "~" and entry.rhs in responses:
                    hint = f"a transitional model conditions on `{entry.rhs}`, so give it no formula of its own"
                    raise unsupported(f"a response as a predictor under {estimator}", entry.span, hint)
                if link and link.scores and (entry.effect or entry.op not in ("~", "~1")):
                    message = f"under `link: mean`, `{entry.subject.text}` has no thresholds and no scale"
                    raise refusal("bad-term", message, entry.span, "remove this, or use another link")
        problems.raise_any()
        for variable in (specification.variables[name] for name in responses):
            if variable.scale != "ordinal":
                what = f"a response that is not ordinal (`{variable.name.text}`) under {estimator}"
                raise unsupported(what, variable.name.span, f"add `ordinal: {variable.name.text}`")


def leave_association_free(table: ParameterTable) -> None:
    table.is_marginal = True
    table.rows = [row for row in table.rows if row.op != "~~" or row.is_variance]


def settle_mean_scores(table: ParameterTable, samples: Sequence[Sample], links: Mapping[str, Link]) -> None:
    """A mean has an intercept alone. Its thresholds and spread stay, fixed and unseen, to give starts their size."""
    for row in table.rows:
        link = links.get(row.lhs)
        if not link or not link.scores or row.lhs not in samples[row.group].categories:
            continue
        if (count := len(samples[row.group].categories[row.lhs])) != len(link.scores):
            message = f"`{row.lhs}` has {count} categories, and there are {counted(len(link.scores), 'score')}"
            raise refusal("bad-link", message, link.span, "give one for each; list an empty category under `levels`")
        spread, middle = float(np.std(link.scores)), float(np.mean(link.scores))
        if row.op == "~1":
            if not row.span:
                row.release()
            row.value = middle if row.value is None else row.value
        elif row.op != "~":
            row.is_shown = False
            if not row.derived:
                row.fix(middle + spread * row.threshold if row.op == "|" else spread ** (2 if row.is_variance else -1))
