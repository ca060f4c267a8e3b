"""`refit` lines: other models, which need not be nested in the one that they are set against."""

from collections.abc import Sequence

from ordsem.diagnostics import Notice, Problems, nearest, refusal
from ordsem.estimators.indices import chi_square_p
from ordsem.estimators.protocol import Estimator, Fit
from ordsem.inference.boundary import lost_class
from ordsem.inference.comparison import ROUNDING, unusable
from ordsem.inference.hypotheses import Nesting, Variant
from ordsem.inference.parameters import defined
from ordsem.language.syntax import Assignment, Refit, Relation
from ordsem.model.compiler import Compiler
from ordsem.model.constraints import ConstraintSet
from ordsem.records import record
from ordsem.result import Test


@record
class Alternative:
    line: Refit
    own: Variant
    other: Variant


def alternatives(compiler: Compiler, main: Variant, tests: Sequence[Nesting]) -> list[Alternative]:
    lines, problems = compiler.specification.script.refits, Problems()
    variants = {test.hypothesis.name.text: test.narrow for test in tests}
    names = [*variants, *(line.name.text for line in lines)]
    for line in lines:
        with problems.gathered():
            if line.against and line.against.text not in set(names) - {line.name.text}:
                hint = nearest(line.against.text, names, "tests and refits")
                raise refusal("unknown-test", f"there is no other test `{line.against.text}`", line.against.span, hint)
            model = compiler.model(changes=[own for own in line.changes if isinstance(own, Assignment)])
            extra = model.compile_clauses([own for own in line.changes if isinstance(own, Relation)])
            ConstraintSet([*model.constraints, *extra], model.graph)  # refuses constraints that conflict
            variants[line.name.text] = Variant(model, extra)
    problems.raise_any()
    return [
        Alternative(line, variants[line.name.text], variants[line.against.text] if line.against else main)
        for line in lines
    ]


def difference(estimator: Estimator, line: Refit, own: Fit, other: Fit) -> tuple[Test, list[Notice]]:
    name, method, value = line.name.text, estimator.test_method, own.solution.value
    wide, narrow = (own, other) if own.npar > other.npar else (other, own)
    df, gap = wide.npar - narrow.npar, narrow.solution.value - wide.solution.value
    if fault := unusable({"its model": own, "the model that it is set against": other}):
        notice = Notice("test-failed", f"Refit `{name}` has no result: {fault}.", untrusted=True)
        return Test(name, method, None, df, None, None, line.wording, f"No result: {fault}."), [notice]
    if note := lost_class(wide, narrow):
        return Test(name, method, gap, df, None, None, line.wording, note, value), []
    if df == 0 or gap < -ROUNDING:
        note = "Neither model is a restriction of the other, so this is the plain difference, with no p value."
        return Test(name, method, gap, df, None, None, line.wording, note, value), []
    comparison = estimator.compare(wide, narrow)
    if comparison.caveat:
        return Test(name, method, gap, df, None, None, line.wording, comparison.caveat, value), []
    statistic = defined(max(comparison.statistic, 0.0))
    p = None if statistic is None else chi_square_p(statistic, comparison.df)
    note = "The p value holds only if one model is nested in the other, and not on a boundary."
    return Test(name, method, statistic, comparison.df, p, None, line.wording, note, value), []
