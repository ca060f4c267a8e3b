"""`bootstrap:` against resampling by hand, analytic errors and an exact p value."""

import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.special import logit, xlogy
from scipy.stats import binom

from ordsem.analysis.fitted import fit_plan
from ordsem.analysis.run import result_of
from ordsem.simulation.bootstrap import percentile, with_bootstrap
from ordsem.simulation.replication import generator
from ordsem.simulation.resampling import Resampler
from tests.simulation.support import Watching, example
from tests.support import ROOT, Fitted, command, factor_data, fit, plan, refused

BINARY = "ordinal: y\nlink: logit\ny | cut*t1\n"
QUICK = BINARY + "estimator: GSK\n"


def counted(*counts):
    return {"y": np.repeat(np.arange(len(counts)), counts)}


def bootstrap(script, data, status=0):
    outcome = command("run", script, data, "--format", "json", "--jobs", 1)
    assert outcome.status == status, outcome.err
    result = Fitted(json.loads(outcome.out))
    return result, Fitted(result.get("bootstrap", {}))


def test_percentiles_are_the_order_statistics_of_their_ranks():
    values = np.sort(np.random.default_rng(1).standard_normal(199))
    assert (percentile(values, 0.025), percentile(values, 0.975)) == (values[4], values[194])
    assert percentile(values, 0.123) == pytest.approx(np.quantile(values, 0.123, method="weibull"))
    assert percentile(values[:20], 0.025) is None


def test_errors_and_limits_are_those_of_a_loop_by_hand():
    data = counted(120, 80)
    result, found = bootstrap(QUICK + "odds := exp(cut)\ninterval: odds at 0.8\nbootstrap: 250", data)
    by_hand = logit((np.random.default_rng(1).choice(data["y"], (5000, 200)) == 0).mean(axis=1))
    row, interval = found.row("cut"), found.named("intervals", "odds")
    assert row["se"] == pytest.approx(by_hand.std(), rel=0.14)
    assert row["se"] == pytest.approx(result.row("cut")["se"], rel=0.14)
    assert [row["lower"], row["upper"]] == pytest.approx(np.quantile(by_hand, [0.025, 0.975]), abs=0.07)
    assert np.log([interval["lower"], interval["upper"]]) == pytest.approx(np.quantile(by_hand, [0.1, 0.9]), abs=0.05)
    assert (found["failures"], row["replications"], found["resampled"]) == ([], 250, "subjects")


@pytest.mark.parametrize("estimator", ["WLSMV", "PML", "ML"])
def test_a_replication_is_a_run_of_the_script_on_the_resampled_rows(estimator):
    data = factor_data([[0.7, 0.7, 0.6]], 300, seed=1) | {"x": np.arange(300) % 3}
    script = f"estimator: {estimator}\nordinal: y1..y3\nf =~ y1 + y2 + y3\nf ~ x\n"
    fitted, workers = fit_plan(plan(script + "bootstrap: 2", data)), Watching()
    found = with_bootstrap(result_of(fitted), fitted, workers).bootstrap
    ((job, replications),) = workers.runs
    (sample,) = Resampler(fitted.plan.dataset.samples, None).draw(generator(1, job.stream, 1))
    rows = np.repeat(np.hstack([sample.values, sample.design]), sample.counts.astype(int), axis=0)
    run = fit(script, dict(zip(data, rows.T)))
    assert run["n"] == 300
    expected = [run.estimate(f"{row.lhs} {row.op} {row.rhs}") for row in found.parameters]
    assert replications[1].figures == pytest.approx(expected, abs=2e-4)


def test_groups_and_arms_keep_their_sizes():
    for name, treatment, words in (("twin-ace", None, "groups"), ("fentanyl", "treatment", "the arms of `treatment`")):
        samples = plan(example(f"{name}.ord"), None).dataset.samples
        resampler = Resampler(samples, treatment)
        assert resampler.description == f"subjects, within {words}"
        for old, new in zip(samples, resampler.draw(np.random.default_rng(1)), strict=True):
            assert (old.n, list(old.counts @ old.design)) == (new.n, list(new.counts @ new.design))
            assert list(old.counts) != list(new.counts)


@pytest.mark.parametrize(
    ("lines", "unit"), [("cluster: id\n", "clusters"), ("repeated: y by visit within id\n", "subjects")]
)
def test_rows_that_belong_together_are_drawn_together(lines, unit):
    # Each of 60 units gives the same answer 9 times. Drawing rows would give a third of the error.
    data = {"y": np.repeat(np.arange(60) % 2, 9), "id": np.repeat(np.arange(60), 9), "visit": np.arange(540) % 9}
    found = bootstrap(f"{BINARY}{lines}estimator: GEE\nbootstrap: 40", data)[1]
    assert found["resampled"] == unit
    assert found.row("cut")["se"] == pytest.approx(2 / np.sqrt(60), rel=0.35)


def test_the_parametric_p_value_is_the_exact_one():
    # 8 of 11 gives a ratio that 0 to 3 and 8 to 11 reach, under even odds. The chi-square's p is 0.125.
    found = bootstrap("ordinal: y\nlink: logit\ny | cut*t1\ntest even: cut == 0\nbootstrap: 100", counted(8, 3))[1]
    test = found.named("tests", "even")
    assert test["statistic"] == pytest.approx(2 * (xlogy(8, 16 / 11) + xlogy(3, 6 / 11)), abs=1e-5)
    assert abs(test["p"] - 2 * binom.cdf(3, 11, 0.5)) < 2.3 * test["p_se"]


def test_a_wald_test_is_said_to_have_no_bootstrap_p_value():
    result, found = bootstrap(QUICK + "test even: cut == 0\nbootstrap: 3", counted(30, 20))
    test = found.named("tests", "even")
    assert test["p"] is None
    assert test["note"] == "No bootstrap p value: it is a Wald test, and only a plain likelihood ratio gets one."
    assert "needs 39 replications that succeed, and there are 3" in result.warning("few-replications")
    assert found.row("cut")["lower"] is None


def test_failures_are_counted_and_shown():
    # The one subject in the upper category is missed with probability 0.36.
    script = QUICK + "bootstrap: 60"
    result, found = bootstrap(script, counted(19, 1))
    (failure,) = found["failures"]
    assert binom.ppf(0.001, 60, 0.95**20) <= failure["count"] <= binom.ppf(0.999, 60, 0.95**20)
    assert found.row("cut")["replications"] == 60 - failure["count"]
    assert f"{failure['count']} of the 60 replications of the bootstrap" in result.warning("failed-replications")
    report = command("run", script, counted(19, 1), "--format", "markdown", "--jobs", 1).out
    assert f"the fit failed in {failure['count']}, which were left out" in report


def test_an_empty_category_gives_an_open_limit_and_spares_the_other_thresholds():
    result, found = bootstrap("ordinal: y\ny | t1 + t2\nbootstrap: 40", counted(1, 29, 30))
    assert found["failures"] == []
    assert found.row("y | t1")["lower"] is None
    assert -0.6 < found.row("y | t2")["lower"] < 0 < found.row("y | t2")["upper"] < 0.6
    assert "no finite value for `y | t1`" in result.warning("missing-replications")


def test_a_factor_keeps_its_direction_when_its_first_loading_is_weak():
    data = factor_data([[0.0, 0.8, 0.8, 0.8]], 300, seed=3)
    result, found = bootstrap("ordinal: y1..y4\nidentify: variance\nf =~ y1 + y2 + y3 + y4\nbootstrap: 20", data)
    assert abs(result.row("f =~ y1")["z"]) < 1
    assert found.row("f =~ y2")["se"] == pytest.approx(result.row("f =~ y2")["se"], rel=0.5)


def test_a_model_that_is_not_identified_is_not_resampled():
    result, _ = bootstrap("ordinal: y1 y2\nf =~ y1 + y2\nbootstrap: 9", factor_data([[0.7, 0.7]], 200, 1), status=1)
    assert "bootstrap" not in result
    assert result.warning("no-bootstrap").startswith("There is no bootstrap")


@pytest.mark.parametrize("format_name", ["text", "markdown", "latex", "html", "csv"])
def test_every_format_has_the_bootstrap(format_name):
    script, data = QUICK + "bootstrap: 3\nseed: 7", counted(30, 20)
    error = bootstrap(script, data)[1].row("cut")["se"]
    report = command("run", script, data, "--format", format_name).out
    assert (repr(error) if format_name == "csv" else f"{error:.3f}") in report
    assert format_name in ("text", "csv") or "drawn with replacement (seed 7); no fit failed" in report


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (example("paths-from-covariances.ord") + "bootstrap: 99", "`bootstrap:` with a sample covariance"),
        (example("ashiya-margins.ord") + "bootstrap: 99", "`bootstrap:` with `margins: two-way` is not supported"),
        (example("wine-regression.ord") + "bootstrap: 1", "at least 2 replications"),
        (example("wine-regression.ord") + "bootstrap: 99999999", "[too-large]"),
    ],
)
def test_refusals(script, words):
    assert words in refused(script, None)


def test_a_run_without_a_bootstrap_imports_none_of_its_parts():
    code = "import sys; from ordsem.cli import main; main(['run', 'examples/retinopathy.ord']); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, check=True).stdout.split()
    assert b"ordsem.analysis.run" in modules
    assert not {b"ordsem.simulation", b"joblib", b"dask", b"distributed", b"rich"} & set(modules)
