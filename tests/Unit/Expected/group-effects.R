# Writes group-effects.json: predicted random effects, predictions and averages of mixed models.
# Run it from the root of the repository.
suppressMessages({ library(lme4); library(metafor); library(numDeriv) })
example <- function(name) read.csv(file.path("examples", paste0(name, ".csv")))
effects <- function(fit) {
  found <- as.data.frame(ranef(fit, condVar = TRUE))
  list(modes = found$condval, deviations = found$condsd, fitted = unname(fitted(fit)),
       pearson = unname(residuals(fit, "pearson")), spread = as.data.frame(VarCorr(fit))$sdcor)
}
tight <- list(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-12))
sleep <- lmer(Reaction ~ Days + (1 + Days | Subject), example("sleepstudy"), control = do.call(lmerControl, tight))
herds <- glmer(cbind(incidence, size - incidence) ~ factor(period) + (1 | herd), example("cbpp"), binomial, nAGQ = 25,
               control = do.call(glmerControl, c(tight, tolPwrss = 1e-12)))

# Made-up studies.
studies <- data.frame(y = c(-0.9, -1.6, -1.3, -1.4, -0.7, -0.3, 0.1, -1.3, 0.4), x = c(4, 5, 4, 5, 1, 4, 1, 3, 3),
                      v = c(0.33, 0.19, 0.42, 0.02, 0.05, 0.01, 0.01, 0.06, 0.12))
meta <- rma(y ~ x, v, data = studies, control = list(threshold = 1e-12))

# A logistic model with a random intercept, computed directly on a fine grid. The parameters end with the variance.
ohio <- example("ohio")
nodes <- seq(-9, 9, 0.1)
weights <- 0.1 * dnorm(nodes)
covariates <- function(d) cbind(1, d$age, d$smoke)
onGrid <- function(theta, d) outer(drop(covariates(d) %*% theta[1:3]), sqrt(theta[4]) * nodes, "+")
groups <- function(theta)
  drop(log(exp(rowsum(plogis((2 * ohio$resp - 1) * onGrid(theta, ohio), log.p = TRUE), ohio$id)) %*% weights))
theta <- c(-3.1, -0.18, 0.4, 4.7)
for (step in 1:5) {
  j <- -hessian(function(t) sum(groups(t)), theta)
  scores <- jacobian(groups, theta)
  theta <- theta + solve(j, colSums(scores))
}
influence <- scores %*% solve(j)
averaged <- function(theta, d) drop(plogis(onGrid(theta, d)) %*% weights)
delta <- function(value) sqrt(rowSums((jacobian(value, theta) %*% t(influence))^2))
average <- function(value) {
  own <- rowsum(value(theta) - mean(value(theta)), ohio$id) / nrow(ohio)
  c(mean(value(theta)), sqrt(sum((own + influence %*% grad(function(t) mean(value(t)), theta))^2)))
}
mode <- function(theta, d) {
  eta <- drop(covariates(d) %*% theta[1:3])
  u <- uniroot(function(u) sum(d$resp - plogis(eta + u)) - u / theta[4], c(-20, 20), tol = 1e-14)$root
  c(u, 1 / (sum(dlogis(eta + u)) + 1 / theta[4]))
}
fresh <- data.frame(age = 1, smoke = 1)
child <- ohio[ohio$id == 300, ]
predictor <- function(t) sum(covariates(fresh) * t[1:3]) + mode(t, child)[1]
error <- sqrt(delta(predictor)^2 + mode(theta, child)[2])

jsonlite::write_json(list(
  sleep = effects(sleep), herds = effects(herds),
  meta = c(studies, list(blup = blup(meta)$pred, modes = ranef(meta)$pred, share = meta$I2 / 100)),
  ohio = list(
    new = c(averaged(theta, fresh), delta(function(t) averaged(t, fresh))),
    seen = plogis(predictor(theta) + c(0, -1, 1) * qnorm(0.975) * error),
    smoke = average(function(t) averaged(t, transform(ohio, smoke = 1)) - averaged(t, transform(ohio, smoke = 0))),
    age = average(function(t) t[2] * drop(dlogis(onGrid(t, ohio)) %*% weights)),
    atZero = average(function(t) averaged(t, transform(ohio, age = 0))),
    variance = theta[4] * exp(c(0, -1, 1) * qnorm(0.975) * delta(function(t) log(t[4]))),
    share = theta[4] / (theta[4] + pi^2 / 3))
), "tests/Unit/Expected/group-effects.json", digits = I(10))
