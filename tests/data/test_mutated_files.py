"""However a data file is damaged, it is read or it is refused with a place."""

import gzip
import io

import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from ordsem.diagnostics import OrdsemError
from tests.data.support import FILES, framed
from tests.data.test_workbooks import parts, sheet, zipped

SCRIPT = """
estimator: WLSMV
ordinal: mood pain
nominal: site
group by: arm
select: dose >= 0.1
reverse: mood
merge: pain levels 4 5
mood + pain ~ dose + site
"""
CLEAN = (FILES / "clean.csv").read_bytes()
FRAME = pd.read_csv(io.BytesIO(CLEAN))
SHEET = sheet(
    [list(FRAME), *([None if own != own else own for own in row] for row in FRAME.values.tolist())], ["F2:F3"]
)
PIECES = [b"", b"\xff\xfe", *(bytes([byte]) for byte in b'\0\1\x7f\xff",;\t \n\r]-9')]
PIECES += [b".", b"e999", b"NA", b"Total", b"\xc3", "\u2212\u2028".encode()]
EDITS = st.lists(st.tuples(st.integers(0, 20_000), st.integers(0, 3), st.sampled_from(PIECES)), min_size=1, max_size=4)

# The bytes that are damaged, what then makes a file of them, and how many times.
FORMS = {
    "text": (CLEAN, bytes, 100),
    "semicolons": (CLEAN.replace(b",", b";").replace(b".", b","), bytes, 50),
    "UTF-16": (CLEAN.decode().encode("utf-16"), bytes, 30),
    "gzip": (gzip.compress(CLEAN, mtime=0), bytes, 20),
    "in the script": (CLEAN, lambda rows: rows.decode("utf-8", "replace"), 50),
    "workbook": (zipped(parts(Data=SHEET)), bytes, 30),
    "sheet": (SHEET.encode(), lambda xml: zipped(parts(Data=xml)), 40),
    "Parquet": (FRAME.to_parquet(compression=None), bytes, 40),
    "R": ((FILES / "version2.rds").read_bytes(), bytes, 60),
    **{name: ((FILES / f"survey.{name}").read_bytes(), bytes, 2) for name in ("sav", "dta", "sas7bdat", "xpt")},
}


def mutated(content, edits, keeps_length):
    for place, length, piece in edits:
        place %= len(content)
        content = content[:place] + piece + content[place + (len(piece) if keeps_length else length) :]
    return content


@pytest.mark.parametrize("form", FORMS)
def test_a_damaged_file_ends_in_samples_or_a_located_error(form, tmp_path):
    content, wrap, examples = FORMS[form]

    @settings(max_examples=examples, deadline=None, derandomize=True, database=None, phases=[Phase.generate])
    @given(EDITS)
    def check(edits):
        data = wrap(mutated(content, edits, keeps_length=b"\0" in content))
        try:
            if isinstance(data, str):
                plan = framed(f"{SCRIPT}data: [\n{data}\n]")
            else:
                (tmp_path / "data").write_bytes(data)
                plan = framed(SCRIPT, tmp_path / "data")
        except OrdsemError as error:
            assert all(problem.span and problem.span.file for problem in error.problems)
        else:
            dataset = plan.dataset
            assert dataset.rows_read == dataset.n + sum(rows for rows, _ in dataset.dropped.values())

    check()
