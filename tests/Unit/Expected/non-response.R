# Writes non-response.csv: estimators for missing ozone readings, each with a sandwich that is stacked by hand.
# Run it from this folder.
air <- read.csv("../../../examples/airquality.csv")
seen <- !is.na(air$Ozone)
ozone <- ifelse(seen, air$Ozone, 0)
z <- cbind(1, air$Temp, air$Month == 6)
x <- cbind(1, air$Temp, air$Wind)
alpha <- glm.fit(z, seen, family = binomial(), control = list(epsilon = 1e-14))$coefficients
chance <- function(theta) drop(plogis(z %*% theta[1:3]))
w <- seen / chance(alpha)

stacked <- function(name, theta, further, cluster = seq_len(nrow(air))) {
  psi <- function(theta) cbind(z * (seen - chance(theta)), further(theta[-(1:3)], seen / chance(theta)))
  j <- sapply(seq_along(theta), function(k) {
    h <- replace(0 * theta, k, 1e-6 * max(abs(theta[k]), 0.1))
    colSums(psi(theta + h) - psi(theta - h)) / (2 * h[k])
  })
  v <- solve(j) %*% crossprod(rowsum(psi(theta), cluster)) %*% t(solve(j))
  data.frame(model = name, estimate = theta, error = sqrt(diag(v)))
}

beta <- lm.wfit(x, ozone, w)$coefficients
regression <- function(p, w) {
  r <- drop(ozone - x %*% p[1:3])
  cbind(x * w * r, w * (r^2 - p[4]))
}
both <- c(alpha, beta, weighted.mean((ozone - x %*% beta)^2, w))
write.csv(rbind(
  stacked("mean", c(alpha, weighted.mean(ozone, w)), function(p, w) w * (ozone - p)),
  stacked("regression", both, regression),
  stacked("clustered", both, regression, paste(air$Month, air$Day > 15))
), "non-response.csv", row.names = FALSE, quote = FALSE)
