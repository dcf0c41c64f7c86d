# A lower bound on the number of changed features in any selection.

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
