# Makes mixed-models.csv, a made-up sample of 30 groups, and mixed-models.json, R's fits to it. Run it in this folder.
# It needs lme4, metafor and jsonlite. The families that lme4 lacks are integrated on a fine grid.
suppressMessages({library(lme4); library(metafor)})
set.seed(23)
g <- rep(1:30, rep(c(3, 5, 8), 10))
n <- length(g)
d <- data.frame(g, region = (g + 2) %/% 3, t = ave(g, g, FUN = seq_along) - 1, x = round(rnorm(n), 2),
                w = sample(1:3, n, TRUE), exposure = sample(1:4, n, TRUE))
u <- rnorm(30, sd = 0.8)[g]
eta <- 0.5 * d$x + u
d$y <- round(eta + rnorm(30, sd = 0.3)[g] * d$t + rnorm(30, sd = 0.6)[g] * d$x + rnorm(n, sd = 0.7), 3)
d$noise <- round(rnorm(n), 3)
d$noise <- round(d$noise - 0.7 * ave(d$noise, g), 3)
d$fan <- round(u * (1 + 0.5 * d$t) + d$noise, 3)
d$count <- rpois(n, d$exposure * exp(eta))
d$spread <- rnbinom(n, mu = exp(1 + eta), size = 2)
d$grade <- findInterval(eta + rlogis(n), c(-1, 1)) + 1
d$floor <- round(pmax(0, eta + rnorm(n)), 3)
life <- exp(eta) * rexp(n)^0.7
d$time <- signif(pmin(life, 2), 4)
d$event <- as.integer(life < 2)
d$share <- round(rbeta(n, 12 * plogis(eta), 12 * plogis(-eta)) * 0.998 + 0.001, 4)
d$zeros <- rpois(n, exp(1 + eta)) * rbinom(n, 1, 0.7)
d$wide <- rbinom(n, 1, plogis(0.5 * d$x + 3.5 * u))
d$row <- seq_len(n)
write.csv(d, "mixed-models.csv", row.names = FALSE)

fits <- list()
add <- function(name, args, estimate, error = NULL, loglik = NULL) {
  fits[[length(fits) + 1]] <<- Filter(Negate(is.null), list(name = name, args = I(args),
    estimate = I(unname(estimate)), error = if (!is.null(error)) I(unname(error)), loglik = loglik))
}
lower <- function(m) t(m)[upper.tri(m, diag = TRUE)]

tight <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10))
linear <- function(name, formula, weighted = FALSE) for (reml in c(FALSE, TRUE)) {
  d$prior <- if (weighted) d$w else 1
  m <- suppressMessages(lmer(as.formula(formula), d, REML = reml, weights = prior, control = tight))
  add(paste(name, if (reml) "reml" else "ml"),
      c("--formula", formula, "--method", if (reml) "reml" else "m", if (weighted) c("--weights", "w")),
      c(fixef(m), sigma(m)^2, lower(VarCorr(m)[[1]])), sqrt(diag(as.matrix(vcov(m)))), if (!reml) c(logLik(m)))
}
linear("intercepts", "y ~ x + offset(t) + (1 | g)")
linear("weighted slopes", "y ~ x + t + (t | g)", TRUE)
linear("slopes alone", "y ~ x + (0 + t | g)")
linear("three effects", "y ~ x + t + (1 + t + x | g)")
linear("combined keys", "y ~ x + (1 | region:w)")
linear("zero variance", "noise ~ x + (1 | g)")
linear("correlation of one", "fan ~ x + (1 + t | g)")

m <- glmer(count ~ x + offset(log(exposure)) + (1 | g), d, poisson, nAGQ = 25,
           control = glmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-9)))
add("poisson", c("--formula", "count ~ x + offset(log(exposure)) + (1 | g)", "--family", "poisson", "--method", "m"),
    c(fixef(m), VarCorr(m)[[1]]))

# `density` gives each row's log-density from the parameters and the effect. Those at `positive` are searched as logarithms.
grid <- seq(-8, 8, by = 0.04)
integrated <- function(name, args, start, positive, density, groups = g) {
  positive <- c(positive, length(start))
  natural <- function(p) replace(p, positive, exp(p[positive]))
  loglik <- function(p) {
    effects <- outer(rep(1, n), sqrt(p[length(p)]) * grid)
    sum(log(exp(rowsum(matrix(density(p, effects), n), groups)) %*% (0.04 * dnorm(grid))))
  }
  best <- nlminb(start, function(p) -loglik(natural(p)), control = list(rel.tol = 1e-13))
  add(name, c(args, "--method", "m"), natural(best$par), loglik = -best$objective)
}
of <- function(formula, family, ...) c("--formula", formula, "--family", family, ...)
line <- function(p, u) p[1] + p[2] * d$x + u
integrated("negative binomial", of("spread ~ x + (1 | g)", "negative-binomial"), c(1, 0, 0, 0), 3,
  function(p, u) dnbinom(d$spread, mu = exp(line(p, u)), size = 1 / p[3], log = TRUE))
integrated("ordinal", of("grade ~ x + (1 | g)", "ordinal"), c(0, -1, 1, 0), NULL, function(p, u) {
  ends <- c(-Inf, p[2:3], Inf)
  log(plogis(ends[d$grade + 1] - p[1] * d$x - u) - plogis(ends[d$grade] - p[1] * d$x - u))
})
integrated("tobit", of("floor ~ x + (1 | g)", "tobit", "--censor", "0:"), c(0, 0, 0, 0), 3, function(p, u)
  (d$floor > 0) * dnorm(d$floor, line(p, u), p[3], log = TRUE) + (d$floor == 0) * pnorm(0, line(p, u), p[3], log.p = TRUE))
integrated("weibull", of("Surv(time, event) ~ x + (1 | g)", "weibull"), c(0, 0, 0, 0), 3, function(p, u) {
  z <- (log(d$time) - line(p, u)) / p[3]
  d$event * (z - log(p[3] * d$time)) - exp(z)
})
integrated("beta", of("share ~ x + (1 | g)", "beta"), c(0, 0, 2, 0), 3,
  function(p, u) dbeta(d$share, p[3] * plogis(line(p, u)), p[3] * plogis(-line(p, u)), log = TRUE))
integrated("extra zeros", of("zeros ~ x + (1 | g)", "zero-inflated-poisson"), c(1, 0, -1, 0), NULL,
  function(p, u) log((d$zeros == 0) * plogis(p[3]) + plogis(-p[3]) * dpois(d$zeros, exp(line(p, u)))))
integrated("weighted counts", of("count ~ x + (1 | g)", "poisson", "--weights", "w"), c(1, 0, 0), NULL,
  function(p, u) d$w * dpois(d$count, exp(line(p, u)), log = TRUE))
integrated("counts with frequencies", of("count ~ x + (1 | g)", "poisson", "--frequency", "w"), c(1, 0, 0), NULL,
  function(p, u) d$w * dpois(d$count, exp(line(p, u)), log = TRUE))
integrated("counts in groups of one", of("count ~ x + (1 | row)", "poisson"), c(1, 0, 0), NULL,
  function(p, u) dpois(d$count, exp(line(p, u)), log = TRUE), d$row)
integrated("a large variance", of("wide ~ x + (1 | g)", "binomial"), c(0, 0, 2), NULL,
  function(p, u) plogis((2 * d$wide - 1) * line(p, u), log.p = TRUE))

for (method in c("ML", "REML")) {
  how <- c("--variances", "share", "--method", if (method == "ML") "m" else "reml")
  fine <- list(threshold = 1e-12, maxiter = 1000)
  m <- rma(y ~ x, share, data = d, method = method, control = fine)
  add(paste("meta-regression", method), c("--formula", "y ~ x", how), c(coef(m), m$tau2), m$se, if (method == "ML") c(logLik(m)))
  m <- rma(exposure / 10 ~ 1, share, data = d, method = method, control = fine)
  add(paste("no heterogeneity", method), c("--formula", "I(exposure / 10) ~ 1", how), c(coef(m), m$tau2), m$se)
  m <- rma.mv(y ~ x, share, random = ~ 1 | g, data = d, method = method, control = list(rel.tol = 1e-10))
  add(paste("several rows in a study", method), c("--formula", "y ~ x + (1 | g)", how), c(coef(m), m$sigma2), m$se)
  m <- rma(c(0.1, 0.9, -0.4), c(0.04, 0.1, 0.06), method = method, control = fine)
  cat("Three studies,", method, format(c(coef(m), m$tau2, m$se), digits = 10), "\n")
}
jsonlite::write_json(fits, "mixed-models.json", auto_unbox = TRUE, digits = 10, pretty = TRUE)
