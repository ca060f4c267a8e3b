"""Nothing overlaps. The checks use matplotlib's glyph outlines and hit tests, and none of the layout's own."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath

from ordsem.analysis.diagrams import graph_diagram
from ordsem.analysis.parameter_graph import parameter_graph
from ordsem.analysis.preparation import prepare
from ordsem.diagram.description import Diagram, Edge, Node, Panel
from ordsem.diagram.layout import layouts
from ordsem.diagram.lettering import font_file, has_glyph, text_width, wrapped
from ordsem.diagram.scene import Stroke, Text, scene_of
from tests.diagram.models import MODELS, diagram_of
from tests.support import ROOT


def points_of(curve, count=120):
    t = np.linspace(0, 1, count)[:, None]
    weights = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t**3])
    points = np.concatenate([weights @ np.array(curve[i : i + 4]) for i in range(0, len(curve) - 1, 3)])
    return np.column_stack([points.real, points.imag])


@cache
def glyph_box(text, size, is_bold):
    drawable = "".join(letter if has_glyph(letter, is_bold) else "W" for letter in text)
    font = FontProperties(fname=font_file(is_bold))
    vertices = TextPath((0, 0), drawable.replace("$", r"\$"), size, font).vertices
    return (*vertices.min(axis=0), *vertices.max(axis=0))


def box_of(mark):
    left, bottom, right, top = glyph_box(mark.text, mark.size, mark.is_bold)
    x = mark.at.real - ((left + right) / 2 if mark.is_centred else 0)
    return x + left, mark.at.imag - top, x + right, mark.at.imag - bottom


def corners(box):
    return np.array([(x, y) for x in box[::2] for y in box[1::2]])


def meet(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def distance(point, points):
    starts, steps = points[:-1], np.diff(points, axis=0)
    shares = (((point - starts) * steps).sum(axis=1) / ((steps**2).sum(axis=1) + 1e-12)).clip(0, 1)
    return np.hypot(*(starts + shares[:, None] * steps - point).T).min()


def check_lettering(diagram, placed):
    """No two texts meet, each is on the page, and each is wholly inside one node or clear of them all."""
    scene = scene_of(diagram)
    texts = [(mark.text, box_of(mark)) for mark in scene.marks if isinstance(mark, Text) and mark.text]
    assert [(a, b) for (a, first), (b, second) in combinations(texts, 2) if meet(first, second)] == []
    strokes = [mark for mark in scene.marks if isinstance(mark, Stroke)]
    everything = np.vstack([*(corners(box) for _, box in texts), *(points_of(own.curve, 9) for own in strokes)])
    assert (everything > 0).all() and (everything < (scene.width, scene.height)).all()
    outlines = [points_of(own.curve, 12) for own in strokes if own.fill and own.colour]
    assert len(outlines) == sum(len(panel.nodes) for panel in diagram.panels)
    extents = [(*own.min(axis=0), *own.max(axis=0)) for own in outlines]
    assert not any(meet(a, b) for a, b in combinations(extents, 2))
    within = 0
    for outline, extent in zip(outlines, extents):
        for text, box in texts:
            if meet(box, extent):
                assert Path(outline).contains_points(corners(box)).all(), text
                within += 1
    assert within == sum(len(own.lines) + len(own.details) for one in placed for own in one.bodies)


def check_edges(panel, layout):
    """Each edge runs from its source to its target, under its label, and through no other node."""
    outlines = {node.key: points_of(body.outline(), 12) for node, body in zip(panel.nodes, layout.bodies)}
    extents = {key: (*own.min(axis=0), *own.max(axis=0)) for key, own in outlines.items()}
    paths = {key: Path(own) for key, own in outlines.items()}
    for edge, curve, label in zip(panel.edges, layout.curves, layout.labels, strict=True):
        points = points_of(curve)
        assert distance(points[0], outlines[edge.source]) < 1 and distance(points[-1], outlines[edge.target]) < 1, edge
        extent = (*points.min(axis=0) - 1, *points.max(axis=0) + 1)
        others = (key for key in paths if key not in (edge.source, edge.target))
        near = (key for key in others if meet(extent, extents[key]))
        assert [key for key in near if paths[key].contains_points(points).any()] == [], edge
        if edge.label and not edge.is_loop:
            assert distance(np.array([label.real, label.imag]), points) < 0.5, edge


def check(diagram):
    placed = layouts(diagram.panels)
    check_lettering(diagram, placed)
    check_edges(diagram.panels[-1], placed[-1])


@pytest.mark.parametrize("name", MODELS)
def test_nothing_overlaps(name):
    diagram = diagram_of(MODELS[name])
    check(diagram)


@pytest.mark.parametrize("name", ["five-factors", "growth", "twins", "bifactor", "second-order", "mimic"])
def test_the_usual_models_fit_a_page_and_no_edge_runs_under_another_s_label(name):
    diagram = diagram_of(MODELS[name])
    scene = scene_of(diagram)
    assert scene.width < 6.75 * 72 and scene.height < 9.25 * 72
    panel, layout = diagram.panels[0], layouts(diagram.panels)[0]
    traces = [points_of(curve, 400) for curve in layout.curves]
    for i, (edge, at) in enumerate(zip(panel.edges, layout.labels)):
        offsets = np.abs(np.vstack(traces[:i] + traces[i + 1 :]) - (at.real, at.imag))
        assert not (offsets < (text_width(edge.label, 8) / 2, 4)).all(axis=1).any(), edge


@pytest.mark.parametrize("name", ["five-factors", "growth", "bifactor", "methods", "cross-loadings"])
def test_items_keep_the_script_s_order(name):
    diagram = diagram_of(MODELS[name])
    bodies = sorted(layouts(diagram.panels)[0].bodies, key=lambda body: body.centre.imag)
    numbers = [int(body.node.key[1:]) for body in bodies if body.node.key.startswith("y")]
    assert numbers == sorted(numbers)


def test_groups_share_a_layout():
    first, second = layouts(diagram_of(MODELS["growth"]).panels)
    assert first.curves == second.curves


@pytest.mark.parametrize("name", ["mx-ordinal-ace", "partial-invariance", "moderated-loading", "twin-ace"])
def test_nothing_overlaps_in_a_parameter_graph(name):
    diagram = graph_diagram([parameter_graph(prepare(ROOT / "examples" / f"{name}.ord"))])
    check(diagram)


def random_panel(seed):
    """Factors and their items, and then any arrows at all: cycles, repeats and covariances between columns."""
    random = np.random.default_rng(seed)
    factors, items = [f"F{i}" for i in range(random.integers(5))], [f"y{i}" for i in range(random.integers(2, 14))]
    nodes = [Node(key, key + " name" * random.choice([0, 0, 2, 9]), "ellipse") for key in factors]
    nodes += [Node(key, key + "_name" * random.choice([0, 0, 0, 2, 9]), "box") for key in items]
    nodes += [Node("1", "1", "triangle"), Node("scale", "scale(y1)", "hexagon")]
    keys = [*factors, *items]
    arrows = [(random.choice(factors), item, "loading") for item in items * random.integers(1, 3) if factors]
    arrows += [(key, key, "covariance") for key in keys if random.random() < 0.8]
    arrows += [("1", random.choice(keys), "path"), (random.choice(items), "scale", "path"), ("y1", "scale", "tie")]
    for kind in ("path", "covariance"):
        arrows += [(*random.choice(keys, 2, replace=False), kind) for _ in range(random.integers(9))]
    labels = ["1", "0.55", "−0.25", "−12.25", "a_long_label", ""]
    edges = [
        Edge(str(a), str(b), kind, random.choice(labels) * (kind != "tie")) for a, b, kind in dict.fromkeys(arrows)
    ]
    return Panel("", nodes, edges)


@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 10**6))
def test_nothing_overlaps_in_random_models(seed):
    diagram = Diagram("", [random_panel(seed)])
    check(diagram)


@settings(max_examples=50, derandomize=True, deadline=None, database=None)
@given(st.text("aW i_é睡", max_size=80))
def test_wrapping_keeps_every_letter_and_the_width(text):
    lines = wrapped(text, 9, 60, after=" _")
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")
    assert max(text_width(line, 9) for line in lines) <= 60


def test_text_is_measured_by_the_font():
    # In DejaVu Sans, of 2048 units to the em, a digit advances by 1303 and a full stop by 651.
    assert text_width("0.25", 2048) == pytest.approx(3 * 1303 + 651, abs=1)
