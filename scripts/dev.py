"""Runs a tool from the checkout's own environment, `.venv`, which it makes or updates first.

python3 scripts/dev.py run examples/insomnia-growth.ord    ordsem itself; its other commands too
python3 scripts/dev.py test [PYTEST ARGUMENTS]             the tests
python3 scripts/dev.py lint                                ruff on all the code, and mypy on the source
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)
COMMANDS = ("run", "check", "port", "diagram", "scores", "simulate")


def install(extra: str) -> None:
    """A stamp records what was installed, so that this is done again only when pyproject.toml changes."""
    stamp = ENVIRONMENT / f"ordsem-{extra or 'base'}.stamp"
    wanted = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Setting up {ENVIRONMENT} ...", file=sys.stderr)
    if not PYTHON.exists() or subprocess.run([PYTHON, "-m", "pip", "--version"], capture_output=True).returncode:
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True, stdout=sys.stderr)
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable"]
    subprocess.run([*pip, f".[{extra}]" if extra else "."], cwd=ROOT, check=True, stdout=sys.stderr)
    subprocess.run([PYTHON, "-m", "compileall", "-q", "ordsem"], cwd=ROOT, check=True, stdout=sys.stderr)
    stamp.write_text(wanted)


def main(task: str = "", *arguments: str) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("ordsem needs Python {}.{} or later".format(*OLDEST_PYTHON))
    if task in COMMANDS:
        install("")
        return subprocess.call([PYTHON, "-m", "ordsem", task, *arguments])
    tools = {
        "test": [["pytest", "--numprocesses=auto", "--quiet", *arguments]],
        "lint": [["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"]],
    }
    if task not in tools:
        sys.exit(__doc__)
    install("dev")
    statuses = [subprocess.call([PYTHON, "-m", *tool], cwd=ROOT) for tool in tools[task]]
    return int(any(statuses))


if __name__ == "__main__":
    try:
        sys.exit(main(*sys.argv[1:]))
    except subprocess.CalledProcessError:
        sys.exit("The set-up failed: see the messages above. It needs the network, and Python's venv module.")
    except KeyboardInterrupt:
        sys.exit(130)
