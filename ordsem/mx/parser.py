"""Parses part of a command with the Lark grammar. The leaves of the tree are pieces of the script."""

import re
from collections.abc import Sequence
from functools import cache

from lark import Lark, Token, Tree, UnexpectedInput, UnexpectedToken

from ordsem import limits
from ordsem.diagnostics import OrdsemError, refusal, too_large
from ordsem.language.grammars import lalr_parser
from ordsem.mx.lines import Piece, piece_at
from ordsem.records import record

_FORMS = {
    "formula": "is an operator missing here, or a `;` before it?",
    "assignment": "is an operator missing here, or a `;` before it? Each statement reads `A = X*X';`",
    "declaration": "a declaration reads `X Lower 2 2 Free` or `B Full 2 2 = A1`",
    "sharing": "write `= Group 1` or `= (A1 C1)`",
    "settings": "write words such as `Multiple` and `NInput=4`",
    "cells": "a list reads `A 1 1 B 2 1 to B 2 3`, or `All`",
    "condition": "write a name, one of = < > ^= ^< ^>, and a value",
    "arithmetic": "write a number; text needs a name that starts with `$`",
}


@record
class Branch:
    rule: str
    children: Sequence["Branch | Piece"]

    @property
    def leaves(self) -> list[Piece]:
        return [child for child in self.children if isinstance(child, Piece)]

    @property
    def branches(self) -> list["Branch"]:
        return [child for child in self.children if isinstance(child, Branch)]


@cache
def _lark() -> Lark:
    return lalr_parser("mx.lark", start=list(_FORMS), maybe_placeholders=False)


def parse(passage: Sequence[Piece], rule: str) -> Branch:
    text = "\n".join(piece.text for piece in passage)
    if len(text) > limits.STATEMENT_CHARACTERS:
        raise too_large("characters in this command", len(text), limits.STATEMENT_CHARACTERS, passage[0].span)
    if rule in ("cells", "sharing"):
        text = text.replace(",", " ")
    elif rule == "settings":
        text = re.sub(r",(?=\s*[A-Za-z])", " ", text)
    try:
        tree = _lark().parse(text, start=rule)
    except UnexpectedInput as error:
        raise _syntax_error(error, passage, text, rule) from None
    return _branch(tree, passage, 0)


def _branch(tree: Tree[Token], passage: Sequence[Piece], depth: int) -> Branch:
    if depth > limits.NESTING:
        raise too_large("levels of nesting", depth, limits.NESTING, passage[0].span, "name some parts in an algebra")
    children = [
        _branch(child, passage, depth + 1)
        if isinstance(child, Tree)
        else piece_at(passage, child.start_pos or 0, child.end_pos or 0)
        for child in tree.children
    ]
    return Branch(str(tree.data), children)


def _syntax_error(error: UnexpectedInput, passage: Sequence[Piece], text: str, rule: str) -> OrdsemError:
    is_formula = rule in ("formula", "assignment")
    hint = _FORMS[rule]
    if isinstance(error, UnexpectedToken) and error.token.type == "$END":
        if is_formula:
            hint = "a `(` is not closed" if text.count("(") > text.count(")") else "a matrix should follow"
        return refusal("syntax", "this command ends too soon", passage[-1].span, hint)
    start = error.pos_in_stream or 0
    found = re.match(r"(?s)[$\\]?[^\W_]+|\.[0-9]+|.?", text[start:])
    word = found[0] if found else ""
    if word.startswith("$"):
        hint = f"no `#define {word}` comes before this line"
    elif is_formula and re.fullmatch(r"[0-9.]*[0-9]", word):
        hint = "formulas hold no numbers: put it in a 1 by 1 matrix `H`, and write `H@A`"
    elif is_formula and len(word) > 1 and word[0].isalpha():
        hint = "a matrix's name is one letter, and a function's starts with `\\`"
    return refusal("syntax", f"did not expect `{word}` here", piece_at(passage, start, start + len(word)).span, hint)
