"""Error rates, coverage and power in simulated trials: the tables in docs/trials.md. Takes about five CPU minutes.

Each script is compiled once. A simulated table then replaces its counts, and is fitted from the true values.
"""

from dataclasses import replace

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from ordsem.analysis.run import run
from ordsem.inference.fitting import fit_model, refit
from ordsem.inference.parameters import estimates
from ordsem.inference.trials.arm_comparisons import arm_comparisons
from ordsem.inference.trials.rank_tests import whitehead, wilcoxon
from ordsem.inference.uncertainty import uncertainty_of
from ordsem.model.existence import inestimable_arms
from tests.support import plan
from tests.trials import RETINOPATHY, SCALES, table

ALPHA = 0.05
Z = -ndtri(ALPHA / 2)
SKEWED = [-0.3, 0.4, 1.1]
# The two-step estimates of the fentanyl trial.
FENTANYL = [-0.967, 0.084, 0.967]
SHIFTS, SPREADS = [0, -0.262, -1.548, -1.610], [1, 1.031, 1.762, 1.548]
PROCEDURES = ("p_bonferroni", "p_hochberg", "p_dunnett", "p_stepdown")


def probabilities(thresholds, locations, scales):
    below = ndtr((np.array(thresholds) - np.array(locations)[:, None]) / np.array(scales)[:, None])
    return np.diff(below, prepend=0, append=1)


def trials(lines, truth, sizes, count, seed):
    """Yields the counts, the comparisons and the fits of each trial in which every estimate exists."""
    planned = plan(SCALES + lines, table(np.round(1e4 * truth)))
    variants = [planned.main, *(test.narrow for test in planned.tests)]
    estimator = planned.method.make(planned.main.model, planned.script)
    exact = [fit_model(estimator, own.model, own.extra) for own in variants]
    (sample,), contrasts = planned.dataset.samples, planned.trial.contrasts
    arms, answers = (sample.design @ np.arange(1, len(truth))).astype(int), sample.values[:, 0].astype(int)
    random = np.random.default_rng(seed)
    for _ in range(count):
        counts = random.multinomial(sizes, truth).astype(float)
        kept = counts[arms, answers] > 0
        rows = {name: getattr(sample, name)[kept] for name in ("values", "design", "weights")}
        model = replace(planned.compiler, samples=[replace(sample, counts=counts[arms, answers][kept], **rows)]).model()
        if not counts[0].all() or inestimable_arms(model, "y", "arm", contrasts.levels):
            continue
        objective = planned.method.make(model, planned.script).objective(model)
        fits = [refit(replace(own, objective=objective)) for own in exact]
        assert all(own.solution.converged for own in fits)
        uncertainty = uncertainty_of(fits[0])
        compared = arm_comparisons(contrasts, fits[0], uncertainty, ALPHA, np.ones(len(contrasts.pairs), dtype=bool))[0]
        yield counts, compared, fits, uncertainty


def show(title, rows):
    shares = ", ".join(f"{name} {np.mean([row[name] for row in rows]):.3f}" for name in rows[0])
    print(f"{title} ({len(rows)} trials): {shares}", flush=True)


def family_wise_error(estimator, family, scales, size, count, seed):
    truth, rows = probabilities(SKEWED, [0] * 4, scales), []
    for counts, compared, _, _ in trials(f"estimator: {estimator}\ncompare: arm {family}", truth, size, count, seed):
        found = {name: min(getattr(row, name) for row in compared) <= ALPHA for name in PROCEDURES}
        ranked = [wilcoxon(counts[int(row.level[1:])], counts[int(row.versus[1:])])[1] for row in compared]
        rows.append(found | {"wmw_bonferroni": 2 * ndtr(-np.abs(ranked).max()) <= ALPHA / len(ranked)})
    show(f"family-wise error, {estimator}, {family}, scales {scales}, {size} an arm", rows)


def coverage(estimator, size, count, seed):
    truth, rows = probabilities(FENTANYL, SHIFTS, SPREADS), []
    lines = f"estimator: {estimator}\ncompare: arm against a0"
    for _, compared, fits, uncertainty in trials(lines, truth, size, count, seed):
        last = next(row for row in estimates(fits[0], uncertainty, ALPHA) if (row.lhs, row.rhs) == ("y", "arm[a3]"))
        rows.append(
            {
                "simultaneous": all(row.lower < shift < row.upper for row, shift in zip(compared, SHIFTS[1:])),
                "largest effect": last.lower < SHIFTS[3] < last.upper,
                "by the se of comparisons": abs(compared[2].estimate - SHIFTS[3]) < Z * compared[2].se,
            }
        )
    show(f"coverage, {estimator}, {size} an arm", rows)


def dispersion(size, count, seed):
    lines = "estimator: two-step\ncompare: arm against a0\ntest equal: drop scale(y) ~ arm"
    found = trials(lines, probabilities(FENTANYL, SHIFTS, [1] * 4), size, count, seed)
    rows = [{"rejected": b.solution.value - a.solution.value > chdtri(3, ALPHA)} for _, _, (a, b), _ in found]
    show(f"test of equal dispersion, {size} an arm", rows)


def power(name, pilot, count, seed):
    sizes = run(plan(SCALES + "estimator: two-step\nsample size: power 0.8", table(pilot))).sample_sizes
    latent, *ranked = ([row.n // 2, row.n - row.n // 2] for row in sizes)
    truth = pilot / pilot.sum(axis=1, keepdims=True)
    rows = [
        {"latent": compared[0].p <= ALPHA, "parameter row": not compared[0].lower < 0 < compared[0].upper}
        for _, compared, _, _ in trials("estimator: two-step\ncompare: arm against a0", truth, latent, count, seed)
    ]
    show(f"power, {name}, {sum(latent)} in all", rows)
    for test, own in zip((wilcoxon, whitehead), ranked):
        tables = np.random.default_rng(seed).multinomial(own, truth, size=(10 * count, 2)).astype(float)
        show(
            f"power, {name}, {sum(own)} in all",
            [{test.__name__: abs(test(arm, control)[1]) > Z} for control, arm in tables],
        )


if __name__ == "__main__":
    unequal = [1, 0.6, 1.5, 2]
    power("retinopathy", RETINOPATHY, 2000, seed=1)
    power("shift of 0.3", np.round(1e4 * probabilities(FENTANYL, [0, 0.3], [1, 1])), 1000, seed=9)
    power("shift of 0.6, scale 1.5", np.round(1e4 * probabilities(FENTANYL, [0, 0.6], [1, 1.5])), 1000, seed=10)
    dispersion(300, 1500, seed=2)
    coverage("two-step", 300, 2000, seed=3)
    coverage("ML", 300, 1000, seed=4)
    family_wise_error("two-step", "against a0", [1] * 4, 30, 2000, seed=5)
    family_wise_error("two-step", "against a0", unequal, 200, 2000, seed=6)
    family_wise_error("two-step", "below a0", unequal, 200, 1000, seed=7)
    family_wise_error("ML", "pairwise", unequal, 200, 1000, seed=8)
