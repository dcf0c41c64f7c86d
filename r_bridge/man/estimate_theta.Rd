\name{estimate_theta}
\alias{estimate_theta}
\alias{BlockCorrelation}
\alias{FactorCorrelation}
\title{Block and Factor Correlations}
\description{
\code{estimate_theta} estimates the correlation within blocks of features. The other two describe a
correlation that is known.
}
\usage{
estimate_theta(fit, blocks, form = NULL, norm = "frobenius", ...,
               expression = NULL, coef = NULL)
BlockCorrelation(blocks, theta, form = "exponential", q = 2)
FactorCorrelation(loadings)
}
\arguments{
  \item{fit, expression, coef}{As in \code{\link{discover}}.}
  \item{blocks}{A label for each feature. \code{estimate_theta} also takes a list of gene sets, the name of an
    annotation column, a two-column or GMT file, or \code{"auto"}.}
  \item{form}{\code{"exponential"}, \code{"linear"} or \code{"equicorrelated"}. For sets, the default is the last.}
  \item{norm}{\code{"frobenius"}, \code{"max"}, \code{"column-sum"} or \code{"spectral"}.}
  \item{\dots}{\code{per_block} and \code{q}.}
  \item{theta}{The correlation of neighbours: one number, or one for each block, by name.}
  \item{q}{The linear form falls from \code{theta} to \code{theta / q}.}
  \item{loadings}{A features x factors matrix, with rows shorter than 1.}
}
\value{
A list for the option \code{correlation}. \code{\link{discover}} never takes an estimate as known: it
makes it again from its own fit, and calibrates it.
}
\examples{
BlockCorrelation(rep(1:20, each = 5), theta = 0.6)
}
