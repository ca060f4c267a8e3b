"""What one subject adds to the error of each statistic of stage one: B^-1 times the subject's scores.

B is block lower triangular, and holds cross-products of scores, as in lavaan, and not second derivatives.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.diagnostics import in_group, refusal
from ordsem.estimators.bivariate.margins import AnyMargin, OrdinalMargin
from ordsem.estimators.bivariate.pairs import Pairs, RowPair
from ordsem.estimators.bivariate.tables import Tables
from ordsem.estimators.bivariate.terms import row_chunks
from ordsem.model.statistics import Layout
from ordsem.numerics.linalg import inverse_root

_LEAST_INFORMATION = 1e-100


def influence(
    layout: Layout, margins: Sequence[AnyMargin], pairs: Pairs, estimates: Floats
) -> Iterator[tuple[Ints, Floats]]:
    """For runs of rows, statistics by rows. A pair's statistic is its correlation."""
    by_category = {
        i: _category_effects(margin, estimates)
        for i, margin in enumerate(margins)
        if isinstance(margin, OrdinalMargin) and not len(margin.slopes)
    }
    of_margins = [_margin_effects(margin, estimates, by_category.get(i)) for i, margin in enumerate(margins)]
    lookup = _cell_effects(pairs.tables, layout, by_category, estimates) if pairs.tables else np.zeros(0)
    products = list(pairs.each_by_row(partial(_pair_products, estimates)))
    for rows in row_chunks(len(margins[0].seen), layout.size):
        effects = np.zeros((layout.size, len(rows)))
        for margin, of_margin in zip(margins, of_margins):
            effects[margin.start : margin.start + margin.size] = of_margin(rows)
        if pairs.tables:
            pairs.tables.spread(lookup, rows, effects)
        scores = pairs.each_by_row(partial(_pair_scores, estimates, rows))
        for pair, (squares, cross), score in zip(pairs.by_row, products, scores):
            own = effects[pair.position]
            own[pair.answered(rows) - rows[0]] = score
            for margin, part in zip(pair.margins, cross):
                own -= part @ effects[margin.start : margin.start + margin.size]
            own /= squares
        yield rows, effects


def _margin_scores(margin: AnyMargin, estimates: Floats, rows: Ints) -> Floats:
    scores, seen = np.zeros((margin.size, len(rows))), margin.seen[rows]
    scores[:, seen] = margin.scores(estimates, rows[seen]).dense(margin.start, margin.size)
    return scores


def _inverse(margin: AnyMargin, products: Floats) -> Floats:
    root = inverse_root(products)
    if root.shape[1] < margin.size:
        message = f"`{margin.name}` varies too little{in_group(margin.sample.group)} to estimate its sampling error"
        raise refusal("too-few-rows", message, None, "if it takes just two values, declare it `ordinal:`")
    return root @ root.T


def _category_effects(margin: OrdinalMargin, estimates: Floats) -> Floats:
    """Without predictors, one row of each category stands for them all. The last column is for no answer."""
    examples = np.array([np.argmax(margin.codes == code) for code in range(margin.categories)])
    scores = np.pad(_margin_scores(margin, estimates, examples), ((0, 0), (0, 1)))
    mass = np.bincount(margin.codes, margin.sample.mass, margin.categories + 1)
    return _inverse(margin, (scores * mass) @ scores.T) @ scores


def _margin_effects(margin: AnyMargin, estimates: Floats, by_category: Floats | None) -> Callable[[Ints], Floats]:
    if by_category is not None and isinstance(margin, OrdinalMargin):
        codes = margin.codes
        return lambda rows: by_category.take(codes[rows], axis=1)
    products = np.zeros((margin.size, margin.size))
    for rows in row_chunks(len(margin.seen), margin.size):
        scores = _margin_scores(margin, estimates, rows)
        products += (scores * margin.sample.mass[rows]) @ scores.T
    inverse = _inverse(margin, products)
    return lambda rows: inverse @ _margin_scores(margin, estimates, rows)


def _pair_scores(estimates: Floats, rows: Ints, pair: RowPair) -> Floats:
    return pair.scores(estimates, pair.answered(rows), by_margins=False).rho


def _pair_products(estimates: Floats, pair: RowPair) -> tuple[float, list[Floats]]:
    """The correlation's score times itself, and times the pair's scores for each margin."""
    rows = pair.answered()
    found = pair.scores(estimates, rows)
    weighted = pair.margins[0].sample.mass[rows] * found.rho
    cross = [m.total(estimates, rows, by, weighted) for m, by in zip(pair.margins, (found.first, found.second))]
    return max(float(weighted @ found.rho), _LEAST_INFORMATION), cross


def _cell_effects(tables: Tables, layout: Layout, by_category: dict[int, Floats], estimates: Floats) -> Floats:
    """A subject moves a polychoric through its two answers alone, so the whole effect is one lookup."""
    terms, count = tables.terms(estimates), len(tables.positions)
    positions, scores = terms.slots.positions, terms.slots.values
    pair, weighted = np.searchsorted(tables.positions, positions[-1]), terms.mass * scores[-1]
    squares = np.maximum(np.bincount(pair, weighted * scores[-1], count), _LEAST_INFORMATION)
    cells = (pair * layout.margins + positions[:-1]).ravel()
    cross = np.bincount(cells, (weighted * scores[:-1]).ravel(), count * layout.margins).reshape(count, -1)
    through_margins = np.zeros((count, len(tables.counts)))
    for i, effects in by_category.items():
        through_margins[:, tables.categories_of(i)] = cross[:, layout.locations[i]] @ effects
    return (tables.lookup(scores[-1]) - tables.lookup_sums(through_margins)) / tables.per_pair(squares)
