"""Splits delimited text into columns: quickly where it is regular, and carefully where not."""

import csv
import io
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from depmt.core.errors import InputError
from depmt.core.limits import memory_bytes
from depmt.io.text.encoding import Text

# A record's first line, from 1; the byte at which that starts; and its fields.
Record: TypeAlias = tuple[int, int, list[str]]
_BLOCK, _CELLS_AT_ONCE = 2**22, 500_000
# Arrow ends the process if a limit on memory keeps it from starting a thread.
_ROOM_FOR_THREADS = 1e9


@dataclass(frozen=True)
class Rows:
    """The rows below a header.

    Attributes
    ----------
    columns : Arrow's chunked arrays of strings. A short row is filled up with empty ones.
    widths : how many rows have each number of fields.
    first_of : the first line with each width, and with or without text beyond the header.
    """

    columns: list[Any]
    widths: Counter[int]
    first_of: dict[tuple[int, bool], int]


def records(text: Text, delimiter: str, skip: Collection[int]) -> Iterator[Record]:
    """Yield each record that holds anything, but for comments and the lines to skip."""
    read = 0

    def lines() -> Iterator[str]:
        nonlocal read
        for at, raw in enumerate(io.BytesIO(text.content), 1):
            read, line = read + len(raw), raw.decode()
            yield "\n" if at in skip or is_comment(line, delimiter) else line

    reader: Any = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
    line, start = 1, 0
    csv.field_size_limit(max(csv.field_size_limit(), 2**27))
    try:
        for fields in reader:
            if any(map(str.strip, fields)):
                yield line, start, fields
            line, start = reader.line_num + 1, read
    except csv.Error as error:
        raise InputError(
            f"{text.name}, line {line}: a quotation mark is not closed, or is followed by more "
            f"text ({error}). Enclose the field in quotes and double those inside it."
        ) from None


def is_comment(line: str, delimiter: str) -> bool:
    """A row or a header may start with #, but then it has fields, and no space after the #."""
    if not line.startswith("#"):
        return False
    fields = line.strip().rstrip(delimiter)
    return delimiter not in fields or (delimiter != "\t" and fields[1:2] in (" ", "#"))


def careful_rows(body: Iterator[Record], n_headings: int) -> Rows:
    """Take records one at a time, whatever their widths."""
    widths, first_of, batches = Counter[int](), dict[tuple[int, bool], int](), []
    while batch := list(islice(body, 1 + _CELLS_AT_ONCE // n_headings)):
        for line, _, fields in batch:
            widths[len(fields)] += 1
            first_of.setdefault((len(fields), any(map(str.strip, fields[n_headings:]))), line)
        across = zip_longest(*(fields for _, _, fields in batch), fillvalue="")
        batches.append([pa.array(cells, pa.string()) for cells in across])
    columns = [
        pa.chunked_array(
            [batch[at] if at < len(batch) else pa.repeat("", len(batch[0])) for batch in batches]
        )
        for at in range(max(widths))
    ]
    return Rows(columns, widths, first_of)


def quick_rows(content: bytes, first: Record, delimiter: str, n_headings: int) -> Rows | None:
    """Parse on threads from the first row on; or return None, if `records` might differ."""
    line, start, fields = first
    has_comments = content.find(b"#", start) >= 0 and content.find(b"\n#", start) >= 0
    if has_comments or (delimiter == " " and (b"  " in content or b"\n " in content)):
        return None
    if (multiline := _quotes_span_lines(content, start, delimiter)) is None:
        return None
    names = [str(at) for at in range(len(fields))]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(content).slice(start)),
            arrow_csv.ReadOptions(
                column_names=names,
                block_size=_block_size(len(names), content.find(b"\n", start) - start),
                use_threads=len(content) > _BLOCK and memory_bytes() > _ROOM_FOR_THREADS,
            ),
            arrow_csv.ParseOptions(delimiter=delimiter, newlines_in_values=multiline),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    empty = np.arange(len(table))
    for column in table.columns:
        if not len(
            empty := empty[is_blank(column if len(empty) == len(table) else column.take(empty))]
        ):
            break
    else:
        table = table.take(np.delete(np.arange(len(table)), empty))
    overflows = not all(is_blank(column).all() for column in table.columns[n_headings:])
    if overflows and not any(map(str.strip, fields[n_headings:])):
        return None  # the message needs the line
    return Rows(table.columns, Counter({len(names): len(table)}), {(len(names), overflows): line})


def _block_size(n_columns: int, row_bytes: int) -> int:
    """Arrow goes through a block once for each column, which is quick while it stays in cache."""
    return max(2**20, 2000 * n_columns, 20 * row_bytes)


def is_blank(column: Any) -> np.ndarray:
    """Flag the cells that hold nothing but spaces."""
    return np.asarray(pc.equal(pc.utf8_trim_whitespace(column), ""))


def _quotes_span_lines(content: bytes, start: int, delimiter: str) -> bool | None:
    """Say whether a quoted field holds a line break; None unless quotes enclose whole fields."""
    if content.find(b'"', start) < 0:
        return False
    data = np.frombuffer(content, np.uint8)[start:]
    edges = np.zeros(256, dtype=bool)
    edges[list(f'{delimiter}\n"'.encode())] = True
    n_before, multiline = 0, False
    for at in range(0, len(data), _BLOCK):
        block = data[at : at + _BLOCK]
        quotes = at + np.flatnonzero(block == ord('"'))
        opening, closing = quotes[n_before % 2 :: 2], quotes[1 - n_before % 2 :: 2]
        outside = np.concatenate([opening - 1, closing + 1]).clip(0, len(data) - 1)
        if not edges[data[outside]].all():
            return None
        breaks = at + np.flatnonzero(block == ord("\n"))
        multiline |= bool(((n_before + np.searchsorted(quotes, breaks)) % 2).any())
        n_before += len(quotes)
    return None if n_before % 2 else multiline
