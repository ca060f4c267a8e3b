"""Which scripts have subjects to draw."""

from ordsem.analysis.preparation import Plan
from ordsem.diagnostics import Span, refusal, unsupported
from ordsem.language.syntax import Call, Expression, parts
from ordsem.simulation.matrices import is_matrix


def check_resampling(plan: Plan, span: Span) -> None:
    if any(map(is_matrix, plan.main.model.samples)):
        hint = "a matrix does not hold the subjects; give their rows"
        raise unsupported("`bootstrap:` with a sample covariance or correlation matrix", span, hint)
    _check_subjects(plan, "`bootstrap:`", span)


def check_population(plan: Plan) -> None:
    span = Span(plan.script.file)
    if any(
        own.summary and (own.summary.is_correlation or own.summary.root is not None) for own in plan.dataset.samples
    ):
        hint = "give the rows, or their plain covariance matrix"
        raise unsupported("simulation with a matrix of correlations, or with a weight matrix,", span, hint)
    if reason := why_no_distribution(plan):
        raise refusal("unsupported", f"simulation is not supported here: {reason}", span)
    _check_subjects(plan, "simulation", span)


def why_no_distribution(plan: Plan) -> str:
    if plan.script.heads("row weight"):
        return "the model does not say how rows with a `row weight:` arise"
    if any(link.scores or link.name == "mean" for link in plan.main.model.table.links.values()):
        return "`link: mean` gives no probabilities to draw from"
    return ""


def _check_subjects(plan: Plan, what: str, span: Span) -> None:
    """`what` is the request, as a refusal names it."""
    model, script = plan.main.model, plan.script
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
