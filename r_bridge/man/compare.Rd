\name{compare}
\alias{compare}
\title{Test Several Contrasts of One Study}
\description{
Reads the data once, and tests each contrast as \code{\link{analyze}} does.
}
\usage{
compare(data, samples = NULL, ..., contrasts = NULL, coef = NULL)
}
\arguments{
  \item{data, samples}{As in \code{\link{analyze}}.}
  \item{\dots}{\code{group} or \code{design}; \code{against}, a level to test every other one against, instead of
    \code{contrasts}; \code{fdr}, which is \code{"each"} to hold the false discovery rate within each contrast, or
    \code{"overall"} to hold it among all their discoveries; and the other options of \code{\link{analyze}}.}
  \item{contrasts}{With \code{group}: \code{"all-pairs"}, or a list in which each is \code{c(tested, reference)} or an
    expression of levels such as \code{"(a_post - a_pre) - (b_post - b_pre)"}. Its names, if any, name the results.}
  \item{coef}{With \code{design}: several names, positions from 1 or expressions; a list of these or of weights; or the
    matrix that \code{makeContrasts} gives.}
}
\value{
A list with a \code{\link{depmt_result}} for each contrast, in order. \code{summary} counts the discoveries,
\code{as.data.frame} stacks the tables under a first column \code{contrast}, and \code{\link{write_result}} and
\code{\link{write_report}} make one file of them all.
}
\examples{
if (python_ready()) {
  # Simulated: 10 of 200 genes are raised by the high dose.
  set.seed(1)
  samples <- data.frame(dose = rep(c("none", "low", "high"), each = 5))
  y <- matrix(rnorm(200 * 15), 200) + outer(1:200 <= 10, samples$dose == "high") * 4
  compare(y, samples, group = "dose", contrasts = list(c("low", "none"), c("high", "none")))
}
}
