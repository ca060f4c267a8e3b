"""A sample's distinct rows. They are sorted, so nothing downstream depends on the order of the data."""

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.data.dataset import Sample
from ordsem.numerics.kinds import distinct_rows
from ordsem.records import record


@record
class Patterns:
    """`design` has 1, the predictors and any definition variables. `of_row` gives each sample row's pattern."""

    values: Floats
    design: Floats
    mass: Floats
    of_row: Ints


def patterns_of(sample: Sample) -> Patterns:
    given = np.column_stack([sample.design, *sample.definitions.values()])
    firsts, of_row = distinct_rows(np.hstack([given, sample.values]))
    design = np.column_stack([np.ones(len(firsts)), given[firsts]])
    return Patterns(sample.values[firsts], design, np.bincount(of_row, sample.mass), of_row)
