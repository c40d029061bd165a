# Writes families.json: R's maximum likelihood fits and predictions. Run it from the root of the repository.
suppressMessages({ library(survival); library(splines) })
read <- function(name) read.csv(file.path("examples", paste0(name, ".csv")))
wine <- read("wine"); lung <- read("lung"); articles <- read("articles"); trees <- read("trees"); birthwt <- read("birthwt")
wine$rating <- factor(wine$rating)
clm <- function(link) ordinal::clm(rating ~ temp + contact, data = wine, link = link, control = list(gradTol = 1e-10))
thresholds_last <- function(fit) c(fit$beta, fit$alpha)
with_scale <- function(fit) c(coef(fit), fit$scale)
counts <- pscl::zeroinfl(Days ~ Eth + Lrn | 1, read("quine"), dist = "negbin", reltol = 1e-15)
weibull <- survreg(Surv(time, died) ~ age + female, lung)
limited <- with(trees, Surv(ifelse(Volume <= 16, NA, pmin(Volume, 50)), ifelse(Volume >= 50, NA, pmax(Volume, 16)), type = "interval2"))
levels <- evd::fgev(read("portpirie")$level, prob = 0.01, control = list(reltol = 1e-15, ndeps = rep(1e-6, 3)))
values <- list(
  ordinalProbit = thresholds_last(clm("probit")),
  ordinalCloglog = thresholds_last(clm("cloglog")),
  ordinalChances = t(predict(clm("probit"), wine[c(1, 7), c("temp", "contact")])$fit),
  inflated = c(coef(counts), 1 / counts$theta),
  inflatedPearson = residuals(counts)[1:5],
  loglogistic = with_scale(survreg(Surv(time, died) ~ age + female, lung, dist = "loglogistic")),
  quantiles = t(predict(weibull, lung[1:2, ], type = "quantile", p = c(0.25, 0.5))),
  survival = 1 - psurvreg(365, predict(weibull, lung[1:2, ], type = "lp"), weibull$scale),
  tobit = with_scale(survreg(limited ~ Girth, trees, dist = "gaussian")),
  returnLevel = levels$estimate[1],
  matched = coef(clogit(low ~ lwt + smoke + strata(age), birthwt, method = "exact")),
  bases = predict(lm(Volume ~ ns(Girth, 3) + poly(Height, 2) + cut(Height, c(0, 75, 99)), trees), data.frame(Girth = c(5, 12, 25), Height = c(60, 80, 90)))
)
writeLines(jsonlite::toJSON(lapply(values, as.numeric), digits = 12, pretty = TRUE), "tests/Unit/Expected/families.json")
