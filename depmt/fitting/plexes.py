"""Opens a table over its reference channel, whether it or the sheet says what the plexes are."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from depmt.core.errors import InputError, listing
from depmt.core.labels import labels, resolved
from depmt.io.dataset import origin_of
from depmt.io.formats.plexes import has_plexes, over_reference
from depmt.io.reading import open_source
from depmt.io.sheets.sheet import with_sheet
from depmt.io.source import Source
from depmt.preprocess.recognition import recognise


def open_divided(
    data: object, samples: object, reading: Mapping[str, Any]
) -> tuple[Source, pd.DataFrame | None]:
    """Return the table; and with a reference channel, the plex and channel of every sample."""
    source = open_source(data, {**reading, "reference_channel": None})
    if (channel := reading.get("reference_channel")) is None:
        return source, None
    if (
        not has_plexes(source)
        and (sheet := source.sheet if samples is None else samples) is not None
    ):
        source = with_plexes(source, sheet, reading.get("encoding"))
    divided = over_reference(source, channel)
    assert source.sheet is not None
    return divided, source.sheet[["plex", "channel"]]


def with_plexes(source: Source, samples: object, encoding: str | None = None) -> Source:
    """Take the plexes from a sheet's column `plex`, if it has one. `channel` is optional."""
    dataset = with_sheet(source, samples, encoding=encoding)
    sheet = dataset.samples
    assert sheet is not None
    plex, channel = (resolved(name, sheet.columns) for name in ("plex", "channel"))
    if plex not in sheet:
        return source
    if len(lacking := sheet.index[sheet[plex].isna()]):
        raise InputError(f"The sheet's column {plex!r} has no value for {listing(lacking)}.")
    sheet = sheet.assign(
        plex=pd.Categorical(labels(sheet[plex])),
        channel=labels(sheet.get(channel, sheet.index)),
    )
    origin = origin_of(dataset)
    try:
        logs = recognise(dataset.values.to_numpy(), origin.scale).scale == "log"
    except InputError:  # it asks only of values that are no logs
        logs = False
    found = replace(Source.of_dataset(dataset), name=source.name, sheet=sheet)
    return replace(found, origin=replace(origin, scale="log" if logs else "linear"))
