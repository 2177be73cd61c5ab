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

# A table among objects that cannot be columns. It comes last, so each must be skipped exactly.
small <- data.frame(arm = c("Placebo", "Drug", "Drug"), order = 3:1, code = as.character(c(1.5, NA, 2)))
Assay <- setClass("Assay", representation(reads = "raw"))
others <- list(
  bytes = structure(as.raw(1:4), dim = c(2, 2)), assay = Assay(reads = as.raw(255)),
  base = asNamespace("base"), package = as.environment("package:stats"),
  compiled = compiler::cmpfun(function(x) sapply(x, function(each = 2) switch(each, stop("no"))))
)
suppressWarnings({
  save(others, small, file = "among_objects.RData", compress = "zstd")
  save(others, small, file = "among_objects_as_text.RData", ascii = TRUE, compress = "gzip")
})
for (number in 1:1200) assign(paste0("v", number), NULL)
save(list = c(paste0("v", 1:1200), "small"), file = "among_many.RData", compress = "xz")
saveRDS(setClass("Study", contains = "data.frame")(small), "s4_frame.rds", compress = "zstd")

Sys.setenv(TZ = "Europe/Berlin")
days <- c("2024-01-31", "2024-07-01", NA)
saveRDS(data.frame(
  berlin = as.POSIXct(days, tz = "Europe/Berlin"),
  evening = as.POSIXct(paste(days, "23:30"), tz = "America/Los_Angeles", format = "%F %R"),
  whole = .POSIXct(as.integer(as.POSIXct(days, tz = "Asia/Kolkata")), "Asia/Kolkata"),
  local = as.POSIXct(days), noon = as.Date(c("1969-12-31", "1950-06-01", NA)) + 0.5,
  stay = as.difftime(c(36, 6, NA), units = "hours"), n = 1:3
), "times.rds")
