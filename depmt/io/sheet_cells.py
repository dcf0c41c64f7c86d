"""A sample sheet's cells: errors of a spreadsheet, and numbers whose separators are in doubt."""

import numpy as np
import pandas as pd

from depmt.core.errors import abridged, listing
from depmt.core.labels import labels
from depmt.io.cells import is_numeric, matching, strings_of, trimmed
from depmt.io.numbers import proven_mark
from depmt.io.spelling import ERROR_CELL, as_floats, is_either


def tidy_cells(
    sheet: pd.DataFrame, decimal: str | None, table: pd.DataFrame | None = None
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Make error cells missing, and spell out numbers such as 1.250; return notes too.

    Such a number follows its own column, then the rest of the sheet, and then the table, whose
    mark is `decimal` if its samples have shown one. Other cells stay as they were typed.
    """
    sheet, failed, respelt = sheet.copy(), [], []
    for at, (name, column) in enumerate(list(sheet.items())):
        if is_numeric(column) or isinstance(column.dtype, pd.CategoricalDtype):
            continue
        if (errors := matching(trimmed(column), ERROR_CELL)).any():
            failed.append(name)
            sheet.isetitem(at, (column := column.mask(errors)).array)
        cells = strings_of(column)
        if not matching(cells, r".*\d[.,\s\pZ'\x{2019}]\d{3}\b.*").any():
            continue
        mark = proven_mark(column.to_frame()) or proven_mark(sheet) or decimal
        if mark is None and table is not None:
            mark = proven_mark(table.iloc[:1000, 1:])
        if mark is None and is_either(cells, ",").any():
            continue
        numbers, wrong, _ = as_floats(cells, mark or ".")
        as_typed = mark != "," and not matching(cells, r".*\d[,\s\pZ'\x{2019}]\d.*").any()
        if not as_typed and (wrong is None or not wrong.any()):
            spelt = pd.Series(labels(numbers), column.index, dtype=object).mask(np.isnan(numbers))
            first = int(np.argmax(matching(cells, r".*\d\D\d{3}\b.*")))
            respelt.append(f"{column.iloc[first]!r} in {name!r} as {spelt.iloc[first]}")
            sheet.isetitem(at, spelt.array)
    notes = [f"Took a spreadsheet's error cells as missing in {listing(failed)}."] * bool(failed)
    notes += [f"Of the samples' numbers, read {abridged(respelt, 4)}."] * bool(respelt)
    return sheet, tuple(notes)
