import re

import numpy as np
import pytest

from ordsem import limits
from tests.support import ROOT, factor_data, fit, refused

MODEL = "ordinal: y1..y4\nf =~ y1 + a*y2 + b*y3\n"
DATA = factor_data([[0.8, 0.7, 0.6, 0.7]], 1002, seed=1)
DATA |= {f"k{size}": np.arange(1002) % size for size in (40, 41, 101, 201, 501)}
WIDE = {f"y{i}": np.random.default_rng(i).permutation(np.arange(18) % 9) for i in range(1, 401)}

# What is added to the model, the data, and the message.
PAST = {
    "script": ("#" * 1_000_000, DATA, "characters in the script: 1,000,038, and the limit is 1,000,000"),
    "line": ("d := " + "-" * 100_000 + "a", DATA, "characters in this line: 100,006, and the limit is 100,000"),
    "nesting": ("d := " + "(" * 2000 + "a" + ")" * 2000, DATA, "levels of nesting: 2,002, and the limit is 50"),
    "runs": ("f =~ y1..y3\n" * 1000, DATA, "runs such as x1..x5: 1,001, and the limit is 1,000"),
    "run": ("f ~ x1..x1001", DATA, "names in this run: 1,001, and the limit is 1,000"),
    "names": ("f ~ " + "y1..y400 + " * 250 + "y1", WIDE, "names in all runs: 100,004, and the limit is 100,000"),
    "codes": ("missing codes: 0..1000", DATA, "values in this run: 1,001, and the limit is 1,000"),
    "categories": ("ordinal: k101; f =~ k101", DATA, "different values of `k101`: 101, and the limit is 100"),
    "levels": ("ordinal: k40 levels 0..100; f =~ k40", DATA, "levels of `k40`: 101, and the limit is 100"),
    "nominal": ("nominal: k501; f ~ k501", DATA, "different values of `k501`: 501, and the limit is 500"),
    "groups": ("group by: k201", DATA, "different values of `k201`: 201, and the limit is 200"),
    "predictors": ("nominal: k40 k41; f ~ k40:k41", DATA, "predictor columns: 1,560, and the limit is 1,000"),
    "variables": ("f =~ y4..y300", WIDE, "responses and factors: 301, and the limit is 300"),
    "terms": ("y1..y400 ~~ y1..y400", WIDE, "parameters on this line: 160,000, and the limit is 100,000"),
    "parameters": ("y5..y76 ~~ y77..y148", WIDE, "free parameters: 5,499, and the limit is 5,000"),
    "jacobian": (
        "ordinal: y5..y299; f =~ y4..y299",
        WIDE,
        "free parameters times sample statistics: 126,323,613, and the limit is 100,000,000",
    ),
}


@pytest.mark.parametrize("limit", PAST)
def test_past_a_limit(limit):
    lines, data, message = PAST[limit]
    printed = refused(MODEL + lines, data)
    assert printed.splitlines()[0].endswith(f": error: {message} [too-large]")
    assert len(printed) < 400


def test_long_sums_and_chains_of_definitions_need_no_deep_recursion():
    chain = "".join(f"c{i + 1} := c{i} + b\n" for i in range(1200))
    result = fit(f"{MODEL}c0 := {'a + ' * 1200}0\n{chain}", DATA)
    assert result.estimate("c1200") == pytest.approx(1200 * (result.estimate("a") + result.estimate("b")))


def test_a_flood_of_mistakes_is_cut_short():
    printed = refused(MODEL + "f ~ $\n" * 500, DATA)
    assert printed.count("error:") == limits.PROBLEMS_SHOWN
    assert printed.endswith("There may be more. Mend these first.\n")


def test_the_manual_gives_every_limit():
    rows = re.findall(r"\| ([0-9,]+) \| `(\w+)` \|", (ROOT / "docs/limits.md").read_text(encoding="utf-8"))
    manual = {name: size for size, name in rows}
    assert manual == {name: f"{size:,}" for name, size in vars(limits).items() if name.isupper()}
