"""Sample sheets, and the matching of their rows to a table's columns."""

import os
from collections import Counter
from pathlib import Path

import pandas as pd

from depmt._errors import InputError, abridged, counted, listing, nearest
from depmt._labels import labels
from depmt.io.dataset import Dataset, Source
from depmt.io.delimited import MISSING, DelimitedFile


def with_sheet(
    source: Source, samples: object, what: str = "sample sheet", *, same_order: bool = False
) -> tuple[Dataset, pd.DataFrame, tuple[str, ...]]:
    """Return the samples that the sheet names, its rows in the same order, and notes.

    With `same_order`, the sheet must list the samples in the table's order already.
    """
    sheet = _read_sheet(samples, what)
    notes: tuple[str, ...] = ()
    if not source.named and set(sheet.index) != set(source.columns):
        if len(sheet) != len(source.columns):
            raise InputError(
                f"The array has {counted(len(source.columns), 'column')} but the {what} has "
                f"{counted(len(sheet), 'row')}. Samples must be in the array's columns."
            )
        notes = (f"An array has no sample names, so its columns follow the {what}'s order.",)
        return source.dataset(source.columns), sheet.set_axis(source.columns), notes

    sheet = _indexed_by_sample(sheet, set(source.columns))
    _check_names(list(sheet.index), source, what)
    dataset = source.dataset(list(sheet.index))
    if same_order and list(sheet.index) != list(dataset.values.columns):
        raise InputError(
            "The sample sheet and the table list the samples in different orders, so it is unclear "
            "which the design's rows follow. Give the design as a DataFrame indexed by sample name."
        )
    if len(others := dataset.annotations.columns):
        notes = (
            f"Not in the {what}, and so kept as annotations rather than analysed: "
            f"{counted(len(others), 'column')}, {listing(others)}.",
        )
    return dataset, sheet.loc[dataset.values.columns], notes


def _read_sheet(samples: object, what: str) -> pd.DataFrame:
    """Return a sheet with text labels on both axes. A file's cells are text, or missing."""
    if isinstance(samples, str | os.PathLike):
        sheet = DelimitedFile(Path(samples)).read()
        sheet = sheet.mask(sheet.isin(MISSING))
    elif isinstance(samples, pd.DataFrame):
        sheet = samples.mask(
            samples.map(lambda cell: isinstance(cell, str) and not cell.strip()).astype(bool)
        )
    else:
        raise InputError(
            f"The {what} must be a path or a DataFrame indexed by sample name, "
            f"not a {type(samples).__name__}."
        )
    names = labels(sheet.columns)
    if repeated := [name for name, count in Counter(names).items() if name and count > 1]:
        raise InputError(f"The {what} has more than one column named {listing(repeated)}.")
    if not len(sheet):
        raise InputError(f"The {what} has no rows.")
    index = pd.Index(labels(sheet.index), name=sheet.index.name)
    return sheet.set_axis(names, axis=1).set_axis(index)


def _indexed_by_sample(sheet: pd.DataFrame, columns: set[str]) -> pd.DataFrame:
    """Index the sheet by whichever column names most samples; its own index wins a tie."""
    candidates = [list(sheet.index), *(labels(column) for _, column in sheet.items())]
    names = max(candidates, key=lambda candidate: len(columns.intersection(candidate)))
    if isinstance(sheet.index.name, str) and sheet.index.name not in sheet.columns:
        sheet = sheet.reset_index()  # the first column can be the group or the pair, too
    return sheet.set_axis(names)


def _check_names(names: list[str], source: Source, what: str) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"The {what} lists {listing(repeated)} more than once.")
    present, listed = set(source.columns), set(names)
    absent = [name for name in names if name not in present]
    if not absent:
        return
    unclaimed = [name for name in source.columns if name not in listed]
    described = [repr(name) for name in absent]
    for at, name in enumerate(absent[:12]):
        if (match := nearest(name, unclaimed)) is not None:
            described[at] += f" (did you mean {match!r}?)"
    others = f" Columns that it does not list: {listing(unclaimed)}." if unclaimed else ""
    raise InputError(
        f"Sample names do not match. The {what} lists {counted(len(absent), 'sample')} with no "
        f"column in {source.name}: {abridged(described)}.{others} Correct the names or remove "
        "those rows. Both need their header on the first line, and the table needs features in "
        "rows, with their ids in its first column."
    )
