"""Every function and operator of the algebra: its value against NumPy, and its derivatives against differences."""

import numpy as np
import pytest
from scipy import special, stats

from ordsem.model.nodes.functions import FUNCTIONS
from ordsem.model.nodes.lifting import Lifter
from tests.support import numerical_gradient, plan

# S is positive definite, X is a 2 x 3 matrix of shares and v a column of three. All vary with `age`.
SCRIPT = """
    definition: age
    responses: y
    matrix P: full 2 3 free 0.3
    matrix L: lower 3 free 0.3
    matrix w: full 3 1 free 0.3
    X := plogis(P + age / 3)
    S := (L + age / 5) %&% identity(3) + identity(3)
    v := w + age * [1; -1; 0.5]
    covariance: 1 + sum(P, L, w)^2
    Z := {}
"""
DATA = {"y": [1.0, 3, 2, 5], "age": [0.0, 1, -0.5, 2]}
INF = np.inf


def leading(vectors):
    return vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(vectors))])


def box(S, means, lower, upper):
    return stats.multivariate_normal.cdf(upper, means, S[:2, :2], abseps=1e-10, releps=0, lower_limit=lower)


NAMES = ("abs", "sqrt", "exp", "log", "log2", "log10", "sin", "cos", "tan", "sinh", "cosh", "tanh")
CELLWISE = {name: getattr(np, name) for name in NAMES}
CELLWISE |= {"atanh": np.arctanh, "dnorm": stats.norm.pdf, "pnorm": special.ndtr, "qnorm": special.ndtri}
CELLWISE |= {"plogis": special.expit, "qlogis": special.logit}
CASES = {f"{name}(X)": lambda X, S, v, own=own: own(X) for name, own in CELLWISE.items()} | {
    "X + X * X / (1 + X) - 2": lambda X, S, v: X + X * X / (1 + X) - 2,
    "-X^2^X": lambda X, S, v: -(X ** (2**X)),
    "2 * X %*% S / 3": lambda X, S, v: 2 * X @ S / 3,
    "X %x% v": lambda X, S, v: np.kron(X, v),
    "X %&% (S + v %*% X[1, ])": lambda X, S, v: X @ (S + v @ X[:1]) @ X.T,
    "[X, v[1:2]; t(v), S[3, 1]]": lambda X, S, v: np.block([[X, v[:2]], [v.T, S[2:, :1]]]),
    "X[, 2:3] * v[3]": lambda X, S, v: X[:, 1:] * v[2],
    "[sum(X, v), prod(X, v), mean(X, v), min(X, v), max(S, v)]": lambda X, S, v: [
        [X.sum() + v.sum(), X.prod() * v.prod(), np.append(X, v).mean(), min(X.min(), v.min()), max(S.max(), v.max())]
    ],
    "c(X, v)": lambda X, S, v: np.append(X.T, v)[:, None],
    "[rowsums(X), rowprods(X)]": lambda X, S, v: np.column_stack([X.sum(axis=1), X.prod(axis=1)]),
    "[colsums(X); colprods(X); colmeans(X)]": lambda X, S, v: [X.sum(axis=0), X.prod(axis=0), X.mean(axis=0)],
    "cumsum(t(X))": lambda X, S, v: X.T.cumsum(axis=0),
    "solve(X[, 1:2] + identity(2))": lambda X, S, v: np.linalg.inv(X[:, :2] + np.eye(2)),
    "[det([X; t(v)]), tr(S)]": lambda X, S, v: [[np.linalg.det(np.vstack([X, v.T])), np.trace(S)]],
    "cholesky(S)": lambda X, S, v: np.linalg.cholesky(S),
    "cholesky(S * 1e-12) * 1e6": lambda X, S, v: np.linalg.cholesky(S),
    "cov2cor(S)": lambda X, S, v: S / np.sqrt(np.outer(np.diag(S), np.diag(S))),
    "solve(sqrt(identity(3) * S)) %&% S": lambda X, S, v: S / np.sqrt(np.outer(np.diag(S), np.diag(S))),
    "(vec2diag(v) %&% identity(3))^0.5": lambda X, S, v: np.diag(np.abs(v[:, 0])),
    "diag2vec(1 / (identity(3) * S))": lambda X, S, v: 1 / np.diag(S)[:, None],
    "[0, 1, 2]^X[1, ]": lambda X, S, v: np.arange(3) ** X[:1],
    "pnorm(([-Inf; 0; Inf] - v) / S[1, 1])": lambda X, S, v: special.ndtr(([[-INF], [0], [INF]] - v) / S[0, 0]),
    "dnorm([-Inf; 0; Inf] - v)": lambda X, S, v: stats.norm.pdf([[-INF], [0], [INF]] - v),
    "cov(t(X))": lambda X, S, v: np.cov(X),
    "[vec(X), rvec(X), vech(S)]": lambda X, S, v: np.column_stack([X.T.ravel(), X.ravel(), S[np.triu_indices(3)]]),
    "vech2full(vech(S)) + ones(3, 3) + zeros(3, 3)": lambda X, S, v: S + 1,
    "eigenval(S)": lambda X, S, v: np.linalg.eigvalsh(S)[::-1, None],
    "eigenvec(S)": lambda X, S, v: leading(np.linalg.eigh(S)[1][:, ::-1]),
    "pchisq(X, 3)": lambda X, S, v: stats.chi2.cdf(X, 3),
    "dmnorm(X[1, ], v, S)": lambda X, S, v: [[stats.multivariate_normal(v[:, 0], S).pdf(X[0])]],
    "mnor(S[1:2, 1:2], v[1:2], [-Inf, -X[1, 1]], X[, 2])": lambda X, S, v: [
        [box(S, v[:2, 0], [-INF, -X[0, 0]], X[:, 1])]
    ],
    "allint(S[1:2, 1:2], v[1:2], X[1, 1], [-1; X[1, 2]])": lambda X, S, v: [
        [box(S, v[:2, 0], [a, c], [b, d]) for c, d in ((-INF, -1), (-1, X[0, 1]), (X[0, 1], INF))]
        for a, b in ((-INF, X[0, 0]), (X[0, 0], INF))
    ],
}


def test_no_function_is_left_out():
    assert [name for name in FUNCTIONS if f"{name}(" not in " ".join(CASES)] == []


@pytest.mark.parametrize("expression", CASES)
def test_value_and_derivatives_for_one_row_and_for_all(expression):
    model = plan(SCRIPT.format(expression), DATA).main.model
    random = np.random.default_rng(0)
    theta = random.uniform(-1, 1, model.size)
    nodes = [model.scope.named(name) for name in "ZXSv"]
    lifted = list(map(Lifter({"age": np.array(DATA["age"])}), nodes))
    for row in zip(*model.graph.program(lifted)(theta).outputs):
        value, *inputs = (own.reshape(node.shape) for own, node in zip(row, nodes))
        assert value == pytest.approx(np.array(CASES[expression](*inputs)), abs=1e-7)
    for node in (nodes[0], lifted[0]):
        program, weights = model.graph.program([node]), random.normal(size=node.shape)
        wanted = numerical_gradient(lambda point, own=program: own(point).outputs[0].ravel(), theta)
        assert program(theta).jacobians()[0] == pytest.approx(wanted, rel=1e-5, abs=1e-7)
        assert program(theta).gradient([weights]) == pytest.approx(weights.ravel() @ wanted, rel=1e-5, abs=1e-7)
