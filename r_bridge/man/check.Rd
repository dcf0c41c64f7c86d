\name{check}
\alias{check}
\alias{plot.depmt_check}
\title{Look at the Samples}
\description{
Describes each sample, and flags those that are duplicated, outlying or shifted, or seem to have another's label.
It needs no contrast, and removes no sample.
}
\usage{
check(data, samples = NULL, ...)
\method{plot}{depmt_check}(x, kind = NULL, ..., path = NULL, color = NULL)
}
\arguments{
  \item{data, samples}{As in \code{\link{analyze}}. Without a sheet, no label is checked.}
  \item{\dots}{For \code{check}, the options of \code{\link{analyze}} for reading and for the scale. For \code{plot},
    graphical parameters.}
  \item{x}{The result of \code{check}.}
  \item{kind, path}{As in \code{\link{plot.depmt_result}}. The kinds are \code{"pca"}, \code{"distributions"}, \code{"depth"},
    \code{"correlations"} and \code{"associations"}. With neither, R draws the first two components.}
  \item{color}{The column of the sheet that colours the samples.}
}
\value{
A list, which \code{\link{write_report}} makes into a page.
\item{table}{A row for each sample. Its column \code{flags} is \code{""} where nothing is amiss.}
\item{scores, explained}{The samples' principal components, and their shares of the variance.}
\item{correlations, associations}{Of the samples with each other; and of the sheet's columns with the components.}
}
\examples{
if (python_ready()) {
  # Simulated: the last of 12 samples is a copy of the first.
  set.seed(1)
  y <- matrix(rnorm(300 * 12, rnorm(300, 10, 2)), 300, dimnames = list(NULL, LETTERS[1:12]))
  y[, "L"] <- y[, "A"]
  checked <- check(y)
  plot(checked)
  checked
}
}
