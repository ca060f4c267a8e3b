"""Runs lavaan on many jobs in one R process, and keeps its answers outside the checkout."""

import hashlib
import json
import subprocess
from pathlib import Path

from tests.support import as_csv

SCRIPT = Path(__file__).with_name("lavaan.R")


def lavaan(jobs, cache):
    """Each job is a dict for lavaan.R, with its columns. An answer is filed under a digest of both."""
    cache.mkdir(parents=True, exist_ok=True)
    stems = []
    for job, columns in jobs:
        texts = {".job": json.dumps(job), ".csv": as_csv(columns)}
        stems.append(cache / hashlib.sha256("".join(texts.values()).encode()).hexdigest()[:16])
        for suffix, text in texts.items():
            stems[-1].with_suffix(suffix).write_text(text)
    if wanted := [str(stem) for stem in stems if not stem.with_suffix(".json").exists()]:
        subprocess.run(["Rscript", SCRIPT], input="\n".join(wanted) + "\n", text=True, check=True)
    return [json.loads(stem.with_suffix(".json").read_text()) for stem in stems]
