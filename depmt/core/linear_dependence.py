"""Finds the columns of a model matrix that cannot be told apart."""

import numpy as np

from depmt.core.types import Floats

# A column is a combination of others if they leave less than this share of its length, as in R.
TOLERANCE = 1e-7


def dependent_columns(matrix: Floats, names: list[str]) -> list[str]:
    """Name the columns, of at most unit length, that take part in a linear dependence."""
    _, singular, right = np.linalg.svd(np.linalg.qr(matrix, mode="r"))
    null_space = right[np.sum(singular > TOLERANCE) :]
    involved = np.linalg.norm(null_space, axis=0) > 1e-5
    return list(dict.fromkeys(np.array(names)[involved].tolist()))
