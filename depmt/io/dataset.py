"""The Dataset: a table of values, with whatever else the input says of its features and samples."""

from dataclasses import dataclass, field

import pandas as pd

from depmt.core.stored import Stored
from depmt.core.types import Floats


@dataclass(frozen=True)
class Origin(Stored):
    """What a format or an object knows beyond its values. Arrays follow the Dataset's columns.

    Attributes
    ----------
    scale : "counts", "linear" or "log", if the values should be on that scale.
    aliases : other names of the samples, such as their columns' whole headings.
    weights : features x samples; precision weights, such as voom's.
    library : 2 x samples; library sizes, and normalisation factors.
    offsets : features x samples; natural logs of the counts' effective library sizes, as in edgeR.
    decimal : the decimal mark of the file, if it showed one. The sheet follows it.
    design : the names and operators in a DESeqDataSet's formula, or else "matrix".
    """

    scale: str | None = None
    aliases: dict[str, str] = field(default_factory=dict)
    weights: Floats | None = None
    library: Floats | None = None
    offsets: Floats | None = None
    decimal: str | None = None
    design: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Dataset(Stored):
    """Features in rows and samples in columns. `read` makes one.

    Attributes
    ----------
    values
        DataFrame of floats, indexed by feature id, with NaN for a missing value.
    annotations
        DataFrame of the columns that are not samples, with the same rows.
    samples
        DataFrame of what the input says of each sample, or None. It serves as the sheet.
    set_aside
        Series that says why a row is not to be tested, such as "decoy", and is "" for the others;
        or None.
    notes
        How the input was read, where a reader should know.
    """

    values: pd.DataFrame
    annotations: pd.DataFrame
    samples: pd.DataFrame | None = None
    set_aside: "pd.Series[str] | None" = None
    notes: tuple[str, ...] = ()
    _origin: Origin = field(default_factory=Origin)

    def __repr__(self) -> str:
        return f"<depmt.Dataset: {len(self.values):,} features, {self.values.shape[1]:,} samples>"


def origin_of(dataset: Dataset) -> Origin:
    """Return what the format or object knew beyond its values."""
    return dataset._origin
