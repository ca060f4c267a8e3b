"""Picks a block's route from its structure, unless the script's `integration:` line does."""

from ordsem import limits
from ordsem.diagnostics import OrdsemError, quoted, refusal, too_large
from ordsem.estimators.likelihood.adaptive_routes import Adaptive, Importance
from ordsem.estimators.likelihood.blocks import Block, Factors
from ordsem.estimators.likelihood.grid_route import Grid
from ordsem.estimators.likelihood.normal_routes import Exact, Genz
from ordsem.estimators.likelihood.polygon_route import Polygons
from ordsem.estimators.likelihood.route import Route
from ordsem.language.syntax import Integration
from ordsem.model.nodes.algebra import constant
from ordsem.numerics.kinds import distinct_rows

_EXACT_RESPONSES, _MOST_EXACT_RESPONSES = 3, 5
_QUADRATURE_FACTORS = 3
# Beyond this many items the posterior is too narrow for one grid to serve all patterns cheaply.
_GRID_ITEMS = {1: limits.VARIABLES, 2: 30, 3: 15}


def route_for(block: Block, asked: Integration | None, is_singular: bool, without_factors: bool) -> Route:
    """`without_factors` is for a solution that factors cannot express, such as a negative residual variance."""
    factors, size = block.factors, len(block.names)
    if factors and not factors.count:
        return Adaptive(block, factors)
    if asked and asked.route != "auto" and (size > 1 or block.covariance is None):
        return _asked_route(block, asked)
    if block.covariance is not None:
        if size == 1:
            return Adaptive(block, Factors(constant([[]]), block.covariance, {}))
        if block.is_planar and size > 2:
            return Polygons(block)
        if size <= (_MOST_EXACT_RESPONSES if is_singular else _EXACT_RESPONSES):
            return Exact(block)
        if (
            factors is None
            or without_factors
            or (factors.depth > _QUADRATURE_FACTORS and size <= 2 * factors.count + 1)
        ):
            return Genz(block)
    assert factors is not None
    if factors.specific and factors.depth <= _QUADRATURE_FACTORS:
        return Grid(block, factors, None, bifactor=True)
    if factors.count > _QUADRATURE_FACTORS:
        return Importance(block, factors)
    shares_cells = len(distinct_rows(block.design)[0]) <= max(len(block.mass) // 30, 20)
    return (
        Grid(block, factors, None) if shares_cells and size <= _GRID_ITEMS[factors.count] else Adaptive(block, factors)
    )


def _asked_route(block: Block, asked: Integration) -> Route:
    factors, points = block.factors, asked.points

    def unsuited(reason: str) -> OrdsemError:
        message = f"`integration: {asked.route}` does not suit {quoted(block.names, 4)}: {reason}"
        return refusal("bad-integration", message, asked.span, "remove this line, and a route is chosen to fit")

    if asked.route in ("exact", "genz"):
        if block.covariance is None:
            raise unsuited("it needs the probit link, and no `scale()` on an indicator")
        if asked.route == "exact" and len(block.names) > _MOST_EXACT_RESPONSES:
            raise unsuited(f"it takes at most {_MOST_EXACT_RESPONSES} dependent responses")
        return Exact(block) if asked.route == "exact" else Genz(block, points)
    if factors is None:
        raise unsuited("they are not independent given the factors, or one has no residual variance")
    if asked.route == "importance":
        return Importance(block, factors, points)
    if asked.route == "bifactor" and not factors.specific:
        raise unsuited("it needs two or more uncorrelated factors that share no indicator")
    nodes = (points or 5) ** (factors.depth if asked.route == "bifactor" else factors.count)
    if nodes > limits.INTEGRATION_POINTS:
        raise too_large("nodes in the grid", nodes, limits.INTEGRATION_POINTS, asked.span, "use `importance`")
    return (
        Adaptive(block, factors, points)
        if asked.route == "adaptive"
        else Grid(block, factors, points, asked.route == "bifactor")
    )
