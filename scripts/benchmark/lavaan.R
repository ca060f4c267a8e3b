# Rscript lavaan.R DATA ANSWER ESTIMATOR MODEL: fits the model, and writes a figure's name and value to ANSWER.
if (!suppressMessages(require(lavaan))) quit(status = 3)
given <- setNames(as.list(commandArgs(TRUE)), c("data", "answer", "estimator", "model"))
rows <- read.csv(given$data)
call <- list(given$model, rows, ordered = grep("^y", names(rows), value = TRUE), estimator = given$estimator)
if ("site" %in% names(rows)) {
  call <- c(call, list(group = "site", group.equal = c("loadings", "thresholds", "intercepts")))
}
fitted <- do.call("sem", call)
scaled <- fitMeasures(fitted, c("chisq.scaled", "cfi.scaled", "rmsea.scaled", "srmr"))[["chisq.scaled"]]
# ordsem scales PML's statistic in another way, so an estimate is compared.
answer <- if (given$estimator == "PML") c("f1 ~~ f2", coef(fitted)[["f1~~f2"]]) else c("chisq.scaled", scaled)
writeLines(answer, given$answer)
