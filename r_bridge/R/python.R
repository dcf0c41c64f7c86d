# Installing and calling the Python side. Nothing here runs when the package loads.

state <- new.env()
environment_name <- "r-depmt"
protocol <- 1L

#' Install the Python Side
#'
#' `install_depmt` installs the Python package into the virtual environment `"r-depmt"`, which depmt then prefers. Any
#' other Python that has it will do: choose one with \pkg{reticulate}.
#'
#' A Python that was chosen with `RETICULATE_PYTHON`, `reticulate::use_python` or `reticulate::py_require` stands.
#' Otherwise depmt starts the first of these that has the package: `"r-depmt"`, the active virtual environment, one in
#' the working directory, `"r-reticulate"`, the Python on the `PATH`, and that of the command `depmt`.
#'
#' @param source The path of a clone of depmt or of its wheel, or a git URL.
#' @param python The path of Python 3.11 or later; by default, the one on the PATH.
#' @return `install_depmt` returns the environment's Python, invisibly. `python_ready` says whether a Python package of
#'   a matching version can be loaded.
#' @examples
#' python_ready()
#' \dontrun{
#' install_depmt("path/to/depmt")
#' }
#' @export
install_depmt <- function(source, python = NULL) {
  if (missing(source) || !is.character(source) || length(source) != 1) {
    fail("Give the source of depmt: the path of a clone or a wheel, or a git URL.")
  }
  if (file.exists(source)) {
    source <- normalizePath(source)
  } else if (grepl("^[[:alpha:]+]+://", source)) {
    source <- sub("^(git\\+)?", "git+", source)
  } else {
    fail(sprintf("'%s' is neither a path that exists nor a git URL such as https://...", source))
  }
  if (!reticulate::virtualenv_exists(environment_name)) {
    if (is.null(python)) python <- Sys.which(if (.Platform$OS.type == "windows") "python" else "python3")
    unsuited <- paste("import sys; sys.exit(sys.version_info[:2]", if (old_reticulate()) "!=" else "<", "(3, 11))")
    if (!nzchar(python) || system2(python, c("-c", shQuote(unsuited))) != 0) {
      fail(paste(python_needed(), "Give the path of one as `python`."))
    }
    run_python(python, "-m", "venv", path.expand(file.path(reticulate::virtualenv_root(), environment_name)))
  }
  installed <- reticulate::virtualenv_python(environment_name)
  run_python(installed, "-m", "pip", "install", "--upgrade", source)
  if (reticulate::py_available()) message("Restart R to use the new installation.")
  invisible(installed)
}

old_reticulate <- function() utils::packageVersion("reticulate") < "1.29"

python_needed <- function() {
  if (old_reticulate()) {
    "With reticulate 1.28, depmt needs Python 3.11; for a later one, update reticulate."
  } else {
    "depmt needs Python 3.11 or later."
  }
}

run_python <- function(python, ...) {
  if (system2(python, shQuote(c(...)), env = own_libraries(python)) != 0) {
    fail("Python could not install depmt: see its messages above.")
  }
}

# R's library path would give a Python from pyenv or conda the system's libpython, and not its own.
own_libraries <- function(python) {
  if (Sys.info()[["sysname"]] != "Linux") return(character())
  prefix <- system2(python, c("-c", shQuote("import sys; print(sys.base_prefix)")), stdout = TRUE, stderr = FALSE)
  paste0("LD_LIBRARY_PATH=", shQuote(paste0(prefix[1], "/lib:", Sys.getenv("LD_LIBRARY_PATH"))))
}

#' @rdname install_depmt
#' @export
python_ready <- function() {
  !inherits(tryCatch(bridge(), depmt_error = identity), "depmt_error")
}

bridge <- function() {
  if (!is.null(state$bridge)) return(state$bridge)
  module <- tryCatch({
    choose_python()
    reticulate::import("depmt.r.bridge")
  }, error = function(error) {
    fail(
      paste0(
        "The Python package depmt cannot be loaded. Install it with depmt::install_depmt(), ",
        "restart R, and check reticulate::py_config(). ", python_needed(),
        " The cause: ", conditionMessage(error)
      ),
      "depmt_python_error"
    )
  })
  check_version(module$depmt$`__version__`, module$PROTOCOL)
  state$bridge <- module
}

check_version <- function(found, found_protocol) {
  needed <- utils::packageVersion("depmt")
  if (package_version(sub("[^0-9.].*|\\.dev.*", "", found)) < needed || found_protocol != protocol) {
    fail(
      sprintf(
        "The R package depmt %s does not work with the Python package depmt %s. %s",
        needed, found, "Install both from the same source: see depmt::install_depmt()."
      ),
      "depmt_python_error"
    )
  }
}

check_named <- function(options) {
  given <- names(options)
  if (sum(nzchar(given)) < length(options)) fail("Options must be given by name, such as alpha = 0.1.")
  if (anyDuplicated(given)) fail(paste("The option", given[duplicated(given)][1], "is given twice."))
}

call_python <- function(name, arguments) {
  arguments <- arguments[!vapply(arguments, is.null, NA)]
  check_named(arguments)
  arguments[["sets"]] <- checked_sets(arguments[["sets"]])
  reply <- from_plain(bridge()$call(name, to_plain(arguments)))
  for (text in reply[["warnings"]]) warning(warningCondition(text, class = "depmt_warning"))
  if (!is.null(reply[["error"]])) fail(reply[["error"]], reply[["kind"]])
  reply[["value"]]
}
