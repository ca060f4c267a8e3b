"""Lark parsers for the grammar files. Their tables take a tenth of a second to build, so they are kept on disk."""

import contextlib
import os
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import lark

_PACKAGE = Path(__file__).resolve().parents[1]


def grammar_text(name: str) -> str:
    # A wheel has the grammar inside the package; a checkout has it alongside.
    file = next(path for root in (_PACKAGE, _PACKAGE.parent) if (path := root / "grammar" / name).is_file())
    return file.read_text(encoding="utf-8")


def lalr_parser(name: str, **options: Any) -> lark.Lark:
    text = grammar_text(name)
    key = zlib.crc32(repr((text, options, lark.__version__)).encode())
    places = [folder / f"{name}.{sys.implementation.cache_tag}.{key:08x}" for folder in _cache_folders()]
    for place in places:
        with contextlib.suppress(Exception), place.open("rb") as file:  # absent or damaged: it is built again
            return lark.Lark.load(file)
    parser = lark.Lark(text, parser="lalr", **options)
    for place in places:
        with contextlib.suppress(OSError):
            _save(parser, place)
            break
    return parser


def _cache_folders() -> Iterator[Path]:
    """The tables are pickles, so they go only where code may: beside our bytecode, or in the user's own cache.

    Lark's `cache=True` would use the temporary folder, which other users can write to.
    """
    yield _PACKAGE / "language" / "__pycache__"
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    if os.path.isabs(home):
        yield Path(home) / "ordsem"


def _save(parser: lark.Lark, place: Path) -> None:
    """By way of a draft, since another run may be reading."""
    place.parent.mkdir(parents=True, exist_ok=True)
    draft = place.with_name(f"{place.name}.{os.getpid()}")
    try:
        with draft.open("wb") as file:
            parser.save(file)
        draft.replace(place)
    finally:
        draft.unlink(missing_ok=True)
