# Writes corrected.json: what clubSandwich and others give for the fits of SmallSamples. Run it from the root of the repository.
suppressMessages({library(clubSandwich); library(sandwich)})
data <- function(name) read.csv(file.path("examples", paste0(name, ".csv")))
birthwt <- data("birthwt"); petersen <- subset(data("petersen"), firm <= 12); warp <- data("warpbreaks")
line <- lm(lwt ~ smoke + ht + low, birthwt)
variance <- vcovCR(line, birthwt$age, "CR2")
joint <- Wald_test(line, constrain_zero(2:4), variance, test = "HTZ")
contrast <- linear_contrast(line, variance, rbind(c(0, 1, -2, 0), c(1, 1, 0, 1)))
effects <- lm(y ~ x + factor(firm), petersen)
within <- coef_test(effects, vcovCR(effects, petersen$firm, "CR2"))["x", ]
panel <- lm(y ~ x, petersen)
leave_out <- function(key) crossprod(t(sapply(unique(key), function(k) coef(lm(y ~ x, petersen[key != k, ])) - coef(panel))))
rates <- glm(breaks ~ wool + log(seq_along(breaks)), quasipoisson, warp, control = glm.control(epsilon = 1e-14))

# The restricted wild cluster bootstrap by refitting, over all of Webb's weights for six clusters.
six <- subset(petersen, firm <= 6); x <- cbind(1, six$x); bread <- solve(crossprod(x))
pivot <- function(y) {
  b <- bread %*% crossprod(x, y)
  (b[2] - 0.2)^2 / sum(rowsum((x %*% bread[, 2]) * (y - x %*% b), six$firm)^2)
}
null <- mean(six$y - 0.2 * six$x) + 0.2 * six$x
weights <- as.matrix(expand.grid(rep(list(c(-1, 1) %o% sqrt(c(0.5, 1, 1.5))), 6)))
replicates <- apply(weights, 1, function(w) pivot(null + w[six$firm] * (six$y - null)))

likelihood <- anova(glm(low ~ lwt, binomial, birthwt), glm(low ~ lwt + smoke + ht, binomial, birthwt), test = "LRT")
expected <- list(
  errors = sqrt(diag(variance)), freedom = coef_test(line, variance)$df_Satt, joint = c(joint$df_denom, joint$p_val),
  contrast = c(contrast$df[1], contrast$CI_L[1]), prediction = c(contrast$df[2], contrast$CI_U[2]),
  within = c(within$SE, within$df_Satt), quasi = sqrt(diag(vcovHC(rates, "HC2"))),
  jackknife = sqrt(diag(leave_out(petersen$firm))),
  twoWay = sqrt(diag(leave_out(petersen$firm) + leave_out(petersen$year) - leave_out(seq_len(nrow(petersen))))),
  wild = c(pivot(six$y), mean(replicates >= pivot(six$y) * (1 - 1e-9))),
  likelihoodRatio = c(likelihood$Deviance[2], likelihood$`Pr(>Chi)`[2])
)
writeLines(jsonlite::toJSON(lapply(expected, unname), digits = NA, pretty = TRUE), "tests/Unit/Expected/corrected.json")
