"""A correlation that a few common factors explain."""

import numpy as np
from numpy.typing import ArrayLike

from depmt._checks import check_numbers
from depmt._errors import InputError
from depmt._types import Floats, Indices
from depmt.correlation.base import LEAST_VARIANCE, ActiveSet, Correlation
from depmt.correlation.dense import DenseCorrelation


class FactorCorrelation(Correlation):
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

    def subset(self, features: Indices) -> "FactorCorrelation":
        return type(self)(self._loadings[features])

    def whiten(self, x: Floats) -> Floats:
        # The inverse root of C is (2 / pi) times the integral of (C + t^2 I)^-1 over t > 0. In
        # log t the integrand is analytic and falls exponentially on both sides, so the trapezoid
        # rule with this step and range is accurate to about 1e-12.
        step = 1 / 3
        ends = np.log([self._unique.min(), self.size]) / 2 + np.array([-28, 28])
        total = np.zeros(self.size)
        for t in np.exp(np.arange(ends[0], ends[1], step)):
            diagonal = self._unique + t * t
            scaled, core = _woodbury(self._loadings, diagonal)
            total += t * (x / diagonal - scaled @ (core @ (x @ scaled)))
        return total * (2 * step / np.pi)

    def leading_eigenpairs(self, k: int) -> tuple[Floats, Floats]:
        from scipy.sparse.linalg import LinearOperator, eigsh

        if k == 0:
            return np.empty(0), np.empty((self.size, 0))
        if 2 * k >= self.size:
            # The answer is about as large as the matrix, and Lanczos needs k below its size.
            matrix = [self.row(feature) for feature in range(self.size)]
            return DenseCorrelation(matrix).leading_eigenpairs(k)

        def multiply(x: Floats) -> Floats:
            return self._loadings @ (x.ravel() @ self._loadings) + self._unique * x.ravel()

        operator = LinearOperator((self.size, self.size), matvec=multiply, dtype=float)
        start = np.random.default_rng(0).standard_normal(self.size)
        values, vectors = eigsh(operator, k, which="LA", v0=start)
        return values[::-1], vectors[:, ::-1]

    def active_set(self, x: Floats) -> ActiveSet:
        return _FactorActiveSet(self._loadings, self._unique, x)


class _FactorActiveSet(ActiveSet):
    """Downdates only the k x k core of Woodbury's identity."""

    def __init__(self, loadings: Floats, unique: Floats, x: Floats) -> None:
        self._scaled, self._core = _woodbury(loadings, unique)
        product = self._scaled @ self._core
        super().__init__(
            x / unique - product @ (x @ self._scaled),
            1 / unique - np.sum(product * self._scaled, axis=1),
        )

    def _downdate(self, feature: int, root: float) -> Floats:
        direction = self._core @ self._scaled[feature] / root
        self._core += np.outer(direction, direction)
        return np.asarray(self._scaled @ -direction)


def _woodbury(loadings: Floats, diagonal: Floats) -> tuple[Floats, Floats]:
    """Return A and M such that the inverse of LL' + D is D^-1 - AMA'."""
    scaled = loadings / diagonal[:, None]
    return scaled, np.asarray(np.linalg.inv(np.eye(loadings.shape[1]) + loadings.T @ scaled))
