"""Keeps with each fit and result the call that made it, and the checksums of the files read."""

import functools
import inspect
import json
import math
import os
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar

import numpy as np

from depmt.core.labels import label, labels
from depmt.core.sharing import shareable
from depmt.model.fit import Fit, check_fit
from depmt.results.audit import Audit
from depmt.results.checksums import checksums
from depmt.results.inputs import inputs_of
from depmt.results.result import Result

_P = ParamSpec("_P")
_T = TypeVar("_T")
_MOST_ITEMS, _MOST_RECORDED, _WIDTH = 100, 500, 88


def recorded(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Make a public function leave `call`, `arguments` and `checksums` in its outcome's details.

    A Fit remembers its own, and they go before those of the function that is given it.
    """
    names = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def recording(*arguments: _P.args, **options: _P.kwargs) -> _T:
        outcome = function(*arguments, **options)
        given = dict(zip(names, arguments, strict=False)) | options
        call = _call(function.__name__, given, len(arguments))
        if isinstance(outcome, Fit):
            fitted = check_fit(outcome)
            fitted.memory["provenance"] = f"fit = {call}\n", checksums(fitted.inputs), fitted.inputs
            fitted.memory["arguments"] = _arguments(function.__name__, given)
            return outcome
        used = check_fit(given["fit"]) if isinstance(given.get("fit"), Fit) else None
        before, sums, read = (used.memory if used else {}).get("provenance", ("", [], ()))
        if isinstance(outcome, Audit) and used and used.study:  # it keeps no values to name them
            outcome.details["samples"] = labels(used.study.sheet.index)
        plain = _arguments(function.__name__, given)
        if used is not None and function.__name__ == "discover":
            plain = _after(used.memory.get("arguments"), plain)
        parts: list[Any] = list(outcome.values()) if isinstance(outcome, Mapping) else [outcome]
        for part in parts:
            more = checksums(name for name in inputs_of(part) if name not in read)
            part.details.update(call=f"{before}result = {call}", checksums=sums + more)
            if isinstance(part, Result):  # as text, which R and HDF5 hand back unchanged
                part.details["arguments"] = json.dumps(plain)
        return outcome

    return recording


def _arguments(function: str, given: dict[str, Any]) -> dict[str, Any]:
    """Return what JSON can hold of a call, and the names of the other arguments."""
    options, unrecorded = {}, []
    for name, value in given.items():
        try:
            options[name] = _plain(value)
        except TypeError:
            unrecorded.append(name)
    return {"function": function, "options": options, "unrecorded": unrecorded}


def _after(of_fit: dict[str, Any] | None, own: dict[str, Any]) -> dict[str, Any]:
    """Join the arguments of `discover` to those of its fit."""
    if of_fit is None:
        return {}
    return {
        "function": "analyze" if of_fit["function"] == "fit" else of_fit["function"],
        "options": of_fit["options"] | own["options"],
        "unrecorded": of_fit["unrecorded"] + [one for one in own["unrecorded"] if one != "fit"],
    }


def _plain(value: object) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, os.PathLike):
        return str(value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    if isinstance(value, dict) and len(value) <= _MOST_RECORDED:
        return {label(key): _plain(one) for key, one in value.items()}
    if isinstance(value, list | tuple) and len(value) <= _MOST_RECORDED:
        return list(map(_plain, value))
    raise TypeError


def _call(function: str, given: dict[str, Any], n_positional: int) -> str:
    """An argument that cannot be written out, such as a DataFrame, stands as its name."""
    texts = {key: str(one) for key, one in given.items() if isinstance(one, str | os.PathLike)}
    values = given | dict(zip(texts, shareable(list(texts.values())), strict=True))
    words = [
        f"{name}=" * (at >= n_positional) + (_literal(value) or name)
        for at, (name, value) in enumerate(values.items())
    ]
    if len(line := f"depmt.{function}({', '.join(words)})") <= _WIDTH:
        return line
    return "".join([f"depmt.{function}(\n", *(f"    {word},\n" for word in words), ")"])


def _literal(value: object) -> str | None:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return repr(value)
    if not isinstance(value, list | tuple | dict) or len(value) > _MOST_ITEMS:
        return None
    items = [*value, *value.values()] if isinstance(value, dict) else value
    texts = list(filter(None, map(_literal, items)))
    if len(texts) < len(items):
        return None
    if isinstance(value, dict):
        pairs = zip(texts, texts[len(value) :], strict=False)
        return f"{{{', '.join(f'{key}: {item}' for key, item in pairs)}}}"
    inner = ", ".join(texts)
    return f"({inner})" if isinstance(value, tuple) and len(value) != 1 else f"[{inner}]"
