"""Sample sheets, and the matching of their rows to a table's columns."""

import os
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pandas as pd

from depmt.core.errors import InputError, abridged, counted, listing, nearest
from depmt.core.labels import labels
from depmt.io.dataset import Dataset
from depmt.io.grid import Grid
from depmt.io.names import match_names
from depmt.io.numbers import MISSING
from depmt.io.r.objects import from_r
from depmt.io.source import Source
from depmt.io.text import read_text


def with_sheet(
    source: Source,
    samples: object,
    what: str = "sample sheet",
    *,
    same_order: bool = False,
    encoding: str | None = None,
) -> Dataset:
    """Return the samples that the sheet names, with its rows in their order as `samples`.

    With `same_order`, the sheet must list the samples in the table's order already.
    """
    sheet, notes = _read_sheet(samples, what, encoding)
    if not source.named and set(sheet.index) != set(source.columns):
        if len(sheet) != len(source.columns):
            raise InputError(
                f"The array has {counted(len(source.columns), 'column')} but the {what} has "
                f"{counted(len(sheet), 'row')}. Samples must be in the array's columns."
            )
        notes += (f"An array has no sample names, so its columns follow the {what}'s order.",)
        dataset = source.dataset({name: name for name in source.columns})
        return replace(dataset, samples=sheet.set_axis(source.columns), notes=notes)

    spellings = _spellings(source)
    names, matched = _best_column(sheet, spellings)
    if len(matched) < len(names) / 2:
        rows = source.row_names()
        in_rows = _best_column(sheet, {name: name for name in rows})[1]
        # Row numbers can match a column of pair ids, so the table is turned only if all fit.
        if len(in_rows) > max(len(matched), 0.8 * len(names)) and len(rows) <= 10 * len(names):
            if left_out := [name for name in rows if name not in in_rows.values()]:
                notes += (f"Not in the {what}, and so not analysed: {listing(left_out)}.",)
            source = source.transposed(set(in_rows.values()), set(sheet.columns))
            spellings = _spellings(source)
            names, matched = _best_column(sheet, spellings)
    _check_names(names, matched, source, what)
    if isinstance(sheet.index.name, str) and sheet.index.name not in sheet.columns:
        sheet = sheet.reset_index()  # the first column can be the group or the pair, too
    sheet = sheet.set_axis(names)

    dataset = source.dataset({heading: name for name, heading in matched.items()})
    if same_order and names != list(dataset.values.columns):
        raise InputError(
            "The sample sheet and the table list the samples in different orders, so it is unclear "
            "which the design's rows follow. Give the design as a DataFrame indexed by sample name."
        )
    if loose := [f"{name!r} to {matched[name]!r}" for name in names if name not in spellings]:
        notes += (f"Sample names matched in spite of their spelling: {abridged(loose, 4)}.",)
    others = [
        name for name in dataset.annotations.columns if not source.samples or name in source.samples
    ]
    if others:
        notes += (
            f"Not in the {what}, and so kept as annotations rather than analysed: "
            f"{counted(len(others), 'column')}, {listing(others)}.",
        )
    return replace(dataset, samples=sheet.loc[dataset.values.columns], notes=dataset.notes + notes)


def _spellings(source: Source) -> dict[str, str]:
    """Map each name by which a column can be known to its heading."""
    headings = {name: name for name in source.columns}
    return source.origin.aliases | headings | {name: own for own, name in source.samples.items()}


def _read_sheet(
    samples: object, what: str, encoding: str | None
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Return a sheet with text labels on both axes, and notes. Empty cells are missing."""
    samples, notes = from_r(samples), tuple[str, ...]()
    if isinstance(samples, str | os.PathLike):
        grid = Grid(read_text(Path(samples), encoding))
        sheet, notes = Source.of_grid(grid).load(()), grid.notes
        sheet = sheet.mask(sheet.isin(MISSING))
    elif isinstance(samples, pd.DataFrame):
        blank = samples.astype(object).map(lambda cell: isinstance(cell, str) and not cell.strip())
        sheet = samples.mask(blank.astype(bool)) if blank.any(axis=None) else samples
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
    return sheet.set_axis(names, axis=1).set_axis(index), notes


def _best_column(sheet: pd.DataFrame, known: dict[str, str]) -> tuple[list[str], dict[str, str]]:
    """Return whichever column names most samples, and its matches; the index wins a tie."""
    candidates = [list(sheet.index), *(labels(column) for _, column in sheet.items())]
    exact = max(candidates, key=lambda names: len(known.keys() & names))
    if len(known.keys() & exact) == len(exact):
        candidates = [exact]
    found = [(names, match_names(names, known)) for names in candidates]
    return max(found, key=lambda pair: len(pair[1]))


def _check_names(names: list[str], matched: dict[str, str], source: Source, what: str) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"The {what} lists {listing(repeated)} more than once.")
    absent = [name for name in names if name not in matched]
    if not absent:
        return
    offered = source.samples or {name: name for name in source.columns[source.from_text :]}
    unclaimed = [name for heading, name in offered.items() if heading not in matched.values()]
    described = [repr(name) for name in absent]
    for at, name in enumerate(absent[:12]):
        if (match := nearest(name, unclaimed[:1000])) is not None:
            described[at] += f" (did you mean {match!r}?)"
    others = f" Columns that it does not list: {listing(unclaimed)}." if unclaimed else ""
    raise InputError(
        f"Sample names do not match. The {what} lists {counted(len(absent), 'sample')} with no "
        f"column in {source.name}, or with more than one: {abridged(described)}.{others} Correct "
        "the names or remove those rows."
    )
