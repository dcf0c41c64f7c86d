#' Groups of Features That Vary Together
#'
#' Finds modules without the labels, and tests each as one, at a false discovery rate of `alpha` among the modules.
#'
#' [analyze()], [discover()] and [compare()] take `modules = TRUE`, and keep this table in `details$modules`.
#'
#' @param fit,expression,coef As in [discover()]. A fit of limma needs its `expression`.
#' @param alpha The false discovery rate.
#' @param ... `alternative`; and `sets` and `match_by` as in [enrich()], to name the sets that each module overlaps.
#' @return A list.
#' * `table`: a row for each module, with its `size`, `effect`, `p_value`, `q_value`, `rejected` and `leading` members.
#' * `membership`: each feature's module, or `NA`.
#' @example man-roxygen/simulated.R
#' @examplesIf python_ready()
#' modules(fit(y, samples, group = "group", contrast = c("B", "A")))
#' @export
modules <- function(fit, alpha = 0.05, ..., expression = NULL, coef = NULL) {
  call_python("modules", with_fit(fit, expression, coef, list(alpha = alpha, ...)))
}

#' @export
print.depmt_modules <- function(x, ...) print.depmt_result(x, ...)

#' @export
as.data.frame.depmt_modules <- function(x, row.names = NULL, optional = FALSE, ...) {
  as.data.frame.depmt_result(x, row.names)
}

#' @export
summary.depmt_modules <- function(object, ...) {
  found <- object$table[object$table$rejected, c("size", "effect", "p_value", "q_value")]
  structure(list(text = object$summary, top = found[order(found$p_value), ]), class = "depmt_summary")
}
