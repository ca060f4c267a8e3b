import numpy as np
import pytest

from tests.support import command, factor_data, fit, refused

MEDIATION = "ordinal: m y\nparameterization: theta\nm ~ a*x\ny ~ b*m + c*x\nc2 := c^2\n"
FACTOR = "ordinal: y1..y5\nf =~ y1 + a*y2 + a*y3 + b*y4 + c*y5\nb == 2*c\n"
DATA = factor_data([[0.8, 0.7, 0.7, 0.8, 0.4]], 300, seed=1)


def outcomes(hypotheses, a=0.2, b=0.2):
    x, e, u = np.random.default_rng(1).standard_normal((3, 400))
    m = a * x + e
    data = {"x": x, "m": np.digitize(m, [-0.5, 0.5]), "y": np.digitize(b * m + 0.2 * x + u, [-0.5, 0.5])}
    result = fit(MEDIATION + "".join(f"test t{i}: {text}\n" for i, text in enumerate(hypotheses)), data)
    return [(row["statistic"], row["df"]) for row in result["tests"]]


@pytest.mark.parametrize(("a", "b"), [(0.1, 0.4), (0.4, 0.1), (0.2, 0.2), (0, 0)])
def test_a_product_is_zero_by_its_better_branch(a, b):
    product, *each = outcomes(["a*b == 0", "a == 0", "b == 0"], a, b)
    assert product == pytest.approx(min(each))


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("c2 == 0", "c == 0"),
        ("0 == -2*c*c", "c == 0"),
        ("abs(c) == 0", "c == 0"),
        ("c2 / (c2 + a^2 + 1) == 0", "c == 0"),
        ("exp(a) * c == 0", "c == 0"),
        ("(a - c)^2 == 0", "a == c"),
        ("c2 == 0.01", "c == 0.1"),
        ("a^2 + 2*b^2 == 0", "a == 0, b == 0"),
        ("sqrt(a*a + b*b) == 0", "a == 0, b == 0"),
        ("log(a / b) == 0", "a == b"),
        ("a == 1, 2*a == 2", "a == 1"),
    ],
)
def test_how_a_hypothesis_is_written_is_immaterial(written, meant):
    first, second = outcomes([written, meant])
    assert first == pytest.approx(second, rel=1e-5)


def test_a_product_adds_nothing_to_either_branch():
    assert outcomes(["a == 0", "b == 0", "a*b == 0 given t0", "a*b == 0 given t1"])[2:] == [(0, 0), (0, 0)]


@pytest.mark.parametrize("text", ["a == a", "2*b == 4*c", "b*b == 4*c*c", "(f =~ y1) == 1", "(f =~ y2) == (f =~ y3)"])
def test_a_test_that_adds_no_constraint(text):
    result = fit(f"{FACTOR}test t: {text}", DATA)
    assert (result["tests"][0]["df"], result["tests"][0]["p"], result.codes) == (0, None, ["empty-test"])


def test_a_test_that_is_met_by_reversing_a_factor_says_so():
    result = fit("ordinal: y1..y4\nidentify: variance\nf =~ y1 + a*y2 + y3 + y4\ntest t: a == -0.7", DATA)
    assert "`f` reversed" in result.warning("reversed-factor")


def test_a_test_of_a_model_that_is_not_identified_has_no_result():
    result = fit("ordinal: y1 y2\nf =~ y1 + a*y2\ntest t: a == 1", DATA, status=1)
    assert result["tests"][0]["statistic"] is None


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("test t: a == 1 given u", "there is no test `u`"),
        ("test t: a == 1 given u\ntest u: b == 1 given t", "circular: t given u given t"),
        ("test t: a == 1, a == 2", "`a == 2` cannot hold together"),
        ("test t: (f =~ y1) == 2", "nothing in it is free"),
        ("test t: drop y9", "no column `y9`"),
        ("test t: " + ", ".join(["a*b == 0"] * 7), "ways for these products to be 0"),
    ],
)
def test_refusals(lines, message):
    assert message in refused(FACTOR + lines, DATA)


def test_a_hypothesis_too_large_to_square_is_refused_at_its_line():
    script = "ordinal: y2 y3\nestimator: PML\nf =~ y1 + y2\ng =~ y3 + y4\nf ~~ c*g\ntest far: c == 1e300"
    outcome = command("check", script, factor_data([[0.8, 0.7], [0.7, 0.6]], 100, seed=1))
    assert outcome.status == 2 and "model.ord:" in outcome.err and "[no-solution]" in outcome.err
