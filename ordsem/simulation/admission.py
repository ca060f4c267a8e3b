"""Which scripts have subjects to draw."""

from ordsem.analysis.preparation import Plan
from ordsem.diagnostics import Span, unsupported
from ordsem.language.syntax import Call, Expression, parts


def check_subjects(plan: Plan, what: str, span: Span) -> None:
    """`what` is the request, as a refusal names it."""
    model, script = plan.main.model, plan.script
    if any(own.summary and own.summary.counts is None for own in model.samples):
        hint = "a matrix does not hold the subjects; give their rows"
        raise unsupported(f"{what} with a sample covariance or correlation matrix", span, hint)
    if any(own.has_unsampled_cells for own in model.samples):
        raise unsupported(f"{what} with a table that has unsampled cells", span)
    if any(own.two_way for own in model.samples):
        hint = "two-way tables do not hold the subjects; give their rows"
        raise unsupported(f"{what} with `margins: two-way`", span, hint)
    # The `fit()` of a table is compiled with that table's counts in it.
    if model.fit_functions or not model.samples or any(map(_uses_fit, [*script.definitions, *script.constraints])):
        raise unsupported(f"{what} with `fit function:` or `fit()`", span)


def _uses_fit(expression: Expression) -> bool:
    return (isinstance(expression, Call) and expression.function == "fit") or any(map(_uses_fit, parts(expression)))
