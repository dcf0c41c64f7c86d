"""The part of a study that the samples are compared on."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from depmt.core.arrays import count_values, varying, zeroed
from depmt.core.labels import labels
from depmt.core.subsample import some_rows
from depmt.core.types import Flags, Floats, Indices
from depmt.model.study import Study
from depmt.preprocess.normalization import sample_levels

# With fewer features than this, nothing is said against a sample.
FEWEST_FEATURES = 50
_PLENTY = 500
_FEWEST_SHARED = 20
_NAMES_UNITS = re.compile(
    r"(?i)(.*[\W_])?(id|patient|subject|donor|individual|animal|mouse|pair|batch|plate|plex)"
    r"[\W_]?(id|no|number)?"
)


@dataclass(frozen=True)
class Profile:
    """Well-measured features x samples.

    Attributes
    ----------
    values : logs, with NaN where missing.
    levels : each sample's level above the typical sample's.
    centred : the values less the samples' levels and the features' means, with 0 where missing.
    precise : flags the features that counting noise does not rule; all, if there are no weights.
    """

    names: pd.Index
    values: Floats
    levels: Floats
    centred: Floats
    observed: Flags
    precise: Flags

    @cached_property
    def distances(self) -> Floats:
        """Mean squared differences between samples; NaN for a sample and itself."""
        return mean_squared_differences(self.centred[self.precise], self.observed[self.precise])

    @cached_property
    def noise(self) -> float:
        """The typical feature's standard deviation."""
        variances = np.sum(self.centred**2, axis=1) / (self.observed.sum(axis=1) - 1)
        return float(np.sqrt(np.median(variances)))


def profile_of(study: Study, most_values: int) -> Profile:
    """Choose features that vary and are seen in half of the samples, or else the best seen."""
    values, n_samples = study.values, study.values.shape[1]
    most = max(_PLENTY, most_values // n_samples)
    rows = np.flatnonzero(varying(values))
    rows = rows[some_rows(len(rows), 4 * most)]
    seen = count_values(values)[rows]
    if len(rows):
        rows = rows[seen >= min(n_samples / 2, np.sort(seen)[-min(_PLENTY, len(seen))])]
    rows = rows[some_rows(len(rows), most)]
    values, precise = values[rows], np.ones(len(rows), dtype=bool)
    if study.weights is not None and len(rows) >= 2 * FEWEST_FEATURES:
        weights = np.median(study.weights[rows], axis=1)
        precise = weights >= np.median(weights)
    levels, observed = sample_levels(values), ~np.isnan(values)
    centred = values - levels
    if observed.all():
        centred -= centred.mean(axis=1, keepdims=True)
    else:
        centred = zeroed(centred - (zeroed(centred).sum(axis=1) / observed.sum(axis=1))[:, None])
    names = sheet_of(study).index
    return Profile(names, values, levels, centred, observed, precise)


def sheet_of(study: Study) -> pd.DataFrame:
    """Return the sheet, or one that only numbers the samples."""
    n_samples = study.values.shape[1]
    if len(study.sheet) == n_samples:
        return study.sheet
    return pd.DataFrame(index=[f"sample {number + 1}" for number in range(n_samples)])


def mean_squared_differences(values: Floats, observed: Flags) -> Floats:
    """Compare each two columns on the rows that both have. `values` is 0 where missing."""
    products = values.T @ values
    if observed.all():
        squares, shared = np.diag(products)[:, None], np.full(products.shape, len(values))
    else:
        seen = observed.astype(float)
        squares, shared = (values**2).T @ seen, seen.T @ seen
    sums = np.maximum(squares + squares.T - 2 * products, 0)
    distances = sums / np.where(shared >= min(_FEWEST_SHARED, max(len(values), 1)), shared, np.nan)
    np.fill_diagonal(distances, np.nan)
    return np.asarray(distances)


def level_codes(column: pd.Series) -> tuple[Indices, list[str]]:
    """Return each sample's level as a number, which is -1 if it has none; and the levels."""
    text = pd.Series(labels(column), dtype=object).where(column.notna().to_numpy())
    codes, levels = pd.factorize(text)
    return codes, list(levels)


def holds_codes(column: pd.Series) -> bool:
    """Whether a column's numbers name things, as patients' numbers do, and measure nothing."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    sizes = pd.to_numeric(column, errors="coerce").value_counts().sort_index()
    numbers = sizes.index.to_numpy(dtype=float)
    if not len(numbers) or not np.array_equal(numbers, np.round(numbers)):
        return False
    counted_off = np.array_equal(numbers, np.arange(1, len(numbers) + 1)) and sizes.median() > 1
    return bool(counted_off or _NAMES_UNITS.fullmatch(str(column.name)))


def indicators(codes: Indices) -> Floats:
    """Return a column for each level."""
    return np.asarray(np.equal.outer(codes, np.unique(codes[codes >= 0])), dtype=float)


def groupings(sheet: pd.DataFrame) -> dict[str, tuple[Indices, list[str]]]:
    """Return the columns with several levels, in which half of the samples share their level."""
    found = {}
    for name, column in sheet.items():
        codes, levels = level_codes(column)
        sizes = np.bincount(codes[codes >= 0])
        if len(levels) > 1 and sizes[sizes > 1].sum() >= len(sheet) / 2:
            found[str(name)] = codes, levels
    return found
