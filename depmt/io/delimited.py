"""Reads TSV and CSV files, gzipped or not. The content decides the form, not the file's name."""

import codecs
import csv
import gzip
import io
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from depmt._errors import InputError

MISSING = ("", "NA", "NaN", "nan", "N/A", "n/a", "#N/A")


class DelimitedFile:
    """A text table whose first column holds row names. Opening it checks its shape."""

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self._content = _utf8_content(path)
        first = next((line for line in self._lines() if line.strip()), None)
        if first is None:
            raise InputError(f"{self.name} is empty.")
        self._delimiter = _choose_delimiter(first, self._content)
        self.header, self._header_row, self._empty_rows = self._check_shape()

    def read(self, numeric: Collection[str] = ()) -> pd.DataFrame:
        """Return every column as the text that it holds, but those named as `numeric`.

        These become numbers, unless a cell is not one. The first column is the index.
        """
        numbers = [at for at, name in enumerate(self.header) if at and name in numeric]
        text = set(range(len(self.header))) - set(numbers)
        missing: dict[Any, Any] = dict.fromkeys(numbers, MISSING)
        frame: pd.DataFrame = pd.read_csv(
            io.BytesIO(self._content),
            sep=self._delimiter,
            header=None,
            names=range(len(self.header)),
            skiprows=[self._header_row, *self._empty_rows],
            skip_blank_lines=False,
            dtype=dict.fromkeys(text, str),
            keep_default_na=False,
            na_values=missing,
            skipinitialspace=True,
            low_memory=False,
        )
        for at in text:
            frame[at] = frame[at].str.strip()
        frame = frame.set_index(0).rename_axis(self.header[0] or None)
        return frame.set_axis(self.header[1:], axis=1)

    def _lines(self) -> io.TextIOWrapper:
        return io.TextIOWrapper(io.BytesIO(self._content), encoding="utf-8", newline="")

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each record with the line on which it starts."""
        reader: Any = csv.reader(
            self._lines(), delimiter=self._delimiter, skipinitialspace=True, strict=True
        )
        line = 1
        try:
            for record in reader:
                yield line, record
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(
                f"{self.name}, line {line}: a quotation mark is not closed, or is followed by more "
                f"text ({error}). Enclose the field in quotes and double those inside it."
            ) from None

    def _check_shape(self) -> tuple[list[str], int, list[int]]:
        """Return the column names, the number of their record, and those of the empty records."""
        header: list[str] = []
        header_row, width, empty = 0, 0, []
        for row, (line, record) in enumerate(self._records()):
            if not any(field.strip() for field in record):
                empty.append(row)
                continue
            if not header:
                header, header_row = [name.strip() for name in record], row
                continue
            if not width and len(record) == len(header) + 1 and record[-1].strip():
                header.insert(0, "")  # R's write.table gives the row names no heading
            width = len(header)
            if len(record) != width:
                raise InputError(
                    f"{self.name}, line {line}: {len(record)} fields where the header has {width}. "
                    "The first line must name the columns, and every row needs a field for each."
                )
        if not width:
            raise InputError(f"{self.name} has no rows below its header.")
        if width == 1:
            raise InputError(
                f"{self.name} has only one column. Separate the columns with tabs or commas."
            )
        return header, header_row, empty


def read_rows(path: Path) -> list[list[str]]:
    """Return the fields of every row that holds any, however many they are."""
    content = _utf8_content(path)
    lines = [line for line in content.decode().split("\n") if line.strip()]
    if not lines:
        raise InputError(f"{path} is empty.")
    delimiter = _choose_delimiter(lines[0], content)
    rows = [next(csv.reader([line.rstrip(delimiter)], delimiter=delimiter), []) for line in lines]
    return [[field.strip() for field in row] for row in rows]


def _choose_delimiter(header: str, content: bytes) -> str:
    outside_quotes = "".join(header.split('"')[::2])
    delimiter = "\t" if "\t" in outside_quotes else max(",;", key=outside_quotes.count)
    if delimiter not in outside_quotes and b"\t" in content[:65536]:
        return "\t"  # R's header for a single column has no separator
    return delimiter


def _utf8_content(path: Path) -> bytes:
    """Return a file's text, unpacked, as UTF-8 with plain line feeds and no byte-order mark."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.decompress(content)
        except (OSError, EOFError, zlib.error):
            raise InputError(
                f"{path} is a damaged or truncated gzip file. Copy it again."
            ) from None

    utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    not_text = InputError(f"{path} is not a text table. Save it as TSV or CSV, in UTF-8.")
    if b"\0" in content and not utf16:
        raise not_text
    try:
        text = content.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8. Save it as UTF-8.") from None
    if "\0" in text:
        raise not_text
    return text.replace("\r\n", "\n").replace("\r", "\n").encode()
