"""Seeded random models and data sets, each in ordsem's words and in lavaan's. Imports nothing from ordsem."""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from scipy.special import ndtri

ESTIMATORS = {"WLSMV": 0.68, "ULSMV": 0.08, "WLS": 0.05, "PML": 0.07, "ML": 0.12}
SIZES = (60, 100, 200, 500, 1000)
STRONG = ("loadings", "thresholds", "intercepts")


@dataclass
class Case:
    """`model` is common to both programs. `lines` say in ordsem's words what `arguments` say in lavaan's.

    `narrower` holds the arguments that change under the hypothesis of the one `test` line.
    """

    seed: int
    estimator: str
    columns: dict = field(default_factory=dict)
    model: list = field(default_factory=list)
    lines: list = field(default_factory=list)
    arguments: dict = field(default_factory=dict)
    narrower: dict = field(default_factory=dict)

    @property
    def script(self):
        return "\n".join([*self.lines, *self.model, ""])

    @property
    def job(self):
        return {"arguments": self.arguments | {"model": "\n".join(self.model)}, "narrower": self.narrower}

    def set(self, line, **arguments):
        self.lines.append(line)
        self.arguments |= arguments


def random_case(seed):
    random = np.random.default_rng([2024, seed])
    estimator = str(random.choice(list(ESTIMATORS), p=list(ESTIMATORS.values())))
    case = Case(seed, estimator)
    case.set(f"estimator: {estimator}", estimator=estimator)
    is_small = estimator in ("PML", "WLS")
    groups = 1 if estimator == "PML" else random.choice([1, 2, 3], p=[0.65, 0.28, 0.07])
    size = random.choice(SIZES[3:] if estimator == "WLS" else SIZES)
    group = np.repeat(np.arange(groups), np.round(size * random.uniform(1, 1.5, groups)).astype(int))
    factors = random.integers(1, 3 if is_small or groups > 1 else 4)
    counts = random.integers(4, 7, 1) if factors == 1 else random.integers(3, 4 if is_small else 5, factors)
    owner = np.repeat(np.arange(factors), counts)

    latent = _responses(case, random, _factors(case, random, factors, group), owner)
    is_strong = groups > 1 and random.random() < 0.6
    _observe(case, random, latent, fewest=3 if is_strong else 2)
    if estimator != "ML" and random.random() < 0.4:
        case.set("parameterization: theta", parameterization="theta")
    if groups == 1 and random.random() < 0.25:
        case.set("identify: variance", **{"std.lv": True})
    if groups > 1:
        case.columns["g"] = group + 1.0
        case.set("group by: g", group="g")
        _test_groups(case, random, is_strong)
    else:
        _test_loadings(case)
    return case


def _factors(case, random, count, group):
    """Scores on the factors, with any covariates and structural paths."""
    n, names = len(group), [f"f{k + 1}" for k in range(count)]
    share = random.uniform(0.1, 0.6)
    scores = np.sqrt(share) * random.standard_normal((n, 1)) + np.sqrt(1 - share) * random.standard_normal((n, count))
    scores = scores * (1 + 0.1 * group[:, None]) + 0.25 * group[:, None]
    if count > 1 and random.random() < 0.4:
        case.model.append(f"{names[-1]} ~ {' + '.join(names[:-1])}")
    if case.estimator != "PML" and random.random() < 0.3:
        case.columns |= {"x1": np.round(random.normal(1, 2, n), 2), "x2": 1.0 * (random.random(n) < 0.4)}
        design = np.column_stack([(case.columns["x1"] - 1) / 2, case.columns["x2"] - 0.4])
        scores = 0.9 * scores + design @ random.uniform(-0.4, 0.4, (2, count))
        case.model.append(f"{' + '.join(names)} ~ x1 + x2")
    return scores


def _responses(case, random, scores, owner):
    """Latent responses. A cross-loading or residual covariance that is in the data may be missing from the model."""
    items, count = len(owner), scores.shape[1]
    sizes = random.uniform(0.4, 0.85, items) * random.choice([1, -1], items, p=[0.9, 0.1])
    loadings = np.zeros((items, count))
    loadings[np.arange(items), owner] = sizes
    indicators = [[f"y{i + 1}" for i in np.flatnonzero(owner == k)] for k in range(count)]
    errors = random.standard_normal((len(scores), items))
    if count > 1 and random.random() < 0.35:
        loadings[-1] *= 0.7
        loadings[-1, 0] = 0.3
        if random.random() < 0.7:
            indicators[0].append(f"y{items}")
    if items > 4 and random.random() < 0.35:
        pairs = [(i, j) for i, j in combinations(range(items - 1), 2) if count == 1 or owner[i] != owner[j]]
        i, j = pairs[random.integers(len(pairs))]
        errors[:, j] = 0.3 * errors[:, i] + np.sqrt(0.91) * errors[:, j]
        if random.random() < 0.7:
            case.model.append(f"y{i + 1} ~~ y{j + 1}")
    case.model[:0] = [f"f{k + 1} =~ {' + '.join(own)}" for k, own in enumerate(indicators)]
    return scores @ loadings.T + errors * np.sqrt(1 - sizes**2)


def _observe(case, random, latent, fewest):
    """Cuts responses into categories, leaves some continuous, and loses some values."""
    n, items = latent.shape
    continuous = 1 if case.estimator == "ML" else 0.3 * (case.estimator != "PML" and random.random() < 0.25)
    is_ordinal = random.random(items) >= continuous
    is_ordinal[1] = case.estimator != "ML"
    most = 4 if case.estimator in ("PML", "WLS") else 7
    categories = np.broadcast_to(random.integers(fewest, most + 1, random.choice([1, items])), items)
    skew = random.choice([0, 0.5, 1])
    lost = 0.12 * (case.estimator != "PML" and random.random() < 0.25)
    for i, own in enumerate(latent.T):
        if is_ordinal[i]:
            shares = random.dirichlet(np.full(categories[i], 8))
            values = 1.0 + np.digitize(own, ndtri(np.cumsum(shares)[:-1]) + skew * random.uniform(-0.3, 1))
        else:
            unit = 1 if case.estimator == "ULSMV" else random.choice([1, 1, 5])
            values = np.round(unit * (3 + own), 3)
        case.columns[f"y{i + 1}"] = np.where(random.random(n) < lost, np.nan, values)
    if ordinal := [f"y{i + 1}" for i in np.flatnonzero(is_ordinal)]:
        case.set(f"ordinal: {' '.join(ordinal)}", ordered=ordinal)
    if case.estimator == "ML":
        case.arguments |= {"information": "observed"} | ({"missing": "ml"} if lost else {})
    elif lost and random.random() < 0.7:
        case.set("missing: pairwise", missing="pairwise")


def _test_groups(case, random, is_strong):
    """Binary items are left out of strong invariance, where lavaan 0.6.14 and 0.7 free different parameters."""
    tied = [word for word in STRONG if word != "thresholds" or case.estimator != "ML"] if is_strong else ["loadings"]
    if is_strong and random.random() < 0.6:
        case.set(f"invariant: {' '.join(tied)}", **{"group.equal": tied})
        case.lines.append("test t: invariant means")
        case.narrower = {"group.equal": [*tied, "means"]}
    else:
        case.lines.append(f"test t: invariant {' '.join(tied)}")
        case.narrower = {"group.equal": tied}


def _test_loadings(case):
    """The hypothesis is false, by as much as chance made the two loadings differ. Their signs are made to agree."""
    first, second = case.columns["y2"], case.columns["y3"]
    both = ~np.isnan(first + second)
    constraint = "a == b" if np.corrcoef(first[both], second[both])[0, 1] > 0 else "a + b == 0"
    case.model[0] = case.model[0].replace("y2 + y3", "a*y2 + b*y3")
    case.lines.append(f"test t: {constraint}")
    case.narrower = {"model": "\n".join([*case.model, constraint])}
