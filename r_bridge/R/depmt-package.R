#' @details Start with [analyze()] on a table or a container, or with [discover()] on a fit of limma.
#' [install_depmt()] installs the Python side.
#'
#' Errors arrive as conditions of class `depmt_input_error` or `depmt_python_error`, both of which are
#' `depmt_error`, and warnings of class `depmt_warning`.
#' @keywords internal
"_PACKAGE"
