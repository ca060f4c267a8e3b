"""Prepares a script on data of any kind, and reduces the result to what can be compared."""

from pathlib import Path

import numpy as np
import pytest

from ordsem.analysis.preparation import prepare_script
from ordsem.diagnostics import OrdsemError, Problems
from ordsem.language.reader import parse_script

FILES = Path(__file__).parent / "files"


def framed(script, data=None, folder=Path()):
    problems = Problems()
    return prepare_script(parse_script(script, "model.ord", problems), problems, folder, data)


def problem(script, data=None, folder=Path()):
    with pytest.raises(OrdsemError) as caught:
        framed(script, data, folder)
    return caught.value.problems[0]


def contents(plan, names=True):
    """All that a fit takes from the data. Without `names`, levels and groups may be called anything."""
    found = [plan.dataset.rows_read, plan.dataset.dropped, [notice.code for notice in plan.dataset.notices]]
    for own in plan.dataset.samples:
        found += [own.responses, [len(levels) for levels in own.categories.values()]]
        found += [own.group, own.categories, own.regressors] if names else []
        found += [
            np.nan_to_num(array, nan=-1e300).tolist() for array in (own.values, own.design, own.counts, own.weights)
        ]
    return found
