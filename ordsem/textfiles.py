"""Opens scripts and data as text, however they were saved."""

import codecs
import gzip
import io
import os
import re
import unicodedata
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TextIO, cast

from ordsem import limits
from ordsem.diagnostics import Span, nearest, refusal, too_large

# For a regular expression's class: what may go on with a name. `\w` lacks combining marks, which most Asian
# alphabets need, and the joiners of Persian and Indic spelling.
NAME_PART = (
    r"\w\u0300-\u036f\u0483-\u0489\u0591-\u1cff\u1dc0-\u1dff\u200c\u200d\u20d0-\u20ff\u2cef-\u2dff\u302a-\u302f"
    r"\u3099\u309a\u30fb\ua66f-\uabff\ufb1e\ufe20-\ufe2f\U00010000-\U0001efff"
)

# One character for one, so that positions in the text are kept.
LOOK_ALIKES = str.maketrans(
    {chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
    | {chr(0xF000 + ord(sign)): sign for sign in " ()*+-./0123456789<=>|~"}  # Word's Symbol font
    | dict.fromkeys(map(chr, range(0x2000, 0x200C)), " ")
    | dict.fromkeys("\u00a0\u1680\u200e\u200f\u202a\u202c\u202f\u205f\u2060\u2800\u3000\ufeff\0\x1a\f\v", " ")
    | dict.fromkeys("\u02d7\u2010\u2011\u2012\u2013\u2014\u2015\u2043\u2212\u2796\ufe58\ufe63", "-")
    | dict.fromkeys("\u02dc\u02f7\u1fc0\u2053\u223c\u223d\u301c", "~")
    | dict.fromkeys("\u00d7\u066d\u204e\u2217\u22c6\u2731\u2733\ufe61", "*")
    | dict.fromkeys("\u00a6\u01c0\u2223\u23d0\u2502\u2758", "|")
    | dict.fromkeys("\u201c\u201d\u201e\u201f\u2033", '"')
    | dict.fromkeys("\u00b4\u02b9\u2018\u2019\u201a\u201b\u2032", "'")
    | dict.fromkeys("\u2044\u2215", "/")
    | dict.fromkeys("\u060c\u3001", ",")
    | {"\u02c6": "^", "\u2236": ":", "\u061b": ";", "\ufe62": "+", "\ufe66": "="}
)

_LINE_BREAK = re.compile(r"(?<![^\n])\f|([\v\f\x85\u2028\u2029])")
# A soft hyphen is dropped only within a word: elsewhere, a PDF may have meant a minus sign.
_INVISIBLE = re.compile(
    r"[\u061c\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufe00-\ufe0f\ufeff]"
    r"|(?<![^\0-\x7f])[\u200c\u200d]|[\u200c\u200d](?![^\0-\x7f])|(?<=[^\W\d])\u00ad(?=[^\W\d])"
)
# Ligatures, and the italic letters of equations.
_TYPESET = re.compile(r"[\u210e\ufb00-\ufb06\U0001d400-\U0001d7ff]")

_BINARY_FORMATS = {
    b"PK\x03\x04": "an Excel workbook or another zipped file",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file",
    b"$FL2": "an SPSS file",
    b"$FL3": "an SPSS file",
    b"<stata_dta>": "a Stata file",
    b"PAR1\x15": "a Parquet file",
    b"\0" * 12 + b"\xc2\xea\x81\x60": "a SAS file",
    b"HEADER RECORD*******": "a SAS file",
    b"X\n\0\0": "an R data file",
    b"RDX2\n": "an R data file",
    b"RDX3\n": "an R data file",
    b"%PDF": "a PDF file",
    b"{\\rtf": "a rich text file",
}
_DOCUMENTS = {".doc": "a Word document", ".docx": "a Word document", ".odt": "a word processor's document"}


def retyped(text: str) -> str:
    """The text as it looks: without invisible characters or ligatures, and with one spelling of each accent."""
    text = _LINE_BREAK.sub(lambda found: "\n" if found[1] else "", text)
    if text.isascii():
        return text
    text = _TYPESET.sub(lambda found: unicodedata.normalize("NFKC", found[0]), _INVISIBLE.sub("", text))
    return unicodedata.normalize("NFC", text.replace("\u2254", ":="))


def located(folder: Path, name: str) -> Path:
    """The file that a script names. Windows divides folders with backslashes, and macOS stores accents apart."""
    spellings = [name, name.replace("\\", "/"), os.path.expanduser(name)]
    spellings += [unicodedata.normalize("NFD", own) for own in spellings]
    return next((path for own in spellings if os.path.exists(path := folder / own)), folder / name)


def script_text(path: Path, named_at: Span | None = None, encoding: str = "") -> str:
    with open_text(path, named_at, encoding) as stream:
        text = stream.read(limits.SCRIPT_CHARACTERS + 1)
    if len(text) > limits.SCRIPT_CHARACTERS:
        size, where = max(len(text), os.path.getsize(path)), named_at or Span(str(path))
        raise too_large("characters in the script", size, limits.SCRIPT_CHARACTERS, where, "is this the data?")
    return text


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Reads a byte that the encoding has no use for as Windows-1252, or failing that as Latin-1."""
    assert isinstance(error, UnicodeDecodeError)
    byte = bytes(error.object[error.start : error.start + 1])
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error("ordsem-windows", _as_windows)


@contextmanager
def open_text(path: Path, named_at: Span | None = None, encoding: str = "") -> Iterator[TextIO]:
    """The file as text with `\\n` line ends. `named_at` is the script line that asked for it.

    `encoding` is a codec that the user has stated. It yields to a byte-order mark, and a code page to valid UTF-8.
    """
    where = named_at or Span(str(path))
    try:
        if "\0" in str(path):
            raise FileNotFoundError
        if path.exists() and not path.is_file():
            raise refusal("unreadable-file", f"`{path}` is not a regular file", where, "name a file on disk")
        with _open_bytes(path) as stream:
            codec = _encoding(stream, path, where, encoding)
            stream.seek(0)
            errors = "ordsem-windows" if codec in ("utf-8-sig", "cp1252") else "strict"
            with io.TextIOWrapper(stream, codec, errors) as text:
                yield text
    except FileNotFoundError:
        raise refusal("missing-file", f"there is no file `{path}`", where, _neighbours(path)) from None
    except (OSError, EOFError, UnicodeError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        is_misnamed = encoding and isinstance(error, UnicodeError)
        hint = "check the `encoding:` line" if is_misnamed else "check the file, or save it again as UTF-8 text"
        raise refusal("unreadable-file", f"cannot read `{path}`: {reason}", where, hint) from None


def _open_bytes(path: Path) -> IO[bytes]:
    with path.open("rb") as stream:
        zipped = stream.read(2) == b"\x1f\x8b"
    return cast(IO[bytes], gzip.open(path)) if zipped else path.open("rb")


def _encoding(stream: IO[bytes], path: Path, where: Span, stated: str) -> str:
    head = stream.read(4096)
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    kind = next((kind for mark, kind in _BINARY_FORMATS.items() if head.startswith(mark)), None)
    if kind is None and stated.startswith(("utf-16", "utf-32")):
        return stated if stated.endswith("e") else f"{stated}-{'be' if head[:1] == bytes(1) else 'le'}"
    if kind is None and b"\0" in head:
        # Unmarked UTF-16 has a zero in every other byte of its Latin letters, and none in the rest.
        even, odd = head[::2].count(0), head[1::2].count(0)
        if min(even, odd) == 0 and max(even, odd) > len(head) // 4:
            return "utf-16-be" if even else "utf-16-le"
        if re.search(rb"[\x01-\x08\x0e-\x19]", head) or not head.strip(b"\0"):
            kind = "a binary file"
    if kind:
        kind = _DOCUMENTS.get(path.suffix.lower(), kind) if b"rtf" not in head[:5] else kind
        hint = "save it as plain text (data as CSV), or paste its text into a text editor"
        raise refusal("not-text", f"`{path}` is {kind}, not plain text", where, hint)
    if head.startswith(codecs.BOM_UTF8):
        return "utf-8-sig"
    if stated:
        return "utf-8" if _is_utf8(stream) else stated
    return "utf-8-sig" if _is_mostly_utf8(stream) else "cp1252"


def _is_utf8(stream: IO[bytes]) -> bool:
    stream.seek(0)
    try:
        deque(codecs.iterdecode(iter(lambda: stream.read(1 << 20), b""), "utf-8"), maxlen=0)
    except UnicodeDecodeError:
        return False
    return True


def _is_mostly_utf8(stream: IO[bytes]) -> bool:
    """A file that two programs have written to may hold both encodings."""
    stream.seek(0)
    valid = stray = 0
    while valid + stray < 1000 and (block := stream.read(1 << 20)):
        if not block.isascii():
            text = block.decode("utf-8", "replace")
            stray += (own := text.count("\ufffd"))
            valid += len(text) - len(text.encode("ascii", "ignore")) - own
    return valid >= stray


def _neighbours(path: Path) -> str:
    if os.name != "nt":
        path = Path(str(path).replace("\\", "/"))
        drive = next((own for own in path.parents if re.fullmatch(r"[A-Za-z]:", own.name)), None)
        if drive and os.path.isfile(drive.parent / path.name):
            return f"this is a Windows path; for the file beside the script, write `{path.name}`"
        if drive:
            return "this is a Windows path; put the file beside the script, and write its name alone"
    if not os.path.isdir(path.parent):
        return f"the folder `{path.parent}` does not exist"
    names = sorted(entry.name for entry in path.parent.glob("[!.]*"))
    return nearest(path.name, names, "files in that folder")
