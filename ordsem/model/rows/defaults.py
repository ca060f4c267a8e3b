"""Writes one group's rows: those in the script, and then the defaults of lavaan's `sem()`."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from ordsem.data.dataset import Regressor, Sample
from ordsem.data.table import folded
from ordsem.diagnostics import Notice, Problems, counted, quoted, refusal
from ordsem.model.rows.effects import anchor_threshold_effects, check_scale_predictors
from ordsem.model.specifying.formulas import DEFINITION, RESPONSE, Entry
from ordsem.model.specifying.modifiers import apply_modifier
from ordsem.model.specifying.specification import GroupFormulas
from ordsem.model.table import Key, ParameterTable, Row, row_key
from ordsem.records import record


@record
class Conventions:
    theta: bool = False
    """Whether an ordinal response's residual variance is the parameter, and not its scale factor."""
    unit_variance: bool = False
    """Whether a factor is scaled by its variance, and not by its first loading."""


def add_group(table: ParameterTable, formulas: GroupFormulas, sample: Sample, conventions: Conventions) -> None:
    group = len(table.factors)
    table.factors.append(formulas.factors)
    rows: dict[Key, Row] = {}
    problems = Problems()
    for entry in formulas.entries:
        with problems.gathered():
            for single in by_threshold(entry, [sample]):
                _add_entry(rows, single, table, group, sample)
    for lhs, op, rhs in _default_keys(formulas, sample, table.links):
        rows.setdefault(row_key(lhs, op, rhs), Row(lhs, op, rhs, group))
    ordered = list(rows.values())
    anchor_threshold_effects(ordered, sample)
    with problems.gathered():
        check_scale_predictors(ordered, sample)
    _scale_factors(ordered, formulas.factors, conventions)
    for row in ordered:
        with problems.gathered():
            if row.lhs in sample.categories:
                _settle_ordinal(row, conventions)
            elif row.op == "~1" and row.lhs in formulas.factors and not row.span:
                row.fix(0.0)
    problems.raise_any()
    table.rows += ordered


def by_threshold(entry: Entry, samples: Sequence[Sample]) -> list[Entry]:
    """`thresholds(y) ~ x` as one entry for each threshold. Any other entry stands for itself."""
    effect = entry.effect
    if not effect or effect.form != "thresholds" or effect.cut is not None:
        return [entry]
    count = max(len(sample.categories.get(effect.response, ())) for sample in samples) - 1
    effects = [replace(effect, cut=cut) for cut in range(count)]
    return [replace(entry, lhs=replace(entry.lhs, text=str(own)), effect=own) for own in effects]


def coefficients(entry: Entry, regressors: Sequence[Regressor]) -> list[str]:
    """The right-hand names of an entry's rows: one for each column of a predictor term."""
    candidates = [r for r in regressors if sorted(name for name, _ in r.parts) == sorted(entry.names)]
    if entry.op != "~" or not candidates:
        return [entry.rhs]
    chosen = {(part.name.text, folded(part.level)) for part in entry.parts if part.level}
    found = [r.name for r in candidates if chosen <= {(name, folded(level or "")) for name, level in r.parts}]
    if not found:
        hint = f"the coefficients are {quoted(r.name for r in candidates)}; the reference level has none"
        raise refusal("unknown-level", f"there is no coefficient `{entry.rhs}`", entry.span, hint)
    return found


def _add_entry(rows: dict[Key, Row], entry: Entry, table: ParameterTable, group: int, sample: Sample) -> None:
    lhs = entry.lhs.text
    if entry.association or (entry.op in ("=~", RESPONSE, DEFINITION) and not entry.parts):
        return
    names = coefficients(entry, sample.regressors)
    for rhs in names:
        key = row_key(lhs, entry.op, rhs)
        if key in rows and not entry.modifiers:
            message = f"`{rows[key].name}` is written again on line {entry.span.line}. It counts once."
            table.notices.append(Notice("repeated-term", message))
        row = rows.setdefault(key, Row(lhs, entry.op, rhs, group, entry.span, term=entry.names, effect=entry.effect))
        for modifier in entry.modifiers:
            apply_modifier(modifier, row, *((0, 1) if entry.block else (group, len(table.groups))))
        if len(names) > 1 and any(isinstance(s, str) for modifier in entry.modifiers for s in modifier.settings):
            message = f"`{entry.rhs}` has {len(names)} coefficients, and a label names one"
            raise refusal("bad-modifier", message, entry.span, f"label them one by one: `{row.label}*{rhs}`")
        levels = sample.categories.get(row.subject) if row.op == "|" or row.effect else None
        if levels and row.threshold >= len(levels) - 1:
            categories = counted(len(levels), "category", "categories")
            message = f"`{row.subject}` has {categories}, so it has no threshold `t{row.threshold + 1}`"
            raise refusal("bad-term", message, entry.span, "if a category is empty, list it under `levels`")
        twin = rows.get((row.rhs, "~" if row.op == "=~" else "=~", lhs)) if row.op in ("=~", "~") else None
        if twin:
            raise refusal("conflicting-modifiers", f"this is the same path as `{twin.name}`", entry.span, "keep one")


def _default_keys(formulas: GroupFormulas, sample: Sample, not_normal: Collection[str]) -> Iterator[Key]:
    entries, factors = formulas.entries, formulas.factors
    indicators = {entry.rhs for entry in entries if entry.op == "=~"}
    outcomes = {entry.subject.text for entry in entries if entry.op == "~"}
    causes = {entry.rhs for entry in entries if entry.op == "~"}
    exogenous = [name for name in factors if name not in indicators | outcomes]
    final = [name for name in (*factors, *sample.responses) if name in outcomes - causes - indicators - {*not_normal}]
    for name, categories in sample.categories.items():
        yield from ((name, "|", f"t{k}") for k in range(1, len(categories)))
    yield from ((name, "~~", name) for name in (*sample.responses, *factors))
    yield from ((a, "~~", b) for names in (exogenous, final) for a, b in combinations(names, 2))
    yield from ((name, "~*~", name) for name in sample.categories)
    yield from ((name, "~1", "") for name in (*sample.responses, *factors))


def _scale_factors(rows: Sequence[Row], factors: Sequence[str], conventions: Conventions) -> None:
    loadings = [row for row in rows if row.op == "=~"]
    variances = {row.lhs: row for row in rows if row.is_variance}
    loaded_on = Counter(row.rhs for row in loadings)
    for factor in factors:
        own = [row for row in loadings if row.lhs == factor]
        for row in [variances[factor]] if conventions.unit_variance else own[:1]:
            if not row.stated:
                # As in lavaan, a start value on this row becomes the value that it is fixed at.
                row.fix(1.0 if row.value is None else row.value)
        if len(own) == 1 and loaded_on[own[0].rhs] == 1:
            residual = variances.get(own[0].rhs)
            if residual and not residual.span:
                residual.fix(0.0)


def _settle_ordinal(row: Row, conventions: Conventions) -> None:
    """An ordinal response has no origin or unit of its own, so its intercept is 0 and one of its two spreads is 1."""
    if row.op == "~1" and not row.span:
        row.fix(0.0)
    if not (row.is_variance or row.op == "~*~"):
        return
    if row.is_variance == conventions.theta:
        if not row.span:
            row.fix(1.0)
        elif row.op == "~*~" and not row.free and (row.value or 0) <= 0:
            raise refusal("bad-modifier", "a scale factor must be positive", row.span, "it is 1 over a deviation")
        return
    if row.span:
        what, now, other = (
            ("scale factor", "theta", "delta") if conventions.theta else ("residual variance", "delta", "theta")
        )
        message = f"under the {now} parameterization, the {what} of ordinal `{row.lhs}` follows from the rest"
        hint = f"to set it, use `parameterization: {other}`; to use its value, write `({row.name})` in an expression"
        raise refusal("wrong-parameterization", message, row.span, hint)
    row.free, row.derived, row.value = False, True, None
