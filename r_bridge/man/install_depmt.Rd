\name{install_depmt}
\alias{install_depmt}
\alias{python_ready}
\title{Install the Python Side}
\description{
\code{install_depmt} installs the Python package into the virtual environment \code{"r-depmt"}, which
depmt then prefers. Any other Python that has it will do: choose one with \pkg{reticulate}.
}
\usage{
install_depmt(source, python = NULL)
python_ready()
}
\arguments{
  \item{source}{The path of a clone of depmt or of its wheel, or a git URL.}
  \item{python}{The path of Python 3.11 or later; by default, the one on the PATH.}
}
\details{
A Python that was chosen with \code{RETICULATE_PYTHON}, \code{reticulate::use_python} or \code{reticulate::py_require}
stands. Otherwise depmt starts the first of these that has the package: \code{"r-depmt"}, the active virtual
environment, one in the working directory, \code{"r-reticulate"}, the Python on the \code{PATH}, and that of the
command \code{depmt}.

Errors arrive as conditions of class \code{depmt_input_error} or \code{depmt_python_error}, and warnings
of class \code{depmt_warning}.
}
\value{
\code{install_depmt} returns the environment's Python, invisibly. \code{python_ready} says whether a
Python package of a matching version can be loaded.
}
