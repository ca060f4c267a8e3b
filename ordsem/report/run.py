"""The report of `ordsem run`, section by section."""

from ordsem import __version__
from ordsem.diagnostics import counted
from ordsem.report.document import Document, section, table
from ordsem.report.sections.bootstrap import bootstrap_sections
from ordsem.report.sections.data import data_section, untrusted_section, warnings_section
from ordsem.report.sections.fit import fit_section
from ordsem.report.sections.ladder import ladder_sections
from ordsem.report.sections.marginal import anova_section, links_section, marginal_residuals_section, power_section
from ordsem.report.sections.matrices import matrices_section
from ordsem.report.sections.modifications import modifications_section
from ordsem.report.sections.parameters import parameter_sections
from ordsem.report.sections.predictions import odds_ratios_section, predictions_sections
from ordsem.report.sections.reliability import r_squared_section, reliability_section
from ordsem.report.sections.residuals import bivariate_residuals_section, residuals_section
from ordsem.report.sections.tests import equivalence_section, intervals_section, tests_section
from ordsem.report.sections.trials import trial_sections
from ordsem.result import Result


def run_document(result: Result) -> Document:
    method = result.method | {"Estimator": f"{result.estimator}: {result.method['Estimator']}"}
    method["Converged"] = f"yes, in {counted(result.iterations, 'iteration')}" if result.converged else "NO"
    rungs = {rung.name for rung in result.invariance[1:]}
    return Document(
        f"ordsem {__version__}: {result.script}",
        [
            *untrusted_section(result.warnings),
            *data_section(result.data),
            *section("Method", table((), method.items(), "<<")),
            *warnings_section("Warnings", [n for n in result.warnings if not n.untrusted]),
            *fit_section(result.fit, result.groups),
            *ladder_sections(result.invariance, result.tests),
            *parameter_sections(result.parameters, result.level),
            *odds_ratios_section(result.odds_ratios, result.level),
            *matrices_section(result.matrices, {row.lhs for row in result.parameters if row.op == ":="}),
            *r_squared_section(result.r_squared),
            *reliability_section(result.reliability),
            *anova_section(result.anova),
            *tests_section([test for test in result.tests if test.name not in rungs]),
            *power_section(result.power),
            *intervals_section(result.intervals),
            *equivalence_section(result.equivalence),
            *bootstrap_sections(result.bootstrap),
            *predictions_sections(result.predictions, result.level),
            *trial_sections(result),
            *residuals_section(result.residuals),
            *bivariate_residuals_section(result.bivariate_residuals),
            *marginal_residuals_section(result.marginal_residuals),
            *links_section(result.links),
            *modifications_section(result.modifications),
        ],
    )
