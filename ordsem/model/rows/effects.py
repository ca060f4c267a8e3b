"""`link:` lines, and the regressions of an ordinal response's scale and thresholds."""

from collections.abc import Collection, Mapping, Sequence

from ordsem.data.dataset import Sample, Variable
from ordsem.diagnostics import Problems, refusal
from ordsem.language.syntax import Link
from ordsem.model.specifying.columns import Columns
from ordsem.model.table import Row

# In standard deviations.
_FARTHEST_FOR_SCALE = 100


def links_of(
    lines: Sequence[Link], columns: Columns, variables: Mapping[str, Variable], problems: Problems
) -> dict[str, Link]:
    """The link of each ordinal variable that is not under the probit. A response's own line beats the general one."""
    ordinal = [name for name, variable in variables.items() if variable.scale == "ordinal"]
    general: dict[str, Link] = {}
    own: dict[str, Link] = {}
    for line in lines:
        with problems.gathered():
            if not line.responses and not ordinal and line.name != "probit":
                raise refusal("bad-link", "a link needs an ordinal response", line.span, "add `ordinal: NAMES`")
            if not line.responses:
                general = dict.fromkeys(ordinal, line)
            for word in map(columns.variable, columns.expand(line.responses)):
                if word.text not in ordinal:
                    message = f"`{word.text}` is not an ordinal response of this model"
                    raise refusal("bad-link", message, word.span, "only those have a link")
                if (first := own.setdefault(word.text, line)) is not line:
                    message = f"`{word.text}` already has a link, on line {first.span.line}"
                    raise refusal("repeated-line", message, word.span, "keep one")
    return {name: link for name, link in (general | own).items() if link.name != "probit"}


def check_scale_predictors(rows: Collection[Row], sample: Sample) -> None:
    """Thresholds and slopes are those at 0. They grow as exp(effect * mean), which soon leaves them no digits."""
    places = {own.name: j for j, own in enumerate(sample.regressors)}
    for row in rows:
        if row.effect and row.effect.form == "scale" and row.free and row.rhs in places:
            j = places[row.rhs]
            mean, spread = sample.design_means[j], sample.design_covariance[j, j] ** 0.5
            if 1e-9 * abs(mean) < spread < abs(mean) / _FARTHEST_FOR_SCALE:
                message = (
                    f"`{row.rhs}` lies too far from 0 for `scale()`, since every estimate refers to the scale at 0"
                )
                hint = f"centre it in the data, by subtracting about {mean:.4g}"
                raise refusal("distant-predictor", message, row.span, hint)


def anchor_threshold_effects(rows: Collection[Row], sample: Sample) -> None:
    """If a predictor moves the location too, its effects at the thresholds are departures from that at the first.

    That is the first with an answer below it, since the others are left out.
    """
    moves_location = {(row.lhs, row.rhs) for row in rows if row.op == "~" and row.free and not row.effect}
    by_term: dict[tuple[str, str], dict[int, Row]] = {}
    for row in rows:
        if row.effect and row.effect.cut is not None:
            by_term.setdefault((row.effect.response, row.rhs), {})[row.threshold] = row
    for (response, predictor), own in by_term.items():
        if response not in sample.categories or len(own) < len(sample.categories[response]) - 1:
            continue
        if len(own) > 1 and (label := own[0].label) and all(row.label == label for row in own.values()):
            message = f"`thresholds({response}) ~ {predictor}` has {len(own)} coefficients, and a label names one"
            hint = f"label them one by one: `thresholds({response})[t2] ~ {label}*{predictor}`"
            raise refusal("bad-modifier", message, own[0].span, hint)
        if (response, predictor) in moves_location and not any(row.stated for row in own.values()):
            own[int(sample.occupied(response)[0])].fix(0.0)
