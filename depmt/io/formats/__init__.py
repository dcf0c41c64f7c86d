"""The files that programs export, recognised by their content."""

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
from depmt.io.grid import Grid, parse_grid
from depmt.io.source import Source
from depmt.io.text import Text

_BY_LINES = (annotated.gct, annotated.geo_series, annotated.perseus)
_BY_HEADER = (
    spectronaut.long_report,
    spectronaut.pivot,
    diann.long_report,
    diann.matrix,
    fragpipe.isobaric,
    fragpipe.combined,
    discoverer.read,
    olink.read,
    somascan.table,
    feature_counts.read,
)


def recognise(saved: Text | Grid, choices: Choices) -> Source:
    """Return the file as the format that it is, or as a plain table."""
    if isinstance(saved, Text):
        lines = saved.head()
        formats = (from_lines(saved, lines) for from_lines in _BY_LINES)
        if found := next(filter(None, formats), None) or somascan.adat(saved, choices):
            choices.check_no_multiplicity(saved.name)
            return replace(found, quantity=choices.quantity)
        saved = parse_grid(saved, least_fields=_least_fields)
    if found := maxquant.read(saved, choices):
        return found
    choices.check_no_multiplicity(saved.name)
    found = next(filter(None, (from_header(saved, choices) for from_header in _BY_HEADER)), None)
    return found or choices.sole(choices.source(saved))


def _least_fields(header: list[str]) -> int | None:
    return diann.least_fields(header) or maxquant.least_fields(header)
