\name{discover}
\alias{discover}
\title{Use the Correlation Between Features on an Existing Fit}
\description{
Takes the t-statistics of a fit as they are, learns the correlation from the residuals, and tests
every feature at a false discovery rate of \code{alpha}.
}
\usage{
discover(fit, method = "auto", ..., expression = NULL, coef = NULL)
}
\arguments{
  \item{fit}{A limma fit after \code{eBayes} or \code{treat}; a whole result table of limma, edgeR or DESeq2; or the result
    of \code{\link{fit}}.}
  \item{method}{\code{"auto"}, \code{"deconfounded"}, \code{"mrd-gbs"}, \code{"mrd-csx"}, \code{"bsd"}, \code{"dbh"}, \code{"dby"}, \code{"dbh2"},
    \code{"dby2"}, \code{"pfa"}, \code{"dab-pfa"}, \code{"decorrelated-bh"}, \code{"decorrelated-by"},
    \code{"decorrelated-ks"}, \code{"decorrelated-bh-ks"}, \code{"bh"}, \code{"by"}, \code{"storey"}, \code{"gbs"} or \code{"locfdr"}.}
  \item{\dots}{\code{alpha} (0.05), \code{alternative} (\code{"two-sided"}, \code{"greater"} or \code{"less"}), \code{seed},
    \code{blocks} as in \code{\link{estimate_theta}}, a known \code{correlation}, and the method's own options.
    \code{controls} are the ids of features known not to change, for \code{"deconfounded"}. \code{reference} is the result
    of \code{\link{learn_reference}}, its file, or a cohort's table. \code{weights} share out alpha: \code{"auto"},
    \code{"none"}, an annotation column to learn them from, or a number for each feature. With a limma fit, also
    \code{min_effect}; \code{layer}; and \code{normalize = "none"}, which says that the samples' levels are meant to differ.}
  \item{expression}{What was given to \code{lmFit}. The correlation is learnt from it. With a result table, also give
    the options of \code{\link{analyze}} that make the same comparison.}
  \item{coef}{The coefficient of a limma fit: its name, or its position from 1.}
}
\details{
If \code{lmFit} was given weights that \code{expression} does not hold, give them as \code{weights} too. A matrix, a
number for each sample, and the numbers for each feature that the fit was made with are taken as those, and do not share out alpha.

A \code{duplicateCorrelation} fit with \code{expression} keeps limma's t, and gets the degrees of freedom of its
blocks. For \code{voomLmFit}, give the fit's own \code{EList}. The tables of edgeR and DESeq2, and the fits of
\code{dream}, get BH from \code{"auto"}: to use the correlation, give the data to \code{\link{analyze}}.

\code{lmFit(method = "robust")}, and tables that test against a fold change, are refused.
Without \code{expression} or a known correlation, only the methods that adjust p-values can run.
}
\value{
A \code{\link{depmt_result}}.
}
\examples{
if (python_ready()) {
  # Simulated: 300 genes that share one factor, with the first 15 raised in group B.
  set.seed(1)
  y <- matrix(rnorm(300 * 24), 300) + outer(rnorm(300), rnorm(24))
  dimnames(y) <- list(paste0("gene", 1:300), paste0("s", 1:24))
  samples <- data.frame(group = rep(c("A", "B"), 12), row.names = colnames(y))
  y[1:15, samples$group == "B"] <- y[1:15, samples$group == "B"] + 2
  if (requireNamespace("limma")) {
    fit <- limma::eBayes(limma::lmFit(y, model.matrix(~ group, samples)))
    discover(fit, expression = y, coef = 2)
  }
}
}
