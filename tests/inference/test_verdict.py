import numpy as np
import pytest

from scripts.validation.random_models import random_case
from tests.support import factor_data, fit

DATA = factor_data([[0.8, 0.7, 0.6, 0.7]], 400, seed=2)
ITEMS = "ordinal: y1..y4\n"
MODEL = ITEMS + "f =~ y1 + a*y2 + y3 + y4\n"


def heywood():
    correlations = [[1, 0.75, 0.75], [0.75, 1, 0.4], [0.75, 0.4, 1]]
    latent = np.random.default_rng(3).standard_normal((500, 3)) @ np.linalg.cholesky(correlations).T
    return {f"y{i + 1}": np.digitize(latent[:, i], [-0.5, 0.5]) for i in range(3)}


@pytest.mark.parametrize(
    ("lines", "named"),
    [
        ("f =~ y1 + y2\ny3 ~~ y4", "`f =~ y2` (line 2) and `f ~~ f` trade off"),
        ("f =~ NA*y1 + y2 + y3 + y4", "`f =~ y4` (line 2) and `f ~~ f` trade off"),
        ("f =~ y1 + y2 + y3\nk =~ y4", "nothing in the data depends on `k ~~ k`"),
        ("f =~ y1 + y2 + y3 + y4\ny1 ~ 1", "`y1 ~ 1` (line 3), `y1 | t1`, `y1 | t2` and `y1 | t3` trade off"),
    ],
)
def test_a_model_that_is_not_identified(lines, named):
    result = fit(ITEMS + lines, DATA, status=1)
    assert named in result.warning("not-identified")
    assert result["fit"]["df"] is None


def test_a_negative_variance_is_a_warning():
    result = fit("ordinal: y1..y3\nf =~ y1 + y2 + y3", heywood())
    assert result.estimate("y1 ~~ y1") < 0
    assert "`y1`" in result.warning("negative-variance")


def test_theta_cannot_reach_a_negative_variance():
    result = fit("ordinal: y1..y3\nf =~ y2 + y1 + y3\nparameterization: theta", heywood(), status=1)
    assert "`y1` is fixed, and the data ask for 0 or less" in result.warning("diverging-estimate")
    assert not result["converged"]


@pytest.mark.parametrize(
    ("seed", "cause"),
    [
        (248, "`y4` is fixed"),  # the marker of a factor with covariates, whose slopes run off too
        (275, "`y2` is fixed"),  # beside a weak marker
        (14, "`y8` falls without limit"),
    ],
)
def test_a_diverging_fit_names_the_response_at_fault(seed, cause):
    case = random_case(seed)
    result = fit("\n".join(line for line in case.script.split("\n") if "test" not in line), case.columns, status=1)
    assert cause in result.warning("diverging-estimate")
    assert "separation" not in result.codes
    assert "start()" not in result.warning("not-converged")


def test_a_tiny_fixed_variance_is_not_blamed_for_separation():
    data = DATA | {"x": 1.0 * (DATA["y4"] == 4)}
    script = "ordinal: y1 y4\nestimator: ML\nparameterization: theta\nf =~ y1\ny1 ~~ 0.002*y1\nf ~~ 1*f\ny4 ~ x + f"
    result = fit(script, data, status=1)
    assert "`y4 ~ x`" in result.warning("separation")
    assert "diverging-estimate" not in result.codes


def test_a_diverging_cell_is_not_blamed_on_factors():
    script = "ordinal: y1 y2\nresponses: y1 y2\nparameter: 2?a, s, t\nthresholds: [s, t]\nr := 0.2 - 1 / a^2\n"
    data = factor_data([[0.8, 0.8]], 300, seed=1, cuts=[0])
    message = fit(script + "covariance: [1, r; r, 1]", data, status=1).warning("diverging-estimate")
    assert "the algebra cannot reach" in message
    assert "factor" not in message


def test_a_bound_is_a_warning():
    result = fit("ordinal: y1..y3\nf =~ y1 + y2 + y3\n(y1 ~~ y1) > 0", heywood())
    assert (result.codes, result["fit"]["df"]) == (["at-bound"], 0)
    assert result.estimate("y1 ~~ y1") == pytest.approx(0, abs=1e-7)


def test_a_path_that_ends_at_zero_is_a_warning():
    result = fit(ITEMS + "identify: variance\nf =~ y1..y4\nk =~ a*y1 + a*y2\nf ~~ 0*k", DATA)
    assert result.estimate("a") == pytest.approx(0, abs=1e-3)
    assert (result.codes, result.row("a")["se"]) == (["flat-solution"], None)


@pytest.mark.parametrize("lines", ["a^2 == -1", "a > 1\na < 0.5"])
def test_constraints_that_cannot_be_met(lines):
    assert "No estimates were found that meet" in fit(MODEL + lines, DATA, status=1).warning("not-converged")


def test_thresholds_out_of_order():
    assert "`y1 | t2`" in fit(MODEL + "y1 | 1*t1", DATA).warning("disordered-thresholds")


@pytest.mark.parametrize("link", ["probit", "logit", "cloglog", "cauchit"])
@pytest.mark.parametrize("origin", [0, 2020])
def test_separation(link, origin):
    x = np.linspace(-1, 1, 60)
    result = fit(f"ordinal: y\nlink: {link}\ny ~ x", {"y": 1 * (x > 0), "x": origin + x}, status=1)
    assert "`y ~ x` (line 3)" in result.warning("separation")


def test_a_slight_overlap_is_not_separation():
    x = np.append(np.linspace(-1, 1, 60), [1e-3, -1e-3])
    result = fit("ordinal: y\nlink: logit\ny ~ x", {"y": np.append(x[:60] > 0, [0, 1]), "x": x})
    assert "`y ~ x` (line 3) are very large" in result.warning("flat-solution")


def test_a_remote_predictor():
    assert "`x`" in fit(MODEL + "f ~ x", DATA | {"x": 1e6 + np.arange(400) % 4}).warning("remote-predictor")


def test_a_scale_factor_that_falls_to_zero():
    # No positive scale takes a threshold of 1 to the sample's -1.
    data = factor_data([[0.8, 0.3, 0.6, 0.7]], 800, seed=1, cuts=[-1.0])
    result = fit(MODEL + "a == 0.3\ny2 | 1*t1\ny2 ~*~ NA*y2", data, status=1)
    assert "falls to 0 in `y2 ~*~ y2` (line 5)" in result.warning("lost-scale")
