"""The parameter graph as cards. Rows are listed with their parameter, and parameters with like uses share a card."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import networkx as nx

from ordsem.diagnostics import counted
from ordsem.diagram.description import Edge, Node, Panel, figure

KEY = "Each numbered line is one free parameter, with the rows and cells that it fills. Arrows lead to what uses it."
_MOST_UNTIED, _LONGEST_ALGEBRA = 8, 240


def card_panel(graph: nx.DiGraph, title: str = "") -> Panel:
    nodes = graph.nodes
    groups = {own["group"] for own in nodes.values() if own["kind"] == "moments"}
    listed = {key for key in graph if nodes[key]["kind"] == "row" and _is_listed(graph, key)}

    def users(key: str) -> list[str]:
        return list(dict.fromkeys(end for own in graph[key] for end in (graph[own] if own in listed else [own])))

    shared: dict[frozenset[str], list[str]] = defaultdict(list)
    for key in (key for key in graph if nodes[key]["kind"] == "parameter"):
        shared[frozenset(users(key))].append(key)
    cards = [
        Node(own[0], counted(len(own), "parameter"), "card", True, tuple(_parameters(graph, own, len(groups))))
        for own in shared.values()
    ]
    cards += [_card(graph, key) for key in graph if nodes[key]["kind"] != "parameter" and key not in listed]
    return Panel(title, cards, [Edge(card.key, user, "flow") for card in cards for user in users(card.key)])


def _is_listed(graph: nx.DiGraph, row: str) -> bool:
    return any(graph.nodes[source]["kind"] == "parameter" for source in graph.predecessors(row))


def _parameters(graph: nx.DiGraph, keys: Sequence[str], groups: int) -> Iterator[str]:
    """Every parameter that is labelled or tied, and the first few of the rest."""
    rows = {key: [graph.nodes[own] for own in graph[key] if graph.nodes[own]["kind"] == "row"] for key in keys}
    plain = [key for key in keys if len(rows[key]) == 1 and not graph.nodes[key]["text"]]
    hidden = set(plain[_MOST_UNTIED - 1 :] if len(plain) > _MOST_UNTIED else ())
    for key in (key for key in keys if key not in hidden):
        own, places = graph.nodes[key], defaultdict[str, list[str]](list)
        for row in rows[key]:
            places[row["name"]] += [] if row["group"] is None else [row["group"]]
        names = [
            name + (f" [{'all groups' if len(where) == groups > 2 else ', '.join(where)}]" if where else "")
            for name, where in places.items()
        ]
        head = f"#{own['name']} {own['text']}".rstrip() + ("" if own["value"] is None else f" = {figure(own['value'])}")
        if len(names) > 1:
            yield from [f"{head}:", *(f"    {name}" for name in names)]
        else:
            yield ": ".join([head, *names])
    if hidden:
        yield f"and {len(hidden):,} more, none of them tied"


def _card(graph: nx.DiGraph, key: str) -> Node:
    own = graph.nodes[key]
    kind, name, text = own["kind"], own["name"], own["text"]
    if len(text) > _LONGEST_ALGEBRA:
        text = text[:_LONGEST_ALGEBRA] + "…"
    if kind == "constraint":
        name, text = "constraint", name
    elif kind == "definition":
        text = f":= {text}"
    elif kind == "data":
        text = "from each row of data"
    if own["value"] is not None:
        name += f" = {figure(own['value'])}"
    name += "" if own["group"] is None else f" [{own['group']}]"
    return Node(key, name, "card", False, tuple(filter(None, re.split(r"(?<=;) ", text))))
