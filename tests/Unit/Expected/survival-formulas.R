# Writes survival-formulas.json: R's Cox fits, and fits of likelihoods written by hand. Run it from the root of the repository.
suppressMessages({ library(survival); library(splines) })
read <- function(name) read.csv(file.path("examples", paste0(name, ".csv")))
veteran <- read("veteran"); heart <- read("heart"); lung <- read("lung")
strict <- coxph.control(eps = 1e-12, toler.chol = 1e-14, iter.max = 100)
cox <- function(formula, data) { fit <- coxph(formula, data, robust = TRUE, control = strict); c(coef(fit), sqrt(diag(vcov(fit)))) }
maximum <- function(f, start) {
  for (round in 1:4) start <- optim(start, f, method = "BFGS", control = list(fnscale = -1, reltol = 1e-16, ndeps = rep(1e-5, length(start)), maxit = 1000))$par
  start
}

# The estimates, the log-likelihood, and the first six martingale residuals.
late <- function(dist) {
  hazard <- function(p) {
    cumulative <- function(t) -log(1 - psurvreg(t, p[1] + p[2] * heart$age + p[3] * heart$transplant, exp(p[4]), dist))
    cumulative(heart$stop) - cumulative(heart$start)
  }
  loglik <- function(p) {
    eta <- p[1] + p[2] * heart$age + p[3] * heart$transplant
    sum(heart$died * log(dsurvreg(heart$stop, eta, exp(p[4]), dist) / (1 - psurvreg(heart$stop, eta, exp(p[4]), dist))) - hazard(p))
  }
  p <- maximum(loglik, c(5, 0, 0, 0.5))
  c(p[1:3], exp(p[4]), loglik(p), (heart$died - hazard(p))[1:6])
}

# Those with a score of 90 or more have no events here.
spared <- transform(veteran, fit = as.numeric(karno >= 90), died = died * (karno < 90))
penalised <- function(b) {
  at <- coxph(Surv(time, died) ~ trt + fit, spared, init = b, control = coxph.control(iter.max = 0))
  at$loglik[1] - log(det(at$var)) / 2
}
firth <- maximum(penalised, c(0, -3))
drop <- function(b) 2 * (penalised(firth) - optimize(function(a) penalised(c(a, b)), c(-2, 2), maximum = TRUE, tol = 1e-9)$objective) - qchisq(0.95, 1)
excess <- function(b) {
  risk <- 1 + b * (lung$age - 60) / 10
  sum(lung$died * log(risk / sapply(lung$time, function(t) sum(risk[lung$time >= t]))))
}

# Times that follow a covariate closely, so that the linear predictor runs from about -100 to 100.
row <- 1:300
steep <- data.frame(x = (row - 150) * 0.7, died = as.numeric(row %% 5 != 0))
steep$time <- log(-log((row * 37) %% 101 / 101 + 0.004)) - steep$x

values <- list(
  terms = cox(Surv(time, died) ~ ns(karno, 2) + offset(trt / 2) + strata(celltype, karno > 50), veteran),
  byStratum = cox(Surv(time, died) ~ karno:factor(trt) + strata(trt), veteran),
  unspared = cox(Surv(time, died) ~ trt, subset(spared, fit == 0)),
  firth = c(firth, uniroot(drop, c(-12, firth[2]), tol = 1e-10)$root, uniroot(drop, c(firth[2], 0), tol = 1e-10)$root),
  steep = cox(Surv(time, died) ~ x, steep),
  excess = optimize(excess, c(0, 0.45), maximum = TRUE, tol = 1e-10)$maximum,
  weibull = late("weibull"), lognormal = late("lognormal"), loglogistic = late("loglogistic")
)
writeLines(jsonlite::toJSON(lapply(values, as.numeric), digits = 12, pretty = TRUE), "tests/Unit/Expected/survival-formulas.json")
