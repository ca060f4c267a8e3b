"""The script's `test` lines, each as a pair of nested models."""

from collections.abc import Sequence
from dataclasses import dataclass

import networkx as nx

from ordsem.diagnostics import Problems, nearest, refusal
from ordsem.language.syntax import Hypothesis, Invariant
from ordsem.model.compiler import Compiler
from ordsem.model.constraints import Constraint, ConstraintSet
from ordsem.model.model import Model
from ordsem.records import record


@dataclass(frozen=True, slots=True, eq=False)
class Variant:
    """A model with further constraints."""

    model: Model
    extra: Sequence[Constraint] = ()


@record
class Nesting:
    hypothesis: Hypothesis
    wide: Variant
    narrow: Variant


def nestings(compiler: Compiler, main: Variant) -> list[Nesting]:
    """Compiled before anything is fitted, so that a mistake in a test is reported at once."""
    tests = compiler.specification.script.tests
    assumes = _assumptions(tests)
    variants = {frozenset[str](): main}

    def under(names: set[str]) -> Variant:
        if (key := frozenset(names)) not in variants:
            clauses = [clause for test in tests if test.name.text in names for clause in test.clauses]
            invariant = [clause for clause in clauses if isinstance(clause, Invariant)]
            model = compiler.model(invariant) if invariant else main.model
            extra = model.compile_clauses([clause for clause in clauses if not isinstance(clause, Invariant)])
            ConstraintSet([*model.constraints, *extra], model.graph)  # refuses constraints that conflict
            variants[key] = Variant(model, extra)
        return variants[key]

    found, problems = [], Problems()
    for test in tests:
        with problems.gathered():
            given = nx.descendants(assumes, test.name.text)
            found.append(Nesting(test, under(given), under(given | {test.name.text})))
    problems.raise_any()
    return found


def _assumptions(tests: Sequence[Hypothesis]) -> nx.DiGraph:
    assumes, problems = nx.DiGraph(), Problems()
    assumes.add_nodes_from(test.name.text for test in tests)
    for test in tests:
        for other in test.given:
            if other.text in assumes:
                assumes.add_edge(test.name.text, other.text, span=other.span)
            else:
                hint = nearest(other.text, assumes, "tests")
                problems.add(refusal("unknown-test", f"there is no test `{other.text}`", other.span, hint))
    problems.raise_any()
    if not nx.is_directed_acyclic_graph(assumes):
        cycle = nx.find_cycle(assumes)
        path = " given ".join([cycle[0][0], *(other for _, other in cycle)])
        raise refusal("cycle", f"these tests are circular: {path}", assumes.edges[cycle[-1]]["span"], "remove one")
    return assumes
