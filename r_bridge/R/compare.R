# Several results of one study.

#' Test Several Contrasts of One Study
#'
#' Reads the data once, and tests each contrast as [analyze()] does.
#'
#' @param data,samples As in [analyze()].
#' @param ... `group` or `design`; `against`, a level to test every other one against, instead of `contrasts`; `fdr`,
#'   which is `"each"` to hold the false discovery rate within each contrast, or `"overall"` to hold it among all their
#'   discoveries; `by`, a column in each level of which the analysis is repeated; and the other
#'   options of [analyze()].
#' @param contrasts With `group`: `"all-pairs"`, or a list in which each is `c(tested, reference)` or an expression of
#'   levels such as `"(a_post - a_pre) - (b_post - b_pre)"`. Its names, if any, name the results. Or the
#'   path of a file of contrasts.
#' @param coef With `design`: several names, positions from 1 or expressions; a list of these or of weights; or the
#'   matrix that `makeContrasts` gives.
#' @param format As in [discover()].
#' @return A list with a [depmt_result] for each contrast, in order. `summary` counts the discoveries, `as.data.frame`
#'   stacks the tables under a first column `contrast`, and [write_result()] and [write_report()] make one file of them
#'   all.
#' @examplesIf python_ready()
#' # Simulated: 10 of 200 genes are raised by the high dose.
#' set.seed(1)
#' samples <- data.frame(dose = rep(c("none", "low", "high"), each = 5))
#' y <- matrix(rnorm(200 * 15), 200) + outer(1:200 <= 10, samples$dose == "high") * 4
#' compare(y, samples, group = "dose", contrasts = list(c("low", "none"), c("high", "none")))
#' @export
compare <- function(data, samples = NULL, ..., contrasts = NULL, coef = NULL, format = NULL) {
  check_format(format)
  options <- if (is.null(coef)) with_own_group(data, list(...)) else list(...)
  if (!is.null(coef) && inherits(data, "DESeqDataSet") && is.null(options[["design"]])) options$design <- data@design
  arguments <- study_arguments(data, samples, options)
  if (is.numeric(coef) && !is.matrix(coef)) coef <- if (is.null(names(coef))) as.list(coef) else list(coef)
  if (is.list(coef) && !is.data.frame(coef)) coef <- lapply(coef, one_coef, ncol(arguments[["design"]]))
  if (is.matrix(coef)) coef <- contrast_columns(coef)
  found <- call_python("compare", c(arguments, list(contrasts = several(contrasts), coef = several(coef))))
  in_format(recorded(sharing_values(found), "compare", match.call()), format)
}

#' Test Each Level of a Group Against the Rest
#'
#' Finds the features that are raised in each level, with the variance pooled within all levels. Samples with no label
#' are left out, and nothing is imputed.
#'
#' @param data,samples As in [analyze()].
#' @param ... `group`, the column of levels; `method` (`"auto"`); `alternative` (`"greater"`); `min_per_group` (2);
#'   `fdr`, `"each"` or `"overall"`; and the other options of [analyze()].
#' @return A list with a [depmt_result] for each level. `summary` counts the discoveries, and `as.data.frame` gives one
#'   long table.
#' @example man-roxygen/simulated.R
#' @examplesIf python_ready()
#' screen(y, samples, group = "group")
#' @export
screen <- function(data, samples = NULL, ...) {
  found <- call_python("screen", study_arguments(data, samples, with_own_group(data, list(...))))
  recorded(sharing_values(found), "screen", match.call())
}

# Python sends values that are those of the result before only once.
sharing_values <- function(results) {
  for (at in seq_along(results)[-1]) {
    if (!is.null(results[[at]]$measurements) && is.null(results[[at]]$measurements$values)) {
      results[[at]]$measurements$values <- results[[at - 1]]$measurements$values
    }
  }
  results
}
