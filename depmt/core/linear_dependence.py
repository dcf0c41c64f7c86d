"""What the columns of a model matrix span, and which of them cannot be told apart."""

import numpy as np

from depmt.core.types import Floats

# A column is a combination of others if they leave less than this share of its length, as in R.
TOLERANCE = 1e-7


def span(matrix: Floats, tolerance: float = TOLERANCE) -> Floats:
    """Return an orthonormal basis of the columns, without what is shorter than `tolerance`."""
    left, lengths, _ = np.linalg.svd(matrix, full_matrices=False)
    return np.asarray(left[:, lengths > tolerance])


def dependent_columns(matrix: Floats, names: list[str]) -> list[str]:
    """Name the columns, of at most unit length, that take part in a linear dependence."""
    _, singular, right = np.linalg.svd(np.linalg.qr(matrix, mode="r"))
    null_space = right[np.sum(singular > TOLERANCE) :]
    involved = np.linalg.norm(null_space, axis=0) > 1e-5
    return list(dict.fromkeys(np.array(names)[involved].tolist()))
