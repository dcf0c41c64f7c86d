# Which sets of features changed.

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

print.depmt_enrichment <- function(x, ...) print.depmt_result(x, ...)

plot.depmt_enrichment <- function(x, kind = "activity", ..., path = NULL) python_plot(x, kind, path, ...)

as.data.frame.depmt_enrichment <- function(x, row.names = NULL, optional = FALSE, ...) {
  as.data.frame.depmt_result(x, row.names)
}

summary.depmt_enrichment <- function(object, ...) {
  found <- object$table[object$table$rejected, c("size", "direction", "effect", "p_value", "q_value")]
  structure(list(text = object$summary, top = utils::head(found[order(found$p_value), ], 10)), class = "depmt_summary")
}
