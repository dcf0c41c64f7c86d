"""R in this process, through rpy2's low-level interface, which no converter alters."""

import re
import shutil
import subprocess
from functools import cache
from typing import Any

import numpy as np

from depmt.core.errors import InputError
from depmt.core.files import packaged
from depmt.io.r.plain import Node, from_plain, to_plain

_FOR_OLDER_R = "With R before 4.4, install rpy2 3.5.17: pip install rpy2==3.5.17"


def is_r_object(value: object) -> bool:
    """Tell an rpy2 object without importing the package."""
    return any(kind.__module__.startswith("rpy2.") for kind in type(value).__mro__)


def pull(value: object, layer: str | None = None) -> Any:
    """Return an R object as plain Python values."""
    interface, functions = _session()
    options = {} if layer is None else {"layer": interface.StrSexpVector([layer])}
    try:
        return from_plain(_from_sexp(functions["to_plain"](value, **options)))
    except interface.embedded.RRuntimeError as error:
        raise InputError(str(error).strip().removeprefix("Error: ")) from None


def push(value: object) -> Any:
    """Return plain Python values as an rpy2 object."""
    made = _session()[1]["from_plain"](_to_sexp(to_plain(value)))
    from rpy2 import robjects

    return robjects.default_converter.rpy2py(made)


@cache
def _session() -> tuple[Any, Any]:
    """Start R, and load the functions of the plain format."""
    try:
        from rpy2 import rinterface

        if not rinterface.embedded.isready():
            rinterface.initr()
    except Exception as error:  # a mismatch shows as an error of cffi, of the loader or of rpy2
        raise InputError(_why_not(error)) from None
    functions = rinterface.baseenv["new.env"]()
    script = rinterface.StrSexpVector([str(packaged("r_bridge/R/plain.R"))])
    rinterface.baseenv["sys.source"](script, envir=functions)
    return rinterface, functions


def _why_not(error: Exception) -> str:
    if isinstance(error, ModuleNotFoundError) and (error.name or "").startswith("rpy2"):
        return f"This needs rpy2 3.5 or 3.6, which depmt's extra `r` installs. {_FOR_OLDER_R}"
    if (program := shutil.which("R")) is None:
        return (
            "This needs R 4.2 or later, and there is none on the PATH. Install it, or set R_HOME."
        )
    printed = subprocess.run([program, "--version"], capture_output=True, text=True, check=False)
    version = re.search(r"\d+\.\d+\.\d+", printed.stdout)
    return f"rpy2 cannot start R {version[0] if version else ''} ({error}). {_FOR_OLDER_R}"


def _from_sexp(value: Any) -> Any:
    interface = _session()[0]
    if value.typeof == interface.RTYPES.RAWSXP:
        return np.asarray(interface.ByteSexpVector(value)).tobytes() if len(value) else b""
    if value.typeof == interface.RTYPES.STRSXP:
        return str(value[0])
    items = [_from_sexp(item) for item in value]
    return (
        dict(zip(value.do_slot("names"), items, strict=True))
        if "names" in value.list_attrs()
        else items
    )


def _to_sexp(value: Node | list[Node] | bytearray | str) -> Any:
    interface = _session()[0]
    if isinstance(value, bytearray):
        return (
            interface.ByteSexpVector.from_memoryview(memoryview(value))
            if value
            else interface.ByteSexpVector(b"")
        )
    if isinstance(value, str):
        return interface.StrSexpVector([value])
    if isinstance(value, list):
        return interface.baseenv["list"](*map(_to_sexp, value))
    return interface.baseenv["list"](**{name: _to_sexp(item) for name, item in value.items()})
