"""Workbooks in and out."""

import csv
import datetime
import io
import re
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, listing, unknown
from depmt.core.limits import check_memory

_MOST_ROWS, _MOST_COLUMNS, _MOST_CHARACTERS = 1_048_575, 16_384, 32_767
_ERROR_CELL = re.compile(rb'<(?:\w+:)?c\b([^>]*\bt="e"[^>]*(?<!/))>(.*?)</(?:\w+:)?c>', re.DOTALL)


def worksheet_as_tsv(
    path: Path, content: bytes, wanted: str | None
) -> tuple[bytes, tuple[str, ...]]:
    """Return the named worksheet, or the first that holds a table, and notes."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if zipfile.is_zipfile(io.BytesIO(content)):
            size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
            check_memory(f"Unpacked, {path}", size, "Save the table as TSV.")
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if wanted is not None and wanted not in book.sheet_names:
            raise unknown(f"worksheet of {path}", wanted, book.sheet_names)
        sheets = [
            book.get_sheet_by_name(name) for name in ([wanted] if wanted else book.sheet_names)
        ]
        tables = [sheet for sheet in sheets if sheet.height > 1 and sheet.width > 1] or sheets[:1]
        rows = tables[0].to_python(skip_empty_area=False)
        for row, column, shown in _error_cells(content, tables[0].name):
            rows[row][column] = shown
    except (CalamineError, zipfile.BadZipFile, IndexError, ElementTree.ParseError) as error:
        raise InputError(
            f"{path} is not a text table, nor a workbook that can be read ({error}). If it is "
            "truncated, copy it again."
        ) from None
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows([_as_text(cell) for cell in row] for row in rows)
    note = (
        f"Read the worksheet {tables[0].name!r} of {path}, and not "
        f"{listing(sheet.name for sheet in tables[1:])}. To choose one, write {path}#NAME."
    )
    return text.getvalue().encode(), (note,) if len(tables) > 1 else ()


def _error_cells(content: bytes, worksheet: str) -> Iterator[tuple[int, int, str]]:
    """Yield the row, column and text of each cell such as #DIV/0!, which calamine leaves empty."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return
    archive = zipfile.ZipFile(io.BytesIO(content))
    try:
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet")
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        own = next(sheet.attrib for sheet in sheets if sheet.get("name") == worksheet)
        key = next(value for name, value in own.items() if name.endswith("}id"))
        target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
        cells = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    except (KeyError, StopIteration):  # another kind of workbook
        return
    for attributes, inside in _ERROR_CELL.findall(cells) if b't="e"' in cells else ():
        place = re.search(rb'\br="([A-Z]+)(\d+)"', attributes)
        if place and (shown := re.search(rb"v>(#[^<]+)<", inside)):
            column = sum((letter - 64) * 26**at for at, letter in enumerate(place[1][::-1]))
            yield int(place[2]) - 1, column - 1, shown[1].decode()


def _as_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return str(cell).upper() if isinstance(cell, bool) else str(cell)


def write_workbook(table: pd.DataFrame, heading: str, path: Path, summary: str | None) -> None:
    """Write a table, and any summary on a second worksheet. Text is never taken for a formula."""
    import xlsxwriter

    if len(table) > _MOST_ROWS or table.shape[1] >= _MOST_COLUMNS:
        raise InputError(f"A worksheet holds {_MOST_ROWS:,} rows, not {len(table):,}. Write TSV.")
    try:
        with tempfile.TemporaryDirectory() as scratch:
            book = xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": scratch})
            sheet = book.add_worksheet("result")
            sheet.freeze_panes(1, 1)
            sheet.set_column(0, table.shape[1], 14)
            _write_row(sheet, 0, [heading, *map(str, table.columns)])
            for at, row in enumerate(table.itertuples(name=None), start=1):
                _write_row(sheet, at, row)
            if summary is not None:
                sheet = book.add_worksheet("summary")
                for at, line in enumerate(summary.split("\n")):
                    _write_row(sheet, at, [line])
            book.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None


def _write_row(sheet: Any, row: int, cells: Any) -> None:
    for column, cell in enumerate(cells):
        if isinstance(cell, bool | np.bool_):
            sheet.write_boolean(row, column, bool(cell))
        elif isinstance(cell, int | float | np.number) and np.isfinite(cell):
            sheet.write_number(row, column, cell)
        elif not pd.isna(cell):
            if len(text := str(cell)) > _MOST_CHARACTERS:
                raise InputError(f"Row {row} holds more text than a cell can. Write TSV.")
            sheet.write_string(row, column, text)
