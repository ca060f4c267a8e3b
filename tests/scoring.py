"""Runs `ordsem scores`, and draws from a fitted model by way of its printed estimates alone."""

import csv
import io

import numpy as np
from scipy import stats

from tests.support import Outcome, as_csv, ordsem, written

LAWS = {
    "probit": stats.norm,
    "logit": stats.logistic,
    "cloglog": stats.gumbel_l,
    "loglog": stats.gumbel_r,
    "cauchit": stats.cauchy,
    "glogit(2)": stats.genlogistic(2),
}


def attempt(script, data, *options, new=None):
    """`new` is a file's text, or a dict of columns."""
    with written(script, data) as (path, file):
        if new is not None:
            (path.parent / "new.csv").write_text(as_csv(new) if isinstance(new, dict) else new, encoding="utf-8")
            options = [*options, "--new", path.parent / "new.csv"]
        outcome = ordsem("scores", path, *(["--data", file] if file else []), *options)
    return Outcome(outcome.status, outcome.out, outcome.err.replace(f"{path.parent}/", ""))


class Scores:
    def __init__(self, outcome):
        assert outcome.status == 0, outcome.err
        header, *rows = csv.reader(io.StringIO(outcome.out))
        self.text, self.err = dict(zip(header, map(list, zip(*rows, strict=True)), strict=True)), outcome.err

    def __getitem__(self, name):
        return np.array([float(cell or "nan") for cell in self.text[name]])


def scores(script, data, *options, new=None):
    return Scores(attempt(script, data, *options, new=new))


def no_scores(script, data, *options, new=None):
    """What is printed on standard error."""
    outcome = attempt(script, data, *options, new=new)
    assert (outcome.status, outcome.out) == (2, "")
    return outcome.err


def columns_of(path):
    with path.open() as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, map(list, zip(*rows))))


def draws(result, n, predictors=None, group=None, link="probit"):
    """Every variable's values. Ordinal responses are coded from 1."""
    random, given = np.random.default_rng(7), dict(predictors or {})
    rows = [(r["lhs"], r["op"], r["rhs"], r["estimate"]) for r in result["parameters"] if r["group"] == group]
    names = [lhs for lhs, op, rhs, _ in rows if op == "~~" and lhs == rhs and lhs not in given]
    at = {name: i for i, name in enumerate(names)}
    paths, residuals = np.zeros((2, len(names), len(names)))
    means, log_scales, cuts = np.zeros((len(names), n)), np.zeros((len(names), n)), {}
    for lhs, op, rhs, value in rows:
        if op == "|":
            cuts.setdefault(lhs, {})[rhs] = np.full(n, value)
    for lhs, op, rhs, value in rows:
        if lhs.startswith("scale("):
            log_scales[at[lhs[6:-1]]] += value * given[rhs]
        elif lhs.startswith("thresholds("):
            name, cut = lhs[11:-1].split(")[")
            cuts[name][cut] -= value * given[rhs]
        elif op == "=~":
            paths[at[rhs], at[lhs]] = value
        elif op == "~" and rhs in at:
            paths[at[lhs], at[rhs]] = value
        elif op in ("~", "~1") and lhs in at:
            means[at[lhs]] += value * given.get(rhs, 1)
        elif op == "~~" and lhs in at:
            residuals[at[lhs], at[rhs]] = residuals[at[rhs], at[lhs]] = value
    noise = random.multivariate_normal(np.zeros(len(names)), residuals, n, method="eigh", check_valid="ignore").T
    for name in cuts if link != "probit" else ():
        noise[at[name]] = np.sqrt(residuals[at[name], at[name]]) * LAWS[link].rvs(size=n, random_state=random)
    found = dict(zip(names, np.linalg.solve(np.eye(len(names)) - paths, means + noise * np.exp(log_scales))))
    return given | found | {name: 1.0 + sum(found[name] > cut for cut in own.values()) for name, own in cuts.items()}
