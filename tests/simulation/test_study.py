"""`--replications`: each replication is the script's own run, and their sum meets theory."""

import csv

import numpy as np
import pytest
from scipy.stats import binom, ncx2

from ordsem.diagnostics import Problems
from ordsem.language.reader import read_script
from ordsem.simulation.population import population_of
from ordsem.simulation.study import study
from tests.simulation.support import Watching, drawn_text, example, refusal_of, studied
from tests.support import ROOT, command, fit, ordsem, written

EXAMPLES = ROOT / "examples"
ARMS = "nominal: arm levels a b\nlink: logit\nestimator: GSK\ny | 0?t1\ny ~ 0.5?arm + b*arm\ntest none: b == 0\n"
FACTOR = "identify: variance\nf =~ 0.8?a + 0.7?b + 0.6?c + 0.7?d\na + b + c + d | -0.3?t1 + 0.8?t2\n"


def watched(script, n, replications):
    workers = Watching()
    with written(script, None) as (path, _):
        population = population_of(read_script(path, problems := Problems()), problems, path.parent)
    return study(population, n, replications, workers=workers), workers.runs[0][1]


@pytest.mark.parametrize(
    "script",
    [
        FACTOR + "test same: (f =~ a) == (f =~ b)",
        FACTOR + "estimator: PML\ntest same: (f =~ a) == (f =~ b)",
        *(example(f"{name}.ord", ("interval", "predict")) for name in ("wine-regression", "coalminers-dale")),
        *(example(f"{name}.ord", ("interval",)) for name in ("respiratory-gee", "retinopathy", "twin-matrices")),
    ],
    ids=["WLSMV", "PML", "ML", "Dale", "GEE", "two-step", "matrices"],
)
def test_a_replication_is_a_run_of_the_script_on_the_drawn_data(script):
    found, replications = watched(script, 500, 2)
    run = fit(script, drawn_text(script, None, "--n", 500))
    by_name = {(row["lhs"], row["op"], row["rhs"], row["group"]): row for row in run["parameters"]}
    rows = [by_name[own.lhs, own.op, own.rhs, own.group] for own in found.parameters]
    estimates, errors, rest = np.split(replications[0].figures, [len(rows), 2 * len(rows)])
    assert estimates == pytest.approx([row["estimate"] for row in rows], abs=2e-4)
    assert errors == pytest.approx([row["se"] for row in rows], rel=2e-3)
    tests = [[own[key] for key in ("statistic", "df", "p")] for own in run["tests"]]
    assert rest.reshape(-1, 4)[: len(tests), :3] == pytest.approx(np.array(tests), abs=2e-3)


def test_power_is_that_of_the_noncentral_chi_square_and_the_limits_cover():
    result = studied(ARMS, None, "--n", 300, "--replications", 200)
    share = 1 / (1 + np.exp(-0.5))
    variance = (4 + 1 / (share * (1 - share))) / 150
    test, row = result.named("tests", "none"), result.row("b")
    assert abs(test["power"] - ncx2.sf(3.8415, 1, 0.25 / variance)) < 3 * test["power_se"]
    assert test["power_se"] == pytest.approx(np.sqrt(test["power"] * (1 - test["power"]) / 200))
    assert row["power"] == test["power"]
    assert abs(row["bias"]) < 3 * row["bias_se"]
    assert row["mean_se"] == pytest.approx(np.sqrt(variance), rel=0.02)
    assert row["sd"] == pytest.approx(np.sqrt(variance), rel=0.15)
    assert abs(row["coverage"] - 0.95) < 3 * np.sqrt(0.95 * 0.05 / 200)


def test_failures_are_counted_and_spoil_a_study_if_they_are_most():
    # Nobody of 10 is in the upper category with probability 0.977^10.
    result = studied("y | 2?t1", None, "--n", 10, "--replications", 60, status=1)
    (failure,) = result["failures"]
    assert failure["code"] == "constant-variable"
    assert binom.ppf(0.001, 60, 0.97725**10) <= failure["count"] <= binom.ppf(0.999, 60, 0.97725**10)
    assert result.row("y | t1")["replications"] == 60 - failure["count"]
    assert f"{failure['count']} of the 60 replications of the study failed" in result.warning("failed-replications")


def test_an_empty_category_loses_only_its_own_threshold():
    result = studied("y | -2?t1 + 0?t2", None, "--n", 30, "--replications", 20)
    (caution,) = (own for own in result["cautions"] if own["code"] == "empty-category")
    assert result["failures"] == []
    assert 0 < caution["count"] == 20 - result.row("y | t1")["replications"]
    assert result.row("y | t2")["replications"] == 20
    assert abs(result.row("y | t2")["bias"]) < 0.2


def test_a_factor_keeps_its_direction_when_its_first_loading_is_weak():
    result = studied(FACTOR.replace("0.8?a", "0.01?a"), None, "--n", 400, "--replications", 12)
    assert result.row("f =~ b")["sd"] < 0.15
    assert abs(result.row("f =~ b")["bias"]) < 0.1


def test_units_do_not_matter():
    small, large = (
        studied(f"y ~ {k}?x + {5 * k}?1\ny ~~ {k * k}?y", None, "--n", 50, "--replications", 3) for k in (1, 10000)
    )
    assert large.row("y ~ x")["mean"] == pytest.approx(10000 * small.row("y ~ x")["mean"], rel=1e-4)


def test_intervals_and_equivalence_are_judged():
    script = ARMS + "interval: b at 0.999999\nequivalence: b within -9 9"
    result = studied(script, None, "--n", 200, "--replications", 4)
    assert (result.named("intervals", "b")["coverage"], result.named("equivalence", "b")["power"]) == (1, 1)
    result = studied(ARMS + "interval: b at 0.0001\nequivalence: b within 8 9", None, "--n", 200, "--replications", 4)
    assert (result.named("intervals", "b")["coverage"], result.named("equivalence", "b")["power"]) == (0, 0)


def test_an_mx_script_of_covariance_matrices_is_studied():
    outcome = ordsem("simulate", EXAMPLES / "mx-cholesky.mx", "--n", 20000, "--replications", 2, "--format", "csv")
    rows = [row for row in csv.DictReader(outcome.out.splitlines()) if row["section"] == "parameters"]
    assert len(rows) == 6
    assert all(abs(float(row["bias"])) < 3 * float(row["mean_se"]) < 0.4 for row in rows)


@pytest.mark.parametrize("format_name", ["text", "markdown", "latex", "html", "csv"])
def test_every_format_has_the_power(format_name):
    outcome = command("simulate", ARMS, None, "--n", 9000, "--replications", 2, "--format", format_name)
    assert outcome.status == 0
    assert all(word in outcome.out for word in ("none", "power", "coverage", "1.0"))


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("simulation/*.ord")), ids=lambda path: path.name)
def test_an_example_is_studied(path):
    result = studied(path.read_text(encoding="utf-8"), None, "--n", 400, "--replications", 2)
    assert (result["failures"], result["warnings"], len(result["tests"])) == ([], [], 1)


def test_lines_that_a_study_leaves_out_are_named():
    result = studied(ARMS + "bootstrap: 100", None, "--n", 100, "--replications", 2)
    assert result.warning("not-simulated") == "The study has no figures for `bootstrap:`."


@pytest.mark.parametrize(
    ("script", "options", "words"),
    [
        (ARMS, ("--replications", 1), "at least 2 replications"),
        (ARMS, ("--replications", 10**9), "[too-large]"),
        (ARMS, ("--replications", 5, "--jobs", 0), "the number of jobs must be 1 or more"),
        ("y | 0*t1", ("--replications", 5), "the model has nothing to estimate [no-parameters]"),
        ("f =~ 1*a + 0.5?b\nf ~~ 0.5?f\na + b | 0?t1", ("--replications", 5), "no sample could give"),
        (example("wine-regression.ord") + "cluster: contact", ("--replications", 5), "study with `cluster:` is not"),
    ],
)
def test_refusals(script, options, words):
    assert words in refusal_of(script, None, "--n", 100, *options)
