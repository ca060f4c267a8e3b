"""What a bootstrap or a simulation study found, as plain data. Every field is a JSON key, and so a promise."""

from collections.abc import Sequence

from ordsem.diagnostics import Notice
from ordsem.records import record


@record
class Tally:
    """How many replications met an error or a warning, with its `message` in the first that did."""

    code: str
    count: int
    message: str


@record
class ResampledEstimate:
    """`replications` counts those in which it had a value."""

    lhs: str
    op: str
    rhs: str
    group: str | None
    label: str
    estimate: float | None
    se: float | None
    lower: float | None
    upper: float | None
    replications: int


@record
class ResampledInterval:
    name: str
    level: float
    estimate: float | None
    se: float | None
    lower: float | None
    upper: float | None
    replications: int


@record
class ResampledTest:
    """`replications` counts those that succeeded, and `p_se` is the Monte Carlo error of `p`."""

    name: str
    statistic: float | None
    p: float | None
    p_se: float | None
    replications: int
    failures: Sequence[Tally] = ()
    note: str = ""


@record
class Bootstrap:
    """`resampled` says in words what was drawn, and `failures` are among those samples."""

    replications: int
    seed: int
    level: float
    resampled: str
    failures: Sequence[Tally]
    parameters: Sequence[ResampledEstimate]
    intervals: Sequence[ResampledInterval]
    tests: Sequence[ResampledTest]


@record
class Recovery:
    """How well one parameter is estimated. `bias_se`, `coverage_se` and `power_se` are Monte Carlo errors."""

    lhs: str
    op: str
    rhs: str
    group: str | None
    label: str
    population: float | None
    mean: float | None
    bias: float | None
    bias_se: float | None
    sd: float | None
    mean_se: float | None
    coverage: float | None
    coverage_se: float | None
    power: float | None
    power_se: float | None
    replications: int


@record
class Coverage:
    """Of an `interval:` line."""

    name: str
    level: float
    population: float | None
    coverage: float | None
    coverage_se: float | None
    replications: int


@record
class Rejections:
    """The share of replications in which a test rejects: by its plain p value, and by any mixture p value."""

    name: str
    power: float | None
    power_se: float | None
    power_mixture: float | None
    mean_statistic: float | None
    df: float | None
    replications: int


@record
class Study:
    """`population` is `stated` or `fitted`. `cautions` are the warnings of replications that were kept."""

    script: str
    estimator: str
    population: str
    n: int
    groups: dict[str, int]
    replications: int
    seed: int
    level: float
    failures: Sequence[Tally]
    cautions: Sequence[Tally]
    parameters: Sequence[Recovery]
    intervals: Sequence[Coverage]
    tests: Sequence[Rejections]
    equivalence: Sequence[Rejections]
    fit: Sequence[Rejections]
    warnings: Sequence[Notice]
