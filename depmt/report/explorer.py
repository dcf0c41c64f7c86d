"""The features of the interactive page: as many as fit, the strongest first.

A *view* is one result. Views of the same features and values share one *table*.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.labels import labels
from depmt.core.types import Indices
from depmt.report import features
from depmt.report.grouping import by_contrast, jitter
from depmt.report.packing import EXPANSION, Packer
from depmt.report.samples import groupings
from depmt.report.style import minus_log10
from depmt.report.tables import result_headings
from depmt.results.measurements import measurements_of
from depmt.results.result import Result

# The bytes of a page but for the plotting library, with which it stays under 15 MB.
BUDGET = 12_300_000
# When not all fits, the rows of statistics get this share, and the values the rest.
_FOR_STATISTICS = 0.6
_MOST_ANNOTATIONS, _LONGEST_CELL, _ANNOTATION_BYTES = 4, 120, 120
# These are packed as logarithms, as they can be too small for single precision.
_CHANCES = ("p_value", "bh_adjusted", "q_value", "q_deconfounded")


def explorer(
    results: Mapping[str, Result], label: object, packer: Packer, budget: float
) -> tuple[dict[str, Any], list[str]]:
    """Return the data for the page's script, and a sentence on whatever did not fit."""
    families: list[dict[str, Result]] = []
    for name, result in results.items():
        own = (one for one in families if _same_data(next(iter(one.values())), result))
        if (family := next(own, None)) is None:
            families.append(family := {})
        family[name] = result
    tables: list[dict[str, Any]] = []
    views, left_out = {}, []
    for family in families:
        first = next(iter(family.values()))
        ranks = [np.argsort(features.strongest_first(one)) for one in family.values()]
        found = np.any([one.rejected for one in family.values()], axis=0)
        order = np.lexsort((np.min(ranks, axis=0), ~found))
        columns = _annotations(first, label, order)
        n_rows, n_valued = _fitting(list(family.values()), columns, order, budget / len(families))
        rows, valued = order[:n_rows], order[:n_valued]
        for (name, result), rank in zip(family.items(), ranks, strict=True):
            views[name] = _view(result, rows, valued, packer) | {
                "name": str(name),
                "table": len(tables),
                "order": packer.numbers(np.argsort(rank[rows]), "u4"),
            }
        tables.append(_table(first, label, columns, rows, valued, packer))
        left_out += _left_out(
            len(order), n_rows, n_valued if features.has_values(first) else n_rows
        )
    data = {"tables": tables, "views": [views[name] for name in results]}
    return data, list(dict.fromkeys(left_out))


def _same_data(one: Result, other: Result) -> bool:
    ours, theirs = measurements_of(one), measurements_of(other)
    if not one.table.index.equals(other.table.index):
        return False
    if ours is None or theirs is None:
        return ours is theirs
    return ours.values is theirs.values or np.array_equal(
        ours.values, theirs.values, equal_nan=True
    )


def _texts(column: "pd.Series[Any] | pd.Index", rows: Indices) -> list[str]:
    cells = pd.Series(np.asarray(column, dtype=object)[rows], dtype=object)
    texts = labels(cells.where(cells.notna(), ""))
    return [features.shortened(text, _LONGEST_CELL) for text in texts]


def _bytes_each(column: "pd.Series[Any] | pd.Index", order: Indices) -> float:
    """What a column's cells take, with the marks that must be escaped inside a script."""
    text = json.dumps(_texts(column, order[:: 1 + len(order) // 5000]))
    return (len(text) + 5 * sum(map(text.count, "<>&'"))) / len(order[:: 1 + len(order) // 5000])


def _annotations(result: Result, label: object, order: Indices) -> list[str]:
    """The labels' column, and a few more. A reader looks first for names of genes and proteins."""
    table, names = result.table, features.annotation_columns(result)
    labelled = features.label_column(table, names, label)
    words = ("gene", "symbol", "protein", "name", "description")
    names.sort(key=lambda name: (name != labelled, not any(w in str(name).lower() for w in words)))
    sizes = np.cumsum([_bytes_each(table[name], order) for name in names[:_MOST_ANNOTATIONS]])
    return names[: max(1, int(np.sum(sizes <= _ANNOTATION_BYTES)))]


def _fitting(
    results: list[Result], columns: list[str], order: Indices, budget: float
) -> tuple[int, int]:
    """Return how many features the page can hold, and of how many the values."""
    table = results[0].table
    row = _bytes_each(table.index, order) + sum(_bytes_each(table[one], order) for one in columns)
    row += EXPANSION * sum(4 * len(result_headings(one)) + 14 for one in results)
    measured = list(filter(None, map(measurements_of, results)))
    if not measured:
        return min(len(order), int(budget / row)), 0
    loadings = sum(one.loadings.shape[1] + 8 for one in measured if one.loadings.size)
    values = EXPANSION * (2 * measured[0].values.shape[1] + 12 + loadings)
    n_rows = min(len(order), int(budget * max(_FOR_STATISTICS / row, 1 / (row + values))))
    return n_rows, min(n_rows, int((budget - n_rows * row) / values))


def _left_out(n_features: int, n_rows: int, n_valued: int) -> list[str]:
    parts = []
    if n_rows < n_features:
        parts.append(f"the strongest {n_rows:,} of the {n_features:,} features")
    if n_valued < n_rows:
        parts.append(f"the samples' values for the strongest {n_valued:,} features")
    said = f"To stay small, this page holds only {', and '.join(parts)}."
    return [f"{said} The result table has every feature."] if parts else []


def _table(
    result: Result,
    label: object,
    columns: list[str],
    rows: Indices,
    valued: Indices,
    packer: Packer,
) -> dict[str, Any]:
    table, measured = result.table, measurements_of(result)
    found = {
        "heading": str(table.index.name or "feature"),
        "ids": _texts(table.index, rows),
        "labelled": features.label_column(table, columns, label) is not None,
        "annotations": [
            {"heading": str(one), "texts": _texts(table[one], rows)} for one in columns
        ],
    }
    if measured is None:
        return found
    return found | {
        "samples": labels(measured.sheet.index),
        "means": packer.numbers(features.row_means(measured.values)[rows]),
        "values": packer.rows(measured.values[valued], 2),
    }


def _view(result: Result, rows: Indices, valued: Indices, packer: Packer) -> dict[str, Any]:
    table, measured = result.table, measurements_of(result)
    kinds, names = features.who_found(result)
    effects, axis = features.effects(result)
    found = {
        "method": result.method,
        "alpha": float(result.details["alpha"]),
        "axis": axis,
        "kindNames": names,
        "kinds": packer.numbers(kinds[rows], "i1"),
        "heights": packer.numbers(minus_log10(table["p_value"].to_numpy())[rows]),
        "columns": [
            {"name": name, "heading": heading, "meaning": meaning}
            | _column(table[name], rows, packer)
            for name, (heading, meaning) in result_headings(result).items()
        ],
    }
    if axis != "effect":
        found["statistics"] = packer.numbers(effects[rows])
    if measured is None:
        return found
    # Scores of one length let a byte hold each loading to well under a pixel.
    lengths = np.linalg.norm(measured.scores, axis=0)
    return found | {
        "groupings": groupings(measured.sheet, by_contrast(measured, result.details)),
        "units": packer.numbers(measured.units, "u4"),
        "jitter": packer.numbers(jitter(measured)),
        "centred": bool(measured.weights.min() < 0),
        "loadings": packer.rows(measured.loadings[valued] * lengths, 1) if len(lengths) else None,
        "scores": packer.numbers(measured.scores / np.where(lengths > 0, lengths, 1)),
    }


def _column(column: "pd.Series[Any]", rows: Indices, packer: Packer) -> dict[str, Any]:
    if column.dtype.kind not in "fiu":
        shown = column.map({True: "yes", False: "no"}) if column.dtype == bool else column
        codes, levels = pd.factorize(np.array(_texts(shown, rows), dtype=object))
        return {"levels": levels.tolist(), "values": packer.numbers(codes, "u4")}
    values = column.to_numpy(dtype=float, na_value=np.nan)[rows]
    if column.name not in _CHANCES:
        return {"values": packer.numbers(values)}
    with np.errstate(divide="ignore"):
        return {"logged": True, "values": packer.numbers(np.log10(values))}
