"""Runs Mx scripts as a user would."""

import contextlib
import json
import tempfile
import textwrap
from pathlib import Path

import numpy as np

from tests.support import Fitted, Outcome, ordsem


class MxFitted(Fitted):
    def matrix(self, name, group=1):
        return np.array(
            next(r for r in self["matrices"] if (r["group"], r["name"]) == (str(group), name))["values"], float
        )

    @property
    def figures(self):
        return self["fit"]["mx"], self["fit"]["mx_df"]


def as_records(rows):
    """NaN becomes Mx's dot."""
    return "".join(" ".join("." if value != value else f"{value:.10g}" for value in row) + "\n" for row in rows)


@contextlib.contextmanager
def folder_with(script, files=None, name="model.mx"):
    """Yields the script's path. A file is its text, or an array of records."""
    with tempfile.TemporaryDirectory() as folder:
        for file, content in {name: textwrap.dedent(script).lstrip("\n"), **(files or {})}.items():
            path = Path(folder) / file
            path.parent.mkdir(exist_ok=True)
            path.write_bytes((content if isinstance(content, str) else as_records(content)).encode())
        yield Path(folder) / name


def command(name, script, files=None, *options):
    with folder_with(script, files) as path:
        outcome = ordsem(name, path, *options)
    return Outcome(outcome.status, *(text.replace(f"{path.parent}/", "") for text in (outcome.out, outcome.err)))


def fit(script, files=None, status=0):
    outcome = command("run", script, files, "--format", "json")
    assert outcome.status == status, outcome.err or json.loads(outcome.out)["warnings"]
    return MxFitted(json.loads(outcome.out))


def refused(script, files=None):
    outcome = command("run", script, files)
    assert (outcome.status, outcome.out) == (2, "")
    return outcome.err


def ported(script, files=None):
    """The port's text, once `--verify` has found that the two agree."""
    with folder_with(script, files) as path:
        outcome = ordsem("port", path, "--verify")
        assert outcome.status == 0, outcome.err + outcome.out
        return path.with_suffix(".ord").read_text()


def calculation(declarations, algebra="", commands=""):
    head = f"Sums\nCalculation\nBegin Matrices;\n{declarations}\nEnd Matrices;\n"
    return f"{head}{commands}\nBegin Algebra;\n{algebra}\nEnd Algebra;\nEnd\n"


def wishart(sample, model, n):
    ratio = np.linalg.solve(model, sample)
    return (n - 1) * (np.trace(ratio) - np.linalg.slogdet(ratio)[1] - len(sample))


MZ, DZ = np.array([[10.2, 7.1], [7.1, 9.6]]), np.array([[9.9, 4.6], [4.6, 10.5]])
TWINS = """\
#NGroups 3
Paths
 Calculation
 Begin Matrices;
  X Lower 1 1 Free  ! genes
  Y Lower 1 1 Free
  Z Lower 1 1 Free
  H Full 1 1
 End Matrices;
 Matrix H .5
 Start 2 All
 Begin Algebra;
  A = X*X';
  C = Y*Y';
  E = Z*Z';
 End Algebra;
End
Identical
 Data NInput=2 NObservations=301
 CMatrix 10.2 7.1 9.6
 Matrices = Group 1
 Covariance A+C+E | A+C _ A+C | A+C+E ;
End
Fraternal
 Data NInput=2 NObservations=401
 CMatrix 9.9 4.6 10.5
 Matrices = Group 1
 Covariance A+C+E | H@A+C _ H@A+C | A+C+E ;
 Option Multiple
End
"""
RAW = """\
Answers
 Data NInput=3
 Ordinal File=d
 Labels a b age
 Definition age ;
 Begin Matrices;
  R Stand 2 2 Free
  T Full 2 2 Free
  D Full 1 1
 End Matrices;
 Matrix T 0 0 1 1
 Thresholds T ;
 Covariance R ;
End
"""


def twin_fit(a, c, e):
    total = np.eye(2) * (a + c + e)
    return sum(wishart(s, total + (1 - np.eye(2)) * (k * a + c), n) for s, k, n in ((MZ, 1, 301), (DZ, 0.5, 401)))
