"""`ordsem run` in each format."""

import csv
import hashlib
import io
import json
import os
import re
import subprocess
import sys
from importlib.util import find_spec

import matplotlib
import pytest

from ordsem import __version__
from tests.report.markup import DATA, FACTOR, HOSTILE, ITEM, SCRIPT, Page
from tests.support import EXAMPLE_DATA, ROOT, command, factor_data, ordsem

EXAMPLES = ROOT / "examples"
ITEMS = factor_data([[0.8, 0.7, 0.6, 0.6]], 300, seed=2)
MODEL = "ordinal: y1..y4\nf =~ y1 + y2 + y3 + y4\n"
UNIDENTIFIED = "ordinal: y1 y2\nf =~ y1 + y2"


def written(example, name):
    outcome = ordsem("run", EXAMPLES / example, "--format", name)
    assert outcome.status == 0, outcome.err
    return outcome.out


def records(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def part(markdown, title):
    return markdown.partition(f"\n## {title}\n")[2].partition("\n## ")[0].replace("\\", "")


@pytest.mark.parametrize(
    ("example", "plots", "cited"),
    [
        ("three-factors.ord", "Thresholds Category Observed Residual", "Asparouhov Muthén Satorra"),
        ("insomnia-growth.ord", "Change Thresholds Observed", ""),
        ("fentanyl.ord", "Comparisons Thresholds Observed", "Dunnett Dunnett Hochberg Lu Whitehead"),
        ("ashiya-margins.ord", "Thresholds Observed", "Grizzle"),
        ("respiratory-gee.ord", "Thresholds Observed", "Liang"),
        ("insomnia-homogeneity.ord", "Thresholds Observed", ""),
        ("coalminers-dale.ord", "Profile Thresholds Observed", "Dale Molenberghs"),
        ("paths-from-covariances.ord", "Profile Residual", ""),
        ("mx-cholesky.mx", "Profile Residual Residual", ""),
    ],
)
def test_a_page_has_the_plots_and_references_that_suit_its_model(example, plots, cited):
    html = written(example, "html")
    page = Page(html)
    assert re.findall(r"<b>Figure \d+\. (\w+)", html) == plots.split()
    assert re.findall(r'<p class="prose">(\w+), ', html.partition("<h2>References")[2]) == cited.split()
    ids = [own["id"] for _, own in page.elements if "id" in own]
    assert len(ids) == len(set(ids))
    links = [own[key] for _, own in page.elements for key in ("href", "src") if key in own]
    assert {*links, *re.findall(r"url\((.*?)\)", html)} - {f"#{own}" for own in ids} == {
        link for link in links if link.startswith("data:")
    }
    assert all(
        own.get("aria-label") for tag, own in page.elements if tag == "svg" and "xmlns" not in own and "role" in own
    )


def test_users_text_stays_text_on_the_page():
    page = Page(command("run", SCRIPT, DATA, "--format", "html").out)
    assert not page.tags & {"script", "img", "i"} and len(page.within("style")) == 1
    assert not any(name.startswith("on") for _, own in page.elements for name in own)
    assert set(HOSTILE) <= {label for cell in page.within("td") for label in cell.split(" | ")}
    assert f"{ITEM} ({FACTOR})" in page.within("text")


def test_a_page_is_the_same_whatever_the_settings_of_matplotlib():
    first = command("run", MODEL, ITEMS, "--format", "html").out
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "savefig.bbox": "tight"}):
        assert command("run", MODEL, ITEMS, "--format", "html").out == first
        assert matplotlib.rcParams["font.size"] == 30


def test_many_items_and_groups_make_few_plots():
    data = factor_data([[0.7] * 5], 2400, seed=6, cuts=(-0.5, 0.5)) | {"site": [f"s{k}" for k in range(8)] * 300}
    html = command("run", "ordinal: y1..y5\ngroup by: site\nf =~ y1..y5", data, "--format", "html").out
    assert re.findall(r"<b>Figure \d+\. (\w+)", html) == ["Thresholds", "Category", "Observed", *["Residual"] * 4]
    assert "the other 6 groups are not drawn" in html and "Of 8 groups, the 4 with the largest" in html


@pytest.mark.parametrize("name", ["html", "markdown", "latex"])
def test_an_untrusted_result_says_so_first_and_claims_nothing(name):
    outcome = command("run", UNIDENTIFIED, ITEMS, "--format", name)
    text = outcome.out.rpartition("</nav>")[2]
    assert outcome.status == 1 and text.index("DO NOT TRUST") < text.index("not-identified") < text.index("Summary")
    assert "not to be trusted" in text and "reject" not in text and "Figure 1" not in text


def test_csv_hides_no_warning():
    outcome = command("run", UNIDENTIFIED, ITEMS, "--format", "csv")
    first = records(outcome.out)[0]
    assert (first["section"], first["code"], first["untrusted"]) == ("warnings", "not-identified", "TRUE")
    assert outcome.status == 1 and "do not trust this result" in outcome.err
    outcome = command("run", "ordinal: y1 levels 1 2 3 4 5\ny1 ~ y2", ITEMS, "--format", "csv")
    assert outcome.status == 0 and "warning: " in outcome.err and ",empty-category," in outcome.out


@pytest.mark.parametrize("example", ["fentanyl.ord", "invariance-time.ord", "coalminers-dale.ord", "mx-cholesky.mx"])
def test_csv_has_every_figure_of_the_json(example):
    document, rows = json.loads(written(example, "json")), records(written(example, "csv"))
    figures = []
    json.loads(json.dumps(document), parse_float=figures.append)
    assert set(figures) <= {cell for row in rows for cell in row.values()}
    parameters = [row for row in rows if row["section"] == "parameters"]
    assert [(row["lhs"], row["op"].lstrip("'"), float(row["estimate"])) for row in parameters] == [
        (row["lhs"], row["op"], row["estimate"]) for row in document["parameters"]
    ]
    assert next(float(row["value"]) for row in rows if row["name"] == "npar") == document["fit"]["npar"]


def test_csv_holds_no_formula():
    rows = records(command("run", SCRIPT, DATA, "--format", "csv").out)
    assert (rows[0]["lhs"], rows[0]["op"], rows[0]["group"]) == (f"'{FACTOR}", "'=~", "'-cmd|x")


@pytest.mark.parametrize(
    ("suffix", "start"), [("HTM", "<!DOCTYPE html>"), ("md", "# ordsem"), ("tex", "% Compile"), ("csv", "section,")]
)
def test_the_suffix_picks_the_format(tmp_path, suffix, start):
    target = tmp_path / f"report.{suffix}"
    assert command("run", "y1 ~ y2", ITEMS, "-o", target).status == 0
    assert target.read_text(encoding="utf-8").startswith(start)


@pytest.mark.parametrize(
    ("options", "words"), [(["-o", "a.xlsx"], "write `.csv`"), (["--format", "md"], "did you mean `markdown`?")]
)
def test_another_format_is_refused_with_a_way_out(options, words):
    outcome = command("run", MODEL, ITEMS, *options)
    assert outcome.status == 2 and words in outcome.err


def test_the_methods_name_the_version_and_the_checksum_of_the_file():
    methods = part(written("wine-regression.ord", "markdown"), "Methods")
    assert hashlib.sha256((EXAMPLE_DATA / "wine.csv").read_bytes()).hexdigest() in methods
    for words in (f"ordsem {__version__}", "maximum likelihood", "link was logit", "observed information", "profile"):
        assert words in methods


def test_data_in_the_script_have_a_checksum_that_follows_their_values():
    def checksum(cell, remark=""):
        script = f"{remark}\ncolumns: a b\nsample covariance: [1, {cell}; {cell}, 1]\nn: 50\na ~~ b"
        return re.search(r"as coded.*`([0-9a-f]{64})`", command("run", script, None, "--format", "markdown").out)[1]

    assert checksum(0.3) == checksum(0.3, "# a remark") != checksum(0.31)


@pytest.mark.parametrize(
    ("lines", "said", "unsaid"),
    [
        ("", ["the probit link", "delta param", "listwise", "sandwich", "(Savalei 2021)"], ["Hypotheses", "profile"]),
        ("missing: pairwise\nestimator: WLS", ["pairwise deletion", "(Browne 1984)"], ["sandwich", "Savalei"]),
        ("estimator: PML\ntest a: (f =~ y2) == 1", ["(Katsikatsou and Moustaki 2016)"], ["Satorra"]),
        ("estimator: ML\nweight: w\ninterval: (f =~ y2)", ["weights `w`", "found by the delta method"], ["profile"]),
        ("estimator: ML\nlink: logit\nparameterization: theta", ["Gauss-Hermite quadrature", "theta"], ["probit"]),
    ],
)
def test_the_methods_say_what_was_computed_and_nothing_else(lines, said, unsaid):
    markdown = command("run", MODEL + lines, ITEMS | {"w": [1, 2] * 150}, "--format", "markdown").out
    methods = part(markdown, "Methods")
    assert [words for words in said if words not in methods] == [words for words in unsaid if words in methods] == []
    assert sorted(set(re.findall(r" ((?:19|20)\d\d)[;)]", methods))) == sorted(
        set(re.findall(r"\((\d{4})\)", part(markdown, "References")))
    )


@pytest.mark.parametrize(
    ("example", "said"),
    [
        ("three-factors.ord", "rejects the model at the 5% level (scaled chi-square 41.60 on 23 df, p = 0.010)"),
        ("growth-covariate.ord", "too sparse for a test of the model as a whole"),
        ("respiratory-gee.ord", "no test of the model as a whole"),
        ("fentanyl.ord", "lower in `fentanyl100` than in `placebo` (p = 0.007) and lower in `lidocaine`"),
        ("invariance-time.ord", "first rejected, at the 5% level, at equal loadings"),
        ("twin-ace.ord", "mixture p"),
        ("mx-cholesky.mx", "Fit 3, against fit 2, is rejected"),
        ("equivalence.ord", "to 239 subjects.\n"),  # its two cells with no subjects are not called left out
    ],
)
def test_the_summary_claims_what_the_tests_show(example, said):
    assert said in part(written(example, "markdown"), "Summary")


def test_the_summary_takes_no_failure_to_reject_for_proof():
    def summary(script):
        return part(command("run", script, ITEMS, "--format", "markdown").out, "Summary")

    assert "does not show that it is true" in summary(MODEL)
    assert "`a` is not rejected at the 1% level" in summary(MODEL + "alpha: 0.01\ntest a: (f =~ y2) == 0.9")
    saturated = summary("ordinal: y1..y3\nf =~ y1 + y2 + y3")
    assert "its fit cannot be tested" in saturated and "CFI" not in saturated


def test_the_summary_gives_the_bootstrap_s_verdict_beside_the_test_s():
    # With 9 samples no p is below 0.1.
    script = "estimator: ML\ny1 ~ b*y2\ntest none: b == 0\nbootstrap: 9"
    summary = part(command("run", script, ITEMS, "--format", "markdown", "--jobs", 1).out, "Summary")
    assert "`none` is rejected" in summary and "The bootstrap disagrees (p = 0.100)." in summary


@pytest.mark.parametrize(("example", "name"), [("wine-regression.ord", "text"), ("mx-cholesky.mx", "json")])
def test_a_plain_run_imports_nothing_that_only_other_formats_need(example, name):
    program = "import sys; from ordsem.cli import main; main(sys.argv[1:]); print(*sys.modules, file=sys.stderr)"
    arguments = [sys.executable, "-c", program, "run", EXAMPLES / example, "--format", name]
    loaded = set(subprocess.run(arguments, cwd=ROOT, capture_output=True, text=True, check=True).stderr.split())
    heavy = "matplotlib PIL jinja2 markupsafe pandas polars pyarrow openpyxl joblib dask distributed rich"
    reports = "charts page as_html as_latex as_markdown as_csv methods summary"
    ours = ["ordsem.diagram", "ordsem.inference.plotted", *(f"ordsem.report.{own}" for own in reports.split())]
    assert all(map(find_spec, ours)) and "numpy" in loaded
    assert loaded & {*heavy.split(), *ours} == set()


def test_standard_output_is_utf_8_for_the_other_formats():
    arguments = [sys.executable, "-m", "ordsem", "run", EXAMPLES / "three-factors.ord", "--format", "markdown"]
    done = subprocess.run(arguments, cwd=ROOT, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert "Muthén" in done.stdout.decode("utf-8")
