"""The words that open a `keyword: value` line, and the values that they allow."""

COLUMN_KEYWORDS = ("frequency", "weight", "cluster")
NAMED_KEYWORDS = ("test", "link", "matrix", "refit")
MOMENT_KEYWORDS = ("covariance", "means", "thresholds", "class weights")
ALGEBRA_KEYWORDS = (*MOMENT_KEYWORDS, "fit function", "row weight")
WEIGHT_KEYWORDS = ("asymptotic covariance", "asymptotic variances", "weight matrix")
SUMMARY_KEYWORDS = ("table", "sample covariance", "sample correlation", "sample means", *WEIGHT_KEYWORDS)
NAMES_KEYWORDS = ("columns", "responses", "definition")
# A block has these for itself, unless `group by:` divides one file.
_FILE_KEYWORDS = ("layout", "sheet", "encoding", "decimal", "columns")
DATA_KEYWORDS = ("data", "frequency", "n", "select", *_FILE_KEYWORDS, *SUMMARY_KEYWORDS)
RECODING_KEYWORDS = ("reverse", "merge")
DECLARATION_KEYWORDS = ("ordinal", "nominal", "missing codes", *RECODING_KEYWORDS)
WITH_CELLS = ("matrix", "parameter", "refit", *ALGEBRA_KEYWORDS, *SUMMARY_KEYWORDS)
LIST_KEYWORDS = (
    *NAMES_KEYWORDS,
    "bound",
    "select",
    "ordinal",
    "nominal",
    "group by",
    "repeated",
    "missing codes",
    "invariant",
    "invariance",
    "test",
    "show",
    "interval",
    "predict",
)

CHOICES = {
    "parameterization": ("delta", "theta"),
    "identify": ("marker", "variance", "centred"),
    "adjust": ("zeros",),
    "margins": ("two-way",),
    "missing": ("listwise", "pairwise"),
    "likelihood": ("normal", "wishart"),
    "layout": ("lines", "stream", "vlength"),
    "decimal": ("point", "comma"),
    "information": ("observed", "expected"),
}
MATRIX_TYPES = ("full", "lower", "symmetric", "subdiagonal", "correlation", "diagonal", "zero", "unit", "identity")
SHAPED_LINKS = ("glogit", "rglogit")
LINKS = ("probit", "logit", "cloglog", "loglog", "cauchit", *SHAPED_LINKS, "adjacent", "mean")
ROUTES = ("auto", "exact", "quadrature", "adaptive", "bifactor", "importance", "genz")

INVARIANT_CLASSES = (
    "loadings",
    "thresholds",
    "intercepts",
    "means",
    "residuals",
    "residual.covariances",
    "lv.variances",
    "lv.covariances",
    "regressions",
    "associations",
)
RUNGS = ("thresholds", "loadings", "intercepts", "residuals")
SECTIONS = ("residuals", "modifications", "links", "power")

SUPPORTED = (
    "data",
    "estimator",
    "alpha",
    "bootstrap",
    "seed",
    "group",
    "link",
    "integration",
    "equivalence",
    "compare",
    "sample size",
    "n",
    "sheet",
    "encoding",
    *RECODING_KEYWORDS,
    *WITH_CELLS,
    *COLUMN_KEYWORDS,
    *LIST_KEYWORDS,
    *CHOICES,
)
OTHER_SPELLINGS = {"parameterisation": "parameterization", "parameters": "parameter", "covariances": "covariance"}
OTHER_VALUES = {"centered": "centred", "two way": "two-way", "zeroes": "zeros", ".": "point", ",": "comma"}

# Known lines and values that are refused by name, so that they are not taken for typing mistakes.
UNSUPPORTED = (
    "block",
    "class",
    "level",
)

# What lavaan calls these, for the hint.
LAVAAN_ARGUMENTS = {
    "ordered": "ordinal: NAMES",
    "group.equal": "invariant: loadings thresholds",
    "group.partial": "invariant: loadings except f =~ x2",
    "sample.cov": "sample covariance: FILE",
    "sample.nobs": "n: 200",
    "std.lv": "identify: variance",
    "sampling.weights": "weight: COLUMN",
}

KNOWN = (*SUPPORTED, *OTHER_SPELLINGS, *UNSUPPORTED)
# Keywords that are as likely to be the name of a variable, when no colon follows.
ALSO_NAMES = (
    "n",
    "means",
    "table",
    "parameter",
    "layout",
    "select",
    "bound",
    "responses",
    "definition",
    "sheet",
    "encoding",
    "decimal",
    *RECODING_KEYWORDS,
)
