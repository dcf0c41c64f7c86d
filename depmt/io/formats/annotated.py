"""Matrices that carry their own sample annotations: GCT, GEO series matrices and Perseus."""

import csv
import io
import re
from dataclasses import replace
from itertools import islice

import pandas as pd

from depmt.core.errors import InputError, counted
from depmt.core.labels import resolved
from depmt.io.ids import id_place
from depmt.io.source import Source
from depmt.io.text.encoding import Text
from depmt.io.text.grid import choose_delimiter, parse_grid

_GCT_MISSING = "-666"
# Of a Perseus matrix's text columns, the first of these gives the ids; failing all, its first.
_PERSEUS_IDS = ["Unique identifier", "Protein IDs", "Majority protein IDs", "Uniprot"]


def _fields(line: str, delimiter: str) -> list[str]:
    return [field.strip() for field in next(csv.reader([line], delimiter=delimiter), [])]


def _described(
    source: Source, samples: list[str], sheet: dict[str, list[str]], what: str
) -> Source:
    columns = {
        name: pd.Series(cells[: len(samples)], dtype=object) for name, cells in sheet.items()
    }
    frame = pd.DataFrame(columns, range(len(samples))).set_axis(samples)
    return replace(
        source,
        samples=dict(zip(samples, samples, strict=True)),
        sheet=frame if sheet else None,
        notes=(*source.notes, f"Read {source.name} as {what}."),
    )


def gct(text: Text, lines: list[str]) -> Source | None:
    """Return a GCT file of version 1.2 or 1.3, checked against the sizes that it declares."""
    if not (version := re.match(r'"?#1\.([23])\W*$', lines[0])):
        return None
    sizes = [int(size) for size in re.findall(r"\d+", "".join(lines[1:2]))]
    if version[1] == "2":
        sizes += [1, 0]
    if len(sizes) != 4:
        raise InputError(
            f"{text.name}, line 2: a GCT file gives its numbers of rows and columns here."
        )
    n_rows, n_samples, n_described, n_lines = sizes
    numbered = enumerate(io.BytesIO(text.content), 1)
    filled = ((at, line) for at, line in numbered if line.strip(b' \t\n,;"'))
    above = dict(islice(filled, 3, 3 + n_lines))
    grid = parse_grid(text, {1, 2, *above})
    samples = grid.header[1 + n_described :]
    if (len(grid.frame), len(samples)) != (n_rows, n_samples):
        raise InputError(
            f"{text.name} has {counted(len(grid.frame), 'row')} and "
            f"{counted(len(samples), 'sample')}, but its line 2 declares {n_rows:,} and "
            f"{n_samples:,}. It may be truncated; if it was cut on purpose, correct that line."
        )
    rows = [_fields(line.decode(), grid.delimiter) for line in above.values()]
    sheet = {
        row[0]: ["" if cell == _GCT_MISSING else cell for cell in row[1 + n_described :]]
        for row in rows
        if row
    }
    return _described(Source.of_grid(grid), samples, sheet, f"GCT 1.{version[1]}")


def geo_series(text: Text, lines: list[str]) -> Source | None:
    """Return a GEO series matrix. Each kind of characteristic becomes a column of the sheet."""
    if not re.match(r'"?!(Series_|Sample_|series_matrix)', lines[0]):
        return None
    begin, end = (text.content.find(b"!series_matrix_table_" + word) for word in (b"begin", b"end"))
    if not 0 <= begin < end:
        raise InputError(f"{text.name} lacks the end of its GEO series matrix: it is truncated.")
    above = text.content[:begin].decode().split("\n")
    last = text.content.count(b"\n", 0, end) + 1
    if last <= len(above) + 2:
        raise InputError(
            f"{text.name} is a GEO series matrix with no values, as is usual for sequencing. They "
            "are in the series' supplementary files."
        )
    table = replace(text, content=text.content[: text.content.rfind(b"\n", 0, end) + 1])
    grid = parse_grid(table, range(1, len(above) + 1))
    samples, sheet = grid.header[1:], dict[str, list[str]]()
    for line in above:
        if not line.lstrip('"').startswith("!Sample_") or "_contact_" in line[:20]:
            continue
        kind, *cells = _fields(line, grid.delimiter)
        for at, cell in enumerate(cells[: len(samples)]):
            name = kind.removeprefix("!Sample_")
            if name.startswith("characteristics") and ": " in cell:
                key, cell = cell.split(": ", 1)
                name = key + " (ch2)" * name.endswith("ch2")
            column = sheet.setdefault(name, [""] * len(samples))
            column[at] = "; ".join(filter(None, [column[at], cell]))
    return _described(Source.of_grid(grid), samples, sheet, "a GEO series matrix")


def perseus(text: Text, lines: list[str]) -> Source | None:
    """Return a Perseus matrix. Its main columns are the samples, and its groupings the sheet."""
    marked = {
        at: line for at, line in enumerate(lines[:200], 1) if line.lstrip('" ').startswith("#!{")
    }
    delimiter, rows = choose_delimiter(text) if marked else "", {}
    for line in marked.values():
        first, *cells = _fields(line, delimiter)
        kind, _, cell = first[3:].partition("}")
        rows[kind] = [cell, *cells]
    if "Type" not in rows:
        return None
    grid = parse_grid(text, marked)
    types = dict(zip(grid.header, rows["Type"], strict=False))
    samples = [name for name, kind in types.items() if kind == "E"]
    if not samples:
        raise InputError(f"{text.name} is a Perseus matrix with no main column.")
    words = [name for name, kind in types.items() if kind == "T"]
    usual = [resolved(name, words) for name in _PERSEUS_IDS]
    places = [grid.header.index(name) for name in [*usual, *words] if name in words]
    key = None if (at := id_place(grid.frame, places)) is None else grid.header[at]
    ids = grid.text(key) if key else pd.Series(range(1, len(grid.frame) + 1)).astype(str)
    sheet = {
        kind[2:]: [cell for cell, own in zip(cells, rows["Type"], strict=False) if own == "E"]
        for kind, cells in rows.items()
        if kind[:2] in ("C:", "N:")
    }
    source = replace(Source.of_grid(grid, ids), hidden=[key] if key else [])
    return _described(source, samples, sheet, "a Perseus matrix")
