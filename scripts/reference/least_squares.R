# Simulates tests/reference/least_squares.csv, and fits each model below to it with lavaan.
# Run from the top of the checkout: Rscript scripts/reference/least_squares.R
suppressMessages(library(lavaan))
set.seed(20)

n <- 450
g <- rep(c("a", "b", "b", "a", "a"), length.out = n)
x1 <- round(rnorm(n, 1, 2), 1)
x2 <- rbinom(n, 1, 0.4)
general <- 0.2 * (x1 - 1) + 0.4 * x2 + rnorm(n, 0.3 * (g == "b"), 0.9)
factors <- sapply(c(0.75, 0.65, 0.6), function(b) b * general + rnorm(n, 0, sqrt(1 - b^2)))
noisy <- function(f, loading) loading * f + rnorm(n, 0, sqrt(1 - loading^2))
cuts <- list(c(-0.7, 0.1, 0.9), c(-0.4, 0.7), c(-1, -0.3, 0.4, 1.1), c(-1.2, -0.7, -0.2, 0.3, 0.8, 1.3),
             0.2, -0.3, 0.9, c(0.6, 1.3), c(-0.5, 0.6), c(-0.8, 0, 0.8), c(-1.2, -0.5), 0.1)
loadings <- c(0.8, 0.7, 0.6, 0.65, 0.8, 0.75, 0.7, 0.65, 0.75, -0.7, 0.65, 0.6)
d <- data.frame(g, h = rep(1:3, each = n / 3), x1, x2, w = round(runif(n, 0.5, 3) * (1 + (g == "b")), 1))
for (i in 1:12) d[[paste0("y", i)]] <- 1 + findInterval(noisy(factors[, (i + 3) %/% 4], loadings[i]), cuts[[i]])
for (i in 1:2) d[[paste0("z", i)]] <- round(c(10, 1)[i] * (3 + noisy(factors[, 1], 0.7)), i - 1)
level <- rnorm(n)
slope <- rnorm(n, 0.3, 0.4)
for (i in 1:4) d[[paste0("v", i)]] <- 1 + findInterval(level + (i - 1) * slope + rnorm(n), c(-0.6, 0.4, 1.5))
for (i in 1:4) d[[paste0("m", i)]] <- ifelse(runif(n) < 0.15, NA, d[[paste0("y", i)]])
d$m5 <- ifelse(runif(n) < 0.15, NA, d$z2)
d$u1 <- d$y1 + d$y5
d$u2 <- d$y2 + d$y9
write.csv(d, "tests/reference/least_squares.csv", row.names = FALSE, quote = FALSE, na = "")

fitted <- function(model, rows = n, estimator = "WLSMV", ...) {
  used <- intersect(strsplit(model, "\\W+")[[1]], names(d))
  sem(model, d[1:rows, ], ordered = grep("^([yv]|m[1-4])", used, value = TRUE), estimator = estimator, ...)
}

indices <- c("chisq", "df", "pvalue", "baseline.chisq", "baseline.df", "cfi", "tli", "rmsea", "rmsea.ci.lower",
             "rmsea.ci.upper", "rmsea.pvalue")
wanted <- c(indices, paste0(indices, ".scaled"), "chisq.scaling.factor", "srmr", "cfi.robust", "tli.robust",
            "rmsea.robust", "rmsea.ci.lower.robust", "rmsea.ci.upper.robust", "rmsea.pvalue.robust")
cases <- list()

# `lines` say in ordsem's words what the further arguments say in lavaan's.
# `wider` and `narrower` hold the arguments that differ in the two models of a test.
case <- function(name, model, lines = "", ..., wider = list(), narrower = NULL) {
  arguments <- list(model = model, ...)
  fit <- do.call(fitted, arguments)
  stopifnot(lavInspect(fit, "converged"))
  measures <- fitMeasures(fit)
  found <- list(script = paste(lines, model, sep = "\n"), rows = if (is.null(arguments$rows)) n else arguments$rows,
                fit = as.list(signif(measures[intersect(wanted, names(measures))], 6)))
  if (is.null(narrower)) {
    table <- parameterEstimates(fit, standardized = TRUE, remove.eq = TRUE, remove.ineq = TRUE)
    group <- if (is.null(table$block)) 1 else table$block
    keys <- paste0(table$lhs, table$op, ifelse(table$op == ":=", "", table$rhs), ifelse(group > 1, paste0("@", group), ""))
    found$parameters <- setNames(asplit(signif(cbind(table$est, table$se, table$std.all), 5), 1), keys)
    found$parameters <- found$parameters[!table$lhs %in% c("x1", "x2")]
    found$shares <- lapply(unname(lavInspect(fit, "test")), function(test) signif(test$stat.group, 6))
  } else {
    test <- lavTestLRT(do.call(fitted, modifyList(arguments, wider)), do.call(fitted, modifyList(arguments, narrower)))
    found$test <- signif(c(test[2, "Chisq diff"], test[2, "Df diff"]), 6)
  }
  cases[[name]] <<- found
}

one <- "f =~ y1 + y2 + y3 + y4"
two <- paste(one, "k =~ y9 + y10 + y11", sep = "\n")
three <- "f =~ y1 + y2 + y3\nj =~ y5 + y6 + y7 + y8\nk =~ y9 + y10 + y11 + y12"
plus <- function(...) paste(..., sep = "\n")
theta <- "parameterization: theta"
groups <- "group by: g"

case("three factors", three)
case("theta", two, theta, parameterization = "theta")
case("unit variances", two, "identify: variance", std.lv = TRUE)
case("WLS", two, "estimator: WLS", estimator = "WLS")
case("DWLS", one, "estimator: DWLS", estimator = "DWLS", se = "robust.sem", test = "scaled.shifted")
case("ULSMV", two, "estimator: ULSMV", estimator = "ULSMV")
case("ULS mixed", "f =~ y1 + y2 + y3 + z2", "estimator: ULS", estimator = "ULSMV")
case("binary, 60 rows", "j =~ y5 + y6 + y7 + y8 + y12", rows = 60)
case("saturated", "f =~ y1 + y2 + y5")
case("polychorics", "y1 ~~ y2 + y5\ny2 ~~ y5")
case("mixed", "f =~ z1 + y1 + y5 + z2 + y2")
case("mixed WLS", "f =~ y1 + z1 + y5 + z2\nf ~ x1", "estimator: WLS", estimator = "WLS")
case("MIMIC", plus(one, "f ~ x1 + x2\ny2 ~ x2"))
case("MIMIC theta", "f =~ y1 + y2 + z1 + y5\nf ~ x1 + x2", theta, parameterization = "theta")
case("mediator", "y2 ~ a*x1\ny1 ~ b*y2 + c*x1 + x2\nab := a*b\nshare := ab/(ab + c)", theta, parameterization = "theta")
case("two outcomes", "y1 + y5 + z2 ~ x1 + x2")
case("latent regression", plus(two, "k ~ f\ny5 ~ k\nz2 ~ f"))
case("second order", plus(three, "s =~ f + j + k"))
case("bifactor", "s =~ y1 + y2 + y3 + y5 + y6 + y7 + y9 + y12\nj =~ y5 + y6 + y7\nf =~ y1 + y2 + y3\ns ~~ 0*j + 0*f\nj ~~ 0*f",
     "identify: variance", std.lv = TRUE)
growth <- "i =~ 1*v1 + 1*v2 + 1*v3 + 1*v4\ns =~ 0*v1 + 1*v2 + 2*v3 + 3*v4\nv1 + v2 + v3 + v4 | a*t1 + b*t2 + c*t3\ns ~ 1"
case("growth", plus(growth, "v2 ~*~ NA*v2\nv3 ~*~ NA*v3\nv4 ~*~ NA*v4"))
case("growth theta", plus(growth, "v2 ~~ NA*v2\nv3 ~~ NA*v3\nv4 ~~ NA*v4\ni + s ~ x2"), theta, parameterization = "theta")
case("single indicators", "f =~ y1 + y2 + y3\nu =~ z1\nq =~ y5\ny5 ~~ 0*y5\nq ~~ 1*q\nq ~ f + u", theta, parameterization = "theta")
case("orthogonal, means", "f =~ y1 + y2 + z2\nk =~ y9 + y10 + y11\nf ~~ 0*k\nz2 ~ 0*1\nf ~ 1\ny1 ~~ y9")
case("random predictor", plus(one, "f ~ z2 + y5\nz2 ~~ y5"), theta, parameterization = "theta")
case("residuals equal", "f =~ y1 + y2 + y3 + z2", plus("group by: h", theta, "invariant: loadings thresholds intercepts residuals lv.variances means"),
     group = "h", group.equal = c("loadings", "thresholds", "intercepts", "residuals", "lv.variances", "means"), parameterization = "theta")
case("modifiers", 'f =~ NA*y1 + start(0.5)*y2 + label("p")*y3 + equal("p")*y4 + 0.5?y5 + 0.4*y6\nf ~~ 1*f\ny5 ~~ y6\ny5 | 0*t1\ny5 ~ NA*1')
case("bounds", "f =~ y1 + upper(0.7)*y2 + lower(0.2)*y3 + y5")
labelled <- "f =~ y1 + a*y2 + b*y3 + c*y4 + e*y5"
case("binding inequality", plus(labelled, "b > a + 0.1"))
case("slack inequality", plus(labelled, "b > 0\na < 2"))
case("linear equality", plus(labelled, "a + b == 2*c"))
case("nonlinear equality", plus(labelled, "e == a*b\nr := sqrt(a^2 + exp(b))"))
case("pairwise", "f =~ m1 + m2 + m3 + m4 + y5", "missing: pairwise", missing = "pairwise")
case("pairwise mixed", "f =~ m1 + m2 + m3 + m5\nf ~ x1", "missing: pairwise", missing = "pairwise")
case("listwise", "f =~ m1 + m2 + m3 + m4")
case("weights", two, "weight: w", sampling.weights = "w")
case("weights mixed", "f =~ y1 + y2 + z2 + y5\nf ~ x1", "weight: w", sampling.weights = "w")
case("weights in groups", one, plus(groups, "weight: w"), sampling.weights = "w", group = "g",
     sampling.weights.normalization = "group")
small <- "f =~ y1 + y2 + y3 + y9"
all_equal <- c("loadings", "thresholds", "intercepts")
case("configural", small, groups, group = "g")
case("groups WLS", small, plus(groups, "estimator: WLS\ninvariant: loadings"), group = "g", estimator = "WLS",
     group.equal = "loadings")
case("groups ULSMV", small, "group by: h\nestimator: ULSMV", group = "h", estimator = "ULSMV")
case("invariant", small, plus(groups, "invariant: loadings thresholds intercepts"), group = "g", group.equal = all_equal)
case("partial", "f =~ y1 + y2 + y3 + z2\nf ~ x1",
     plus(groups, theta, "identify: variance\ninvariant: loadings thresholds intercepts except f =~ y2, y3 | t1"),
     group = "g", group.equal = all_equal, group.partial = c("f=~y2", "y3|t1"), parameterization = "theta", std.lv = TRUE)
case("group labels", "f =~ y1 + c(a, a)*y2 + c(b, e)*y3 + c(0.6, NA)*y9\ngap := b - e", groups, group = "g")
case("blocks", "group: a\nf =~ y1 + p*y2 + y3 + y9\ngroup: b\nf =~ y1 + p*y2 + y3 + y9\ny3 ~~ y9", groups, group = "g")

continuous <- "f =~ z2 + z1 + u1 + u2"
case("continuous", continuous, "estimator: WLSMV")
case("continuous WLS", continuous, "estimator: WLS", estimator = "WLS")
case("continuous groups", continuous, plus(groups, "estimator: WLSMV\ninvariant: loadings intercepts"), group = "g",
     group.equal = c("loadings", "intercepts"))

case("test of equality", labelled, "test t: a == b, c == 0.9", narrower = list(model = plus(labelled, "a == b\nc == 0.9")))
case("test given", labelled, "test u: a == b\ntest t: c == e given u", wider = list(model = plus(labelled, "a == b")),
     narrower = list(model = plus(labelled, "a == b\nc == e")))
case("test drop", plus(one, "f ~ x1 + x2\ny2 ~ x2"), "test t: drop x2", narrower = list(model = plus(one, "f ~ x1 + 0*x2")))
case("test WLS", labelled, "estimator: WLS\ntest t: a == b", estimator = "WLS", narrower = list(model = plus(labelled, "a == b")))
case("test ULSMV", labelled, "estimator: ULSMV\ntest t: a == e", estimator = "ULSMV",
     narrower = list(model = plus(labelled, "a == e")))
case("test loadings", two, "group by: h\ntest t: invariant loadings", group = "h", narrower = list(group.equal = "loadings"))
case("test invariance", small, plus(groups, theta, "test t: invariant loadings thresholds intercepts"), group = "g",
     parameterization = "theta", narrower = list(group.equal = all_equal))

lines <- sapply(cases, jsonlite::toJSON, auto_unbox = TRUE, digits = NA, na = "null")
writeLines(c("{", paste0('"', names(cases), '":', lines, c(rep(",", length(cases) - 1), "")), "}"),
           "tests/reference/least_squares.json")
