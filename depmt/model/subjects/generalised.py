"""Generalised least squares for samples that are correlated within subjects, on many features."""

from typing import Any

import numpy as np

from depmt.core.types import Floats, Indices
from depmt.model.design.matrix import Design
from depmt.model.linear import EXACT_FIT
from depmt.model.regression import ALIASED
from depmt.model.subjects.consensus import membership

# A working sample is missing if its observed samples hold less than this of its profile's squares.
_UNSEEN = 0.01


class Precision:
    """The inverse correlation of some features' observed samples. Arrays are samples x features.

    It acts on values that have been multiplied by `root`, the roots of their weights.
    """

    def __init__(self, codes: Indices, correlation: float, root: Floats) -> None:
        self.codes, self.correlation, self.root = codes, correlation, root
        self.member: Any = membership(codes)
        self.observed = root > 0
        sizes = np.maximum(self.sums(self.observed * 1.0), 1)
        self.shrinkage = self.correlation / (1 + (sizes - 1) * self.correlation)

    def sums(self, values: Floats) -> Floats:
        """Add up each subject's samples."""
        return np.asarray(self.member @ values)

    def times(self, values: Floats) -> Floats:
        """Multiply by the inverse correlation."""
        shared = (self.shrinkage * self.sums(values))[self.codes] * self.observed
        return np.asarray((values - shared) / (1 - self.correlation))

    def along(self, profile: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each subject's coefficient on its profile, its weight, and its samples' parts."""
        scaled = profile[:, None] * self.root
        dual = self.times(scaled)
        weights = self.sums(dual * scaled)
        weights *= self.sums(profile[:, None] ** 2 * self.observed) > _UNSEEN
        dual *= np.divide(1, weights, out=np.zeros_like(weights), where=weights > 0)[self.codes]
        return self.sums(dual * values), weights, dual

    def variances(self, combination: Floats, correlation: Floats | float) -> Floats:
        """Return the variance of each subject's part of a sum, under another correlation."""
        apart, together = self.sums(combination**2), self.sums(combination) ** 2
        return np.asarray((1 - correlation) * apart + correlation * together)

    def orthonormal(self, columns: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the columns after Gram-Schmidt, those times the inverse, and the lengths it left.

        An aliased column has length 0, and becomes zeros.
        """
        basis, duals = np.empty((2, columns.shape[1], *self.root.shape))
        lengths = np.empty((columns.shape[1], self.root.shape[1]))
        least = ALIASED * np.mean(self.root**2, axis=0)
        for k, column in enumerate(columns.T):
            left = column[:, None] * self.root
            left -= np.einsum("jnm,jm->nm", basis[:k], np.einsum("jnm,nm->jm", duals[:k], left))
            dual = self.times(left)
            squares = np.einsum("nm,nm->m", left, dual)
            inverse = (squares > least) / np.sqrt(np.maximum(squares, least))
            basis[k], duals[k], lengths[k] = left * inverse, dual * inverse, squares * inverse
        return basis, duals, lengths


class GeneralisedFit:
    """The fit of samples x features, which have been multiplied by the precision's `root`.

    The sum of a feature's values times `estimator` is the `coefficient` of the contrast's column,
    whose unscaled standard error is 1 / `length`. That is 0 if it cannot be estimated.
    """

    def __init__(self, values: Floats, precision: Precision, design: Design) -> None:
        columns, at = in_order(design)
        self.basis, duals, lengths = precision.orthonormal(columns)
        rotated = np.einsum("knm,nm->km", duals, values)
        self.residuals = values - np.einsum("knm,km->nm", self.basis, rotated)
        self.squares = np.einsum("nm,nm->m", self.residuals, precision.times(self.residuals))
        exact = self.squares <= EXACT_FIT * np.sum(rotated**2, axis=0)
        self.residuals[:, exact], self.squares[exact] = 0.0, 0.0
        self.df = precision.observed.sum(axis=0) - np.sum(lengths > 0, axis=0)
        self.length = lengths[at]
        self.estimator = duals[at] / np.where(self.length > 0, self.length, 1)
        self.coefficient = np.sum(self.estimator * values, axis=0)


def in_order(design: Design) -> tuple[Floats, int]:
    """Return the columns with the pooled ones after the contrast's, and the contrast's position."""
    at, columns = design.columns.shape[1] - 1 - design.pooled, design.columns
    return np.hstack([columns[:, :at], columns[:, -1:], columns[:, at:-1]]), at
