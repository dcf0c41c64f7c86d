\name{depmt_result}
\alias{depmt_result}
\alias{write_report}
\alias{write_result}
\alias{print.depmt_result}
\alias{summary.depmt_result}
\alias{plot.depmt_result}
\alias{as.data.frame.depmt_result}
\title{Results}
\description{
A result is a plain list, which \code{saveRDS} can store. \code{print}, \code{summary}, \code{plot} and
\code{as.data.frame} work on results, screens and audits, and need no Python.
}
\usage{
\method{print}{depmt_result}(x, ...)
\method{summary}{depmt_result}(object, ...)
\method{plot}{depmt_result}(x, xlab = NULL, ylab = "-log10 p", ...)
\method{as.data.frame}{depmt_result}(x, row.names = NULL, optional = FALSE, ...)
write_report(result, path)
write_result(result, path)
}
\arguments{
  \item{x, object, result}{A result.}
  \item{xlab, ylab, \dots}{For the volcano plot.}
  \item{row.names, optional}{As in \code{\link[base]{as.data.frame}}.}
  \item{path}{For a report, an .html file. For a table, .tsv, .csv, .xlsx or .h5ad.}
}
\value{
A result has these elements.
\item{rejected}{A logical vector in input order, named by the features.}
\item{table}{A data frame with a row for each feature. Repeated ids are in a column \code{ID} too.}
\item{method, guarantee}{The method that ran, and what is known of its error rate in this use.}
\item{notes, details}{What a reader should know; and the options, seed, version and estimates.}
}
