"""The correlation of a subject's samples: each feature's by REML, and their consensus.

The model and the rules are those of limma's duplicateCorrelation (Smyth, Michaud and Scott 2005).
Values times the roots of their weights have one variance, and one correlation within a subject.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from depmt.core.types import Floats, Indices
from depmt.model.design.matrix import Subjects
from depmt.model.linear import EXACT_FIT
from depmt.model.regression import TILE_SIZE, cholesky, regress, residuals_of

_TRIM = 0.15
# A feature's correlation stays this far from the limits at which the covariance is singular.
_MARGIN = 0.01
_GRID, _GOLDEN_STEPS = 9, 20
_GOLDEN = (np.sqrt(5) - 1) / 2


def with_correlation(
    subjects: Subjects, values: Floats, weights: Floats | None, columns: Floats
) -> Subjects:
    """Estimate each feature's correlation, and the consensus unless that is known."""
    own, counted = np.full(len(values), np.nan), np.zeros(len(values), dtype=bool)
    sizes = np.bincount(subjects.codes)
    limits = np.arctanh([1 / (1 - sizes.max()) + _MARGIN, 1 - _MARGIN])
    member = membership(subjects.codes)
    for rows, tile, root in tiles(values, weights, columns.shape[1] + 1):
        likelihood = _Likelihood(tile, root, columns, member)
        own[rows] = likelihood.best(*limits)
        n_values, n_subjects = likelihood.sizes.sum(axis=0), np.sum(likelihood.sizes > 0, axis=0)
        counted[rows] = (n_values > columns.shape[1] + 2) & (n_subjects > 1)
        counted[rows] &= n_subjects < n_values - 1
    consensus = subjects.correlation
    if consensus is None:
        # In a design so small that limma counts no feature, take all that say anything.
        informative = ~np.isnan(own)
        ranked = np.sort(own[informative & counted if counted[informative].any() else informative])
        cut = int(len(ranked) * _TRIM)
        consensus = float(np.tanh(ranked[cut : len(ranked) - cut].mean())) if len(ranked) else 0.0
    return replace(subjects, correlation=consensus, by_feature=np.tanh(own))


def membership(codes: Indices) -> Any:
    """Return the sparse subjects x samples matrix that sums each subject's samples."""
    from scipy import sparse

    return sparse.csr_matrix((np.ones(len(codes)), (codes, np.arange(len(codes)))))


def tiles(
    values: Floats, weights: Floats | None, n_columns: int
) -> Iterator[tuple[Indices, Floats, Floats]]:
    """Yield some rows that have values, then the values and their weights' roots.

    Both are samples x features, with 0 where a value is missing.
    """
    present = np.flatnonzero(~np.isnan(values).all(axis=1))
    step = max(32, TILE_SIZE // (n_columns * values.shape[1]))
    for start in range(0, len(present), step):
        rows = present[start : start + step]
        tile = np.ascontiguousarray(values[rows].T)
        observed = ~np.isnan(tile)
        root = np.sqrt(np.where(observed, 1.0 if weights is None else weights[rows].T, 0.0))
        yield rows, np.where(observed, tile, 0.0), root


class _Likelihood:
    """The restricted likelihood of some features, as a function of atanh of the correlation.

    It depends on the data only through the products of the columns and the values, and the
    products of their sums within subjects, which are added up over subjects of the same size.
    """

    def __init__(self, values: Floats, root: Floats, columns: Floats, member: Any) -> None:
        observed = root > 0
        root = root / np.sqrt(np.sum(root**2, axis=0) / observed.sum(axis=0))
        fit = regress(values.T, root.T**2, columns[:, :-1], columns[:, -1:])
        residuals = residuals_of(values.T, observed.T, columns, fit.coefficients).T * root
        squares = np.sum(residuals**2, axis=0)
        self.df, self.varies = fit.df, (squares > EXACT_FIT * fit.explained) & (fit.df > 0)
        residuals /= np.sqrt(np.where(self.varies, squares, 1))
        stack = np.concatenate([columns.T[:, :, None] * root, residuals[None]])
        sums = np.stack([member @ one for one in stack])
        self.sizes = member @ observed.astype(float)
        self.distinct = np.unique(self.sizes[self.sizes > 0])
        self.counts = np.stack([np.sum(self.sizes == size, axis=0) for size in self.distinct])
        self.products = _products(stack)
        self.of_sums = np.stack([_products(sums * (self.sizes == size)) for size in self.distinct])

    def __call__(self, position: Floats) -> Floats:
        correlation = np.tanh(position)
        ratio = correlation / (1 - correlation)  # of the variances between and within subjects
        inflation = 1 + self.distinct[:, None] * ratio
        gram = self.products - np.einsum("kijm,km->ijm", self.of_sums, ratio / inflation)
        lower, _ = cholesky(lambda k: gram[k:, k], len(gram), len(position), len(gram))
        logs = 2 * np.log(np.einsum("kkm->km", lower))
        determinants = np.sum(self.counts * np.log(inflation), axis=0) + logs[:-1].sum(axis=0)
        return np.asarray(-determinants - self.df * logs[-1])

    def best(self, low: float, high: float) -> Floats:
        """Return the maximum by a grid and a golden-section search; NaN where it is flat."""
        grid = np.linspace(low, high, _GRID)
        heights = np.stack([self(np.full(len(self.df), point)) for point in grid])
        top = heights.argmax(axis=0)
        left, right = grid[np.maximum(top - 1, 0)], grid[np.minimum(top + 1, _GRID - 1)]
        best = left + _GOLDEN * (right - left)
        height = self(best)
        for _ in range(_GOLDEN_STEPS):
            trial = left + right - best
            found = self(trial)
            better = found > height
            best, worse = np.where(better, trial, best), np.where(better, best, trial)
            left, right = np.where(worse < best, worse, left), np.where(worse > best, worse, right)
            height = np.maximum(found, height)
        return np.where(self.varies & (np.ptp(heights, axis=0) > 1e-6), best, np.nan)


def _products(stack: Floats) -> Floats:
    """Return columns x columns x features, from columns x rows x features."""
    by_feature = np.ascontiguousarray(stack.transpose(2, 0, 1))
    return np.ascontiguousarray((by_feature @ by_feature.transpose(0, 2, 1)).transpose(1, 2, 0))
