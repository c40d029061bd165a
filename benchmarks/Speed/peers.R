# Times one of R's fitters on data that the benchmark wrote, and prints "name seconds estimates...".
# Arguments: file, rows, columns, responses, link, fitters. The file holds the design and then the responses, by column.
arguments <- commandArgs(trailingOnly = TRUE)

median_seconds <- function(run, batch) {
  run()
  spent <- numeric()
  while (length(spent) < 5 || (sum(spent) < 1.5 && length(spent) < 25)) {
    start <- Sys.time()
    run()
    spent <- c(spent, as.numeric(Sys.time() - start, units = "secs"))
  }
  median(spent) / batch
}

if (arguments[1] == "kernel") {
  x <- matrix(runif(2e6), ncol = 100)
  cat("kernel", median_seconds(function() crossprod(x), 1), "\n")
  quit()
}

sizes <- as.integer(arguments[2:4])
cells <- matrix(readBin(arguments[1], "double", sizes[1] * (sizes[2] + sizes[3])), sizes[1])
x <- cells[, seq_len(sizes[2])]
responses <- lapply(seq_len(sizes[3]), function(k) cells[, sizes[2] + k])
family <- binomial(arguments[5])
id <- (seq_len(sizes[1]) - 1) %/% 6

# For coxph the response is the time, and the two columns after the intercept are the event and the start.
# With intervals, each two rows are a subject.
robust_cox <- function(response, subject) {
  if (packageVersion("survival") < "3.8") stop("Put an Rscript with survival 3.8 first on the PATH. In 3.5, robust errors take quadratic time.")
  coef(survival::coxph(response ~ x[, -(1:3)], robust = TRUE, id = subject))
}

fitters <- list(
  glm.fit = function(y) glm.fit(x, y, family = family)$coefficients,
  brglmFit = function(y) brglm2::brglmFit(x, y, family = family, control = list(type = "AS_mean"))$coefficients,
  geeglm = function(y) coef(geepack::geeglm(y ~ x - 1, family = family, id = id, corstr = "exchangeable")),
  clm = function(y) ordinal::clm(factor(y) ~ x[, -1])$beta,
  survreg = function(y) coef(survival::survreg(survival::Surv(y, y < 2) ~ x - 1)),
  coxph_distinct = function(y) robust_cox(survival::Surv(y, x[, 2]), NULL),
  # Its robust errors take time that grows as the square of the number of tied events, so they are left out.
  coxph_tied = function(y) coef(survival::coxph(survival::Surv(y, x[, 2]) ~ x[, -(1:3)])),
  coxph_intervals = function(y) robust_cox(survival::Surv(x[, 3], y, x[, 2]), (seq_along(y) - 1) %/% 2),
  multinom = function(y) t(coef(nnet::multinom(factor(y) ~ x - 1, trace = FALSE, Hess = TRUE, reltol = 1e-12))),
  zeroinfl = function(y) coef(pscl::zeroinfl(y ~ x - 1)),
  brmultinom = function(y) t(coef(brglm2::brmultinom(factor(y) ~ x - 1, type = "AS_mean"))),
  lm_robust = function(y) coef(estimatr::lm_robust(y ~ x - 1, clusters = (seq_along(y) - 1) %/% 200, se_type = "CR2"))
)

for (name in arguments[-(1:5)]) {
  fit <- function(y) suppressWarnings(fitters[[name]](y))
  seconds <- median_seconds(function() for (y in responses) fit(y), length(responses))
  cat(name, seconds, format(fit(responses[[1]]), digits = 15), "\n")
}
