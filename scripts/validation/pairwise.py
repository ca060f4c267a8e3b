"""How often PML rejects a true hypothesis at 0.05: the table in docs/pairwise-likelihood.md. Takes some minutes."""

import numpy as np

from tests.support import factor_data, fit

SAMPLES = 400
LOADINGS = [[0.7, 0.7, 0.7], [0.8, 0.6, 0.6]]
HEAD = "estimator: PML\nordinal: y1..y6\n"
MODEL = HEAD + "f =~ y1 + a*y2 + b*y3\nh =~ y4 + c*y5 + d*y6\ntest true: a == 1, b == 1, c == d\n"
INVARIANT = "group by: g\ninvariant: thresholds loadings\ntest true: invariant intercepts\n"


def subjects(seed):
    return fit(MODEL, factor_data(LOADINGS, 500, seed))


def clusters(seed):
    """The members of a cluster answer alike, and differ in weight."""
    data = {name: np.repeat(own[:250], 3) for name, own in factor_data(LOADINGS, 500, seed).items()}
    design = {"k": np.arange(750) // 3, "w": np.random.default_rng(10_000 + seed).uniform(0.2, 2, 750)}
    return fit(MODEL + "cluster: k\nweight: w\n", data | design)


def groups(seed):
    data = factor_data(LOADINGS, 900, seed) | {"g": 1 + (np.arange(900) % 3 > 0)}
    return fit(HEAD + "f =~ y1 + y2 + y3\nh =~ y4 + y5 + y6\n" + INVARIANT, data)


def rejections(result):
    loading = result.row("f =~ y2")
    z = (loading["estimate"] - 1) / loading["se"]
    return result["fit"]["pvalue.scaled"] < 0.05, result["tests"][0]["p"] < 0.05, abs(z) > 1.96


if __name__ == "__main__":
    for design in (subjects, clusters, groups):
        print(design.__name__, np.mean([rejections(design(seed)) for seed in range(SAMPLES)], axis=0), flush=True)
