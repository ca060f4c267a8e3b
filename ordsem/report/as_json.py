"""The result as JSON. docs/results.md lists the keys."""

import json
import math
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from typing import Any

from ordsem.diagnostics import Notice
from ordsem.mx_result import MxResult
from ordsem.replicated import Study
from ordsem.result import Result

FORMAT = 1
_WHEN_PRESENT = (
    "groups",
    "matrices",
    "intervals",
    "equivalence",
    "comparisons",
    "rank_tests",
    "sample_sizes",
    "residuals",
    "bivariate_residuals",
    "anova",
    "marginal_residuals",
    "links",
    "power",
    "odds_ratios",
    "predictions",
    "invariance",
    "modifications",
    "r_squared",
    "reliability",
    "bootstrap",
)


def render_json(result: Result) -> str:
    return _dumped(_document(result))


def render_mx_json(jobs: Sequence[MxResult]) -> str:
    """The first job is the top level, and any others follow in `jobs`."""
    first, *later = (_document(job.result) | {"tests": job.tests} for job in jobs)
    return _dumped(first | {"jobs": later} if later else first)


def render_study_json(study: Study) -> str:
    return _dumped({"format": FORMAT} | {own.name: getattr(study, own.name) for own in fields(study)[1:]})


def _document(result: Result) -> dict[str, Any]:
    document = {
        "format": FORMAT,
        "estimator": result.estimator,
        "converged": result.converged,
        "n": result.data.n,
        "dropped": result.data.dropped,
        "parameters": result.parameters,
        "fit": result.fit,
        "tests": result.tests,
        "warnings": result.warnings,
    }
    return document | {name: rows for name in _WHEN_PRESENT if (rows := getattr(result, name))}


def _dumped(document: dict[str, Any]) -> str:
    return json.dumps(_plain(document), indent=1, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Notice):
        return {"code": value.code, "message": value.message}
    if is_dataclass(value):
        return {own.name: _plain(getattr(value, own.name)) for own in fields(value) if own.metadata.get("json", True)}
    return value
