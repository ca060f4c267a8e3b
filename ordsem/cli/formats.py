"""The choice of a report's format, by `--format` or by the suffix of `-o`."""

import io
import sys
from argparse import ArgumentParser
from pathlib import Path

from ordsem.diagnostics import Span, nearest, refusal, unsupported
from ordsem.report.formats import FORMATS

_SUFFIXES = {"json": "json", "html": "html", "htm": "html", "md": "markdown", "markdown": "markdown"}
_SUFFIXES |= {"tex": "latex", "csv": "csv"}
_INSTEAD = {
    "pdf": "write `.html` and print it from a browser, or write `.tex`",
    **dict.fromkeys(("docx", "doc", "odt", "rtf"), "write `.html`, and copy from the page"),
    **dict.fromkeys(("xlsx", "xls", "ods"), "write `.csv`, which a spreadsheet opens"),
    **dict.fromkeys(("png", "svg"), "write `.html` for the plots, or use `ordsem diagram`"),
}


def add_output(parser: ArgumentParser) -> None:
    choices = "|".join(FORMATS)
    parser.add_argument("--format", type=str.lower, metavar=choices, help="by default text, or as the suffix of -o")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write to this file")
    parser.add_argument("--force", action="store_true", help="overwrite a file that may hold data")


def chosen_format(asked: str | None, output: Path | None) -> str:
    suffix = output.suffix.lower()[1:] if output else ""
    chosen = asked or _SUFFIXES.get(suffix, suffix if suffix in _INSTEAD else "text")
    if chosen in _INSTEAD:
        raise unsupported(f"the format `{chosen}`", Span("ordsem"), _INSTEAD[chosen])
    if chosen not in FORMATS:
        hint = f"did you mean `{_SUFFIXES[chosen]}`?" if chosen in _SUFFIXES else nearest(chosen, FORMATS, "formats")
        raise refusal("bad-value", f"there is no format `{chosen}`", Span("ordsem"), hint)
    set_encoding(chosen)
    return chosen


def set_encoding(chosen: str) -> None:
    if chosen != "text" and isinstance(sys.stdout, io.TextIOWrapper):
        # These formats are UTF-8, whatever the terminal's encoding is.
        sys.stdout.reconfigure(encoding="utf-8")
