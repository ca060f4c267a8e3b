"""`ordsem port`, and the examples that it wrote."""

import json
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from ordsem.mx import verification
from tests.mx.support import TWINS, MxFitted, fit, folder_with, ported
from tests.support import EXAMPLE_DATA, ROOT, ordsem

FROM_FILE = TWINS.replace("10.2 7.1 9.6", "File=mz.cov") + "! no shared home\nDrop 2\nEnd\n"
FILES = {"mz.cov": "10.2 7.1 9.6"}


def test_a_port_keeps_titles_and_comments_and_writes_plain_numbers():
    lines = ported("! Heights; of twins\n" + FROM_FILE, FILES).splitlines()
    expected = ["# Heights; of twins", "# ---- Paths", "matrix X: [2?p1]  # genes", "A := X^2", "group: Identical"]
    expected += ["sample covariance: mz.cov", "covariance: [A + C + E,   0.5 * A + C", "# no shared home"]
    assert [line for line in lines if line in expected] == expected


def test_a_port_in_another_folder_runs_without_the_original():
    with folder_with(FROM_FILE, FILES, "my twins.mx") as path:
        original = json.loads(ordsem("run", path, "--format", "json").out)
        target = path.parent / "new folder" / "twins.ord"
        target.parent.mkdir()
        assert ordsem("port", path, "-o", target).status == 0
        path.unlink()
        result = json.loads(ordsem("run", target, "--format", "json").out)
    assert [result["fit"][key] for key in ("objective", "npar")] == [original["fit"]["mx"], 3]
    assert result["tests"][0]["statistic"] == original["tests"][0]["statistic"]


def test_nothing_is_overwritten_unasked_and_an_input_never():
    with folder_with(FROM_FILE, FILES | {"model.ord": "mine"}) as path:
        assert "add `--force`" in ordsem("port", path).err
        assert path.with_suffix(".ord").read_text() == "mine"
        (path.parent / "link.ord").symlink_to(path)
        for name in ("model.mx", "mz.cov", "link.ord"):
            assert (
                "would overwrite the script or its data"
                in ordsem("port", path, "--force", "-o", path.parent / name).err
            )
        assert "would overwrite the script or its data" in ordsem("run", path, "-o", path.parent / "mz.cov").err
        assert ordsem("port", path, "--force").status == 0
        assert "this is a `.ord` script already" in ordsem("port", path.with_suffix(".ord")).err


def test_a_script_that_is_refused_leaves_no_file():
    with folder_with(TWINS.replace("10.2 7.1 9.6", "1 7 1")) as path:
        assert ordsem("port", path).status == 2
        assert list(path.parent.iterdir()) == [path]


def test_verify_reads_the_file_back_and_reports_a_difference(monkeypatch):
    def spoil_then_prepare(written, prepare=verification.prepare):
        written.write_text(written.read_text().replace("n: 301", "n: 30"))
        return prepare(written)

    monkeypatch.setattr(verification, "prepare", spoil_then_prepare)
    with folder_with(TWINS) as path:
        outcome = ordsem("port", path, "--verify")
    assert (outcome.status, outcome.out.count("DIFFERS")) == (1, 1)


def test_each_job_gets_a_file():
    with folder_with(TWINS + TWINS.replace("301", "99")) as path:
        assert ordsem("port", path).status == 0
        assert "n: 99" in (path.parent / "model-2.ord").read_text()


@pytest.mark.parametrize("constraint", ["-C = -E", "(C_C) = (E_E)", "(C+C)*H = E"])
def test_a_constraint_is_not_taken_for_the_rest_of_the_line_above(constraint):
    result = fit(
        TWINS.replace("NGroups 3", "NGroups 4")
        + f"Rule\nConstraint\nMatrices = Group 1\nConstraint {constraint};\nEnd\n"
    )
    assert_allclose(result.matrix("C"), result.matrix("E"), atol=1e-6)


def test_long_lists_of_changes_run_over_lines():
    head = "Many\nData NI=0\nMatrices\nA Full 1 30 Free\nB Full 1 30\nU Unit 1 30\n"
    head += "Compute (A+B-U)*(A+B-U)';\nOption User\nEnd\n"
    tests = fit(head + "Drop All\nEnd\nValue 3 B 1 1 1 to B 1 1 30\nEnd\n")["tests"]
    assert_allclose([row["mx"] for row in tests], [30, 120], atol=1e-6)


def test_a_parameter_that_nothing_uses_ties_nothing_down():
    script = TWINS.replace("  H Full 1 1\n", "  H Full 1 1\n  W Full 1 1 Free\n") + "Equate W 1 1 1 Y 1 1 1\nEnd\n"
    result = fit(script)
    assert_allclose([result["tests"][0][key] for key in ("mx", "mx_df", "df")], [result["fit"]["mx"], 3, 0], atol=1e-6)


@pytest.mark.parametrize("name", ["mx-cholesky", "mx-ordinal-ace"])
def test_the_examples_ports_are_current(name, tmp_path):
    shutil.copytree(EXAMPLE_DATA, tmp_path / "data")
    assert ordsem("port", shutil.copy(ROOT / "examples" / f"{name}.mx", tmp_path)).status == 0
    assert (tmp_path / f"{name}.ord").read_text() == (ROOT / "examples" / f"{name}.ord").read_text()


def test_the_ordinal_example_against_rectangle_probabilities():
    result = MxFitted(json.loads(ordsem("run", ROOT / "examples" / "mx-ordinal-ace.mx", "--format", "json").out))
    (a, c, e), cuts = result.matrix("V")[0], np.r_[-9, np.cumsum(result.matrix("T")), 9]
    records = np.nan_to_num(np.genfromtxt(EXAMPLE_DATA / "snoring.rec"), nan=-1).astype(int)
    total = 0
    for (zygosity, first, second), count in zip(*np.unique(records, axis=0, return_counts=True)):
        r, (low, high) = a / zygosity + c, cuts[[0, -1]] if second < 0 else cuts[second : second + 2]
        box = {"x": [cuts[first + 1], high], "lower_limit": [cuts[first], low]}
        total -= 2 * count * np.log(stats.multivariate_normal(cov=[[1, r], [r, 1]]).cdf(**box))
    assert_allclose((*result.figures, a + c + e), (total, (records[:, 1:] >= 0).sum() + 1 - 5, 1), atol=1e-4)
