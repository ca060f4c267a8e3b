"""`invariant:` lines: ties across groups, and the parameters that those ties set free."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ordsem.data.dataset import Sample
from ordsem.diagnostics import Notice, Word, nearest, quoted, refusal
from ordsem.language.syntax import Invariant
from ordsem.model.rows.associations import association_keys
from ordsem.model.rows.defaults import Conventions, coefficients
from ordsem.model.specifying.formulas import Expander
from ordsem.model.table import Key, ParameterTable, Row, row_key, spelled
from ordsem.records import record


@record
class HeldEqual:
    """One class of parameters, and its members that may differ all the same."""

    word: Word
    exceptions: frozenset[Key]


def class_of(row: Row, factors: Collection[str]) -> str:
    """The word that `invariant:` has for this row."""
    if row.association:
        return "associations"
    latent = row.lhs in factors
    if row.op == "~1":
        return "means" if latent else "intercepts"
    if row.is_variance:
        return "lv.variances" if latent else "residuals"
    if row.op == "~~":
        return "lv.covariances" if latent and row.rhs in factors else "residual.covariances"
    return {"=~": "loadings", "|": "thresholds", "~": "regressions", "~*~": "scales"}[row.op]


def held_equal(
    lines: Sequence[Invariant], table: ParameterTable, expander: Expander, samples: Sequence[Sample]
) -> dict[str, HeldEqual]:
    """The classes in these lines. A class that is named again is held equal wherever either line holds it."""
    classes = {row.key: class_of(row, table.factors[row.group]) for row in table.rows}
    regressors = list(dict.fromkeys(regressor for sample in samples for regressor in sample.regressors))
    held: dict[str, HeldEqual] = {}
    for line in lines:
        if len(samples) < 2:
            raise refusal("needs-groups", "`invariant` compares groups", line.classes[0].span, "add `group by:`")
        exceptions = set()
        for entry in (entry for relation in line.exceptions for entry in expander.entries(relation)):
            for key in (
                association_keys(entry, table.rows)
                if entry.association
                else [row_key(entry.lhs.text, entry.op, rhs) for rhs in coefficients(entry, regressors)]
            ):
                if key not in classes:
                    hint = nearest(spelled(key), map(spelled, classes), "parameters")
                    raise refusal("unknown-parameter", f"the model has no `{spelled(key)}`", entry.span, hint)
                if classes[key] not in [word.text for word in line.classes]:
                    message = f"`{spelled(key)}` is one of the {classes[key]}, which this line does not hold equal"
                    raise refusal("unknown-parameter", message, entry.span, "remove the exception")
                exceptions.add(key)
        for word in line.classes:
            earlier = held[word.text].exceptions if word.text in held else exceptions
            held[word.text] = HeldEqual(word, frozenset(exceptions & earlier))
    return held


def apply_invariance(
    table: ParameterTable, held: Mapping[str, HeldEqual], samples: Sequence[Sample], conventions: Conventions
) -> None:
    copies: dict[Key, list[Row]] = defaultdict(list)
    for row in table.rows:
        copies[row.key].append(row)
    apart = []
    for key, (first, *later) in copies.items():
        kind = class_of(first, table.factors[first.group])
        for row in later:
            if not row.span and not row.derived and _is_released(kind, first, row, held, samples, conventions):
                row.release()
        if kind not in held or key in held[kind].exceptions:
            continue
        if first.derived:
            message = "under the delta parameterization, ordinal residual variances are not parameters"
            raise refusal("wrong-parameterization", message, held[kind].word.span, "add `parameterization: theta`")
        for row in later:
            if (row.label and row.label != first.label) or (row.stated and not row.free):
                apart += [row.name] if row.free or first.free or row.value != first.value else []
            else:
                table.ties.append((first, row))
    if apart:
        message = f"Their own labels or values let these differ between groups: {quoted(dict.fromkeys(apart))}."
        table.notices.append(Notice("not-invariant", message))


def _is_released(
    kind: str, first: Row, row: Row, held: Collection[str], samples: Sequence[Sample], conventions: Conventions
) -> bool:
    """Whether the ties identify, in a later group, what a default would fix."""
    if kind == "means":
        return "intercepts" in held
    if kind == "lv.variances":
        return "loadings" in held and conventions.unit_variance and row.value == 1
    if "thresholds" not in held or row.lhs not in samples[row.group].categories:
        return False
    if kind in ("scales", "residuals"):
        # It takes two thresholds to set both an origin and a unit.
        return all(np.count_nonzero(samples[r.group].category_counts[row.lhs]) > 2 for r in (first, row))
    return kind == "intercepts"
