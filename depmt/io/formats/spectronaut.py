"""Spectronaut's reports: long, with a row for each feature in each run, or pivoted."""

import re
from dataclasses import replace

import numpy as np

from depmt.io.dataset import Origin
from depmt.io.formats.choices import Choices
from depmt.io.formats.respelling import Vocabulary
from depmt.io.formats.runs import of_files
from depmt.io.layouts.long import Key, widened
from depmt.io.source import Source
from depmt.io.text.grid import Grid
from depmt.io.text.numbers import Cells

# Each quantity, in order of preference, with the columns that can identify its features.
_KEYS = {
    "PTM.Quantity": ["PTM.CollapseKey"],
    "PG.Quantity": ["PG.ProteinGroups", "PG.ProteinAccessions"],
    "PEP.Quantity": ["PEP.GroupingKey", "PEP.StrippedSequence"],
    "EG.TotalQuantity (Settings)": ["EG.PrecursorId"],
    "FG.Quantity": ["FG.Id", "EG.PrecursorId"],
}
_RUNS = ["R.FileName", "R.Label"]
_DESCRIPTIONS = [
    "Genes",
    "ProteinGroups",
    "ProteinId",
    "ModificationTitle",
    "SiteAA",
    "SiteLocation",
]
_PROBABILITY = "PTM.SiteProbability"
_PIVOTED = re.compile(r"(?:\[\d+\] )?(.+)\.((?:PTM|PG|PEP|EG|FG)\.[A-Z].*)")
VOCABULARY = Vocabulary(
    [*_KEYS, *(key for keys in _KEYS.values() for key in keys), *_RUNS, _PROBABILITY],
    ends=[f".{name}" for name in (*_KEYS, _PROBABILITY)],
)


def _key(quantity: str, header: list[str]) -> str | None:
    level = quantity.split(".")[0]
    keys = (key for name, some in _KEYS.items() if name.startswith(level) for key in some)
    return next((key for key in keys if key in header), None)


def long_report(grid: Grid, choices: Choices) -> Source | None:
    """Return the report as features x runs, if Spectronaut wrote it."""
    header = grid.header
    run = next((name for name in _RUNS if name in header), None)
    keys = {name: key for name in _KEYS if name in header and (key := _key(name, header))}
    if run is None or not keys:
        return None
    quantity, note = choices.quantity_among(list(keys), f"{grid.name} as a Spectronaut report")
    level, features = quantity.split(".")[0], Key.of(grid.frame[keys[quantity]])
    set_aside = None
    if level == "PTM" and _PROBABILITY in header:  # a site stays if any run localises it well
        poor = ~features.any(~choices.poorly_localised(grid, _PROBABILITY))
        set_aside, counts = choices.set_aside({"poorly localised": poor})
        note += f" {counts}"
    source = widened(
        replace(choices.source(grid), zero_is_missing=True, notes=(*grid.notes, note)),
        features,
        Key.of(grid.frame[run]),
        quantity,
        of_features=[f"{prefix}.{name}" for prefix in ("PG", level) for name in _DESCRIPTIONS],
        of_samples=[name for name in header if name.startswith("R.")],
    )
    set_aside = source.set_aside if set_aside is None else set_aside
    return replace(source, set_aside=set_aside, origin=Origin("linear"))


def pivot(grid: Grid, choices: Choices) -> Source | None:
    """Return a report with columns for each run, if Spectronaut wrote it."""
    header, columns = grid.header, dict[str, dict[str, str]]()
    for found in filter(None, map(_PIVOTED.fullmatch, header)):
        columns.setdefault(found[2], {})[found[0]] = found[1]
    offered = [name for name in dict.fromkeys([*_KEYS, *columns]) if name in columns]
    if not (offered := [name for name in offered if "Quantity" in name]):
        return None
    quantity, note = choices.quantity_among(offered, f"{grid.name} as a Spectronaut pivot report")
    set_aside, key = None, _key(quantity, header)
    if quantity.startswith("PTM") and _PROBABILITY in columns:
        cells = Cells(grid.name, grid.frame[list(columns[_PROBABILITY])], grid.frame)
        best = np.fmax.reduce(cells.numbers(choices.decimal), axis=1)
        set_aside, counts = choices.set_aside({"poorly localised": best < choices.min_localization})
        note += f" {counts}"
    logged = "log" in quantity.lower()
    source = replace(
        choices.source(grid, None if key is None else grid.text(key)),
        hidden=[*(heading for some in columns.values() for heading in some), *filter(None, [key])],
        set_aside=set_aside,
        zero_is_missing=not logged,
    )
    return of_files(source, columns[quantity], "log" if logged else "linear", note)
