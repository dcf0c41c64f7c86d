"""SomaScan's .adat files, and tables saved from them. Their samples are in rows."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, counted, listing
from depmt.core.types import Flags
from depmt.io.dataset import Origin
from depmt.io.formats.choices import Choices
from depmt.io.formats.respelling import Vocabulary
from depmt.io.layouts.turned import turned
from depmt.io.source import Source
from depmt.io.text.encoding import Text
from depmt.io.text.grid import Grid, choose_delimiter, parse_grid
from depmt.io.text.rows import records

_REAGENT = re.compile(r"seq[._]\d+[._]\d+([._]\d+)?", re.IGNORECASE)
_CONTROLS = r"(?i)hybridi[sz]ation|non-?(biotin|cleavable|human)|spuriomer"
VOCABULARY = Vocabulary(["SampleId", "RowCheck"])


def adat(text: Text, choices: Choices) -> Source | None:
    """Return an .adat file: rows that describe the reagents, and below them the samples."""
    if not re.match(rb'\s*"?(!Checksum|\^HEADER)', text.content):
        return None
    if not (begin := re.search(rb"\^TABLE_BEGIN.*\n", text.content)):
        raise InputError(f"{text.name} is an .adat file with no table: it is truncated.")
    above = range(1, text.content.count(b"\n", 0, begin.end()) + 1)
    delimiter = choose_delimiter(replace(text, content=text.content[begin.end() :]))
    described: dict[str, list[str]] = {}
    start, line, headings = 0, 0, list[str]()
    for line, _, record in records(text, delimiter, above):  # noqa: B007
        fields = [field.strip() for field in record]
        first = next(at for at, field in enumerate(fields) if field)
        if first != (start := start or first) or not first:
            headings = fields[:start]
            break
        described[fields[start]] = fields[start + 1 :]
    ids = list(filter(None, described.get("SeqId", [])))
    if not ids or not headings:
        raise InputError(f"{text.name} is an .adat file with no SeqId or no samples.")
    # The samples' own header leaves the reagents' headings empty.
    lines = text.content.split(b"\n", line)
    header = delimiter.join(f'"{name}"' for name in [*headings, "", *ids]).encode()
    grid = parse_grid(
        replace(text, content=b"\n" * (line - 1) + header + b"\n" + b"".join(lines[line:]))
    )
    source = _turned(grid, choices, np.arange(len(grid.header)) >= len(grid.header) - len(ids))
    annotations = pd.DataFrame(
        {name: pd.Series(cells, dtype=object) for name, cells in described.items()}, range(len(ids))
    ).fillna("")
    set_aside, note = None, f"Read {text.name} as a SomaScan .adat file."
    if "Type" in annotations:
        controls = annotations["Type"].str.match(_CONTROLS).to_numpy(dtype=bool)
        set_aside, counts = choices.set_aside({"control": controls})
        note += f" {counts}"
    if "ColCheck" in annotations and (n_flagged := int((annotations["ColCheck"] == "FLAG").sum())):
        note += f" ColCheck flags {counted(n_flagged, 'reagent')}, which stay."
    values = source.frame.rename_axis("SeqId")
    return replace(
        source.rebuilt(values, annotations.drop(columns="SeqId"), (note,)), set_aside=set_aside
    )


def table(grid: Grid, choices: Choices) -> Source | None:
    """Return a table whose headings are SomaScan's reagents, as SomaDataIO names them."""
    reagents = np.array([bool(_REAGENT.fullmatch(name)) for name in grid.header])
    if reagents.sum() < 2 or "SampleId" not in grid.header:
        return None
    return choices.sole(_turned(grid, choices, reagents))


def _turned(grid: Grid, choices: Choices, reagents: Flags) -> Source:
    at = grid.header.index("SampleId") if "SampleId" in grid.header else 0
    source = turned(replace(choices.source(grid), origin=Origin("linear")), at, features=reagents)
    notes = source.notes
    if "RowCheck" in grid.header:
        flagged = source.frame.columns[(grid.text("RowCheck") == "FLAG").to_numpy()]
        if len(flagged):
            some = counted(len(flagged), "sample")
            notes += (f"RowCheck flags {some}, which stay: {listing(flagged)}.",)
    return replace(source, notes=notes)
