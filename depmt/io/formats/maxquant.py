"""MaxQuant's tables of sites, peptides and protein groups."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, counted
from depmt.core.types import Flags
from depmt.io.dataset import Origin, origin_of
from depmt.io.formats.choices import POORLY_LOCALISED, Choices
from depmt.io.formats.plexes import plex_sheet
from depmt.io.formats.respelling import Vocabulary
from depmt.io.ids import site_ids
from depmt.io.source import Source
from depmt.io.text.grid import Grid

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
    r"(corrected|normalized|count|iso-count|type|localized|nmods|unmod\.|variability|peptides)"
    r"(?![^\W_])"
)
_FLAGS = {
    "Reverse": "decoy",
    "Decoy": "decoy",
    "Potential contaminant": "contaminant",
    "Contaminant": "contaminant",
    "Only identified by site": "only identified by site",
}
_SITE = ["Protein", "Amino acid", "Position"]
_LABELLED = re.compile(r"([LMH]|\d+)[ ._](.+)")
_MULTIPLICITIES = ("___1", "___2", "___3")
_KINDS = {
    "site": {"Localization prob", "Amino acid"},
    "protein": {"Protein IDs", "Majority protein IDs"},
    "peptide": {"Sequence", "Proteins", "Missed cleavages"},
}
VOCABULARY = Vocabulary(
    [*set().union(*_KINDS.values()), *_SITE, *_FLAGS, "Leading razor protein", "Modifications"],
    starts=[f"{quantity} " for quantity in _QUANTITIES],
    ids=["Protein IDs", "Sequence"],
)


def _kind(header: list[str]) -> str | None:
    if {"Sequence", "Leading razor protein"} <= set(header):
        return "peptide"
    return next((kind for kind, headings in _KINDS.items() if headings <= set(header)), None)


def least_fields(header: list[str]) -> int | None:
    """A row may lack its last, empty, fields; but never its quantities or its `id`."""
    if not _kind(header) or not (quantities := _quantities(header)):
        return None
    needed = {"id", *(heading for samples in quantities.values() for heading in samples)}
    return max(at for at, heading in enumerate(header, 1) if heading in needed)


def read(grid: Grid, choices: Choices) -> Source | None:
    """Return the table, if MaxQuant wrote it."""
    header = grid.header
    if not (kind := _kind(header)) or not (quantities := _quantities(header)):
        return None
    whole = [name.partition("___")[0] for name in quantities]
    offered = list(dict.fromkeys([*whole, *quantities]))
    quantity, note = choices.quantity_among(offered, f"{grid.name} as a MaxQuant {kind} table")

    leading = ("Protein", "Leading razor protein", "Proteins", "Protein IDs")
    proteins = grid.text(next((name for name in leading if name in header), header[0]))
    flags = marked_rows(grid, choices, proteins)
    ids: pd.Series[str] | None = None
    if kind == "site" and set(_SITE) <= set(header):
        ids = site_ids(proteins, grid.text("Amino acid"), grid.text("Position"))
    elif kind == "peptide" and "Modifications" in header:
        changes = ("_" + grid.text("Modifications")).replace(["_Unmodified", "_"], "")
        ids = (grid.text("Sequence") + changes).rename("peptide")
    set_aside, counts = choices.set_aside(flags)

    names = tuple(f" {name}" for samples in quantities.values() for name in samples.values())
    hidden = [name for name in header if name.endswith(names) or re.search("___|^Occupancy", name)]
    parts = [quantities[name] for end in _MULTIPLICITIES if (name := quantity + end) in quantities]
    samples = quantities.get(quantity) or parts[0]
    source = replace(
        choices.source(grid, ids),
        samples=samples,
        hidden=hidden,
        alike=[heading for some in quantities.values() for heading in some],
        set_aside=set_aside,
        zero_is_missing=True,
        origin=Origin("linear"),
        honours=["multiplicity", *["min_localization"] * (POORLY_LOCALISED in flags)],
        notes=(*grid.notes, f"{note} {counts}"),
    )
    way = choices.multiplicity or ("sum" if quantity in quantities else "rows")
    if choices.multiplicity and not parts and (way == "rows" or "___" in quantity):
        raise InputError(
            f"In {grid.name}, {quantity!r} is not split by multiplicity (___1, ___2, ___3). "
            "Leave out the option multiplicity, or choose another quantity."
        )
    if way == "rows" or quantity not in quantities:
        source = _by_multiplicity(source, quantity, parts, way)
    if not quantity.startswith("Reporter"):
        return source
    split = {name: _LABELLED.fullmatch(name) for name in samples.values()}
    sheet, notes = plex_sheet(
        {name: (one[2], one[1]) if one else ("", name) for name, one in split.items()}
    )
    return replace(source, sheet=sheet, notes=source.notes + notes)


def marked_rows(
    grid: Grid, choices: Choices, proteins: "pd.Series[str] | None" = None
) -> dict[str, Flags]:
    """Flag the rows that MaxQuant's columns, or its prefixes of `proteins`, speak against."""
    reasons = {}
    if proteins is not None:
        reasons["decoy"] = proteins.str.startswith("REV__")
        reasons["contaminant"] = proteins.str.startswith("CON__")
    for column, reason in _FLAGS.items():
        if column in grid.header:
            reasons[reason] = reasons.get(reason, False) | (grid.text(column) == "+")
    flags = {reason: flagged.to_numpy(dtype=bool) for reason, flagged in reasons.items()}
    if "Localization prob" in grid.header:
        flags[POORLY_LOCALISED] = choices.poorly_localised(grid, "Localization prob")
    return flags


def _by_multiplicity(
    source: Source, quantity: str, parts: list[dict[str, str]], way: str
) -> Source:
    """Sum a site's singly, doubly and more often modified peptides, or give each kind a row."""
    if way == "sum" and quantity.startswith("Ratio"):
        raise InputError('Ratios cannot be summed. Use multiplicity="rows".')
    every = source.dataset({heading: heading for part in parts for heading in part})
    names = list(dict.fromkeys(name for part in parts for name in part.values()))
    layers = [
        every.values[list(part)].rename(columns=part).reindex(columns=names) for part in parts
    ]
    values, ids = np.stack(layers, axis=1), every.values.index
    if way == "sum":
        sites, annotations = np.arange(len(ids)), every.annotations
        table = pd.DataFrame(np.nansum(values, axis=1), ids, names)
        note = 'Summed the multiplicities of each site. multiplicity="rows" keeps them apart.'
    else:
        seen = ~np.isnan(values).all(axis=2)
        seen[~seen.any(axis=1), 0] = True  # a site with no value still has its row
        sites, layer = np.nonzero(seen)
        endings = np.array([next(iter(part))[-1] for part in parts], dtype=object)[layer]
        index = pd.Index(ids[sites].astype(str) + "___" + endings, name=ids.name)
        table = pd.DataFrame(values[sites, layer], index, names)
        annotations = every.annotations.iloc[sites].assign(Multiplicity=endings)
        note = (
            f"Each multiplicity that has a value is a row of its own: {counted(len(table), 'row')} "
            f'for {counted(len(ids), "site")}. multiplicity="sum" adds them up.'
        )
    return replace(
        replace(source, notes=every.notes).rebuilt(table, annotations, (note,)),
        set_aside=None if every.set_aside is None else every.set_aside.to_numpy()[sites],
        origin=Origin("linear", {f"{quantity} {name}": name for name in names}),
        decimal=origin_of(every).decimal,
        as_saved=source,
    )


def _quantities(header: list[str]) -> dict[str, dict[str, str]]:
    """Return, for each quantity, its samples' headings and names; totals are not samples."""
    found = {}
    for quantity in _QUANTITIES:
        rests = {
            name: name[len(quantity) + 1 :] for name in header if name.startswith(f"{quantity} ")
        }
        rests = {name: rest for name, rest in rests.items() if not _NOT_SAMPLES.match(rest)}
        for multiplicity in ("", *_MULTIPLICITIES):
            samples = {
                name: rest.removesuffix(multiplicity)
                for name, rest in rests.items()
                if rest.endswith(multiplicity) and ("___" in rest) == bool(multiplicity)
            }
            # With labels, "H x" is a sample; "H" sums over the experiments, and "x" over the
            # labels.
            labelled = [one.groups() for one in map(_LABELLED.fullmatch, samples.values()) if one]
            if quantity.startswith("Reporter") or any(label in "LMH" for label, _ in labelled):
                totals = {word for part in labelled for word in part}
                samples = {name: rest for name, rest in samples.items() if rest not in totals}
            if samples:
                found[quantity + multiplicity] = samples
    return found
