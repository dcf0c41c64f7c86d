"""Matrices that carry their own sample annotations: GCT, GEO series matrices and Perseus."""

import csv
import io
import re
from dataclasses import replace
from itertools import islice

import pandas as pd

from depmt.core.errors import InputError, counted
from depmt.core.labels import folded, resolved
from depmt.io.formats import maxquant
from depmt.io.formats.choices import POORLY_LOCALISED, Choices
from depmt.io.ids import id_place
from depmt.io.source import Source
from depmt.io.text.encoding import Text
from depmt.io.text.grid import choose_delimiter, parse_grid

_GCT_MISSING = "-666"
# Of a Perseus matrix's text columns, the first of these gives the ids; failing all, its first.
_PERSEUS_IDS = ["Unique identifier", "Protein IDs", "Majority protein IDs", "Uniprot"]
# "age: 40"; or with no space or with "=", if it is no time of day, ratio or address.
_CHARACTERISTIC = re.compile(
    r"(.+?): (.*)|([^\W\d][^:=]*?)(?<!\s\d)(?<!\s\d\d)\s*[:=](?!//)(.*)", re.DOTALL
)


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
    samples = grid.header[1:]
    described = [line for line in above if line.lstrip('"').startswith("!Sample_")]
    rows = [_fields(line, grid.delimiter) for line in described if "_contact_" not in line[:20]]
    sheet = _geo_sheet(rows, len(samples))
    return _described(Source.of_grid(grid), samples, sheet, "a GEO series matrix")


def _geo_sheet(rows: list[list[str]], n_samples: int) -> dict[str, list[str]]:
    """Return GEO's own fields and the characteristics, which keep their name if both have it."""
    columns, spellings = dict[tuple[bool, str], list[str]](), dict[str, str]()
    for kind, *cells in rows:
        field = kind.removeprefix("!Sample_")
        for at, cell in enumerate(cells[:n_samples]):
            pairs = _characteristics(cell) if field.startswith("characteristics") else []
            for key, value in pairs or [("", cell)]:
                name = key + " (ch2)" * field.endswith("ch2")
                name = spellings.setdefault(folded(name), name) if key else field
                column = columns.setdefault((bool(key), name), [""] * n_samples)
                column[at] = "; ".join(filter(None, [column[at], value]))
    return {
        f"Sample_{name}" if not is_key and folded(name) in spellings else name: column
        for (is_key, name), column in columns.items()
    }


def _characteristics(cell: str) -> list[tuple[str, str]]:
    """Return the names and values in a cell. Older series put several in one."""
    lists = [[part for part in cell.split(mark) if part.strip()] for mark in ";,"]
    # "drug: a, dose=1" is one value: the parts of a list are written alike.
    lists = [parts for parts in lists if len(parts) > 1 and len({":" in one for one in parts}) == 1]
    for parts in (*lists, [cell]):
        found = list(filter(None, (_CHARACTERISTIC.fullmatch(part.strip()) for part in parts)))
        if len(found) == len(parts):
            return [((x[1] or x[3]).strip(), (x[2] or x[4] or "").strip()) for x in found]
    return []


def perseus(text: Text, lines: list[str], choices: Choices) -> Source | None:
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
    source = _described(source, samples, sheet, "a Perseus matrix")
    if not (flags := maxquant.marked_rows(maxquant.VOCABULARY.respelt(grid) or grid, choices)):
        return source
    set_aside, counts = choices.set_aside(flags)
    honours = ["min_localization"] * (POORLY_LOCALISED in flags)
    return replace(source, set_aside=set_aside, honours=honours, notes=(*source.notes, counts))
