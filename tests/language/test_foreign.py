"""R and Mplus are recognised, and what the messages say to write gives the result of the clean script."""

import re
import sys

import pytest

from ordsem.diagnostics import Problems
from ordsem.language.reader import read_script
from tests.support import ROOT, factor_data, fit, refused

DATA = factor_data([[0.8, 0.7, 0.6, 0.7]], 200, seed=1) | {"sex": ["f", "m"] * 100, "x": [i % 7 for i in range(200)]}


def hints(script, code):
    lines = refused(script, DATA).splitlines()
    language = {"r-syntax": "R", "mplus-syntax": "Mplus"}[code]
    assert {line.partition("error: ")[2] for line in lines[::3]} == {
        f"this is {language}, which a script cannot hold [{code}]"
    }
    return [line.lstrip(" |^") for line in lines[2::3]]


def offered(found):
    return "\n".join(lines[1] for hint in found if (lines := re.match(r"write `([^`]*)`", hint)))


R_SCRIPT = """
    library(lavaan)  # it's needed
    d <- read.csv("data.csv", sep = ",")
    items <- c("y1", "y2", "y3", "y4")
    model <- ' f =~ y1 + y2 +
                    y3 + y4 '
    fit <- lavaan::cfa(model, data = d, ordered = items,
                       group = "sex", group.label = c("m", "f"), std.lv = TRUE,
                       group.equal = c("loadings", "thresholds"), group.partial = c("f =~ y2"), mimic = "Mplus")
    summary(fit, standardized = TRUE)
    modindices(fit)
"""


def test_an_r_script():
    found = hints(R_SCRIPT, "r-syntax")
    assert found == [
        "remove it",
        "write `data: data.csv`",
        "write its text out in the line that uses it",
        "remove `model <- '` and the closing `'`; the formulas stay",
        "write `ordinal: y1..y4; group by: sex levels m f; identify: variance; "
        "invariant: loadings thresholds except f =~ y2`; no setting stands for `mimic`",
        "remove it",
        "write `show: modifications`",
    ]
    assert fit("f =~ y1..y4\n" + offered(found), DATA).row("f =~ y1", "m")["free"]


@pytest.mark.parametrize(
    ("script", "hint"),
    [
        ('model = "f =~ y1 + y2 + y3"', 'remove `model = "` and the closing `"`; the formulas stay'),
        ("> m <- ’ f =˜ y1 + y2\n+ g =˜ y3 ’", "remove `> m <- '` and the closing `'`; the formulas stay"),
        ("f =~ y1..y4\nsem(m, d, ordered = paste0('y', 1:4))", "write `data: FILE; ordinal: y1..y4`"),
        ("cfa(m, ordered = TRUE, se = 'bootstrap')", "write `data: FILE; ordinal: NAMES; bootstrap: 1000`"),
        ("m <- polr(y1 ~ x + sex, data = d)", "write `ordinal: y1; link: logit; y1 ~ x + sex`"),
        ("d[, 1:4] <- lapply(d[, 1:4], ordered)", "write `ordinal: NAMES levels ...`, or `nominal: NAMES`"),
        ("m <- mxModel('ACE',\n  a)", "OpenMx is not read: write `matrix` lines, as in docs/matrices.md"),
    ],
)
def test_statements_of_r(script, hint):
    assert hints(script, "r-syntax") == [hint]


@pytest.mark.parametrize(
    ("line", "mend"),
    [
        ('ordered = c("y1", "y2",\n  "y4")', "`ordinal: y1 y2 y4`"),
        ('estimator = "ULS"', "`estimator: ULS`"),
        ('ordinal: c("y1", "y2")', "without `c()` or quotation marks"),
        ("f ~ d$x", "without its data frame"),
        ("g =~ y1@1 + y2", "as in `1*y1`"),
        ("group by sex", "`group by: ...`"),
    ],
)
def test_a_stray_habit(line, mend):
    printed = refused(f"f =~ y1..y4\n{line}", DATA)
    assert mend in printed
    assert printed.count("error:") == 1


def test_a_constraint_may_look_like_an_assignment():
    assert fit("f =~ y1 + a*y2 + b*y3 + y4\nb <- log(0.7)\na <-(-9)", DATA).estimate("b") < 0.3567


MPLUS_SCRIPT = """
    TITLE: One factor; with a
      covariate
    DATA: FILE IS data.csv;
    VARIABLE:
      USEVARIABLES = y1-y4 x;
      CATEGORICAL ARE y1-y3
        y4;  ! all four
      MISSING ARE ALL (-9 97-99);
      USEOBSERVATIONS = x NE 3 AND x <= 5;
    ANALYSIS: ESTIMATOR = wlsmv; PARAMETERIZATION = THETA;
    MODEL:
      f BY y1*0.8 y2 (l1-l2)
        y3 y4 (1);
      f@1;
      f ON x;
      y1 WITH y2@0.1;
      [y1$1-y1$2] (a b);
    MODEL CONSTRAINT:
      NEW(gap);
      gap = b - a;
    OUTPUT: STDYX;
"""
CLEAN = """
    ordinal: y1 y2 y3 y4
    select: x != 3, x <= 5
    parameterization: theta
    f =~ NA*y1 + y2 + same*y3 + same*y4
    f ~~ 1*f
    f ~ x
    y1 ~~ 0.1*y2
    y1 | a*t1 + b*t2
    gap := b - a
"""


def test_an_mplus_script():
    found = hints(MPLUS_SCRIPT, "mplus-syntax")
    assert found[:2] == ["make it a comment, with `#`", "write `data: data.csv` (and drop `DATA:`)"]
    assert "missing codes: -9 97..99" in offered(found)
    translated, clean = fit(offered(found), DATA), fit(CLEAN, DATA)
    assert translated.measures == pytest.approx(clean.measures, abs=1e-5)
    assert translated.estimate("gap") == pytest.approx(clean.estimate("gap"), abs=1e-5)


@pytest.mark.parametrize(
    ("lines", "written"),
    [
        ("f BY y1-y4;", "f =~ y1..y4"),
        ("f by y1 y2\ng by y3* y4\nf with g", "f =~ y1 + y2\ng =~ NA*y3 + y4\nf ~~ g"),
        ("MODEL: y1 y2 ON sex-x;", "y1 + y2 ~ sex..x"),
        ("ordinal: y1..y4\nf =~ y1..y4\n[y1$1@0 f*];", "y1 | 0*t1; f ~ NA*1"),
        ("y1 y2 PWITH y3 y4 (r);", "y1 ~~ r*y3; y2 ~~ r*y4"),
        ("f@1; {y1@1};", "f ~~ 1*f\ny1 ~*~ 1*y1"),
        (
            "Variable: names = a b\n c1-c9;\n grouping is sex (1 = f 2 = m);",
            "columns: a b c1..c9\ngroup by: sex levels 1 2",
        ),
    ],
)
def test_statements_of_mplus(lines, written):
    assert offered(hints(lines, "mplus-syntax")) == written


def test_a_sound_script_is_not_searched_for_r_or_mplus(monkeypatch):
    monkeypatch.setitem(sys.modules, "ordsem.language.foreign", None)  # importing it would now fail
    for path in ROOT.glob("examples/*.ord"):
        problems = Problems()
        assert read_script(path, problems).text
        problems.raise_any()
