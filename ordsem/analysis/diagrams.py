"""The diagrams of a model, for the command, the HTML report and Python."""

from collections.abc import Sequence

import networkx as nx

from ordsem.analysis.fitted import Fitted
from ordsem.analysis.path_diagram import alert, path_diagram
from ordsem.diagnostics import Notice, OrdsemError
from ordsem.diagram.cards import KEY, card_panel
from ordsem.diagram.description import Diagram
from ordsem.diagram.formats import inline_svg
from ordsem.result import Result


def path_svg(fitted: Fitted, result: Result, standardised: bool = False) -> str | None:
    """An `<svg>` element, or None if the model has no such path diagram or is too large for one."""
    try:
        return inline_svg(path_diagram(fitted.plan, result, standardised))
    except OrdsemError:
        return None


def graph_diagram(graphs: Sequence[nx.DiGraph], notices: Sequence[Notice] = ()) -> Diagram:
    """A panel for each parameter graph. Only an Mx script of several jobs has more than one."""
    panels = [card_panel(graph, f"Job {i}" if len(graphs) > 1 else "") for i, graph in enumerate(graphs, 1)]
    return Diagram("Parameter graph", panels, KEY, alert(notices))
