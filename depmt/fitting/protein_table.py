"""Reads a table of proteins for the samples of a table of sites, and takes it to logs."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, InputWarning, cautions, counted, warn
from depmt.core.labels import labels
from depmt.fitting.loading import files_among, study_of
from depmt.fitting.plexes import with_plexes
from depmt.io.formats.plexes import has_plexes, over_reference
from depmt.io.reading import open_source
from depmt.io.sheets.sheet import with_sheet
from depmt.model.study import Study
from depmt.preprocess.recognition import recognise
from depmt.preprocess.scaling import Scaling
from depmt.preprocess.steps import on_scale

# The other options of `read` describe the site table alone.
_SHARED_READING = ("encoding", "decimal")
_PLACE = "place among the sites' samples"
_NO_REFERENCE = (
    "It has no columns for the reference channel, so it was not divided by that, as the sites "
    "were. That is right if it holds ratios to the reference already."
)


def read_proteins(
    data: object,
    sheet: pd.DataFrame,
    reading: Mapping[str, Any],
    plexes: pd.DataFrame | None = None,
) -> Study:
    """Return the sheet's samples, in its order. Another column of the sheet may name them."""
    # Only a column that tells all the samples apart, and not by bare numbers, can name them.
    others = [labels(column) for _, column in sheet.items()]
    naming = [
        names
        for names in others
        if len(set(names)) == len(names) and not all(map(_is_number, names))
    ]
    names = pd.DataFrame(dict(enumerate(naming)), labels(sheet.index))
    names[_PLACE] = [f"{_PLACE}: {at}" for at in range(len(sheet))]
    notes: tuple[str, ...] = ()
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            source = open_source(data, {k: reading[k] for k in _SHARED_READING if k in reading})
            if not source.named:
                raise InputError("It needs its proteins' ids and its samples' names.")
            if (channel := reading.get("reference_channel")) is not None:
                if not has_plexes(source) and plexes is not None:
                    with suppress(InputError):  # a table of ratios has no column for a reference
                        source = with_plexes(source, plexes)
                if has_plexes(source):
                    source = over_reference(source, channel)
                else:
                    notes = (_NO_REFERENCE,)
            dataset = with_sheet(source, names, "study")
    except InputError as error:
        raise InputError(
            f"The protein table, which must hold the sites' {counted(len(sheet), 'sample')}, "
            f"cannot be used. {error}"
        ) from None
    assert dataset.samples is not None
    study = study_of(dataset, pd.Index(dataset.samples[_PLACE]).get_indexer(names[_PLACE]))
    return replace(study, notes=study.notes + notes, inputs=files_among(data))


def side_by_side(parts: Sequence[Study]) -> Study:
    """Join the samples of two tables, which may list different proteins."""
    first, second = parts
    ids, others = first.annotations.index, second.annotations.index
    rows = np.arange(len(ids))
    if not ids.equals(others):
        if not (ids.is_unique and others.is_unique):
            raise InputError("Protein ids repeat, so both tables must list them in the same order.")
        rows = others.get_indexer(ids)
    values = second.values[rows]
    values[rows < 0] = np.nan
    if second.set_aside is not None:
        values[second.set_aside[rows] != ""] = np.nan
    return replace(
        first,
        values=np.hstack([first.values, values]),
        weights=None,
        notes=tuple(dict.fromkeys(first.notes + second.notes)),
        inputs=first.inputs + second.inputs,
    )


def on_own_scale(proteins: Study, scale: str, of_sites: Scaling, ratios: bool) -> Study:
    """Take logs as this table needs, and normalise it as the sites are. Its notes name it."""
    if scale == "auto":
        scale = _settled(proteins, of_sites)
    zeros = "auto" if of_sites.offset and of_sites.zeros == "keep" else of_sites.zeros
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            found = on_scale(proteins, Scaling(scale, of_sites.normalize, None, zeros), ratios)
    except InputError as error:
        raise InputError(f"In the protein table, whose scale is protein_scale: {error}") from None
    grave = cautions(found.notes)
    notes: tuple[str, ...] = ()
    for note in found.notes:
        said = f"Of the protein table: {note}"
        notes += warn(said) if note in grave else (said,)
    return replace(found, notes=notes)


def _settled(proteins: Study, of_sites: Scaling) -> str:
    """Leave the scale to be recognised; values that are no logs are linear if the sites' are."""
    kept = slice(None) if proteins.set_aside is None else proteins.set_aside == ""
    try:
        if recognise(proteins.values[kept], proteins.scale).scale != "counts":
            return "auto"
    except InputError:
        pass
    if of_sites.scale == "linear":
        return "linear"
    raise InputError(
        "The protein table's values look neither like logs nor clearly like intensities (median "
        f"{np.nanmedian(proteins.values):g}, largest {np.nanmax(proteins.values):g}). Say which "
        'with protein_scale (--protein-scale): "linear" to take logs, or "log".'
    )


def _is_number(text: str) -> bool:
    return not any(map(str.isalpha, text))
