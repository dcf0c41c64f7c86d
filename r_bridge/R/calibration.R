#' Network Edges and Comparisons to a Control
#'
#' Conditional calibration, with an exact false discovery rate and no correlation to give. `dbh_edges` finds the pairs
#' of variables that are linked given all the others. `dbh_binomial` compares the rates of many arms with one
#' control's by Fisher's exact test, and `dbh_permutation` their values by Wilcoxon's rank sum.
#'
#' @param x A matrix or data frame of variables x samples, about normal, with more samples than variables and no `NA`.
#' @param successes,trials The counts and the size of each arm, or one size for all. The first arm is the control.
#' @param groups A list of numeric vectors, such as [split()] gives. The first is the control. `NA` is left out.
#' @param alpha The false discovery rate to hold.
#' @param ... `gamma` and `seed`; and `alternative`, but not for edges. `gamma = "safe"` is dBY, which finds all that
#'   BY does.
#' @return A [depmt_result], with a row for each arm but the control, or for each pair in the order of
#'   `combn(nrow(x), 2)`. `effect` is the partial correlation, the difference in rates, or the median difference.
#' @references Fithian and Lei (2020). Conditional calibration for false discovery rate control under dependence.
#'   Appendix B.
#' @examplesIf python_ready()
#' dbh_binomial(c(control = 20, a = 11, b = 24, c = 27), c(200, 100, 100, 100))  # made-up counts
#' dbh_permutation(split(InsectSprays$count, InsectSprays$spray))
#' subset(dbh_edges(t(swiss))$table, rejected, c(effect, p_value))
#' @export
dbh_edges <- function(x, alpha = 0.05, ...) {
  call_python("dbh_edges", list(x = x, alpha = alpha, ...))
}

#' @rdname dbh_edges
#' @export
dbh_binomial <- function(successes, trials, alpha = 0.05, ...) {
  call_python("dbh_binomial", list(successes = successes, trials = trials, alpha = alpha, ...))
}

#' @rdname dbh_edges
#' @export
dbh_permutation <- function(groups, alpha = 0.05, ...) {
  if (!is.list(groups)) fail("groups must be a list of numeric vectors, with the control first.")
  named <- if (is.null(names(groups))) character(length(groups)) else names(groups)
  named[named == ""] <- which(named == "")
  if (anyDuplicated(named)) fail(paste0("Two groups are named '", named[anyDuplicated(named)], "'."))
  groups <- stats::setNames(lapply(groups, unname), named)
  call_python("dbh_permutation", list(groups = groups, alpha = alpha, ...))
}
