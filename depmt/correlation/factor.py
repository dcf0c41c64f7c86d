"""A correlation that a few common factors explain."""

import numpy as np
from numpy.typing import ArrayLike

from depmt.core.checks import check_numbers
from depmt.core.errors import InputError
from depmt.core.stored import Stored
from depmt.core.types import Floats, Indices
from depmt.correlation.algebra import inverse_root_times, leading_by_products
from depmt.correlation.base import LEAST_VARIANCE, ActiveSet, Correlation, Score
from depmt.correlation.factor_active import FactorActiveSet, woodbury

# Keeps an estimate positive definite when the factors reproduce a feature.
_MOST_EXPLAINED = 0.999
# Up to this many features, every eigenpair is found to full precision.
_SMALL = 2000
# Factors with at least this eigenvalue need only a few steps of subspace iteration.
_STRONG = 50


class FactorCorrelation(Correlation, Stored):
    """The correlation LL' + D, where the diagonal matrix D makes the diagonal 1.

    No features x features matrix is formed.

    Parameters
    ----------
    loadings : array, features x k
        The matrix L. Each row must be shorter than 1. A vector is one factor.
    """

    def __init__(self, loadings: ArrayLike) -> None:
        array = check_numbers("loadings", loadings)
        if array.ndim == 1:
            array = array[:, None]
        if array.ndim != 2 or not len(array):
            raise InputError(f"loadings must be features x factors; its shape is {array.shape}.")
        if not np.isfinite(array).all():
            raise InputError("loadings has missing or infinite entries; it must be complete.")
        self._unique: Floats = 1 - np.sum(array * array, axis=1)
        worst = int(self._unique.argmin())
        if self._unique[worst] < LEAST_VARIANCE:
            raise InputError(
                "These loadings do not give a positive definite correlation: each row's sum of "
                f"squares must be below 1, but row {worst} has {1 - self._unique[worst]:.4g}."
            )
        array.flags.writeable = False
        self._loadings = array

    @property
    def loadings(self) -> Floats:
        """The features x k matrix of loadings."""
        return self._loadings

    @property
    def size(self) -> int:
        return len(self._loadings)

    def __repr__(self) -> str:
        return f"<depmt.FactorCorrelation: {self.size:,} features, k = {self._loadings.shape[1]}>"

    def row(self, feature: int) -> Floats:
        row: Floats = self._loadings @ self._loadings[feature]
        row[feature] = 1.0
        return row

    def sign(self) -> int:
        one_way = (self._loadings >= 0).all(axis=0) | (self._loadings <= 0).all(axis=0)
        shared = np.count_nonzero(self._loadings, axis=0) > 1
        return int(shared.any()) if one_way.all() else super().sign()

    def subset(self, features: Indices) -> "FactorCorrelation":
        return type(self)(self._loadings[features])

    def multiply(self, x: Floats) -> Floats:
        return self._loadings @ (x @ self._loadings) + self._unique * x

    def whiten(self, x: Floats) -> Floats:
        def solve(shift: float) -> Floats:
            diagonal = self._unique + shift
            scaled, core = woodbury(self._loadings, diagonal)
            return np.asarray(x / diagonal - scaled @ (core @ (x @ scaled)))

        return inverse_root_times(solve, self._unique.min(), self.size)

    def leading_eigenpairs(self, k: int) -> tuple[Floats, Floats]:
        if self.size > _SMALL and 0 < k <= self._loadings.shape[1]:
            values, vectors = self.strong_eigenpairs(_STRONG)
            if len(values) >= k:
                return values[:k], vectors[:, :k]
        # Past the factors' own, which converge at once, the eigenvalues of a large matrix lie too
        # close together to be told apart in any reasonable time.
        tolerance = 0.0 if self.size <= _SMALL else 1e-3
        return leading_by_products(self.multiply, self.size, k, tolerance=tolerance)

    def strong_eigenpairs(self, least: float) -> tuple[Floats, Floats]:
        """Return the eigenpairs whose values are `least` or more. That must be well above 2."""
        loadings = self._loadings
        values, rotation = np.linalg.eigh(loadings.T @ loadings)
        if values.max(initial=0) < least - 1:
            return np.empty(0), np.empty((self.size, 0))
        # D adds at most 1 to any eigenvalue, so those outside this subspace are below 2.
        steps = np.log(1e-14) / np.log(2 / values[values >= least - 1].min())
        # The vectors are rows here, which is far quicker for a few long ones.
        moved = (rotation[:, values >= 1] / np.sqrt(values[values >= 1])).T @ loadings.T
        basis, common = np.empty((2, *moved.shape))
        for _ in range(int(np.ceil(steps))):
            np.matmul(np.linalg.inv(np.linalg.cholesky(moved @ moved.T)), moved, out=basis)
            np.multiply(basis, self._unique, out=moved)
            moved += np.matmul(basis @ loadings, loadings.T, out=common)
        values, rotation = np.linalg.eigh(basis @ moved.T)
        strong = np.flatnonzero(values >= least)[::-1]
        return values[strong], (rotation[:, strong].T @ basis).T

    def active_set(self, x: Floats, score: Score) -> ActiveSet:
        return FactorActiveSet(self._loadings, self._unique, x, score)


class EstimatedFactors(FactorCorrelation):
    """A factor correlation that remembers that it was estimated from data."""

    estimated = True


def below_unit_length(loadings: Floats) -> Floats:
    """Shorten the rows that leave their feature next to no variance of its own."""
    explained = np.sum(loadings * loadings, axis=1, keepdims=True)
    return np.asarray(loadings * np.sqrt(_MOST_EXPLAINED / np.maximum(explained, _MOST_EXPLAINED)))


def eigenvalue_ratio(values: Floats) -> int:
    """Return the number of factors after which the eigenvalues fall most (Ahn and Horenstein)."""
    if len(values) < 2 or not values[0] > 0:
        return 0
    return int(np.argmax(values[:-1] / np.maximum(values[1:], 1e-12 * values[0]))) + 1
