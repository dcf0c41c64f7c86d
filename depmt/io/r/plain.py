"""R values as nested dicts of bytes, and back. r_bridge/R/plain.R is the other half."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from depmt.core.checks import with_quiet_nans
from depmt.core.errors import InputError
from depmt.core.labels import labels

Node: TypeAlias = dict[str, Any]
_NA_INTEGER = -(2**31)
_LEAST_NORMAL, _ROWS_TO_CHECK = np.finfo(float).tiny, 200


@dataclass(frozen=True)
class Tagged:
    """An R list with a class."""

    tag: str
    items: dict[str, Any]


def from_plain(node: Node) -> Any:
    """Return a scalar, bytes, array, Series, DataFrame, list, dict or Tagged; None for NULL."""
    if node["type"] == "null":
        return None
    if node["type"] == "raw":
        return bytes(node["data"])
    names = _index(node.get("names"))
    if node["type"] == "list":
        items = [from_plain(item) for item in node["items"]]
        named = dict(zip(() if names is None else names, items, strict=False))
        return (
            Tagged(node["class"], named) if "class" in node else items if names is None else named
        )
    if node["type"] == "frame":
        rows = _index(node["rows"])
        columns = dict(enumerate(map(_vector, node["items"])))
        frame = pd.DataFrame(columns, pd.RangeIndex(_vector(node["length"])[0]))
        return frame.set_axis(frame.index if rows is None else rows).set_axis(
            list(_vector(node["names"])), axis=1
        )
    values = _vector(node)
    if "dim" in node:
        values = checked_matrix(np.asarray(values).reshape(_vector(node["dim"]), order="F"))
        rows, headings = _index(node["rows"]), _index(node["columns"])
        return values if rows is None and headings is None else pd.DataFrame(values, rows, headings)
    if names is not None:
        return pd.Series(values, names)
    return np.asarray(values).tolist()[0] if len(values) == 1 else values


def checked_matrix(values: Any) -> Any:
    """Refuse 64-bit integers that have lost their class: their bits spell numbers below 1e-307."""
    if values.ndim == 2 and values.dtype == float:
        sizes = np.abs(values[:_ROWS_TO_CHECK])
        tiny, usual = (sizes > 0) & (sizes < _LEAST_NORMAL), sizes >= _LEAST_NORMAL
        if ((tiny.sum(axis=0) > 1) & ~usual.any(axis=0)).any():
            raise InputError(
                "The matrix holds 64-bit integers that as.matrix has spoilt, such as "
                f"{values[:_ROWS_TO_CHECK][tiny][0]:.2g}. Give the data frame itself, or read it "
                'with fread(integer64 = "double").'
            )
    return values


def _index(node: Node | None) -> pd.Index | None:
    return None if node is None or node["type"] == "null" else pd.Index(_vector(node))


def _vector(node: Node) -> Any:
    kind, data = node["type"], node["data"]
    if kind == "double":
        return with_quiet_nans(np.frombuffer(data, "<f8"))
    if kind == "character":
        texts = np.array(bytes(data).decode(errors="replace").split("\0")[:-1], dtype=object)
        texts[np.frombuffer(node["absent"], bool)] = None
        return texts
    codes = np.frombuffer(data, "<i4").astype(np.int64)
    absent = codes == _NA_INTEGER
    if kind == "factor":
        levels = _vector(node["levels"])
        values = np.array([*levels, None], dtype=object)[np.where(absent, -1, codes - 1)]
        return pd.Categorical(values, levels[pd.notna(levels)])
    if kind == "logical":
        return np.where(absent, None, codes != 0) if absent.any() else codes != 0
    return np.where(absent, np.nan, codes) if absent.any() else codes


def to_plain(value: Any) -> Node:
    """Return the form that R's from_plain reads. A default index gives no names."""
    if value is None:
        return {"type": "null"}
    if isinstance(value, bytes):
        return {"type": "raw", "data": bytearray(value)}
    if isinstance(value, Tagged):
        return to_plain(value.items) | {"class": value.tag}
    if isinstance(value, Mapping):
        items = [to_plain(item) for item in value.values()]
        return {"type": "list", "items": items, "names": _plain_vector(labels(value))}
    if isinstance(value, pd.DataFrame):
        return {
            "type": "frame",
            "items": [_plain_vector(column) for _, column in value.items()],
            "names": _plain_vector(labels(value.columns)),
            "rows": _plain_names(value.index),
            "length": _plain_vector([len(value)]),
        }
    if isinstance(value, pd.Series):
        return _plain_vector(value) | {"names": _plain_names(value.index)}
    if isinstance(value, np.ndarray) and value.ndim == 2:
        return _plain_vector(value.ravel("F")) | {"dim": _plain_vector(value.shape)}
    if isinstance(value, list | tuple) and any(map(pd.api.types.is_list_like, value)):
        return {"type": "list", "items": [to_plain(item) for item in value]}
    return _plain_vector(value if pd.api.types.is_list_like(value) else [value])


def _plain_names(index: pd.Index) -> Node:
    if index.equals(pd.RangeIndex(len(index))):
        return to_plain(None)
    return _plain_vector(pd.Series(labels(index), dtype=object).mask(np.asarray(index.isna())))


def _plain_vector(values: Any) -> Node:
    column = pd.Series(values, dtype=None if len(values) else object).infer_objects()
    kind, absent = pd.api.types.infer_dtype(column), column.isna().to_numpy()
    if kind == "boolean" or (kind == "integer" and column.abs().max() < 2**31):
        codes = np.full(len(column), _NA_INTEGER, dtype="<i4")
        codes[~absent] = column[~absent].to_numpy(dtype=np.int32)
        return {
            "type": "logical" if kind == "boolean" else "integer",
            "data": bytearray(codes.tobytes()),
        }
    if kind in ("floating", "integer", "mixed-integer-float"):
        numbers = column.to_numpy(dtype="<f8", na_value=np.nan)
        return {"type": "double", "data": bytearray(numbers.tobytes())}
    texts = [
        "" if gap else str(cell).replace("\0", "") for cell, gap in zip(column, absent, strict=True)
    ]
    data = bytearray("\0".join([*texts, ""]), "utf-8", "replace")
    return {"type": "character", "data": data, "absent": bytearray(absent.tobytes())}
