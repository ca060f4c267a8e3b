"""What an Mx job gave, in Mx's terms, as plain data."""

from collections.abc import Sequence
from dataclasses import field

from ordsem.diagnostics import Notice
from ordsem.records import record
from ordsem.result import Check, Result

Values = list[list[float | None]]


@record
class MxMatrix:
    """`home` is the group that declares it. `numbers` are Mx's: 0 fixed, and negative for a definition variable."""

    name: str
    kind: str
    home: int
    values: Values
    se: Values = field(default_factory=list)
    numbers: Sequence[Sequence[int]] = ()
    rows: Sequence[str] = ()
    columns: Sequence[str] = ()


@record
class MxGroup:
    """`moments` are the group's expected matrices, and with `Option RSiduals` the observed ones and the residuals."""

    number: int
    title: str
    facts: dict[str, str]
    matrices: Sequence[MxMatrix]
    moments: Sequence[MxMatrix] = ()


@record
class MxFit:
    """One of a job's fits. `estimates` are by parameter number, and `computed` are its algebra's results."""

    number: int
    commands: str
    statistics: int
    parameters: int
    df: int
    value: float | None = None
    aic: float | None = None
    bic: float | None = None
    power: str = ""
    estimates: dict[int, float | None] = field(default_factory=dict)
    computed: Sequence[MxMatrix] = ()


@record
class MxTest:
    """A row of `tests`: one fit's own figures, and its difference from the fit that it is `against`."""

    name: str
    method: str
    statistic: float | None
    df: float
    p: float | None
    p_mixture: float | None
    hypothesis: str
    note: str
    objective: float | None
    mx: float | None
    mx_df: int
    against: str


@record
class MxResult:
    """`result` has Mx's labels and names in place of the port's, and its `tests` are replaced by these."""

    result: Result
    groups: Sequence[MxGroup]
    fits: Sequence[MxFit]
    tests: Sequence[MxTest]
    decimals: int

    @property
    def warnings(self) -> Sequence[Notice]:
        return self.result.warnings


@record
class MxCheck:
    check: Check
    groups: Sequence[MxGroup]
    fits: Sequence[MxFit]

    @property
    def warnings(self) -> Sequence[Notice]:
        return self.check.warnings


@record
class Agreement:
    """One figure from an Mx script, and from its port."""

    name: str
    original: float | None
    ported: float | None
    agrees: bool
