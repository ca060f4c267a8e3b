# Fits each NAME.job that is named on standard input to NAME.csv, and writes NAME.json. peer.py calls this.
suppressMessages(library(lavaan))

attempt <- function(expression) tryCatch(suppressWarnings(expression), error = function(e) NULL)

described <- function(fit, with_measures) {
  table <- parTable(fit)
  found <- list(converged = lavInspect(fit, "converged"),
                parameters = table[table$op != "==", c("lhs", "op", "rhs", "group", "free", "est", "se")],
                chisq = attempt(lavInspect(fit, "test")[[1]]$stat), minimum = fit@optim$fx)
  if (with_measures && found$converged) found$fit <- as.list(unclass(attempt(fitMeasures(fit))))
  found
}

fitted <- function(job, data) {
  fit_with <- function(arguments, start) {
    if (!is.null(start)) arguments$start <- as.list(start)
    # Each of lavaan's four attempts is cut from 10,000 iterations, which a diverging fit takes minutes to spend.
    suppressWarnings(do.call("sem", c(arguments, list(data = data, control = list(iter.max = 1000)))))
  }
  wide <- fit_with(job$arguments, job$start)
  found <- described(wide, TRUE)
  if (lavInspect(wide, "options")$estimator %in% c("DWLS", "ULS", "WLS")) {
    found$statistics <- attempt(lavTech(wide, "wls.obs", add.labels = TRUE))
    found$variances <- attempt(lapply(lavTech(wide, "gamma"), diag))
  }
  if (length(job$narrower) && found$converged) {
    is_pairwise <- job$arguments$estimator == "PML"
    spared <- c(list(baseline = FALSE), if (is_pairwise) list(se = "none", test = "none"))
    narrow <- attempt(fit_with(c(modifyList(job$arguments, job$narrower), spared), job$narrow_start))
    if (!is.null(narrow)) found$narrow <- described(narrow, FALSE)
    test <- if (isTRUE(found$narrow$converged) && !is_pairwise) attempt(lavTestLRT(wide, narrow))
    if (!is.null(test)) found$test <- list(statistic = test[2, "Chisq diff"], df = test[2, "Df diff"])
  }
  found
}

for (name in readLines("stdin")) {
  job <- jsonlite::fromJSON(paste0(name, ".job"))
  invisible(capture.output(
    found <- tryCatch(fitted(job, read.csv(paste0(name, ".csv"))), error = function(e) list(error = conditionMessage(e)))
  ))
  writeLines(jsonlite::toJSON(found, auto_unbox = TRUE, digits = NA, na = "null", null = "null"), paste0(name, ".json"))
}
