"""A correlation given entry by entry."""

from functools import cached_property

import numpy as np
import scipy  # loads linalg on first use

from depmt.core.checks import check_numbers
from depmt.core.errors import InputError
from depmt.core.limits import check_memory
from depmt.core.types import Floats, Indices
from depmt.correlation.base import LEAST_VARIANCE, ActiveSet, Correlation, DowndatedActiveSet, Score

# Room for a matrix that was rounded to single precision or written to a text file.
_ROUNDING = 1e-6


class DenseCorrelation(Correlation):
    """A square, symmetric, positive definite matrix with a unit diagonal."""

    def __init__(self, matrix: object) -> None:
        self._matrix = _checked_matrix(matrix)
        self._lower, failed_at = scipy.linalg.lapack.dpotrf(self._matrix, lower=True)
        if failed_at or np.diag(self._lower).min() ** 2 < LEAST_VARIANCE:
            raise InputError(
                "The correlation is not positive definite. A sample correlation of more features "
                "than samples never is: leave the correlation out and let `discover` estimate it."
            )

    @property
    def size(self) -> int:
        return len(self._matrix)

    def row(self, feature: int) -> Floats:
        return np.array(self._matrix[feature])

    def subset(self, features: Indices) -> "DenseCorrelation":
        return DenseCorrelation(self._matrix[np.ix_(features, features)])

    def multiply(self, x: Floats) -> Floats:
        return self._matrix @ x

    def whiten(self, x: Floats) -> Floats:
        values, vectors = np.linalg.eigh(self._matrix)
        return np.asarray(vectors @ (x @ vectors / np.sqrt(values)))

    def leading_eigenpairs(self, k: int) -> tuple[Floats, Floats]:
        if k == 0:
            return np.empty(0), np.empty((self.size, 0))
        values, vectors = scipy.linalg.eigh(
            self._matrix, subset_by_index=(self.size - k, self.size - 1)
        )
        return values[::-1], vectors[:, ::-1]

    def active_set(self, x: Floats, score: Score) -> ActiveSet:
        return _DenseActiveSet(self._inverse, x, score)

    @cached_property
    def _inverse(self) -> Floats:
        half, _ = scipy.linalg.lapack.dpotri(self._lower, lower=True)
        return np.asarray(half + np.tril(half, -1).T)


class _DenseActiveSet(DowndatedActiveSet):
    """Keeps the first inverse and every downdate, and forms only the columns that are asked for."""

    def __init__(self, inverse: Floats, x: Floats, score: Score) -> None:
        super().__init__(inverse @ x, np.diag(inverse).copy(), score)
        self._inverse = inverse
        self._updates = np.empty(inverse.shape)
        self._removed = 0

    def _downdate(self, feature: int, root: float) -> Floats:
        earlier = self._updates[: self._removed]
        update: Floats = (self._inverse[feature] - earlier[:, feature] @ earlier) / root
        self._updates[self._removed] = update
        self._removed += 1
        return update


def _checked_matrix(matrix: object) -> Floats:
    n_entries = np.prod(getattr(matrix, "shape", 0), dtype=float)
    check_memory(
        "This correlation", 8 * n_entries, "Use a BlockCorrelation or a FactorCorrelation."
    )
    array = check_numbers("The correlation", matrix)
    if array.ndim != 2 or array.shape[0] != array.shape[1] or not array.size:
        raise InputError(f"The correlation must be a square matrix; its shape is {array.shape}.")
    if not np.isfinite(array).all():
        raise InputError("The correlation has missing or infinite entries; it must be complete.")
    if np.abs(array - array.T).max() > _ROUNDING:
        raise InputError("The correlation is not symmetric.")
    if np.abs(np.diag(array) - 1).max() > _ROUNDING:
        raise InputError(
            "The correlation must have 1 on its diagonal. For a covariance, divide each row and "
            "column, and each statistic, by its standard deviation."
        )
    return (array + array.T) / 2
