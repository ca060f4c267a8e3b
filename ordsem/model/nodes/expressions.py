"""Arithmetic and matrix algebra in a script, as nodes of the parameter graph."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from ordsem import limits
from ordsem.arrays import Ints
from ordsem.diagnostics import Span, counted, nearest, refusal, too_large
from ordsem.language.syntax import Call, Chain, Expression, Grid, Indexed, Name, Negation, Number, Relation
from ordsem.model.nodes.algebra import Node, constant
from ordsem.model.nodes.functions import FUNCTIONS, Misfit, cell_by_cell, joined, kronecker, matrix_product
from ordsem.numerics import operations
from ordsem.numerics.linalg import Infeasible

Reference = Name | Relation | Indexed
Resolve = Callable[[Reference | Call], Node]

CONSTANTS = {"pi": math.pi, "Inf": math.inf}
_OPERATORS: dict[str, Callable[[Node, Node], Node]] = {
    "+": partial(cell_by_cell, operations.ADD),
    "-": partial(cell_by_cell, operations.SUBTRACT),
    "*": partial(cell_by_cell, operations.MULTIPLY),
    "/": partial(cell_by_cell, operations.DIVIDE),
    "^": partial(cell_by_cell, operations.POWER),
    "%*%": matrix_product,
    "%x%": kronecker,
    "%&%": lambda outer, inner: matrix_product(matrix_product(outer, inner), outer.transposed()),
}
_RANGE = re.compile(r"\s*(?:([0-9]{1,9})\s*(?::\s*([0-9]{1,9})\s*)?)?")


class Budget:
    """Counts the cells that algebra makes, so that an absurd amount is refused before it is worked out."""

    def __init__(self) -> None:
        self._cells = 0

    def spend(self, node: Node, span: Span) -> Node:
        self._cells += node.size
        if self._cells > limits.ALGEBRA_CELLS:
            raise too_large("cells in all the steps of algebra", self._cells, limits.ALGEBRA_CELLS, span)
        if (derivatives := node.size * len(node.support)) > limits.JACOBIAN_CELLS:
            raise too_large("cells of this matrix times its free parameters", derivatives, limits.JACOBIAN_CELLS, span)
        return node


def compile_expression(expression: Expression, resolve: Resolve, budget: Budget) -> Node:
    """`resolve` gives the node for a name or its cells, for a parameter named in brackets, and for `fit(GROUP)`."""
    node = _compiled(expression, resolve, budget)
    return node if isinstance(expression, Number | Name | Chain) else budget.spend(node, expression.span)


def _compiled(expression: Expression, resolve: Resolve, budget: Budget) -> Node:
    match expression:
        case Number():
            return constant(expression.value)
        case Indexed() if not isinstance(expression.base, Name | Relation):
            return part_of(compile_expression(expression.base, resolve, budget), expression)
        case Name() | Relation() | Indexed() | Call(function="fit"):
            return resolve(expression)
        case Negation():
            return compile_expression(expression.operand, resolve, budget) * -1.0
        case Call():
            return _call(expression, resolve, budget)
        case Grid():
            rows = [[compile_expression(cell, resolve, budget) for cell in row] for row in expression.rows]
            with _blamed("this matrix", expression.span):
                return joined(rows)
        case Chain() if all(operator.text in _OPERATORS for operator in expression.operators):
            node = compile_expression(expression.operands[0], resolve, budget)
            for operator, operand in zip(expression.operators, expression.operands[1:]):
                other = compile_expression(operand, resolve, budget)
                with _blamed(f"`{operator.text}`", operator.span):
                    node = budget.spend(_OPERATORS[operator.text](node, other), operator.span)
            return node
    raise refusal("syntax", "this is not arithmetic", expression.span, "use numbers, labels, + - * / ^ and functions")


def constant_value(expression: Expression) -> float:
    """The value of arithmetic on plain numbers, such as `1/3` or `sqrt(0.5)`."""

    def resolve(reference: Reference | Call) -> Node:
        if isinstance(reference, Name) and reference.text in CONSTANTS:
            return constant(CONSTANTS[reference.text])
        hint = "give the parameter a label, and tie it to others with `==`"
        raise refusal("bad-modifier", f"`{reference.span.source}` is not a number", reference.span, hint)

    value = compile_expression(expression, resolve, Budget()).value
    if value is None or value.size > 1 or math.isnan(value.item()):
        raise refusal("bad-modifier", "this has no value", expression.span, "check the arithmetic")
    return float(value.item())


def positions(shape: tuple[int, int], index: Indexed) -> tuple[Ints, Ints]:
    """The rows and columns, from 0, that `[2, 1]`, `[1:2, ]` or a vector's `[3]` picks."""
    written = index.level.split(",")
    if len(written) == 1 and 1 in shape:
        written = [*written, ""] if shape[1] == 1 else ["", *written]
    found = []
    for text, size in zip(written, shape):
        if (ends := _RANGE.fullmatch(text)) and 1 <= (first := int(ends[1] or 1)) <= (
            last := int(ends[2] or ends[1] or size)
        ) <= size:
            found.append(np.arange(first - 1, last))
    if len(written) != 2 or len(found) != 2:
        message = f"a {shape[0]} x {shape[1]} matrix has no part `[{index.level}]`"
        raise refusal("bad-matrix", message, index.span, "write a row and a column from 1, as in `[2, 1]` or `[1:2, ]`")
    return found[0], found[1]


def part_of(node: Node, index: Indexed) -> Node:
    return node.block(*positions(node.shape, index))


def _call(call: Call, resolve: Resolve, budget: Budget) -> Node:
    if call.function not in FUNCTIONS:
        hint = nearest(call.function, FUNCTIONS, "functions")
        raise refusal("unknown-function", f"there is no function `{call.function}`", call.span, hint)
    function, least, most = FUNCTIONS[call.function]
    if not least <= len(call.arguments) <= most:
        wanted = (
            "one argument"
            if most == 1
            else counted(most, "argument")
            if least == most
            else f"{least} to {most} arguments"
        )
        raise refusal("syntax", f"`{call.function}` takes {wanted}", call.span, "see docs/matrices.md")
    arguments = [compile_expression(argument, resolve, budget) for argument in call.arguments]
    with _blamed(f"`{call.function}`", call.span):
        return function(*arguments)


@contextmanager
def _blamed(what: str, span: Span) -> Iterator[None]:
    try:
        yield
    except Misfit as reason:
        raise refusal("bad-matrix", f"{what} {reason}", span, "check the sizes; `%*%` is the matrix product") from None
    except Infeasible as reason:
        raise refusal("no-solution", str(reason), span, "check the fixed values") from None
