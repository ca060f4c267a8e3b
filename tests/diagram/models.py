"""Models that are hard to draw, and their diagrams with made-up figures, which need no fit."""

import re
from dataclasses import replace
from functools import cache

import numpy as np

from ordsem.analysis.path_diagram import path_diagram
from tests.support import plan


def items(first, last, stem="y"):
    return " + ".join(f"{stem}{i}" for i in range(first, last + 1))


def factors(count, each):
    return "".join(f"F{k + 1} =~ {items(k * each + 1, (k + 1) * each)}\n" for k in range(count))


def unrelated(*names):
    return "".join(f"{a} ~~ 0*{b}\n" for i, a in enumerate(names) for b in names[i + 1 :])


GROWTH = """
level =~ 1*y1 + 1*y2 + 1*y3 + 1*y4 + 1*y5
slope =~ 0*y1 + 1*y2 + 2*y3 + 3*y4 + 4*y5
"""
TWINS = "".join(f"{part}{twin} =~ c({part.lower()}, {part.lower()})*y{twin}\n" for twin in (1, 2) for part in "ACE")
TWINS += unrelated("A1", "C1", "E1", "A2", "C2", "E2")
TWINS = TWINS.replace("A1 ~~ 0*A2", "A1 ~~ c(1, 0.5)*A2").replace("C1 ~~ 0*C2", "C1 ~~ 1*C2")

MODELS = {
    "five-factors": "ordinal: y1..y25\n" + factors(5, 5),
    "growth": f"group by: g\n{GROWTH}level + slope ~ 1 + x1 + x2 + x3\ny1..y5 ~ 0*1",
    "quadratic-growth": f"{GROWTH}curve =~ 0*y1 + 1*y2 + 4*y3 + 9*y4 + 16*y5\nlevel + slope + curve ~ 1",
    "varying-covariates": f"{GROWTH}level + slope ~ 1 + x6\n" + "".join(f"y{i} ~ x{i}\n" for i in range(1, 6)),
    "twins": f"group by: g\nidentify: variance\n{TWINS}y1 ~~ 0*y1\ny2 ~~ 0*y2",
    "bifactor": f"{factors(3, 5)}G =~ {items(1, 15)}\n{unrelated('F1', 'F2', 'F3', 'G')}",
    "second-order": factors(4, 4) + "G =~ F1 + F2 + F3 + F4",
    "mimic": factors(2, 4) + "F1 + F2 ~ x1 + x2 + x3\ny2 ~ x1\ny7 ~ x3",
    "mediation": "y1 + y2 + y3 ~ x1 + x2\ny4 ~ y1 + y2 + y3 + x1\ny1 ~~ y2",
    "structural": factors(3, 4) + "F2 ~ F1\nF3 ~ F1 + F2",
    "panel": factors(3, 4) + "F2 ~ F1\nF3 ~ F1 + F2\ny5 ~~ y9\ny6 ~~ y8 + y10\ny7 ~~ y11\ny8 ~~ y12\ny10 ~~ y12",
    "four-constructs": factors(4, 3) + "F3 ~ F1 + F2\nF4 ~ F3 + F2",
    "cross-loadings": factors(3, 4) + "F1 =~ y5 + y12\nF3 =~ y2\ny1 ~~ y2\ny3 ~~ y7\ny9 ~~ y11",
    "exploratory": "".join(f"F{k} =~ {items(k, 10)}\n" for k in (1, 2, 3)),
    "methods": factors(3, 3)
    + "".join(f"M{k} =~ y{k} + y{k + 3} + y{k + 6}\nM{k} ~~ 0*F1 + 0*F2 + 0*F3\n" for k in (1, 2, 3)),
    "cross-lagged": "y3 + y4 ~ y1 + y2\ny5 + y6 ~ y3 + y4\ny1 ~~ y2\ny3 ~~ y4",
    "feedback": "y1 ~ y2 + x1\ny2 ~ y1 + x2\ny1 ~~ y2",
    "regression": f"ordinal: y1\ny1 ~ {items(1, 14, 'x')}",
    "multivariate": f"ordinal: y1..y4\ny1..y4 ~ {items(1, 4, 'x')}",
    "correlations": "y1 ~~ y2 + y3 + y4\ny2 ~~ y3 + y4\ny3 ~~ y4",
    "intercepts": factors(2, 3) + "y1..y6 ~ 1",
    "scale": "ordinal: y1\ny1 ~ x1 + x2 + x3\nscale(y1) ~ x1 + x2\nthresholds(y1) ~ x4",
    "dale": "ordinal: y1..y3\nestimator: ML\nlink: logit\ny1..y3 ~ x1\n"
    "association(y1, y2) ~ 1 + x1 + cut(y1)\nassociation(y2, y3) ~ 1\nassociation(y1, y2, y3) ~ 1",
    "unlike-groups": "group by: g\ngroup: first\nF =~ y1 + y2 + y3\ngroup: second\nF =~ y1 + y2 + y3 + y4\ny1 ~~ y2",
    "names": "`Удовлетворённость жизнью` =~ `How often did you feel that nothing could cheer you up?` + `睡眠の質`"
    " + `ποιότητα` + `a_very_long_name_with_no_spaces_in_it_at_all` + `$x^2$ <b> & \\N`\n"
    "`Удовлетворённость жизнью` ~ `âge`",
    "ten-factors": factors(10, 10),
    "hundred-items": factors(1, 100),
}


def data_for(script, n=60):
    """Noise, in four categories, for every column that the script may name."""
    names = [*(f"y{i}" for i in range(1, 101)), *(f"x{i}" for i in range(1, 15))]
    names += [name for name in re.findall("`([^`]+)`", script) if f"`{name}` =~" not in script]
    random = np.random.default_rng(1)
    return {name: 1.0 + random.integers(4, size=n) for name in names} | {"g": ["first", "second"] * (n // 2)}


def with_figures(diagram):
    random = np.random.default_rng(2)

    def labelled(edge):
        text = f"{random.uniform(-0.3, 1):.2f}".replace("-", "−")
        return edge if edge.is_fixed or edge.kind == "tie" else replace(edge, label=text)

    return replace(diagram, panels=[replace(own, edges=list(map(labelled, own.edges))) for own in diagram.panels])


@cache
def diagram_of(script):
    return with_figures(path_diagram(plan(script, data_for(script, 200))))
