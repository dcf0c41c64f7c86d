\name{audit}
\alias{audit}
\title{Check the Methods on Your Own Data}
\description{
Shuffles the residuals so that nothing differs, adds known changes, and measures each method's false
discovery rate and power.
}
\usage{
audit(fit, methods = c("auto", "bh"), ..., expression = NULL, coef = NULL)
}
\arguments{
  \item{fit, expression, coef}{As in \code{\link{discover}}.}
  \item{methods}{Methods of \code{\link{discover}}.}
  \item{\dots}{\code{alpha}, \code{alternative}, \code{replicates} (100), \code{max_replicates} (for a scenario that leaves a
    verdict open), \code{signals} (such as \code{"random-10"}, or \code{"confounded-5"} for a hidden factor that goes with the
    groups), \code{reference}, \code{seed}, \code{jobs}, and options of the methods.}
}
\value{
A list with a \code{table} that has a row for each method and scenario, and the \code{verdicts}.
}
\examples{
if (python_ready()) {
  # Simulated: 300 genes that share one factor, with the first 15 raised in group B.
  set.seed(1)
  y <- matrix(rnorm(300 * 24), 300) + outer(rnorm(300), rnorm(24))
  dimnames(y) <- list(paste0("gene", 1:300), paste0("s", 1:24))
  samples <- data.frame(group = rep(c("A", "B"), 12), row.names = colnames(y))
  y[1:15, samples$group == "B"] <- y[1:15, samples$group == "B"] + 2
  fitted <- fit(y, samples, group = "group", contrast = c("B", "A"))
  audit(fitted, "bh", replicates = 20, signals = "random-10", jobs = 1)
}
}
