"""The one entry point of the R package. It takes and returns plain values, and never raises."""

import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import depmt
from depmt.core.checks import check_choice
from depmt.core.errors import InputError, cautions
from depmt.core.types import Floats
from depmt.correlation.block import BlockCorrelation
from depmt.io.r.plain import Node, Tagged, from_plain, to_plain
from depmt.model.fit import Fit
from depmt.options.declaration import declared
from depmt.options.fitting import FitOptions
from depmt.options.testing import BlockOptions
from depmt.r.selection import check_selection
from depmt.r.values import for_r, from_r_value
from depmt.workflows.overall import as_comparison

# The R package checks this. It rises only if an older R package can no longer be served.
PROTOCOL = 1

# R does not tell one value from a vector of one.
_VECTORS = ("z", "t", "statistics")
_ON_A_FIT = ("discover", "enrich", "modules", "bound", "audit", "estimate_theta")
_DIRECT = (
    "analyze",
    "compare",
    "screen",
    "check",
    "learn_reference",
    "mrd",
    "bsd",
    "dbh",
    "dbh_binomial",
    "dbh_edges",
    "dbh_lm",
    "dbh_permutation",
    "pfa",
    "dab_pfa",
    "decorrelate",
    "adjust",
)
_WRITERS = ("write", "write_report", "plot")
_DOTS_PER_INCH = 200
# When R ends, a process of joblib's does the work of Python's exit handlers, and warns that it has.
_TIDIED_QUIETLY = "ignore:resource_tracker:UserWarning"


def call(name: str, arguments: Node) -> Node:
    """Call a public function. Return its `value` and `warnings`, or an `error` and its kind."""
    outcome: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            outcome["value"] = _call(name, from_plain(arguments))
        except InputError as error:
            outcome = {"error": str(error), "kind": "depmt_input_error"}
        except Exception as error:  # R must get a condition, whatever went wrong
            outcome = {"error": f"{type(error).__name__}: {error}", "kind": "depmt_python_error"}
    shown = [str(one.message) for one in caught if not issubclass(one.category, DeprecationWarning)]
    return to_plain(outcome | {"warnings": list(dict.fromkeys(shown))})


def _call(name: str, arguments: dict[str, Any]) -> Any:
    if name == "fit_options":
        return ["samples", *declared(FitOptions)]
    if name == "fit":
        fit = _fit(arguments["fit"])
        items = {"table": fit.table, "contrast": fit.contrast, "notes": fit.notes}
        return items | {"warnings": cautions(fit.notes)}
    if name == "picture":
        return _picture(from_r_value(arguments.pop("result")), **arguments)
    if name == "to_frame":
        return from_r_value(arguments["result"]).to_frame(arguments["format"])
    if name == "discover_each":
        recipe, coefs, fdr = (
            arguments.pop("fit"),
            arguments.pop("coefs"),
            arguments.pop("fdr", "each"),
        )
        check_choice("fdr", fdr, ("each", "overall"))
        results = {
            title: _value("discover", arguments | {"fit": recipe | {"coef": at}})
            for title, at in coefs.items()
        }
        return for_r(as_comparison(results, fdr))
    return for_r(_value(name, arguments))


def _value(name: str, arguments: dict[str, Any]) -> Any:
    """Call a public function on R's arguments."""
    if name not in (*_ON_A_FIT, *_DIRECT, *_WRITERS):
        raise InputError(f"This depmt has no {name!r}. Update it: depmt::install_depmt().")
    function: Callable[..., Any] = getattr(depmt, name)
    if name in _WRITERS:
        function(from_r_value(arguments.pop("result")), **arguments)
        return None
    arguments = _listed(arguments)
    if isinstance(held := arguments.get("reference"), Tagged) and held.tag == "depmt_reference":
        arguments["reference"] = from_r_value(held)
    for key in (*_VECTORS, *["p"] * (name == "adjust")):
        if np.isscalar(arguments.get(key)):
            arguments[key] = [arguments[key]]
    if np.isscalar(one := arguments.get("controls")) and not Path(str(one)).is_file():
        arguments["controls"] = [one]
    if name in _ON_A_FIT:
        arguments["fit"] = _fit(arguments["fit"])
    if name == "bound":
        check_selection(arguments["fit"], arguments["selection"])
    if isinstance(given := arguments.get("correlation"), Tagged):
        arguments |= _correlation(given.items, refit="fit" in arguments or "data" in arguments)
    if name == "audit" and _TIDIED_QUIETLY not in sys.warnoptions:
        sys.warnoptions.append(_TIDIED_QUIETLY)
    try:
        return function(**arguments)
    finally:
        if name == "audit":
            _stop_workers()


def _listed(arguments: dict[str, Any]) -> dict[str, Any]:
    """Turn R's character vectors into the lists that a Python user would write."""
    return {
        name: one.tolist()
        if isinstance(one, np.ndarray) and one.ndim == 1 and one.dtype == object
        else one
        for name, one in arguments.items()
    }


def _picture(result: object, inches: Floats, **options: Any) -> dict[str, Any]:
    """Draw a plot for one of R's devices, as rows of RGBA pixels."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    canvas: Any = FigureCanvasAgg(
        Figure((inches[0], inches[1]), _DOTS_PER_INCH, layout="constrained")
    )
    depmt.plot(result, ax=canvas.figure.subplots(), **options)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())
    return {"pixels": pixels.tobytes(), "shape": pixels.shape[:2]}


def _stop_workers() -> None:
    """R ends without Python's exit handlers, so idle workers would outlive it by minutes."""
    from joblib.externals.loky import get_reusable_executor

    pool = get_reusable_executor(reuse=True)
    getattr(pool, "terminate", pool.shutdown)()  # joblib's own pool removes its files too


def _fit(recipe: dict[str, Any]) -> Fit:
    """R keeps the arguments of a fit, not a live object, so that saveRDS can store it."""
    recipe = _listed(recipe)
    return depmt.from_limma(**recipe) if "limma_fit" in recipe else depmt.fit(**recipe)


def _correlation(parts: dict[str, Any], refit: bool) -> dict[str, Any]:
    """An estimate is made again where there is a fit, so that it is never taken as known."""
    if "loadings" in parts:
        return {"correlation": depmt.FactorCorrelation(parts["loadings"])}
    recipe = parts.get("recipe")
    if recipe is not None and refit:
        return {"correlation": None} | {
            key: recipe[key] for key in ("blocks", *declared(BlockOptions)) if key in recipe
        }
    blocks = np.atleast_1d(np.asarray(parts["blocks"], dtype=object))
    found = BlockCorrelation(blocks, parts["theta"], parts["form"], q=parts["q"])
    found.estimated = recipe is not None
    return {"correlation": found}
