"""Equality classes: rows that share a label or a tie are one parameter."""

from collections.abc import Sequence
from itertools import pairwise

import networkx as nx

from ordsem.diagnostics import Problems, refusal
from ordsem.language.syntax import Name, Relation
from ordsem.model.rows.names import RowNames
from ordsem.model.specifying.formulas import Entry
from ordsem.model.table import ParameterTable, Row


def tie_labels(table: ParameterTable, names: RowNames, entries: Sequence[Entry], equations: Sequence[Relation]) -> None:
    """Ties rows with one label, rows labelled with another's name, and the two sides of `a == b`."""
    problems = Problems()
    for label, rows in names.labelled.items():
        with problems.gathered():
            named = names.lavaan_row(label, rows[0].span)
            table.ties += pairwise([named, *rows] if named else rows)
    for modifier in (m for entry in entries for m in entry.modifiers if m.kind == "equal"):
        for label in map(str, filter(None, modifier.settings)):
            if len(names.labelled.get(label, ())) < 2 and label.isidentifier():
                hint = 'name a label, or a parameter as in `equal("f=~x2")`'
                problems.add(refusal("unknown-label", f"nothing else is labelled `{label}`", modifier.span, hint))
    problems.raise_any()
    for equation in equations:
        left, right = equation.left, equation.right
        are_names = equation.operator.text == "==" and isinstance(left, Name) and isinstance(right, Name)
        sides = [names.labelled.get(side.text) for side in (left, right) if are_names and isinstance(side, Name)]
        if len(sides) == 2 and sides[0] and sides[1]:
            table.ties.append((sides[0][0], sides[1][0]))


def equality_classes(table: ParameterTable) -> list[list[Row]]:
    """The connected components of the ties, in the table's order. One fixed row fixes its whole class."""
    position = {row: i for i, row in enumerate(table.all_rows)}
    ties = nx.Graph(table.ties)
    ties.add_nodes_from(position)
    classes = [sorted(position.keys() & part, key=position.__getitem__) for part in nx.connected_components(ties)]
    problems = Problems()
    for rows in filter(None, classes):
        with problems.gathered():
            _share_fixed_value(rows, table)
    problems.raise_any()
    return sorted(filter(None, classes), key=lambda rows: position[rows[0]])


def _share_fixed_value(rows: list[Row], table: ParameterTable) -> None:
    if len(rows) == 1:
        return
    span = next((row.span for row in reversed(rows) if row.span), None)
    if derived := next((row for row in rows if row.derived), None):
        message = f"`{derived.name}` follows from the other parameters, so nothing can share its name"
        raise refusal("wrong-parameterization", message, span, "use `==`, or the other parameterization")
    fixed = [row for row in rows if not row.free]
    if not fixed or (first := fixed[0]).value is None:
        return
    for other in fixed:
        if other.value != first.value:
            message = (
                f"{table.describe(first)} and {table.describe(other)} are held equal, "
                f"but are fixed at {first.value:g} and {other.value:g}"
            )
            raise refusal("conflicting-constraints", message, span, "free one with `NA*`, or untie them")
    for row in rows:
        row.fix(first.value)
