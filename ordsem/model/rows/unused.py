"""What a matrix model declares and the data cannot bear on: idle cells, and thresholds of empty categories."""

from collections.abc import Sequence

import numpy as np

from ordsem.arrays import Bools
from ordsem.diagnostics import quoted, refusal
from ordsem.language.syntax import Relation
from ordsem.model.constraints import Constraint
from ordsem.model.evidence import further_evidence, moved_by, unseen_statistics
from ordsem.model.model import Model
from ordsem.model.nodes.algebra import Node, stacked
from ordsem.model.statistics import implied_statistics
from ordsem.model.table import Key, Row
from ordsem.records import record


@record
class Unused:
    """The cells of matrices that nothing fitted, and no equality, depends on. In `model` they are still free."""

    model: Model
    is_idle: Bools

    @property
    def rows(self) -> list[list[Row]]:
        return [self.model.graph.rows(index) for index in np.flatnonzero(self.is_idle).tolist()]

    def sifted(self, relation: Relation, cells: Sequence[Constraint]) -> list[Constraint]:
        """Drops the cells of a constraint that hold only idle parameters. Mixed with others, a start would count."""
        column = stacked([own.node for own in self.model.scope.constraints(relation)])
        moves = _moves(self.model, column)
        idle, used = (moves & self.is_idle).any(axis=1), (moves & ~self.is_idle).any(axis=1)
        for cell in np.flatnonzero(idle & used).tolist():
            rows = (self.model.graph.rows(index)[0] for index in np.flatnonzero(moves[cell] & self.is_idle).tolist())
            message = f"nothing that is fitted depends on {quoted(row.label or row.name for row in rows)}"
            raise refusal("unused-parameter", message, relation.span, "put a number in its place")
        return [cell for cell, is_idle in zip(cells, np.ravel(idle)) if not is_idle]


def _moves(model: Model, column: Node) -> Bools:
    """For each cell, the parameters that it depends on."""
    found = [own.jacobians()[0] != 0 for own in model.at_random(column)]
    return np.any(found, axis=0) if found else np.zeros((column.size, model.size), dtype=bool)


def unused_cells(model: Model) -> Unused | None:
    is_cell = np.array([all(row.is_cell for row in model.graph.rows(i)) for i in range(model.size)], dtype=bool)
    if not is_cell.any():
        return None
    statistics = stacked(list(map(implied_statistics, model.groups, model.layouts)))
    seen = [statistics.cells(np.flatnonzero(~unseen_statistics(model))), *(node for node, _ in further_evidence(model))]
    equalities = [constraint.node for constraint in model.constraints if constraint.is_equality]
    is_idle = is_cell & ~moved_by(model, [*seen, *model.fit_functions.values(), *equalities])
    return Unused(model, is_idle) if is_idle.any() else None


def loose_thresholds(model: Model) -> set[tuple[int, Key]]:
    """Thresholds from algebra that an empty category leaves to a parameter which nothing else holds or bounds."""
    rows = [row for row in model.rows if row.op == "|" and row.computed]
    answered = np.array(
        [model.samples[row.group].category_counts[row.lhs][row.threshold : row.threshold + 2] > 0 for row in rows]
    )
    if answered.all():
        return set()
    moves = np.array([moved_by(model, [own.values([row]) for own in model.groups[row.group].classes]) for row in rows])
    others = [node for group in model.groups for own in group.classes for node in (own.covariance, own.means)]
    others += [group.thresholds for group in model.groups if group.sample.has_unsampled_cells]
    others += [*model.fit_functions.values(), *(constraint.node for constraint in model.constraints)]
    held = moved_by(model, others) | (moves[answered[:, 0]].any(axis=0) & moves[answered[:, 1]].any(axis=0))
    held |= [any(not row.is_cell for row in model.graph.rows(index)) for index in range(model.size)] or False
    return {(row.group, row.key) for row, own in zip(rows, moves) if (own & ~held).any()}
