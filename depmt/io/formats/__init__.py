"""The files that programs export, recognised by their content."""

import re
from dataclasses import replace

from depmt.io.formats import (
    annotated,
    diann,
    discoverer,
    feature_counts,
    fragpipe,
    maxquant,
    olink,
    somascan,
    spectronaut,
)
from depmt.io.formats.choices import Choices
from depmt.io.formats.respelling import as_typed
from depmt.io.source import Source
from depmt.io.text.encoding import Text
from depmt.io.text.grid import Grid, parse_grid

_TOTAL = re.compile(r"((grand )?totals?|sum):?", re.IGNORECASE)
_BY_LINES = (annotated.gct, annotated.geo_series, annotated.perseus)
_BY_HEADER = (
    (maxquant.read, maxquant.VOCABULARY),
    (spectronaut.long_report, spectronaut.VOCABULARY),
    (spectronaut.pivot, spectronaut.VOCABULARY),
    (diann.long_report, diann.VOCABULARY),
    (diann.matrix, diann.VOCABULARY),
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
        lines = saved.head()
        formats = (from_lines(saved, lines) for from_lines in _BY_LINES)
        if found := next(filter(None, formats), None) or somascan.adat(saved, choices):
            choices.check_no_multiplicity(saved.name)
            return choices.sole(found)
        saved = parse_grid(saved, least_fields=_least_fields)
    reader, found = _by_header(saved, choices)
    if reader is not maxquant.read:
        choices.check_no_multiplicity(saved.name)
    return found


def _by_header(grid: Grid, choices: Choices) -> tuple[object, Source]:
    """Return the function that knows the table, if any does, and the table.

    Headings are mended first, or a program's table would be read without its misspelt columns.
    """
    table = _without_totals(grid)
    tries = [(reader, words, words.respelt(table)) for reader, words in _BY_HEADER]
    for reader, words, respelt in sorted(tries, key=lambda one: one[2] is not None):
        if found := reader(words.ids_first(respelt or table), choices):
            return reader, found if respelt is None else as_typed(found, table, respelt)
    return None, choices.sole(choices.source(grid))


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
