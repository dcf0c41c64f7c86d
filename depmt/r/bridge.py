"""The one entry point of the R package. It takes and returns plain values, and never raises."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import depmt
from depmt.core.errors import InputError
from depmt.correlation.block import BlockCorrelation
from depmt.io.r.plain import Node, Tagged, from_plain, to_plain
from depmt.learning.block_theta import BLOCK_OPTIONS
from depmt.model.fit import Fit
from depmt.results.audit import Audit
from depmt.results.inputs import inputs_of
from depmt.results.result import Result

# The R package checks this. It rises only if an older R package can no longer be served.
PROTOCOL = 1

# R does not tell one value from a vector of one.
_VECTORS = ("z", "t", "statistics")
_ON_A_FIT = ("discover", "audit", "estimate_theta")
_DIRECT = (
    "analyze",
    "screen",
    "mrd",
    "bsd",
    "dbh",
    "dbh_lm",
    "pfa",
    "dab_pfa",
    "decorrelate",
    "adjust",
)
_WRITERS = ("write", "write_report")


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
    return to_plain(outcome | {"warnings": shown})


def _call(name: str, arguments: dict[str, Any]) -> Any:
    if name == "fit":
        fit = _fit(arguments["fit"])
        return {"table": fit.table, "contrast": fit.contrast, "notes": fit.notes}
    if name not in (*_ON_A_FIT, *_DIRECT, *_WRITERS):
        raise InputError(f"This depmt has no {name!r}. Update it: depmt::install_depmt().")
    function: Callable[..., Any] = getattr(depmt, name)
    if name in _WRITERS:
        return function(_from_r_result(arguments["result"]), arguments["path"])
    for key in (*_VECTORS, *["p"] * (name == "adjust")):
        if np.isscalar(arguments.get(key)):
            arguments[key] = [arguments[key]]
    if name in _ON_A_FIT:
        arguments["fit"] = _fit(arguments["fit"])
    if isinstance(given := arguments.get("correlation"), Tagged):
        arguments |= _correlation(given.items, refit="fit" in arguments or "data" in arguments)
    try:
        return _for_r(function(**arguments))
    finally:
        if name == "audit":
            _stop_workers()


def _stop_workers() -> None:
    """R ends without Python's exit handlers, so idle workers would outlive it by minutes."""
    from joblib.externals.loky import get_reusable_executor

    pool = get_reusable_executor(reuse=True)
    getattr(pool, "terminate", pool.shutdown)()  # joblib's own pool removes its files too


def _fit(recipe: dict[str, Any]) -> Fit:
    """R keeps the arguments of a fit, not a live object, so that saveRDS can store it."""
    return depmt.from_limma(**recipe) if "limma_fit" in recipe else depmt.fit(**recipe)


def _correlation(parts: dict[str, Any], refit: bool) -> dict[str, Any]:
    """An estimate is made again where there is a fit, so that it is never taken as known."""
    if "loadings" in parts:
        return {"correlation": depmt.FactorCorrelation(parts["loadings"])}
    recipe = parts.get("recipe")
    if recipe is not None and refit:
        return {"correlation": None} | {
            key: recipe[key] for key in ("blocks", *BLOCK_OPTIONS) if key in recipe
        }
    blocks = np.atleast_1d(np.asarray(parts["blocks"], dtype=object))
    found = BlockCorrelation(blocks, parts["theta"], parts["form"], q=parts["q"])
    found.estimated = recipe is not None
    return {"correlation": found}


def _for_r(value: Any) -> Any:
    if isinstance(value, Result):
        names: tuple[str, ...] = ("table", "method", "guarantee", "notes", "details")
        rejected = pd.Series(value.rejected, value.table.index)
        items = {"rejected": rejected} | {name: getattr(value, name) for name in names}
        return Tagged(
            "depmt_result", items | {"summary": value.summary(), "inputs": inputs_of(value)}
        )
    if isinstance(value, Audit):
        items = {"table": value.table, "verdicts": pd.Series(value.verdicts), "notes": value.notes}
        more = {"details": value.details, "summary": value.summary(), "inputs": inputs_of(value)}
        return Tagged("depmt_audit", items | more)
    if isinstance(value, BlockCorrelation):
        names = ("blocks", "theta", "form", "q", "notes", "details")
        return Tagged("depmt_correlation", {name: getattr(value, name) for name in names})
    if isinstance(value, dict):
        return Tagged("depmt_screen", {level: _for_r(result) for level, result in value.items()})
    return value


def _from_r_result(value: Tagged) -> Any:
    """Undo `_for_r`, for the functions that write a result."""
    items = value.items
    if value.tag == "depmt_screen":
        return {level: _from_r_result(result) for level, result in items.items()}
    notes, inputs = (tuple(np.atleast_1d(items[key]).tolist()) for key in ("notes", "inputs"))
    if value.tag == "depmt_audit":
        return Audit(items["table"], items["verdicts"].to_dict(), notes, items["details"], inputs)
    table, rejected = items["table"], items["rejected"]
    if isinstance(rejected, pd.Series):  # these names are the ids, even where they repeat
        table = table.loc[:, "effect":].set_axis(rejected.index)
    return Result(
        table["rejected"].to_numpy(),
        table,
        items["method"],
        items["guarantee"],
        notes,
        items["details"],
        inputs,
    )
