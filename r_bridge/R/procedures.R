#' Procedures for a Known Correlation
#'
#' The published procedures, with nothing added. With a correlation estimated from the same samples, most of their
#' discoveries can be false: use [discover()] then.
#'
#' @param z,statistics,t Test statistics. An `NA` is set aside.
#' @param correlation A matrix, [BlockCorrelation()] or [FactorCorrelation()].
#' @param p For `bsd`, the prior share of changes, estimated by default. For `adjust`, p-values.
#' @param v,delta The prior variance of changes, and the posterior odds needed.
#' @param df The degrees of freedom of t-statistics that share one variance.
#' @param y,x,intercept A response, its observations x predictors, and whether to add an intercept.
#' @param coef The predictors to test, by name or by position from 1; by default, all.
#' @param k The number of factors.
#' @param method `"bh"`, `"by"`, `"storey"`, `"gbs"`, `"bonferroni"`, `"holm"`, `"hochberg"` or `"hommel"`.
#' @param ... `alpha` and `alternative`. Also `constants` for `mrd`; `gamma`, `refine`, `thresholds`, `weights`,
#'   `adaptive` and `seed` for dBH; and `factor_fit`, `lam`, `tau` and `eps` for PFA.
#' @return A [depmt_result]; `decorrelate` and `adjust` return a vector.
#' @references `mrd`: Ghosh and Chakrabarti (2026). Covariance-adaptive residualization and stagewise calibration for
#'   dependent multiple testing. arXiv:2606.07466.
#'
#'   `bsd`: Ghosh and Chakrabarti. A new step-down procedure for simultaneous hypothesis testing under dependence.
#'
#'   `dbh`, `dbh_lm`: Fithian and Lei (2020). Conditional calibration for false discovery rate control under
#'   dependence.
#'
#'   `pfa`: Fan and Han (2017). Estimation of the false discovery proportion with unknown dependence.
#'   *J R Stat Soc B* 79:1143-1164.
#'
#'   `dab_pfa`: Cho et al. Multiple testing of one-sided hypotheses under unknown dependence.
#'   \doi{10.5705/ss.202024.0022}
#'
#'   `decorrelate`: Nikolov, Savov and Palejev (2026). Multiple testing procedures under positive dependency with block
#'   structure. \doi{10.3389/fams.2026.1748504}
#' @examplesIf python_ready()
#' set.seed(1)
#' z <- 0.8 * rnorm(1) + 0.6 * rnorm(200) + rep(c(3, 0), c(10, 190))  # simulated
#' which(mrd(z, FactorCorrelation(rep(0.8, 200)))$rejected)
#' @export
mrd <- function(z, correlation, ...) {
  call_python("mrd", list(z = z, correlation = correlation, ...))
}

#' @rdname mrd
#' @export
bsd <- function(z, correlation, p = NULL, v = NULL, delta = 1, ...) {
  call_python("bsd", list(z = z, correlation = correlation, p = p, v = v, delta = delta, ...))
}

#' @rdname mrd
#' @export
dbh <- function(statistics, correlation, df = NULL, ...) {
  call_python("dbh", list(statistics = statistics, correlation = correlation, df = df, ...))
}

#' @rdname mrd
#' @export
dbh_lm <- function(y, x, intercept = TRUE, coef = NULL, ...) {
  call_python("dbh_lm", list(y = y, x = x, intercept = intercept, coef = from_one(coef, NCOL(x)), ...))
}

#' @rdname mrd
#' @export
pfa <- function(z, correlation, k = NULL, ...) {
  call_python("pfa", list(z = z, correlation = correlation, k = k, ...))
}

#' @rdname mrd
#' @export
dab_pfa <- function(z, correlation, k = NULL, ...) {
  call_python("dab_pfa", list(z = z, correlation = correlation, k = k, ...))
}

#' @rdname mrd
#' @export
decorrelate <- function(t, correlation) {
  stats::setNames(call_python("decorrelate", list(t = t, correlation = correlation)), names(t))
}

#' @rdname mrd
#' @export
adjust <- function(p, method = "bh") {
  p[] <- call_python("adjust", list(p = as.numeric(p), method = method))
  p
}
