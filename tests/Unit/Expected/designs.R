# Writes designs.json: R's model.matrix for seeded random formulas on inputs/formula.csv. Run it from the root of the repository.
set.seed(1)
data <- read.csv("tests/Unit/Expected/inputs/formula.csv")
atoms <- c("a", "b", "c", "x", "z", "L", "I(z > 0)", "I(x < 0 & z > 0)", "I(!L)", "I(a == \"q\")", "factor(t > 3)", "log(t)", "as.numeric(x > 0)")
term <- function(depth) {
  if (depth == 0 || runif(1) < 0.2) return(sample(atoms, 1))
  operator <- sample(c("+", "*", ":", "/", "-", "^"), 1, prob = c(4, 2, 3, 2, 1, 0.5))
  if (operator == "^") return(sprintf("((%s + %s)^2)", term(depth - 1), sample(c("t", "I(t^2)"), 1)))
  if (operator == "-") return(sprintf("(%s + t - %s)", term(depth - 1), term(0)))
  sprintf("(%s %s %s)", term(depth - 1), operator, term(depth - 1))
}
formulas <- unique(replicate(300, paste0("y ~ ", sample(c("", "", "0 + "), 1), term(2), sample(c("", "", "", " - 1", " + offset(z) + offset(z)"), 1))))
library(splines)
formulas <- c(formulas, paste("y ~", c(
  "poly(x, 3) * a", "poly(t, 2, raw = TRUE) + poly(z, 1)", "ns(x, 4):b", "ns(z)", "0 + ns(x, df = 4, intercept = TRUE)",
  "ns(x, knots = c(-0.3, 0.4), Boundary.knots = c(-1, 1))", "bs(z, 6)", "bs(x, degree = 2, knots = 0)", "bs(x, df = 3, degree = 1)",
  "bs(x, 4, Boundary.knots = c(-1, 1))", "scale(x) * scale(t, scale = FALSE) + I(scale(z)^2)", "scale(t, center = FALSE)",
  "cut(x, 3)", "cut(z, c(-Inf, -0.5, 0, Inf), right = FALSE) * x", "cut(x, c(-9, 0, 9), labels = c(\"low\", \"high\"))",
  "a + x %in% a", "a + (x + b) %in% a", "x + I(a %in% c(\"p\", \"q\"))", "x + I(as.numeric(x > 0) %in% 1:2)"
)))
# Each column is kept as its name and a weighted sum of its values.
line <- function(formula) {
  x <- model.matrix(as.formula(formula), data)
  jsonlite::toJSON(list(formula = jsonlite::unbox(formula), names = colnames(x), sums = signif(drop(sqrt(seq_len(nrow(x))) %*% x), 9)), digits = NA)
}
writeLines(c("[", paste(sapply(formulas, line), collapse = ",\n"), "]"), "tests/Unit/Expected/designs.json")
