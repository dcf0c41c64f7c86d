"""Tables whose samples are named in a column: long tables, and those with samples in rows."""

import re
from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from depmt.core.errors import InputError
from depmt.core.labels import folded
from depmt.io.ids import id_place
from depmt.io.layouts.long import Key, feature_place, from_long
from depmt.io.layouts.turned import turned
from depmt.io.source import Source
from depmt.io.text.cells import coded
from depmt.io.text.numbers import holds_numbers

_SAMPLE_HEADING = re.compile(r"(sample|run)[ ._]?(id|name)?|(file|bio)[ ._]?(name|replicate)", re.I)


def index_as_column(source: Source) -> Source:
    """Return a table in which even the index of a DataFrame is a column."""
    if not source.indexed or source.samples:
        return source
    frame, index = source.frame.copy(deep=False), source.frame.index
    frame.index = pd.RangeIndex(len(frame))
    for level in reversed(range(0 if isinstance(index, pd.RangeIndex) else index.nlevels)):
        cells = index.get_level_values(level)
        frame.insert(0, str(cells.name or ""), cells.array, allow_duplicates=True)
    return replace(source, frame=frame, indexed=False)


def by_sample_column(source: Source, at: int, described: Collection[str] = ()) -> Source:
    """Return features x samples, given the column that names the samples.

    `described` names columns that are known to describe samples.
    """
    n_samples = len(coded(source.frame.iloc[:, at])[1])
    rows_each = len(source.frame) / n_samples
    if rows_each >= 1.5 and (rows_each >= 10 or source.frame.shape[1] <= 12):
        return from_long(source, at)
    return turned(source, at, described)


def as_named(source: Source, sample_column: str | None) -> Source:
    """Reshape a table by the column that the user names, or by one that is plainly a long one's."""
    if source.samples or not source.named:
        own = source.sample_column or ("" if source.sheet is None else str(source.sheet.index.name))
        if sample_column is not None and folded(sample_column) != folded(own):
            raise InputError(
                f"The samples of {source.name} are known already. Leave out sample_column."
            )
        return source
    headings = [*map(str, source.frame.index.names), *source.columns]
    if sample_column is None and not any(map(_SAMPLE_HEADING.fullmatch, headings)):
        return source
    table = index_as_column(source)
    if sample_column is not None:
        return by_sample_column(table, table.place(sample_column, "sample_column"))
    for at, heading in enumerate(table.columns):
        if _SAMPLE_HEADING.fullmatch(heading) and _is_long(table, at):
            return from_long(table, at)
    return source


def _is_long(table: Source, at: int) -> bool:
    codes, names = coded(table.frame.iloc[:, at])
    if not 1 < len(names) <= len(codes) / 2 or (feature := feature_place(table, at)) is None:
        return False
    return len(names) * len(coded(table.frame.iloc[:, feature])[1]) <= 5 * len(codes)


def with_own_sheet(source: Source, used: Collection[str]) -> Source:
    """Reshape a table that holds the design's columns itself: long, or with samples in rows."""
    if source.samples or not source.named or source.sheet is not None:
        return source
    table, wanted = index_as_column(source), set(map(folded, used))
    if not wanted & set(map(folded, table.columns)):
        return source
    frame = table.frame
    places = [
        at
        for at, heading in enumerate(table.columns[:100])
        if folded(heading) not in wanted and (at == 0 or not holds_numbers(frame.iloc[:, at]))
    ]
    distinct = [at for at in places if len(coded(frame.iloc[:, at])[1]) == len(frame)]
    numbered = all(holds_numbers(frame.iloc[:, at]) for at in distinct)  # as a long table may be
    if numbered and (at := _long_by(table, places, wanted)) is not None:
        return from_long(table, at)
    if not distinct or id_place(frame, distinct) is None:
        raise InputError(
            f"{source.name} has the design's columns, so its rows are taken to be samples; but no "
            "column names each once. Name it with sample_column, or give a sample sheet."
        )
    return turned(table, distinct[0], used)


def _long_by(table: Source, places: list[int], wanted: set[str]) -> int | None:
    """Return the one column that can name a long table's samples, which the design describes."""
    design = table.frame.loc[:, [folded(heading) in wanted for heading in table.columns]]
    n_groups, found = len(design.drop_duplicates()), []
    for at in places:
        samples = Key.of(table.frame.iloc[:, at])
        # With fewer rows each, they are more likely subjects, and the rows their visits.
        sized = n_groups < len(samples.names) <= len(design) / 10
        if sized and samples.describing(design).all() and _is_long(table, at):
            found.append(at)
    return found[0] if len(found) == 1 else None
