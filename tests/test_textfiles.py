import gzip
from pathlib import Path

import pytest

from ordsem.diagnostics import OrdsemError
from ordsem.textfiles import LOOK_ALIKES, open_text

TEXT = "Größe,prix €\n“été”,2\n"
AS_TEXT = "save it as plain text (data as CSV), or paste its text into a text editor"


def read(path):
    with open_text(path) as stream:
        return stream.read()


def problem(path):
    with pytest.raises(OrdsemError) as caught:
        read(path)
    (found,) = caught.value.problems
    return found.message, found.hint


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path("data.csv")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_encodings_and_line_ends(file, encoding, line_end, pack):
    file.write_bytes(pack(TEXT.replace("\n", line_end).encode(encoding)))
    assert read(file) == TEXT


def test_a_windows_letter_among_utf8_spoils_nothing(file):
    file.write_bytes(TEXT.encode() + "café\n".encode("cp1252"))
    assert read(file) == TEXT + "café\n"


def test_the_encoding_is_not_judged_by_the_start_alone(file):
    text = "1,2\n" * 400_000 + TEXT
    file.write_bytes(text.encode("cp1252"))
    assert read(file) == text


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"PK\x03\x04\x14\0", "an Excel workbook or another zipped file"),
        (b"$FL2@(#) IBM", "an SPSS file"),
        (b"<stata_dta><header>", "a Stata file"),
        (gzip.compress(b"X\n\0\0\0\3", mtime=0), "an R data file"),
        (b"{\\rtf1\\ansi", "a rich text file"),
        (bytes(range(256)), "a binary file"),
    ],
)
def test_other_formats_are_named(file, content, kind):
    file.write_bytes(content)
    assert problem(file) == (f"`data.csv` is {kind}, not plain text", AS_TEXT)


@pytest.mark.parametrize("content", [gzip.compress(TEXT.encode(), mtime=0)[:-12], TEXT.encode("utf-16")[:-1]])
def test_a_file_that_was_cut_short_is_refused(file, content):
    file.write_bytes(content)
    message, hint = problem(file)
    assert message.startswith("cannot read `data.csv`: ")
    assert hint == "check the file, or save it again as UTF-8 text"


def test_a_missing_file_gets_its_nearest_neighbour(file):
    file.write_text(TEXT)
    assert problem(Path("dta.csv")) == ("there is no file `dta.csv`", "did you mean `data.csv`?")
    assert problem(Path("raw/data.csv"))[1] == "the folder `raw` does not exist"
    assert problem(Path(".")) == ("`.` is not a regular file", "name a file on disk")


def test_look_alikes_keep_positions():
    assert {len(replacement) for replacement in LOOK_ALIKES.values()} == {1}
