\name{enrich}
\alias{enrich}
\title{Which Sets of Features Changed}
\description{
Tests pathways, proteins or other sets, which may overlap, at a false discovery rate of \code{alpha} among the sets.
The null distribution comes from the data's own correlation.
}
\usage{
enrich(fit, sets, alpha = 0.05, ..., expression = NULL, coef = NULL)
}
\arguments{
  \item{fit, expression, coef}{As in \code{\link{discover}}. A fit of limma needs its \code{expression}.}
  \item{sets}{A named list of ids; a data frame of two columns, id and set; the path of a GMT or two-column file; or
    the name of an annotation column.}
  \item{alpha}{The false discovery rate.}
  \item{\dots}{\code{question} is \code{"changed"}, for sets that changed at all, or \code{"enriched"}, for those that
    changed more than the rest. \code{method = "deconfounded"} looks beyond a hidden batch. Also
    \code{alternative}, \code{min_set_size}, \code{match_by}, \code{k} and \code{seed}.}
}
\value{
A list, which \code{\link{write_result}} and \code{\link{write_report}} take.
\item{table}{A row for each set, with its \code{size}, \code{direction}, \code{p_value}, \code{q_value},
  \code{rejected} and \code{leading} members.}
\item{question, guarantee, notes}{What was asked, what is known of the error rate, and what was done.}
}
\details{
\code{\link{analyze}}, \code{\link{compare}} and \code{\link{screen}} take \code{sets} too, and keep each result's
table of sets in \code{details$sets}.
}
\examples{
if (python_ready()) {
  # Simulated: the first of 20 sets is raised in group A.
  set.seed(1)
  y <- matrix(rnorm(200 * 12), 200, dimnames = list(paste0("g", 1:200), LETTERS[1:12]))
  y[1:10, 1:6] <- y[1:10, 1:6] + 1.5
  sheet <- data.frame(group = rep(c("A", "B"), each = 6), row.names = colnames(y))
  fitted <- fit(y, sheet, group = "group", contrast = c("A", "B"), scale = "log")
  enrich(fitted, split(rownames(y), rep(paste0("set", 1:20), each = 10)))
}
}
