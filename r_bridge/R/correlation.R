#' Block and Factor Correlations
#'
#' `estimate_theta` estimates the correlation within blocks of features. The other two describe a correlation that is
#' known.
#'
#' @param fit,expression,coef As in [discover()].
#' @param blocks A label for each feature. `estimate_theta` also takes a list of gene sets, the name of an annotation
#'   column, a two-column or GMT file, or `"auto"`.
#' @param form `"exponential"`, `"linear"` or `"equicorrelated"`. For sets, the default is the last.
#' @param norm `"frobenius"`, `"max"`, `"column-sum"` or `"spectral"`.
#' @param ... `per_block` and `q`.
#' @param theta The correlation of neighbours: one number, or one for each block, by name.
#' @param q The linear form falls from `theta` to `theta / q`.
#' @param loadings A features x factors matrix, with rows shorter than 1.
#' @return A list for the option `correlation`. [discover()] never takes an estimate as known: it makes it again from
#'   its own fit, and calibrates it.
#' @references Nikolov, Savov and Palejev (2026). Multiple testing procedures under positive dependency with block
#'   structure. \doi{10.3389/fams.2026.1748504}
#' @examples
#' BlockCorrelation(rep(1:20, each = 5), theta = 0.6)
#' @export
estimate_theta <- function(fit, blocks, form = NULL, norm = "frobenius", ..., expression = NULL, coef = NULL) {
  arguments <- with_fit(fit, expression, coef, list(blocks = blocks, form = form, norm = norm, ...))
  found <- call_python("estimate_theta", arguments)
  found$recipe <- arguments[names(arguments) != "fit"]
  found
}

#' @rdname estimate_theta
#' @export
BlockCorrelation <- function(blocks, theta, form = "exponential", q = 2) {
  structure(list(blocks = blocks, theta = theta, form = form, q = q), class = "depmt_correlation")
}

#' @rdname estimate_theta
#' @export
FactorCorrelation <- function(loadings) {
  structure(list(loadings = as.matrix(loadings)), class = "depmt_correlation")
}
