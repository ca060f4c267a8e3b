# Writes tests/data/files: one small simulated survey as a clean CSV file, and as SPSS, Stata, SAS and R keep it.
# Run from the repository's root.
library(haven)
set.seed(8)
to <- function(name) file.path("tests/data/files", name)

n <- 30
trait <- rnorm(n)
item <- function(cuts) findInterval(trait + rnorm(n), cuts) + 1
clean <- data.frame(
  mood = item(c(-0.6, 0.6)), pain = item(c(-1.2, -0.4, 0.4, 1.2)), arm = rep(c(2, 1), n / 2),
  site = rep(c("Zürich", "Bern", "Genève"), n / 3), dose = round(runif(n), 1), day = as.Date("2024-02-28") + 1:n %% 2
)
clean$mood[c(3, 4)] <- NA
clean$pain[c(7, 8)] <- NA
clean$site[11] <- NA
write.csv(clean, to("clean.csv"), row.names = FALSE, na = "", quote = FALSE, fileEncoding = "UTF-8")

moods <- c(None = 1, "très peu" = 2, beaucoup = 3)
ends <- c("no pain" = 1, worst = 5)
arms <- c(placebo = 1, active = 2)
gaps <- function(x, codes) replace(x, is.na(x), codes)

spss <- transform(clean,
  mood = labelled_spss(gaps(mood, c(8, 9)), c(moods, Refused = 8, "Don't know" = 9), na_values = c(8, 9)),
  pain = labelled_spss(gaps(pain, c(-1, -77)), ends, na_range = c(-Inf, -1)),
  arm = labelled(arm, arms),
  site = labelled_spss(gaps(site, "unknown"), na_values = "unknown")
)
write_sav(spss, to("survey.sav"))
write_sav(spss, to("survey.zsav"), compress = "zsav")
saveRDS(spss, to("from_spss.rds"))

stata <- transform(clean,
  mood = labelled(gaps(mood, tagged_na("a", "z")), c(moods, Refused = tagged_na("a"))),
  pain = labelled(as.integer(pain), c("no pain" = 1L, worst = 5L)), arm = labelled(arm, arms)
)
write_dta(stata, to("survey.dta"))
write_dta(transform(stata, site = gsub("[üè]", "_", site)), to("version8.dta"), version = 8)

sas <- transform(clean, mood = gaps(mood, tagged_na("A", "Z")))
write_sas(sas, to("survey.sas7bdat"))
write_xpt(sas, to("survey.xpt"), version = 8)
write_xpt(sas, to("version5.xpt"), version = 5)

r <- transform(clean,
  mood = ordered(mood, moods, names(moods)), pain = as.integer(pain), arm = factor(arm, arms, names(arms)),
  site = iconv(site, "UTF-8", "latin1"), id = 1:n, visits = I(as.list(1:n))
)
saveRDS(r, to("survey.rds"))
saveRDS(tibble::as_tibble(r), to("tibble_xz.rds"), compress = "xz")
saveRDS(r, to("version2.rds"), version = 2, compress = FALSE)
saveRDS(r, to("ascii.rds"), ascii = TRUE, compress = "bzip2")
pilot <- r[1:12, ]
codebook <- data.frame(name = names(r))
save(r, codebook, n, item, file = to("one.RData"))
save(r, pilot, file = to("two.RData"))
saveRDS(diag(2), to("matrix.rds"))

# The codes for no answer are labelled here, and not declared missing. The labels of `score` are one off its codes.
write_sav(transform(clean,
  mood = labelled(gaps(mood, 4), c(moods, "Don't know" = 4)),
  score = labelled(pain, setNames(1:5, 0:4)),
  encoded = labelled(mood, c(high = 1, low = 2, middle = 3))
), to("traps.sav"))
