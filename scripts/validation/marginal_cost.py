"""Times GSK and GEE on 100,000 simulated subjects, each rated in 5 categories on 10 occasions."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

SUBJECTS, OCCASIONS = 100_000, 10
MODEL = f"""
data: ratings.csv
repeated: y = y1..y{OCCASIONS} by visit
ordinal: y
nominal: arm
link: logit
y ~ arm + visit + arm:visit
test parallel: drop arm:visit
"""
RUNS = {"GSK": "estimator: GSK", "GEE": "estimator: GEE", "GEE, continuous covariate": "estimator: GEE\ny ~ age"}


def simulate(path: Path) -> None:
    random = np.random.default_rng(0)
    arm, age, level = random.integers(0, 2, SUBJECTS), *random.standard_normal((2, SUBJECTS))
    latent = (0.3 * arm + 0.2 * age + 0.6 * level)[:, None] + 0.05 * np.arange(OCCASIONS)
    ratings = np.digitize(latent + 0.8 * random.standard_normal(latent.shape), [-1, -0.3, 0.4, 1.2])
    header = ",".join(["arm", "age", *(f"y{t + 1}" for t in range(OCCASIONS))])
    np.savetxt(path, np.column_stack([arm, age, ratings]), "%.5g", ",", header=header, comments="")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        simulate(Path(folder) / "ratings.csv")
        script = Path(folder) / "model.ord"
        for name, lines in RUNS.items():
            script.write_text(MODEL + lines)
            run = subprocess.Popen([sys.executable, "-m", "ordsem", "run", script], stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(run.pid, 0)
            if status:
                sys.exit(f"{name} failed")
            print(f"{name}: {usage.ru_utime + usage.ru_stime:.1f} CPU seconds, {usage.ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
