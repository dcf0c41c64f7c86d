# Which sets of features changed.

enrich <- function(fit, sets, alpha = 0.05, ..., expression = NULL, coef = NULL) {
  found <- call_python("enrich", with_fit(fit, expression, coef, list(sets = sets, alpha = alpha, ...)))
  recorded(found, "enrich", match.call(), fit)
}

print.depmt_enrichment <- function(x, ...) print.depmt_result(x, ...)

as.data.frame.depmt_enrichment <- function(x, row.names = NULL, optional = FALSE, ...) {
  as.data.frame.depmt_result(x, row.names)
}

summary.depmt_enrichment <- function(object, ...) {
  found <- object$table[object$table$rejected, c("size", "direction", "effect", "p_value", "q_value")]
  structure(list(text = object$summary, top = utils::head(found[order(found$p_value), ], 10)), class = "depmt_summary")
}
