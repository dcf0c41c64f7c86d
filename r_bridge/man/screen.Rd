\name{screen}
\alias{screen}
\title{Test Each Level of a Group Against the Rest}
\description{
Finds the features that are raised in each level, with the variance pooled within all levels.
Samples with no label are left out, and nothing is imputed.
}
\usage{
screen(data, samples = NULL, ...)
}
\arguments{
  \item{data, samples}{As in \code{\link{analyze}}.}
  \item{\dots}{\code{group}, the column of levels; \code{method} (\code{"auto"}); \code{alternative} (\code{"greater"});
    \code{min_per_group} (2); \code{fdr}, \code{"each"} or \code{"overall"}; and the other options of \code{\link{analyze}}.}
}
\value{
A list with a \code{\link{depmt_result}} for each level. \code{summary} counts the discoveries, and
\code{as.data.frame} gives one long table.
}
\examples{
if (python_ready()) {
  # Simulated: 300 genes that share one factor, with the first 15 raised in group B.
  set.seed(1)
  y <- matrix(rnorm(300 * 24), 300) + outer(rnorm(300), rnorm(24))
  dimnames(y) <- list(paste0("gene", 1:300), paste0("s", 1:24))
  samples <- data.frame(group = rep(c("A", "B"), 12), row.names = colnames(y))
  y[1:15, samples$group == "B"] <- y[1:15, samples$group == "B"] + 2
  screen(y, samples, group = "group")
}
}
