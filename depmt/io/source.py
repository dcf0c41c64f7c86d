"""A table in any accepted form, before it is known which of its columns are samples."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, listing
from depmt.core.labels import labels
from depmt.core.limits import check_size
from depmt.io.dataset import Dataset, Origin
from depmt.io.grid import Grid
from depmt.io.ids import TALLY, dates_among, tally_rows
from depmt.io.numbers import Cells, check_no_thousands_points


@dataclass(frozen=True)
class Source:
    """A table with features in rows.

    Attributes
    ----------
    columns : the headings that could be samples.
    load : takes the headings that are wanted as numbers, and returns the table, indexed by id.
    samples : heading -> name, for the columns that the format says are samples, if it does.
    hidden : headings that are of no use as annotations, such as other quantities of each sample.
    named : False for a bare array, whose headings are mere positions.
    from_text : whether its numbers were text, so that their decimal mark can be in doubt.
    """

    name: str
    columns: list[str]
    load: Callable[[Collection[str]], pd.DataFrame]
    samples: dict[str, str] = field(default_factory=dict)
    hidden: Collection[str] = ()
    sheet: pd.DataFrame | None = None
    set_aside: np.ndarray | None = None
    zero_is_missing: bool = False
    origin: Origin = field(default_factory=Origin)
    notes: tuple[str, ...] = ()
    named: bool = True
    from_text: bool = False
    decimal: str | None = None

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, name: str = "the table") -> Self:
        """Take a DataFrame, whose index holds the ids."""
        frame = frame.copy(deep=False)  # set_axis would copy the values, before pandas 3
        frame.columns = pd.Index(labels(frame.columns))
        return cls(name, list(frame.columns), lambda numeric: frame)

    @classmethod
    def of_grid(cls, grid: Grid, ids: "pd.Series[str] | None" = None) -> Self:
        """Take a text table. Without `ids`, they are its first column that is not a sample."""

        def load(numeric: Collection[str]) -> pd.DataFrame:
            frame: pd.DataFrame = grid.read(numeric)
            first = next((at for at, name in enumerate(grid.header) if name not in numeric), None)
            if ids is not None or first is None:
                found = pd.RangeIndex(1, len(frame) + 1) if ids is None else pd.Index(ids)
                return frame.set_axis(found)
            index = pd.Index(frame.iloc[:, first]).rename(grid.header[first] or None)
            rest: pd.DataFrame = frame.loc[:, np.arange(frame.shape[1]) != first]
            return rest.set_axis(index)

        return cls(grid.name, grid.header, load, notes=grid.notes, from_text=True)

    @classmethod
    def of_dataset(cls, dataset: Dataset) -> Self:
        """Take a Dataset, so that a sheet can choose among its samples."""
        parts = [part.reset_index(drop=True) for part in (dataset.values, dataset.annotations)]
        aside = dataset.set_aside
        return replace(
            cls.of_frame(pd.concat(parts, axis=1).set_axis(dataset.values.index)),
            samples={name: name for name in labels(dataset.values.columns)},
            sheet=dataset.samples,
            set_aside=None if aside is None else aside.to_numpy(),
            origin=dataset._origin,
            notes=dataset.notes,
        )

    def evident_samples(self) -> dict[str, str]:
        """Return the samples where no sheet names them: the format's, or the numeric columns."""
        if self.samples:
            return self.samples
        frame = self.load(self.columns[self.from_text :])
        counts = np.array([self._numbers_and_words(column) for _, column in frame.items()])
        found = frame.columns[
            (counts[:, 1] <= counts[:, 0]) & ((frame.columns != "") | (counts[:, 0] > 0))
        ]
        if found.empty:
            raise InputError(f"No column of {self.name} holds numbers.")
        return {name: name for name in found}

    def _numbers_and_words(self, column: pd.Series) -> tuple[int, int]:
        """Count the cells that are numbers under either decimal mark, and those under neither."""
        cells = Cells(self.name, column.to_frame())
        numbers, wrong = cells.parsed(".")
        if wrong.any():
            other, still_wrong = cells.parsed(",")
            numbers, wrong = np.fmax(numbers, other), wrong & still_wrong
        return int(np.sum(~np.isnan(numbers))), int(wrong.sum())

    def dataset(self, samples: Mapping[str, str]) -> Dataset:
        """Take these headings as values, in the table's order, and the rest as annotations."""
        counts = Counter(name for name in self.columns if name in samples)
        if repeated := [name for name, count in counts.items() if count > 1]:
            raise InputError(
                f"In {self.name}, more than one column is named {listing(repeated)}. "
                "Give each sample a name of its own."
            )
        check_size(self.name, 0, len(samples))
        frame = self.load(samples)
        if not len(frame):
            raise InputError(f"There is no feature in {self.name}.")
        check_size(self.name, len(frame), len(samples))
        chosen = frame.columns.isin(list(samples))
        cells = Cells(self.name, frame if chosen.all() else frame.loc[:, chosen])
        numbers = cells.numbers(self.decimal)
        if self.from_text and self.decimal is None:
            check_no_thousands_points(cells, numbers)
        if self.zero_is_missing:
            numbers = np.where(numbers == 0, np.nan, numbers)
        names = [samples[heading] for heading in cells.frame.columns]
        set_aside, notes = self.set_aside, self.notes
        if self.from_text:
            notes += dates_among(frame.index, self.name)
            if (tallies := tally_rows(frame.index, numbers)).any():
                set_aside = np.where(tallies, TALLY, "" if set_aside is None else set_aside)
                notes += (f"Set aside as tallies, not features: {listing(frame.index[tallies])}.",)
        return Dataset(
            pd.DataFrame(numbers, frame.index, names, copy=False),
            frame.loc[:, ~chosen & ~frame.columns.isin(list(self.hidden))].copy(),
            self.sheet,
            None if set_aside is None else pd.Series(set_aside, frame.index),
            notes,
            self._origin_of(list(cells.frame.columns), names),
        )

    def _origin_of(self, headings: list[str], names: list[str]) -> Origin:
        """Keep what is known of these columns, if they are among the format's own samples."""
        at = pd.Index(list(self.samples)).get_indexer(pd.Index(headings))
        if (at < 0).any():
            return Origin()
        origin, renamed = self.origin, dict(zip(headings, names, strict=True))
        return Origin(
            origin.scale,
            {alias: renamed[own] for alias, own in origin.aliases.items() if own in renamed}
            | renamed,
            None if origin.weights is None else origin.weights[:, at],
            None if origin.library is None else origin.library[:, at],
            None if origin.offsets is None else origin.offsets[:, at],
        )

    def row_names(self) -> list[str]:
        """Return the ids, which name samples if the table lies on its side."""
        return labels(self.load(()).index) if self.named and not self.samples else []

    def transposed(self, rows: Collection[str], not_features: Collection[str]) -> "Source":
        """Turn a table that has these samples in rows. Its numeric columns are the features."""
        frame = self.load(self.columns[self.from_text :])
        frame = frame[pd.Index(labels(frame.index)).isin(list(rows))]
        kept = ~frame.columns.isin(list(not_features))
        for at in np.flatnonzero([kind.kind not in "fiu" for kind in frame.dtypes]):
            numbers, words = self._numbers_and_words(frame.iloc[:, int(at)])
            kept[at] &= words <= numbers
        note = f"The samples are in the rows of {self.name}, so its columns are the features."
        if not kept.all():
            note += f" Not taken as features: {listing(frame.columns[~kept])}."
        turned = Source.of_frame(frame.loc[:, kept].T.rename_axis(None), self.name)
        return replace(turned, notes=(*self.notes, note), decimal=self.decimal)
