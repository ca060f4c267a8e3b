"""A script of either language gives the clean one's result, however it was saved or wherever it was pasted from."""

import json
import re
import sys
import unicodedata
from functools import cache

import pytest

from ordsem.diagnostics import Problems
from ordsem.language.reader import parse_script
from ordsem.textfiles import NAME_PART
from tests.mx.support import folder_with
from tests.support import as_csv, factor_data, ordsem

ORD = """\
# Première analyse
data: raw/réponses.csv
ordinal: y1..y4
missing codes: -9
estimator: ULS
identify: variance
coefficient =~ y1 + première*y2 + y3 + y4
y1 ~~ -0.05*y2
y3 | -0.8*t1
"""
MX = """\
#define première 1
One factor
 Data NInput=4
 Missing=-9
 Rectangular File=raw/réponses.dat
 Labels y1 y2 y3 coefficient
 Select y1 coefficient ;
 Begin Matrices;
  L Lower 2 2 Free
  M Full première 1 Free
  H Full 1 1
 End Matrices;
 Matrix H -0.5
 Start 1 All
 Means M | M - H ;
 Covariance L*L' ;
End
"""
SCRIPTS = {"model.ord": ORD, "model.mx": MX}
COLUMNS = factor_data([[0.8, 0.7, 0.6, 0.7]], 80, seed=1)
COLUMNS["y1"][:3] = -9
TABLE = as_csv(COLUMNS)
FILES = {"raw/réponses.csv": TABLE, "raw/réponses.dat": TABLE.partition("\n")[2]}


def figures(name, content, files=FILES):
    with folder_with("", files, name) as path:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        outcome = ordsem("run", path, "--format", "json")
    assert outcome.status == 0, outcome.err
    result = json.loads(outcome.out)
    return result["n"], result["fit"], [(row["label"], row["estimate"]) for row in result["parameters"]]


@cache
def clean(name):
    return figures(name, SCRIPTS[name])


def swapped(old, new):
    return lambda text: text.replace(old, new)


def inserted(mark):
    return lambda text: re.sub(r"(?<=[-y=])(?=[0-9~])|^|$", mark, text, flags=re.MULTILINE)


FORMS = {
    "marked UTF-8": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "unmarked UTF-16": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.replace("\n", "\r\n").replace("'", "’").encode("cp1252") + b"\x1a",
    "old Mac line ends": swapped("\n", "\r"),
    "Word's line breaks": swapped("\n", "\v"),
    "line separators": swapped("\n", "\u2028"),
    "page breaks": swapped("\n", "\n\f"),
    "accents apart": lambda text: unicodedata.normalize("NFD", text),
    "one accent apart": lambda text: text.replace("première", "premie\u0300re", 1),
    "no-break spaces": swapped(" ", "\u00a0"),
    "thin spaces and tabs": swapped(" ", "\u202f\t"),
    "zero-width spaces": inserted("\u200b"),
    "word joiners": inserted("\u2060"),
    "stray joiners": inserted("\u200d"),
    "marks of direction": inserted("\u202b\u200f"),
    "byte-order marks of joined files": inserted("\ufeff"),
    "soft hyphens": lambda text: text.replace("coefficient", "coef\u00adficient", 1).replace("ati", "a\u00adti"),
    "ligatures": lambda text: text.replace("ffi", "ﬃ", 1).replace("fi", "ﬁ").replace("st", "ﬆ"),
    "italics of an equation": lambda text: text.replace("y1", "𝑦𝟣").replace("L*L", "𝐿*𝐿"),
    "full-width signs": lambda text: re.sub(r"[=*~:;|+-]", lambda sign: chr(0xFEE0 + ord(sign[0])), text),
    "Symbol font": lambda text: re.sub(r"[=*~|+-]", lambda sign: chr(0xF000 + ord(sign[0])), text),
    "backslashes": swapped("raw/", "raw\\"),
    "doubled backslashes": swapped("raw/", ".\\\\raw\\\\"),
    "a path in curly quotes": lambda text: re.sub(r"raw/\S+", lambda path: f"“\u202a{path[0]}”", text),
}
SIGNS = ["∼∗−∣’", "˜⁎–│′", "～×‐ǀ´", "⁓⋆—¦‘", "〜✱‑❘ʹ"]
FORMS |= {signs: lambda text, signs=signs: text.translate(str.maketrans("~*-|'", signs)) for signs in SIGNS}


@pytest.mark.parametrize("name", SCRIPTS)
@pytest.mark.parametrize("form", FORMS)
def test_the_result_is_that_of_the_clean_script(name, form):
    assert figures(name, FORMS[form](SCRIPTS[name])) == clean(name)


@pytest.mark.parametrize("name", SCRIPTS)
@pytest.mark.parametrize("word", ["тревога", "不安", "चिंता", "اضطراب", "نگران\u200cی", "חֲרָדָה", "စိုးရိမ်", "กังวล"])
def test_names_in_any_alphabet(name, word):
    script = SCRIPTS[name].replace("y1", f"{word}1").replace("y2", f"{word}2").replace("coefficient", word)
    script = re.sub(r"y([34])", rf"{word}\1", script).replace("One factor", word)
    files = FILES | {"raw/réponses.csv": TABLE.replace("y", word)}
    assert figures(name, script, files) == clean(name)


def test_a_name_may_hold_any_combining_mark():
    marks = "".join(c for c in map(chr, range(min(sys.maxunicode, 0x1FFFF))) if unicodedata.category(c) in ("Mn", "Mc"))
    name = "क" + "क".join(re.sub("[\ufe00-\ufe0f]", "", marks))
    assert re.fullmatch(rf"[{NAME_PART}]+", name)
    problems = Problems()
    script = parse_script(f"{name} =~ a\nmatrix {name}: 2\ntest {name}: a == 0", "model.ord", problems)
    problems.raise_any()
    assert script.formulas[0].relation.left.text == script.matrices[0].name.text == script.tests[0].name.text


def test_a_script_in_its_stated_code_page():
    script = "encoding: windows-1251\n" + ORD.replace("é", "e").replace("è", "e").replace("y", "ж")
    script = script.replace("identifж", "identify")
    assert figures("model.ord", script.encode("cp1251"), {"raw/reponses.csv": TABLE.replace("y", "ж")})[1:2] == (
        clean("model.ord")[1],
    )


def test_a_pasted_mx_script_is_recognised_under_any_name():
    assert figures("model.txt", MX.replace(" ", "\u00a0")) == clean("model.mx")


def refusal_of(name, content):
    with folder_with("", FILES | {"here.csv": TABLE}, name) as path:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        outcome = ordsem("run", path)
    assert outcome.status == 2
    return outcome.err.replace(f"{path.parent}/", "")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-9", "\u00ad9", "4:16: error: unexpected character U+00AD"),
        ("-0.05", "\u00ad0.05", "8:7: error: unexpected character U+00AD"),
        ("y1 ~~", "у1 ~~", "(`у` here is a Cyrillic letter)"),
        ("~~", "≈", "write `~~` for a covariance"),
        ("raw/réponses.csv", r"C:\Users\me\here.csv", "for the file beside the script, write `here.csv`"),
        ("raw/réponses.csv", "D:/study/away.csv", "this is a Windows path; put the file beside the script"),
        ("raw/réponses.csv", r"raw\Réponses.CSV", "did you mean `réponses.csv`?"),
    ],
)
def test_what_is_ambiguous_is_named(old, new, message):
    assert message in refusal_of("model.ord", ORD.replace(old, new))


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("model.docx", b"PK\x03\x04\x14\0", "a Word document"),
        ("model.doc", b"\xd0\xcf\x11\xe0\xa1", "a Word document"),
        ("model.doc", b"{\\rtf1\\ansi f =~ y1}", "a rich text file"),
        ("model.mx", b"{\\rtf1\\ansi Data}", "a rich text file"),
        ("model.pdf", b"%PDF-1.7", "a PDF file"),
    ],
)
def test_a_document_is_no_script(name, content, kind):
    assert refusal_of(name, content).startswith(f"{name}: error: `{name}` is {kind}, not plain text [not-text]\n")
