"""Imports point one way."""

import ast

import networkx as nx

from tests.support import ROOT

SHARED = {"arrays", "diagnostics", "limits", "progress", "records", "textfiles"}
SHARED |= {"mx_result", "plots", "replicated", "result"}
LAYERS = [
    {"__main__", "__init__"},
    {"cli", "api"},
    {"mx"},
    {"simulation"},
    {"analysis"},
    {"report", "inference"},
    {"diagram", "estimators"},
    {"model"},
    {"data", "language"},
    {"numerics"},
    SHARED,
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
MODULES = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in ROOT.glob("ordsem/**/*.py")}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))


IMPORTS = [(user, used) for user, path in MODULES.items() for used in imported(path) if used in MODULES]


def part(module):
    return module.split(".")[1]


def test_every_part_has_a_layer():
    assert {part(module) for module in MODULES} == set(DEPTH)


def test_imports_point_down():
    across = [(user, used) for user, used in IMPORTS if part(user) != part(used) and part(user) not in SHARED]
    assert [(user, used) for user, used in across if DEPTH[part(user)] >= DEPTH[part(used)]] == []


def test_reports_and_shared_modules_import_no_computing_layer():
    modest = [(user, used) for user, used in IMPORTS if part(user) in {"report", "diagram", *SHARED}]
    assert [(user, used) for user, used in modest if part(used) not in {part(user), "diagram", *SHARED}] == []


def test_no_imports_are_circular():
    assert next(nx.simple_cycles(nx.DiGraph(IMPORTS)), None) is None
