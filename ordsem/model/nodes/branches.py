"""Rewrites equalities whose gradient vanishes where they hold, which would mislead the search and the count of df.

`c^2 == 0` is `c == 0`; `a^2 + b^2 == 0` is two equalities; `a*b == 0` is either `a == 0` or `b == 0`.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from ordsem.diagnostics import too_large
from ordsem.model.constraints import Constraint
from ordsem.model.nodes.algebra import Node
from ordsem.numerics.operations import ADD, DIVIDE, FUNCTIONS, MULTIPLY, POWER, SUBTRACT, Place

_MOST_BRANCHES = 64
_SIZES = (FUNCTIONS["abs"], FUNCTIONS["sqrt"])


def branches(constraints: Sequence[Constraint]) -> list[list[Constraint]]:
    """Sets of constraints, one of which holds just where all the given ones do."""
    found: list[list[Constraint]] = [[]]
    for constraint in constraints:
        ways = _zeros(constraint.node, constraint) if constraint.is_equality else []
        choices = [[replace(constraint, node=node) for node in way] for way in ways] or [[constraint]]
        found = [[*before, *choice] for before, choice in product(found, choices)]
        _check_count(len(found), constraint)
    return found


def _zeros(node: Node, source: Constraint) -> list[list[Node]]:
    """The ways in which a node can be 0: each is a list of nodes that are all 0."""
    operation, inputs = node.operation, node.inputs
    if node.value is not None:
        return [] if node.value.any() else [[]]
    if operation is FUNCTIONS["exp"]:
        return []
    if node.is_linear or node.size > 1:
        return [[node]]
    if operation in (ADD, SUBTRACT) and 0 in map(_number, inputs):
        return _zeros(inputs[_number(inputs[0]) == 0], source)
    is_power = operation is POWER and (_number(inputs[1]) or 0) > 0
    if is_power or operation in (DIVIDE, *_SIZES) or _is_square(node):
        return _zeros(inputs[0], source)
    if operation is MULTIPLY:
        return _zeros(inputs[0], source) + _zeros(inputs[1], source)
    if operation is ADD and _is_never_negative(node):
        left, right = (_zeros(term, source) for term in inputs)
        _check_count(len(left) * len(right), source)
        return [first + second for first, second in product(left, right)]
    return [[node]]


def _number(node: Node) -> float | None:
    return None if node.value is None or node.size != 1 else float(node.value.item())


def _is_square(node: Node) -> bool:
    """`a*a`, where each mention of a parameter is a node of its own."""
    if node.operation is not MULTIPLY:
        return False
    left, right = node.inputs
    are_bare = all(
        isinstance(side.operation, Place) and side.inputs[0].operation is None and not side.operation.base.any()
        for side in node.inputs
    )
    return left is right or (are_bare and len(node.support) == 1)


def _is_never_negative(node: Node) -> bool:
    if node.value is not None:
        return bool((node.value >= 0).all())
    is_even_power = node.operation is POWER and (_number(node.inputs[1]) or 1) % 2 == 0
    if is_even_power or node.operation in _SIZES or _is_square(node):
        return True
    return node.operation in (ADD, MULTIPLY, DIVIDE) and all(map(_is_never_negative, node.inputs))


def _check_count(count: int, source: Constraint) -> None:
    if count > _MOST_BRANCHES:
        hint = "say which term of each product is 0"
        raise too_large("ways for these products to be 0", count, _MOST_BRANCHES, source.span, hint)
