"""Spectronaut's reports: long, with a row for each feature in each run, or pivoted."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from depmt.core.types import Flags
from depmt.io.dataset import Origin
from depmt.io.formats.choices import POORLY_LOCALISED, Choices
from depmt.io.formats.marks import (
    FALSE,
    OTHER_MODIFICATION,
    POORLY_IDENTIFIED,
    TRUE,
    Mark,
    any_of,
    incidental,
    q_above,
    stated,
    unsure_forms,
    with_marks,
)
from depmt.io.formats.respelling import Vocabulary
from depmt.io.formats.runs import of_files
from depmt.io.layouts.long import Key, widened
from depmt.io.source import Source
from depmt.io.text.grid import Grid

# Each quantity, in order of preference, with the columns that can identify its features.
_KEYS = {
    "PTM.Quantity": ["PTM.CollapseKey"],
    "PG.Quantity": ["PG.ProteinGroups", "PG.ProteinAccessions"],
    "PEP.Quantity": ["PEP.GroupingKey", "PEP.StrippedSequence"],
    "EG.TotalQuantity (Settings)": ["EG.PrecursorId"],
    "EG.TotalQuantity": ["EG.PrecursorId"],
    "FG.Quantity": ["FG.Id", "EG.PrecursorId"],
}
_RUNS = ["R.FileName", "R.Raw File Name", "R.Label"]
_DESCRIPTIONS = [
    *("Genes", "ProteinGroups", "ProteinAccessions", "ProteinId", "ModificationTitle", "SiteAA"),
    *("SiteLocation", "FlankingRegion", "Multiplicity", "StrippedSequence", "PeptidePosition"),
    *("ModifiedSequence", "ModifiedPeptide", "ProteinPTMLocations"),
]
# The levels whose columns describe a feature of each level.
_ABOVE = {"PEP": ["PEP"], "EG": ["PEP", "EG"], "FG": ["PEP", "EG", "FG"], "PTM": ["PTM"]}
_PROBABILITY, _OF_FORM = "PTM.SiteProbability", "EG.PTMAssayProbability"
_MODIFICATION = "PTM.ModificationTitle"
_STATED = {
    "EG.IsDecoy": (TRUE, "decoy"),
    "EG.IsImputed": (TRUE, "imputed"),
    "EG.Identified": (FALSE, POORLY_IDENTIFIED),
    "EG.Qvalue": ("(?i)profiled", POORLY_IDENTIFIED),
    "PG.IsIdentified": (FALSE, POORLY_IDENTIFIED),
}
# Spectronaut's own defaults.
_LIMITS = {"EG.Qvalue": 0.01, "PG.Qvalue": 0.01}
_PROTEIN_LIMITS = {"PG.QValue (Run-Wise)": 0.05}
_MARKING = [*_STATED, *_LIMITS, *_PROTEIN_LIMITS, _PROBABILITY, _OF_FORM, _MODIFICATION]
_PIVOTED = re.compile(r"(?:\[\d+\] )?(.+)\.((?:PTM|PG|PEP|EG|FG)\.[A-Z].*)")
VOCABULARY = Vocabulary(
    [
        *(*_KEYS, *(key for keys in _KEYS.values() for key in keys), *_RUNS, *_MARKING),
        *(f"{level}.{name}" for level in ("PG", *_ABOVE) for name in _DESCRIPTIONS),
    ],
    ends=[f".{name}" for name in (*_KEYS, *_MARKING)],
)


def _key(quantity: str, header: list[str]) -> str | None:
    level = quantity.split(".")[0]
    keys = (key for name, some in _KEYS.items() if name.startswith(level) for key in some)
    return next((key for key in keys if key in header), None)


def long_report(grid: Grid, choices: Choices) -> Source | None:
    """Return the report as features x runs, if Spectronaut wrote it."""
    header = grid.header
    keys = {name: key for name in _KEYS if name in header and (key := _key(name, header))}
    if (run := choices.samples_in(grid, _RUNS)) is None or not keys:
        return None
    what = f"{grid.name} as a Spectronaut report"
    quantity, key, note = choices.long_quantity(grid, keys, run, what)
    level, features = key.split(".")[0], Key.of(grid.frame[key])
    marks, localised = _marks(grid, choices, key, features)
    source = widened(
        replace(choices.source(grid), zero_is_missing=quantity in keys, notes=(*grid.notes, note)),
        features,
        Key.of(grid.frame[run]),
        quantity,
        of_features=[f"{of}.{x}" for of in ("PG", *_ABOVE.get(level, ())) for x in _DESCRIPTIONS],
        of_samples=[name for name in header if name.startswith("R.")],
        doubted=_unused(marks, features),
    )
    return replace(
        with_marks(source, marks, features),
        origin=Origin("linear" if quantity in keys else None),
        honours=["min_localization"] * localised,
    )


def _marks(grid: Grid, choices: Choices, key: str, features: Key) -> tuple[list[Mark], bool]:
    """Return the marks of a long table's rows, and whether localisation is among them."""
    level, header = key.split(".")[0], grid.header
    marks = [one for name, how in _STATED.items() for one in stated(grid, name, *how)]
    for words in stated(grid, "EG.Qvalue", *_STATED["EG.Qvalue"]):
        if words.rows.any():
            numbers = {"EG.Qvalue": grid.text("EG.Qvalue").mask(words.rows, "")}
            grid = replace(grid, frame=grid.frame.assign(**numbers))
    marks += q_above(grid, choices, _LIMITS | (_PROTEIN_LIMITS if level == "PG" else {}))
    if level == "PTM" and _MODIFICATION in header:
        marks.append(incidental(grid.text(_MODIFICATION)))
    probability = {"PTM": _PROBABILITY, "EG": _OF_FORM, "FG": _OF_FORM}.get(level, "")
    if level != "PTM":
        unsure = [one.rows for one in unsure_forms(grid, choices, probability, key)]
    else:
        unsure = [choices.poorly_localised(grid, probability)] if probability in header else []
    for poor in unsure:  # a feature stays whole if any run localises it well
        well = ~poor & ~np.isnan(choices.numbers(grid, probability))
        rows = (features.any(poor) & ~features.any(well))[features.codes]
        said = f"{probability} < {choices.least_probability:g} in every run"
        marks.append(Mark(said, POORLY_LOCALISED, rows))
    return marks, bool(unsure)


def pivot(grid: Grid, choices: Choices) -> Source | None:
    """Return a report with columns for each run, if Spectronaut wrote it."""
    header, columns = grid.header, dict[str, dict[str, str]]()
    for found in filter(None, map(_PIVOTED.fullmatch, header)):
        columns.setdefault(found[2], {})[found[0]] = found[1]
    offered = [name for name in dict.fromkeys([*_KEYS, *columns]) if name in columns]
    if not (offered := [name for name in offered if "Quantity" in name]):
        return None
    quantity, note = choices.quantity_among(offered, f"{grid.name} as a Spectronaut pivot report")
    key, logged, runs = _key(quantity, header), "log" in quantity.lower(), columns[quantity]
    n_rows, level = len(grid.frame), f"{quantity.split('.')[0]}.Id"
    features = Key(level, np.tile(np.arange(n_rows), len(runs)), [""] * n_rows)
    stacked = _stacked(grid, columns, list(runs.values()), key or header[0], level)
    marks, localised = _marks(stacked, choices, level, features)
    frame = grid.frame.copy(deep=False)
    for heading, unused in zip(runs, _unused(marks, features).reshape(-1, n_rows), strict=True):
        if unused.any():
            at = header.index(heading)
            frame.isetitem(at, frame.iloc[:, at].mask(unused).array)
    source = replace(
        choices.source(replace(grid, frame=frame), None if key is None else grid.text(key)),
        hidden=[*(heading for some in columns.values() for heading in some), *filter(None, [key])],
        zero_is_missing=not logged,
        honours=["min_localization"] * localised,
    )
    source = of_files(source, runs, "log" if logged else "linear", note)
    return with_marks(source, marks, features, "value")


def _stacked(
    grid: Grid, columns: dict[str, dict[str, str]], runs: list[str], ids: str, name: str
) -> Grid:
    """Return a pivot report's marks as a long report has them, with its `ids` under a `name`."""
    parts = {name: [grid.text(ids)] * len(runs)}
    for mark in _MARKING:
        headings = {run: heading for heading, run in columns.get(mark, {}).items()}
        if mark in grid.header or (headings and set(runs) <= set(headings)):
            parts[mark] = [grid.text(headings.get(run, mark)) for run in runs]
    stacked = {mark: pd.concat(part, ignore_index=True) for mark, part in parts.items()}
    return replace(grid, frame=pd.DataFrame(stacked))


def _unused(marks: list[Mark], features: Key) -> Flags:
    """Flag the values to blank. A site that is set aside as a whole keeps its values."""
    of_values = [one for one in marks if one.status not in (POORLY_LOCALISED, OTHER_MODIFICATION)]
    return any_of(of_values, len(features.codes))
