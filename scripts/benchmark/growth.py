"""How time and peak memory grow: each everyday model as it is, with ten times the rows, and with twice the items."""

from dataclasses import replace

from contests import CONTESTS
from timing import main, timed_fit, written

COLUMNS = ("wall s", "MB", "10x rows s", "MB", "2x items s", "MB")


def measure(name, seed, folder):
    contest, costs = CONTESTS[name], []
    sizes = {"": contest, "-rows": replace(contest, rows=10 * contest.rows)}
    for suffix, own in (sizes | {"-items": replace(contest, items=2 * contest.items)}).items():
        script = folder / f"{name}{suffix}.ord"
        written(own, seed, script)
        costs.append(timed_fit(script))
    cells = [
        cell for cost in costs for cell in ("failed" if cost.status else f"{cost.wall:.1f}", f"{cost.megabytes:.0f}")
    ]
    return not any(cost.status for cost in costs), cells


if __name__ == "__main__":
    main(__doc__, CONTESTS, COLUMNS, measure)
