"""A sample sheet's cells: errors of a spreadsheet, and numbers whose separators are in doubt."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from depmt.core.errors import abridged, listing
from depmt.core.labels import folded, labels
from depmt.io.text.cells import is_numeric, matching, trimmed
from depmt.io.text.numbers import proven_mark
from depmt.io.text.spelling import ERROR_CELL, as_floats, is_either

_GROUPING = r"[,\s\pZ'\x{2019}]"


def without_errors(sheet: pd.DataFrame) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Make cells such as #VALUE! missing, and return a note if there are any."""
    sheet, failed = sheet.copy(), []
    for at, column in _text_columns(sheet):
        if (errors := matching(trimmed(column), ERROR_CELL)).any():
            failed.append(column.name)
            sheet.isetitem(at, column.mask(errors).array)
    note = f"Took a spreadsheet's error cells as missing in {listing(failed)}."
    return sheet, (note,) if failed else ()


def with_plain_numbers(
    sheet: pd.DataFrame,
    decimal: str | None,
    table: pd.DataFrame,
    used: Collection[str],
    levels: Collection[str],
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Spell out numbers such as 1.250 in the columns `used`, or in all; return a note too.

    Such a number follows its own column, then the rest of the sheet, and then the table, whose
    mark is `decimal` if its samples have shown one. `levels` are names, and stay as they are.
    """
    found, respelt, wanted = sheet.copy(), [], set(map(folded, used))
    for at, column in _text_columns(sheet):
        cells = trimmed(column)
        doubtful = matching(cells, rf".*\d(\.|{_GROUPING})\d{{3}}\b.*")
        if not doubtful.any() or (wanted and folded(str(column.name)) not in wanted):
            continue
        if set(cells.filter(doubtful).to_pylist()) & set(levels):
            continue
        mark = proven_mark(column.to_frame()) or proven_mark(sheet) or decimal
        mark = mark or proven_mark(table.iloc[:1000, 1:])
        if mark is None and is_either(cells, ",").any():
            continue  # a design that needs its numbers will ask
        if mark != "," and not matching(cells, rf".*\d{_GROUPING}\d.*").any():
            continue
        numbers, wrong, _ = as_floats(cells, mark or ".")
        if wrong is None or not wrong.any():
            spelt = pd.Series(labels(numbers), dtype=object).mask(np.isnan(numbers))
            first = int(doubtful.argmax())
            respelt.append(f"{column.iloc[first]!r} in {column.name!r} as {spelt[first]}")
            found.isetitem(at, spelt.array)
    note = f"Of the samples' numbers, read {abridged(respelt, 4)}."
    return found, (note,) if respelt else ()


def _text_columns(sheet: pd.DataFrame) -> list[tuple[int, pd.Series]]:
    return [
        (at, column)
        for at, (_, column) in enumerate(sheet.items())
        if not is_numeric(column) and not isinstance(column.dtype, pd.CategoricalDtype)
    ]
