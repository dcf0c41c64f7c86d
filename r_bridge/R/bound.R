#' How Many of a Selection Changed, at Least
#'
#' A lower bound on the number of changed features in a selection. The confidence holds for all selections at once, so
#' they may be chosen after seeing the results.
#'
#' @param fit,expression,coef As in [discover()]. A limma fit needs its `expression`.
#' @param selection Ids of features, `TRUE` or `FALSE` for each, or a result, which stands for its discoveries. Numbers
#'   are ids, never positions. A named list of these is calibrated once, and so is quicker than a call for each.
#' @param confidence From 0.5 to 0.999.
#' @param ... `seed`.
#' @return An integer, or a named vector of them.
#' @example man-roxygen/simulated.R
#' @examplesIf python_ready()
#' fitted <- fit(y, samples, group = "group", contrast = c("B", "A"))
#' bound(fitted, abs(fitted$table$effect) > 1)
#' @export
bound <- function(fit, selection, confidence = 0.9, ..., expression = NULL, coef = NULL) {
  flags <- function(one) if (inherits(one, "depmt_result")) one$rejected else one
  selection <- flags(selection)
  if (is.list(selection) && !is.data.frame(selection)) {
    named <- names(selection)
    if (is.null(named) || !all(nzchar(named)) || anyDuplicated(named)) fail("Give every selection in the list a name of its own.")
    selection <- lapply(selection, flags)
  }
  call_python("bound", with_fit(fit, expression, coef, list(selection = selection, confidence = confidence, ...)))
}
