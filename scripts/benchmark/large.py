"""Times ordsem on models too large for its peers, and checks that it recovers the truth.

z is an estimate's distance from its true value in standard errors. Its root mean square should be near 1, and about
95% of the intervals should cover. The status is 1 if a run fails, warns of its integral, or has a z beyond 5.
"""

import json

import numpy as np
from timing import main, timed_fit, written
from workloads import WORKLOADS

COLUMNS = ("wall s", "CPU s", "peak MB", "parameters", "-2LL error", "rms z", "largest z", "covered")
LARGEST_Z = 5


def distances(result, truth):
    rows = {row["label"] or f"{row['lhs']} {row['op']} {row['rhs']}": row for row in result["parameters"]}
    return np.array([(rows[name]["estimate"] - value) / (rows[name]["se"] or np.nan) for name, value in truth.items()])


def measure(name, seed, folder):
    script = folder / f"{name}.ord"
    truth = written(WORKLOADS[name], seed, script)
    status, wall, cpu, megabytes = timed_fit(script)
    if status:
        return False, [f"failed with status {status}"]
    result = json.loads(script.with_suffix(".json").read_text())
    z, error = np.abs(distances(result, truth)), result["fit"].get("integration.error")
    costs = [f"{wall:.1f}", f"{cpu:.1f}", f"{megabytes:.0f}", result["fit"]["npar"], f"{error:.1g}" if error else ""]
    recovery = [f"{np.sqrt(np.mean(z**2)):.2f}", f"{z.max():.2f}", f"{np.mean(z < 1.96):.0%}"]
    is_accurate = all(warning["code"] != "integration-error" for warning in result["warnings"])
    return is_accurate and z.max() < LARGEST_Z, costs + recovery


if __name__ == "__main__":
    main(__doc__, WORKLOADS, COLUMNS, measure)
