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
\code{as.data.frame} work on results, comparisons, screens, audits and checks, and need no Python. Warnings are
printed first.
}
\usage{
\method{print}{depmt_result}(x, ...)
\method{summary}{depmt_result}(object, ...)
\method{plot}{depmt_result}(x, xlab = NULL, ylab = "-log10 p", ...,
     kind = NULL, path = NULL, label = NULL, top = NULL)
\method{as.data.frame}{depmt_result}(x, row.names = NULL, optional = FALSE, ...)
write_report(result, path, label = NULL)
write_result(result, path)
}
\arguments{
  \item{x, object, result}{A result.}
  \item{xlab, ylab, \dots}{For the volcano plot that R draws. With \code{kind} or \code{path}, the dots take the other options
    of Python's \code{plot}, such as \code{feature} and \code{color}.}
  \item{kind}{One of the plots of the Python package, which then draws it: \code{"volcano"}, \code{"ma"}, \code{"feature"},
    \code{"heatmap"}, \code{"pca"}, \code{"histogram"}, \code{"qq"}, \code{"scree"}, \code{"step-down"} and others. On an R device it
    is a picture; give \code{path} for a drawing that scales.}
  \item{label, top}{The column of the table that names features, by default gene symbols if there are any; and how
    many of the strongest to label.}
  \item{row.names, optional}{As in \code{\link[base]{as.data.frame}}.}
  \item{path}{For a plot, an .svg, .pdf or .png file. For a report, .html. For a table, .tsv, .csv, .xlsx or .h5ad.}
}
\value{
A result has these elements.
\item{rejected}{A logical vector in input order, named by the features.}
\item{table}{A data frame with a row for each feature. Repeated ids are in a column \code{ID} too.}
\item{method, guarantee}{The method that ran, and what is known of its error rate in this use.}
\item{notes, details}{What a reader should know; and the options, seed, version and estimates.
  \code{details$warnings} holds the notes of something that probably makes the result wrong.}
\item{measurements}{The values as they were tested, which the plots and the report show.}
}
