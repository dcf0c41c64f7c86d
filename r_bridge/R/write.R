#' Write a Table or a Report
#'
#' `write_result` writes a result's table. `write_report` makes one page with its plots and a methods paragraph.
#'
#' @param result A [depmt_result], a comparison, a screen or the result of [enrich()]. `write_result` also takes a
#'   reference, and `write_report` an audit or a check.
#' @param path For a table, a .tsv, .csv, .xlsx or .h5ad file. For a report, .html.
#' @param format The table's columns: see [as.data.frame.depmt_result()].
#' @param label The column of the table that names features; by default, gene symbols if there are any.
#' @return The path, invisibly.
#' @example man-roxygen/simulated.R
#' @examplesIf python_ready()
#' result <- analyze(y, samples, group = "group", contrast = c("B", "A"), method = "bh")
#' write_result(result, tempfile(fileext = ".tsv"))
#' @export
write_result <- function(result, path, format = "depmt") {
  if (inherits(result, c("depmt_check", "depmt_audit"))) fail("Write its table with write.csv(as.data.frame(result), path).")
  call_python("write", list(result = result, path = path.expand(path), format = format))
  invisible(path)
}

#' @rdname write_result
#' @export
write_report <- function(result, path, label = NULL) {
  call_python("write_report", list(result = result, path = path.expand(path), label = label))
  invisible(path)
}
