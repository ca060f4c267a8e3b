"""Numbers and names as they are printed."""

import re
import unicodedata
from collections.abc import Iterable

WIDTH = 110


def number(value: float | None, decimals: int = 3) -> str:
    """Blank if undefined. A figure too small or too large for fixed decimals gets an exponent."""
    if value is None:
        return ""
    if abs(value) >= 1e9:
        return f"{value:.3e}"
    return f"{value:z.{decimals}f}"


def precise(value: float | None, error: float | None) -> str:
    """An estimate or its error, with enough digits to show two of the error."""
    if value and error and error < 0.00095:
        return f"{value:.6f}" if error > 0.0000095 else f"{value:.4e}"
    return number(value)


def p_value(p: float | None) -> str:
    return "<0.001" if p is not None and p < 0.001 else number(p)


def degrees(df: float | None) -> str:
    return "" if df is None else f"{df:.0f}" if df == round(df) else f"{df:.2f}"


def with_minus(figures: str, sign: str = "−") -> str:
    """A true minus sign in place of each hyphen that starts a number."""
    return re.sub(r"(?<![^ (])-(?=\d)", sign, figures)


def formula(lhs: str, op: str, rhs: str) -> str:
    return f"{lhs} ~ 1" if op == "~1" else f"{lhs} {op} {rhs}"


def percent(level: float) -> str:
    return f"{100 * level:g}%"


def printable(text: str) -> str:
    """Users' text stays text: a control character in a label cannot steer the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def joined(lines: Iterable[str]) -> str:
    return "".join(printable(line) + "\n" for line in lines)
