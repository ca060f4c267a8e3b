"""Graphviz's DOT language. Nodes are numbered, so users' text stands only in quoted labels."""

from collections.abc import Iterator

from ordsem.diagram.description import Diagram, Edge, Node, Panel
from ordsem.diagram.lettering import legible
from ordsem.diagram.scene import SHADE

_PIECE = 2000  # Graphviz reads no quoted string of over 16,384 bytes


def as_dot(diagram: Diagram) -> str:
    caption = _label([text for text in (diagram.alert, diagram.key) if text], r"\n")
    lines = ["digraph {", f"  graph [rankdir=LR, fontname=Helvetica, fontsize=10, label={caption}]"]
    lines += ["  node [fontname=Helvetica, fontsize=11]", "  edge [fontname=Helvetica, fontsize=10, arrowsize=0.7]"]
    for number, panel in enumerate(diagram.panels, 1):
        body = list(_statements(panel, f"g{number}n"))
        if panel.title:
            title = f"label={_label([panel.title], '')}"
            body = [f"subgraph cluster_{number} {{", *(f"  {line}" for line in [title, *body]), "}"]
        lines += (f"  {line}" for line in body)
    return "\n".join([*lines, "}\n"])


def _label(lines: list[str], ending: str) -> str:
    """Graphviz gives a meaning to backslashes and to HTML entities, even in a quoted string."""
    pieces = [""]
    for line in map(legible, lines):
        for start in range(0, len(line), _PIECE):
            if len(pieces[-1]) > _PIECE:
                pieces.append("")
            pieces[-1] += line[start : start + _PIECE].replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
        pieces[-1] += ending
    return " + ".join(f'"{piece}"' for piece in pieces)


def _statements(panel: Panel, prefix: str) -> Iterator[str]:
    names = {node.key: f"{prefix}{i}" for i, node in enumerate(panel.nodes, 1)}
    yield from (f"{names[node.key]} [{_node(node)}]" for node in panel.nodes)
    yield from (f"{names[edge.source]} -> {names[edge.target]} [{_edge(edge)}]" for edge in panel.edges)


def _node(node: Node) -> str:
    is_card = node.shape == "card"
    label = _label([node.text, *node.details], r"\l" if is_card else "")
    fill = f', style=filled, fillcolor="{SHADE}"' if node.is_shaded else ""
    return f"label={label}, shape={'box' if is_card else node.shape}{fill}"


def _edge(edge: Edge) -> str:
    settings = [f"label={_label([edge.label], '')}"]
    if not edge.is_directed:
        settings += ["dir=none, style=dotted" if edge.kind == "tie" else "dir=both", "constraint=false"]
    return ", ".join([*settings, *(["style=dashed"] if edge.is_fixed else [])])
