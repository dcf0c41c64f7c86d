\name{learn_reference}
\alias{learn_reference}
\title{Learn from a Reference Cohort}
\description{
Learns how features vary, alone and together, from a cohort of the same tissue. A study with too few samples to learn
that itself can then give it as \code{reference} to \code{\link{analyze}} or \code{\link{discover}}.
}
\usage{
learn_reference(data, samples = NULL, covariates = NULL, ...)
}
\arguments{
  \item{data, samples}{The cohort, as in \code{\link{analyze}}. It must not hold the study's own samples.}
  \item{covariates}{Columns of \code{samples} to adjust the cohort for.}
  \item{\dots}{The options of \code{\link{analyze}} for reading and for the scale.}
}
\value{
A plain list, which \code{saveRDS} can store, with a \code{table} of each feature's mean and variances. It holds no
sample's name or values. \code{\link{write_result}} saves it as a file that Python and the command line read too.
}
\examples{
if (python_ready()) {
  # Simulated: a cohort of 60 and a study of 6 share one factor, and 15 genes change in the study.
  set.seed(1)
  y <- matrix(rnorm(300 * 66), 300) + outer(rnorm(300), rnorm(66))
  dimnames(y) <- list(paste0("gene", 1:300), paste0("s", 1:66))
  y[1:15, 4:6] <- y[1:15, 4:6] + 4
  samples <- data.frame(group = rep(c("A", "B"), each = 3), row.names = colnames(y)[1:6])
  cohort <- learn_reference(y[, -(1:6)])
  analyze(y[, 1:6], samples, group = "group", contrast = c("B", "A"), reference = cohort)
}
}
