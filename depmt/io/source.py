"""A table in any accepted form, before it is known which of its columns are samples."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from depmt.core.checks import check_choice
from depmt.core.errors import InputError, listing, warn
from depmt.core.labels import labels, resolved
from depmt.core.limits import check_size
from depmt.core.progress import step
from depmt.core.types import Flags
from depmt.io.dataset import Dataset, Origin, origin_of
from depmt.io.ids import (
    OF_FEATURES,
    TALLY,
    dates_among,
    id_place,
    may_be_a_sample,
    starts_with_a_sample,
    tally_rows,
)
from depmt.io.text.cells import is_numeric, plain, text_of_column
from depmt.io.text.grid import Grid
from depmt.io.text.numbers import Cells, holds_numbers, lost_thousands, numeric_columns

# Semicolons usually go with decimal commas, so 56.768 among them is more likely a count than a log.
_LARGE_LOG = 40


@dataclass(frozen=True)
class Sums:
    """Of summed cells: each sum's sample, and the columns of `subset` that chose the cells."""

    sample_of: dict[str, str]
    subset: tuple[str, ...]


@dataclass(frozen=True)
class Source:
    """A table with features in rows, unless a sheet shows otherwise.

    Attributes
    ----------
    frame : the cells as they came, under headings that are text.
    indexed : whether the frame's index holds the ids. If not, one of its columns does.
    samples : heading -> name, for the columns that the format says are samples, if it does.
    hidden : headings that are of no use as annotations, such as other quantities of each sample.
    alike : headings of other quantities, which are on the same scale as the samples.
    named : False for a bare array, whose headings are mere positions.
    from_text : whether it was saved as a table, so that a spreadsheet may have changed its ids.
    id_column, quantity : what the user has asked for, and no format has yet provided.
    as_saved : the table before a format reshaped it, for a sheet that names its headings.
    spent : names of samples that went into the others, as references, or that had too few cells. A
        sheet may list them.
    sample_column : the heading that named the samples, if the table was long.
    honours : those that the format has applied, of the options that only some formats can.
    """

    name: str
    frame: pd.DataFrame
    indexed: bool = True
    samples: dict[str, str] = field(default_factory=dict)
    hidden: Collection[str] = ()
    alike: Collection[str] = ()
    sheet: pd.DataFrame | None = None
    set_aside: np.ndarray | None = None
    zero_is_missing: bool = False
    origin: Origin = field(default_factory=Origin)
    notes: tuple[str, ...] = ()
    named: bool = True
    from_text: bool = False
    delimiter: str = ""
    decimal: str | None = None
    id_column: str | None = None
    quantity: str | None = None
    as_saved: "Source | None" = None
    spent: Collection[str] = ()
    sums: Sums | None = None
    sample_column: str | None = None
    honours: Collection[str] = ()

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, name: str = "the table") -> Self:
        """Take a DataFrame, whose index holds the ids."""
        frame = frame.copy(deep=False)  # set_axis would copy the values, before pandas 3
        frame.columns = pd.Index(labels(frame.columns))
        return cls(name, frame)

    @classmethod
    def of_grid(cls, grid: Grid, ids: "pd.Series[str] | None" = None) -> Self:
        """Take a saved table. Without `ids`, they are in a column that is not a sample."""
        frame = grid.frame.copy(deep=False)
        if ids is not None:
            frame.index = pd.Index(ids)
        source = cls(grid.name, frame, ids is not None, notes=grid.notes, from_text=grid.saved)
        return replace(source, delimiter=grid.delimiter)

    @classmethod
    def of_dataset(cls, dataset: Dataset) -> Self:
        """Take a Dataset, so that a sheet can choose among its samples."""
        parts = [part.reset_index(drop=True) for part in (dataset.values, dataset.annotations)]
        aside, origin = dataset.set_aside, origin_of(dataset)
        return replace(
            cls.of_frame(pd.concat(parts, axis=1).set_axis(dataset.values.index)),
            samples={name: name for name in labels(dataset.values.columns)},
            sheet=dataset.samples,
            set_aside=None if aside is None else aside.to_numpy(),
            origin=origin,
            notes=dataset.notes,
            decimal=origin.decimal,
        )

    @property
    def columns(self) -> list[str]:
        """The headings."""
        return list(self.frame.columns)

    def place(self, heading: str, what: str) -> int:
        """Return the place of a column that an option names."""
        columns = self.columns
        return columns.index(check_choice(what, resolved(heading, columns), columns))

    def load(self, numeric: Collection[str]) -> pd.DataFrame:
        """Return the table, indexed by id, with these columns as numbers if all their cells are."""
        frame, _ = self._by_id(numeric)
        chosen, found = frame.columns.isin(list(numeric)), plain(frame)
        for at in np.flatnonzero(chosen) if self.from_text else ():
            try:
                numbers = self.cells(frame, np.arange(len(chosen)) == at).numbers(self.decimal)
            except InputError:  # for the caller to raise, if it needs the column
                continue
            found.isetitem(int(at), numbers[:, 0])
        return found

    def cells(self, frame: pd.DataFrame, chosen: Flags) -> Cells:
        """Return some columns of a frame, with the others to show their decimal mark."""
        large = self.zero_is_missing or self.origin.scale in ("linear", "counts")
        doubted_from = 0 if large else _LARGE_LOG if self.delimiter == ";" else np.inf
        if chosen.all():
            return Cells(self.name, frame, None, doubted_from)
        return Cells(self.name, frame.loc[:, chosen], frame.loc[:, ~chosen], doubted_from)

    def evident_samples(self) -> dict[str, str]:
        """Return the samples where no sheet names them: the format's, or the numeric columns."""
        if self.samples:
            return self.samples
        ids = None if self.indexed or starts_with_a_sample(self.frame) else 0
        if self.id_column is not None and self.id_column != self.frame.index.name:
            ids = self.place(self.id_column, "id_column")
        columns = self.columns
        found = [
            columns[at]
            for at in np.flatnonzero(numeric_columns(self.frame)).tolist()
            if at != ids
            and not OF_FEATURES.fullmatch(columns[at])
            and (columns[at] or holds_numbers(self.frame.iloc[:, at], or_nothing=False))
        ]
        if not found:
            raise InputError(f"No column of {self.name} holds numbers.")
        return {name: name for name in found}

    @step("Reading")
    def dataset(self, samples: Mapping[str, str]) -> Dataset:
        """Take these headings as values, in the table's order, and the rest as annotations."""
        if self.quantity is not None:
            raise InputError(
                f"{self.name} holds one quantity, so there is none to choose. The option quantity "
                "is for a long table, or for the export of a program that gives several."
            )
        counts = Counter(name for name in self.columns if name in samples)
        if repeated := [name for name, count in counts.items() if count > 1]:
            raise InputError(
                f"In {self.name}, more than one column is named {listing(repeated)}. "
                "Give each sample a name of its own."
            )
        check_size(self.name, len(self.frame), len(samples))
        if not len(self.frame):
            raise InputError(f"There is no feature in {self.name}.")
        frame, of_ids = self._by_id(samples)
        chosen = frame.columns.isin(list(samples))
        cells = self.cells(frame, chosen)
        numbers, mark, of_cells = cells.read(self.decimal)
        set_aside, notes = self.set_aside, (*self.notes, *of_ids, *of_cells)
        if mark is None and not self.samples and lost_thousands(numbers):
            notes += warn(
                f"In {self.name}, whole numbers below 1,000 stand beside small ones with three "
                "decimals, as if 6.768 had been 6768. Read the file again, with a point for "
                'thousands; or, if they are fractions, set decimal=".".'
            )
        if self.zero_is_missing:
            numbers = np.where(numbers == 0, np.nan, numbers)
        names = [samples[heading] for heading in cells.frame.columns]
        if self.from_text:
            notes += dates_among(frame.index, self.name)
            if (tallies := tally_rows(frame.index, numbers)).any():
                set_aside = np.where(tallies, TALLY, "" if set_aside is None else set_aside)
                notes += (f"Set aside as tallies, not features: {listing(frame.index[tallies])}.",)
        others = frame.loc[:, ~chosen & ~frame.columns.isin(list(self.hidden))]
        return Dataset(
            pd.DataFrame(numbers, frame.index, names, copy=False),
            plain(others) if self.from_text else others.copy(),
            self.sheet,
            None if set_aside is None else pd.Series(set_aside, frame.index),
            notes,
            replace(self._origin_of(list(cells.frame.columns), names), decimal=mark),
        )

    def _by_id(self, samples: Collection[str]) -> tuple[pd.DataFrame, tuple[str, ...]]:
        """Return the frame with the ids as its index, and a note if they are not where expected."""
        frame, notes = self.frame.copy(deep=False), tuple[str, ...]()
        at: int | None
        if self.id_column is not None and self.id_column != frame.index.name:
            if self.columns[at := self.place(self.id_column, "id_column")] in samples:
                raise InputError(f"{self.id_column!r} is a sample, so it cannot hold the ids.")
        elif self.indexed:
            return frame, notes
        else:
            places = [at for at, name in enumerate(self.columns) if name not in samples]
            if (at := id_place(frame, places)) != min(places, default=None):
                taken = "the rows' numbers" if at is None else f"from {self.columns[at]!r}"
                notes = (
                    f"The ids are {taken}, as the column {self.columns[places[0]]!r} does not tell "
                    "rows apart. The option id_column chooses another.",
                )
            elif at == 0 and may_be_a_sample(frame):
                notes = (
                    f"The ids are the numbers in {self.columns[0]!r}. If that column is a sample, "
                    "name the ids with id_column, and list it in any sheet.",
                )
        if at is None:
            frame.index = pd.RangeIndex(1, len(frame) + 1)
            return frame, notes
        ids, former = frame.iloc[:, at], frame.index
        ids = text_of_column(ids) if self.from_text or is_numeric(ids) else ids
        frame = frame.loc[:, np.arange(frame.shape[1]) != at]
        frame.index = pd.Index(ids).rename(self.columns[at] or None)
        heading = str(former.name or "id")
        if self.indexed and not isinstance(former, pd.RangeIndex) and heading not in self.columns:
            frame.insert(0, heading, former.to_flat_index().to_numpy())
        return frame, notes

    def _origin_of(self, headings: list[str], names: list[str]) -> Origin:
        """Keep what is known of these columns, if they are among the format's own samples."""
        at = pd.Index(list(self.samples)).get_indexer(pd.Index(headings))
        if (at < 0).any():
            return Origin(self.origin.scale if set(headings) <= set(self.alike) else None)
        origin, renamed = self.origin, dict(zip(headings, names, strict=True))
        return Origin(
            origin.scale,
            {alias: renamed[own] for alias, own in origin.aliases.items() if own in renamed}
            | renamed,
            None if origin.weights is None else origin.weights[:, at],
            None if origin.library is None else origin.library[:, at],
            None if origin.offsets is None else origin.offsets[:, at],
            design=origin.design,
        )

    def rebuilt(
        self, values: pd.DataFrame, annotations: pd.DataFrame, notes: tuple[str, ...]
    ) -> "Source":
        """Return this table in another shape: features x samples, and what describes its rows."""
        frame = pd.concat([part.reset_index(drop=True) for part in (values, annotations)], axis=1)
        frame.index = values.index
        return replace(
            self,
            frame=frame,
            indexed=True,
            samples={name: name for name in values.columns},
            notes=(*self.notes, *notes),
            quantity=None,
        )
