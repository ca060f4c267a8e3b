"""A hypothesis that closes an answered category has no likelihood, which is known before any search."""

import pytest

from tests.support import command, fit
from tests.visits import WIDE, visits

DATA = visits(200, seed=1)
FACTOR = "ordinal: y1..y3\nf =~ y1 + y2 + y3\ny1 | a*t1 + b*t2\n"
MARGINS = WIDE + "y ~ arm\ny | a*t1 + b*t2\n"


@pytest.mark.parametrize("clauses", ["a == b", "a == 0.5, b == 0"])
@pytest.mark.parametrize(
    "script",
    [
        FACTOR + "estimator: ML",
        FACTOR + "estimator: PML",
        MARGINS + "estimator: GEE",
        MARGINS + "estimator: marginal-ML",
        MARGINS + "association(y) ~ 1",
    ],
)
def test_it_is_refused_without_a_fit(script, clauses):
    outcome = command("check", f"{script}\ntest t: {clauses}", DATA)
    assert outcome.status == 2
    assert "no room between the thresholds" in outcome.err
    assert f"test t: {clauses}" in outcome.err


@pytest.mark.parametrize("script", [FACTOR, MARGINS + "estimator: GSK", MARGINS.replace("logit", "adjacent")])
def test_thresholds_may_meet_where_no_probability_lies_between_them(script):
    assert fit(script + "\ntest t: a == b", DATA)["tests"][0]["df"] == 1


def test_an_empty_category_may_be_closed():
    data = DATA | {"y1": DATA["y1"] + (DATA["y1"] == 2)}
    script = "ordinal: y1 y2 levels 1 2 3 4\nestimator: ML\ny1 | a*t1 + b*t2\ny2 | a*t1\ny1 ~~ y2\na == b"
    assert "no room" not in command("check", script, data).err
