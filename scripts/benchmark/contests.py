"""Everyday models that lavaan or OpenMx can fit too."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from workloads import Workload, items_from, simple_structure


@dataclass(frozen=True)
class Contest:
    """`peer` names an R script in this folder. With no factors, the items correlate freely."""

    peer: str
    estimator: str
    factors: int
    items: int
    rows: int
    groups: int = 1
    covariates: int = 0
    link: str = "probit"

    @property
    def formulas(self):
        """The model, in words that lavaan reads as well."""
        items = np.array([f"y{j + 1}" for j in range(self.items)])
        if not self.factors:
            return [f"{first} ~~ {second}" for first, second in combinations(items, 2)]
        lines = [f"f{k} =~ {' + '.join(own)}" for k, own in enumerate(np.split(items, self.factors), 1)]
        return lines + [f"f{k + 1} ~ x{j + 1}" for k in range(self.factors) for j in range(self.covariates)]

    def __call__(self, random):
        factors = self.factors or 1
        x = random.normal(size=(self.rows, self.covariates)).round(5)
        scores = random.multivariate_normal(
            np.zeros(factors), 0.4 + 0.6 * np.eye(factors), self.rows, method="cholesky"
        )
        loadings = simple_structure(random, factors, self.items) * (1.7 if self.link == "logit" else 1)
        common = (scores + 0.25 * x.sum(axis=1, keepdims=True)) @ loadings.T
        columns = items_from(random, common, 4 if self.estimator == "ML" else 5, self.link).columns
        lines = [f"ordinal: y1..y{self.items}", f"estimator: {self.estimator}", *self.formulas]
        if self.link != "probit":
            lines += [f"link: {self.link}", "parameterization: theta"]
        if self.groups > 1:
            columns["site"] = np.arange(self.rows) % self.groups
            lines += ["group by: site", "invariant: loadings thresholds intercepts"]
        return Workload(lines, columns | {f"x{j}": own for j, own in enumerate(x.T, 1)})


CONTESTS = {
    "wlsmv-25": Contest("lavaan", "WLSMV", 5, 25, 2_500),
    "wlsmv-60": Contest("lavaan", "WLSMV", 6, 60, 5_000),
    "wlsmv-groups": Contest("lavaan", "WLSMV", 4, 24, 6_000, groups=6),
    "wlsmv-covariates": Contest("lavaan", "WLSMV", 4, 20, 5_000, covariates=3),
    "pml-12": Contest("lavaan", "PML", 2, 12, 2_000),
    "ml-factor": Contest("openmx", "ML", 1, 6, 500),
    "ml-saturated": Contest("openmx", "ML", 0, 5, 1_000),
    "ml-graded": Contest("openmx-em", "ML", 1, 40, 10_000, link="logit"),
}
