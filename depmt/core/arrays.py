"""Small operations on arrays of features."""

import numpy as np

from depmt.core.threads import stacked_by_rows
from depmt.core.types import Flags, Floats, Indices


def spread(values: np.ndarray, where: Flags) -> np.ndarray:
    """Put values at the flagged positions of a longer array, and NaN, False or None elsewhere."""
    full = np.full(len(where), {"b": False, "O": None}.get(values.dtype.kind, np.nan))
    full[where] = values
    return full


def zeroed(values: Floats) -> Floats:
    """Return the values with 0 for NaN. Unlike a mask, this has no branch to mispredict."""
    bits = np.asarray(values, float).view(np.int64)
    return np.asarray((bits * (values == values)).view(float))


def count_values(values: Floats) -> Indices:
    """Count each row's values that are not NaN."""

    def count(rows: slice) -> np.ndarray:
        missing = np.isnan(values[rows])
        if not missing.any():
            return np.full(len(missing), values.shape[1])
        return np.asarray(values.shape[1] - missing.sum(axis=1, dtype=np.int32), np.intp)

    return stacked_by_rows(count, values.shape)


def row_means(values: Floats, empty: float = 0.0) -> Floats:
    """Return the mean of each row's values that are not NaN, or `empty` if it has none."""
    sums = stacked_by_rows(lambda rows: zeroed(values[rows]).sum(axis=1), values.shape)
    counts = count_values(values)
    return np.where(counts > 0, sums / np.maximum(counts, 1), empty)


def varying(values: Floats) -> Flags:
    """Flag the rows that hold two different values. The first few columns settle most."""
    found = np.zeros(len(values), dtype=bool)
    for part in (values[:, :2], values[:, :8], values):
        rows = np.flatnonzero(~found)
        some = np.asfortranarray(part[rows]) if part is not values else part[rows]
        found[rows] = np.fmax.reduce(some, axis=1) > np.fmin.reduce(some, axis=1)
    return found
