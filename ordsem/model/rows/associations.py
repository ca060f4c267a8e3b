"""`association()` lines as rows of the table. They make the model a Dale model, which has no covariances."""

from collections.abc import Collection, Iterator, Sequence
from itertools import product
from math import prod

import numpy as np

from ordsem import limits
from ordsem.data.dataset import Sample
from ordsem.data.panel import Panel, panel_of
from ordsem.data.table import folded
from ordsem.diagnostics import Notice, Problems, Span, counted, nearest, quoted, refusal, too_large, unsupported
from ordsem.model.ratio_design import answered_sets
from ordsem.model.rows.dale_checks import check_dale_model, check_table_size
from ordsem.model.specifying.formulas import Entry, Part
from ordsem.model.specifying.modifiers import apply_modifier
from ordsem.model.specifying.specification import GroupFormulas, Specification
from ordsem.model.table import Association, AssociationEffect, Key, ParameterTable, Row


def add_associations(
    table: ParameterTable,
    specification: Specification,
    formulas: Sequence[GroupFormulas],
    samples: Sequence[Sample],
) -> None:
    """All groups are taken together, so that they share their reference levels."""
    written = [(entry, entry.association) for entry in specification.entries if entry.association]
    if not written:
        return
    table.is_dale = True
    check_dale_model(table, specification, formulas, samples, written[0][0].lhs.span)
    table.rows = [row for row in table.rows if row.op != "~~" or row.is_variance]
    panels = list(map(panel_of, samples))
    check_table_size(panels, samples, written[0][0].lhs.span)
    spellings = {own.identity: own for _, own in reversed(written)}
    problems = Problems()
    for g, (own, sample) in enumerate(zip(formulas, samples)):
        rows: dict[AssociationEffect, Row] = {}
        for entry in filter(_leads, own.entries):
            assert entry.association
            association = spellings[entry.association.identity]
            if set(association.responses) <= set(sample.responses):
                with problems.gathered():
                    _check_occasions(association, panels, entry.lhs.span)
                    _add_term(rows, entry, list(_effects(entry, association, sample, panels)), table, g)
        # As in any regression, the constant is there unless the script fixes it.
        constants = [AssociationEffect(association) for association in dict.fromkeys(own.of for own in rows)]
        for constant in constants:
            rows.setdefault(constant, _row(constant, g, None))
            own_rows = (row for effect, row in rows.items() if effect.of == constant.of)
            table.rows += sorted(own_rows, key=lambda row: row.op != "~1")
    problems.raise_any()


def _leads(entry: Entry) -> bool:
    """Of a term's entries, one for each response, this is true of the first."""
    return entry.association is not None and entry.lhs.text == entry.association.responses[0]


def _check_occasions(association: Association, panels: Sequence[Panel], span: Span) -> None:
    name, occasions = association.responses[0], {slot.occasion for panel in panels for slot in panel.slots}
    if association.spans_occasions and None in occasions:
        hint = f"name the other responses, as in `association({name}, other)`, or add a `repeated:` line"
        raise refusal("bad-term", f"`{association}` is among occasions, and `{name}` is not repeated", span, hint)
    if association.spans_occasions and association.order > len(occasions):
        message = f"`{name}` has {counted(len(occasions), 'occasion')}, too few for `{association}`"
        raise refusal("bad-term", message, span, "remove this line")


def _row(effect: AssociationEffect, group: int, span: Span | None) -> Row:
    op = "~" if effect.parts else "~1"
    return Row(str(effect.of), op, str(effect), group, span, term=tuple(effect.parts), association=effect)


def _add_term(
    rows: dict[AssociationEffect, Row],
    entry: Entry,
    effects: Sequence[AssociationEffect],
    table: ParameterTable,
    group: int,
) -> None:
    parts = (*entry.cuts, *entry.parts)
    term, every = ":".join(map(str, parts)), [_row(effect, group, entry.span) for effect in effects]
    chosen = [(effect, row) for effect, row in zip(effects, every) if has_term(row, parts)]
    if not every:
        hint = "remove it: it needs three or more categories, or two or more sets of levels"
        raise refusal("bad-term", f"`{term}` is the same for every odds ratio", entry.span, hint)
    if not chosen:
        hint = f"the coefficients are {quoted(row.rhs for row in every)}; the reference has none"
        raise refusal("unknown-level", f"there is no coefficient `{term}`", entry.span, hint)
    for effect, new in chosen:
        row = rows.setdefault(effect, new)
        if row is not new and not entry.modifiers:
            message = f"`{row.name}` is written again on line {entry.span.line}. It counts once."
            table.notices.append(Notice("repeated-term", message))
        for modifier in entry.modifiers:
            apply_modifier(modifier, row, *((0, 1) if entry.block else (group, len(table.groups))))
        if len(chosen) > 1 and any(isinstance(s, str) for modifier in entry.modifiers for s in modifier.settings):
            message = f"`{term}` has {len(chosen)} coefficients, and a label names one"
            raise refusal("bad-modifier", message, entry.span, f"label them one by one: `{row.label}*{row.rhs}`")


def _effects(
    entry: Entry, association: Association, sample: Sample, panels: Sequence[Panel]
) -> Iterator[AssociationEffect]:
    """A term's coefficients. The first cut, the first level and the first set of levels are the references."""
    cut = [name for name in association.responses if name in (part.name.text for part in entry.cuts)]
    if len(cut) < len(entry.cuts):
        raise unsupported("a `cut()` times itself", entry.span, "name each response once in a term")
    cuts = [[(name, k) for k in range(1, len(sample.categories[name]) - 1)] for name in cut]
    columns = (own.parts for own in sample.regressors if sorted(name for name, _ in own.parts) == sorted(entry.names))
    predictors = [
        [(name, own) for own in _levels(name, level is not None, association, panels, entry.span)]
        for name, level in next(columns, ())
    ]
    if (size := prod(map(len, cuts)) * prod(map(len, predictors))) > limits.PREDICTORS:
        raise too_large("coefficients of this term", size, limits.PREDICTORS, entry.span)
    for own_cuts, own_predictors in product(product(*cuts), product(*predictors)):
        yield AssociationEffect(association, own_cuts, own_predictors)


def _levels(
    name: str, is_nominal: bool, association: Association, panels: Sequence[Panel], span: Span
) -> list[tuple[str, ...]]:
    panels = [panel for panel in panels if name in panel.predictors]
    if not (association.spans_occasions and any(panel.varies_within(name) for panel in panels)):
        return [(level,) for level in panels[0].levels[name][1:]] if is_nominal else [()]
    if not is_nominal:
        hint = f"declare `nominal: {name}`, and it enters by its set of levels; or use a column with the subject's mean"
        raise unsupported(f"a number that varies within a subject (`{name}`) in an association", span, hint)
    found = {
        tuple(own)
        for panel in panels
        for _, rows in answered_sets(association, panel)
        for own in np.unique(np.sort(panel.predictors[name][rows].astype(int), axis=1), axis=0).tolist()
    }
    return [tuple(panels[0].levels[name][k] for k in own) for own in sorted(found)[1:]]


def has_term(row: Row, parts: Sequence[Part]) -> bool:
    """Whether a row is a coefficient of this term, at any levels that it singles out."""
    if sorted(row.term) != sorted(part.stem for part in parts):
        return False
    if not row.association:
        return all(str(part) in row.rhs for part in parts if part.level)
    own = row.association.parts
    return all(_unordered(part.level) == _unordered(own[part.stem]) for part in parts if part.level)


def _unordered(levels: str) -> list[str]:
    return sorted(folded(level.strip()) for level in levels.split(","))


def association_rows(association: Association, rows: Sequence[Row], span: Span) -> list[Row]:
    found = [row for row in rows if row.association and row.association.of.identity == association.identity]
    if not found:
        hint = nearest(str(association), {row.lhs: row for row in rows if row.association}, "associations")
        raise refusal("unknown-parameter", f"the model has no `{association}`", span, hint)
    return found


def association_keys(entry: Entry, rows: Sequence[Row]) -> list[Key]:
    """The parameters that an entry of `association(y1, y2) ~ term` names."""
    if not entry.association or not _leads(entry):
        return []
    own = association_rows(entry.association, rows, entry.lhs.span)
    keys = list(dict.fromkeys(row.key for row in own if has_term(row, (*entry.cuts, *entry.parts))))
    if not keys:
        hint = f"its coefficients are {quoted(dict.fromkeys(row.rhs or '1' for row in own))}"
        raise refusal("unknown-parameter", f"`{entry.association}` has no `{entry.span.source}`", entry.span, hint)
    return keys


def lost_cuts(table: ParameterTable, group: int, response: str, lost: Collection[int]) -> list[Row]:
    """The effects of thresholds that are left out. If the first is, the next takes its place as the reference."""
    reference = next(k for k in range(len(lost) + 1) if k not in lost)
    tied = {row for pair in table.ties for row in pair}
    return [
        row
        for row in table.of_group(group)
        for name, cut in (row.association.cuts if row.association else ())
        if name == response and (cut in lost or (cut == reference and row.free and row not in tied))
    ]
