"""Modification indices, the largest first."""

from ordsem.diagnostics import Notice
from ordsem.estimators.indices import chi_square_p
from ordsem.estimators.protocol import Estimator, Fit
from ordsem.inference.parameters import defined
from ordsem.inference.score_tests import is_covariance, score_tests
from ordsem.model.extensions import omitted
from ordsem.model.specifying.specification import Specification
from ordsem.result import Modification

_MOST_INTEGRATED = 30


def modifications(
    estimator: Estimator, fit: Fit, specification: Specification
) -> tuple[list[Modification], list[Notice]]:
    if fit.identification.deficit or not fit.solution.converged:
        return [], [Notice("no-modifications", "Modification indices need an identified model and a converged fit.")]
    rows, notices = omitted(fit.model), []
    ordinal = {name for group in fit.model.groups for name in group.sample.categories if name not in group.links}
    if estimator.is_likelihood and len(ordinal) > _MOST_INTEGRATED:
        rows = [row for row in rows if not (is_covariance(row) and ordinal & {row.lhs, row.rhs})]
        message = (
            f"With over {_MOST_INTEGRATED} ordinal responses, the likelihood gives no modification indices for their "
            "covariances, which would need an integral over them all. `estimator: WLSMV` gives them."
        )
        notices.append(Notice("no-modifications", message))
    found = [
        Modification(
            own.row.lhs,
            own.row.op,
            own.row.rhs,
            fit.model.table.groups[own.row.group],
            mi=float(own.fall),
            epc=float(own.change),
            epc_std_all=defined(own.standardised_change),
            score=float(own.statistic),
            p=chi_square_p(own.statistic, 1),
        )
        for own in score_tests(estimator, fit, specification, rows)
    ]
    if not found and not notices:
        message = "There are no modification indices: these data could not identify one parameter more."
        return [], [Notice("no-modifications", message)]
    return sorted(found, key=lambda row: -round(row.score, 6)), notices
