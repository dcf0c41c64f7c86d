"""FragPipe's combined tables, and those of its TMT-Integrator."""

import re
from dataclasses import replace

import pandas as pd

from depmt.io.dataset import Origin
from depmt.io.formats.choices import POORLY_LOCALISED, Choices
from depmt.io.formats.respelling import Vocabulary
from depmt.io.ids import OF_FEATURES
from depmt.io.source import Source
from depmt.io.text.grid import Grid
from depmt.io.text.numbers import holds_numbers

# In order of preference. What comes before a quantity in a heading names the sample.
_QUANTITIES = [
    f"{method}{peptides}Intensity"
    for peptides in ("", "Razor ", "Unique ", "Total ")
    for method in ("MaxLFQ ", "")
]
_HEADING = re.compile(r"(.+?) ((?:MaxLFQ )?(?:(?:Razor|Unique|Total) )?(?:MaxLFQ )?Intensity)")
_OF_EACH_SAMPLE = (
    *("Intensity", " Localization Probability", " Spectral Count", " Ion Count", " Match Type"),
    " Retention Time",
)
_BEST = "Best Localization Probability"
VOCABULARY = Vocabulary(
    [
        *("Index", "ReferenceIntensity", "Protein", "Protein ID", _BEST),
        *("Peptide Sequence", "Modified Sequence", "Charge", "Assigned Modifications"),
    ],
    ends=[f" {quantity}" for quantity in sorted(_QUANTITIES, key=len, reverse=True)],
    ids=["Index", "Peptide Sequence", "Sequence", "Protein"],
)


def isobaric(grid: Grid, choices: Choices) -> Source | None:
    """Return one of TMT-Integrator's tables. Nothing but its values says if they are logged."""
    header = grid.header
    if header[0] != "Index" or "ReferenceIntensity" not in header:
        return None
    numeric = [
        (at, name)
        for at, name in enumerate(header)
        if at and name and not OF_FEATURES.fullmatch(name) and holds_numbers(grid.frame.iloc[:, at])
    ]
    # The program writes its samples last, after columns that differ between its versions.
    after = [name for at, name in numeric if at > header.index("ReferenceIntensity")]
    if not (samples := after or [name for _, name in numeric]):
        return None
    return replace(
        choices.sole(choices.source(grid)),
        samples=dict(zip(samples, samples, strict=True)),
        origin=Origin("linear"),
        notes=(*grid.notes, f"Read {grid.name} as a FragPipe table of isobaric labels."),
    )


def combined(grid: Grid, choices: Choices) -> Source | None:
    """Return a combined_* table, if FragPipe wrote it."""
    header = grid.header
    if not {"Protein", "Protein ID"} <= set(header):
        return None
    quantities: dict[str, dict[str, str]] = {}
    for found in filter(None, map(_HEADING.fullmatch, header)):
        if found[0] not in _QUANTITIES:
            quantities.setdefault(found[2], {})[found[0]] = found[1]
    if not quantities:
        return None
    order = list(dict.fromkeys([*(one for one in _QUANTITIES if one in quantities), *quantities]))
    quantity, note = choices.quantity_among(order, f"{grid.name} as a FragPipe table")

    proteins = grid.text("Protein")
    flags = {
        "decoy": proteins.str.startswith("rev_").to_numpy(dtype=bool),
        "contaminant": proteins.str.startswith("contam_").to_numpy(dtype=bool),
    }
    if _BEST in header:
        flags[POORLY_LOCALISED] = choices.poorly_localised(grid, _BEST)
    set_aside, counts = choices.set_aside(flags)
    ids = _ids(grid)
    hidden = [name for name in header if name.endswith(_OF_EACH_SAMPLE) and name != _BEST]
    return replace(
        choices.source(grid, ids),
        samples=quantities[quantity],
        hidden=hidden if ids is None else [*hidden, str(ids.name)],
        alike=[heading for samples in quantities.values() for heading in samples],
        set_aside=set_aside,
        zero_is_missing=True,
        honours=["min_localization"] * (_BEST in header),
        origin=Origin("linear"),
        notes=(*grid.notes, f"{note} {counts}"),
    )


def _ids(grid: Grid) -> "pd.Series[str] | None":
    """Return the ids, where the first column does not tell the rows apart."""
    header = grid.header
    if header[0] not in ("Peptide Sequence", "Sequence"):
        return None
    ids = grid.text(header[0])
    if "Modified Sequence" in header:
        ids = grid.text("Modified Sequence").replace("", None).fillna(ids)
    elif "Charge" not in header:
        return None
    elif "Assigned Modifications" in header:
        ids += ("_" + grid.text("Assigned Modifications")).replace("_", "")
    if "Charge" not in header:
        return ids.rename("peptide")
    ids += "_" + grid.text("Charge")
    if "Compensation Voltage" in header and grid.text("Compensation Voltage").nunique() > 1:
        ids += "_" + grid.text("Compensation Voltage")
    return ids.rename("ion")
