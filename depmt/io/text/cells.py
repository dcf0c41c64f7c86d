"""Columns of text, kept in Arrow's memory until it is known what they hold."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from depmt.core.types import Flags

# An Arrow array of strings, with no nulls.
Strings: TypeAlias = Any
_CELLS_AT_ONCE, _ROWS_AT_ONCE = 20_000, 1000
_TEXT = pd.ArrowDtype(pa.string())


def frame_of(columns: Sequence[Any], header: Sequence[str]) -> pd.DataFrame:
    """Wrap Arrow's arrays in a DataFrame, without a copy."""
    wrapped = {at: pd.arrays.ArrowExtensionArray(column) for at, column in enumerate(columns)}
    frame = pd.DataFrame(wrapped, copy=False)
    frame.columns = pd.Index(header)
    return frame


def is_numeric(column: pd.Series) -> bool:
    """Say whether a column has a type of numbers, rather than text that may spell them."""
    return column.dtype.kind in "fiu"


def strings_of(column: pd.Series | pd.Index) -> Strings:
    """Return any column as strings. A missing cell is empty."""
    if isinstance(column.dtype, pd.ArrowDtype):
        cells = column.array.__arrow_array__()
        cells = cells.chunk(0) if cells.num_chunks == 1 else cells.combine_chunks()
        cells = cells if cells.type == pa.string() else cells.cast(pa.string())
        return cells.fill_null("") if cells.null_count else cells
    try:
        codes, distinct = pd.factorize(column)
    except TypeError:  # its cells are lists
        codes, distinct = pd.factorize(column.map(str, na_action="ignore"))
    spelt = [str(cell).removesuffix(".0" * isinstance(cell, float)) for cell in distinct]
    encoded = [text.encode(errors="replace") for text in (*spelt, "")]
    return pa.array(encoded, pa.string()).take(codes % len(encoded))


def batches(frame: pd.DataFrame, places: Sequence[int]) -> list[Sequence[int]]:
    """Part columns into runs that are worth a call each: a wide table has many short ones."""
    step = max(1, _CELLS_AT_ONCE // max(len(frame), 1))
    return [places[start : start + step] for start in range(0, len(places), step)]


def row_blocks(columns: Sequence[pd.Series]) -> list[Any]:
    """Part columns into Arrow's batches of rows. Those that the parser made are not copied."""
    parts = [
        column.array.__arrow_array__() if column.dtype == _TEXT else strings_of(column)
        for column in columns
    ]
    parts = [part.fill_null("") if part.null_count else part for part in parts]
    table = pa.Table.from_arrays(parts, [""] * len(parts))
    return list(table.to_batches(max(_ROWS_AT_ONCE, 10 * _CELLS_AT_ONCE // len(parts))))


def release_cells() -> None:
    """Give back the memory of cells that are gone, which Arrow would keep for itself."""
    pa.default_memory_pool().release_unused()


def end_to_end(columns: Sequence[pd.Series]) -> Strings:
    """Return columns as one array of strings."""
    parts = [strings_of(column) for column in columns]
    return parts[0] if len(parts) == 1 else pa.concat_arrays(parts)


def trimmed(column: pd.Series | pd.Index) -> Strings:
    """Return a column as strings, without the spaces around them."""
    return pc.utf8_trim_whitespace(strings_of(column))


def text_of_column(column: pd.Series) -> "pd.Series[str]":
    """Return a column as pandas' own text, without the spaces around it."""
    cells = trimmed(column).to_numpy(zero_copy_only=False)
    return pd.Series(cells, column.index, dtype=str, name=column.name)


def plain(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a copy of a frame in which no column is Arrow's."""
    columns = {
        at: (text_of_column(column) if isinstance(column.dtype, pd.ArrowDtype) else column).array
        for at, (_, column) in enumerate(frame.items())
    }
    found = pd.DataFrame(columns, pd.RangeIndex(len(frame)))
    found.index, found.columns = frame.index, frame.columns
    return found


def coded(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Return each cell's place among the column's distinct texts, and these, as they come."""
    encoded = trimmed(column).dictionary_encode()
    return encoded.indices.to_numpy().astype(np.intp), encoded.dictionary.to_pylist()


def matching(cells: Strings, pattern: str) -> Flags:
    """Flag the cells that a regular expression matches from end to end."""
    found = pc.match_substring_regex(cells, f"^(?:{pattern})$")
    return np.asarray(found.to_numpy(zero_copy_only=False), dtype=bool)


def bytes_of(cells: Strings) -> np.ndarray:
    """Return the cells' bytes, end to end, without a copy."""
    _, offsets, data = cells.buffers()
    if data is None or not len(cells):
        return np.empty(0, np.uint8)
    ends = np.frombuffer(offsets, np.int32, cells.offset + len(cells) + 1)
    return np.frombuffer(data, np.uint8)[ends[cells.offset] : ends[-1]]


def offsets_of(cells: Strings) -> np.ndarray:
    """Return where each cell starts in Arrow's buffer, and where the last one ends."""
    return np.frombuffer(cells.buffers()[1], np.int32)[cells.offset :][: len(cells) + 1]


def edges_of(cells: Strings) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's first byte and its last, which are 0 for an empty one."""
    if not len(data := bytes_of(cells)):
        return np.zeros(len(cells), np.uint8), np.zeros(len(cells), np.uint8)
    ends = offsets_of(cells)
    ends = ends.astype(np.intp) - ends[0]
    filled = ends[1:] > ends[:-1]
    return data.take(ends[:-1], mode="clip") * filled, data.take(ends[1:] - 1, mode="clip") * filled


def holds(cells: Strings, character: str) -> bool:
    """Say whether any cell holds an ASCII character."""
    return bool((bytes_of(cells) == ord(character)).any())
