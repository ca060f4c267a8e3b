import pytest
from hypothesis import given
from hypothesis import strategies as st

from ordsem.data.numbers import number
from tests.support import plan, refused

SCRIPT = "estimator: WLSMV\nordinal: y\ny ~ x + z\n"


def table(delimiter, x, z="1 2 4"):
    rows = zip(["y", *"121"], ["x", *x.split()], ["z", *z.split()])
    return "".join(delimiter.join(f'"{cell}"' for cell in row) + "\n" for row in rows)


@given(st.integers(-(10**12), 10**12), st.sampled_from([",.", ".,", " ,", "'.", "\u202f,"]))
def test_grouped_numbers_are_read_back(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert number(text, marks[1]) == cents / 100


@pytest.mark.parametrize(
    "text", ["inf", "1_000", "1e999", "1,23,4", "1.2.3", "0x10", "5%", "1,234,5", "(3)", "1 2", "-"]
)
def test_what_is_not_a_number(text):
    assert number(text) is number(text, ".") is number(text, ",") is None


@pytest.mark.parametrize(
    ("delimiter", "x", "z", "values"),
    [
        (",", "1.234 2.500 7", "1 2 4", None),
        (",", "1.234 2.501 7", "1 2 4", [1.234, 2.501, 7]),
        (",", "1,234 2,501 7", "1 2 4", None),
        (",", "1,234 2,500 7", "0.5 2 4", [1234, 2500, 7]),
        (",", "1,234 2,501 7", "0,5 2 4", [1.234, 2.501, 7]),
        (",", "1,234 1,000,000 7", "1 2 4", [1234, 1e6, 7]),
        (";", "1,234 2,501 7", "1 2 4", [1.234, 2.501, 7]),
        (";", "1,234 2,500 7", "1 2 4", None),
        (";", "1.234 2.501 7", "1 2 4", None),
        (";", "1.234 2.501 7", "0.5 2 4", [1.234, 2.501, 7]),
        (";", "1.234 2.500 7", "0,5 2 4", [1234, 2500, 7]),
        (";", "1.234 0,5 2,25", "1 2 4", None),
        ("\t", "1.234 2.501 7", "0,5 2 4", None),
        ("\t", "1.234 2.501,5 7", "1 2 4", [1234, 2501.5, 7]),
        (",", "TRUE false 1E-2", "1 2 4", [1, 0, 0.01]),
    ],
)
def test_a_separator_is_read_only_where_the_file_settles_it(delimiter, x, z, values):
    if values:
        assert plan(SCRIPT, table(delimiter, x, z)).dataset.samples[0].design[:, 0].tolist() == values
    else:
        assert refused(SCRIPT, table(delimiter, x, z)) == (
            f"data.csv:2: error: `x` holds `{x[:5]}`, whose separator may mark decimals or thousands "
            "[ambiguous-number]\n"
            "  add `decimal: point` or `decimal: comma`\n"
        )


def test_two_decimal_marks_in_one_column_are_refused():
    assert refused(SCRIPT, table(";", "0,5 1.5 2")).startswith(
        "data.csv:3: error: `x` holds `1.5`, but other rows have a decimal comma [ambiguous-number]\n"
    )
