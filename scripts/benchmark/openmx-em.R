# Rscript openmx-em.R DATA ANSWER: the graded response model, by OpenMx's item-response EM with Oakes's standard errors.
if (!suppressMessages(require(OpenMx) && require(rpf))) quit(status = 3)
given <- commandArgs(TRUE)
mxOption(key = "Number of Threads", value = parallel::detectCores())
rows <- as.data.frame(lapply(read.csv(given[1]), function(item) mxFactor(item, levels = sort(unique(item)))))
starts <- vapply(rows, function(item) c(slope = 1.5, first = 2, second = 0, third = -2), numeric(4))
em <- mxComputeEM(
  "expectation", "scores", mxComputeNewtonRaphson(),
  information = "oakes1999", infoArgs = list(fitfunction = "fitfunction")
)
model <- mxModel(
  "graded", mxData(rows, type = "raw"), mxMatrix(values = starts, free = TRUE, name = "item"), mxFitFunctionML(),
  # With fewer points, its -2 log L is out by more than the race allows.
  mxExpectationBA81(lapply(rows, function(item) rpf.grm(outcomes = nlevels(item))), qpoints = 81),
  mxComputeSequence(list(em, mxComputeStandardError()))
)
writeLines(c("minus2ll", mxRun(model, silent = TRUE)$output$Minus2LogLikelihood), given[2])
