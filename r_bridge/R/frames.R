# as.data.frame. Only the formats of limma and DESeq2 need Python.

#' @param row.names,optional As in [base::as.data.frame()].
#' @param format `"limma"` for the columns of `topTable`, or `"deseq2"` for those of DESeq2's `results`; these two need
#'   Python. Their p-value is `p_value`, and their adjusted one is `q_value`, so it marks this run's discoveries. For
#'   fgsea, rank by `t` or `stat`.
#' @rdname depmt_result
#' @export
as.data.frame.depmt_result <- function(x, row.names = NULL, optional = FALSE, ..., format = "depmt") {
  check_format(format)
  table <- x$table
  if (!is_own(format)) {
    if (!inherits(x, "depmt_result")) fail(paste0("The format '", format, "' is for the result of analyze, discover, compare or screen."))
    table <- call_python("to_frame", list(result = x, format = format))
  }
  if (is.null(row.names)) table else `rownames<-`(table, row.names)
}

#' @export
as.data.frame.depmt_fit <- as.data.frame.depmt_result

#' @export
as.data.frame.depmt_audit <- as.data.frame.depmt_result

#' @export
as.data.frame.depmt_check <- as.data.frame.depmt_result

#' @export
as.data.frame.depmt_reference <- as.data.frame.depmt_result

#' @export
as.data.frame.depmt_screen <- function(x, row.names = NULL, optional = FALSE, ..., format = "depmt") {
  stacked(x, row.names, format)
}

#' @export
as.data.frame.depmt_comparison <- as.data.frame.depmt_screen

check_format <- function(format) {
  if (!is.null(format) && !isTRUE(tolower(format) %in% c("depmt", "limma", "deseq2"))) {
    fail(paste0("Unknown format: '", toString(format), "'. Choose from 'depmt', 'limma', 'deseq2'."))
  }
}

is_own <- function(format) is.null(format) || tolower(format) == "depmt"

in_format <- function(found, format) if (is.null(format)) found else as.data.frame(found, format = format)

ids_of <- function(result) if (is.null(names(result$rejected))) rownames(result$table) else names(result$rejected)

# A table has its ids in a first column only if they cannot be its row names.
without_ids <- function(table, result) {
  ids <- names(result$rejected)
  if (anyDuplicated(ids) || anyNA(ids)) table[-1] else table
}

# What tells one of several results from the others: a screen's level; or the level of any `by`, and the contrast.
keys_of <- function(results, name) {
  if (inherits(results, "depmt_screen")) return(list(level = name))
  details <- results[[name]]$details
  if (is.null(details[["by"]])) return(list(contrast = name))
  stats::setNames(list(details$level, details$comparison), rev(make.unique(c("contrast", details[["by"]]))))
}

# The tables one below another, after their keys and the column ID.
stacked <- function(results, row.names, format) {
  parts <- Map(function(name, result) {
    table <- without_ids(as.data.frame.depmt_result(result, format = format), result)
    keys <- c(keys_of(results, name), list(ID = ids_of(result)))
    if (inherits(results, "depmt_screen")) keys <- rev(keys)
    names(table) <- make.unique(c(names(keys), names(table)))[-seq_along(keys)]
    data.frame(keys, table, row.names = NULL, check.names = FALSE)
  }, names(results), results)
  columns <- unique(unlist(lapply(parts[order(-lengths(parts))], names)))
  parts <- lapply(unname(parts), function(part) {
    part[setdiff(columns, names(part))] <- NA
    part[columns]
  })
  `rownames<-`(do.call(rbind, parts), row.names)
}
