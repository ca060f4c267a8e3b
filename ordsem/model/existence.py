"""Arms whose answers leave a location or a scale with no finite estimate."""

from collections.abc import Sequence

import numpy as np

from ordsem.arrays import Floats
from ordsem.diagnostics import Notice, listed, quoted
from ordsem.model.arms import arm_counts, beyond_a_table, coefficient_rows
from ordsem.model.model import Model
from ordsem.model.table import Row
from ordsem.records import record


@record
class Inestimable:
    parameters: frozenset[int]
    notice: Notice


def inestimable_arms(model: Model, response: str, treatment: str, levels: Sequence[str]) -> list[Inestimable]:
    """For a model of one group. Covariates can give a scale its estimate, so with them only locations are judged."""
    (sample,) = model.samples
    counts = arm_counts(sample, response, treatment)
    categories = np.array(sample.categories[response])[sample.occupied(response)]
    locations, scales = (_lone(model, coefficient_rows(model, response, treatment, form)) for form in ("", "scale"))
    judges_scales = len(categories) > 2 and not beyond_a_table(model)
    found = []
    for arm, (level, own) in enumerate(zip(levels, counts)):
        if not locations[arm]:
            continue
        answers = f"Arm `{level}` of `{treatment}` has answers only in {quoted(categories[own > 0])}"
        ways = [f"leave it out with `select: {treatment} != {_written(level)}`"] if len(levels) > 2 else []
        if np.flatnonzero(own).tolist() in ([0], [len(own) - 1]):
            message = f"{answers}, so its location has no finite estimate. "
            ways += ["merge it with another arm"] if ways else []
            ways += ["rely on the rank tests that `compare:` gives for a plain table"]
        elif judges_scales and scales[arm] and _loses_scale(own):
            message = f"{answers}, too few to estimate both its location and its scale. "
            other = level if arm else levels[1]
            shared = f"`scale({response}) ~ {treatment} + 0*{treatment}[{other}]`"
            tie = [f"give it the scale of `{levels[0] if arm else other}` with {shared}"] if ways else []
            ways = [*tie, f"drop `scale({response})`", *ways]
        else:
            continue
        lost = locations[arm] | scales[arm] if arm else frozenset(range(model.size))
        message += "" if arm else "It is the reference, so every other estimate is lost with it. "
        message += f"You can {listed(ways, last='or')}."
        found.append(Inestimable(lost, Notice("no-estimate", message, untrusted=True)))
    return found


def _loses_scale(counts: Floats) -> bool:
    """One category, or two neighbours, are fitted best by a scale of 0; the two ends alone, by an infinite one."""
    occupied = np.flatnonzero(counts).tolist()
    return bool(occupied) and (occupied[-1] - occupied[0] <= 1 or occupied == [0, len(counts) - 1])


def _lone(model: Model, rows: Sequence[Row | None]) -> list[frozenset[int]]:
    """For each arm, the parameters that move it and nothing else, if any do. The reference moves by all the others."""
    held = {index for constraint in model.constraints for index in constraint.node.support.tolist()}
    indices = [model.graph.parameter(row) if row else None for row in rows[1:]]
    own = [frozenset([] if i is None or i in held or len(model.graph.rows(i)) > 1 else [i]) for i in indices]
    return [frozenset().union(*own) if all(own) else frozenset(), *own]


def _written(level: str) -> str:
    return level if level.replace("_", "").replace(".", "").isalnum() else f'"{level}"'
