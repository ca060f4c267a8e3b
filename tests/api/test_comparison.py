"""Two fits compared: against lavaan, against the `test` line that says the same, and what is refused."""

import json

import pandas as pd
import pytest

import ordsem
from tests.support import EXAMPLE_DATA, REFERENCE

PEER = json.loads((REFERENCE / "interface.json").read_text())
DATA = pd.read_csv(REFERENCE / "least_squares.csv")
ITEMS = "ordinal: y1..y8; "


def compared(first, second, data=DATA):
    return ordsem.compare(ordsem.fit(first, data), ordsem.fit(second, data))


def test_the_scaled_difference_is_lavaans_in_whatever_order_the_items_come():
    found = compared(ITEMS + "k =~ y8 + y7 + y6 + y5; f =~ y1..y4; f ~~ 0*k", ITEMS + "f =~ y1..y4; k =~ y5..y8")
    assert [found.statistic, found.df] == pytest.approx(PEER["orthogonal"], rel=3e-4)


def test_a_predictor_may_be_left_out():
    found = compared("z1 ~ x2 + x1", "z1 ~ x1")
    assert [found.statistic, found.df] == pytest.approx(PEER["continuous"], rel=1e-5)


@pytest.mark.parametrize(
    ("wide", "hypothesis", "narrow"),
    [
        ("y1 ~~ a*y2 + b*y3; y2 ~~ y3; estimator: PML", "a == b", "y1 ~~ a*y2 + a*y3; y2 ~~ y3; estimator: PML"),
        ("f =~ y1..y4; f ~ x1 + b*x2", "b == 0", "f =~ y1..y4; f ~ x1"),
        ("f =~ y1..y4; k =~ y5..y7; f ~~ r*k; identify: variance", "r == 1", "f =~ y1..y7"),
        ("y1 ~ x1; scale(y1) ~ s*x2; link: logit", "s == 0", "y1 ~ x1; link: logit"),
        ("y1 ~ x1 + x2; weight: w", "drop x2", "y1 ~ x1; weight: w"),
        ("association(y1, y2) ~ 1 + x2; estimator: ML", "drop x2", "association(y1, y2) ~ 1; estimator: ML"),
        ("f =~ y1..y4; group by: g", "invariant loadings", "f =~ y1..y4; group by: g; invariant: loadings"),
    ],
)
def test_a_comparison_is_the_test_line(wide, hypothesis, narrow):
    wider = ordsem.fit(f"{ITEMS}{wide}; test same: {hypothesis}", DATA)
    found, line = ordsem.compare(wider, ordsem.fit(ITEMS + narrow, DATA)), wider.tests.loc["same"]
    assert [found.statistic, found.df, found.method] == [pytest.approx(line.statistic, rel=1e-3), line.df, line.method]


def test_matrices_against_paths():
    head = "ordinal: y1 y2; estimator: ML; "
    matrices = head + "responses: y1 y2; covariance: [1, 0.3; 0.3, 1]"
    line = ordsem.fit(head + "y1 ~~ r*y2; test same: r == 0.3", DATA).tests.loc["same"]
    assert compared(matrices, head + "y1 ~~ y2").statistic == pytest.approx(line.statistic, abs=1e-4)


@pytest.mark.parametrize(
    ("first", "second", "code", "text"),
    [
        ("f =~ y1..y5; y1 ~~ y2", "f =~ y1..y5; y1 ~~ y3 + y4", "not-nested", "cannot reproduce the other's fit"),
        ("f =~ y1..y5; y1 ~~ y2", "f =~ y1..y5; y1 ~~ y3", "not-nested", "so they are not nested"),
        ("y1 ~ x1; scale(y1) ~ x2", "y1 ~ x1 + x2 + z2", "not-nested", "cannot reproduce the other's fit"),
        ("y1 ~ x1", "y1 ~ x2 + z1", "not-nested", "only the model with fewer parameters has `x1`"),
        ("f =~ y1..y4", "f =~ y1..y5", "not-comparable", "the two fits do not both model `y5`"),
        ("f =~ y1..y4", "f =~ y1..y4; estimator: ULS", "not-comparable", "are by WLSMV and ULS"),
        ("y1 ~ x1", "y1 ~ x1 + m5", "not-comparable", "use 450 and"),
        ("y1 ~ x1", "y1 ~ x1 + x2; link: logit", "not-comparable", "have different links"),
        ("y1 ~ x1", "y1 ~ x1 + x2; weight: w", "not-comparable", "are not to the same data"),
        ("y1 ~ x1", "y1 ~ x1; group by: g", "not-comparable", "have different groups"),
    ],
)
def test_what_cannot_be_compared_is_refused(first, second, code, text):
    with pytest.raises(ordsem.OrdsemError) as caught:
        compared(ITEMS + first, ITEMS + second)
    assert (caught.value.problems[0].code, text in str(caught.value)) == (code, True)


@pytest.mark.parametrize("estimator", ["GSK", "marginal-ML", "GEE"])
def test_marginal_models(estimator):
    head = f"""
        frequency: count; estimator: {estimator}; link: logit
        ordinal: initial followup levels "<20" "20-30" "30-60" ">60"
        nominal: treatment
        repeated: sleep = initial followup by occasion
        sleep ~ treatment + occasion"""
    wide = ordsem.fit(head + " + treatment:occasion; test same: drop treatment:occasion", EXAMPLE_DATA / "insomnia.csv")
    narrow = ordsem.fit(head, EXAMPLE_DATA / "insomnia.csv")
    if estimator == "GEE":
        with pytest.raises(ordsem.OrdsemError, match="comparing two fits by GEE"):
            ordsem.compare(wide, narrow)
    else:
        assert ordsem.compare(wide, narrow).statistic == pytest.approx(wide.tests.statistic["same"], rel=1e-5)
