"""Writes a table as delimited text: what pandas would write, several times as fast."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from depmt.core.errors import counted, listing, warn
from depmt.core.threads import in_threads
from depmt.io.text.cells import Strings, bytes_of, edges_of, matching

_CELLS_AT_ONCE, _BLOCKS_AT_ONCE, _PROBED = 250_000, 8, 500
_FORMULA = r"(?s)\s*[=+\-@].*"
# Signs alone, as for a strand or a flag, and numbers or lists of them, compute nothing.
_NUMBER = r"[+-]?(?:[\d.,]*\d\.?(?:e[+-]?\d+)?%?|inf|na|nan)"
_HARMLESS = rf"(?i)\s*(?:[=@]|[-+;,/|.*?\s]+|{_NUMBER}(?:\s*[;,|]\s*{_NUMBER})*)\s*"


def write_delimited(
    table: pd.DataFrame, heading: str, delimiter: str, write: Callable[[Any], object]
) -> None:
    """Write the ids under `heading`, and then the columns, with NA for a missing value."""
    header = _quoted(pa.array([heading, *map(str, table.columns)]), delimiter)
    write(f"{delimiter.join(header.to_pylist())}\n".encode())
    step, columns = max(1, _CELLS_AT_ONCE // len(header)), _columns(table)

    def lines(start: int) -> Strings:
        cells = [_fields(column.iloc[start : start + step], delimiter) for column in columns]
        cells[-1] = pc.binary_join_element_wise(cells[-1], "", "\n")
        return pc.binary_join_element_wise(*cells, delimiter)

    starts = range(0, len(table), step)
    for at in range(0, len(starts), _BLOCKS_AT_ONCE):
        for block in in_threads(lines, starts[at : at + _BLOCKS_AT_ONCE]):
            write(bytes_of(block).data)


def _fields(column: pd.Series, delimiter: str) -> Strings:
    cells = _spelt(column)
    return cells if column.dtype.kind in "fiub" else _quoted(cells, delimiter)


def warn_of_formulas(table: pd.DataFrame, name: str) -> None:
    """Warn of text that a spreadsheet would compute. A mark in front would change it for others."""
    columns = [pd.Series([table.index.name, *table.columns], dtype=object), *_columns(table)]
    found = [[] if column.dtype.kind in "fiub" else _formulas(column) for column in columns]
    if formulas := [text for texts in found for text in texts]:
        what = counted(len(formulas), "id" if len(formulas) == len(found[1]) else "cell")
        warn(
            f"A spreadsheet would take {what} in {name} for a formula: "
            f"{listing((text[:30] for text in dict.fromkeys(formulas)), 3)}. To open the result "
            "in one, write it as .xlsx, where text stays text."
        )


def _formulas(column: pd.Series) -> list[str]:
    cells = _spelt(column)
    first = edges_of(cells)[0]
    cells = cells.filter((first <= ord(" ")) | np.isin(first, list(b"=+-@")))
    cells = cells.filter(matching(cells, _FORMULA))
    return list(cells.filter(~matching(cells, _HARMLESS)).to_pylist())


def _columns(table: pd.DataFrame) -> list[pd.Series]:
    columns = (pd.Series(column.array, copy=False) for _, column in table.items())
    return [pd.Series(table.index.to_flat_index()), *columns]


def _spelt(column: pd.Series) -> Strings:
    if column.dtype == np.float64:
        values = column.to_numpy()
        if len(pd.unique(values[:_PROBED])) > _PROBED / 2:
            return _spelt_floats(values)
        codes, distinct = pd.factorize(values.view(np.int64))  # as of df, and of most q-values
        return _spelt_floats(distinct.view(float)).take(codes)
    if column.dtype == np.int64:
        return pa.array(column.to_numpy()).cast(pa.string())
    if column.dtype == bool:
        return pc.if_else(pa.array(column.to_numpy()), "True", "False")
    if pd.api.types.infer_dtype(column) != "string":
        column = column.astype(str).where(column.notna())
    return pa.array(column.to_numpy(dtype=object), pa.string(), from_pandas=True).fill_null("NA")


def _spelt_floats(values: np.ndarray) -> Strings:
    """Arrow writes Python's digits, but drops a final ".0" and starts exponents elsewhere."""
    cells = pa.array(values, from_pandas=True).cast(pa.string()).fill_null("NA")
    size = np.abs(values)
    if (whole := (values == np.floor(values)) & (size < 1e10)).any():
        cells = pc.if_else(whole, pc.binary_join_element_wise(cells, ".0", ""), cells)
    if (far := (size >= 1e10) | ((size > 0) & (size < 1e-4))).any():
        cells = pc.replace_with_mask(cells, far, pa.array(map(repr, values[far].tolist())))
    return cells


def _quoted(cells: Strings, delimiter: str) -> Strings:
    data = bytes_of(cells).tobytes()
    if not any(mark.encode() in data for mark in (delimiter, '"', "\n", "\r")):
        return cells
    enclosed = pc.binary_join_element_wise('"', pc.replace_substring(cells, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(cells, f'[{delimiter}"\n\r]'), enclosed, cells)
