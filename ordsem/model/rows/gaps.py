"""Leaves out the rows that the data cannot estimate: those of absent items and of empty categories."""

from collections.abc import Collection, Sequence
from itertools import pairwise

from ordsem.data.dataset import Sample
from ordsem.diagnostics import Notice, in_group, quoted, refusal
from ordsem.model.rows.associations import lost_cuts
from ordsem.model.rows.classes import equality_classes
from ordsem.model.table import Effect, Key, ParameterTable, Row


def leave_out_absent_items(table: ParameterTable, samples: Sequence[Sample]) -> list[Row]:
    """Returns the marker loadings that were lost."""
    reasons = {}
    for group, sample in enumerate(samples):
        for name in sample.absent:
            why = f"nobody{in_group(sample.group)} answered `{name}`"
            for row in table.of_group(group):
                if row.op == "~" and row.rhs == name:
                    raise refusal("absent-item", f"{why}, and it is a predictor", row.span, "use `group:` blocks")
                if row.subject == name or (row.rhs == name and row.op != "|"):
                    reasons[row] = why
            table.notices.append(_absence(name, sample.group))
    table.leave_out(reasons)
    return [row for row in reasons if row.op == "=~" and not row.free and not row.stated]


def _absence(name: str, group: str | None) -> Notice:
    return Notice("absent-item", f"`{name}` has no answers{in_group(group)}, so it is left out of that group's model.")


def replace_lost_markers(table: ParameterTable, lost: Sequence[Row]) -> None:
    """The next indicator becomes the marker, unless ties to other groups already give the factor its unit."""
    class_of = {row: rows for rows in equality_classes(table) for row in rows} if lost else {}
    for marker in lost:
        loadings = [row for row in table.of_group(marker.group) if row.op == "=~" and row.lhs == marker.lhs]
        if not loadings:
            message = f"`{marker.lhs}` has no indicator left{in_group(table.groups[marker.group])}"
            raise refusal("absent-item", message, marker.span, "use `group:` blocks, or leave that group out")
        if all(row.free and {r.group for r in class_of[row]} == {row.group} for row in loadings):
            loadings[0].fix(1.0)
            opening = _absence(marker.rhs, table.groups[marker.group]).message
            position = next(i for i, notice in enumerate(table.notices) if notice.message.startswith(opening))
            message = f"{table.notices[position].message} There `{loadings[0].rhs}` is the marker of `{marker.lhs}`."
            table.notices[position] = Notice("absent-item", message)


def leave_out_empty_categories(
    table: ParameterTable, samples: Sequence[Sample], loose: Collection[tuple[int, Key]]
) -> None:
    """Keeps a threshold if it is fixed, or if it or one tied to it has answers just below and just above.

    Two answered categories with only empty ones between them are divided by the first threshold there.
    A threshold from algebra counts as fixed, unless it is `loose`.
    """
    gappy = [(g, n) for g, sample in enumerate(samples) for n, c in sample.category_counts.items() if not c.all()]
    gappy = [(g, name) for g, name in gappy if not (name in table.links and table.links[name].scores)]
    if not gappy:
        return
    classes = [[row for row in rows if row.op == "|"] for rows in equality_classes(table)]
    class_of = {row: rows for rows in classes for row in rows}

    def answered(row: Row, side: int) -> bool:
        return bool(samples[row.group].category_counts[row.lhs][row.threshold + side])

    kept = {
        row
        for rows in classes
        if all(
            any(answered(row, side) or not (row.free or (row.group, row.key) in loose) for row in rows)
            for side in (0, 1)
        )
        for row in rows
    }
    thresholds = {(row.group, row.lhs, row.threshold): row for row in class_of}
    for group, name in gappy:
        for below, above in pairwise(samples[group].occupied(name).tolist()):
            between = [thresholds[group, name, k] for k in range(below, above)]
            if kept.isdisjoint(between):
                kept.update(class_of[between[0]])
    for group, name in gappy:
        sample = samples[group]
        empty = [level for level, count in zip(sample.categories[name], sample.category_counts[name]) if not count]
        lost = [row for row in class_of if (row.group, row.lhs) == (group, name) and row not in kept]
        why = f"nobody{in_group(sample.group)} answered {quoted(empty, last='or')} to `{name}`"
        lost += [
            r for r in table.of_group(group) if r.lhs in [str(Effect("thresholds", name, t.threshold)) for t in lost]
        ]
        lost += lost_cuts(table, group, name, {row.threshold for row in lost if row.op == "|"})
        table.leave_out(dict.fromkeys(lost, why))
        done = f"Left out: {quoted(r.name for r in lost)}" if lost else "Its thresholds come from those tied to them"
        if lost or not sample.has_unsampled_cells:
            table.notices.append(Notice("empty-category", f"{why[0].upper()}{why[1:]}. {done}."))
