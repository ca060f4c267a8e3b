# lavaan's polychorics, implied moments, covariance of estimates and nested tests, for tests/reference/least_squares.csv.
# Run from the top of the checkout: Rscript scripts/reference/interface.R
suppressMessages(library(lavaan))
d <- read.csv("tests/reference/least_squares.csv")
fitted_to <- function(model, items, ...) sem(model, d, ordered = items, ...)

correlations <- function(items, ...) {
  table <- parameterEstimates(fitted_to(paste(combn(items, 2, paste, collapse = " ~~ ")), items, ...))
  table[table$op == "|" | (table$op == "~~" & table$lhs != table$rhs), c("lhs", "op", "rhs", "est", "se")]
}

items <- paste0("y", 1:8)
two <- "f =~ y1 + y2 + y3 + y4; k =~ y5 + y6 + y7 + y8"
mimic <- fitted_to("f =~ y1 + y2 + y3 + y4; f ~ x1 + x2", items[1:4], parameterization = "theta")
moments <- lavInspect(mimic, "implied")
difference <- function(...) unlist(lavTestLRT(...)[2, c("Chisq diff", "Df diff")], use.names = FALSE)

jsonlite::write_json(list(
  complete = correlations(c("y1", "y2", "y4", "y5", "y10")),
  incomplete = correlations(paste0("m", 1:4), missing = "pairwise"),
  covariance = list(names = colnames(vcov(mimic)), values = unclass(vcov(mimic))),
  implied = list(correlations = unclass(cov2cor(moments$res.cov)), slopes = unclass(moments$res.slopes)),
  orthogonal = difference(fitted_to(two, items), fitted_to(two, items, orthogonal = TRUE)),
  continuous = difference(sem("z1 ~ x1 + x2", d), sem("z1 ~ x1 + 0*x2", d))
), "tests/reference/interface.json", digits = 7, auto_unbox = TRUE)
