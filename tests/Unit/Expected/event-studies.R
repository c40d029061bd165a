# Writes examples/rollout.csv, which is made up, and fixest's estimates and clustered errors for it.
# Run it from the root of the repository.
library(fixest)
set.seed(1)
shops <- data.frame(shop = 1:90, cohort = rep(c(4, 6, 0), each = 30), size = rnorm(90))
d <- merge(shops, data.frame(year = 1:8))
d <- d[order(d$shop, d$year), ]
d$adopter <- as.integer(d$cohort > 0)
d$since <- ifelse(d$cohort > 0, d$year - d$cohort, -1)
d$treated <- as.integer(d$since >= 0)
effect <- ifelse(d$since >= 0, (d$since + 1) * ifelse(d$cohort == 4, 1, 0.5), 0)
d$price <- round(rnorm(nrow(d)), 2)
d$sales <- round(10 + d$size + d$adopter + 0.3 * d$year + effect + rnorm(nrow(d)), 2)
d$returns <- rpois(nrow(d), exp(1.5 + 0.3 * d$size - 0.1 * effect))
d <- d[c("shop", "year", "cohort", "adopter", "since", "treated", "price", "sales", "returns")]
write.csv(d, "examples/rollout.csv", row.names = FALSE, quote = FALSE)

plain <- ssc(K.adj = FALSE, G.adj = FALSE)
rows <- function(formula, fit, ...) {
  table <- coeftable(summary(fit, ...))
  data.frame(formula, name = rownames(table), estimate = table[, 1], error = table[, 2])
}
linear <- function(formula) rows(formula, feols(as.formula(formula), d, cluster = ~shop, ssc = plain))
counts <- "returns ~ i(year, adopter, ref = 3) | shop + year"
staggered <- feols(sales ~ sunab(ifelse(cohort == 0, 1000, cohort), year) | shop + year, d, cluster = ~shop, ssc = plain)
write.csv(rbind(
  linear("sales ~ i(year, adopter, ref = 3) + price | shop + year"),
  linear("sales ~ i(since, ref = -1) | shop + year"),
  linear("sales ~ i(since, ref = c(-1, -5)) | shop + year"),
  linear("sales ~ i(year, cohort == 4, ref = 1:3) | shop + year"),
  linear("sales ~ i(year, price)"),
  linear("sales ~ i(year, 3)"),
  linear("sales ~ i(year)"),
  linear("sales ~ i(year) - 1"),
  linear("sales ~ i(year, ref = 2):price"),
  rows(counts, fepois(as.formula(counts), d, cluster = ~shop, ssc = plain, glm.tol = 1e-12, fixef.tol = 1e-10)),
  rows("sunab", staggered, agg = "att")
), "tests/Unit/Expected/event-studies.csv", row.names = FALSE)
