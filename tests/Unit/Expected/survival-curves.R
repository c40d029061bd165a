# Writes survival-curves.json: survival's curves for new rows, and infinitesimal jackknives of curves and of adjusted risks.
# Run it from the root of the repository.
library(survival)
veteran <- read.csv("examples/veteran.csv")
place <- seq_len(nrow(veteran)) - 1
veteran <- transform(veteran, w = 0.5 + place %% 3, g = place %% 20, o = (place %% 5) / 10, start = floor(time * (place %% 4) / 8))
veteran <- transform(veteran, time = ceiling(time / 10) * 10, old = place %% 2)
fresh <- data.frame(trt = c(0, 1, 1), karno = c(60, 80, 30), celltype = c("squamous", "adeno", "squamous"), o = c(0, 0.3, 0.1))
times <- c(30, 95, 150)
formulas <- c(
  plain = "Surv(time, died) ~ trt + karno",
  full = "Surv(start, time, died) ~ trt + karno + offset(o) + strata(celltype)"
)
control <- coxph.control(eps = 1e-13, toler.chol = 1e-14, iter.max = 50)
fitted <- function(formula, ties, weights) {
  coxph(as.formula(formula), cbind(veteran, u = weights), weights = u, ties = ties, robust = FALSE, control = control, model = TRUE)
}
curves <- function(fit) summary(survfit(fit, fresh, conf.type = "log-log"), times, extend = TRUE)

# Each row's weight times the derivative of an estimator in that weight, summed within clusters.
jackknife <- function(estimator, weights, clusters) {
  moves <- sapply(seq_along(weights), function(i) {
    at <- function(step) estimator(replace(weights, i, weights[i] * (1 + step)))
    (at(1e-4) - at(-1e-4)) / 2e-4
  })
  sqrt(colSums(rowsum(t(moves), clusters)^2))
}

# The risks by time 95 without and with the treatment, their difference in everyone and where old is 1, and karno's slope.
risks <- function(fit, weights) {
  base <- suppressWarnings(basehaz(fit, centered = FALSE))
  base <- base[base$time <= 95, ]
  stratified <- !is.null(base$strata)
  hazard <- if (stratified) tapply(base$hazard, sub("celltype=", "", base$strata), max)[veteran$celltype] else max(base$hazard)
  own <- function(trt) hazard * exp(coef(fit)[1] * trt + coef(fit)[2] * veteran$karno + stratified * veteran$o)
  # basehaz() holds at the mean offset.
  if (stratified) hazard <- hazard * exp(-weighted.mean(veteran$o, weights))
  risk <- function(trt) 1 - exp(-own(trt))
  gap <- risk(1) - risk(0)
  slope <- coef(fit)[2] * own(veteran$trt) * exp(-own(veteran$trt))
  c(sapply(list(risk(0), risk(1), gap, slope), weighted.mean, weights), weighted.mean(gap, weights * veteran$old))
}

results <- list()
for (name in names(formulas)) for (ties in c("efron", "breslow")) {
  weights <- if (name == "full") veteran$w else rep(1, nrow(veteran))
  clusters <- if (name == "full") veteran$g else place
  both <- function(u) { fit <- fitted(formulas[name], ties, u); c(curves(fit)$surv, risks(fit, u)) }
  found <- curves(fitted(formulas[name], ties, weights))
  shares <- quantile(survfit(fitted(formulas[name], ties, weights), fresh, conf.type = "log-log"), c(0.5, 0.98))
  shares <- lapply(shares, function(each) t(replace(each, is.na(each), -1)))
  errors <- jackknife(both, weights, clusters)
  results[[paste(name, ties)]] <- lapply(list(
    survival = found$surv, error = found$std.err, lower = found$lower, upper = found$upper,
    quantile = shares$quantile, quantileLower = shares$lower, quantileUpper = shares$upper,
    sandwich = errors[1:9], risks = both(weights)[-(1:9)], riskErrors = errors[-(1:9)]
  ), as.vector)
}
jsonlite::write_json(results, "tests/Unit/Expected/survival-curves.json", digits = 12, pretty = TRUE)
