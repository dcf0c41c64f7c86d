"""Spectronaut's long reports: a row for each feature in each run."""

from dataclasses import replace

import numpy as np
import pandas as pd

from depmt.core.errors import InputError
from depmt.io.dataset import Origin
from depmt.io.formats.choices import Choices
from depmt.io.grid import Grid
from depmt.io.numbers import Cells
from depmt.io.source import Source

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


def read(grid: Grid, choices: Choices) -> Source | None:
    """Return the report as features x runs, if Spectronaut wrote it."""
    header = grid.header
    run = next((name for name in _RUNS if name in header), None)
    keys = {
        quantity: next(key for key in options if key in header)
        for quantity, options in _KEYS.items()
        if quantity in header and set(options) & set(header)
    }
    if run is None or not keys:
        return None
    quantity, note = choices.quantity_among(list(keys), f"{grid.name} as a Spectronaut report")
    level = quantity.split(".")[0]
    described = [
        f"{prefix}.{name}" for prefix in dict.fromkeys(["PG", level]) for name in _DESCRIPTIONS
    ]
    of_runs = [name for name in header if name.startswith("R.")]
    probability = "PTM.SiteProbability"
    frame = grid.read([quantity], [quantity, keys[quantity], probability, *described, *of_runs])

    rows, ids = pd.factorize(frame[keys[quantity]])
    columns, runs = pd.factorize(frame[run])
    cells = Cells(grid.name, frame[[quantity]].set_axis(frame[keys[quantity]]))
    amounts = cells.numbers(choices.decimal)[:, 0]
    values, given = np.full((len(ids), len(runs)), np.nan), ~np.isnan(amounts)
    values[rows[given], columns[given]] = amounts[given]
    if len(clashes := np.flatnonzero(given & (values[rows, columns] != amounts))):
        raise InputError(
            f"{cells.where(clashes[0], 0)} differs from another row of that feature in the run "
            f"{runs[columns[clashes[0]]]!r}. Export one value for each, or choose another quantity."
        )

    set_aside = None
    if level == "PTM" and probability in frame:  # a site stays if any run localises it well
        poor = choices.poorly_localised(grid.name, frame[probability])
        set_aside, counts = choices.set_aside({"poorly localised": np.bincount(rows, ~poor) == 0})
        note += f" {counts}"
    annotations = frame[[name for name in described if name in frame and name != keys[quantity]]]
    annotations = annotations.iloc[np.unique(rows, return_index=True)[1]].reset_index(drop=True)
    table = pd.concat([pd.DataFrame(values, columns=runs), annotations], axis=1)
    return replace(
        Source.of_frame(table.set_axis(pd.Index(ids, name=keys[quantity])), grid.name),
        samples={name: name for name in runs},
        sheet=frame[of_runs].drop_duplicates(run).set_index(run),
        set_aside=set_aside,
        zero_is_missing=True,
        origin=Origin("linear"),
        notes=(*grid.notes, note),
    )
