"""What a diagram shows, with nothing of where it goes."""

from collections.abc import Sequence
from typing import Literal

from ordsem.records import record

Shape = Literal["box", "ellipse", "triangle", "hexagon", "card"]
Kind = Literal["loading", "path", "covariance", "tie", "flow"]


@record
class Node:
    """A card has `details` under its `text`."""

    key: str
    text: str
    shape: Shape
    is_shaded: bool = False
    details: tuple[str, ...] = ()


@record
class Edge:
    """A variance is a node's covariance with itself. A tie has no arrowhead, and a flow joins two cards."""

    source: str
    target: str
    kind: Kind
    label: str = ""
    is_fixed: bool = False

    @property
    def is_loop(self) -> bool:
        return self.source == self.target

    @property
    def is_directed(self) -> bool:
        return self.kind not in ("covariance", "tie")


@record
class Panel:
    """One group, or one Mx job."""

    title: str
    nodes: Sequence[Node]
    edges: Sequence[Edge]


@record
class Diagram:
    """`alert` stands above the panels, and `key` below them. `name` is for those who cannot see the picture."""

    name: str
    panels: Sequence[Panel]
    key: str = ""
    alert: str = ""


def figure(value: float | None, is_exact: bool = False) -> str:
    """Two decimals, or one significant digit where those would show none. An exact value has no trailing zeros."""
    if value is None:
        return "?"
    if is_exact:
        text = f"{value + 0.0:.{4 if abs(value) < 1000 else 10}g}"
    elif abs(value) >= 1e6:
        text = f"{value:.2e}"
    elif abs(value) < 1e-9:
        text = "0.00"
    elif abs(value) < 0.005:
        text = f"{value:.1g}"
    else:
        text = f"{value:.{2 if abs(value) < 1000 else 0}f}"
    return text.replace("-", "−")
