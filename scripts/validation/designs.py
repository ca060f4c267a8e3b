"""The study's designs: a script, its true parameters, and a generator of data that owes nothing to ordsem.

In each script the hypothesis of the `test` line is true, and so is the model.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from tests.plackett import as_rows, closed_form, joined
from tests.visits import CUTS, WIDE, visits


@dataclass(frozen=True)
class Design:
    """`draw` takes a size and a seed. `fit_test` is the key of the test of fit's p, and `truth` is for group 1."""

    script: str
    draw: Callable
    truth: dict
    sizes: tuple
    fit_test: str | None


LOADINGS, CORRELATION = (0.8, 0.7, 0.7, 0.75, 0.6, 0.6), 0.4
THRESHOLDS = ((-0.8, 0, 0.9), (0.2, 1.0), (-1.2, -0.5, 0.2, 1.0), (-0.6, 0.6), (0.5,), (-1.3, -0.6, 0.3))
FACTORS = "ordinal: y1..y6\nidentify: variance\nf =~ y1 + a*y2 + b*y3\nh =~ y4 + c*y5 + d*y6\n"
EQUAL_LOADINGS = FACTORS + "test true: a == b, c == d\n"
IN_GROUPS = (
    "ordinal: y1..y6\nidentify: variance\nf =~ y1 + y2 + y3\nh =~ y4 + y5 + y6\n"
    "group by: g\ninvariant: loadings thresholds intercepts\ntest true: invariant means\n"
)
FACTOR_TRUTH = (
    {f"{'fh'[i // 3]} =~ y{i + 1}": loading for i, loading in enumerate(LOADINGS)}
    | {f"y{i} | t{k}": cut for i, cuts in enumerate(THRESHOLDS, 1) for k, cut in enumerate(cuts, 1)}
    | {"f ~~ h": CORRELATION}
)


def _items(random, factors):
    loadings = np.array(LOADINGS)
    latent = np.repeat(factors, 3, axis=1) * loadings
    latent += np.sqrt(1 - loadings**2) * random.standard_normal(latent.shape)
    return {f"y{i + 1}": 1.0 + np.digitize(latent[:, i], cuts) for i, cuts in enumerate(THRESHOLDS)}


def _factors(random, n):
    return random.standard_normal((n, 2)) @ np.linalg.cholesky([[1, CORRELATION], [CORRELATION, 1]]).T


def subjects(n, seed):
    random = np.random.default_rng(seed)
    return _items(random, _factors(random, n))


def groups(n, seed):
    """A third of the subjects are in the first group."""
    return subjects(n, seed) | {"g": 1.0 + (np.arange(n) % 3 > 0)}


def clusters(n, seed):
    """Clusters of 5 share half the factors' variance. Weights vary tenfold."""
    random, cluster = np.random.default_rng(seed), np.arange(n) // 5
    factors = (_factors(random, n // 5)[cluster] + _factors(random, n)) / np.sqrt(2)
    return _items(random, factors) | {"k": cluster, "w": random.uniform(0.2, 2, n)}


ONE_FACTOR = "ordinal: y1..y5\nidentify: variance\nf =~ y1 + a*y2 + b*y3 + y4 + y5\ntest true: a == b\n"
ONE_FACTOR_TRUTH = {f"f =~ y{i + 1}": LOADINGS[i] for i in range(5)} | {
    name: value for name, value in FACTOR_TRUTH.items() if "|" in name and "y6" not in name
}


def one_factor(n, seed):
    random = np.random.default_rng(seed)
    return _items(random, np.repeat(random.standard_normal((n, 1)), 2, axis=1))


MARGINS = WIDE + "y ~ arm + visit + arm:visit\ntest true: drop arm:visit\n"
MARGINAL_TRUTH = {f"y | t{k}": cut for k, cut in enumerate(CUTS, 1)} | {
    "y ~ arm[treated]": 0.6,
    "y ~ visit[2]": -0.3,
    "y ~ visit[3]": -0.6,
    "y ~ arm[treated]:visit[2]": 0,
    "y ~ arm[treated]:visit[3]": 0,
}

DALE = """
frequency: count
ordinal: y1 y2
link: logit
y1 ~ a*x
y2 ~ b*x
association(y1, y2) ~ base*1 + slope*x
test true: a == b, slope == 0
"""
DALE_CUTS, DALE_EFFECT, LOG_ODDS_RATIO = ((-0.8, 0.7), (-1.0, 0.1, 1.2)), 0.5, 1.4
DALE_TRUTH = {"a": DALE_EFFECT, "b": DALE_EFFECT, "base": LOG_ODDS_RATIO, "slope": 0} | {
    f"y{i} | t{k}": cut for i, cuts in enumerate(DALE_CUTS, 1) for k, cut in enumerate(cuts, 1)
}


def plackett_tables(n, seed):
    """One table for each of three doses."""
    random, tables = np.random.default_rng(seed), []
    for x in (-1.0, 0.0, 1.0):
        first, second = (np.append(expit(np.array(cuts) - DALE_EFFECT * x), 1) for cuts in DALE_CUTS)
        below = closed_form(first[:, None], second, np.exp(LOG_ODDS_RATIO))
        cells = np.diff(np.diff(below, axis=0, prepend=0), axis=1, prepend=0)
        tables.append(as_rows(random.multinomial(n // 3, cells.ravel()).reshape(cells.shape), x=x))
    return joined(tables)


def _by(estimator, script, draw, truth, sizes):
    fit_tests = {"WLSMV": "pvalue.scaled", "PML": "pvalue.scaled", "ML": "m2.pvalue", "GEE": None}
    return Design(f"estimator: {estimator}\n{script}", draw, truth, sizes, fit_tests.get(estimator, "pvalue"))


SIZES = (300, 1500)
CLUSTERED = EQUAL_LOADINGS + "cluster: k\nweight: w\n"
DESIGNS = {
    **{name: _by(name, EQUAL_LOADINGS, subjects, FACTOR_TRUTH, SIZES) for name in ("WLSMV", "PML")},
    "ML": _by("ML", ONE_FACTOR, one_factor, ONE_FACTOR_TRUTH, SIZES),
    **{name: _by(name, MARGINS, visits, MARGINAL_TRUTH, SIZES) for name in ("GSK", "GEE", "marginal-ML")},
    "Dale": Design("estimator: ML" + DALE, plackett_tables, DALE_TRUTH, SIZES, "pvalue"),
    **{f"{name}-groups": _by(name, IN_GROUPS, groups, FACTOR_TRUTH, (1500,)) for name in ("WLSMV", "PML")},
    **{f"{name}-clusters": _by(name, CLUSTERED, clusters, FACTOR_TRUTH, (250, 1500)) for name in ("WLSMV", "PML")},
}
