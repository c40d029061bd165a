# Writes terms.json: tests of whole terms in R, on the files in examples/. Each is the statistic, its degrees of freedom and p.
suppressMessages({
  library(AER); library(clubSandwich); library(jsonlite); library(lme4); library(splines); library(survey); library(survival)
})
read <- function(name) read.csv(file.path("../../../examples", paste0(name, ".csv")), stringsAsFactors = TRUE)
row <- function(statistic, df, p = pchisq(statistic, df, lower.tail = FALSE)) unname(c(statistic, df, p))
dropped <- function(table, column = "LRT") {
  df <- table[[intersect(c("Df", "npar"), names(table))]]
  setNames(lapply(2:nrow(table), function(k) row(table[[column]][k], df[k])), rownames(table)[-1])
}
wald <- function(b, v, pattern) {
  own <- grep(pattern, names(b), value = TRUE)
  row(b[own] %*% solve(v[own, own], b[own]), length(own))
}
each <- function(b, v, ...) lapply(list(...), function(pattern) wald(b, v, pattern))
tight <- glm.control(epsilon = 1e-13)
out <- list()

# One cell of Age by Lrn is empty, so a column of the interaction is aliased.
quine <- glm(Days ~ Eth + Age * Lrn, poisson, read("quine"), control = tight)
out$quineRatio <- dropped(drop1(quine, test = "LRT"))
out$quineWald <- each(coef(quine)[!is.na(coef(quine))], sandwich(quine), Eth = "^Eth", Age = "^AgeF.$", Lrn = "^Lrn", "Age:Lrn" = ":")
out$breaks <- dropped(drop1(glm(breaks ~ wool * tension, poisson, read("warpbreaks"), control = tight), . ~ ., test = "LRT"))
out$spline <- dropped(drop1(glm(low ~ ns(age, df = 3) + smoke, binomial, read("birthwt"), control = tight), test = "LRT"))
out$cox <- dropped(drop1(coxph(Surv(time, died) ~ celltype + karno, read("veteran")), test = "Chisq"))

housing <- function(f) nnet::multinom(f, read("housing"), weights = Freq, trace = FALSE, reltol = 1e-14, maxit = 1000)
gain <- function(small, large) row(2 * (logLik(large) - logLik(small)), attr(logLik(large), "df") - attr(logLik(small), "df"))
out$multinomial <- list(Infl = gain(housing(Sat ~ Cont), housing(Sat ~ Infl + Cont)), Cont = gain(housing(Sat ~ Infl), housing(Sat ~ Infl + Cont)))

articles <- function(f) pscl::zeroinfl(f, read("articles"), reltol = 1e-14)
whole <- articles(art ~ factor(kid5) | poly(ment, 2))
out$zeros <- list("factor(kid5)" = gain(articles(art ~ 1 | poly(ment, 2)), whole), "zero.poly(ment, 2)" = gain(articles(art ~ factor(kid5) | 1), whole))

herds <- function(f) glmer(f, read("cbpp"), binomial, nAGQ = 25)
out$mixed <- list("factor(period)" = gain(herds(cbind(incidence, size - incidence) ~ (1 | herd)), herds(cbind(incidence, size - incidence) ~ factor(period) + (1 | herd))))

states <- read("fatalities")
panel <- lm(rate ~ poly(unemp, 2) + factor(year) + state, states)
htz <- function(pattern) {
  test <- Wald_test(panel, constrain_zero(pattern, reg_ex = TRUE), vcov = "CR2", cluster = states$state, test = c("chi-sq", "HTZ"))
  row(test$Fstat[1] * test$df_num[1], test$df_num[1], test$p_val[2])
}
out$panel <- list("poly(unemp, 2)" = htz("^poly"), "factor(year)" = htz("year"))

iv <- ivreg(rate ~ beertax + factor(year) | unemp + factor(year), data = states)
out$instruments <- each(coef(iv), sandwich(iv), beertax = "beertax", "factor(year)" = "year")

# regTermTest refers the same statistic to another F, so only the statistic is kept.
design <- svydesign(~1, strata = ~stype, weights = ~pw, fpc = ~fpc, data = read("schools"))
schools <- svyglm(api00 ~ stype + poly(ell, 2), design)
term <- function(f) with(regTermTest(schools, f, df = Inf), unname(c(chisq, df)))
out$survey <- list(stype = term(~stype), "poly(ell, 2)" = term(~ poly(ell, 2)))

write_json(out, "terms.json", digits = 10, pretty = TRUE)
