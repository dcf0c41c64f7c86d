# print, summary and as.data.frame. None of them needs Python.

print.depmt_result <- function(x, ...) {
  cat(x$summary, "\n", sep = "")
  invisible(x)
}

print.depmt_audit <- print.depmt_result

print.depmt_check <- print.depmt_result

print.depmt_reference <- print.depmt_result

print.depmt_screen <- function(x, ...) {
  print(summary(x))
  invisible(x)
}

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

print.depmt_warned <- function(x, ...) {
  paragraphs("Warning", attr(x, "warnings"))
  NextMethod()
}

print.depmt_fit <- function(x, ...) {
  paragraphs("Warning", x[["warnings"]])
  tested <- sum(x$table$status == "tested")
  cat(sprintf("A depmt fit, with %d of %d features tested: %s\n", tested, nrow(x$table), x$contrast))
  invisible(x)
}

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

summary.depmt_result <- function(object, ...) {
  shown <- intersect(c("effect", "ci_low", "ci_high", "p_value", "bh_adjusted", "q_value"), names(object$table))
  found <- object$table[object$rejected, shown]
  top <- utils::head(found[order(found$q_value, found$p_value), ], 10)
  structure(list(text = object$summary, top = top), class = "depmt_summary")
}

print.depmt_summary <- function(x, ...) {
  cat(x$text, "\n", sep = "")
  if (nrow(x$top)) {
    cat("\n")
    print(x$top, digits = 3)
  }
  invisible(x)
}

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

summary.depmt_comparison <- summary.depmt_screen

summary.depmt_audit <- function(object, ...) {
  with_warnings(data.frame(verdict = object$verdicts), object$details$warnings)
}

summary.depmt_check <- function(object, ...) {
  structure(list(text = object$summary, top = data.frame()), class = "depmt_summary")
}

summary.depmt_reference <- summary.depmt_check

as.data.frame.depmt_result <- function(x, row.names = NULL, optional = FALSE, ...) {
  if (is.null(row.names)) x$table else `rownames<-`(x$table, row.names)
}

as.data.frame.depmt_fit <- as.data.frame.depmt_result

as.data.frame.depmt_audit <- as.data.frame.depmt_result

as.data.frame.depmt_check <- as.data.frame.depmt_result

as.data.frame.depmt_reference <- as.data.frame.depmt_result

as.data.frame.depmt_screen <- function(x, row.names = NULL, optional = FALSE, ...) {
  stacked(x, c("ID", "level"), row.names)
}

as.data.frame.depmt_comparison <- function(x, row.names = NULL, optional = FALSE, ...) {
  stacked(x, c("contrast", "ID"), row.names)
}

ids_of <- function(result) if (is.null(names(result$rejected))) rownames(result$table) else names(result$rejected)

# The tables one below another, after the `first` columns: "ID", and one for the results' names.
stacked <- function(results, first, row.names) {
  parts <- Map(function(name, result) {
    table <- result$table[match("effect", names(result$table)):ncol(result$table)]
    names(table) <- make.unique(c(first, names(table)))[-(1:2)]
    keys <- lapply(stats::setNames(nm = first), function(column) if (column == "ID") ids_of(result) else name)
    data.frame(keys, table, row.names = NULL, check.names = FALSE)
  }, names(results), results)
  columns <- unique(unlist(lapply(parts[order(-lengths(parts))], names)))
  parts <- lapply(unname(parts), function(part) {
    part[setdiff(columns, names(part))] <- NA
    part[columns]
  })
  `rownames<-`(do.call(rbind, parts), row.names)
}
