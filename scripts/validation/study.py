"""Bias, coverage and the size of true tests, by simulation: a table of docs/validation.md.

    python -m scripts.validation.study [DESIGN ...] [--replications R] [--size N] [--keep FOLDER]

Bias is in standard deviations of the estimate. Below the table stands each figure that lies over three Monte Carlo
errors from its ideal.
"""

import argparse
import json
from pathlib import Path

import numpy as np

from ordsem.analysis.run import run
from scripts.validation.designs import DESIGNS
from tests.support import plan

ALPHA = 0.05
HEADER = "| design | n | fits | largest bias | coverage: mean | least | most | `test` | test of fit |"


def replicate(design, n, seed):
    """None if the result is not to be trusted."""
    result = run(plan(design.script, design.draw(n, [n, seed])))
    if any(notice.untrusted for notice in result.warnings):
        return None
    named = {name: row for row in result.parameters[::-1] for name in (row.label, f"{row.lhs} {row.op} {row.rhs}")}
    rows = [(named[name], value) for name, value in design.truth.items()]
    p_values = {"`test`": result.tests[0].p, "test of fit": result.fit.get(design.fit_test)}
    return {
        "errors": [row.estimate - value for row, value in rows],
        "se": [row.se for row, _ in rows],
        "covered": [row.se is not None and bool(row.lower < value < row.upper) for row, value in rows],
        "p": {name: p for name, p in p_values.items() if p is not None},
    }


def replicates(design, n, count, file=None):
    """`file` keeps a line for each, so that a later call goes on where this one stopped."""
    found = [json.loads(line) for line in file.read_text().splitlines()] if file and file.exists() else []
    for seed in range(len(found), count):
        found.append(replicate(design, n, seed))
        if file:
            with file.open("a") as stream:
                print(json.dumps(found[-1]), file=stream)
    return [own for own in found[:count] if own]


def summary(name, n, found):
    """A row of the table, and the figures beyond three Monte Carlo errors."""
    errors, parameters = np.array([own["errors"] for own in found]), list(DESIGNS[name].truth)
    bias, coverage = errors.mean(axis=0) / errors.std(axis=0), np.mean([own["covered"] for own in found], axis=0)
    sizes = {test: np.mean([own["p"][test] < ALPHA for own in found if test in own["p"]]) for test in found[0]["p"]}
    of_mean, of_rate = 3 / np.sqrt(len(found)), 3 * np.sqrt(ALPHA * (1 - ALPHA) / len(found))
    outside = [f"bias of {own} {b:.2f}" for own, b in zip(parameters, bias) if abs(b) > of_mean]
    outside += [f"coverage of {own} {c:.3f}" for own, c in zip(parameters, coverage) if abs(1 - c - ALPHA) > of_rate]
    outside += [f"size of {test} {size:.3f}" for test, size in sizes.items() if abs(size - ALPHA) > of_rate]
    rates = [coverage.mean(), coverage.min(), coverage.max(), sizes["`test`"], sizes.get("test of fit")]
    cells = [name, f"{n:,}", f"{len(found):,}", f"{max(bias, key=abs):.2f}"]
    cells += ["" if rate is None else f"{rate:.3f}" for rate in rates]
    return f"| {' | '.join(cells)} |", [f"{name}, n = {n}: {own}" for own in outside]


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("designs", nargs="*", metavar="DESIGN", help=f"of {', '.join(DESIGNS)}")
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--size", type=int, help="in place of the design's own sample sizes")
    parser.add_argument("--keep", type=Path, help="a folder for the replications; empty it when the code changes")
    options, remarks = parser.parse_args(arguments), []
    if unknown := set(options.designs) - set(DESIGNS):
        parser.error(f"there is no design {unknown.pop()}")
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)
    print(HEADER)
    for name in options.designs or DESIGNS:
        for n in [options.size] if options.size else DESIGNS[name].sizes:
            file = options.keep and options.keep / f"{name}-{n}.jsonl"
            row, outside = summary(name, n, replicates(DESIGNS[name], n, options.replications, file))
            print(row, flush=True)
            remarks += outside
    print("", *remarks, sep="\n")


if __name__ == "__main__":
    main()
