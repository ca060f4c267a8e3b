# Rscript openmx.R DATA ANSWER ESTIMATOR MODEL: full ML of one factor, or of free correlations if MODEL has no factor.
if (!suppressMessages(require(OpenMx))) quit(status = 3)
given <- commandArgs(TRUE)
mxOption(key = "Number of Threads", value = parallel::detectCores())
rows <- as.data.frame(lapply(read.csv(given[1]), function(item) mxFactor(item, levels = sort(unique(item)))))
size <- ncol(rows)
margins <- vapply(rows, function(item) qnorm(head(cumsum(proportions(table(item))), -1)), numeric(3))
inside <- function(type, columns, start, name) {
  mxMatrix(type, size, columns, free = TRUE, values = start, lbound = -0.99, ubound = 0.99, name = name)
}
model <- mxModel(
  "items", mxData(rows, type = "raw"), mxFitFunctionML(),
  mxMatrix("Full", 3, size, free = TRUE, values = margins, name = "tau"), mxMatrix("Zero", 1, size, name = "mu"),
  mxExpectationNormal(covariance = "rho", means = "mu", thresholds = "tau", dimnames = names(rows))
)
model <- if (grepl("=~", given[4], fixed = TRUE)) {
  mxModel(model, inside("Full", 1, 0.7, "lambda"), mxAlgebra(lambda %*% t(lambda) + vec2diag(1 - lambda^2), "rho"))
} else {
  mxModel(model, inside("Stand", size, 0.4, "rho"))
}
writeLines(c("minus2ll", mxRun(model, suppressWarnings = TRUE, silent = TRUE)$output$Minus2LogLikelihood), given[2])
