# From data, or from a fit, to discoveries.

analyze <- function(data, samples = NULL, ...) {
  call_python("analyze", study_arguments(data, samples, list(...)))
}

fit <- function(data, samples = NULL, ...) {
  recipe <- study_arguments(data, samples, list(...))
  structure(c(call_python("fit", list(fit = recipe)), list(recipe = recipe)), class = "depmt_fit")
}

discover <- function(fit, method = "auto", ..., expression = NULL, coef = NULL) {
  call_python("discover", with_fit(fit, expression, coef, list(method = method, ...)))
}

screen <- function(data, samples = NULL, ...) {
  call_python("screen", study_arguments(data, samples, list(...)))
}

audit <- function(fit, methods = c("auto", "bh"), ..., expression = NULL, coef = NULL) {
  call_python("audit", with_fit(fit, expression, coef, list(methods = methods, ...)))
}

estimate_theta <- function(fit, blocks, form = NULL, norm = "frobenius", ..., expression = NULL, coef = NULL) {
  arguments <- with_fit(fit, expression, coef, list(blocks = blocks, form = form, norm = norm, ...))
  found <- call_python("estimate_theta", arguments)
  found$recipe <- arguments[names(arguments) != "fit"]
  found
}

write_report <- function(result, path) {
  call_python("write_report", list(result = result, path = path.expand(path)))
  invisible(path)
}

write_result <- function(result, path) {
  call_python("write", list(result = result, path = path.expand(path)))
  invisible(path)
}
