"""The ladder of invariance as nested models, each with just the constraints that identify it."""

from collections.abc import Sequence
from functools import partial

from ordsem.arrays import Floats
from ordsem.diagnostics import Notice, listed, quoted, refusal
from ordsem.estimators.rough import rough_by_group
from ordsem.inference.fitting import set_up
from ordsem.inference.hypotheses import Variant
from ordsem.model.compiler import Compiler
from ordsem.model.identification import Identification
from ordsem.model.model import Model
from ordsem.model.rows.copies import copies_of
from ordsem.model.rows.ladder import Copies, Place, place_of
from ordsem.records import record


@record
class Step:
    """From one model to the next. It adds several classes where the first of them constrain nothing alone."""

    added: tuple[str, ...]
    held: tuple[str, ...]
    wide: Variant
    narrow: Variant
    df: int
    hypothesis: str
    note: str

    @property
    def name(self) -> str:
        return self.added[-1]


@record
class LadderPlan:
    copies: Copies
    steps: Sequence[Step]
    notices: Sequence[Notice]


def plan_ladder(compiler: Compiler, main: Variant) -> LadderPlan | None:
    """The script's own model is the configural one."""
    script, model = compiler.specification.script, main.model
    if script.ladder is None:
        return None
    copies = copies_of(script.ladder, model, script)
    names = tuple(word.text for word in script.ladder.rungs)
    for test in script.tests:
        if test.name.text in names:
            message = f"`{test.name.text}` is also the name of a test of `invariance:`"
            raise refusal("repeated-name", message, test.name.span, "rename this test")
    occasions = listed(copy.factors[0] for copy in copies.series[0])
    across = f"over {occasions}" if script.ladder.over else "across groups"
    statistics = rough_by_group(model)
    fixed = {place_of(row) for row in model.rows if not row.free and not row.derived}
    steps: list[Step] = []
    wide, size, done = main, _rank(set_up(model, main.extra, statistics)[2]), 0
    for count in range(1, len(names) + 1):
        held, added = names[:count], names[done:count]
        narrow, rank = _identified(compiler, copies, held, fixed, statistics)
        df = size - rank
        if df or count == len(names):
            note = _why_merged(added[:-1] if df else added, copies, is_tested=bool(df))
            steps.append(Step(added, held, wide, narrow if df else wide, df, f"equal {listed(added)} {across}", note))
            wide, size, done = narrow, rank, count
    return LadderPlan(copies, steps, _uncorrelated(copies, model) if script.ladder.over else _higher_order(model))


def _rank(identification: Identification) -> int:
    return identification.parameters - identification.deficit


def _identified(
    compiler: Compiler, copies: Copies, held: Sequence[str], fixed: set[Place], statistics: Sequence[Floats]
) -> tuple[Variant, int]:
    """Frees all that the ties might identify, and then fixes again, one from each trade-off, what they do not."""
    released = [place for place in copies.releases(held) if place in fixed]
    while True:
        model = compiler.model(adjust=partial(copies.hold, held=held, released=released))
        variant = Variant(model, copies.remainders(model) if "residuals" in held else ())
        identification = set_up(model, variant.extra, statistics)[2]
        loose = [{place_of(model.graph.rows(index)[0]) for index in own} for own in identification.trade_offs]
        spare = {next((place for place in released if place in own), None) for own in loose}
        if not spare - {None}:
            return variant, _rank(identification)
        released = [place for place in released if place not in spare]


def _why_merged(idle: Sequence[str], copies: Copies, is_tested: bool) -> str:
    if not idle:
        return ""
    if not copies.answered and list(idle) == ["thresholds"]:
        return "No item is ordinal, so there are no thresholds to hold equal."
    reasons = []
    if "thresholds" in idle and copies.answered:
        reasons.append("with three categories or fewer, an item's thresholds only set its origin and unit")
    if "loadings" in idle and 2 in copies.answered.values():
        reasons.append("a binary item's loading only sets its unit")
    elif list(idle) != ["thresholds"]:
        reasons.append("the factors have too few items")
    outcome = "They are tested together with this rung." if is_tested else "There is nothing to test."
    return f"Equal {listed(idle)} constrain nothing by themselves: {'; '.join(reasons)}. {outcome}"


def _uncorrelated(copies: Copies, model: Model) -> list[Notice]:
    """Leaving out the covariance of an item with its own repetition is the usual slip."""
    first, second, *_ = copies.series[0]
    items = {item for copy in copies.series[0] for item in copy.items}
    shared = {row.lhs for row in model.rows if row.op == "=~" and row.rhs in items}
    if len(shared) > len(copies.series[0]) or any(
        row.op == "~~" and not row.is_variance and {row.lhs, row.rhs} <= items for row in model.rows
    ):
        return []
    message = (
        "No item's residual covaries with its own on another occasion, which is seldom true and can distort the tests "
        f"of invariance. Add lines such as `{first.items[0]} ~~ {second.items[0]}`."
    )
    return [Notice("uncorrelated-occasions", message)]


def _higher_order(model: Model) -> list[Notice]:
    higher = dict.fromkeys(r.lhs for r in model.rows if r.op == "=~" and r.rhs in model.table.factors[r.group])
    message = f"`invariance:` compares the observed items. The loadings of {quoted(higher)} stay free in each group."
    return [Notice("higher-order-free", message)] if higher else []
