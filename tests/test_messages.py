"""Every refusal and warning has a code, a row in the manual, and a test of its text.

A new code needs a row in docs/messages.md. It also needs a case here, unless another test expects a refusal's text
with `[the-code]` after it, or reads a warning's text by `.warning("the-code")`.
"""

import ast
import json
import re
import sys
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from ordsem.diagnostics import OrdsemError
from ordsem.report.errors import render_error
from ordsem.simulation.drawing import Drawer
from tests import support
from tests.mx import support as mx_support
from tests.mx.support import RAW, TWINS
from tests.support import ROOT, factor_data

_DRAW, _ROW = np.random.default_rng(3), np.arange(120)
DATA = factor_data([[0.8, 0.7, 0.7, 0.8]], 120, seed=3) | {"x": _DRAW.normal(size=120), "z": _DRAW.normal(size=120)}
DATA |= {"arm": ["old", "new"] * 60, "id": _ROW // 2, "one": _ROW * 0, "far": DATA["x"] + 1e5}
DATA |= {"copy": DATA["y1"], "twice": 2 * DATA["x"], "top": 1 * (DATA["x"] > 0), "rare": 1 + (_ROW > 0) + (_ROW > 60)}
DATA |= {"odd": np.where(_ROW % 2, DATA["y3"], np.nan), "even": np.where(_ROW % 2, np.nan, DATA["y4"])}
FACTOR = "ordinal: y1..y3; f =~ y1 + a*y2 + b*y3; "
ARMS = "ordinal: y1; nominal: arm; y1 ~ d*arm; "
TWO_BY_TWO = "frequency: n; repeated: y = a b by t; ordinal: y; y ~ d*t; "
DIAGONAL = "a,b,n\n1,1,20\n2,2,30\n"
CORRELATIONS = "columns: y1 y2 y3; n: 100; sample correlation: [1; 0.5, 1; 0.4, 0.3, 1]; f =~ y1..y3; "
RECORDS = "".join(f"{a - 1:.0f} {b // 2:.0f} {x:.2f}\n" for a, b, x in zip(DATA["y1"] // 2 + 1, DATA["y2"], DATA["x"]))
MX_FILES = {"d": RECORDS, "self": "#include self", "zeros": "0 0 1\n0 1 2\n", "form": "(2Q4)\n1 2 3"}


def script(text, data=DATA, command="run"):
    """`NEW` in the command stands for a copy of `DATA`."""

    def outcome():
        name, *flags = command.split()
        with support.written("", DATA) as (_, new):
            flags = [new if flag == "NEW" else flag for flag in flags] + ["--format", "json"] * (name == "run")
            return support.command(name, text, data, *flags)

    return outcome


def mx(old, new, text=TWINS, **files):
    assert old in text
    return lambda: mx_support.command("run", text.replace(old, new, 1), MX_FILES | files, "--format", "json")


# The script, and how its message begins.
REFUSALS = {
    "absent-item": (
        script(FACTOR + "ordinal: odd; missing: pairwise; group by: arm; g =~ odd"),
        "`g` has no indicator left in group `old`",
    ),
    "ambiguous-parameter": (
        script(FACTOR + "nominal: arm; f ~ arm; y1 ~ arm; compare: arm pairwise"),
        "`arm` has effects on `f` and `y1`",
    ),
    "bad-block": (script(FACTOR + "group by: arm; group: other; f ~~ f"), "there is no group `other`"),
    "bad-cell": (mx("Start 2 All", "Start 2 X 2 1"), "`X` is 1 by 1, so it has no cell 2 1"),
    "bad-definition": (
        script(FACTOR + "estimator: ML; definition: x; a == x"),
        "a constraint cannot depend on `x`, which comes from the data",
    ),
    "bad-format": (mx("10.2 7.1 9.6", "File=form"), "cannot read `2Q4` in this Fortran format"),
    "bad-frequency": (script(FACTOR + "frequency: x"), "`x` holds `-2.55566503131`, which is not a frequency"),
    "bad-integration": (
        script(FACTOR + "estimator: ML; link: logit; integration: genz"),
        "`integration: genz` does not suit `y1`, `y2` and `y3`: it needs the probit link, and no `scale()` on an",
    ),
    "bad-ladder": (
        script(FACTOR + "group by: arm; invariance: loadings"),
        "until their thresholds are equal, ordinal items have no common scale to compare on",
    ),
    "bad-link": (script("link: logit; z ~ x"), "a link needs an ordinal response"),
    "bad-margins": (
        script("ordinal: y1..y3; estimator: GSK; margins: two-way; y1 + y2 + y3 | k*t1"),
        "a row has more than two responses, so it is no cell of a table",
    ),
    "bad-matrix": (script(FACTOR + "matrix A: lower 2 3 free"), "a lower matrix is square"),
    "bad-merge": (script("z ~ x; merge: z levels 1 2"), "`z` is continuous, so it has no levels to merge"),
    "bad-modifier": (script(FACTOR + "y1 ~*~ -1*y1"), "a scale factor must be positive"),
    "bad-quotes": (
        script("y ~ x", 'y,x\n1,"2"3\n'),
        "a quotation mark in this row is not closed at the end of its field",
    ),
    "bad-repeated": (script("repeated: y = y1 y1 by visit; ordinal: y; y ~ visit"), "`y1` is listed twice"),
    "bad-reverse": (script("z ~ x; reverse: z"), "`z` is continuous, and the ends of its scale are not stated"),
    "bad-run": (script("f =~ y3..y1"), "this run counts backwards"),
    "bad-shape": (mx("H Full 1 1", "H Symm 1 2"), "a `Symm` matrix is square, and this is 1 by 2"),
    "bad-term": (script(ARMS + "y1 ~ x; compare: x pairwise"), "`x` is not nominal, so it has no arms"),
    "bad-weight": (script(FACTOR + "weight: x"), "`x` holds `-2.55566503131`, which is not a weight"),
    "collinear-predictors": (script(FACTOR + "f ~ x + twice"), "predictors are constant or collinear: `x` and `twice`"),
    "conflicting-constraints": (
        script(FACTOR + "a == 1; a == 2"),
        "`a == 2` cannot hold together with the other constraints",
    ),
    "conflicting-declarations": (script(FACTOR + "nominal: y1"), "`y1` is declared differently on line 1"),
    "conflicting-modifiers": (script("z ~ 1*x; z ~ 2*x"), "`z ~ x` is already fixed at 1"),
    "constant-variable": (script("one ~ x"), "`one` is always `0`"),
    "copied-item": (
        script(FACTOR + "ordinal: copy; estimator: ML; f =~ copy"),
        "`y1` and `copy` hold the same answers, so the likelihood has no maximum short of a correlation of 1",
    ),
    "cycle": (script(FACTOR + "c := d; d := c"), "these definitions are circular: c -> d -> c"),
    "distant-predictor": (
        script("ordinal: y1; y1 ~ far; scale(y1) ~ far"),
        "`far` lies too far from 0 for `scale()`, since every estimate refers to the scale at 0",
    ),
    "duplicate-occasion": (
        script("repeated: y1 by arm within y2; ordinal: y1; estimator: GEE; y1 ~ arm"),
        "`y2` `3` has `arm` = `old` more than once, on lines 2, 8, 10, 16, 26, 30, 32, 34 and 15 more",
    ),
    "empty-group": (script(FACTOR + "group by: arm levels old gone"), "no row has `arm` = `gone`"),
    "empty-reference": (
        script("ordinal: rare; nominal: arm levels new old; estimator: two-step; rare ~ arm"),
        "nobody in the reference arm `new` answered `1` to `rare`, so two-step cannot take the thresholds from it",
    ),
    "file-exists": (script(ARMS, command="run -o NEW"), "this file exists, and may hold data or a script"),
    "fixed-target": (script(FACTOR + "interval: (f =~ y1)"), "`(f =~ y1)` is fixed, so it has no interval"),
    "group-count": (mx("#NGroups 3", "#NGroups 4"), "`NGroups` is 4, and the job ends after 3 groups"),
    "include-cycle": (mx("#NGroups 3", "#include self"), "`self` includes itself"),
    "list-length": (mx("Matrix H .5", "Matrix H .5 1"), "`H` (full, 1 by 1) takes 1 value, and has 2"),
    "missing-file": (script("data: gone.csv; z ~ x", None), "there is no file `gone.csv`"),
    "mplus-syntax": (script("MODEL: f BY y1-y3;"), "this is Mplus, which a script cannot hold"),
    "needs-groups": (script(FACTOR + "invariant: loadings"), "`invariant` compares groups"),
    "needs-ordinal": (mx("Ordinal", "Rectangular", RAW), "thresholds need ordinal data"),
    "needs-raw-data": (
        mx("Option Multiple", "Weight H;"),
        "`Weight`, `Frequency`, `NModel`, `Definition` and `Select if` need raw data",
    ),
    "no-data": (script("z ~ x", None), "the script names no data"),
    "no-definition": (
        mx("Matrix H .5", "Specify H -1"),
        "`H` holds definition variable 1, and group 3 has no such variable",
    ),
    "no-formula": (mx(" Covariance R ;", "", RAW), "group 1 has no `Covariance` formula"),
    "no-header": (script("y ~ x", "1,2\n3,4\n5,7\n"), "the data start with numbers, not names"),
    "no-inputs": (mx("NInput=2 ", ""), "`CMatrix` needs the number of variables"),
    "no-likelihood": (
        script(FACTOR + "estimator: ML; link: logit; y1 ~~ y2"),
        "a residual covariance (`y1 ~~ y2`) together with the logit link for `y1` has no likelihood: only normal",
    ),
    "no-model": (script("ordinal: y1"), "the script has no model"),
    "no-pairs": (
        script("ordinal: odd even; estimator: PML; missing: pairwise; odd ~~ even"),
        "PML needs pairs of responses, but nobody answered `odd` and `even` together with another",
    ),
    "no-sample-matrix": (
        mx(" CMatrix 10.2", " ACov File=d\n CMatrix 10.2"),
        "`ACov` must follow the matrix that it belongs to",
    ),
    "no-scores": (script(ARMS, command="scores"), "the model has no factors to score"),
    "no-size": (mx(" NObservations=301", ""), "a sample matrix needs its sample size"),
    "no-solution": (
        script("z ~ x; z ~~ -1*z"),
        "no valid starting point was found: the implied covariance matrix of the continuous responses is not",
    ),
    "no-variation": (mx("File=d", "File=zeros", RAW), "`a` is always 0 in this group"),
    "nominal-response": (script("nominal: arm; arm ~ x"), "`arm` is nominal, so it can only be a predictor"),
    "not-a-number": (script("arm ~ x"), "`arm` holds `old`, which is not a usable number"),
    "not-mx": (script(ARMS, None, "port"), "this is a `.ord` script already"),
    "not-saved": (mx("Multiple\nEnd", "Multiple\nEnd\nGet x.mxs\nEnd"), "no `Save x.mxs` comes before this line"),
    "r-syntax": (script("fit <- cfa(model, data = d)"), "this is R, which a script cannot hold"),
    "ragged-row": (script("y ~ x", "y,x\n1,2\n3,4\n5,6,7\n2,2\n"), "this row has 3 fields, and the header has 2"),
    "repeated-level": (script("ordinal: y1 levels 1 2 2 3 4; y1 ~ x"), "the level `2` is listed twice"),
    "repeated-line": (script(ARMS + "link: logit; link: probit"), "`link:` is already given on line 1"),
    "repeated-name": (script(FACTOR + "c := a; c := b"), "`c` is already in use"),
    "separation": (
        script("ordinal: top y1; top + y1 ~ x"),
        "`top` cannot be regressed on the predictors: the predictors separate its categories perfectly",
    ),
    "singular-margins": (
        script(TWO_BY_TWO + "estimator: GSK", DIAGONAL),
        "the covariance of the margins is singular: the margins of `y[a]` and `y[b]` determine each other (50",
    ),
    "small-populations": (
        script("ordinal: y1 y2; estimator: GSK; y1 + y2 ~ x"),
        "GSK needs many subjects with the same predictors, and `x` divide the subjects into 120 populations,",
    ),
    "one-cluster": (script(FACTOR + "cluster: one"), "a group has only one cluster"),
    "too-few-rows": (script(FACTOR + "cluster: arm; estimator: WLS"), "WLS must invert the covariance matrix of 12"),
    "two-sources": (mx(" CMatrix 10.2", " CMatrix 1 0 1\n CMatrix 10.2"), "this group already has data, from line 20"),
    "unknown-command": (mx("Matrix H .5", "Mtrix H .5"), "there is no command `Mtrix`"),
    "unknown-function": (script(FACTOR + "c := sqr(a)"), "there is no function `sqr`"),
    "unknown-group": (mx("H Full 1 1", "H Full 1 1 = H2"), "group 2 does not come before this one"),
    "unknown-keyword": (script(ARMS + "estimater: ML"), "there is no keyword `estimater`"),
    "unknown-label": (script(FACTOR + "a == c"), "there is no label `c`"),
    "unknown-level": (script("ordinal: y1 levels 1..3; y1 ~ x"), "`y1` holds `4`, which is not one of its levels"),
    "unknown-matrix": (mx("A = X*X';", "A = Q;"), "group 1 has no matrix `Q`"),
    "unknown-parameter": (script(FACTOR + "(y1 ~~ y2) == 0"), "the model has no `y1 ~~ y2`"),
    "unknown-test": (script(FACTOR + "test t: a == b given other"), "there is no test `other`"),
    "unordered-text": (
        script("ordinal: arm; arm ~ x"),
        "`arm` holds text (`old` and `new`), and its order is not stated",
    ),
    "unseen-level": (
        script(FACTOR + "select: y1 < 4", command="scores --new NEW"),
        "`y1` holds `4`, which the fit never saw",
    ),
    "unused-parameter": (script(FACTOR + "parameter: idle; idle > a"), "nothing that is fitted depends on `idle`"),
    "varying-subject": (
        script("repeated: y1 by arm within id; ordinal: y1; cluster: y2; estimator: GEE; y1 ~ arm"),
        "`id` `0` has different values of `y2`, on lines 2 and 3",
    ),
    "wrong-estimator": (script(FACTOR + "estimator: two-step"), "two-step cannot fit a factor"),
    "wrong-parameterization": (
        script(FACTOR + "y1 ~~ 1*y1"),
        "under the delta parameterization, the residual variance of ordinal `y1` follows from the rest",
    ),
}

WARNINGS = {
    "class-weights": (
        script(
            "ordinal: top; class weights: [0.5, 0.6]; covariance: 1; parameter: k; thresholds: k, 1",
            {"top": DATA["top"]},
        ),
        "The class weights add up to 1.1, and were used as they are.",
    ),
    "collapsed-class": (
        script("parameter: v; class weights: [0.5; 0.5]; means: 0, 5; covariance: v, 4", {"y": [0, 0, 0, 3, 5, 7]}),
        "The likelihood has no maximum: the variance of `y` in class 1 shrinks to 0 around a single value. Let",
    ),
    "correlations-as-covariances": (
        script(CORRELATIONS, None),
        "The correlations are fitted as if they were covariances, which makes standard errors wrong, and tests",
    ),
    "degenerate-table": (
        script(TWO_BY_TWO + "estimator: marginal-ML", DIAGONAL),
        "The table is so sparse that its fit leaves some combination of the margins no variance. So there are no",
    ),
    "distant-predictor": (
        script("ordinal: y1; y1 ~ far + 1"),
        "The values of `far` lie very far from 0 for their spread, which may be why the fit failed: thresholds,",
    ),
    "empty-cell": (
        script("frequency: n; ordinal: a b; a ~~ b", DIAGONAL + "1,2,9\n"),
        "The 2 x 2 table of `a` with `b` has an empty cell. Half a count was moved onto that cell's diagonal,",
    ),
    "empty-level": (
        script("nominal: arm levels old new gone; z ~ arm"),
        "No row in use has `arm` = `gone`: left out. The reference level is `old`.",
    ),
    "empty-test": (script(FACTOR + "test t: a == a"), "Test `t`: It adds no constraint, so there is nothing to test."),
    "extra-fields": (
        mx("File=d", "File=d", RAW, d=RECORDS.replace("\n", " 7\n")),
        "Line 3: the records have 4 fields and `NInput` is 3, so the last are left out.",
    ),
    "extrapolation": (
        script("ordinal: y1; y1 ~ x; predict: y1 at x = 9"),
        "Some predictions are for values of `x` beyond those in the data.",
    ),
    "failed-replications": (
        script("ordinal: y1; nominal: rare; y1 ~ rare; bootstrap: 12", command="run --jobs 1"),
        "of the 12 replications of the bootstrap failed (not-identified in",
    ),
    "few-replications": (
        script(ARMS + "bootstrap: 3", command="run --jobs 1"),
        "A 95% percentile interval needs 39 replications that succeed, and there are 3. Write `bootstrap: 1000`.",
    ),
    "garbled-text": (
        script("nominal: arm; z ~ arm", DATA | {"arm": ["Ïðèâåò", "Ïîêà"] * 60}),
        "`arm` holds `Ïðèâåò`. If that is garbled, add a line such as `encoding: windows-1251`, or save the data",
    ),
    "higher-order-free": (
        script("f =~ y1 + y2; g =~ y3 + y4; h =~ f + g; h ~ x; group by: arm; invariance: loadings"),
        "`invariance:` compares the observed items. The loadings of `h` stay free in each group.",
    ),
    "improper-covariance": (
        script("columns: a b c d; n: 99; f =~ a + b; g =~ c + d; sample covariance: [9; 3,9; 4,4,9; 4,4,3,9]", None),
        "The estimated covariances of `f` and `g` are not positive definite: a correlation lies beyond 1, or they",
    ),
    "integration-error": (
        script(FACTOR + "estimator: ML; integration: quadrature 3"),
        "The error of integration in -2 log L is about",
    ),
    "joined-rows": (
        script("y ~ x", 'y,x,note\n1,2,"a\n3,4,b"\n2,5,c\n4,4,d\n3,1,e\n'),
        "Lines 2 to 3 of the data are read as one row. If they are several, remove their quotation marks.",
    ),
    "likely-missing-code": (
        script("ordinal: y1; y1 ~ x", DATA | {"y1": np.where(_ROW < 9, -99, DATA["y1"])}),
        "`y1` holds -99, far from its other values. If that means missing, add `missing codes: -99`.",
    ),
    "many-categories": (
        script("ordinal: id; id ~ x"),
        "`id` is ordinal with 60 categories. If it is continuous, take it off `ordinal:`.",
    ),
    "merged-levels": (
        script("nominal: arm; z ~ arm", DATA | {"arm": ["old", "Old", "new"] * 40}),
        "In `arm`, `old` and `Old` are read as one level. If they differ, list them all after `levels`.",
    ),
    "missing-code": (
        mx(" Ordinal", " Missing=-1\n Ordinal", RAW, d=RECORDS + "-1.00 1 0\n"),
        "Line 4: `-1.00` is taken as missing, like `-1`. Mx may have read it as a number.",
    ),
    "missing-replications": (
        script("ordinal: rare; rare ~ x; bootstrap: 8", command="run --jobs 1"),
        "of the bootstrap there was no finite value for `rare | t1`, as when a category",
    ),
    "name-clash": (
        script("ordinal: y1..y3; x =~ y1..y3"),
        "The data have a column named as a factor, which is not used: `x`.",
    ),
    "no-bootstrap": (
        script("ordinal: y1 y2; f =~ y1 + y2; bootstrap: 9"),
        "There is no bootstrap, since the model has no proper estimates to start from.",
    ),
    "no-category-0": (mx("File=d", "File=d", RAW, d="1 2 5\n2 1 6\n2 2 4\n1 1 3\n"), "no answer is 0, but Mx counts"),
    "no-errors": (
        script(CORRELATIONS + "asymptotic variances: [1, 1, 1]", None),
        "With `asymptotic variances:` alone there are no standard errors, and the objective is no chi-square.",
    ),
    "no-output-file": (
        mx("Option Multiple", "Option MxE=expected.txt"),
        "Line 29: `MxE=` is skipped, since a script never writes a file.",
    ),
    "no-parameter": (
        mx("Start 2 All", "Start 2 All\nBound 0 1 H 1 1"),
        "Line 12: none of these cells is free yet, so the bound has no effect.",
    ),
    "no-prediction": (
        script("ordinal: y1; thresholds(y1) ~ x; predict: y1 at x = -5000 5000"),
        "`y1` has no prediction at x = -5000.0, or at 1 more of the points: the model gives a cell a negative",
    ),
    "no-test-of-fit": (
        script("f =~ 1*x + 1*twice; x ~~ 1*x; twice ~~ 1*twice"),
        "The unrestricted model has no maximum (too few rows for the responses, or one is a sum of others), so",
    ),
    "not-invariant": (
        script(FACTOR + "group by: arm; f =~ c(u, v)*y4; ordinal: y4; invariant: loadings"),
        "Their own labels or values let these differ between groups: `f =~ y4`.",
    ),
    "not-reported": (
        mx("Option Multiple", "Option CI=90"),
        "Line 29: `CI` is skipped: the interval for the fit function is not reported.",
    ),
    "ordinal-predictor": (
        script("ordinal: y1; z ~ y1"),
        "Ordinal predictors enter by category number (1, 2, ...): `y1`. Declare one `nominal:` to give each level",
    ),
    "own-fit-function": (
        script("parameter: p; fit function: (p - 1)^2", None),
        "The objective holds a `fit function:`. Standard errors, intervals and tests are right only if that is -2",
    ),
    "random-predictor": (
        script("z ~ x; x ~~ x"),
        "The script gives `x` a variance, covariance, intercept or threshold, so each is modelled as a response",
    ),
    "redefined-matrix": (
        mx("A = X*X';", "A = X*X';\nX = Y;"),
        "Line 14: `X` was declared with free cells, and the algebra now replaces it.",
    ),
    "renamed-column": (
        script("ordinal: y1..y3; x =~ y1..y3", command="scores --keep x"),
        "`x` names a score, so the data's column is now `x_`.",
    ),
    "repeated-term": (script("z ~ x; z ~ x"), "`z ~ x` is written again on line 1. It counts once."),
    "rescaled-link": (
        script(FACTOR + "estimator: ML; link: logit"),
        "Under delta the residual of `y1`, `y2` and `y3` is shrunk by what the model explains, so coefficients",
    ),
    "row-names": (
        script("y ~ x", "y,x\n1,1,2\n2,3,4\n3,2,5\n4,4,4\n"),
        "Each row has one field more than the header. The first is read as a row name. If that is wrong, name",
    ),
    "scores-need-centring": (
        script(CORRELATIONS, None, "scores --new NEW"),
        "The fit is to correlations, so new rows must be standardised.",
    ),
    "singular-sandwich": (
        script(TWO_BY_TWO + "estimator: GEE", DIAGONAL),
        "The sandwich is singular: some combination of the parameters does not vary among these 50 subjects, so",
    ),
    "small-populations": (
        script(TWO_BY_TWO + "estimator: GSK", "a,b,n\n1,1,3\n2,2,3\n1,2,1\n2,1,2\n"),
        "Some populations are small for their marginal functions: 9 subjects for 2 functions. Standard errors",
    ),
    "sparse-patterns": (
        script("ordinal: y1 y2; estimator: ML; y1 ~~ y2; select: id < 15"),
        "The table of patterns has 16 cells for 30 subjects, too sparse for the p value of G-squared or of",
    ),
    "sparse-table": (
        script("frequency: n; ordinal: a b; a ~~ b", "a,b,n\n1,1,9\n2,2,9\n3,3,9\n1,3,9\n"),
        "The table of `a` with `b` has empty cells. They were left empty, and those correlations are less sure",
    ),
    "test-failed": (
        script("z ~ d*x; test t: d^2 == -1"),
        "Test `t` has no result: no estimates meet the constraints of the constrained model.",
    ),
    "unchecked-convention": (
        mx("A = X*X';", "A = \\eval(X*X');"),
        "Line 13: `\\eval` is read as putting the largest first, which could not be checked against Mx.",
    ),
    "unobserved-pair": (
        script("ordinal: y1 y2 odd even; missing: pairwise; f =~ y1 + y2 + odd + even"),
        "Nobody answered both `odd` and `even`: no correlation is fitted there.",
    ),
    "unscored-rows": (
        script(FACTOR + "select: id > 0", command="scores"),
        "No scores for 2 of 120 rows: 2 with a value that `select:` leaves out.",
    ),
    "unused-means": (
        mx("Option Multiple", "Means H|H;"),
        "Line 29: the group has no observed means, so this formula is not fitted.",
    ),
    "unused-parameter": (
        script(FACTOR + "parameter: idle"),
        "Nothing that is fitted depends on `idle`: held at the start, and not counted.",
    ),
    "value-all": (
        mx("Start 2 All", "Value 2 All"),
        "Line 11: `Value ... All` is read as `Start ... All`: fixed cells keep their values.",
    ),
    "weak-marker": (
        script("columns: a b c; n: 9000; f =~ a + b + c; sample covariance: [99; 5,99; 5,60,99]", None),
        "The marker `f =~ a` (line 1) has a standardised loading under 0.15, which makes the factor's other",
    ),
}

# Codes that take more than a script to provoke: the file that does, and words of the message that it checks.
ELSEWHERE = {
    "alphabetical-order": ("data/test_stored_files.py", "The stored order of"),
    "bad-frame": ("data/test_frames.py", "is not one column of values"),
    "missing-glyphs": ("diagram/test_command.py", "so boxes stand in"),
    "missing-library": ("data/test_stored_files.py", "reading it needs pyreadstat"),
    "not-comparable": ("api/test_comparison.py", "the two fits do not both model"),
    "not-nested": ("api/test_comparison.py", "so they are not nested"),
    "nothing-ordinal": ("data/test_recoding.py", "No response is ordinal"),
    "numeric-labels": ("data/test_stored_files.py", "The codes are used"),
}


@pytest.mark.parametrize("code", REFUSALS)
def test_a_refusal(code):
    provoke, words = REFUSALS[code]
    outcome = provoke()
    assert (outcome.status, outcome.out) == (2, "")
    assert re.search(rf"(?m)^\S+: error: {re.escape(words)}.* \[{code}\]\n  ", outcome.err), outcome.err


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # as the command does without `--debug`
@pytest.mark.parametrize("code", WARNINGS)
def test_a_warning(code):
    provoke, words = WARNINGS[code]
    outcome = provoke()
    is_json = outcome.out.startswith("{")
    assert words in (support.Fitted(json.loads(outcome.out)).warning(code) if is_json else outcome.err)


def test_a_cluster_that_cannot_be_had(monkeypatch):
    def no_answer(*_, **__):
        raise OSError

    provoke = script(ARMS + "bootstrap: 9", command="run --scheduler tcp://cluster.invalid:1")
    monkeypatch.setitem(sys.modules, "distributed", SimpleNamespace(Client=no_answer))
    assert "no Dask scheduler answers at `tcp://cluster.invalid:1` [no-cluster]" in provoke().err
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "a scheduler needs Dask, which is not installed [missing-extra]" in provoke().err


def test_values_that_no_data_can_be_drawn_from():
    model = support.plan("z ~ 1*x; z ~~ v*z", DATA).main.model
    with pytest.raises(OrdsemError) as caught:
        Drawer(model, np.full(model.size, -1.0))
    assert re.match(r"model: error: no data can be drawn: .+ \[no-population\]", render_error(caught.value, "model"))


_KINDS = {"Notice": "Warnings", "warn": "Warnings"} | dict.fromkeys(("refusal", "_refusal", "Problem"), "Refusals")


@cache
def codes_in_source():
    """Each with its kind. A code is written out as the first argument of the call that makes its message."""
    found = set()
    for path in ROOT.glob("ordsem/**/*.py"):
        text = path.read_text(encoding="utf-8")
        for node in ast.walk(ast.parse(text)) if any(f"{name}(" in text for name in _KINDS) else ():
            match node:
                case ast.Call(ast.Name(name) | ast.Attribute(attr=name), [ast.Constant(str(code)), _, *_]):
                    if name in _KINDS and " " not in code:
                        found.add((_KINDS[name], code))
    return found


def test_the_manual_has_a_row_for_each_code_and_no_other():
    sections = re.split(r"(?m)^## ", (ROOT / "docs/messages.md").read_text(encoding="utf-8"))
    rows = [
        (own.split()[0], code) for own in sections for code in re.findall(r"(?m)^\| `(\S+)`.* \| .+ \| .+ \|$", own)
    ]
    assert set(rows) == codes_in_source()
    assert len(rows) == len(set(rows))


def test_each_code_has_a_test_of_its_text():
    tests = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/**/test_*.py"))
    tested = {*REFUSALS, *WARNINGS, *re.findall(r'\.warning\("([a-z-]+)"\)', tests)}
    tested |= set(re.findall(r" \\?\[([a-z-]+)\\?\]", tests))
    tested |= {code for code, (file, words) in ELSEWHERE.items() if words in (ROOT / "tests" / file).read_text("utf-8")}
    assert {code for _, code in codes_in_source()} - tested == set()
