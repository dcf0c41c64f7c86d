\name{analyze}
\alias{analyze}
\alias{fit}
\title{Find the Features that Differ Between Groups}
\description{
\code{analyze} fits a linear model to every feature, as limma does, and then uses the correlation
between features to find changes. \code{fit} does the first step alone, for \code{\link{discover}} and
\code{\link{audit}}.
}
\usage{
analyze(data, samples = NULL, ...)
fit(data, samples = NULL, ...)
}
\arguments{
  \item{data}{Features in rows and samples in columns: a matrix, data frame, \code{EList}, \code{DGEList},
    \code{ExpressionSet}, \code{SummarizedExperiment} or \code{DESeqDataSet}, the list that \code{tximport} returns, or
    the path of a file. Counts keep the offsets, library sizes, size factors or transcript lengths that their object holds.}
  \item{samples}{A data frame with a row for each sample, matched by name, or the path of one. A container
    that describes its samples needs none.}
  \item{\dots}{The options below. \code{analyze} also takes those of \code{\link{discover}}.}
}
\details{
\describe{
  \item{\code{group}, \code{contrast}}{A column of \code{samples}, and two of its levels: the tested one, then the reference. The
    contrast can also be one expression of levels, such as \code{"(a + b) / 2 - c"}.}
  \item{\code{pair}, \code{covariates}}{Columns that say which samples belong together, and what to adjust for.}
  \item{\code{subject}}{A column whose samples are correlated, as technical replicates and repeated measures are.}
  \item{\code{design}, \code{coef}}{Instead of a group: a formula or a matrix; and a column's name, its position from 1, an
    expression of names, or weights.}
  \item{\code{variance}}{\code{"equal"}; or \code{"by-group"} or \code{"by-sample"}, for weights as \code{arrayWeights} gives.}
  \item{\code{min_effect}}{Test whether an effect is larger than this in size, as \code{treat} does.}
  \item{\code{scale}}{\code{"auto"}, \code{"log"}, \code{"linear"} (log2 is taken) or \code{"counts"} (filter, TMM and voom).}
  \item{\code{offset}, \code{zeros}}{Take \code{log2(x + offset)}; and whether a zero is \code{"missing"}, or a value to \code{"keep"}.}
  \item{\code{normalize}}{\code{"median"}, \code{"quantile"}, \code{"stable"} (centre on the features that do not change) or
    \code{"none"}. \code{median_center = TRUE} is the first.}
  \item{\code{moderate}, \code{trend}}{Use limma's moderated t, as by default; and let its prior follow the mean.}
  \item{\code{min_values}}{The values that a feature needs.}
  \item{\code{proteins}, \code{protein_column}, \code{protein_scale}}{For modified sites: the proteins of the same samples, in
    any form that \code{data} takes, to be subtracted sample by sample; the sites' column that names their proteins, if
    it is not found; and that table's scale, if it is not recognised.}
  \item{\code{layer}}{The assay of a \code{SummarizedExperiment}; by default, the first.}
  \item{\code{id_column}, \code{sample_column}}{The columns of a data frame or a file that name the features, and in a long table the
    samples. The other options of Python's \code{read} work too.}
}
}
\value{
A \code{\link{depmt_result}}. \code{fit} returns a list with the \code{table} of t-tests, which keeps
its arguments; a path among them is read again at each use.
}
\examples{
if (python_ready()) {
  # Simulated: 300 genes that share one factor, with the first 15 raised in group B.
  set.seed(1)
  y <- matrix(rnorm(300 * 24), 300) + outer(rnorm(300), rnorm(24))
  dimnames(y) <- list(paste0("gene", 1:300), paste0("s", 1:24))
  samples <- data.frame(group = rep(c("A", "B"), 12), row.names = colnames(y))
  y[1:15, samples$group == "B"] <- y[1:15, samples$group == "B"] + 2
  result <- analyze(y, samples, group = "group", contrast = c("B", "A"))
  summary(result)
}
}
