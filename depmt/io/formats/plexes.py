"""Isobaric labels in several plexes: the plex as a sample column, and a reference channel."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, counted, listing, unknown
from depmt.core.labels import folded, label, labels
from depmt.io.dataset import origin_of
from depmt.io.source import Source

_ADVICE = (
    "Intensities differ between plexes: add the covariate 'plex', which needs no column in the "
    "sheet, or divide by a channel that all of them share with reference_channel."
)


def plex_sheet(samples: Mapping[str, tuple[str, str]]) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Return a sheet, given each sample's plex and channel; and a note if there are several."""
    sheet = pd.DataFrame(list(samples.values()), list(samples), ["plex", "channel"])
    sheet = sheet.replace({"plex": {"": "1"}}).astype("category")  # plex 3 is no quantity
    if (n_plexes := sheet["plex"].nunique()) == 1:
        return sheet, ()
    return sheet, (f"The samples are in {n_plexes} plexes. {_ADVICE}",)


def has_plexes(source: Source) -> bool:
    """Say whether a table of intensities or their logs knows each sample's plex and channel."""
    described = source.sheet is not None and {"plex", "channel"} <= set(source.sheet)
    return described and source.origin.scale in ("linear", "log")


def over_reference(source: Source, wanted: object) -> Source:
    """Divide each sample by its plex's reference, or by the geometric mean of its references."""
    sheet = source.sheet
    if sheet is None or not has_plexes(source):
        raise InputError(
            f"{source.name} does not say which plex each sample is in, as MaxQuant and Proteome "
            "Discoverer do. For reference_channel, give a sample sheet that lists the references "
            "too, with a column 'plex'."
        )
    dataset = source.dataset(source.samples)
    sheet = sheet.loc[dataset.values.columns]
    is_reference = _references(source, sheet, wanted)
    values, plexes = dataset.values.to_numpy(copy=True), sheet["plex"].to_numpy()
    if lacking := [one for one in dict.fromkeys(plexes) if one not in plexes[is_reference]]:
        raise InputError(f"reference_channel names no sample of the plex {listing(lacking)}.")
    in_logs = source.origin.scale == "log"
    if is_reference.all() or ((values < 0).any() and not in_logs):
        raise InputError("reference_channel needs intensities, and samples beside the references.")
    if not in_logs:
        values[values == 0] = np.nan
    had = np.sum(~np.isnan(values[:, ~is_reference]))
    for plex in set(plexes):
        own = pd.DataFrame(values[:, is_reference & (plexes == plex)])
        if in_logs:
            values[:, plexes == plex] -= own.mean(axis=1).to_numpy()[:, None]
        else:
            values[:, plexes == plex] /= np.exp(own.apply(np.log).mean(axis=1).to_numpy())[:, None]
    ratios = pd.DataFrame(values, dataset.values.index, sheet.index).loc[:, ~is_reference]
    note = (
        f"Divided each sample by the reference of its plex{', by subtracting logs' * in_logs}: "
        f"{listing(sheet.index[is_reference])}. "
        f"{counted(int(had - ratios.notna().to_numpy().sum()), 'value')} had no reference, and "
        "became missing."
    )
    notes = (*(one for one in dataset.notes if not one.endswith(_ADVICE)), note)
    aliases = {alias: own for alias, own in origin_of(dataset).aliases.items() if own in ratios}
    return replace(
        replace(source, notes=notes).rebuilt(ratios, dataset.annotations, ()),
        sheet=sheet[~is_reference],
        origin=replace(source.origin, aliases=aliases),
        decimal=origin_of(dataset).decimal,
        id_column=None,
        as_saved=None,
        spent=[alias for alias, own in origin_of(dataset).aliases.items() if own not in ratios]
        + list(sheet.index[is_reference]),
    )


def _references(source: Source, sheet: pd.DataFrame, wanted: object) -> np.ndarray:
    """Flag the samples that are named, by their channel or by any of their own names."""
    several = isinstance(wanted, Iterable) and not isinstance(wanted, str)
    given: list[object] = list(wanted) if several else [wanted]  # type: ignore[call-overload]
    own = {alias: source.samples.get(to) for alias, to in source.origin.aliases.items()}
    own |= source.samples
    channels, flags = labels(sheet["channel"]), np.zeros(len(sheet), dtype=bool)
    for name in map(label, given):
        found = np.array([folded(channel) == folded(name) for channel in channels])
        if not (found := found | (sheet.index == own.get(name, name))).any():
            raise unknown("reference_channel", name, [*dict.fromkeys(channels), *sheet.index])
        flags |= found
    return flags
