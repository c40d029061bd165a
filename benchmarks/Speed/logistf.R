# Prints the median seconds of a loop of logistf over the variants of a file, then each variant's estimate.
# Usage: Rscript logistf.R FILE TERMS
suppressMessages(library(logistf))
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
variants <- grep("^snp", names(data), value = TRUE)
formula <- as.formula(paste("y ~ each +", arguments[2]))

# A narrow frame and Wald's intervals are logistf at its fastest.
scan <- function() {
  rows <- data[setdiff(names(data), variants)]
  vapply(variants, function(variant) {
    rows$each <- data[[variant]]
    coef(logistf(formula, rows, pl = FALSE))[["each"]]
  }, numeric(1))
}
estimates <- scan()
seconds <- replicate(3, system.time(scan())[["elapsed"]])
cat(sprintf("%.12g", c(median(seconds), estimates)))
