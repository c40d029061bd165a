# Times one mixed fit, and prints its median seconds and its estimate of x1.
# Arguments: CSV file, formula, and glmmTMB for a logistic model or lmer for REML.
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
formula <- as.formula(arguments[2])
fit <- switch(arguments[3],
  glmmTMB = function() glmmTMB::fixef(glmmTMB::glmmTMB(formula, data, family = binomial))$cond,
  lmer = function() lme4::fixef(lme4::lmer(formula, data))
)
estimate <- fit()[["x1"]]
cat(median(replicate(5, system.time(fit())[["elapsed"]])), format(estimate, digits = 15))
