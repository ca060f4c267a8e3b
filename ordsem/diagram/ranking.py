"""Which column each node stands in. Causes stand to the left of their effects, and indicators beside their factors."""

from collections import defaultdict
from collections.abc import Iterable

import networkx as nx

from ordsem.diagram.description import Edge, Panel


def columns_of(panel: Panel) -> dict[str, int]:
    """No arrow joins two nodes of one column."""
    edges = [edge for edge in panel.edges if not edge.is_loop]
    arrows = [edge for edge in edges if edge.is_directed]
    indicators: dict[str, set[str]] = defaultdict(set)
    for edge in arrows:
        if edge.kind == "loading":
            indicators[edge.source].add(edge.target)
    turned = _far_side(panel, edges, indicators) or _outward(edges, indicators)
    covariates = _item_covariates(edges, indicators, turned)
    graph = nx.DiGraph()
    graph.add_nodes_from(node.key for node in panel.nodes)
    for edge in arrows:
        is_turned = edge.source in covariates or (edge.kind == "loading" and edge.source in turned)
        left, right = (edge.target, edge.source) if is_turned else (edge.source, edge.target)
        # Feedback: the arrow that would close a cycle runs from right to left.
        graph.add_edge(*((right, left) if nx.has_path(graph, right, left) else (left, right)))
    column = {key: i for i, generation in enumerate(nx.topological_generations(graph)) for key in generation}

    peers = nx.Graph((edge.source, edge.target) for edge in edges if not edge.is_directed)
    peers.add_nodes_from(graph)
    sinks = {key for key in graph if not graph.out_degree(key)}
    for items in indicators.values():
        nx.add_path(peers, items & sinks)
    for group in nx.connected_components(peers.subgraph(sinks)):
        column |= dict.fromkeys(group, max(column[key] for key in group))
    # What nothing pushes to the right closes up on its effects, together with what it covaries with.
    sources = {key for key in graph if not graph.in_degree(key)} - sinks
    sources -= {node.key for node in panel.nodes if node.shape == "card" and node.is_shaded}
    for group in nx.connected_components(peers.subgraph(sources)):
        column |= dict.fromkeys(group, min(column[after] for key in group for after in graph[key]) - 1)
    for node in panel.nodes:
        if not graph.degree(node.key):
            column[node.key] = max(column[key] for key in [node.key, *peers[node.key]])
    used = sorted(set(column.values()))
    return {node.key: used.index(column[node.key]) for node in panel.nodes}


def _items(factors: Iterable[str], indicators: dict[str, set[str]]) -> set[str]:
    return {item for factor in factors for item in indicators.get(factor, ())}


def _far_side(panel: Panel, edges: list[Edge], indicators: dict[str, set[str]]) -> set[str]:
    """General and method factors, which share their indicators with others and nothing else, stand beyond those."""
    related = nx.Graph()
    related.add_nodes_from(node.key for node in panel.nodes if node.key in indicators)
    related.add_edges_from((e.source, e.target) for e in edges if not e.is_directed and e.source in indicators)
    structural = {key for edge in edges if edge.kind == "path" for key in (edge.source, edge.target)}
    structural |= {
        key for key in indicators if key in _items(indicators, indicators) or indicators[key] & {*indicators}
    }
    constants = {node.key for node in panel.nodes if node.shape == "triangle"}

    def precedence(group: set[str]) -> tuple[bool, bool, int]:
        return not group & structural, bool(group & constants), max(len(indicators.get(key, ())) for key in group)

    near: list[set[str]] = []
    far: set[str] = set()
    for group in sorted(nx.connected_components(related), key=precedence):
        items = _items(group, indicators)
        shared = items & {item for own in near if len(own) > 1 for item in own}
        if not group & structural and len(shared) >= 3 and len(shared) > len(items & _items(far, indicators)):
            far |= group
        else:
            near += [indicators.get(key, set()) for key in group]
    return far


def _item_covariates(edges: list[Edge], indicators: dict[str, set[str]], turned: set[str]) -> set[str]:
    """Several predictors of indicators alone, such as a growth model's time-varying ones, stand beyond those."""
    items = _items(indicators.keys() - turned, indicators) - indicators.keys()
    found = {edge.source for edge in edges if edge.kind == "path"} - {edge.target for edge in edges}
    found -= {edge.source for edge in edges if edge.kind != "path" or edge.target not in items}
    return found if len(found) >= 3 else set()


def _outward(edges: list[Edge], indicators: dict[str, set[str]]) -> set[str]:
    """Exogenous factors that predict something have their indicators on the left, if nothing else touches those."""
    caused = {edge.target for edge in edges if edge.is_directed}
    found = {edge.source for edge in edges if edge.kind == "path" and edge.source in indicators} - caused
    while True:
        items = _items(found, indicators)
        inner = [e for e in edges if not (e.kind == "loading" and e.source in found)]
        inner = [e for e in inner if e.is_directed or not {e.source, e.target} <= items]
        touched = {key for edge in inner for key in (edge.source, edge.target)}
        if not (spoilt := {factor for factor in found if indicators[factor] & touched}):
            return found
        found -= spoilt
