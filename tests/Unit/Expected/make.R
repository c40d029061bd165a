# Writes r.json: what R gives for the fits that AgreementWithR repeats. Run it from the root of the repository.
suppressMessages({library(MASS); library(sandwich); library(AER); library(brglm2); library(geepack)})
data <- function(name) read.csv(file.path("examples", paste0(name, ".csv")))
tight <- glm.control(epsilon = 1e-14, maxit = 200)
birthwt <- data("birthwt"); trees <- data("trees"); warp <- data("warpbreaks"); ohio <- data("ohio"); cig <- data("cigarettes")
petersen <- data("petersen"); quine <- data("quine"); insurance <- data("insurance"); lh <- data("lh"); longley <- data("longley")
se <- function(v) sqrt(diag(v))
logit <- glm(low ~ age + lwt + smoke + ht, binomial, birthwt, control = tight)
clustered <- glm(resp ~ age + smoke, binomial, ohio, control = tight)
new <- predict(logit, birthwt[1:3, ], se.fit = TRUE)
gee <- geeglm(resp ~ age + smoke, binomial, ohio, id = id, corstr = "exchangeable", control = geese.control(epsilon = 1e-12))
two_stage <- ivreg(log(packs) ~ log(price) | tax + I(tax^2), data = cig)
limit <- function(range) uniroot(function(b) {
  glm(low ~ age + lwt + ht + offset(b * smoke), binomial, birthwt, control = tight)$deviance - logit$deviance - qchisq(0.95, 1)
}, range, tol = 1e-10)$root
formulas <- c("breaks ~ wool * tension", "breaks ~ wool:tension - 1", "breaks ~ tension + wool - 1", "breaks ~ wool / tension",
              "breaks ~ (wool + tension)^2 - wool:tension", "breaks ~ .", "breaks ~ wool + wool:log(breaks + 1) + 0")

expected <- list(
  modelErrors = se(vcov(logit)), aic = AIC(logit), smallSampleErrors = se(vcovHC(logit, "HC1")),
  clusterCorrectedErrors = se(vcovCL(clustered, cluster = ~id, type = "HC1")),
  pearson = head(residuals(logit, "pearson")), fitted = head(fitted(logit)), influence = (estfun(logit) %*% vcov(logit))[1, ],
  predictedLower = plogis(new$fit - qnorm(0.975) * new$se.fit), profile = c(limit(c(-1, 0.68)), limit(c(0.68, 3))),
  wald = linearHypothesis(logit, c("age = 0", "smoke = 0.5 * ht"), vcov. = sandwich)$Chisq[2],
  weightedGaussian = coef(lm(Volume ~ Girth, trees, weights = Height)), weightedLogLik = logLik(lm(Volume ~ Girth, trees, weights = Height))[1],
  gammaInverse = coef(glm(Volume ~ Girth, Gamma, trees, control = tight)),
  weightedGamma = coef(glm(Volume ~ Girth, Gamma("log"), trees, weights = Height, control = tight)),
  inverseGaussian = coef(glm(Height ~ Girth, inverse.gaussian, trees, control = tight)),
  gaussianLog = coef(glm(Volume ~ Girth, gaussian("log"), trees, control = tight)),
  poissonSqrt = coef(glm(breaks ~ wool + tension, poisson("sqrt"), warp, control = tight)),
  poissonIdentity = coef(glm(breaks ~ wool + tension, poisson("identity"), warp, control = tight)),
  logBinomial = coef(glm(low ~ smoke, binomial("log"), birthwt, control = tight)),
  quasiBinomial = coef(glm(share ~ Education, quasibinomial, data("swiss"), control = tight)),
  quasiModelErrors = se(vcov(glm(breaks ~ wool + tension, quasipoisson, warp, control = tight))),
  firthPoisson = coef(glm(breaks ~ wool + tension, poisson, warp, method = brglmFit, type = "AS_mean", epsilon = 1e-12)),
  firthPoissonSqrt = coef(glm(breaks ~ wool + tension, poisson("sqrt"), warp, method = brglmFit, type = "AS_mean", epsilon = 1e-12)),
  geeModelErrors = se(gee$geese$vbeta.naiv),
  twoStage = coef(two_stage), autoregression = coef(lm(lh$y[3:47] ~ lh$y[2:46] + lh$y[1:45])),
  longley = coef(lm(Employed ~ ., longley)), longleyErrors = se(vcov(lm(Employed ~ ., longley))),
  designs = sapply(formulas, function(f) colnames(model.matrix(as.formula(f), warp)), simplify = FALSE)
)
writeLines(jsonlite::toJSON(lapply(expected, function(x) if (is.list(x)) x else unname(x)), digits = NA, pretty = TRUE), "tests/Unit/Expected/r.json")
