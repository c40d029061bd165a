# Writes cox-residuals.csv, which is made up, and cox-residuals.json: survival's residuals and cox.zph for it.
# Run it from the root of the repository.
library(survival)
set.seed(22)
n <- 60
d <- data.frame(x = round(rnorm(n), 2), year = sample(1990:2010, n, TRUE), b = 0, c = 0, site = sample(3, n, TRUE))
level <- sample(3, n, TRUE)
d$b[level == 2] <- 1
d$c[level == 3] <- 1
d$stop <- ceiling(8 * rweibull(n, ifelse(level == 2, 2.5, 1), exp(-d$x / 2)))
d$start <- floor(d$stop * runif(n) * rbinom(n, 1, 0.5))
d$died <- rbinom(n, 1, 0.75)
d$w <- round(runif(n, 0.3, 3), 1)
d$copies <- sample(3, n, TRUE)
write.csv(d, "tests/Unit/Expected/cox-residuals.csv", row.names = FALSE, quote = FALSE)

case <- function(ties, features) {
  has <- function(feature) grepl(feature, features)
  rows <- if (has("copies")) rep(seq_len(n), d$copies) else seq_len(n)
  data <- d[rows, ]
  data$level <- factor(level[rows])
  if (!has("weights")) data$w <- 1
  if (!has("strata")) data$site <- 1
  response <- if (has("entry")) "Surv(start, stop, died)" else "Surv(stop, died)"
  terms <- paste("x + year + level", if (has("strata")) "+ strata(site)")
  fit <- coxph(as.formula(paste(response, "~", terms)), data, weights = w, ties = ties, robust = FALSE, x = TRUE,
               control = coxph.control(eps = 1e-13, toler.chol = 1e-14))
  # R lists the events by stratum and time. These are in the order of the rows, each once.
  sorted <- order(data$site, data$stop)
  events <- rows[sorted][data$died[sorted] == 1]
  by_row <- function(type) c(residuals(fit, type, weighted = FALSE)[match(which(d$died == 1), events), ])
  test <- cox.zph(fit)$table
  list(martingale = unname(residuals(fit))[match(seq_len(n), rows)], schoenfeld = by_row("schoenfeld"),
       scaled = by_row("scaledsch"), statistics = unname(test[, "chisq"]), pValues = unname(test[, "p"]))
}
features <- c("plain", "strata", "weights", "entry", "copies", "strata weights entry copies")
cases <- expand.grid(ties = c("efron", "breslow"), features = features, stringsAsFactors = FALSE)
values <- setNames(Map(case, cases$ties, cases$features), paste(cases$ties, cases$features))
writeLines(jsonlite::toJSON(values, digits = I(9)), "tests/Unit/Expected/cox-residuals.json")
