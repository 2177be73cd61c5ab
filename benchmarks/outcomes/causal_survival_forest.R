# Rscript causal_survival_forest.R FOLDER HORIZON TARGET
# Fits FOLDER/study.csv with grf's defaults on one thread. Writes the CPU seconds of the fit, then
# the effect for each row of FOLDER/new.csv, to FOLDER/answer.txt.
arguments <- commandArgs(trailingOnly = TRUE)
read <- function(name) as.matrix(read.csv(file.path(arguments[1], name), header = FALSE))
study <- read("study.csv")
library(grf)
spent <- system.time(
  forest <- causal_survival_forest(
    study[, -(1:3)], Y = study[, 1], W = study[, 2], D = study[, 3],
    horizon = as.numeric(arguments[2]), target = arguments[3], num.threads = 1, seed = 0
  )
)
effects <- predict(forest, read("new.csv"), num.threads = 1)$predictions
write(c(sum(spent[1:2]), effects), file.path(arguments[1], "answer.txt"), ncolumns = 1)
