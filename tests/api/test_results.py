"""Results in Python: the same figures as the command, and lavaan's for what only Python gives."""

import io
import json
import pickle
import subprocess
import sys
import textwrap
import xml.etree.ElementTree as ElementTree

import numpy as np
import pandas as pd
import polars as pl
import pytest

import ordsem
from tests import support
from tests.support import REFERENCE, ROOT

PEER = json.loads((REFERENCE / "interface.json").read_text())
DATA = pd.read_csv(REFERENCE / "least_squares.csv")
MIMIC = """
    ordinal: y1..y4
    parameterization: theta
    f =~ y1 + y2 + y3 + y4
    f ~ x1 + x2
"""


@pytest.fixture(scope="module")
def mimic():
    return ordsem.fit(MIMIC, DATA)


@pytest.mark.parametrize("example", ["insomnia-growth.ord", "mx-ordinal-ace.mx"])
def test_a_file_gives_what_the_command_gives(example, capfd):
    result = ordsem.run(path := ROOT / "examples" / example)
    assert capfd.readouterr() == ("", "")
    assert result.to_dict() == json.loads(support.ordsem("run", path, "--format", "json").out)
    assert str(result) == support.ordsem("run", path).out
    assert result.trusted and result.converged
    assert result.parameters.index.is_unique
    assert "<table" in result._repr_html_()


@pytest.mark.parametrize(
    "data",
    [
        str(REFERENCE / "least_squares.csv"),
        pl.read_csv(REFERENCE / "least_squares.csv"),
        {name: DATA[name].to_numpy() for name in DATA},
        {name: DATA[name].tolist() for name in DATA},
    ],
    ids=["file", "polars", "arrays", "lists"],
)
def test_every_kind_of_data_gives_one_result(mimic, data):
    pd.testing.assert_frame_equal(ordsem.fit(MIMIC, data).parameters, mimic.parameters, rtol=1e-9)


def test_ordered_categoricals_need_no_declaration(mimic):
    labels = ["never", "seldom", "at times", "often", "mostly", "always", "beyond"]
    frame = DATA.assign(
        **{y: pd.Categorical.from_codes(DATA[y] - 1, labels[: DATA[y].max()], True) for y in ("y1", "y2", "y3", "y4")}
    )
    result = ordsem.fit(MIMIC.replace("ordinal: y1..y4", ""), frame)
    assert result.estimator == "WLSMV"
    pd.testing.assert_frame_equal(result.parameters, mimic.parameters, rtol=1e-9)


def test_the_covariance_of_the_estimates_is_lavaans(mimic):
    ours = mimic.covariance().rename(lambda name: name.replace(" ", ""))
    ours.columns, names = ours.index, PEER["covariance"]["names"]
    assert sorted(ours.index) == sorted(names)
    assert ours.loc[names, names].to_numpy() == pytest.approx(np.array(PEER["covariance"]["values"]), abs=2e-5)


@pytest.mark.parametrize(
    "example",
    ["twin-matrices", "fentanyl", "respiratory-gee", "coalminers-dale", "ulcer-margins", "partial-invariance"],
)
def test_the_covariance_holds_the_reported_errors(example):
    result = ordsem.run(ROOT / "examples" / f"{example}.ord")
    covariance = result.covariance()
    assert np.sqrt(np.diag(covariance)) == pytest.approx(result.parameters.se[covariance.index].to_numpy(), rel=1e-7)


def test_implied_moments_are_lavaans(mimic):
    implied, estimate = mimic.implied(), mimic.parameters.estimate
    deviations = np.sqrt(np.diag(implied.covariance))
    correlations = implied.covariance.to_numpy() / np.outer(deviations, deviations)
    assert correlations == pytest.approx(np.array(PEER["implied"]["correlations"]), abs=1e-4)
    assert implied.slopes.to_numpy() / deviations[:, None] == pytest.approx(
        np.array(PEER["implied"]["slopes"]), abs=1e-4
    )
    assert implied.thresholds.loc["y4", "t6"] == estimate["y4 | t6"]
    assert np.isnan(implied.thresholds.loc["y2", "t3"])
    assert mimic.implied(factors=True).covariance.loc["f", "y2"] == pytest.approx(
        estimate["f ~~ f"] * estimate["f =~ y2"]
    )


def test_implied_moments_allow_for_the_link_and_the_group():
    result = ordsem.fit("ordinal: y1; link: logit; group by: g; y1 ~ x1", DATA)
    assert result.implied("b").covariance.loc["y1", "y1"] == pytest.approx(np.pi**2 / 3)
    assert result.implied("b").slopes.loc["y1", "x1"] == result.parameters.estimate["y1 ~ x1 (b)"]
    with pytest.raises(ordsem.OrdsemError, match="say which group's moments are wanted"):
        result.implied()


def test_a_frame_is_the_callers_own(mimic):
    frame = mimic.parameters
    frame["estimate"] = 0.0
    assert mimic.parameters.estimate["f =~ y1"] == 1
    assert mimic.tests.empty and "statistic" in mimic.tests


def test_the_graph_and_the_diagram_hold_the_estimates(mimic):
    loading = mimic.parameters.estimate["f =~ y2"]
    assert loading in [value for _, value in mimic.graph().nodes(data="value")]
    assert f"{loading:.2f}" in "".join(ElementTree.fromstring(mimic.diagram()).itertext())


def test_an_untrusted_result_is_returned_with_a_warning_at_the_callers_line():
    with pytest.warns(ordsem.UntrustedWarning, match="not identified") as caught:
        result = ordsem.fit("ordinal: y1 y2; f =~ y1 + y2", DATA)
    assert [warning.filename for warning in caught] == [__file__]
    assert not result.trusted and "NOT TO BE TRUSTED" in repr(result)
    assert result.covariance().loc["f ~~ f"].isna().all()


@pytest.mark.parametrize(
    ("call", "code", "text"),
    [
        (
            lambda _: ordsem.fit("\n  f =~ y1 + y2 + yy3", DATA),
            "unknown-column",
            "<model>:2:16: error: the data have no",
        ),
        (lambda _: ordsem.fit("model.ord", DATA), "not-a-script", "give a file's name to `ordsem.run`"),
        (lambda _: ordsem.fit(ROOT, DATA), "not-a-script", "this takes the text of a script"),
        (lambda _: ordsem.run("f =~ y1 + y2", DATA), "not-a-script", "give a script's text to `ordsem.fit`"),
        (lambda _: ordsem.fit("f =~ y1 + y2 + y3"), "no-data", "the script names no data"),
        (lambda result: result.table("intervals"), "bad-value", "this result has no table `intervals`"),
        (lambda result: result.report("hmtl"), "bad-value", "did you mean `html`?"),
        (lambda result: result.diagram("jpeg"), "bad-value", "there is no format `jpeg`"),
        (lambda result: ordsem.compare(result, MIMIC), "bad-value", "`compare` takes results"),
    ],
)
def test_a_refusal_is_one_exception_that_reads_in_full(mimic, call, code, text, capfd):
    with pytest.raises(ordsem.OrdsemError) as caught:
        call(mimic)
    assert caught.value.problems[0].code == code
    assert text in str(caught.value)
    assert capfd.readouterr() == ("", "")


def test_a_refusal_comes_back_whole_from_another_process():
    with pytest.raises(ordsem.OrdsemError) as caught:
        ordsem.fit("y1 ~ nothing", DATA)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (str(copy), copy.problems) == (str(caught.value), caught.value.problems)


def test_scores_are_the_commands_and_keep_the_frames_index(mimic):
    printed = support.command("scores", textwrap.dedent(MIMIC), REFERENCE / "least_squares.csv").out
    expected = pd.read_csv(io.StringIO(printed))[["f", "f_se"]]
    assert mimic.scores()[["f", "f_se"]].to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-5, nan_ok=True)
    found = mimic.scores(DATA.iloc[[7, 3]].set_axis(["seventh", "third"]))
    assert found.loc["third", "f"] == pytest.approx(expected["f"][3], abs=1e-4)


def test_importing_the_package_loads_nothing():
    program = "import sys, ordsem; print([name for name in sys.modules if name.startswith(('ordsem.', 'numpy'))])"
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True).stdout == "[]\n"
    assert all(hasattr(ordsem, name) for name in ordsem.__all__)
