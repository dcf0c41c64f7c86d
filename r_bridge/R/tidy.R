#' Results as Tidy Tables
#'
#' Methods for the generics of \pkg{broom} and \pkg{generics}. They need no Python.
#'
#' @param x A [depmt_result], a comparison or a screen.
#' @param conf.int,conf.level Whether to add the effect's confidence interval, and its level.
#' @param ... Unused.
#' @return A tibble. Those of a comparison or a screen start with a column `contrast` or `level`.
#' * `tidy` has a row for each feature: `feature`, `estimate`, `std.error`, the moderated `statistic` and its `p.value`,
#'   `q.value`, `rejected` and `status`.
#' * `glance` has one for each result: `method`, `alpha`, the numbers of `features`, of those `tested`, of `discoveries`
#'   and of `bh.discoveries`, `df.prior`, and the number of `warnings`.
#' @example man-roxygen/simulated.R
#' @examplesIf python_ready() && requireNamespace("generics", quietly = TRUE)
#' result <- analyze(y, samples, group = "group", contrast = c("B", "A"), method = "bh")
#' head(generics::tidy(result, conf.int = TRUE))
#' generics::glance(result)
#' @exportS3Method generics::tidy
tidy.depmt_result <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  table <- x$table
  error <- if (is.null(table[["standard_error"]])) NA_real_ else table$standard_error
  found <- data.frame(
    feature = ids_of(x), estimate = table$effect, std.error = error,
    statistic = table[[intersect(c("t", "f"), names(table))[1]]], p.value = table$p_value, q.value = table$q_value,
    rejected = table$rejected, status = table$status
  )
  if (conf.int) {
    if (!isTRUE(conf.level > 0 && conf.level < 1)) fail("conf.level must be between 0 and 1.")
    half <- error * stats::qt((1 + conf.level) / 2, table$df)
    found[c("conf.low", "conf.high")] <- list(table$effect - half, table$effect + half)
  }
  as_tibble(found)
}

#' @rdname tidy.depmt_result
#' @exportS3Method generics::glance
glance.depmt_result <- function(x, ...) {
  as_tibble(data.frame(
    method = x$method, alpha = x$details$alpha, features = nrow(x$table), tested = sum(x$table$status == "tested"),
    discoveries = sum(x$rejected), bh.discoveries = sum(found_by_bh(x)), df.prior = c(x$details$prior_df, NA_real_)[1],
    warnings = length(x$details$warnings)
  ))
}

#' @exportS3Method generics::tidy
tidy.depmt_comparison <- function(x, ...) bound_rows(x, tidy.depmt_result, ...)

#' @exportS3Method generics::tidy
tidy.depmt_screen <- tidy.depmt_comparison

#' @exportS3Method generics::glance
glance.depmt_comparison <- function(x, ...) bound_rows(x, glance.depmt_result)

#' @exportS3Method generics::glance
glance.depmt_screen <- glance.depmt_comparison

bound_rows <- function(results, rows_of, ...) {
  parts <- lapply(names(results), function(name) {
    data.frame(keys_of(results, name), rows_of(results[[name]], ...), check.names = FALSE)
  })
  as_tibble(do.call(rbind, parts))
}

# The class is all that a tibble needs, so that package is not required.
as_tibble <- function(frame) structure(`rownames<-`(frame, NULL), class = c("tbl_df", "tbl", "data.frame"))
