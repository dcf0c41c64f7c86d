# print and summary. Neither needs Python.

#' Results
#'
#' A result is a plain list, which `saveRDS` can store. `print`, `summary`, `plot` and `as.data.frame` work on results,
#' comparisons, screens, audits and checks, and need no Python. Warnings are printed first.
#'
#' @param x,object A result.
#' @param ... For `plot`, graphical parameters; or with `kind` or `path`, the other options of Python's `plot`, such as
#'   `feature` and `color`.
#' @return A result has these elements.
#' * `rejected`: a logical vector in input order, named by the features.
#' * `table`: a data frame with a row for each feature. Repeated ids are in a column `ID` too.
#' * `method`, `guarantee`: the method that ran, and what is known of its error rate in this use.
#' * `notes`, `details`: what a reader should know; and the options, seed, version and estimates. `details$warnings`
#'   holds the notes of something that probably makes the result wrong.
#' * `measurements`: the values as they were tested, which the plots and the report show.
#' @example man-roxygen/simulated.R
#' @examplesIf python_ready()
#' result <- analyze(y, samples, group = "group", contrast = c("B", "A"), method = "bh")
#' head(as.data.frame(result))
#' plot(result)
#' @name depmt_result
#' @export
print.depmt_result <- function(x, ...) {
  cat(x$summary, "\n", sep = "")
  invisible(x)
}

#' @export
print.depmt_audit <- print.depmt_result

#' @export
print.depmt_check <- print.depmt_result

#' @export
print.depmt_reference <- print.depmt_result

#' @export
print.depmt_screen <- function(x, ...) {
  print(summary(x))
  invisible(x)
}

#' @export
print.depmt_comparison <- function(x, ...) {
  print(summary(x))
  paragraphs("Guarantee", collected(x, function(result) result$guarantee))
  paragraphs("Note", collected(x, function(result) setdiff(result$notes, result$details$warnings)))
  invisible(x)
}

paragraphs <- function(label, texts) {
  for (text in texts) {
    writeLines(strwrap(text, 88, initial = sprintf("%-13s", paste0(label, ":")), prefix = strrep(" ", 13)))
  }
}

# Each text of several results once, with the names of those that it is about unless that is all.
collected <- function(results, texts_of) {
  texts <- lapply(results, function(result) as.character(texts_of(result)))
  vapply(unique(unlist(texts, use.names = FALSE)), function(text) {
    about <- names(texts)[vapply(texts, function(own) text %in% own, NA)]
    if (length(about) == length(texts)) text else sprintf("(%s) %s", toString(about), text)
  }, "", USE.NAMES = FALSE)
}

# A data frame that prints its warnings first.
with_warnings <- function(frame, warnings) {
  if (length(warnings)) structure(frame, warnings = warnings, class = c("depmt_warned", "data.frame")) else frame
}

#' @export
print.depmt_warned <- function(x, ...) {
  paragraphs("Warning", attr(x, "warnings"))
  NextMethod()
}

#' @export
print.depmt_fit <- function(x, ...) {
  paragraphs("Warning", x[["warnings"]])
  tested <- sum(x$table$status == "tested")
  cat(sprintf("A depmt fit, with %d of %d features tested: %s\n", tested, nrow(x$table), x$contrast))
  invisible(x)
}

#' @export
print.depmt_correlation <- function(x, ...) {
  if (!is.null(x$loadings)) {
    cat(sprintf("A correlation of %d features, with %d factors.\n", nrow(x$loadings), ncol(x$loadings)))
  } else {
    theta <- if (length(x$theta) == 1) sprintf("theta = %.3g", x$theta) else "a theta for each block"
    writeLines(strwrap(c(sprintf("A block correlation of %d features: %s, %s.", length(x$blocks), x$form, theta), x$notes)))
  }
  invisible(x)
}

found_by_bh <- function(result) {
  !is.na(result$table$bh_adjusted) & result$table$bh_adjusted <= result$details$alpha
}

#' @rdname depmt_result
#' @export
summary.depmt_result <- function(object, ...) {
  shown <- intersect(c("effect", "ci_low", "ci_high", "p_value", "bh_adjusted", "q_value"), names(object$table))
  # The adjusted test made the call, if it has p-values.
  if (any(!is.na(object$table[["adjusted_p_value"]]))) {
    shown <- intersect(c(paste0("adjusted_", shown), "bh_adjusted", "q_value"), names(object$table))
  }
  found <- object$table[object$rejected, shown]
  top <- utils::head(found[order(found$q_value, found[[grep("p_value", shown)]]), ], 10)
  structure(list(text = object$summary, top = top), class = "depmt_summary")
}

#' @export
print.depmt_summary <- function(x, ...) {
  cat(x$text, "\n", sep = "")
  if (nrow(x$top)) {
    cat("\n")
    print(x$top, digits = 3)
  }
  invisible(x)
}

#' @export
summary.depmt_screen <- function(object, ...) {
  count <- function(flags) vapply(object, function(result) sum(flags(result)), 0L)
  counts <- data.frame(
    method = vapply(object, function(result) result$method, ""),
    tested = count(function(result) result$table$status == "tested"),
    discoveries = count(function(result) result$rejected),
    BH = count(found_by_bh),
    both = count(function(result) result$rejected & found_by_bh(result))
  )
  with_warnings(counts, collected(object, function(result) result$details$warnings))
}

#' @export
summary.depmt_comparison <- summary.depmt_screen

#' @export
summary.depmt_audit <- function(object, ...) {
  with_warnings(data.frame(verdict = object$verdicts), object$details$warnings)
}

#' @export
summary.depmt_check <- function(object, ...) {
  structure(list(text = object$summary, top = data.frame()), class = "depmt_summary")
}

#' @export
summary.depmt_reference <- summary.depmt_check
