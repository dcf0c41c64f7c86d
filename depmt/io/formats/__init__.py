"""The files that programs export, recognised by their content."""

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
from depmt.io.grid import Grid, parse_grid
from depmt.io.source import Source
from depmt.io.text import Text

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
    """Return the function that knows the table, if any does, and the table."""
    for reader, _ in _BY_HEADER:
        if found := reader(grid, choices):
            return reader, found
    for reader, vocabulary in _BY_HEADER:
        if (respelt := vocabulary.respelt(grid)) and (found := reader(respelt, choices)):
            return reader, as_typed(found, grid, respelt)
    return None, choices.sole(choices.source(grid))


def _least_fields(header: list[str]) -> int | None:
    return diann.least_fields(header) or maxquant.least_fields(header)
