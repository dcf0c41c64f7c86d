#' Put Results into a SummarizedExperiment
#'
#' Adds a result's columns to the object's `rowData`, matched by the features' names. It needs no Python.
#'
#' @param x A `SummarizedExperiment`, such as a `DESeqDataSet`. Its features that the result lacks get `NA`.
#' @param result A [depmt_result], a comparison or a screen.
#' @param prefix What the new columns' names start with. Columns that already start so are removed, so give another
#'   prefix to keep an earlier run. With several results, each one's name follows it.
#' @return `x`, with the new columns.
#' @example man-roxygen/simulated.R
#' @examplesIf python_ready() && requireNamespace("SummarizedExperiment", quietly = TRUE)
#' se <- SummarizedExperiment::SummarizedExperiment(list(logs = y), colData = samples)
#' se <- add_results(se, analyze(se, contrast = c("group", "B", "A"), method = "bh"))
#' SummarizedExperiment::rowData(se)[1:3, c("depmt_effect", "depmt_q_value")]
#' @export
add_results <- function(x, result, prefix = "depmt_") {
  if (!inherits(x, "SummarizedExperiment")) fail(paste0("x must be a SummarizedExperiment, not a ", class(x)[1], "."))
  if (!is.character(prefix) || length(prefix) != 1 || !isTRUE(nzchar(prefix, keepNA = TRUE))) fail("prefix must be one word.")
  results <- if (inherits(result, "depmt_result")) list(result) else result
  if (!is.list(results) || !length(results) || !all(vapply(results, inherits, NA, "depmt_result"))) {
    fail("result must come from analyze, discover, compare or screen.")
  }
  if (length(results) > 1 && (is.null(names(results)) || anyDuplicated(names(results)))) fail("Give every result a name of its own.")
  about <- SummarizedExperiment::rowData(x)
  about <- about[!startsWith(as.character(names(about)), prefix)]
  for (at in seq_along(results)) {
    one <- results[[at]]
    own <- setdiff(names(without_ids(one$table, one)), one$details$annotation_columns)
    rows <- matching_rows(x, one)
    start <- paste0(prefix, if (!is.null(names(results))) paste0(gsub("[^[:alnum:]_.+-]+", "_", names(results)[at]), "_"))
    if (any(paste0(start, own) %in% names(about))) fail("Two results' names differ only in their punctuation. Rename one.")
    for (name in own) about[[paste0(start, name)]] <- one$table[[name]][rows]
  }
  SummarizedExperiment::rowData(x) <- about
  x
}

# The result's row for each of the object's. With no names, or repeated ones, only the same order can match.
matching_rows <- function(x, result) {
  ids <- names(result$rejected)
  if (identical(ids, rownames(x)) && length(result$rejected) == nrow(x)) return(seq_len(nrow(x)))
  if (is.null(ids) || is.null(rownames(x)) || any(rownames(x) %in% ids[duplicated(ids)])) {
    fail("The features' names are absent or repeat, so the object must have the rows that were analysed, in their order.")
  }
  if (!any(rownames(x) %in% ids)) {
    fail(sprintf("The object and the result share no feature: the one starts with '%s', and the other with '%s'.", rownames(x)[1], ids[1]))
  }
  match(rownames(x), ids)
}
