"""The parameter graph says what the compiled model does."""

import networkx as nx
import pytest

from ordsem.analysis.check import check
from ordsem.analysis.parameter_graph import parameter_graph
from ordsem.analysis.preparation import prepare
from ordsem.analysis.run import run
from ordsem.diagram.cards import card_panel
from tests.diagram.models import data_for
from tests.support import ROOT, plan

KINDS = {"parameter", "row", "matrix", "definition", "algebra", "data", "constraint", "moments"}


def example(name):
    return prepare(ROOT / "examples" / f"{name}.ord")


def upstream(graph, key):
    return {int(graph.nodes[own]["name"]) - 1 for own in nx.ancestors(graph, key) if own.startswith("parameter")}


@pytest.mark.parametrize(
    "name",
    [
        "twin-ace",
        "twin-matrices",
        "mx-ordinal-ace",
        "moderated-loading",
        "ulcer-margins",
        "latent-classes",
        "mediation",
    ],
)
def test_what_depends_on_a_parameter_is_downstream_of_it(name):
    prepared = example(name)
    graph, model = parameter_graph(prepared), prepared.main.model
    assert nx.is_directed_acyclic_graph(graph)
    assert all(set(own) == {"kind", "name", "group", "text", "value"} for own in graph.nodes.values())
    assert {own["kind"] for own in graph.nodes.values()} <= KINDS
    for defined, node in model.scope.matrices.items():
        key = f"{'matrix' if defined in model.table.matrices else 'definition'} {defined}"
        assert upstream(graph, key) == set(node.support.tolist())
    moments = [key for key, kind in graph.nodes(data="kind") if kind == "moments"]
    assert len(moments) == len(model.groups)
    assert set().union(*(upstream(graph, key) for key in moments)) == set(range(model.size))


def test_classes_are_numbered_as_by_check():
    prepared = example("partial-invariance")
    graph = parameter_graph(prepared)
    found = {
        (graph.nodes[row]["name"], graph.nodes[row]["group"]): int(own["name"])
        for key, own in graph.nodes.items()
        if own["kind"] == "parameter"
        for row in graph[key]
    }
    assert found == {(row.name, row.group): row.number for row in check(prepared).rows if row.number}


def test_a_twin_model_s_ties_constraints_and_values():
    prepared = example("twin-ace")
    result = run(prepared)
    graph, values = parameter_graph(prepared, result), {row.label: row.estimate for row in result.parameters}
    assert graph.nodes["parameter 1"]["value"] == values["genes"]
    assert graph.nodes["definition rest"]["value"] == values["rest"]
    assert set(graph["parameter 1"]) == {
        *(f"row {name} ~~ {name} [{group}]" for name in ("A1", "A2") for group in ("MZ", "DZ")),
        "row A1 ~~ A2 [MZ]",
        "definition rest",
        "constraint half == genes / 2",
    }
    card = next(own for own in card_panel(graph).nodes if own.key == "parameter 1")
    rows = ["A1 ~~ A1 [MZ, DZ]", "A1 ~~ A2 [MZ]", "A2 ~~ A2 [MZ, DZ]"]
    assert [line.strip() for line in card.details] == [f"#1 genes = {values['genes']:.2f}:", *rows]


def test_expressions_may_name_fixed_and_derived_rows_and_bounds_are_constraints():
    script = "ordinal: y1..y3\nF =~ y1 + lower(0)*y2 + y3\nsum := (F =~ y1) + (y2 ~~ y2) + pi"
    graph = parameter_graph(plan(script, data_for(script)))
    assert set(graph.predecessors("definition sum")) == {"row F =~ y1", "row y2 ~~ y2"}
    assert list(graph.predecessors("row y2 ~~ y2")) == ["moments moments"]
    assert graph.nodes["row F =~ y1"]["value"] == 1
    assert list(graph.predecessors("constraint 0 < F =~ y2")) == ["parameter 1"]


def test_a_card_counts_the_untied_parameters_that_it_leaves_out():
    card = next(own for own in card_panel(parameter_graph(example("mediation"))).nodes if own.text == "17 parameters")
    assert len(card.details) == 8 and card.details[-1] == "and 10 more, none of them tied"
