"""A script means the same however it is typed, and each mistake gets its own located message."""

import dataclasses
from operator import add, mul, sub, truediv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ordsem.diagnostics import Problems
from ordsem.language.reader import parse_script, read_script
from ordsem.language.syntax import Chain, Negation, Number
from tests.support import factor_data, ordsem, refused

DATA = factor_data([[0.8, 0.7, 0.6, 0.7]], 60, seed=1) | {"age": list(range(60))}
SPELLING = ("span", "heads", "file", "wording")
REPEATED_FORMS = "write `repeated: sleep = first second by occasion`, or `repeated: sleep by visit within patient`"


def bare(node):
    """The tree without its spans."""
    if dataclasses.is_dataclass(node):
        names = [field.name for field in dataclasses.fields(node) if field.compare and field.name not in SPELLING]
        return type(node).__name__, {name: bare(getattr(node, name)) for name in names}
    if isinstance(node, dict):
        return {key: bare(value) for key, value in node.items()}
    return [bare(item) for item in node] if isinstance(node, list | tuple) else node


def parsed(text):
    problems = Problems()
    script = parse_script(text, "model.ord", problems)
    problems.raise_any()
    return script


SPELLINGS = {
    "f =~ x + -0.5*y\nf ~~ z": [
        "f=~x+-.5*y;f~~z;",
        "f =~\n  x +  # one\n\n  ! two\n  -0.5*\n  y\nf ~~ z",
        "f\n  =~ x\n  + (-5e-1)*y\n\tf ~ ~ z # don't; \"stop",
        "f =∼ x\u00a0+ −0.5∗y\nf ˜˜ z",
        "f = \u0303 x + –0.5×y # pasted\u2028f \u0303\u0303 z",
        "ｆ ＝～ ｘ ＋ －０．５＊ｙ\v`f` ~~ `z`",
    ],
    'spécific =~ c(a, "b")*x + equal("g=~y")*z': ["spe\u0301ciﬁc =~ c(a,\n ‘b’\n)*x +\nequal(“g=~y”)*z"],
    "y ~ a + weight:age\nweight: w": [
        "y ~ a +\nweight:age\nWEIGHT : w",
        "y ~ a +\n  weight : age\nweight:\n  'w'",
        "y ~ a + weight\n  :age;weight:w",
    ],
    "d := (a + (f =~ x)) * (f =~ y) - b^2": ["d :=\n(a +\n(f =~ x)) * (f =~ y)\n- b**2"],
    "a > 0\n-b < 1": ["a >= 0; -b <= 1", "a ≥ 0\n-b ≤ 1"],
    'ordinal: a b levels lo "<20" "very high"': [
        "Ordinal: a,\nb\n  LEVELS lo, <20,\n 'very high'",
        "ordinal: a\n  b levels = lo < <20 < “very\u00a0high”",
        'ordinal: a b\nlevels: lo <20 "very high"',
        'ordinal:\na b\n  levels lo <20 "very high"',
    ],
    'missing codes: 97 98 99 "?"\nf =~ x': ["missing_codes: 97..99 ?\nf =~ x", "missing codes: 97\n 98 99 ?\n  f =~ x"],
    "test t: a == b, c == 0 - d given u": ["TEST t:\n a ==\n b,\n c == 0\n - d\n given u"],
    "invariant: loadings means except f =~ x, y ~ 1": [
        "invariant: Loadings,\n means\nexcept f =~ x,\ny ~ 1",
        "invariant: loadings means except\nf =~ x, y ~ 1",
    ],
    "link a b c d e f g..h `i j`: logit": ["Link a, b, c, d, e, f, g..h, `i j` : LOGIT"],
    "equivalence: r within 0.8 1.25": ["equivalence: r\n  within 0.8, 1.25"],
}


@pytest.mark.parametrize(("plain", "typed"), [(plain, typed) for plain, own in SPELLINGS.items() for typed in own])
def test_spellings_of_one_script(plain, typed):
    assert bare(parsed(typed)) == bare(parsed(plain))


@pytest.mark.parametrize(
    "name", ["data", "test", "group", "level", "levels", "given", "except", "over", "drop", "link", "ordinal", "within"]
)
def test_no_name_is_reserved(name):
    script = parsed(f"ordinal: {name} x\n{name} =~ x + y\ntest t: a == 0\n{name} ~ z + {name}:x\n{name} + x ~~ y")
    assert (len(script.formulas), script.ordinal[0].names[0].text) == (3, name)
    assert len(parsed(f"interval: a {name} (f =~ x) {name} b[1] {name}").intervals) == 6


@pytest.mark.parametrize("path", [r"C:\My Data\wave 1.csv", "../raw/O'Brien's (2).csv", "a~b=c–d.csv"])
def test_a_path_is_kept_as_typed(path):
    assert parsed(f"data: {path}  # note\nf =~ x").settings["data"].text == path
    assert parsed(f'data: "#{path};"').settings["data"].text == f"#{path};"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    text = "größe =~ x + # €\n –1*y\nordinal: x levels “très bas” haut\n"
    (tmp_path / "model.ord").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert bare(read_script(tmp_path / "model.ord", Problems())) == bare(parsed(text))


def value(node):
    if isinstance(node, Number):
        return node.value
    if isinstance(node, Negation):
        return -value(node.operand)
    assert isinstance(node, Chain)
    total = value(node.operands[0])
    for operator, operand in zip(node.operators, map(value, node.operands[1:])):
        total = {"+": add, "-": sub, "*": mul, "/": truediv, "^": pow}[operator.text](total, operand)
    return total


@pytest.mark.parametrize(
    ("text", "expected"),
    [("-2^2", -4), ("2^-1", 0.5), ("2^3^2", 512), ("8/4/2", 1), ("8-4-2", 2), ("1+2*3^2", 19), ("-(1+2)*-3", 9)],
)
def test_precedence_is_that_of_r(text, expected):
    assert value(parsed(f"d := {text}").definitions[0].right) == expected


@given(st.lists(st.sampled_from(["", " ", "\t", "\n", " # a; b\n", "\n\n  ", "\u00a0"]), min_size=12, max_size=12))
def test_a_formula_may_break_around_any_operator(gaps):
    tokens = ["f", "=~", "a", "*", "x", "+", "0.5", "?", "y", "+", "z", "\ng ~ f"]
    text = "".join(token + gap for token, gap in zip(tokens, gaps))
    assert bare(parsed(text)) == bare(parsed("f =~ a*x + 0.5?y + z; g ~ f"))


OPERATORS = "the operators are `=~`, `~`, `~~`, `|`, `~*~`, `:=`, `==`, `<` and `>`"
NO_OPERATOR = "it needs an operator such as `=~` or `~`; to continue a formula, end the line above with `+`"
NAMES = "write a run of names as x1..x5, an unusual name in backticks, and categories after `levels`"
REFUSALS = [
    ("g =~ y1 +", "3:9", "this line is not complete", "something must follow `+`"),
    ("  y3 + y4", "3:9", "this line is not complete", NO_OPERATOR),
    ("d := (a + 1", "3:11", "this line is not complete", "a `(` is not closed"),
    ("equivalence: a", "3:14", "this line is not complete", "write `equivalence: NAME within LOW HIGH`"),
    ("g = y1 + y2\ng ~ age", "3:3", "unexpected `=`", OPERATORS),
    ("g =~ y1 y2\ng ~~ f", "3:9", "unexpected `y2`", "is a `+` or `*` missing? Put a name with spaces in backticks"),
    ("g =~ 0,5*y1", "3:7", "unexpected `,`", "join terms with `+`, and write decimals with a point"),
    ("g =~ y1 + y2)", "3:13", "unexpected `)`", "this bracket closes nothing, or something is missing before it"),
    ("g =~ y1 ~ y2", "3:9", "unexpected `~`", "put each formula on a line of its own"),
    ("g =~ 'a*y1", "3:6", "unexpected `'`", "this quotation mark is not closed on its line"),
    ("g =~ y\u00ad1", "3:7", "unexpected character U+00AD", "it is invisible; type this part of the line again"),
    ("g =~ y1…y4", "3:8", "unexpected `…`", "write a run of names with two dots, as in x1..x5"),
    ("g =~ y1 & y2", "3:9", "unexpected `&`", "join terms with `+`; the matrix products are `%*%`, `%x%` and `%&%`"),
    (
        "fit <- own(model, data = d)",
        "3:24",
        "unexpected `=`",
        "this looks like R; keep only the model's lines, and write arguments as `keyword: value`",
    ),
    ("ordinal: y1-y4", "3:12", "unexpected `-`", NAMES),
    (
        "test t: a == 1\n  a == 2",
        "4:3",
        "unexpected `a`",
        "separate these with commas; an indented line continues the one above",
    ),
    ("d := 1e999", "3:6", "this number is too large", "check its exponent"),
    ("missing codes: c(-9, 99)", "3:16", "values are listed without brackets", "quote a value that holds one"),
    (
        "missing codes: #N/A",
        "3:1",
        "`missing codes:` needs a value",
        "write it after the colon, in quotation marks if it holds `#` or `!`",
    ),
    ("estimater: ULS", "3:1", "there is no keyword `estimater`", "did you mean `estimator`?"),
    ("std.lv: TRUE", "3:1", "there is no keyword `std.lv`", "write `identify: variance`"),
    ("group = sex", "3:1", "a setting is written `keyword: value`", "write `group by: COLUMN`"),
    ("identify: varience", "3:11", "`varience` is not a value of `identify`", "did you mean `variance`?"),
    ("alpha: 5", "3:8", "`alpha` must be a number between 0 and 0.5", "write `alpha: 0.05`"),
    ("alpha: .1; alpha: .2", "3:12", "`alpha:` is already given on line 3", "keep one"),
    ("group: 1 g =~ y1", "3:8", "a formula follows the group's name", "start a new line"),
    ("test: a == 1", "3:1", "a test needs a name of one word", "write `test NAME: a == b`"),
    ("test t: a + 1", "3:9", "this is not a hypothesis", "write `a == b` or `drop TERM`"),
    ("test t: a > 1", "3:9", "an inequality in a test is not supported", "test `==`, or put it in the model"),
    ("repeated: y = y1 y2 by t u\ny ~ t", "3:26", "one name goes here", REPEATED_FORMS),
    ("level: 1", "3:1", "`level:` is not supported", "remove this line"),
    ("g <~ age\ny1 ~ g", "3:3", "a composite (`<~`) is not supported", "use `=~` or `~`"),
    ("f ~ aeg\ny1 ~ aeg", "3:5", "the data have no column `aeg`", "did you mean `age`?"),
    ("g =~ y4..y1", "3:6", "this run counts backwards", "write `y1..y4`"),
    ("f ~ age..y4", "3:5", "`y4` comes before `age` in the data", "write `y4..age`"),
]


@pytest.mark.parametrize(("lines", "place", "message", "hint"), REFUSALS)
def test_one_mistake_gets_one_message(lines, place, message, hint):
    first, _, last = refused(f"ordinal: y1..y4\nf =~ y1 + a*y2 + y3\n{lines}", DATA).splitlines()
    assert (first.rpartition(" [")[0], last.lstrip(" |^")) == (f"model.ord:{place}: error: {message}", hint)


def test_mistakes_are_reported_together_with_carets_under_them():
    assert refused("identify: markr\n因子 =~ y1 +\ty22 +\n  ag\ng =~ y3 * * y4\ng ~ 因子", DATA) == (
        "model.ord:1:11: error: `markr` is not a value of `identify` [bad-value]\n"
        "  1 | identify: markr\n"
        "    |           ^^^^^ did you mean `marker`?\n"
        "model.ord:2:12: error: the data have no column `y22` [unknown-column]\n"
        "  2 | 因子 =~ y1 + y22 +\n"
        "    |              ^^^ did you mean `y2`?\n"
        "model.ord:3:3: error: the data have no column `ag` [unknown-column]\n"
        "  3 |   ag\n"
        "    |   ^^ did you mean `age`?\n"
        "model.ord:4:11: error: unexpected `*` [syntax]\n"
        "  4 | g =~ y3 * * y4\n"
        "    |           ^ check this line against docs/language.md\n"
    )


def test_a_data_file_is_not_parsed_as_a_script(tmp_path):
    (data := tmp_path / "data.csv").write_text("y1,y2\n1,2\n")
    assert ordsem("run", data).err.startswith(f"{data}: error: this is a data file, not a script [not-a-script]\n")
