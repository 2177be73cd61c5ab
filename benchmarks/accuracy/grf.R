# Rscript grf.R TRAIN.csv NEW.csv OUT.csv: a causal forest with its defaults, on one thread.
# TRAIN holds the outcome, the treatment, then the covariates. Prints the CPU seconds.
paths <- commandArgs(trailingOnly = TRUE)
train <- as.matrix(read.csv(paths[1], header = FALSE))
new <- as.matrix(read.csv(paths[2], header = FALSE))
library(grf)
spent <- system.time({
  forest <- causal_forest(train[, -(1:2)], train[, 1], train[, 2], num.threads = 1, seed = 0)
  answer <- predict(forest, new, estimate.variance = TRUE, num.threads = 1)
})
reach <- qnorm(0.975) * sqrt(answer$variance.estimates)
table <- cbind(answer$predictions, answer$predictions - reach, answer$predictions + reach)
write.table(table, paths[3], sep = ",", row.names = FALSE, col.names = FALSE)
cat(spent[["user.self"]] + spent[["sys.self"]])
