"""MaxQuant's site tables, and its proteinGroups.txt."""

import re
from dataclasses import replace

import pandas as pd

from depmt.io.dataset import Origin
from depmt.io.formats.choices import Choices
from depmt.io.grid import Grid
from depmt.io.source import Source

# In order of preference. What follows a quantity in a heading names the sample.
_QUANTITIES = [
    "Reporter intensity corrected",
    "Reporter intensity",
    "LFQ intensity",
    "Intensity",
    "iBAQ",
    *(f"Ratio {pair}{kind}" for kind in (" normalized", "") for pair in ("H/L", "M/L", "H/M")),
]
_NOT_SAMPLES = re.compile(
    r"(corrected|normalized|count|iso-count|type|localized|nmods|unmod\.|variability|peptides)\b"
)
_FLAGS = {
    "Reverse": "decoy",
    "Decoy": "decoy",
    "Potential contaminant": "contaminant",
    "Contaminant": "contaminant",
    "Only identified by site": "only identified by site",
}
_SITE = ["Protein", "Amino acid", "Position"]


def read(grid: Grid, choices: Choices) -> Source | None:
    """Return the table, if MaxQuant wrote it."""
    header = grid.header
    is_sites = {"Localization prob", "Amino acid"} <= set(header)
    quantities = _quantities(header)
    if not quantities or not (is_sites or {"Protein IDs", "Majority protein IDs"} <= set(header)):
        return None
    what = f"{grid.name} as a MaxQuant {'site' if is_sites else 'protein'} table"
    quantity, note = choices.quantity_among(list(quantities), what)

    frame = grid.read(only=[*_FLAGS, *_SITE, header[0], "Localization prob"])
    proteins = frame["Protein"] if "Protein" in frame else frame.iloc[:, 0]
    reasons = {
        "decoy": proteins.str.startswith("REV__"),
        "contaminant": proteins.str.startswith("CON__"),
    }
    for column in frame.columns.intersection(list(_FLAGS)):
        reasons[_FLAGS[column]] = reasons.get(_FLAGS[column], False) | (frame[column] == "+")
    flags = {reason: flagged.to_numpy(dtype=bool) for reason, flagged in reasons.items()}
    ids: pd.Series[str] | None = None
    if is_sites:
        flags["poorly localised"] = choices.poorly_localised(grid.name, frame["Localization prob"])
        if set(_SITE) <= set(header):
            position = frame["Position"].str.removesuffix(".0")
            ids = (proteins + "_" + frame["Amino acid"] + position).rename("site")
    set_aside, counts = choices.set_aside(flags)

    names = tuple(f" {name}" for samples in quantities.values() for name in samples.values())
    hidden = [name for name in header if name.endswith(names) or re.search("___|^Occupancy", name)]
    return replace(
        Source.of_grid(grid, ids),
        samples=quantities[quantity],
        hidden=hidden,
        set_aside=set_aside,
        zero_is_missing=True,
        origin=Origin("linear"),
        notes=(*grid.notes, f"{note} {counts}"),
    )


def _quantities(header: list[str]) -> dict[str, dict[str, str]]:
    """Return, for each quantity, its samples' headings and names; totals are not samples."""
    found = {}
    for quantity in _QUANTITIES:
        rests = {
            name: name[len(quantity) + 1 :] for name in header if name.startswith(f"{quantity} ")
        }
        rests = {name: rest for name, rest in rests.items() if not _NOT_SAMPLES.match(rest)}
        for multiplicity in ("", "___1", "___2", "___3"):
            samples = {
                name: rest.removesuffix(multiplicity)
                for name, rest in rests.items()
                if rest.endswith(multiplicity) and ("___" in rest) == bool(multiplicity)
            }
            # With labels, "H x" is a sample; "H" sums over the experiments, and "x" over the
            # labels.
            parts = [name.split(" ", 1) for name in samples.values() if " " in name]
            labelled = [part for part in parts if re.fullmatch(r"[LMH]|\d+", part[0])]
            if quantity.startswith("Reporter") or any(label in "LMH" for label, _ in labelled):
                totals = {word for part in labelled for word in part}
                samples = {name: rest for name, rest in samples.items() if rest not in totals}
            if samples:
                found[quantity + multiplicity] = samples
    return dict(sorted(found.items(), key=lambda item: "___" in item[0]))
