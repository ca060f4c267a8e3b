"""What a run or a check found, as plain data. A figure that is not defined is None."""

from collections.abc import Sequence
from dataclasses import field
from typing import Any

from ordsem.diagnostics import Notice
from ordsem.records import record
from ordsem.replicated import Bootstrap

Measures = dict[str, float | None]


def _for_readers() -> Any:
    """A field of the text report alone. Every other field of a row is a JSON key, and so a promise."""
    return field(default="", metadata={"json": False})


@record
class Estimate:
    lhs: str
    op: str
    rhs: str
    group: str | None
    label: str
    free: bool
    estimate: float | None
    se: float | None
    z: float | None
    p: float | None
    lower: float | None
    upper: float | None
    std_all: float | None
    std_all_se: float | None
    kind: str = _for_readers()
    note: str = _for_readers()


@record
class Test:
    """`p_mixture` allows for a null hypothesis on the edge of the parameter space."""

    name: str
    method: str
    statistic: float | None
    df: float
    p: float | None
    p_mixture: float | None = None
    hypothesis: str = ""
    note: str = ""
    objective: float | None = None
    matrices: Sequence["MatrixValue"] = field(default=(), metadata={"json": False})


@record
class MatrixValue:
    group: str | None
    name: str
    values: list[list[float | None]]
    se: list[list[float | None]]


@record
class Interval:
    name: str
    method: str
    level: float
    estimate: float | None
    lower: float | None
    upper: float | None
    note: str = ""


@record
class Equivalence:
    """`within` holds the two margins. `equivalent` is None if the interval leaves the question open."""

    name: str
    method: str
    level: float
    lower: float | None
    upper: float | None
    within: tuple[float, float]
    equivalent: bool | None
    note: str = ""


@record
class ArmComparison:
    """`critical` is this row's value in the step-down test. `lower` and `upper` are simultaneous limits."""

    level: str
    versus: str
    estimate: float | None
    se: float | None
    z: float | None
    p: float | None
    p_bonferroni: float | None
    p_hochberg: float | None
    p_dunnett: float | None
    p_stepdown: float | None
    critical: float | None
    lower: float | None
    upper: float | None


@record
class RankTest:
    level: str
    versus: str
    method: str
    estimate: float | None
    z: float | None
    p: float | None


@record
class SampleSize:
    """One of `power` and `n` is the script's, and the other follows from it."""

    method: str
    effect: float | None
    allocation: float
    power: float | None
    n: int | None
    by_power: dict[float, int | None] = field(metadata={"json": False})


@record
class Trial:
    """What the text report says of the comparisons. `side` is the sign that counts, or 0 for both."""

    treatment: str
    outcome: str
    reference: str
    side: int
    notes: Sequence[str]


@record
class Residual:
    """A pair's correlation in the sample and in the model."""

    lhs: str
    rhs: str
    group: str | None
    observed: float | None
    fitted: float | None
    residual: float | None


@record
class BivariateResidual:
    """A pair's two-way table against the model's: Pearson's chi-square, and the correlation of the category scores."""

    lhs: str
    rhs: str
    group: str | None
    chisq: float
    df: int
    observed: float | None
    fitted: float | None
    residual: float | None


@record
class Term:
    """The type III Wald test of a term, for one response or for `all`."""

    response: str
    term: str
    group: str | None
    statistic: float | None
    df: int
    p: float | None


@record
class MarginalResidual:
    """`function` is a threshold's name, or `mean`. `z` is the residual over its standard error."""

    response: str
    occasion: str | None
    function: str
    group: str | None
    population: str | None
    observed: float
    fitted: float
    residual: float
    z: float | None


@record
class LinkFit:
    """The fit under another link. `estimated` marks the shape that fits best."""

    link: str
    shape: float | None
    estimated: bool
    chisq: float | None
    df: float | None
    pvalue: float | None


@record
class Power:
    """A test's power with `n` subjects: the fewest that reach `target`, or if that is None, the sample's."""

    name: str
    target: float | None
    n: int
    noncentrality: float
    power: float


@record
class Modification:
    """`mi` is the expected fall in the objective if the row were freed, and `score` a chi-square on 1 df."""

    lhs: str
    op: str
    rhs: str
    group: str | None
    mi: float
    epc: float
    epc_std_all: float | None
    score: float
    p: float | None


@record
class Strain:
    """The score test for letting one copy of a parameter differ from the others."""

    lhs: str
    op: str
    rhs: str
    group: str | None
    score: float
    p: float | None


@record
class Rung:
    """One model of the ladder of invariance. `change` is from the one before, and its test has the same name."""

    name: str
    equal: Sequence[str]
    fit: Measures
    change: Measures
    strains: Sequence[Strain] = ()


@record
class Explained:
    name: str
    group: str | None
    estimate: float | None
    se: float | None


@record
class Reliability:
    """Of the sum of a factor's items."""

    name: str
    group: str | None
    omega: float | None
    ave: float | None
    note: str = ""


@record
class OddsRatio:
    """The exponential of a parameter and of its Wald limits."""

    lhs: str
    op: str
    rhs: str
    group: str | None
    estimate: float | None
    lower: float | None
    upper: float | None


@record
class Prediction:
    """The probability of one category of each response in `response`, with the predictors `at` these values."""

    response: str
    group: str | None
    at: dict[str, str | float]
    categories: Sequence[str]
    estimate: float | None
    se: float | None
    lower: float | None
    upper: float | None


@record
class GroupFit:
    """A group's size, and its share of the test statistics."""

    group: str | None
    n: int
    fit: Measures


@record
class Dropped:
    reason: str
    rows: int
    subjects: int


@record
class VariableSummary:
    """`counts` has the subjects at each level; a continuous variable has a `span` of values instead."""

    name: str
    role: str
    scale: str
    missing: int
    counts: dict[str, int]
    span: tuple[float, float] | None


@record
class DataSummary:
    file: str
    rows_read: int
    n: int
    dropped: Sequence[Dropped]
    columns: dict[str, str]
    """The group, frequency, weight, cluster, occasion and subject columns, where there are any."""
    groups: dict[str, int]
    variables: Sequence[VariableSummary]
    reversed: Sequence[str] = ()
    merged: Sequence[tuple[str, Sequence[str]]] = ()
    """Some levels that are read as one, and the variables in which they are."""


@record
class Result:
    script: str
    estimator: str
    converged: bool
    iterations: int
    level: float
    data: DataSummary
    method: dict[str, str]
    fit: Measures
    groups: Sequence[GroupFit]
    parameters: Sequence[Estimate]
    tests: Sequence[Test]
    warnings: Sequence[Notice]
    matrices: Sequence[MatrixValue] = ()
    intervals: Sequence[Interval] = ()
    equivalence: Sequence[Equivalence] = ()
    comparisons: Sequence[ArmComparison] = ()
    rank_tests: Sequence[RankTest] = ()
    sample_sizes: Sequence[SampleSize] = ()
    trial: Trial | None = None
    residuals: Sequence[Residual] = ()
    bivariate_residuals: Sequence[BivariateResidual] = ()
    anova: Sequence[Term] = ()
    marginal_residuals: Sequence[MarginalResidual] = ()
    links: Sequence[LinkFit] = ()
    power: Sequence[Power] = ()
    odds_ratios: Sequence[OddsRatio] = ()
    predictions: Sequence[Prediction] = ()
    invariance: Sequence[Rung] = ()
    modifications: Sequence[Modification] = ()
    r_squared: Sequence[Explained] = ()
    reliability: Sequence[Reliability] = ()
    bootstrap: Bootstrap | None = None


@record
class PlannedRow:
    """A row of the parameter table before any fit. `number` is shared by rows that are one parameter."""

    name: str
    group: str | None
    label: str
    status: str
    number: int | None
    line: int | None


@record
class PlannedRung:
    name: str
    df: int
    hypothesis: str
    note: str


@record
class Check:
    script: str
    estimator: str
    data: DataSummary
    rows: Sequence[PlannedRow]
    constraints: Sequence[str]
    statistics: int | None
    """None where the fit is not one of moments, as for a mixture."""
    parameters: int
    identified: bool
    tests: dict[str, int]
    """Each test's degrees of freedom."""
    warnings: Sequence[Notice]
    invariance: Sequence[PlannedRung] = ()
    kinds: str = "thresholds, means, slopes, variances and correlations"
    """What the statistics are."""
