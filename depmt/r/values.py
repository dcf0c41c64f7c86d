"""What depmt returns, as the plain lists that R keeps, and back again for writing and drawing."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import InputError
from depmt.correlation.block import BlockCorrelation
from depmt.io.r.plain import Tagged
from depmt.io.resources.reference_file import reference_bytes, reference_from_bytes
from depmt.report.features import label_column
from depmt.results.audit import Audit
from depmt.results.columns import annotation_columns
from depmt.results.enrichment import Enrichment
from depmt.results.inputs import check_with_inputs, inputs_of
from depmt.results.measurements import Measurements, measurements_of, with_measurements
from depmt.results.modules import Modules
from depmt.results.reference import Reference
from depmt.results.result import Result, stacking_column
from depmt.results.sample_check import SampleCheck

_ACCOUNTED = ("depmt_result", "depmt_audit", "depmt_enrichment", "depmt_check")
_OF_A_CHECK = ("table", "scores", "explained", "correlations", "sheet", "associations", "scale")


def for_r(value: Any) -> Any:
    """Return a value of a public function in the form that R keeps."""
    if isinstance(value, Result):
        rejected = pd.Series(value.rejected, value.table.index)
        items = {"rejected": rejected} | _fields(value, "table", "method", "guarantee")
        measurements = measurements_of(value)
        shown = {
            "label": label_column(value.table, annotation_columns(value), None),
            "measurements": None if measurements is None else measurements.as_parts(),
        }
        return Tagged("depmt_result", items | _account(value) | shown)
    if isinstance(value, SampleCheck):
        return Tagged("depmt_check", _fields(value, *_OF_A_CHECK, "warnings") | _account(value))
    if isinstance(value, Enrichment):
        items = _fields(value, "table", "question", "guarantee")
        return Tagged("depmt_enrichment", items | _account(value))
    if isinstance(value, Modules):
        items = _fields(value, "table", "membership", "guarantee", "notes", "details")
        return Tagged("depmt_modules", items | {"summary": value.summary()})
    if isinstance(value, Audit):
        items = {"table": value.table, "verdicts": pd.Series(value.verdicts)}
        return Tagged("depmt_audit", items | _account(value))
    if isinstance(value, BlockCorrelation):
        return Tagged(
            "depmt_correlation", _fields(value, "blocks", "theta", "form", "q", "notes", "details")
        )
    if isinstance(value, Reference):
        items = _fields(value, "table", "notes", "details", "inputs")
        held = {"summary": value.summary(), "content": reference_bytes(value)}
        return Tagged("depmt_reference", items | held)
    if isinstance(value, dict):
        tag = "depmt_comparison" if stacking_column(value) == "contrast" else "depmt_screen"
        return Tagged(tag, _sent_once({name: for_r(result) for name, result in value.items()}))
    return value


def from_r_value(value: object) -> Any:
    """Undo `for_r`. Version 0.1 kept fewer items."""
    if isinstance(value, Tagged) and value.tag in ("depmt_screen", "depmt_comparison"):
        value = value.items
    if isinstance(value, dict):  # R's subsetting drops the class
        return {name: from_r_value(result) for name, result in value.items()}
    if isinstance(value, Tagged) and value.tag == "depmt_reference":
        reference = reference_from_bytes(value.items["content"])
        return replace(reference, inputs=_texts(value.items["inputs"]))
    if not isinstance(value, Tagged) or value.tag not in _ACCOUNTED:
        raise InputError("Expected a result of analyze, discover, compare, screen, audit or check.")
    items = value.items
    notes, inputs = _texts(items["notes"]), _texts(items["inputs"])
    details = _restored(items["details"], items.get("sequences"))
    if value.tag == "depmt_audit":
        return Audit(items["table"], items["verdicts"].to_dict(), notes, details, inputs)
    if value.tag == "depmt_enrichment":
        table = items["table"].rename_axis("set")
        return Enrichment(table, items["question"], items["guarantee"], notes, details, inputs)
    if value.tag == "depmt_check":
        parts = {name: items[name] for name in _OF_A_CHECK}
        parts["explained"] = pd.Series(parts["explained"], parts["scores"].columns, dtype=float)
        parts |= {"notes": notes, "warnings": _texts(items["warnings"]), "details": details}
        return check_with_inputs(SampleCheck(**parts), inputs)
    table, rejected = items["table"], items["rejected"]
    if isinstance(rejected, pd.Series):  # these names are the ids, even where they repeat
        table = table.loc[:, "effect":].set_axis(rejected.index)
    else:  # there are none, and R numbers rows from 1
        table = table.set_axis(pd.RangeIndex(1, len(table) + 1))
    flags = table["rejected"].to_numpy()
    result = Result(flags, table, items["method"], items["guarantee"], notes, details, inputs)
    parts = items.get("measurements") or {}
    if parts.get("values") is None:  # version 0.1 of the R package does not undo `_sent_once`
        return result
    return with_measurements(result, Measurements.of_parts(parts))


def _sent_once(results: dict[str, Tagged]) -> dict[str, Tagged]:
    """Leave out the values that are those of the result before. R then shares them."""
    last = None
    for result in results.values():
        parts = result.items["measurements"] or {"values": None}
        values = parts["values"]
        if values is last:
            parts["values"] = None
        last = values
    return results


def _fields(value: object, *names: str) -> dict[str, Any]:
    return {name: getattr(value, name) for name in names}


def _account(value: Result | Audit | Enrichment | SampleCheck) -> dict[str, Any]:
    return _fields(value, "notes", "details") | {
        "summary": value.summary(),
        "inputs": inputs_of(value),
        "sequences": _sequences(value.details),
    }


def _texts(value: Any) -> tuple[str, ...]:
    return tuple(np.atleast_1d(value).tolist())


def _sequences(details: Mapping[str, Any]) -> dict[str, Any]:
    """Record which details are lists or arrays: R tells neither from the other, or from a value."""
    found: dict[str, Any] = {}
    for name, value in details.items():
        if isinstance(value, Mapping) and (within := _sequences(value)):
            found[name] = within
        elif isinstance(value, list | tuple | np.ndarray):
            found[name] = "array" if isinstance(value, np.ndarray) else "list"
    return found


def _restored(value: Any, kind: Any) -> Any:
    if isinstance(kind, dict) and isinstance(value, dict):
        return {name: _restored(item, kind.get(name)) for name, item in value.items()}
    if kind in ("list", "array") and not isinstance(value, list):
        return np.atleast_1d(value) if kind == "array" else np.atleast_1d(value).tolist()
    return value
