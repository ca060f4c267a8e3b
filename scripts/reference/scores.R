# Factor scores from lavaan's lavPredict, and a random effect's modes from ordinal. Run from the repository's root.
suppressMessages({library(lavaan); library(ordinal)})

tests <- read.csv("examples/data/holzinger-banded.csv")
row <- seq_len(nrow(tests)) - 1
tests$g <- 1 + row %% 2
gappy <- tests
for (k in 1:6) gappy[row %% 9 == k, k] <- NA
banded <- c("x2", "x3", "x5", "x6", "x9")
three <- "visual =~ x1 + x2 + x3; verbal =~ x4 + x5 + x6; speed =~ x7 + x8 + x9"
shown <- 1:20

first_rows <- function(fit, factors) {
  scores <- lavPredict(fit, assemble = TRUE, optim.method = "nlminb")
  as.list(as.data.frame(scores)[shown, factors, drop = FALSE])
}
abilities <- c("visual", "verbal", "speed")
plain <- sem(three, tests)
errors <- attr(lavPredict(plain, se = "standard"), "se")[[1]]
lavaan <- list(
  continuous = first_rows(plain, abilities),
  gaps = first_rows(sem(three, gappy, missing = "ml"), abilities),
  groups = first_rows(sem(three, tests, group = "g", group.equal = c("loadings", "intercepts")), abilities),
  second_order = first_rows(sem(paste(three, "; general =~ visual + verbal + speed"), tests), c(abilities, "general")),
  delta = first_rows(sem(three, tests, ordered = banded), abilities)
)

visits <- read.csv("examples/data/respdis.csv")
long <- data.frame(status = ordered(unlist(visits[3:6])), patient = factor(visits$patient), active = visits$treatment == "active")
mixed <- clmm(status ~ active + (1 | patient), data = long, link = "logit", nAGQ = 25)
own <- as.character(visits$patient)[shown]
patients <- list(modes = ranef(mixed)$patient[own, 1], errors = sqrt(condVar(mixed)$patient[own, 1]))

found <- list(lavaan = lavaan, continuous_errors = c(errors), clmm = patients)
jsonlite::write_json(found, "tests/reference/scores.json", digits = I(7))
