"""Takes out of a result's rows the figures that rest on an arm which has no estimate."""

from collections.abc import Sequence
from dataclasses import replace

from ordsem.analysis.preparation import Plan
from ordsem.diagnostics import Notice
from ordsem.model.nodes.algebra import Node
from ordsem.result import Equivalence, Estimate, Interval

_FIGURES = ("estimate", "se", "z", "p", "lower", "upper", "std_all", "std_all_se")
_NO_INTERVAL = "There is no interval, since the estimate does not exist."


class Lost:
    """`indices` are the parameters that have no estimate. With none, every method gives back what it is given."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.indices = {index for arm in plan.trial.inestimable for index in arm.parameters}
        self._targets = {target.name for target in plan.targets if self._holds(target.node)}

    def _holds(self, node: Node) -> bool:
        return not self.indices.isdisjoint(node.support.tolist())

    def parameters(self, rows: Sequence[Estimate]) -> Sequence[Estimate]:
        if not self.indices:
            return rows
        model = self._plan.main.model
        lost = {(r.lhs, r.op, r.rhs) for r in model.rows if (r.free or r.computed) and self._holds(model.value(r))}
        lost |= {(n, ":=", model.scope.wording(n)) for n, node in model.scope.defined.items() if self._holds(node)}

        def blanked(row: Estimate) -> Estimate:
            # Every standardised value divides by a variance that holds the lost location.
            names = _FIGURES if (row.lhs, row.op, row.rhs) in lost else _FIGURES[-2:]
            return replace(row, **dict.fromkeys(names))  # type: ignore[arg-type]

        return list(map(blanked, rows))

    def intervals(self, rows: Sequence[Interval]) -> list[Interval]:
        return [
            replace(own, estimate=None, lower=None, upper=None, note=_NO_INTERVAL) if own.name in self._targets else own
            for own in rows
        ]

    def equivalence(self, rows: Sequence[Equivalence]) -> list[Equivalence]:
        return [
            replace(own, lower=None, upper=None, equivalent=None, note=_NO_INTERVAL)
            if own.name in self._targets
            else own
            for own in rows
        ]

    def notices(self, found: Sequence[Notice]) -> list[Notice]:
        """In a plain table, the arm's own warning says why the solution is flat."""
        return [own for own in found if not (self.indices and self._plan.trial.table and own.code == "flat-solution")]
