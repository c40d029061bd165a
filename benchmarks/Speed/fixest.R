# Times fixest, and prints its seconds from memory, its seconds from the file, and its estimate of x1.
# Arguments: CSV file, formula, family. Errors are clustered by id.
suppressMessages({
  library(data.table)
  library(fixest)
})
arguments <- commandArgs(trailingOnly = TRUE)
setFixest_nthreads(0)
setDTthreads(0)
setFixest_notes(FALSE)

fit <- function(data) {
  formula <- as.formula(arguments[2])
  if (arguments[3] == "gaussian") feols(formula, data, cluster = ~id) else feglm(formula, data, arguments[3], cluster = ~id)
}
median_seconds <- function(run) median(replicate(5, system.time(run())[["elapsed"]]))

data <- fread(arguments[1])
estimate <- coef(fit(data))[["x1"]]
cat(
  median_seconds(function() se(fit(data))),
  median_seconds(function() capture.output(summary(fit(fread(arguments[1]))))),
  format(estimate, digits = 15)
)
