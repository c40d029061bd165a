# Makes scans.json. Run from this folder: Rscript scans.R
library(jsonlite)
data <- read.csv("../../../examples/variants.csv")
fits <- expand.grid(column = paste0("snp", 1:8), sex = c("f", "m"), stringsAsFactors = FALSE)
tables <- Map(function(column, sex) {
  rows <- data[data$sex == sex, ]
  rows$each <- rows[[column]]
  coef(summary(glm(case ~ each + age, binomial, rows, control = list(epsilon = 1e-14))))
}, fits$column, fits$sex)
term <- function(name) {
  p <- unname(sapply(tables, function(table) table[name, 4]))
  list(estimate = unname(sapply(tables, function(table) table[name, 1])), p = p, adjusted = p.adjust(p, "BH"))
}
tied <- c(0.04, 0.01, 1, 0.04, 0, 0.9, 0.03, 0.5, 0.04, 1e-300)
write_json(
  list(each = term("each"), age = term("age"), tied = list(p = tied, adjusted = p.adjust(tied, "BH"))),
  "scans.json", digits = NA, pretty = TRUE
)
