"""A fixed choice of features, for the checks that every fit runs."""

import numpy as np

from depmt.core.types import Indices


def some_rows(n_rows: int, most: int) -> Indices:
    """Return at most so many positions, in order: scattered, so that no pattern of rows matters."""
    if n_rows <= most:
        return np.arange(n_rows)
    return np.sort(np.random.default_rng(0).choice(n_rows, most, replace=False))
