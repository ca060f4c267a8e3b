"""Runs a command as a whole process, and measures it. For Linux and macOS."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

ROOT = Path(__file__).resolve().parents[2]


class Cost(NamedTuple):
    status: int
    wall: float
    cpu: float
    megabytes: float


def timed(command, runs=1, **options):
    """The run with the median wall time."""
    costs = []
    for _ in range(runs):
        started = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, cwd=ROOT, **options).pid, 0)
        wall, megabytes = time.perf_counter() - started, usage.ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10)
        costs.append(Cost(os.waitstatus_to_exitcode(status), wall, usage.ru_utime + usage.ru_stime, megabytes))
    return sorted(costs, key=lambda cost: cost.wall)[runs // 2]


def timed_fit(script, runs=1):
    """The result is left beside the script, as JSON."""
    return timed([sys.executable, "-m", "ordsem", "run", script, "-o", script.with_suffix(".json")], runs)


def written(make, seed, script):
    """Writes the script and data of the workload that `make` draws, and returns its truth."""
    # In a process of its own, since a child's peak memory starts from its parent's.
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(_write, make, seed, script).result()


def _write(make, seed, script):
    workload, data = make(np.random.default_rng(seed)), script.with_suffix(".csv")
    table = np.column_stack(list(workload.columns.values()))
    np.savetxt(data, table, "%.7g", ",", header=",".join(workload.columns), comments="")
    script.write_text("\n".join([f"data: {data.name}", *workload.lines, ""]))
    return workload.truth


def show(name, cells):
    print(f"{name:20}" + "".join(f"{cell:>12}" for cell in cells), flush=True)


def main(description, names, columns, measure):
    """Shows a row for each workload asked for. `measure(name, seed, folder)` gives whether all went well, and cells."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="WORKLOAD", help=f"by default all: {', '.join(names)}")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the scripts, data and results here")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in names]:
        parser.error(f"there is no workload {unknown[0]}; choose from {', '.join(names)}")
    failures = 0
    with tempfile.TemporaryDirectory() as temporary:
        folder = (options.keep or Path(temporary)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        show("", columns)
        for name in options.names or names:
            went_well, cells = measure(name, options.seed, folder)
            show(name, cells)
            failures += not went_well
    sys.exit(failures > 0)
