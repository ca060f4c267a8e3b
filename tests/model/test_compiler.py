"""Equality classes, derivatives and refusals. The defaults are compared with lavaan's in test_against_lavaan.py."""

import numpy as np
import pytest

from ordsem.estimators.rough import rough_statistics
from ordsem.model.starting.starts import starting_values
from tests.support import factor_data, numerical_gradient, plan, refused

RANDOM = np.random.default_rng(0)
DATA = factor_data([[0.8, 0.7, 0.6], [0.7, 0.7, 0.7]], 120, seed=1, cuts=(-0.5, 0.5))
DATA |= {"x": RANDOM.normal(size=120), "z": RANDOM.normal(size=120), "g": np.array(["a", "b"] * 60)}


def compiled(lines):
    return plan("ordinal: y1..y6\n" + lines, DATA).main.model


def tied(model):
    classes = (model.graph.rows(index) for index in range(model.size))
    return [[(row.name, row.group) for row in rows] for rows in classes if len(rows) > 1]


@pytest.mark.parametrize(
    "terms",
    [
        "a*y2 + a*y3",
        "a*y2 + b*y3\na == b",
        'y2 + equal("f=~y2")*y3',
        'label("a")*y2 + equal("a")*y3',
        'y2 + label(".p2.")*y3',
    ],
)
def test_ways_to_make_one_parameter(terms):
    assert tied(compiled(f"f =~ y1 + {terms}")) == [[("f =~ y2", 0), ("f =~ y3", 0)]]


def test_ties_join_up_across_groups():
    model = compiled("group by: g\nf =~ y1 + c(a, b)*y2 + c(b, e)*y3\na == e")
    assert tied(model) == [[("f =~ y2", 0), ("f =~ y3", 1)], [("f =~ y3", 0), ("f =~ y2", 1)]]


def test_a_fixed_row_fixes_its_class():
    model = compiled("f =~ a*y1 + a*y2 + y3")
    assert [(row.free, row.value) for row in model.rows[:2]] == [(False, 1), (False, 1)]


@pytest.mark.parametrize(
    "lines",
    [
        "f =~ y1 + a*y2 + b*y3 + z\nf ~ x\nr := exp(a) / sqrt(b^2 + 1) + pnorm(a*b)",
        "f =~ y1..y3\nk =~ y4..y6\ns =~ 1*f + 1*k\ny1 ~~ y4\nparameterization: theta",
        "y1 ~ x\ny2 ~ y1 + x\nz ~ y2",
        "y1 ~ y2 + x\ny2 ~ y1 + z\nparameterization: theta",
        "f =~ y1..y3\nf ~ x\ngroup by: g\ninvariant: loadings thresholds intercepts",
    ],
)
def test_derivatives_match_differences(lines):
    model = compiled(lines)
    start = starting_values(model, [*map(rough_statistics, model.samples, model.layouts)])
    theta = start.theta + 0.05 * start.units * np.random.default_rng(1).uniform(-1, 1, model.size)
    for program in (model.statistics, model.estimates, model.standardised):
        evaluation = program(theta)
        expected = numerical_gradient(lambda at, program=program: np.concatenate(program(at).outputs)[:, 0], theta)
        assert np.vstack(evaluation.jacobians()) == pytest.approx(expected, abs=1e-6)
        ones = [np.ones(output.shape) for output in evaluation.outputs]
        assert evaluation.gradient(ones) == pytest.approx(expected.sum(axis=0), abs=1e-5)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("f =~ y1 + k\nk =~ y2 + f", "these factors measure each other: f =~ k =~ f"),
        ("f =~ y1..y3\np := q\nq := p + 1", "these definitions are circular: p -> q -> p"),
        ("y1 ~ y1 + y2", "`y1` stands on both sides"),
        ("y1 ~ 1*y2\ny2 ~ 1*y1", "a loop that has no solution"),
        ("f =~ y1 + y2 + y3\na := 1\na := 2", "`a` is already in use"),
        ("f =~ y1 + slope*y2 + y3\nr := slop", "did you mean `slope`?"),
        ("f =~ y1 + a*y2 + y3\nr := sqr(a)", "there is no function `sqr`"),
        ("f =~ y1..y3\nr := (f =~ y4)", "the model has no `f =~ y4`"),
        ("f =~ y1..y3\ngroup by: g\nr := (f =~ y2)", "each group has its own value"),
        ("f =~ y1 + c(1, 2)*y2 + y3", "this gives 2 values, and the formula is for 1 group"),
        ("f =~ y1 + 1*y2 + 2*y2 + y3", "`f =~ y2` is already fixed at 1"),
        ("f =~ y1 + a*y2 + b*y2 + y3", "already has the label `a`"),
        ("f =~ a*y1 + a*y2 + 2*y2 + y3", "are held equal, but are fixed at 1 and 2"),
        ('f =~ y1 + equal("nothing")*y2 + y3', "nothing else is labelled `nothing`"),
        ("f =~ y1..y3\nf ~ 1e300*1", "this is over 1e+30 in size"),
        ("f =~ y1 + start(a)*y2 + y3", "`a` is not a number"),
        ('f =~ y1 + efa("e")*y2 + y3', "exploratory factor analysis"),
        ("f =~ y1..y3\ny1 ~~ 1*y1", "use `parameterization: theta`"),
        ("f =~ y1..y3\ny1 ~*~ 1*y1\nparameterization: theta", "use `parameterization: delta`"),
        ("f =~ y1..y3\ny1 | t3", "`y1` has 3 categories, so it has no threshold `t3`"),
        ("f =~ y1 + a*y2 + b*y3\na + b == 1\na + b == 2", "`a + b == 2` cannot hold together"),
    ],
)
def test_refusals(lines, message):
    assert message in refused("ordinal: y1..y6\n" + lines, DATA)


@pytest.mark.parametrize(
    "text", ["a*b +\n b", "(a + b) *\n (a - b)", "(a +\n b) / 2", "-(a -\n b)", "exp(a +\n (f =~ y3))", "a -\n (b - 1)"]
)
def test_a_definition_over_several_lines_keeps_its_wording(text):
    assert compiled(f"f =~ y1 + a*y2 + b*y3\nr := {text}").scope.wording("r") == "".join(text.split())
