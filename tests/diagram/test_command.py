"""`ordsem diagram`: what is drawn is what was fitted, in files that others can read."""

import io
import json
import re
from itertools import pairwise
from xml.etree import ElementTree

import matplotlib
import pytest
from matplotlib.image import imread

from ordsem import limits
from ordsem.analysis.diagrams import path_svg
from ordsem.analysis.fitted import fit_plan
from ordsem.analysis.path_diagram import path_diagram
from ordsem.analysis.preparation import prepare
from ordsem.analysis.run import result_of, run
from ordsem.diagram import painting
from ordsem.diagram.description import Diagram, Edge, Node, Panel, figure
from ordsem.diagram.formats import inline_svg, rendered
from ordsem.diagram.layout import layouts
from tests.diagram.models import MODELS, data_for
from tests.support import ROOT, command, factor_data, ordsem, plan

EXAMPLES = ROOT / "examples"
THREE_ITEMS = factor_data([[0.8, 0.7, 0.6]], 300, seed=1)
AWKWARD = ["$x^2$", "<b>a</b> &amp;", 'say "\\N" \\', "-->]]>", "a\x00\x1bb"]


def texts(svg):
    return [own.text for own in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


def drawn(tmp_path, script, *options, suffix="svg"):
    outcome = ordsem("diagram", EXAMPLES / script, "-o", tmp_path / f"figure.{suffix}", *options)
    assert (outcome.status, outcome.out) == (0, ""), outcome.err
    return (tmp_path / f"figure.{suffix}").read_bytes()


def dot_edges(dot):
    """Each group's edges, as {(source, target, is two-headed): (label, is dashed)}."""
    names, found = dict(re.findall(r'(g\d+n\d+) \[label="(.*?)", shape', dot)), {}
    for source, target, label, rest in re.findall(r'(g\d+n\d+) -> (g\d+n\d+) \[label="(.*?)"(.*)\]', dot):
        if "dir=none" not in rest:
            own = found.setdefault(source.partition("n")[0], {})
            own[names[source], names[target], "dir=both" in rest] = label, "dashed" in rest
    return list(found.values())


def chain_of(names):
    nodes = [Node(name, name, "box") for name in names]
    return Diagram("", [Panel(names[0], nodes, [Edge(a, b, "path", b) for a, b in pairwise(names)])])


@pytest.mark.parametrize(
    ("script", "column", "count"),
    [
        ("three-factors.ord", "estimate", 25),
        ("three-factors.ord", "std_all", 25),
        ("insomnia-growth.ord", "estimate", 16),
        ("housing-scale.ord", "estimate", 10),
        ("coalminers-dale.ord", "estimate", 4),
        ("paths-from-covariances.ord", "std_all", 7),
    ],
)
def test_the_figures_are_those_of_the_run(tmp_path, script, column, count):
    rows = json.loads(ordsem("run", EXAMPLES / script, "--format", "json").out)["parameters"]
    groups = list(dict.fromkeys(row["group"] for row in rows if row["op"] != ":="))
    panels = dot_edges(drawn(tmp_path, script, *["--standardised"] * (column == "std_all"), suffix="dot").decode())
    assert sum(map(len, panels)) == count
    for group, edges in zip(groups, panels, strict=True):
        for row in (row for row in rows if row["group"] == group and row["op"] in ("=~", "~", "~~", "~1")):
            ends = (row["lhs"], row["rhs"]) if row["op"] == "=~" else (row["rhs"] or "1", row["lhs"])
            if found := edges.pop((*ends, row["op"] == "~~"), None):
                assert float(found[0].replace("−", "-")) == pytest.approx(row[column], abs=0.005)
                assert found[1] == (row["se"] == 0)
            else:
                assert row["op"] == "~1" or not row["free"], row
        assert edges == {}


def test_each_figure_stands_where_its_edge_has_its_label():
    model = prepare(EXAMPLES / "mediation.ord")
    diagram = path_diagram(model, run(model))
    (panel,), (layout,) = diagram.panels, layouts(diagram.panels)
    marks = ElementTree.fromstring(inline_svg(diagram)).iter("{http://www.w3.org/2000/svg}text")
    places = {complex(float(own.get("x")), float(own.get("y"))): own.text for own in marks}
    origin = next(at for at, text in places.items() if text == "strain") - layout.bodies[0].centre
    for edge, at in zip(panel.edges, layout.labels):
        assert places[min(places, key=lambda own: abs(own - origin - at))] == edge.label


def test_without_a_fit_paths_have_labels_and_fixed_values(tmp_path):
    identical, fraternal = dot_edges(drawn(tmp_path, "twin-ace.ord", "--no-fit", suffix="dot").decode())
    assert identical["A2", "A1", True] == ("genes", False) and fraternal["A2", "A1", True] == ("half", False)
    assert identical["C", "twin2", False] == ("1", True) and identical["twin1", "twin1", True] == ("", False)
    assert ("C", "A1", True) not in identical


def test_shapes_follow_the_conventions():
    script = "ordinal: y1 y2\nestimator: ML\nF =~ y1 + y2 + y3\nF ~ 0.5*1 + x1\nscale(y1) ~ x1"
    (panel,) = path_diagram(plan(script, data_for(script))).panels
    assert {node.text: (node.shape, node.is_shaded) for node in panel.nodes} == {
        "F": ("ellipse", False),
        "y1": ("box", True),
        "y2": ("box", True),
        "y3": ("box", False),
        "x1": ("box", False),
        "1": ("triangle", False),
        "scale(y1)": ("hexagon", False),
    }


@pytest.mark.parametrize(
    ("value", "is_exact", "text"),
    [
        (-0.256, False, "−0.26"),
        (1, False, "1.00"),
        (0.0031, False, "0.003"),
        (-3e-6, False, "−3e−06"),
        (-1e-14, False, "0.00"),
        (12345.6, False, "12346"),
        (None, False, "?"),
        (-0.0, True, "0"),
        (0.125, True, "0.125"),
        (12345, True, "12345"),
    ],
)
def test_figures(value, is_exact, text):
    assert figure(value, is_exact) == text


@pytest.mark.parametrize("options", [(), ("--no-key",), ("--graph",)])
def test_an_untrusted_fit_is_marked(tmp_path, options):
    outcome = command("diagram", "f =~ NA*y1 + y2 + y3", THREE_ITEMS, "-o", tmp_path / "f.svg", *options)
    assert outcome.status == 1 and "do not trust this result" in outcome.err
    assert "Do not trust this fit: not identified." in " ".join(texts((tmp_path / "f.svg").read_text("utf-8")))


def test_the_key_says_what_is_shown_and_may_be_left_out(tmp_path):
    with_key, without = (texts(drawn(tmp_path, "wine-regression.ord", *own)) for own in ((), ["--no-key"]))
    key = "Unstandardised ML estimates. Shaded: ordinal (logit link). Not drawn: thresholds."
    assert " ".join(with_key) == f"{' '.join(without)} {key}"


@pytest.mark.parametrize(
    ("script", "options", "message"),
    [
        ("twin-matrices.ord", ["-o", "f.svg"], "a path diagram of a model that is given as matrix algebra is not"),
        ("mx-cholesky.mx", ["-o", "f.svg"], "a path diagram of an Mx script is not supported"),
        ("coalminers-dale.ord", ["-o", "f.svg", "--standardised"], "a standardised diagram of a marginal or Dale"),
        ("lsat.ord", ["-o", "f.svg", "--graph", "--standardised"], "`--standardised` with `--graph` is not"),
        ("lsat.ord", ["-o", "f.jpg"], "end the name in `.svg`, `.png`, `.pdf` or `.dot`"),
        ("lsat.ord", ["-o", "absent/f.svg"], "the folder `absent` does not exist"),
    ],
)
def test_refusals_write_nothing(tmp_path, monkeypatch, script, options, message):
    monkeypatch.chdir(tmp_path)
    outcome = ordsem("diagram", EXAMPLES / script, *options)
    assert outcome.status == 2 and message in outcome.err and list(tmp_path.iterdir()) == []


def test_too_many_paths_are_refused_but_for_dot(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "DIAGRAM_PATHS", 10)
    outcome = ordsem("diagram", EXAMPLES / "three-factors.ord", "--no-fit", "-o", tmp_path / "f.svg")
    assert outcome.status == 2 and "25, and the limit is 10" in outcome.err and "`.dot`" in outcome.err
    assert drawn(tmp_path, "three-factors.ord", "--no-fit", suffix="dot").count(b"->") == 25


@pytest.mark.parametrize("suffix", ["svg", "png", "pdf", "dot"])
def test_files_are_the_same_each_time_whatever_matplotlib_s_settings(tmp_path, suffix):
    first = drawn(tmp_path, "lsat.ord", "--no-fit", suffix=suffix)
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight", "path.sketch": (1, 100, 2)}):
        assert drawn(tmp_path, "lsat.ord", "--no-fit", suffix=suffix.upper()) == first
        assert matplotlib.rcParams["text.usetex"] and matplotlib.rcParams["pdf.fonttype"] == 3
    assert first.startswith({"svg": b"<svg", "png": b"\x89PNG", "pdf": b"%PDF", "dot": b"digraph"}[suffix])
    assert b"CreationDate" not in first and b"/Type3" not in first


def test_a_png_has_300_dots_to_the_inch_and_ink_within_its_margins(tmp_path):
    width = float(ElementTree.fromstring(drawn(tmp_path, "lsat.ord", "--no-fit")).get("width").removesuffix("pt"))
    grey = imread(io.BytesIO(drawn(tmp_path, "lsat.ord", "--no-fit", suffix="png")))[..., :3].mean(axis=2)
    assert grey.shape[1] == pytest.approx(width / 72 * 300, abs=1)
    assert (grey < 0.5).sum() == (grey[20:-20, 20:-20] < 0.5).sum() > 5000


def test_users_text_stays_text_in_svg():
    svg = inline_svg(chain_of(AWKWARD))
    assert set(texts(svg)) == {*AWKWARD[:-1], "a??b"}
    tags = {own.tag.partition("}")[2] for own in ElementTree.fromstring(svg).iter()}
    assert tags == {"svg", "title", "rect", "path", "text"} and " id=" not in svg


def test_users_text_stays_text_in_dot():
    dot = rendered(chain_of(AWKWARD), "dot")[0].decode()
    for label in ('"$x^2$"', '"<b>a</b> &amp;amp;"', r'"say \"\\N\" \\"', '"-->]]>"', '"a??b"'):
        assert f"label={label}, shape=box" in dot


def test_dollars_are_not_mathematics():
    # As mathematics, this would be an error.
    assert rendered(chain_of([r"$\nonsense{$", "b"]), "pdf")[0].startswith(b"%PDF")


@pytest.mark.parametrize("suffix", ["png", "pdf"])
def test_other_alphabets_fall_back_on_other_fonts(suffix, caplog):
    # Script g is not in DejaVu Sans, but is in the STIX fonts that come with matplotlib.
    assert rendered(chain_of(["\u210a", "Жизнь", "ποιότητα"]), suffix)[1] == []
    assert "findfont" not in caplog.text


def test_a_letter_that_no_font_has_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(painting, "_fallbacks", lambda letters: ([], letters))
    script = MODELS["names"]
    outcome = command("diagram", script, data_for(script), "--no-fit", "-o", tmp_path / "f.png")
    assert outcome.status == 0 and "No installed font has `の`, `眠`, `睡` and `質`, so boxes stand in" in outcome.err


def test_a_page_gets_an_svg_only_where_there_are_paths():
    for name, has_paths in (("paths-from-covariances", True), ("mx-cholesky", False)):
        fitted = fit_plan(prepare(EXAMPLES / f"{name}.ord"))
        svg = path_svg(fitted, result_of(fitted))
        assert "workload" in texts(svg) if has_paths else svg is None


def test_an_mx_script_has_its_graph_drawn(tmp_path):
    rows = json.loads(ordsem("run", EXAMPLES / "mx-cholesky.ord", "--format", "json").out)["parameters"]
    (estimate,) = (row["estimate"] for row in rows if row["label"] == "p2")
    lines = texts(drawn(tmp_path, "mx-cholesky.mx", "--graph"))
    assert f"#2 p2 = {estimate:.2f}: G[2,1]" in lines and "moments [Fraternal]" in lines


@pytest.mark.parametrize("name", ["wine-regression", "growth-covariate"])
def test_the_manual_s_pictures_show_what_is_drawn(tmp_path, name):
    assert texts((ROOT / "docs" / f"{name}.svg").read_bytes()) == texts(drawn(tmp_path, f"{name}.ord"))
