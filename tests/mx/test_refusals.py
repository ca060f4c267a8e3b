"""Each refusal names its line, its cause and a mend; and no script ends in a traceback."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.mx.support import RAW, TWINS, calculation, command, refused

FILES = {
    "d": "0 1 30\n1 2 40\n2 0 35\n1 1 50\n",
    "four": "1 2 3 4",
    "self": "#include SELF",
    "words": "a b c\n",
    "short": "0 1 2\n1 1\n",
    "half": "0 1 2\n1.5 0 2\n",
    "zeros": "0 0 1\n0 1 2\n",
}
COVARIANCE = "A+C+E | A+C _ A+C | A+C+E ;"

IN_TWINS = [
    ("#NGroups 3", "#NGroups 4", "1:10: error: `NGroups` is 4, and the job ends after 3 groups"),
    ("#NGroups 3", "#NGroups 2", "24:1: error: `NGroups` is 2, and this is group 3"),
    ("#NGroups 3", "#NGroups 1e6", "groups: 1,000,000, and the limit is 200"),
    ("#NGroups 3", "#inclde x", "there is no file `x`"),
    ("#NGroups 3", "#system ls", "`#system` is not supported"),
    ("#NGroups 3", "#lop 3", "did you mean `#loop`?"),
    ("#NGroups 3", "#include self", "self:1:10: error: `self` includes itself"),
    ("#NGroups 3", "#if 1 = 1", "this `#if` is never closed"),
    ("#NGroups 3", "#else", "no `#if` is open here"),
    ("#NGroups 3", "#if n > 1\n#endif", "expected a number, and found `n`"),
    ("#NGroups 3", "#define n 1/0", "`n` has no finite value"),
    ("#NGroups 3", "#loop $i 1 5 0\n#end loop", "this loop would never end"),
    ("#NGroups 3", "#repeat 999999999\n#end repeat", "lines, once loops are written out"),
    ("#NGroups 3", "#repeat 1000\n" * 3 + "#end repeat\n" * 3, "lines, once loops are written out"),
    ("#NGroups 3", "#define $a x\n#repeat 99\n#define $a $a $a\n#end repeat", "`$` names are written out"),
    ("Paths\n", "", "3:2: error: expected `Data`, `Calculation` or `Constraint`"),
    ("End\nIdentical", "Identical", "17:1: error: group 1 has no `End`"),
    ("H Full 1 1", "H Flul 1 1", "did you mean `Full`?"),
    ("H Full 1 1", "H Full 1", "`H` needs two sizes"),
    ("H Full 1 1", "H Full n 1", "expected a number, and found `n`"),
    ("H Full 1 1", "H Full $n 1", "no `#define $n` comes before this line"),
    ("H Full 1 1", "H Symm 1 2", "a `Symm` matrix is square, and this is 1 by 2"),
    ("H Full 1 1", "H Full 99999 99999", "cells in a matrix: 9,999,800,001"),
    ("H Full 1 1", "H Full 1 1 = H2", "group 2 does not come before this one"),
    ("Matrix H .5", "Matrix H .5 1", "10:14: error: `H` (full, 1 by 1) takes 1 value, and has 2"),
    ("Matrix H .5", "Matrix H", "takes 1 value, and has 0"),
    ("Matrix H .5", "Specify H .5", "values go after `Matrix`"),
    ("Matrix H .5", "Specify H age", "add `Definition age ;`"),
    ("Matrix H .5", "Specify H -1", "`H` holds definition variable 1, and group 3 has no such variable"),
    ("Matrix H .5", "System del *.*", "`System` is not supported"),
    ("Matrix H .5", "Mtrix H .5", "did you mean `Matrix`?"),
    ("Start 2 All", "Start 2 X 2 1", "`X` is 1 by 1, so it has no cell 2 1"),
    ("Start 2 All", "Start 2 X 1 1 to Y 1 1", "a range must stay within one matrix"),
    ("Start 2 All", "Start 2", "`Start` names no cell"),
    ("Start 2 All", "Bound 2 1 All", "the lower bound, 2, is not below the upper, 1"),
    ("Start 2 All", "Interval @101 X 1 1", "an interval's level cannot be 101%"),
    ("A = X*X';", "A = X*X'", "14:3: error: did not expect `C` here"),
    ("A = X*X';", "A = .5*X;", "formulas hold no numbers"),
    ("A = X*X';", "A = (X*X';", "a `(` is not closed"),
    ("A = X*X';", "A = Xa*X;", "a matrix's name is one letter"),
    ("A = X*X';", "A = Q;", "13:7: error: group 1 has no matrix `Q`"),
    ("A = X*X';", "A = X*(X_X);", "13:8: error: `*` cannot join a 1 by 1 matrix and a 2 by 1 one"),
    ("A = X*X';", "A = (X_X)~;", "a 2 by 1 matrix has no inverse"),
    ("A = X*X';", "A = \\det(X_X);", "`\\det` cannot take a 2 by 1 matrix"),
    ("A = X*X';", "A = \\sqr(X);", "did you mean `\\sqrt`?"),
    ("A = X*X';", "A = \\momnor(X);", "the function `\\momnor` is not supported"),
    ("A = X*X';", "A = \\part(X,X_X_X_X);", "the corners of `\\part` must be fixed"),
    ("A = X*X';", "A = " + "-(" * 99 + "X" + ")" * 99 + ";", "levels of nesting"),
    ("A = X*X';", "A = X|X;" + "A = A@A;" * 9, "cells in a matrix"),
    (" NObservations=301", "", "a sample matrix needs its sample size"),
    ("NInput=2 NObservations=301", "NObservations=301", "`CMatrix` needs the number of variables"),
    ("10.2 7.1 9.6", "10.2 7.1", "`CMatrix` takes 3 values, and has 2"),
    ("10.2 7.1 9.6", "File=four", "a whole square matrix needs `Full`"),
    ("10.2 7.1 9.6", "File=words", "words:1: error: expected a number, and found `a`"),
    ("10.2 7.1 9.6", "1 7 1", "is not positive definite [bad-summary]\n  20 |  CMatrix 1 7 1"),
    (COVARIANCE, "A;", "22:2: error: this formula is 1 by 1, and must be 2 by 2"),
    (COVARIANCE, "A = C;", "constraints go in a group whose second line is `Constraint`"),
    (f" Covariance {COVARIANCE}\n", "", "group 2 has no `Covariance` formula"),
    (COVARIANCE, f"{COVARIANCE} Start 1 A 1 1", "`A` is computed, so its cells cannot be changed"),
    (COVARIANCE, f"{COVARIANCE} Weight H;", "need raw data"),
    ("Option Multiple", "Option Bootstrap=100", "the option `Bootstrap` is not supported"),
    ("Multiple\nEnd", "Multiple\nEnd\nGet x.mxs\nEnd", "no `Save x.mxs` comes before this line"),
    ("Multiple\nEnd", "Multiple\nEnd\nCovariance A;\nEnd", "`Covariance` cannot follow the last group"),
]
IN_RAW = [
    ("File=d", "File=words", "words:1: error: expected a number for `a`, and found `a` [bad-value]\n  Mx files have"),
    ("File=d", "File=short", "short:2: error: this record has 2 fields, and `NInput` is 3"),
    ("File=d", "File=half", "half:2: error: 1.5 is no category of `a`"),
    ("File=d", "File=zeros", "`a` is always 0 in this group"),
    (" File=d", "\n0 1 30", "raw data within the script is not supported"),
    (" Ordinal", " Missing=1\n Ordinal", "the missing code 1 is among the categories of `a`, 0 to 2"),
    ("a b age", "a age", "there are 2 labels, and `NInput` is 3"),
    ("Definition age", "Definition ages", "did you mean `age`?"),
    ("Definition age", "Select a a", "`a` is listed twice"),
    ("Definition age ;", "Definition age ;\nSelect if age > 99", "no record is left after this selection"),
    ("Thresholds T ;", "Thresholds D|D ;", "a column for each variable, and `a` has categories 0 to 2"),
    ("Thresholds T ;", "Thresholds T ; Means D|D ;", "`Means` with ordinal data is not supported"),
    ("Thresholds T ;", "Thresholds T ; Free R 1 1", "cell 1 1 of `R` cannot be changed"),
    ("Ordinal", "Rectangular", "thresholds need ordinal data"),
    ("NInput=3", "NInput=3 NModel=2", "group 1 has no `Weight` formula"),
]


@pytest.mark.parametrize(("old", "new", "message"), IN_TWINS, ids=range(len(IN_TWINS)))
def test_mistakes_in_a_script(old, new, message):
    assert message in refused(TWINS.replace(old, new, 1), FILES)


@pytest.mark.parametrize(("old", "new", "message"), IN_RAW, ids=range(len(IN_RAW)))
def test_mistakes_with_raw_data(old, new, message):
    assert message in refused(RAW.replace(old, new, 1), FILES)


def test_independent_mistakes_come_together_and_each_only_once():
    script = TWINS.replace("H Full", "H Flul").replace("Y*Y'", "Y**Y").replace("9.9 4.6", "9.9")
    assert re.findall(r"model.mx:(\d+):", refused(script)) == ["8", "14", "26"]


def test_an_empty_script_and_other_data():
    assert "the script has no group" in refused("! nothing\n")
    assert "this job declares no matrix" in refused(calculation(""))
    assert "`--data` with an Mx script is not supported" in command("run", TWINS, {}, "--data", "x.csv").err


SCRIPTS = [TWINS + "Save s\nDrop 2\nEnd\nGet s\nFree H 1 1 1\nEnd\n", RAW]
WORDS = sorted(set(" ".join([*SCRIPTS, "-1 0 1e99 %P1 %E2 %R2 #if #end ( \\part( to @ / $x Fix Equate"]).split()))
EDITS = st.tuples(st.integers(0, 999), st.integers(0, 3), st.sampled_from(["", "\n", *WORDS]))


@settings(max_examples=200)
@given(st.sampled_from(SCRIPTS), st.lists(EDITS, min_size=1, max_size=3))
def test_a_mutated_script_ends_in_a_report_or_a_located_error(script, edits):
    parts = re.split(r"(\s+)", script)
    for place, length, word in edits:
        parts[place % len(parts) : place % len(parts) + length] = [f" {word} "]
    outcome = command("check", "".join(parts), FILES)
    assert re.match(r"[\w.]+:\d+", outcome.err) if outcome.status == 2 else "Degrees of freedom" in outcome.out
