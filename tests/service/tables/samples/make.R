# Writes the R samples, so that the tests read what R itself saves. Run it in a UTF-8 locale.
trial <- data.frame(
  arm = factor(c("Placebo", "Drug", NA), levels = c("Placebo", "Drug")),
  age = c(61, NA, 55.5), visits = c(1L, NA, 3L), site = c("Zürich", NA, "Málaga"),
  smoker = c(TRUE, FALSE, NA), seen = as.Date("2024-01-31") + 0:2
)
trial$sex <- structure(  # as haven reads it from SPSS
  c(1, 2, -9), labels = c(male = 1, female = 2, refused = -9), na_values = -9,
  label = "Sex at birth", class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double")
)
trial$grade <- factor(c(3, 1, 3))
attr(trial, ".internal.selfref") <- new("externalptr")  # as data.table has
trial$os <- survival::Surv(c(5, 6, 7), c(1, 0, 1))
sites <- data.frame(beds = c(120, 45), row.names = c("north", "south"))
trap <- function() stop("evaluated")

saveRDS(trial, "trial.rds")
saveRDS(trial, "trial_version_2.rds", version = 2, compress = "xz")
save(sites, trap, trial, file = "workspace.RData")
saveRDS(list(trap = trap, n = 1:3), "no_table.rds")
