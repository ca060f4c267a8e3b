"""Times ordsem beside lavaan or OpenMx, whole process against whole process, both with standard errors.

Each peer reports one figure of its fit, which ours must match for the times to count. Where R or the peer's
package is missing, only ordsem is timed. R should use OpenBLAS: lavaan is several times slower without it.
"""

import json
import shutil
import subprocess
from pathlib import Path

from contests import CONTESTS
from timing import main, timed, timed_fit, written

COLUMNS = ("ordsem s", "MB", "peer s", "MB", "faster", "figure", "ours", "peer's")
NOT_INSTALLED = 3
# OpenMx's integrals are good to about three digits in each row's likelihood.
ALLOWED_GAPS = {"chisq.scaled": 0.05, "f1 ~~ f2": 0.001, "minus2ll": 0.5}


def figure_of(script, name):
    result = json.loads(script.with_suffix(".json").read_text())
    estimates = {f"{row['lhs']} {row['op']} {row['rhs']}": row["estimate"] for row in result["parameters"]}
    return (estimates | result["fit"])[name]


def measure(name, seed, folder):
    contest, script, answer = CONTESTS[name], folder / f"{name}.ord", folder / f"{name}.peer"
    written(contest, seed, script)
    ours = timed_fit(script, runs=5)
    if ours.status:
        return False, [f"failed with status {ours.status}"]
    cells = [f"{ours.wall:.2f}", f"{ours.megabytes:.0f}"]
    if not shutil.which("Rscript"):
        return True, [*cells, "no R"]
    program = Path(__file__).resolve().with_name(f"{contest.peer}.R")
    command = ["Rscript", program, script.with_suffix(".csv"), answer, contest.estimator, "; ".join(contest.formulas)]
    theirs = timed(command, runs=3 if contest.peer != "openmx" else 1, stdout=subprocess.DEVNULL)
    if theirs.status:
        return theirs.status == NOT_INSTALLED, [*cells, "no peer" if theirs.status == NOT_INSTALLED else "it failed"]
    figure, written_value = answer.read_text().splitlines()
    own, peers = figure_of(script, figure), float(written_value)
    agrees = abs(own - peers) <= ALLOWED_GAPS[figure]
    ratio = f"{theirs.wall / ours.wall:.1f}" if agrees else "fits differ"
    cells += [f"{theirs.wall:.1f}", f"{theirs.megabytes:.0f}", ratio, figure[:11], f"{own:.3f}", f"{peers:.3f}"]
    return agrees, cells


if __name__ == "__main__":
    if shutil.which("Rscript"):
        subprocess.run(["Rscript", "-e", "cat(R.version.string, 'with', extSoftVersion()[['BLAS']], fill = TRUE)"])
    main(__doc__, CONTESTS, COLUMNS, measure)
