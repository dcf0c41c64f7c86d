"""The features of the interactive page: as many as fit, the strongest first.

A *view* is one result. Views of the same features and values share one *table*.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.arrays import row_means
from depmt.core.labels import labels
from depmt.core.symbols import symbols_in
from depmt.core.types import Indices
from depmt.report import features, naming
from depmt.report.grouping import as_compared, by_unit, jitter, with_categories
from depmt.report.packing import EXPANSION, Packer
from depmt.report.samples import groupings
from depmt.report.sets import Group
from depmt.report.style import minus_log10
from depmt.report.tables import in_brief, result_headings
from depmt.results.columns import annotation_columns
from depmt.results.measurements import measurements_of
from depmt.results.result import Result
from depmt.results.summary import directions, is_f_test

# The bytes of a page but for the plotting library, with which it stays under 15 MB.
BUDGET = 12_300_000
# When not all fits, the rows of statistics get this share, and the values the rest.
_FOR_STATISTICS = 0.6
_MOST_ANNOTATIONS, _ANNOTATION_BYTES = 4, 120
# A sample's value is only drawn, so it is kept to 1/4,000 of its feature's range.
_VALUE_BITS, _VALUE_BYTES = 12, 1.6


def explorer(
    results: Mapping[str, Result], label: object, groups: list[Group], packer: Packer, budget: float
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
        shown = [group for group in groups if group.result in family]
        tables.append(
            _table(first, label, columns, rows, valued, packer)
            | {"groups": _groups(shown, np.argsort(order), n_rows, packer)}
        )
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
    return labels(cells.where(cells.notna(), ""))


def _bytes_each(column: "pd.Series[Any] | pd.Index", order: Indices) -> float:
    """What a column's cells take, with the marks that must be escaped inside a script."""
    text = json.dumps(_texts(column, order[:: 1 + len(order) // 5000]))
    return (len(text) + 5 * sum(map(text.count, "<>&'"))) / len(order[:: 1 + len(order) // 5000])


def _annotations(result: Result, label: object, order: Indices) -> list[str]:
    """The labels' column, and a few more. A reader looks first for names of genes and proteins."""
    table, names = result.table, annotation_columns(result)
    labelled = features.label_column(table, names, label)
    words = ("gene", "symbol", "protein", "name", "description", "peptides")
    names.sort(key=lambda name: (name != labelled, not any(w in str(name).lower() for w in words)))
    kept, taken = [], 0.0
    for name in names[: 2 * _MOST_ANNOTATIONS]:
        size = _bytes_each(table[name], order)
        if name == labelled or taken + size <= _ANNOTATION_BYTES:
            kept.append(name)
            taken += size
    return kept[:_MOST_ANNOTATIONS]


def _fitting(
    results: list[Result], columns: list[str], order: Indices, budget: float
) -> tuple[int, int]:
    """Return how many features the page can hold, and of how many the values."""
    table = results[0].table
    row = _bytes_each(table.index, order) + sum(_bytes_each(table[one], order) for one in columns)
    row += EXPANSION * sum(8 * len(result_headings(one)) + 14 for one in results)
    measured = list(filter(None, map(measurements_of, results)))
    if not measured:
        return min(len(order), int(budget / row)), 0
    loadings = sum(one.loadings.shape[1] + 8 for one in measured if one.loadings.size)
    values = EXPANSION * (_VALUE_BYTES * measured[0].values.shape[1] + 12 + loadings)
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
    texts = {name: _texts(table[name], rows) for name in columns}
    if (labelled := features.label_column(table, columns, label)) is not None:
        texts[labelled] = symbols_in(table[labelled].iloc[rows])
    found = {
        "heading": str(table.index.name or "feature"),
        "ids": _texts(table.index, rows),
        "labelled": labelled is not None,
        "annotations": [{"heading": str(name), "texts": own} for name, own in texts.items()],
    }
    if measured is None:
        return found
    return found | {
        "samples": labels(measured.sheet.index),
        "means": packer.numbers(row_means(measured.values, np.nan)[rows]),
        "values": packer.rows(measured.values[valued], _VALUE_BITS),
    }


def _groups(groups: list[Group], places: Indices, n_rows: int, packer: Packer) -> list[Any]:
    """Return each set or module once, with the members that the page holds."""
    found = {}
    for group in groups:
        rows = np.sort(places[group.rows])
        found[group.key] = dict(zip(("kind", "name", "view"), group.key, strict=True)) | {
            "size": len(rows),
            "rows": packer.numbers(rows[rows < n_rows], "u4"),
        }
    return list(found.values())


def _view(result: Result, rows: Indices, valued: Indices, packer: Packer) -> dict[str, Any]:
    table = result.table
    kinds, names = features.who_found(result)
    effects, axis = features.effects(result)
    (p_values, upright), brief = features.p_values(result), in_brief(result)
    signs = np.nan_to_num(np.sign(directions(table, result.method)))
    found = {
        "title": naming.comparison(result),
        "alpha": float(result.details["alpha"]),
        "axis": axis,
        "heightAxis": upright,
        "kindNames": names,
        "kinds": packer.numbers(kinds[rows], "i1"),
        "signs": None if is_f_test(table) else packer.numbers(signs[rows], "i1"),
        "effects": packer.numbers(effects[rows], "f8"),
        "heights": packer.numbers(minus_log10(p_values)[rows]),
        "columns": [
            {"name": name, "heading": heading, "meaning": meaning, "brief": name in brief}
            | _column(_statuses(table) if name == "status" else table[name], rows, packer)
            for name, (heading, meaning) in result_headings(result).items()
        ],
    }
    if not features.has_values(result):
        return found
    measured = with_categories(result)
    units, (across, split) = by_unit(measured, result.details), as_compared(result)
    # Scores of one length let a byte hold each loading to well under a pixel.
    lengths = np.linalg.norm(measured.scores, axis=0)
    return found | {
        "unit": naming.value_unit(result),
        "groupings": groupings(measured.sheet, across),
        "split": split and split.name,
        "units": units and units.plain(),
        "jitter": packer.numbers(jitter(measured)),
        "centred": bool(measured.weights.min() < 0),
        "loadings": packer.rows(measured.loadings[valued] * lengths, 8) if len(lengths) else None,
        "scores": packer.numbers(measured.scores / np.where(lengths > 0, lengths, 1)),
    }


def _statuses(table: pd.DataFrame) -> "pd.Series[Any]":
    """A feature that one group lacks has too few values for a t-test, but may be the clearest."""
    if "only_in" not in table:
        return table["status"]
    absent = (table["only_in"].fillna("") != "") & table["p_value"].isna()
    return table["status"].mask(absent.to_numpy(), "seen in one group only")


def _column(column: "pd.Series[Any]", rows: Indices, packer: Packer) -> dict[str, Any]:
    if column.dtype.kind in "fiu":
        return {"values": packer.numbers(column.to_numpy(dtype=float, na_value=np.nan)[rows], "f8")}
    shown = column.map({True: "yes", False: "no"}) if column.dtype == bool else column
    codes, levels = pd.factorize(np.array(_texts(shown, rows), dtype=object))
    return {"levels": levels.tolist(), "values": packer.numbers(codes, "u4")}
