"""Scripts and data as Python hands them over."""

import os
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

from ordsem import limits
from ordsem.diagnostics import Problems, Span, nearest, refusal, too_large
from ordsem.language.reader import parse_script
from ordsem.language.script import Script

MODEL = "<model>"


class Frame(Protocol):
    """A pandas or Polars data frame."""

    @property
    def columns(self) -> Any: ...


FileName = str | os.PathLike[str]
Data = FileName | Frame | Mapping[str, Any]


def source_of(data: Data | None) -> object:
    """Scores read a file again, perhaps from another working folder."""
    return Path(data).expanduser().absolute() if isinstance(data, str | os.PathLike) else data


def script_from(text: str, problems: Problems) -> Script:
    if hasattr(text, "columns") or isinstance(text, Mapping):
        raise refusal("not-a-script", "these are data, and the script's text goes here", None, "swap the arguments")
    if not isinstance(text, str) or (len(text.split()) == 1 and text.lower().endswith((".ord", ".mx"))):
        raise refusal("not-a-script", "this takes the text of a script", None, "give a file's name to `ordsem.run`")
    if len(text) > limits.SCRIPT_CHARACTERS:
        raise too_large("characters in the script", len(text), limits.SCRIPT_CHARACTERS, Span(MODEL))
    lines = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    return parse_script(textwrap.dedent(lines), MODEL, problems)


def path_of(script: FileName) -> Path:
    is_text = isinstance(script, str) and any(sign in script for sign in ("\n", " ~", "=~", "~~"))
    if not isinstance(script, str | os.PathLike) or (is_text and not os.path.exists(script)):
        raise refusal("not-a-script", "this takes the name of a file", None, "give a script's text to `ordsem.fit`")
    return Path(script)


def one_of(value: str, choices: Sequence[str], what: str) -> str:
    if value not in choices:
        raise refusal("bad-value", f"there is no {what} `{value}`", None, nearest(str(value), choices, f"{what}s"))
    return value
