"""The Dataset: a table of values, with whatever else the input says about its features."""

import os
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from depmt._checks import check_numbers
from depmt._errors import InputError, counted, listing
from depmt._labels import labels
from depmt._types import Flags, Floats
from depmt.io.delimited import MISSING, DelimitedFile


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Features in rows and samples in columns. `read` makes one.

    Attributes
    ----------
    values : DataFrame of floats, indexed by feature id, with NaN for a missing value.
    annotations : DataFrame of the columns that are not samples, with the same rows.
    """

    values: pd.DataFrame
    annotations: pd.DataFrame

    def __repr__(self) -> str:
        return f"<depmt.Dataset: {len(self.values):,} features, {self.values.shape[1]:,} samples>"


def read(path: str | os.PathLike[str]) -> Dataset:
    """Read a TSV or CSV table, gzipped or not, with feature ids in its first column.

    Columns that hold mostly numbers become the values, and text in one of them is an error. The
    others become annotations. `fit` takes a path too, and then only the sample sheet decides
    which columns are samples.
    """
    source = Source(Path(path))
    return source.dataset(source.numeric_columns())


class Source:
    """A table in any accepted form, before it is known which of its columns are samples."""

    def __init__(self, data: object) -> None:
        self.named = isinstance(data, str | os.PathLike | pd.DataFrame | Dataset)
        self._table: DelimitedFile | pd.DataFrame
        if isinstance(data, str | os.PathLike):
            self._table = DelimitedFile(Path(data))
            self.name, self.columns = self._table.name, self._table.header[1:]
        else:
            self._table = _as_frame(data)
            self.name, self.columns = "the table", labels(self._table.columns)
            self._table = self._table.set_axis(self.columns, axis=1)

    def numeric_columns(self) -> list[str]:
        """Return the columns that hold mostly numbers: the samples, where no sheet names them."""
        frame = self._frame(self.columns)
        found = []
        for name, column in frame.items():
            numbers, wrong = _parsed(column)
            if wrong.sum() <= np.sum(~np.isnan(numbers)) and (name or column.notna().any()):
                found.append(str(name))
        if not found:
            raise InputError(f"No column of {self.name} holds numbers with a decimal point.")
        return found

    def dataset(self, samples: Sequence[str]) -> Dataset:
        """Take the named columns as values, in the table's order, and the rest as annotations."""
        wanted = set(samples)
        counts = Counter(name for name in self.columns if name in wanted)
        if repeated := [name for name, count in counts.items() if count > 1]:
            raise InputError(
                f"In {self.name}, more than one column is named {listing(repeated)}. "
                "Give each sample a name of its own."
            )
        frame = self._frame(wanted)
        if not len(frame):
            raise InputError(f"There is no feature in {self.name}.")
        chosen = frame.columns.isin(wanted)
        values = frame.loc[:, chosen]
        numbers = pd.DataFrame(self._numbers(values), values.index, values.columns, copy=False)
        return Dataset(numbers, frame.loc[:, ~chosen].copy())

    def _frame(self, numeric: Collection[str]) -> pd.DataFrame:
        return self._table if isinstance(self._table, pd.DataFrame) else self._table.read(numeric)

    def _numbers(self, frame: pd.DataFrame) -> Floats:
        if all(isinstance(kind, np.dtype) and kind.kind in "fiu" for kind in frame.dtypes):
            numbers = frame.to_numpy(dtype=float)
        else:
            parsed = [_parsed(column) for _, column in frame.items()]
            numbers = np.column_stack([column for column, _ in parsed])
            if (wrong := np.column_stack([cells for _, cells in parsed])).any():
                row, column = np.argwhere(wrong)[0]
                text = str(frame.iat[row, column])
                raise InputError(
                    f"{self._cell(frame, row, column)} holds {text!r}, which is not a number. "
                    "Write numbers with a decimal point, and NA for a missing one."
                )
        if (infinite := np.isinf(numbers)).any():
            row, column = np.argwhere(infinite)[0]
            raise InputError(
                f"{self._cell(frame, row, column)} is infinite "
                f"({counted(int(infinite.sum()), 'infinite value')} in all). The log of 0 gives "
                "this: make such values missing (NA), or add an offset before taking logs."
            )
        return numbers

    def _cell(self, frame: pd.DataFrame, row: int, column: int) -> str:
        return (
            f"In {self.name}, feature {str(frame.index[row])!r} (data row {row + 1}), "
            f"column {frame.columns[column]!r}"
        )


def _as_frame(data: object) -> pd.DataFrame:
    if isinstance(data, Dataset):
        parts = [part.reset_index(drop=True) for part in (data.values, data.annotations)]
        return pd.concat(parts, axis=1).set_axis(data.values.index)
    if isinstance(data, pd.DataFrame):
        return data
    if not isinstance(data, np.ndarray | list | tuple):
        raise InputError(
            f"The data must be a path, DataFrame, array or Dataset, not a {type(data).__name__}."
        )
    array = check_numbers("The data", data)
    if array.ndim != 2:
        raise InputError(f"The data must be features x samples; its shape is {array.shape}.")
    return pd.DataFrame(array, copy=False)


def _parsed(column: pd.Series) -> tuple[Floats, Flags]:
    """Return a column as floats, and flag the cells that are neither numbers nor missing."""
    if column.dtype.kind in "fiu":
        return column.to_numpy(dtype=float, na_value=np.nan), np.zeros(len(column), dtype=bool)
    text = column.astype(object).where(column.notna(), "").astype(str).str.strip()
    numbers = pd.to_numeric(text, errors="coerce").to_numpy(dtype=float)
    return numbers, np.isnan(numbers) & ~text.isin(MISSING).to_numpy()
