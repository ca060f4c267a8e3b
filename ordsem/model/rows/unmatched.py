"""Tied thresholds that do not divide the same answers."""

from collections.abc import Iterator, Mapping, Sequence

from ordsem.data.dataset import Sample, Variable
from ordsem.diagnostics import Notice
from ordsem.model.table import Row


def unmatched_thresholds(
    classes: Sequence[Sequence[Row]], samples: Sequence[Sample], variables: Mapping[str, Variable]
) -> Iterator[Notice]:
    """Without `levels`, a column's thresholds are numbered from its lowest answer, which may differ between waves."""

    def levels(row: Row) -> tuple[str, ...]:
        return samples[row.group].categories[row.lhs]

    def divides(row: Row) -> str:
        return " | ".join(levels(row)[row.threshold : row.threshold + 2])

    def is_declared(row: Row) -> bool:
        return bool(variables[row.lhs].levels or variables[row.lhs].is_reversed or variables[row.lhs].mergers)

    for rows in classes:
        first, *others = [row for row in rows if row.op == "|" and row.lhs in samples[row.group].categories] or rows[:1]
        for row in others:
            is_alike = row.threshold == first.threshold and set(levels(row)) & set(levels(first))
            if is_alike and divides(row) != divides(first) and not (is_declared(row) and is_declared(first)):
                message = (
                    f"`{first.name}` and `{row.name}` are held equal, but one divides {divides(first)} and the other "
                    f"{divides(row)}, since the columns hold different answers. That biases any difference between "
                    "them. List the whole scale after `ordinal:`, as in `levels 1..5`."
                )
                yield Notice("unmatched-thresholds", message)
                return
