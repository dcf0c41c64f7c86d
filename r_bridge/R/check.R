#' Look at the Samples
#'
#' Describes each sample, and flags those that are duplicated, outlying or shifted, or seem to have another's label. It
#' needs no contrast, and removes no sample.
#'
#' @param data,samples As in [analyze()]. Without a sheet, no label is checked.
#' @param ... For `check`, the options of [analyze()] for reading and for the scale. For `plot`, graphical parameters.
#' @return A list, which [write_report()] makes into a page.
#' * `table`: a row for each sample. Its column `flags` is `""` where nothing is amiss.
#' * `scores`, `explained`: the samples' principal components, and their shares of the variance.
#' * `correlations`, `associations`: of the samples with each other; and of the sheet's columns with the components.
#' @examplesIf python_ready()
#' # Simulated: the last of 12 samples is a copy of the first.
#' set.seed(1)
#' y <- matrix(rnorm(300 * 12, rnorm(300, 10, 2)), 300, dimnames = list(NULL, LETTERS[1:12]))
#' y[, "L"] <- y[, "A"]
#' checked <- check(y)
#' plot(checked)
#' checked
#' @export
check <- function(data, samples = NULL, ...) {
  recorded(call_python("check", study_arguments(data, samples, list(...))), "check", match.call())
}
