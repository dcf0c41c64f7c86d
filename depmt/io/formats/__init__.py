"""The files that programs export, recognised by their content."""

import re
from dataclasses import replace

import pandas as pd

from depmt.core.labels import labels
from depmt.io.formats import (
    annotated,
    diann,
    discoverer,
    feature_counts,
    fragpipe,
    maxquant,
    msstats,
    mztab,
    olink,
    olink_wide,
    somascan,
    spectronaut,
)
from depmt.io.formats.choices import Choices
from depmt.io.formats.respelling import as_typed
from depmt.io.layouts import index_as_column
from depmt.io.source import Source
from depmt.io.text.encoding import Text
from depmt.io.text.grid import Grid, parse_grid

_TOTAL = re.compile(r"((grand )?totals?|sum):?", re.IGNORECASE)
_BY_HEADER = (
    (maxquant.read, maxquant.VOCABULARY),
    (spectronaut.long_report, spectronaut.VOCABULARY),
    (spectronaut.pivot, spectronaut.VOCABULARY),
    (diann.site_report, diann.VOCABULARY),
    (diann.long_report, diann.VOCABULARY),
    (diann.matrix, diann.VOCABULARY),
    *((layout.read, layout.vocabulary) for layout in msstats.LAYOUTS),
    (fragpipe.isobaric, fragpipe.VOCABULARY),
    (fragpipe.combined, fragpipe.VOCABULARY),
    (discoverer.read, discoverer.VOCABULARY),
    (olink.read, olink.VOCABULARY),
    (somascan.table, somascan.VOCABULARY),
    (feature_counts.read, feature_counts.VOCABULARY),
)


def recognise(saved: Text | Grid, choices: Choices) -> Source:
    """Return the file as the format that it is, or as a plain table."""
    if isinstance(saved, Text):
        if found := _by_lines(saved, choices):
            return choices.honoured(found, is_export=True)
        saved = parse_grid(saved, least_fields=_least_fields)
    if found := _by_header(_without_totals(saved), choices):
        return choices.honoured(found, is_export=True)
    return choices.honoured(choices.sole(choices.source(saved)), is_export=False)


def recognise_frame(table: Source, choices: Choices) -> Source:
    """Return a DataFrame as the export that it was read from, or as it is.

    An index that holds ids stays the ids. Mere numbers under a program's headings, with nothing to
    set aside, stay as their user has made them.
    """
    index, plain = table.frame.index, choices.sole(table)
    has_names = any(name is not None for name in index.names)
    has_ids = has_names or not all(name.isdigit() for name in labels(index[:100]))
    is_apart = has_names and index.name not in table.columns
    frame = index_as_column(table).frame if is_apart else table.frame.copy(deep=False)
    frame.index = pd.RangeIndex(len(frame))
    grid = Grid(table.name, frame, saved=False)
    if 0 in frame.shape or (found := _by_header(grid, choices)) is None:
        return choices.honoured(plain, is_export=False)
    same_rows = found.sample_column is None and len(found.frame) == len(frame)
    same_rows &= found.as_saved is None
    is_numbers = all(kind.kind in "fiu" for kind in table.frame.dtypes)
    if same_rows and is_numbers and found.set_aside is None and choices.quantity is None:
        return choices.honoured(plain, is_export=False)
    if same_rows and has_ids:
        hidden = [*found.hidden, *(str(name) for name in index.names if name is not None)]
        found = replace(found, frame=found.frame.set_axis(index), indexed=True, hidden=hidden)
    return choices.honoured(found, is_export=True)


def _by_lines(text: Text, choices: Choices) -> Source | None:
    lines = text.head()
    found = (
        annotated.gct(text, lines)
        or annotated.geo_series(text, lines)
        or annotated.perseus(text, lines, choices)
        or somascan.adat(text, choices)
    )
    if found:
        return choices.sole(found)
    return mztab.read(text, lines, choices) or olink_wide.read(text, lines, choices)


def _by_header(table: Grid, choices: Choices) -> Source | None:
    """Return the table, if the reader of a program knows it.

    Headings are mended first, or a program's table would be read without its misspelt columns.
    """
    tries = [(reader, words, words.respelt(table)) for reader, words in _BY_HEADER]
    for reader, words, respelt in sorted(tries, key=lambda one: one[2] is not None):
        if found := reader(words.ids_first(respelt or table), choices):
            return found if respelt is None else as_typed(found, table, respelt)
    return None


def _without_totals(grid: Grid) -> Grid:
    """No program's first column holds "Total", so such a last row is a spreadsheet's."""
    cells = [str(cell).strip() for cell in grid.frame.iloc[-2:, 0]]
    if len(cells) < 2 or cells[0] == cells[1] or not _TOTAL.fullmatch(cells[1]):
        return grid
    note = f"Left out the last row of {grid.name}, {cells[1]!r}, as a row of totals."
    return replace(grid, frame=grid.frame.iloc[:-1], notes=(*grid.notes, note))


def _least_fields(header: list[str]) -> int | None:
    of_diann = diann.least_fields(diann.VOCABULARY.spelt(header))
    return of_diann or maxquant.least_fields(maxquant.VOCABULARY.spelt(header))
