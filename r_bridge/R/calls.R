# The user's own call, which a report shows.

# Puts the user's own call where a report looks for it, in place of Python's.
recorded <- function(x, name, call, fit = NULL) {
  lines <- paste("result <-", call_text(name, call))
  if (inherits(fit, "depmt_fit") && is.name(call$fit) && !is.null(fit[["call"]])) {
    lines <- c(paste(deparse(call$fit), "<-", fit[["call"]]), lines)
  }
  with_call <- function(one) {
    one$details$call <- paste(lines, collapse = "\n")
    one
  }
  if (inherits(x, c("depmt_screen", "depmt_comparison"))) `[<-`(x, value = lapply(x, with_call)) else with_call(x)
}

# A report is passed around, so it shows neither the data that do.call puts in a call nor a file's folder.
call_text <- function(name, call) {
  shortened <- function(value, argument) {
    if (is.character(value) && length(value) == 1 && grepl("^([/~]|[A-Za-z]:[/\\\\])", value)) return(basename(value))
    if (is.language(value) || (is.vector(value) && utils::object.size(value) < 2000)) return(value)
    if (is.null(value)) NULL else as.name(argument)
  }
  arguments <- as.list(call)[-1]
  words <- vapply(Map(shortened, arguments, names(arguments)), deparse1, "")
  words <- paste(names(arguments), "=", words)
  around <- if (sum(nchar(words) + 2) < 60) c("(", ", ", ")") else c("(\n  ", ",\n  ", "\n)")
  paste0("depmt::", name, around[1], paste(words, collapse = around[2]), around[3])
}
