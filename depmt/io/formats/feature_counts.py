"""The output of featureCounts."""

import re

from depmt.io.formats.choices import Choices
from depmt.io.formats.respelling import Vocabulary
from depmt.io.formats.runs import of_files
from depmt.io.source import Source
from depmt.io.text.grid import Grid
from depmt.io.text.numbers import holds_numbers

_DESCRIPTIONS = ["Geneid", "Chr", "Start", "End", "Strand", "Length"]
VOCABULARY = Vocabulary(_DESCRIPTIONS, ids=["Geneid"])


def read(grid: Grid, choices: Choices) -> Source | None:
    """Return the counts, if featureCounts wrote them."""
    if not set(_DESCRIPTIONS) <= set(grid.header):
        return None
    columns = [
        name
        for name, (_, column) in zip(grid.header, grid.frame.items(), strict=True)
        if name and name not in _DESCRIPTIONS and holds_numbers(column)
    ]
    files = [name for name in columns if re.search(r"(?i)\.(bam|sam|cram)$", name)] or columns
    note = f"Read {grid.name} as featureCounts' output."
    source = choices.sole(choices.source(grid))
    return of_files(source, dict(zip(files, files, strict=True)), "counts", note)
