"""Fits random models in ordsem and in lavaan, and accounts for every difference: a table of docs/validation.md.

    python -m scripts.validation.sweep [--models N] [--first SEED] [--cache FOLDER]

It needs R with lavaan and jsonlite. A difference is explained only by evidence that this script checks, and the
status is 1 if any is left unexplained.
"""

import argparse
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from scripts.validation.agreement import Run, margin_likelihoods, objective_at
from scripts.validation.peer import lavaan
from scripts.validation.random_models import random_case

AGREE = "every figure agrees"
RESTARTED = "lavaan stops at a higher objective, or fails; started at our estimates, it agrees"
FAILED = "lavaan fails, from our estimates too; ordsem converges, at a lower objective"
UNEXPLAINED = "UNEXPLAINED"
# Two searches that run off toward one limit stop at slightly different heights above it.
SAME_LIMIT = 0.02


def agrees(run, peer):
    return "error" not in peer and not run.differences(peer) and run.has_same_test(peer)


def account(run, peer):
    """Why the two differ, if they do. None if only a second run of lavaan can tell."""
    if "error" in peer:
        is_empty = "are empty in group" in peer["error"] and "empty-category" in run.codes
        return "lavaan refuses a category that is empty in one group" if is_empty else UNEXPLAINED
    if agrees(run, peer):
        return AGREE
    if "perfect-correlation" in run.codes and run.differences(peer) == ["srmr"] and run.has_same_test(peer):
        return "only SRMR differs, where a sample correlation reaches 1"
    if reason := _of_first_stage(run, peer):
        return reason
    return _of_failure(run, peer)


def _of_first_stage(run, peer):
    for stage, theirs in run.first_stage(peer) if "statistics" in peer else ():
        if (margin_likelihoods(stage, stage.statistics) - margin_likelihoods(stage, theirs)).max() > 1:
            return "lavaan's probit regression of an item on the covariates misses its maximum"
    return None


def _of_failure(run, peer):
    ours, theirs = run.wide.solution.value, objective_at(run.wide, peer["parameters"])
    if "diverging-estimate" not in run.codes:
        return None
    if ours > theirs + SAME_LIMIT:
        variances = [row["est"] for row in peer["parameters"] if row["op"] == "~~" and row["lhs"] == row["rhs"]]
        is_improper = peer["converged"] and min(variances) < 0
        return "ordsem reports no convergence; lavaan ends lower, at a negative variance" if is_improper else None
    if not peer["converged"]:
        return "estimates grow without limit, and neither converges"
    has_errors = any(row["se"] for row in peer["parameters"] if row["free"])
    return None if has_errors else "estimates grow without limit; lavaan stops on the way, with no standard errors"


def sweep(seeds, cache):
    """The seeds under each account."""
    cases, found, undecided = [random_case(seed) for seed in seeds], defaultdict(list), []
    for case, peer in zip(cases, lavaan([(case.job, case.columns) for case in cases], cache)):
        run = Run(case)
        if reason := account(run, peer):
            found[reason].append(case.seed)
        else:
            undecided.append((run, peer))
    again = lavaan([(run.job_from_here(peer), run.case.columns) for run, peer in undecided], cache)
    for (run, first), second in zip(undecided, again):
        is_no_better = objective_at(run.wide, first["parameters"]) > run.wide.solution.value - 1e-4
        has_failed = run.result.converged and not (first["converged"] or second.get("converged"))
        reason = RESTARTED if agrees(run, second) else FAILED if has_failed else UNEXPLAINED
        found[reason if is_no_better else UNEXPLAINED].append(run.case.seed)
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--models", type=int, default=400)
    parser.add_argument("--first", type=int, default=0, metavar="SEED")
    parser.add_argument("--cache", type=Path, default=Path(tempfile.gettempdir()) / "ordsem-sweep")
    options = parser.parse_args()
    found = sweep(range(options.first, options.first + options.models), options.cache)
    for reason, seeds in sorted(found.items(), key=lambda item: -len(item[1])):
        print(f"| {len(seeds)} | {reason} |", *([] if reason == AGREE else ["seeds", *seeds]))
    return int(UNEXPLAINED in found)


if __name__ == "__main__":
    sys.exit(main())
