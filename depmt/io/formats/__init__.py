"""The files that programs export, recognised by their content."""

from depmt.core.errors import InputError
from depmt.io.formats import annotated, maxquant, quantified, spectronaut
from depmt.io.formats.choices import Choices
from depmt.io.grid import Grid
from depmt.io.source import Source
from depmt.io.text import Text


def recognise(text: Text, choices: Choices) -> Source:
    """Return the file as the format that it is, or as a plain table."""
    lines = text.head()
    for from_lines in (annotated.gct, annotated.geo_series, annotated.perseus):
        if found := from_lines(text, lines):
            break
    else:
        grid = Grid(text, trimmed=quantified.is_diann(lines))
        for from_header in (maxquant.read, spectronaut.read, quantified.fragpipe):
            if found := from_header(grid, choices):
                return found
        found = quantified.diann(grid) or quantified.feature_counts(grid) or Source.of_grid(grid)
    if choices.quantity is not None:
        raise InputError(f"{text.name} holds one quantity, so there is none to choose.")
    return found
