# From data, or from a fit, to discoveries.

analyze <- function(data, samples = NULL, ...) {
  recorded(call_python("analyze", study_arguments(data, samples, list(...))), "analyze", match.call())
}

fit <- function(data, samples = NULL, ...) {
  recipe <- study_arguments(data, samples, list(...))
  kept <- list(recipe = recipe, call = call_text("fit", match.call()))
  structure(c(call_python("fit", list(fit = recipe)), kept), class = "depmt_fit")
}

discover <- function(fit, method = "auto", ..., expression = NULL, coef = NULL) {
  found <- call_python("discover", with_fit(fit, expression, coef, list(method = method, ...)))
  recorded(found, "discover", match.call(), fit)
}

compare <- function(data, samples = NULL, ..., contrasts = NULL, coef = NULL) {
  arguments <- study_arguments(data, samples, list(...))
  if (is.numeric(coef) && !is.matrix(coef)) coef <- if (is.null(names(coef))) as.list(coef) else list(coef)
  if (is.list(coef) && !is.data.frame(coef)) coef <- lapply(coef, one_coef, ncol(arguments[["design"]]))
  if (is.matrix(coef)) coef <- contrast_columns(coef)
  found <- call_python("compare", c(arguments, list(contrasts = several(contrasts), coef = several(coef))))
  recorded(sharing_values(found), "compare", match.call())
}

screen <- function(data, samples = NULL, ...) {
  found <- call_python("screen", study_arguments(data, samples, list(...)))
  recorded(sharing_values(found), "screen", match.call())
}

audit <- function(fit, methods = c("auto", "bh"), ..., expression = NULL, coef = NULL) {
  found <- call_python("audit", with_fit(fit, expression, coef, list(methods = methods, ...)))
  recorded(found, "audit", match.call(), fit)
}

check <- function(data, samples = NULL, ...) {
  recorded(call_python("check", study_arguments(data, samples, list(...))), "check", match.call())
}

learn_reference <- function(data, samples = NULL, covariates = NULL, ...) {
  call_python("learn_reference", study_arguments(data, samples, list(covariates = covariates, ...)))
}

estimate_theta <- function(fit, blocks, form = NULL, norm = "frobenius", ..., expression = NULL, coef = NULL) {
  arguments <- with_fit(fit, expression, coef, list(blocks = blocks, form = form, norm = norm, ...))
  found <- call_python("estimate_theta", arguments)
  found$recipe <- arguments[names(arguments) != "fit"]
  found
}

write_report <- function(result, path, label = NULL) {
  call_python("write_report", list(result = result, path = path.expand(path), label = label))
  invisible(path)
}

write_result <- function(result, path) {
  if (inherits(result, c("depmt_check", "depmt_audit"))) fail("Write its table with write.csv(as.data.frame(result), path).")
  call_python("write", list(result = result, path = path.expand(path)))
  invisible(path)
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
