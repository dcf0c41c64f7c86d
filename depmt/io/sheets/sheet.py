"""Sample sheets, and the matching of their rows to a table's columns."""

import os
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import pandas as pd

from depmt.core.errors import InputError, abridged, counted, listing, nearest
from depmt.core.labels import folded, labels
from depmt.core.limits import MOST_SAMPLES
from depmt.io.dataset import Dataset, origin_of
from depmt.io.files import open_table
from depmt.io.layouts import by_sample_column, index_as_column
from depmt.io.r.objects import from_r
from depmt.io.sheets.cells import with_plain_numbers, without_errors
from depmt.io.sheets.naming import Naming, best_naming, chosen_naming, is_sample_heading
from depmt.io.source import Source
from depmt.io.text.cells import is_numeric, plain, trimmed
from depmt.io.text.encoding import Text
from depmt.io.text.grid import Grid, parse_grid
from depmt.io.text.numbers import MISSING

# A table with samples in rows has their names near one of its edges.
_EDGE = 100


def with_sheet(
    source: Source,
    samples: object,
    what: str = "sample sheet",
    *,
    same_order: bool = False,
    encoding: str | None = None,
    used: Collection[str] = (),
    levels: Collection[str] = (),
) -> Dataset:
    """Return the samples that the sheet names, with its rows in their order as `samples`.

    With `same_order`, the sheet must list the samples in the table's order already. `used` names
    the columns that the design needs, which a table with samples in rows may hold itself; and
    `levels` the groups that are compared.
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
        sheet, of_cells = without_errors(sheet.set_axis(source.columns))
        return replace(dataset, samples=sheet, notes=dataset.notes + notes + of_cells)

    if source.sums is not None and samples is not source.sheet:
        sheet = _for_each_sum(sheet, source.sums.sample_of)
    if source.spent:
        known = _spellings(source) | {one: one for one in source.spent}
        listed = _matching(sheet, source, known, what)[0].names
        sheet = sheet[[name not in source.spent for name in listed]]
    source, spellings = _laid_out(source, sheet, [*used, *sheet.columns])
    naming, of_naming = _matching(sheet, source, spellings, what)
    names, matched = naming.names, naming.matched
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
    if source.sheet is not None and samples is not source.sheet:
        sheet = _with_own_columns(sheet, source, matched)
    sheet, of_errors = without_errors(sheet)
    decimal = origin_of(dataset).decimal
    sheet, of_numbers = with_plain_numbers(sheet, decimal, source.frame, used, levels)
    notes = dataset.notes + notes + of_naming + of_errors + of_numbers
    return replace(dataset, samples=sheet.loc[dataset.values.columns], notes=notes)


def _for_each_sum(sheet: pd.DataFrame, sample_of: dict[str, str]) -> pd.DataFrame:
    """If a sheet lists samples, repeat each row for that sample's sums of cells."""
    sums: dict[str, list[str]] = {}
    for name, sample in sample_of.items():
        sums.setdefault(sample, []).append(name)
    naming, own = (best_naming(sheet, {one: one for one in known}) for known in (sums, sample_of))
    if len(naming.matched) <= len(own.matched):
        return sheet
    if isinstance(sheet.index.name, str) and sheet.index.name not in sheet.columns:
        sheet = sheet.reset_index()
    each = [sums.get(naming.matched.get(name, ""), [name]) for name in naming.names]
    rows = [at for at, names in enumerate(each) for _ in names]
    return sheet.iloc[rows].set_axis([name for names in each for name in names])


def _laid_out(
    source: Source, sheet: pd.DataFrame, described: list[str]
) -> tuple[Source, dict[str, str]]:
    """Return the table in the shape in which the sheet names its columns, and their spellings."""
    spellings = _spellings(source)
    if len(best_naming(sheet, spellings).matched) >= len(sheet) / 2 or not source.named:
        return source, spellings
    if source.sheet is not None and (at := _naming_column(source.sheet, sheet)) is not None:
        others = labels(source.sheet.iloc[:, at])  # as a GEO sample's title
        once = Counter(others)
        pairs = zip(others, labels(source.sheet.index), strict=True)
        known = {
            other: spellings[own] for other, own in pairs if once[other] == 1 and own in spellings
        }
        return source, spellings | known
    if source.as_saved is not None:
        saved = replace(source.as_saved, id_column=source.id_column)
        if len(best_naming(sheet, known := _spellings(saved)).matched) == len(sheet):
            return saved, known
    table = index_as_column(source)
    if not source.samples and (at := _naming_column(table.frame, sheet)) is not None:
        source = by_sample_column(table, at, described)
    return source, _spellings(source)


def _naming_column(frame: pd.DataFrame, sheet: pd.DataFrame) -> int | None:
    """Return the column of a table whose cells are the sheet's sample names, if there is one."""
    best, most = None, 0.8 * len(sheet)
    # Row numbers can match as well as the samples' own numbers, so these come first.
    for at in sorted(
        range(frame.shape[1]), key=lambda at: not is_sample_heading(str(frame.columns[at]))
    ):
        if _EDGE <= at < frame.shape[1] - _EDGE or frame.iloc[:, at].dtype.kind == "f":
            continue
        heading, column = str(frame.columns[at]), frame.iloc[:, at]
        called_so = heading == sheet.index.name or re.search("(?i)sample|run|^id$", heading)
        # Row numbers or counts can match a column of pair ids, or ages those of the sheet.
        numbered = is_numeric(column) or all(
            re.fullmatch(r"[\d.,-]*|NA", cell) for cell in trimmed(column.iloc[:20]).to_pylist()
        )
        if numbered and not called_so and (at or len(frame) > 10 * len(sheet)):
            continue
        if len(cells := trimmed(column).unique()) <= MOST_SAMPLES:
            matched = best_naming(sheet, {cell: cell for cell in cells.to_pylist()}).matched
            if len(matched) > most:
                best, most = at, len(matched)
            if most == len(sheet):
                break
    return best


def _with_own_columns(sheet: pd.DataFrame, source: Source, matched: dict[str, str]) -> pd.DataFrame:
    """Add what the table says of its samples, such as their plex, where the sheet does not."""
    assert source.sheet is not None
    own = source.sheet.set_axis(labels(source.sheet.index))
    own = own.set_axis(labels(own.columns), axis=1)
    rows = [source.samples.get(matched[name]) for name in sheet.index]
    if not own.index.is_unique or not set(rows) <= set(own.index):
        return sheet
    has = set(map(folded, sheet.columns))
    own = own.loc[rows, ~own.columns.map(folded).isin(has) & ~own.columns.duplicated()]
    return pd.concat([sheet, _without_blanks(own).set_axis(sheet.index)], axis=1)


def _spellings(source: Source) -> dict[str, str]:
    """Map each name by which a column can be known to its heading."""
    headings = {name: name for name in source.columns}
    return source.origin.aliases | headings | {name: own for own, name in source.samples.items()}


def _without_blanks(sheet: pd.DataFrame) -> pd.DataFrame:
    blank = sheet.astype(object).map(lambda cell: isinstance(cell, str) and not cell.strip())
    return sheet.mask(blank.astype(bool)) if blank.any(axis=None) else sheet


def _read_sheet(
    samples: object, what: str, encoding: str | None
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Return a sheet with text labels on both axes, and notes. Empty cells are missing."""
    samples, notes = from_r(samples), tuple[str, ...]()
    if isinstance(samples, str | os.PathLike):
        opened = open_table(Path(samples), encoding)
        samples = parse_grid(opened) if isinstance(opened, Text) else opened
    if isinstance(samples, Grid):
        cells, notes = plain(samples.frame), samples.notes
        first = pd.Index(cells.iloc[:, 0]).rename(samples.header[0] or None)
        sheet = cells.iloc[:, 1:].set_axis(first)
        sheet = sheet.mask(sheet.isin(MISSING))
    elif isinstance(samples, pd.DataFrame):
        sheet = _without_blanks(samples)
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


def _matching(
    sheet: pd.DataFrame, source: Source, known: dict[str, str], what: str
) -> tuple[Naming, tuple[str, ...]]:
    """Return the column that names the samples. Of a table's own sheet, that is the index."""
    own = source.sheet
    is_own = (
        own is not None
        and labels(own.index) == list(sheet.index)
        and set(labels(own.columns)) <= set(sheet.columns)
    )
    if is_own or not source.named:
        return best_naming(sheet[[]], known), ()
    return chosen_naming(sheet, known, what)


def _check_names(names: list[str], matched: dict[str, str], source: Source, what: str) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"The {what} lists {listing(repeated)} more than once.")
    absent = [name for name in names if name not in matched]
    if not absent:
        return
    offered = source.samples or {name: name for name in source.columns[not source.indexed :]}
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
