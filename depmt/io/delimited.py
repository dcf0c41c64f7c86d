"""Writes a table as delimited text: what pandas would write, several times as fast."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from depmt.core.errors import counted, listing, warn
from depmt.core.threads import in_threads
from depmt.io.cells import Strings, bytes_of, matching

_CELLS_AT_ONCE, _MANY_ROWS = 1_000_000, 10_000
_FORMULA = r"(?s)\s*[=+\-@].*"
# Signs alone, as for a strand or a flag, and numbers or lists of them, compute nothing.
_NUMBER = r"[+-]?(?:[\d.,]*\d\.?(?:e[+-]?\d+)?%?|inf|na|nan)"
_HARMLESS = rf"(?i)\s*(?:[=@]|[-+;,/|.*?\s]+|{_NUMBER}(?:\s*[;,|]\s*{_NUMBER})*)\s*"


def write_delimited(
    table: pd.DataFrame, heading: str, delimiter: str, write: Callable[[bytes], object]
) -> None:
    """Write the ids under `heading`, and then the columns, with NA for a missing value."""
    header = _quoted(pa.array([heading, *map(str, table.columns)]), delimiter)
    write(f"{delimiter.join(header.to_pylist())}\n".encode())
    step = max(1, _CELLS_AT_ONCE // len(header))

    def fields(column: pd.Series) -> Strings:
        return _quoted(_spelt(column), delimiter)

    for start in range(0, len(table), step):
        columns = _columns(table.iloc[start : start + step])
        cells = in_threads(fields, columns) if len(table) > _MANY_ROWS else map(fields, columns)
        lines = pc.binary_join_element_wise(*cells, delimiter)
        write(bytes_of(pc.binary_join_element_wise(lines, "", "\n")).tobytes())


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
    cells = cells.filter(matching(cells, _FORMULA))
    return list(cells.filter(~matching(cells, _HARMLESS)).to_pylist())


def _columns(table: pd.DataFrame) -> list[pd.Series]:
    return [pd.Series(table.index.to_flat_index()), *(column for _, column in table.items())]


def _spelt(column: pd.Series) -> Strings:
    if column.dtype == np.float64:
        return _spelt_floats(column.to_numpy())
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
