"""What NumPy gives, by way of its vectorised sort, which is several times as quick."""

import numpy as np
from numpy.typing import ArrayLike

from depmt.core.types import Floats, Indices


def stable_order(values: Floats) -> Indices:
    """Return `np.argsort(values, kind="stable")`. Without ties, any sort gives that order."""
    order = np.argsort(values)
    ranked = values[order]
    return order if (ranked[1:] > ranked[:-1]).all() else np.argsort(values, kind="stable")


def quantiles(values: Floats, shares: ArrayLike) -> Floats:
    """Return `np.quantile` of a vector that has no NaN."""
    places = np.asarray(shares) * (len(values) - 1)
    below = places.astype(np.intp)
    ranked = np.partition(values, least := below.min())
    ranked[least:].sort()
    low, high = ranked[below], ranked[np.minimum(below + 1, len(values) - 1)]
    return np.asarray(low + (high - low) * (places - below))
