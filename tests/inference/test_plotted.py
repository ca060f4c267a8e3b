"""The figures behind the plots, against closed forms, `predict:` and refits."""

import textwrap

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import expit, ndtr

from ordsem.analysis.fitted import fit_plan
from ordsem.analysis.plots import plots_of
from ordsem.analysis.preparation import prepare
from ordsem.analysis.run import result_of
from tests.support import ROOT, factor_data, fit, plan

ITEMS = factor_data([[0.8, 0.7, 0.6, 0.5]], 300, seed=3)
_RANDOM = np.random.default_rng(4)
ITEMS |= {"arm": _RANDOM.choice(["a", "b"], 300).tolist(), "age": _RANDOM.integers(-1, 2, 300) * 1.0}
FACTOR = "ordinal: y1..y4\nf =~ y1 + y2 + y3 + y4\n"
THETA = FACTOR + "estimator: ML\nparameterization: theta\nidentify: variance\n"
CDFS = {
    "probit": ndtr,
    "logit": expit,
    "cloglog": lambda z: 1 - np.exp(-np.exp(z)),
    "loglog": lambda z: np.exp(-np.exp(-z)),
    "cauchit": stats.cauchy.cdf,
    "glogit(2)": lambda z: expit(z) ** 2,
    "rglogit(2)": lambda z: 1 - expit(-z) ** 2,
}


def plotted(script, data=ITEMS):
    fitted = fit_plan(prepare(ROOT / "examples" / script) if script.endswith(".ord") else plan(script, data))
    result = result_of(fitted)
    values = {(f"{r.lhs} {r.op} {r.rhs}".strip(), r.group): r for r in result.parameters}
    return plots_of(fitted, result), result, lambda name, group=None: values[name, group]


def cuts(row, item, count=3):
    return np.array([row(f"{item} | t{k + 1}").estimate for k in range(count)])


@pytest.mark.parametrize("link", CDFS)
def test_curves_margins_and_densities_under_each_link(link):
    plots, _, row = plotted(THETA + f"link: {link}")
    curves, margin, scale = plots.curves[1], plots.margins[1], plots.scales[1]
    loading, thresholds = row("f =~ y2").estimate, cuts(row, "y2")

    def chances(f):
        return np.diff(CDFS[link](thresholds - loading * f), prepend=0, append=1)

    assert curves.probabilities == pytest.approx(np.array([chances(f) for f in curves.x]), abs=1e-10)
    assert curves.probabilities.sum(axis=1) == pytest.approx(1)
    expected = integrate.quad_vec(lambda f: chances(f) * stats.norm.pdf(f), -9, 9, epsabs=1e-8)[0]
    assert margin.fitted == pytest.approx(expected, abs=1e-7)
    assert margin.observed == pytest.approx(np.bincount(ITEMS["y2"].astype(int))[1:] / 300)
    assert scale.thresholds == pytest.approx(thresholds)
    between = (scale.x >= scale.thresholds[0]) & (scale.x <= scale.thresholds[1])
    assert np.trapezoid(scale.density[between], scale.x[between]) == pytest.approx(expected[1], abs=1e-3)


def test_adjacent_categories_have_curves_but_no_latent_scale():
    plots, _, row = plotted(THETA + "link: adjacent")
    p, x = plots.curves[0].probabilities, plots.curves[0].x
    assert np.log(p[:, :-1] / p[:, 1:]) == pytest.approx(cuts(row, "y1") - row("f =~ y1").estimate * x[:, None])
    assert not plots.scales


def test_curves_do_not_depend_on_the_identification():
    delta, theta = (plotted(FACTOR + line)[0] for line in ("", "parameterization: theta\nidentify: variance"))
    for first, second in zip(delta.curves, theta.curves, strict=True):
        assert first.probabilities == pytest.approx(second.probabilities, abs=1e-4)


def test_invariant_items_have_one_curve_in_both_groups_whatever_their_means():
    data = ITEMS | {"arm": np.where(ITEMS["y1"] + ITEMS["age"] > 2, "a", "b").tolist()}
    script = FACTOR + "group by: arm\nparameterization: theta\ninvariant: loadings thresholds intercepts residuals"
    plots, result, _ = plotted(script, data)
    assert max(abs(own.estimate) for own in result.parameters if (own.lhs, own.op) == ("f", "~1")) > 0.3
    assert plots.curves[0].probabilities == pytest.approx(plots.curves[4].probabilities)


def test_a_curve_averages_over_a_second_factor():
    data = factor_data([[0.8, 0.7, 0.6], [0.8, 0.7, 0.6]], 400, seed=5)
    script = "ordinal: y1..y6\nf =~ y1 + y2 + y3\ng =~ y4 + y5 + y6 + 0.3*y1\nidentify: variance"
    plots, _, row = plotted(script, data)
    r, curves = row("f ~~ g").estimate, plots.curves[0]
    spread = np.sqrt(row("y1 ~~ y1").estimate + 0.3**2 * (1 - r**2))
    lowest = ndtr((row("y1 | t1").estimate - (row("f =~ y1").estimate + 0.3 * r) * curves.x) / spread)
    assert curves.factor == "f" and curves.probabilities[:, 0] == pytest.approx(lowest)


@pytest.mark.parametrize(
    "model",
    [
        "ordinal: y1\ny1 ~ arm + age\nscale(y1) ~ arm\nlink: logit",
        "ordinal: y1\ny1 ~ arm\nthresholds(y1) ~ age",
        "ordinal: y1\ny1 ~ arm + age\nestimator: GEE\nlink: cloglog",
        "ordinal: y1 y2\ny1 + y2 ~ arm + age\nassociation(y1, y2) ~ 1\nestimator: ML\nlink: logit",
        THETA + "f ~ arm + age\nscale(y1) ~ arm",
        THETA + "f ~ arm + age\nscale(y1) ~ arm\nlink: logit",
    ],
)
def test_a_fitted_margin_is_the_mean_prediction_of_those_who_answered(model):
    data = ITEMS | {"y1": np.where(np.arange(300) % 7, ITEMS["y1"], np.nan)}
    plots, result, _ = plotted(f"nominal: arm levels a b\n{model}\npredict: y1 at age = -1 0 1", data)
    predicted = {}
    for own in result.predictions:
        predicted.setdefault((own.at["arm"], own.at["age"]), []).append(own.estimate)
    for margin, level in zip(plots.margins, "ab"):
        subjects = [own for own, y in zip(zip(data["arm"], data["age"]), data["y1"]) if own[0] == level and y > 0]
        assert (margin.response, margin.subgroup.levels) == ("y1", {"arm": level})
        assert margin.fitted == pytest.approx(np.mean([predicted[own] for own in subjects], axis=0), abs=1e-6)


def test_margins_allow_for_weights_and_an_empty_category():
    weights = 1.0 + (ITEMS["y2"] > 2)
    (margin,) = plotted("ordinal: y1 levels 1 2 9 3 4\nweight: w\ny1 | t1", ITEMS | {"w": weights})[0].margins
    shares = np.insert(np.bincount(ITEMS["y1"].astype(int), weights)[1:] / weights.sum(), 2, 0)
    assert margin.observed == pytest.approx(shares) and margin.fitted == pytest.approx(shares, abs=1e-5)


def test_margins_of_a_definition_variable_are_those_of_the_same_predictor():
    defined = plotted("ordinal: y1\ndefinition: age\nparameters: b\nshift := b * age\ny1 ~ shift*1")[0]
    assert defined.margins[0].fitted == pytest.approx(plotted("ordinal: y1\ny1 ~ age")[0].margins[0].fitted, abs=1e-6)


def test_a_mixture_with_free_classes_gives_back_its_margins():
    plots = plotted("latent-classes.ord")[0]
    assert plots.margins and not plots.scales
    for margin in plots.margins:
        assert margin.fitted == pytest.approx(margin.observed, abs=1e-4)


@pytest.mark.parametrize("lines", [FACTOR, FACTOR + "estimator: PML", THETA + "link: logit", "f =~ y1 + y2 + y3 + y4"])
def test_the_heat_map_has_the_residuals_that_can_be_asked_for(lines):
    (found,), asked = plotted(lines)[0].residuals, fit(lines + "\nshow: residuals", ITEMS)
    rows = asked["bivariate_residuals" if found.of_scores else "residuals"]
    assert len(rows) == 6 and found.of_scores == ("logit" in lines)
    for own in rows:
        cell = found.residuals[found.names.index(own["lhs"]), found.names.index(own["rhs"])]
        assert cell == pytest.approx(own["residual"], abs=1e-9)


def test_growth_is_the_level_plus_the_trend_with_their_errors():
    script = (ROOT / "examples" / "growth-covariate.ord").read_text().replace("test no_", "# ")
    script = script.replace("level ~ treatment", "level ~ a*treatment").replace("1 + treatment", "m*1 + b*treatment")
    plots, _, row = plotted(script + "last := a + 3*(m + b)", ROOT / "examples" / "data" / "respdis.csv")
    placebo, active = plots.growth
    assert placebo.estimates == pytest.approx(row("trend ~1").estimate * np.arange(4))
    last = row("last := a+3*(m+b)")
    assert [active.estimates[3], active.lower[3], active.upper[3]] == pytest.approx(
        [last.estimate, last.lower, last.upper]
    )


def test_a_repeated_response_has_a_line_for_each_arm():
    script = """
        repeated: y = y1 y2 y3 by visit
        ordinal: y
        nominal: arm levels a b
        estimator: GEE
        y ~ visit + arm
    """
    plots, _, row = plotted(textwrap.dedent(script))
    course = np.array([0, row("y ~ visit[y2]").estimate, row("y ~ visit[y3]").estimate])
    assert [own.subgroup.levels for own in plots.growth] == [{"arm": "a"}, {"arm": "b"}]
    assert plots.growth[1].estimates == pytest.approx(course + row("y ~ arm[b]").estimate)


def test_twins_and_occasions_with_their_own_thresholds_are_not_growth():
    assert not plotted("twin-ace.ord")[0].growth
    script = """
        ordinal: y1..y3
        parameterization: theta
        i =~ 1*y1 + 1*y2 + 1*y3
        s =~ 0*y1 + 1*y2 + 2*y3
        s ~ age
    """
    assert not plotted(script)[0].growth


def test_a_profile_is_the_rise_of_a_refit_and_meets_the_cutoff_at_the_limits():
    script = "ordinal: y1\ny1 ~ b*y2\nlink: logit\nratio := exp(b)\n"
    plots, result, _ = plotted(script + "interval: ratio at 0.9")
    (curve,), (interval,) = plots.profiles, result.intervals
    assert curve.cutoff == pytest.approx(stats.chi2.ppf(0.9, 1))
    limits = [interval.lower, interval.upper]
    assert np.interp(limits, curve.values, curve.rises) == pytest.approx([curve.cutoff] * 2, abs=0.005)
    tests = "\n".join(f"test t{k}: b == {np.log(value):.12f}" for k, value in enumerate(curve.values))
    assert [own["statistic"] for own in fit(script + tests, ITEMS)["tests"]] == pytest.approx(curve.rises, abs=1e-4)


def test_a_profile_stops_at_a_bound():
    plots, result, _ = plotted("ordinal: y1\ny1 ~ b*age\nb > -0.08\ninterval: b")
    (curve,) = plots.profiles
    assert result.intervals[0].lower == pytest.approx(-0.08) and curve.values[0] == pytest.approx(-0.08, abs=1e-4)
    assert curve.rises[0] < curve.cutoff < curve.rises[-1]


def test_an_untrusted_result_has_no_plots():
    plots, result, _ = plotted("ordinal: y1 y2\nf =~ y1 + y2")
    assert result.warnings[0].untrusted and plots == type(plots)()


def test_growth_does_not_depend_on_where_a_predictor_is_zero():
    script = "repeated: y = y1 y2 y3 by visit\nordinal: y\nestimator: GEE\ny ~ visit + age"
    centred = ITEMS | {"age": ITEMS["age"] - ITEMS["age"].mean()}
    (far,), (near,) = (plotted(script, data)[0].growth for data in (centred | {"age": centred["age"] + 50}, centred))
    assert [*far.lower, *far.upper] == pytest.approx([*near.lower, *near.upper], abs=1e-5)
