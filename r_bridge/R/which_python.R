# Which Python to start. Left to itself, a current reticulate takes a project's .venv, or builds a
# new environment, whether or not depmt is in it.

choose_python <- function() {
  if (reticulate::py_available() || user_has_chosen()) return(invisible())
  python <- Find(has_depmt, candidate_pythons())
  if (!is.null(python)) {
    if (!told_to_use_one(python)) reticulate::use_python(python, required = TRUE)
  } else if (builds_environments() && is.null(reticulate::py_discover_config("depmt")$required_module_path)) {
    # A session can start only one Python, so starting this one would spoil it for install_depmt.
    stop("no Python on this machine was found to have it.")
  }
}

builds_environments <- function() "py_require" %in% getNamespaceExports("reticulate")

user_has_chosen <- function() {
  any(nzchar(Sys.getenv(c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV")))) ||
    tolower(Sys.getenv("RETICULATE_USE_MANAGED_VENV")) %in% c("true", "1", "yes") ||
    (builds_environments() && any(grepl("depmt", getExportedValue("reticulate", "py_require")()$packages)))
}

# Whether use_python has been called. Given a fallback, reticulate answers without a search, in which it could build
# an environment. A mere hint, with required = FALSE, counts only if its Python has depmt.
told_to_use_one <- function(fallback) {
  before <- Sys.getenv("RETICULATE_PYTHON_FALLBACK", NA)
  on.exit(if (is.na(before)) Sys.unsetenv("RETICULATE_PYTHON_FALLBACK") else Sys.setenv(RETICULATE_PYTHON_FALLBACK = before))
  Sys.setenv(RETICULATE_PYTHON_FALLBACK = fallback)
  config <- reticulate::py_discover_config()
  startsWith(toString(config$forced), "use_python") && (!grepl("FALSE", config$forced) || has_depmt(config$python))
}

candidate_pythons <- function() {
  inside <- function(folders) {
    file.path(folders[nzchar(folders)], if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
  }
  named <- function(name) inside(path.expand(file.path(reticulate::virtualenv_root(), name)))
  command <- Sys.which("depmt") # pipx and uv link it from an environment of its own
  found <- c(
    named(environment_name), inside(Sys.getenv("VIRTUAL_ENV")),
    inside(file.path(getwd(), c("venv", "virtualenv", ".venv", ".virtualenv"))),
    Sys.getenv("RETICULATE_PYTHON_FALLBACK"), named("r-reticulate"), Sys.which(c("python3", "python")),
    inside(dirname(dirname(normalizePath(command[nzchar(command)]))))
  )
  unique(unname(found[file.exists(found)]))
}

# With -P, which needs Python 3.11, a clone in the working directory does not count as installed.
has_depmt <- function(python) {
  code <- "import importlib.util, sys; sys.exit(not importlib.util.find_spec('depmt').origin)"
  suppressWarnings(
    system2(python, c("-P", "-c", shQuote(code)), stdout = FALSE, stderr = FALSE, env = own_libraries(python)) == 0
  )
}
