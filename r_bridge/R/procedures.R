# The procedures for statistics whose correlation is known.

BlockCorrelation <- function(blocks, theta, form = "exponential", q = 2) {
  structure(list(blocks = blocks, theta = theta, form = form, q = q), class = "depmt_correlation")
}

FactorCorrelation <- function(loadings) {
  structure(list(loadings = as.matrix(loadings)), class = "depmt_correlation")
}

mrd <- function(z, correlation, ...) {
  call_python("mrd", list(z = z, correlation = correlation, ...))
}

bsd <- function(z, correlation, p = NULL, v = NULL, delta = 1, ...) {
  call_python("bsd", list(z = z, correlation = correlation, p = p, v = v, delta = delta, ...))
}

dbh <- function(statistics, correlation, df = NULL, ...) {
  call_python("dbh", list(statistics = statistics, correlation = correlation, df = df, ...))
}

dbh_lm <- function(y, x, intercept = TRUE, coef = NULL, ...) {
  call_python("dbh_lm", list(y = y, x = x, intercept = intercept, coef = from_one(coef, NCOL(x)), ...))
}

pfa <- function(z, correlation, k = NULL, ...) {
  call_python("pfa", list(z = z, correlation = correlation, k = k, ...))
}

dab_pfa <- function(z, correlation, k = NULL, ...) {
  call_python("dab_pfa", list(z = z, correlation = correlation, k = k, ...))
}

decorrelate <- function(t, correlation) {
  stats::setNames(call_python("decorrelate", list(t = t, correlation = correlation)), names(t))
}

adjust <- function(p, method = "bh") {
  p[] <- call_python("adjust", list(p = as.numeric(p), method = method))
  p
}
