"""Opens a file as what its first bytes say that it is."""

import os
from pathlib import Path
from typing import Any

import pyarrow as pa

from depmt.core.errors import InputError
from depmt.core.limits import MOST_SAMPLES, check_memory, check_size
from depmt.io.annotated_files import read_annotated
from depmt.io.r.rds import is_rds, read_rds
from depmt.io.text.cells import frame_of
from depmt.io.text.encoding import Text, text_of
from depmt.io.text.grid import Grid, parse_grid
from depmt.io.text.packing import Content, read_content


def open_table(path: Path, encoding: str | None, layer: str | None = None) -> Any:
    """Return Text, a Grid, an AnnData, or the DataFrame, array or Dataset of an .rds file."""
    file = read_content(path)
    if file.data.startswith(b"PAR1") and b"\0" in file.data[:4096]:  # PAR1 is a gene, too
        file.check_no_part()
        return _parquet(file)
    if file.data.startswith(b"\x89HDF"):
        file.check_no_part()
        return read_annotated(path, content=file.data)
    if is_rds(file.data):
        file.check_no_part()
        return read_rds(file, layer)
    return text_of(file, encoding)


def check_sheet_length(table: object, sheet: object, encoding: str | None) -> None:
    """Refuse too many samples before a table is parsed, which is slow if it is so wide."""
    if not (isinstance(table, str | os.PathLike) and isinstance(sheet, str | os.PathLike)):
        return
    try:
        # A sheet that is the larger file may be the table, and then gets another message.
        if not 2 * MOST_SAMPLES < Path(sheet).stat().st_size < Path(table).stat().st_size:
            return
        n_lines = Path(sheet).read_bytes().count(b"\n")
    except OSError:
        return
    if n_lines > MOST_SAMPLES and isinstance(opened := open_table(Path(sheet), encoding), Text):
        check_size(str(sheet), 0, len(parse_grid(opened).frame))


def _parquet(file: Content) -> Grid:
    """Keep the numbers as they are, and make the rest text. A pandas index comes first."""
    from pyarrow import parquet

    try:
        opened = parquet.ParquetFile(pa.BufferReader(file.data))
        n_cells = opened.metadata.num_rows * opened.metadata.num_columns
        check_memory(f"Unpacked, {file.name}", 4.0 * n_cells, "Save fewer rows or columns.")
        table = opened.read()
        indexes = (table.schema.pandas_metadata or {}).get("index_columns", [])
        names = table.column_names
        order = sorted(range(len(names)), key=lambda at: names[at] not in indexes)
        columns = [_number_or_text(table.column(at)) for at in order]
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(
            f"{file.name} is a damaged or truncated Parquet file ({error}). Copy it again."
        ) from None
    if not len(table) or len(names) < 2:
        raise InputError(f"{file.name} needs rows, and two columns or more.")
    header = ["" if names[at].startswith("__index_level_") else names[at].strip() for at in order]
    return Grid(file.name, frame_of(columns, header))


def _number_or_text(column: Any) -> Any:
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return column
    if pa.types.is_decimal(column.type):
        return column.cast(pa.float64())
    if pa.types.is_nested(column.type):
        return pa.array(["" if cell is None else str(cell) for cell in column.to_pylist()])
    return column.cast(pa.string()).fill_null("")
