"""Sets one ordsem run beside lavaan's answer: which figures differ, and each one's fit at the other's estimates."""

import re
from functools import cached_property

import numpy as np

from ordsem.analysis.fitted import fit_plan
from ordsem.analysis.run import result_of
from ordsem.estimators.bivariate.stage_one import StageOne
from ordsem.numerics import normal
from ordsem.numerics.linalg import Infeasible
from tests.support import plan

# Of an estimate, in standard errors; of a standard error, relative; of a statistic or index, relative and absolute.
ESTIMATE, ERROR, RELATIVE, ABSOLUTE = 0.01, 0.01, 2e-3, 5e-4
REQUIRED = ("chisq", "df", "npar", "baseline.chisq")


def is_close(ours, theirs):
    return None not in (ours, theirs) and abs(ours - theirs) <= RELATIVE * abs(theirs) + ABSOLUTE


def _key(lhs, op, rhs, group):
    return (*(sorted((lhs, rhs)) if op == "~~" else (lhs, rhs)), op, group)


def _by_key(table):
    return {_key(row["lhs"], row["op"], row["rhs"], row["group"]): row for row in table}


def _values(fit):
    found = fit.model.estimates(fit.theta).outputs[0][:, 0].tolist()
    return {_key(row.lhs, row.op, row.rhs, row.group + 1): own for row, own in zip(fit.model.rows, found)}


def objective_at(fit, table):
    """ordsem's objective at lavaan's estimates. Means that lavaan leaves out stay as they are."""
    theirs, theta = _by_key(table), fit.theta.copy()
    for index in range(len(theta)):
        row = fit.model.graph.rows(index)[0]
        if found := theirs.get(_key(row.lhs, row.op, row.rhs, row.group + 1)):
            theta[index] = found["est"]
    try:
        with np.errstate(all="ignore"):
            return fit.objective.evaluate(theta)[0]
    except Infeasible:
        return np.inf


class Run:
    """`wide` is the fit of the script's model, and `narrow` that under its test."""

    def __init__(self, case, script=None):
        self.case = case
        fitted = fit_plan(plan(script or case.script, case.columns))
        self.result, (self.wide, self.narrow) = result_of(fitted), fitted.family.fits.values()
        self.codes = {notice.code for notice in self.result.warnings}

    def job_from_here(self, peer):
        """lavaan's job again, starting at ordsem's estimates."""
        job = self.case.job
        for name, fit, own in (("start", self.wide, peer), ("narrow_start", self.narrow, peer.get("narrow"))):
            if own and fit.solution.converged:
                ours, free = _values(fit), {key: row for key, row in _by_key(own["parameters"]).items() if row["free"]}
                job[name] = [
                    {side: row[side] for side in ("lhs", "op", "rhs")} | {"block": key[-1], "est": round(ours[key], 6)}
                    for key, row in free.items()
                ]
        return job

    def differences(self, peer):
        """The figures of the script's own model that are not lavaan's."""
        if not peer["converged"]:
            return ["convergence"]
        ours = {_key(row.lhs, row.op, row.rhs, int(row.group or 1)): row for row in self.result.parameters}
        found = []
        for key, theirs in _by_key(peer["parameters"]).items():
            if theirs["free"]:
                row = ours[key]
                if not (row.se and theirs["se"] and abs(row.se / theirs["se"] - 1) < ERROR):
                    found.append(f"se of {key}")
                elif abs(row.estimate - theirs["est"]) > ESTIMATE * row.se:
                    found.append(f"estimate of {key}")
        measures = self._in_our_terms(peer.get("fit") or {})
        both = [name for name, value in self.result.fit.items() if None not in (value, measures.get(name))]
        return found + [name for name in {*both, *REQUIRED} if not is_close(self.result.fit[name], measures.get(name))]

    def has_same_test(self, peer):
        """PML's ratio is compared before its adjustment, which the two programs make differently."""
        test = self.result.tests[0]
        if self.case.estimator == "PML":
            theirs, n = peer.get("narrow", {}).get("minimum"), self.wide.model.samples[0].n
            rise = self.narrow.solution.value - self.wide.solution.value
            return None not in (theirs, test.statistic) and is_close(rise, 2 * n * (theirs - peer["minimum"]))
        return "test" in peer and is_close(test.statistic, peer["test"]["statistic"]) and test.df == peer["test"]["df"]

    def _in_our_terms(self, measures):
        """Undoes the conventions of 0.6.14 that docs/least-squares.md and docs/pairwise-likelihood.md list."""
        samples, measures = self.wide.model.samples, dict(measures)
        n, responses = sum(sample.n for sample in samples), len(samples[0].responses)
        if self.case.estimator == "PML":
            return {name: value for name, value in measures.items() if ".scal" not in name}
        if self.case.estimator != "ML":
            cells = responses * (responses + 1) / 2
            factors = dict.fromkeys(
                ("rmsea.robust", "rmsea.ci.lower.robust", "rmsea.ci.upper.robust"), np.sqrt(1 - len(samples) / n)
            )
            factors["srmr"] = np.sqrt(1 + len(samples[0].regressors) / cells)
            measures |= {name: measures[name] * factor for name, factor in factors.items() if measures.get(name)}
            measures.pop("rmsea.pvalue.robust", None)
        return measures

    @cached_property
    def stages(self):
        return [StageOne(*own) for own in zip(self.wide.model.samples, self.wide.model.layouts)]

    def first_stage(self, peer):
        """For each group, ordsem's first stage and lavaan's statistics in its order."""
        found = peer["statistics"]
        for stage, theirs in zip(self.stages, found.values() if isinstance(found, dict) else found):
            yield stage, self._reordered(stage, theirs)

    def _reordered(self, stage, theirs):
        """lavaan has locations, slopes, variances and covariances, with the responses as the loadings name them."""
        sample, layout = stage.sample, stage.layout
        named = dict.fromkeys(re.findall(r"y\d+", " ".join(line for line in self.case.model if "=~" in line)))
        order = [sample.responses.index(name) for name in named]
        variances = dict(zip(np.flatnonzero(~sample.is_ordinal), layout.variances))
        pairs = layout.matrix(np.arange(layout.size), 0).astype(int)[np.ix_(order, order)]
        positions = [*(layout.locations[i] for i in order), layout.slopes[order].T.ravel()]
        positions += [[variances[i] for i in order if i in variances], pairs[np.triu_indices(len(order), 1)]]
        ordered = np.empty(layout.size)
        ordered[np.concatenate(positions).astype(int)] = np.array(theirs, dtype=float)
        ordered[[layout.locations[i][0] for i in variances]] *= -1
        return ordered


def margin_likelihoods(stage, statistics):
    """The log likelihood of each ordinal response's probit regression."""
    found = []
    for margin, is_ordinal in zip(stage.margins, stage.sample.is_ordinal):
        if is_ordinal:
            rows = np.flatnonzero(margin.seen)
            chances = normal.interval(*margin.coordinates(statistics, rows))
            found.append(stage.sample.mass[rows] @ np.log(np.maximum(chances, 1e-300)))
    return np.array(found)
