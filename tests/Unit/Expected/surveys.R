# Writes surveys.csv, a made-up stratified sample of clusters, and surveys.json, the survey package's results on it.
library(survey)
library(jsonlite)
set.seed(23)
sizes <- c(2, 3, 4, 2, 5, 3)
units <- data.frame(stratum = rep(letters[1:6], sizes), psu = sequence(sizes), N = rep(c(8, 10, 40, 2, 9, 30), sizes))
units$u <- rnorm(nrow(units), sd = 0.5)
d <- units[rep(seq_len(nrow(units)), sample(8:14, nrow(units), TRUE)), ]
n <- nrow(d)
d$w <- round(d$N * runif(n, 5, 15), 1)
d$x <- round(rnorm(n) + d$u, 3)
d$t <- rbinom(n, 1, 0.5)
d$y <- round(3 + d$x + d$u + rnorm(n), 3)
d$b <- rbinom(n, 1, plogis(0.7 * d$x + 0.5 * d$t + d$u))
d$count <- rpois(n, exp(0.5 + 0.3 * d$x + d$u))
d$time <- ceiling(50 * rexp(n, exp(0.5 * d$x + d$u)))
d$died <- rbinom(n, 1, 0.8)
d$g <- sample(c("p", "q", "r"), n, TRUE)
# One unit has no value of z, and another no row in the subpopulation.
d$z <- ifelse(d$stratum == "c" & d$psu == 2 | runif(n) < 0.1, NA, round(rnorm(n), 3))
d$age <- ifelse(d$stratum == "b" & d$psu == 1, 10, sample(c(10, 30, 50, NA), n, TRUE, c(3, 3, 3, 1)))
d$lonely <- ifelse(d$stratum == "e" & d$psu == 5, "alone", d$stratum)
d$fraction <- ave(d$psu, d$stratum, FUN = max) / d$N
d$u <- NULL
write.csv(d, "surveys.csv", row.names = FALSE, quote = FALSE)

design <- svydesign(~psu, strata = ~stratum, weights = ~w, fpc = ~N, nest = TRUE, data = d)
exact <- glm.control(1e-14, 100)
of <- function(fit) list(estimate = I(unname(coef(fit))), stdError = I(as.vector(SE(fit))))
jackknife <- function(formula, inside) {
  refit <- function(weights, data) coef(lm.wfit(model.matrix(formula, data), data$y, weights * inside))
  of(withReplicates(as.svrepdesign(design, "JKn", mse = TRUE), refit))
}
logistic <- svyglm(b ~ x + t, design, family = quasibinomial, control = exact)
out <- list(
  linear = of(svyglm(y ~ x + t, design)),
  logistic = of(logistic),
  poisson = of(svyglm(count ~ x, design, family = quasipoisson, control = exact)),
  missing = of(svyglm(y ~ x + z, design)),
  subset = of(svyglm(y ~ x, subset(design, age >= 18 & g != "r"))),
  cox = of(svycoxph(Surv(time, died) ~ x + t, design)),
  coxSubset = of(svycoxph(Surv(time, died) ~ x + t, subset(design, age >= 18), method = "breslow")),
  mean = of(svymean(~y, design)),
  ratio = of(svyratio(~y, ~count, design)),
  effects = lapply(of(svyglm(y ~ x + g, design)), function(values) I(values[2])),
  rows = of(svyglm(y ~ x, svydesign(~1, strata = ~stratum, weights = ~w, data = d))),
  unstratified = of(svyglm(y ~ x, svydesign(~stratum, weights = ~w, data = d))),
  jackknife = jackknife(y ~ x + t, TRUE),
  jackknifeSubset = jackknife(y ~ x, d$age %in% c(30, 50)),
  freedom = degf(design),
  designEffect = unname(deff(svymean(~y, design, deff = "replace")))[1],
  wald = regTermTest(logistic, ~ x + t)$Ftest[1] * 2
)

# The average effect of t, linearised in the coefficients and in the rows that it averages over.
with <- model.matrix(~ x + t, transform(d, t = 1))
without <- model.matrix(~ x + t, transform(d, t = 0))
p1 <- plogis(drop(with %*% coef(logistic)))
p0 <- plogis(drop(without %*% coef(logistic)))
effect <- weighted.mean(p1 - p0, d$w)
slope <- colSums(d$w * (p1 * (1 - p1) * with - p0 * (1 - p0) * without))
X <- model.matrix(logistic)
p <- fitted(logistic)
influence <- (p1 - p0 - effect + drop((X * (d$b - p)) %*% solve(crossprod(X, d$w * p * (1 - p) * X), slope))) / sum(d$w)
out$marginal <- list(estimate = effect, stdError = as.vector(SE(svytotal(influence, design))))

options(survey.lonely.psu = "adjust")
out$lonely <- of(svyglm(y ~ x, svydesign(~psu, strata = ~lonely, weights = ~w, nest = TRUE, data = d)))
write_json(out, "surveys.json", digits = NA, auto_unbox = TRUE)
