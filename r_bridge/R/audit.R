#' Check the Methods on Your Own Data
#'
#' Shuffles the residuals so that nothing differs, adds known changes, and measures each method's false discovery rate
#' and power.
#'
#' @param fit,expression,coef As in [discover()].
#' @param methods Methods of [discover()].
#' @param ... `alpha`, `alternative`, `replicates` (100), `max_replicates` (for a scenario that leaves a verdict open),
#'   `signals` (such as `"random-10"`, or `"confounded-5"` for a hidden factor that goes with the groups), `reference`,
#'   `seed`, `jobs`, and options of the methods.
#' @return A list with a `table` that has a row for each method and scenario, and the `verdicts`.
#' @example man-roxygen/simulated.R
#' @examplesIf python_ready()
#' fitted <- fit(y, samples, group = "group", contrast = c("B", "A"))
#' audit(fitted, "bh", replicates = 20, signals = "random-10", jobs = 1)
#' @export
audit <- function(fit, methods = c("auto", "bh"), ..., expression = NULL, coef = NULL) {
  found <- call_python("audit", with_fit(fit, expression, coef, list(methods = methods, ...)))
  recorded(found, "audit", match.call(), fit)
}
