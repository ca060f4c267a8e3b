"""Groups whose moments the script gives as algebra. Their rows are computed: each is a cell of that algebra."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

import numpy as np

from ordsem import limits
from ordsem.arrays import Floats
from ordsem.data.dataset import Sample
from ordsem.diagnostics import OrdsemError, counted, in_group, refusal, too_large
from ordsem.language.syntax import Expression
from ordsem.model.moments import Computed
from ordsem.model.nodes.algebra import Node
from ordsem.model.nodes.functions import size_of
from ordsem.model.nodes.lifting import is_piecewise
from ordsem.model.nodes.scope import Scope
from ordsem.model.specifying.specification import GroupFormulas
from ordsem.model.table import ParameterTable, Row

_LINE_OF = {"~~": "covariance", "~1": "means", "|": "thresholds"}


def add_supplied_rows(table: ParameterTable, group: int, formulas: GroupFormulas, sample: Sample) -> None:
    """Turns the group's default rows into computed ones, wherever a line supplies them."""
    table.rows += [Row(first, "~~", second, group) for first, second in combinations(sample.responses, 2)]
    for row in table.of_group(group):
        if _LINE_OF.get(row.op) in formulas.algebra:
            row.free, row.derived, row.computed, row.value = False, True, True, None
        row.is_shown = row.free


def settle_means(table: ParameterTable, group: int, formulas: GroupFormulas, sample: Sample) -> None:
    """A sample matrix with no means says nothing of intercepts."""
    if sample.summary and sample.summary.covariance is not None and not sample.summary.has_means:
        for row in table.of_group(group):
            if row.op == "~1" and (row.span or row.computed):
                span = row.span or formulas.algebra["means"][0].span
                raise refusal("bad-summary", "there are no means to fit", span, "add `sample means:`, or remove this")
            if row.op == "~1":
                row.fix(0.0)
                row.is_shown, row.stated = False, True


class Supplied:
    """`at_random` gives a node's values at a few unremarkable points."""

    def __init__(
        self, scope: Scope, formulas: GroupFormulas, sample: Sample, at_random: Callable[[Node], Sequence[Floats]]
    ) -> None:
        self._formulas, self._sample, self._at_random = formulas, sample, at_random
        self._nodes = {
            keyword: list(map(scope.compile, formulas.algebra.get(keyword, ()))) for keyword in formulas.algebra
        }
        self.weights = self._weights()
        self._classes = self.weights.size if self.weights else 1
        for keyword in _LINE_OF.values():
            if len(self._nodes.get(keyword, [None])) not in (1, self._classes):
                hint = (
                    f"there are {self._classes} classes"
                    if self.weights
                    else "only a mixture takes several; add `class weights:`"
                )
                raise self._misfit(keyword, 0, f"has {len(self._nodes[keyword])} expressions", hint)

    def classes(self, rows: Sequence[Row]) -> Iterator[Computed]:
        """Also fixes each covariance that is always 0, so that independent responses are integrated apart."""
        always_zero = np.all([self._covariance_zeros(k) for k in range(len(self._nodes["covariance"]))], axis=0)
        index = {name: i for i, name in enumerate(self._formulas.roles.responses)}
        for row in rows:
            if row.op == "~~" and not row.is_variance and always_zero[index[row.lhs], index[row.rhs]]:
                row.derived = row.computed = False
                row.fix(0.0)
        for k in range(self._classes):
            yield {row: self._cell(row, k, index) for row in rows if row.computed}

    def _weights(self) -> Node | None:
        weights = self._nodes.get("class weights")
        if weights is None:
            return None
        if len(weights) > 1 or 1 not in weights[0].shape:
            raise self._misfit("class weights", 0, "takes one vector", "write `[share; 1 - share]`")
        if weights[0].size > limits.CLASSES:
            raise too_large("classes", weights[0].size, limits.CLASSES, self._formulas.algebra["class weights"][0].span)
        return weights[0]

    def _covariance_zeros(self, k: int) -> Floats:
        node, count = self._nodes["covariance"][k], len(self._formulas.roles.responses)
        if node.shape != (count, count):
            hint = f"there are {counted(count, 'response')}; choose them with `responses:`"
            raise self._misfit("covariance", k, f"is {size_of(node)}", hint)
        values = self._at_random(node)
        for value in values:
            if len(odd := np.argwhere(np.abs(value - value.T) > 1e-6 * np.abs(value).max())):
                fault = f"is not symmetric in row {odd[0, 0] + 1}, column {odd[0, 1] + 1}"
                raise self._misfit("covariance", k, fault, "is a transpose missing?")
        is_smooth = not is_piecewise(node)
        return np.all([value == 0 for value in values], axis=0) if values and is_smooth else np.zeros(node.shape, bool)

    def _cell(self, row: Row, k: int, index: dict[str, int]) -> tuple[Node, int]:
        keyword = _LINE_OF[row.op]
        k = min(k, len(self._nodes[keyword]) - 1)
        node, i = self._nodes[keyword][k], index[row.lhs]
        if row.op == "~~":
            return node, i * len(index) + index[row.rhs]
        if row.op == "~1":
            if node.size != len(index) or 1 not in node.shape:
                raise self._misfit(keyword, k, f"is {size_of(node)}", f"it takes a vector of {len(index)}")
            return node, i
        ordinal = self._formulas.ordinal
        if node.shape[1] not in (len(index), len(ordinal)):
            raise self._misfit(
                keyword, k, f"is {size_of(node)}", f"it takes a column for each of {len(ordinal)} responses"
            )
        if row.threshold >= node.shape[0]:
            hint = f"`{row.lhs}` has {len(self._sample.categories[row.lhs]) - 1} thresholds, and each takes a row"
            raise self._misfit(keyword, k, f"is {size_of(node)}", hint)
        return node, row.threshold * node.shape[1] + (i if node.shape[1] == len(index) else ordinal.index(row.lhs))

    def _misfit(self, keyword: str, k: int, fault: str, hint: str) -> OrdsemError:
        written: Expression = self._formulas.algebra[keyword][k]
        return refusal("bad-matrix", f"`{keyword}:`{in_group(self._sample.group)} {fault}", written.span, hint)
