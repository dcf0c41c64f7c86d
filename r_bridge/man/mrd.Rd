\name{mrd}
\alias{mrd}
\alias{bsd}
\alias{dbh}
\alias{dbh_lm}
\alias{pfa}
\alias{dab_pfa}
\alias{decorrelate}
\alias{adjust}
\title{Procedures for a Known Correlation}
\description{
The published procedures, with nothing added. With a correlation estimated from the same samples, most
of their discoveries can be false: use \code{\link{discover}} then.
}
\usage{
mrd(z, correlation, ...)
bsd(z, correlation, p = NULL, v = NULL, delta = 1, ...)
dbh(statistics, correlation, df = NULL, ...)
dbh_lm(y, x, intercept = TRUE, coef = NULL, ...)
pfa(z, correlation, k = NULL, ...)
dab_pfa(z, correlation, k = NULL, ...)
decorrelate(t, correlation)
adjust(p, method = "bh")
}
\arguments{
  \item{z, statistics, t}{Test statistics. An \code{NA} is set aside.}
  \item{correlation}{A matrix, \code{\link{BlockCorrelation}} or \code{\link{FactorCorrelation}}.}
  \item{p}{For \code{bsd}, the prior share of changes, estimated by default. For \code{adjust}, p-values.}
  \item{v, delta}{The prior variance of changes, and the posterior odds needed.}
  \item{df}{The degrees of freedom of t-statistics that share one variance.}
  \item{y, x, intercept}{A response, its observations x predictors, and whether to add an intercept.}
  \item{coef}{The predictors to test, by name or by position from 1; by default, all.}
  \item{k}{The number of factors.}
  \item{method}{\code{"bh"}, \code{"by"}, \code{"storey"}, \code{"gbs"}, \code{"bonferroni"}, \code{"holm"}, \code{"hochberg"} or
    \code{"hommel"}.}
  \item{\dots}{\code{alpha} and \code{alternative}. Also \code{constants} for \code{mrd}; \code{gamma}, \code{refine},
    \code{thresholds}, \code{weights}, \code{adaptive} and \code{seed} for dBH;
    and \code{factor_fit}, \code{lam}, \code{tau} and \code{eps} for PFA.}
}
\value{
A \code{\link{depmt_result}}; \code{decorrelate} and \code{adjust} return a vector.
}
\examples{
if (python_ready()) {
  set.seed(1)
  z <- 0.8 * rnorm(1) + 0.6 * rnorm(200) + rep(c(3, 0), c(10, 190))  # simulated
  which(mrd(z, FactorCorrelation(rep(0.8, 200)))$rejected)
}
}
