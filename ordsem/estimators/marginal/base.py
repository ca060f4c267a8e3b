"""What the three marginal estimators share."""

from ordsem.estimators.likelihood.estimator import links_in_words
from ordsem.estimators.marginal.margin import margins_of
from ordsem.estimators.protocol import Comparison, Fit, PlainSearch
from ordsem.estimators.rough import rough_by_group
from ordsem.model.model import Model


class MarginalEstimator(PlainSearch):
    test_method = "Wald"
    is_likelihood = False

    def __init__(self, model: Model) -> None:
        self.statistics = rough_by_group(model)
        self.margins = margins_of(model)
        self.links = links_in_words(model)

    def compare(self, wide: Fit, narrow: Fit) -> Comparison:
        return Comparison(narrow.solution.value - wide.solution.value, wide.npar - narrow.npar)
