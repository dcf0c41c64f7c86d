\name{bound}
\alias{bound}
\title{How Many of a Selection Changed, at Least}
\description{
A lower bound on the number of changed features in a selection. The confidence holds for all selections at once, so
they may be chosen after seeing the results.
}
\usage{
bound(fit, selection, confidence = 0.9, ..., expression = NULL, coef = NULL)
}
\arguments{
  \item{fit, expression, coef}{As in \code{\link{discover}}. A limma fit needs its \code{expression}.}
  \item{selection}{Ids of features, \code{TRUE} or \code{FALSE} for each, or a result, which stands for its
    discoveries. Numbers are ids, never positions. A named list of these is calibrated once, and so is quicker than a
    call for each.}
  \item{confidence}{From 0.5 to 0.999.}
  \item{\dots}{\code{seed}.}
}
\value{An integer, or a named vector of them.}
\examples{
\dontrun{
fitted <- fit(values, sheet, group = "group", contrast = c("treated", "control"))
bound(fitted, list(discoveries = discover(fitted), large = abs(fitted$table$effect) > 1))
}
}
