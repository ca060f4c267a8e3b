"""`identify: centred`: each set of thresholds sums to zero, and the intercept carries the origin."""

from collections.abc import Collection
from itertools import pairwise

import networkx as nx

from ordsem.model.rows.classes import equality_classes
from ordsem.model.table import ParameterTable, Row


def free_intercepts(table: ParameterTable, responses: Collection[str]) -> None:
    for row in table.rows:
        if row.op == "~1" and row.lhs in responses and not row.span:
            row.release()


def centre_thresholds(table: ParameterTable) -> None:
    """Sets that share thresholds move together, so only the first is centred; or none, if a value is fixed."""
    linked = nx.Graph(pair for rows in equality_classes(table) for pair in pairwise(rows) if rows[0].op == "|")
    sets: dict[tuple[int, str], list[Row]] = {}
    for row in table.rows:
        if row.op == "|":
            sets.setdefault((row.group, row.lhs), []).append(row)
    for rows in sets.values():
        nx.add_path(linked, rows)
    anchored = {(row.group, row.lhs) for row in table.rows if row.op in ("|", "~1") and not row.free}
    settled: set[Row] = set()
    for rows in sets.values():
        if rows[0] in settled:
            continue
        settled |= (together := nx.node_connected_component(linked, rows[0]))
        if any((row.group, row.lhs) in anchored for row in together):
            continue
        if len(rows) == 1:
            rows[0].fix(0.0)
        else:
            table.centred.append(rows)
