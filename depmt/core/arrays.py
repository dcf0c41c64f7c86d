"""Small operations on arrays of features."""

import numpy as np

from depmt.core.types import Flags


def spread(values: np.ndarray, where: Flags) -> np.ndarray:
    """Put values at the flagged positions of a longer array, and NaN, False or None elsewhere."""
    full = np.full(len(where), {"b": False, "O": None}.get(values.dtype.kind, np.nan))
    full[where] = values
    return full
