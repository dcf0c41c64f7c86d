#' Which Sets of Features Changed
#'
#' Tests pathways, proteins or other sets, which may overlap, at a false discovery rate of `alpha` among the sets. The
#' null distribution comes from the data's own correlation.
#'
#' [analyze()], [compare()] and [screen()] take `sets` too, and keep each result's table of sets in `details$sets`.
#'
#' @param fit,expression,coef As in [discover()]. A fit of limma needs its `expression`.
#' @param sets A named list of ids; a data frame of two columns, id and set; the path of a GMT or two-column file; or
#'   the name of an annotation column.
#' @param alpha The false discovery rate.
#' @param ... `question` is `"changed"`, for sets that changed at all, or `"enriched"`, for those that changed more
#'   than the rest. `method = "deconfounded"` looks beyond a hidden batch. Also `alternative`, `min_set_size`,
#'   `match_by`, `k` and `seed`.
#' @return A list, which [write_result()] and [write_report()] take.
#' * `table`: a row for each set, with its `size`, `direction`, `p_value`, `q_value`, `rejected` and `leading` members.
#' * `question`, `guarantee`, `notes`: what was asked, what is known of the error rate, and what was done.
#' @example man-roxygen/simulated.R
#' @examplesIf python_ready()
#' fitted <- fit(y, samples, group = "group", contrast = c("B", "A"))
#' enrich(fitted, split(rownames(y), rep(paste0("set", 1:20), each = 15)))
#' @export
enrich <- function(fit, sets, alpha = 0.05, ..., expression = NULL, coef = NULL) {
  found <- call_python("enrich", with_fit(fit, expression, coef, list(sets = sets, alpha = alpha, ...)))
  recorded(found, "enrich", match.call(), fit)
}

# Python takes a named list as a dict, in which sets that share a name would replace each other. And
# limma's positions would match ids that are numbers, such as Entrez's, by chance.
checked_sets <- function(sets) {
  if (is.character(sets) && length(sets) == 1 && is.null(names(sets))) return(path.expand(sets))
  if (!is.list(sets) || is.data.frame(sets)) return(sets)
  if (is.null(names(sets)) || !all(nzchar(names(sets))) || anyDuplicated(names(sets))) {
    fail("Give every set a name of its own.")
  }
  if (any(vapply(sets, function(ids) is.numeric(ids) && length(ids) > 0, NA))) {
    fail("Give the sets' members as text: as.character for ids, or lapply(sets, function(at) rownames(y)[at]) for positions.")
  }
  sets
}

#' @export
print.depmt_enrichment <- function(x, ...) print.depmt_result(x, ...)

#' @export
plot.depmt_enrichment <- function(x, kind = "activity", ..., path = NULL) python_plot(x, kind, path, ...)

#' @export
as.data.frame.depmt_enrichment <- function(x, row.names = NULL, optional = FALSE, ...) {
  as.data.frame.depmt_result(x, row.names)
}

#' @export
summary.depmt_enrichment <- function(object, ...) {
  found <- object$table[object$table$rejected, c("size", "direction", "effect", "p_value", "q_value")]
  structure(list(text = object$summary, top = utils::head(found[order(found$p_value), ], 10)), class = "depmt_summary")
}
