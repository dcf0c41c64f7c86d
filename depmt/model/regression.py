"""Least squares for every feature at once, each on its own observed samples.

The columns are orthonormal over all samples, so a complete feature needs only a matrix product.
A feature with missing values or weights has its own Gram matrix. Those are factored together, with
the features along the last axis, so that every step is one vectorised operation.
"""

from dataclasses import dataclass

import numpy as np

from depmt.core.types import Flags, Floats, Indices

# A column is aliased when the earlier ones leave less than this of its unit sum of squares.
_ALIASED = 1e-10
# Numbers in one tile of Gram matrices: small enough to stay in the processor's cache.
_TILE_SIZE = 2**18


@dataclass(frozen=True)
class Regression:
    """Each feature's fit on the nuisance columns and the columns of interest.

    Attributes
    ----------
    coefficients : features x columns, nuisance first; 0 for a column that is not used.
    df : residual degrees of freedom.
    used : features x interest; False where a column is aliased, or beyond the feature's limit.
    explained : the sum of squares of the fitted values.
    incomplete : positions of the features that have missing values or weights.
    root : interest x interest x incomplete features; the lower Cholesky factor of the Gram
        matrix of the columns of interest, after the nuisance columns are projected out.
    """

    coefficients: Floats
    df: Floats
    used: Flags
    explained: Floats
    incomplete: Indices
    root: Floats

    def unscaled_variance(self, weights: Floats) -> Floats:
        """Return c'Vc per feature, for the combination c of the coefficients of interest."""
        variance = np.full(len(self.df), weights @ weights)
        right = np.repeat(weights[:, None], len(self.incomplete), axis=1)
        solved = _solve_lower(self.root, right) * self.used[self.incomplete].T
        variance[self.incomplete] = np.einsum("km,km->m", solved, solved)
        return variance


def regress(
    values: Floats,
    observed: Flags | Floats,
    nuisance: Floats,
    interest: Floats,
    limit: Floats | None = None,
) -> Regression:
    """Regress each row of `values`, which holds 0 where missing, on orthonormal columns.

    `observed` flags the values, or holds their weights. A feature that is not complete and
    unweighted uses only its first `limit` columns of interest.
    """
    weighted = observed.dtype != bool
    columns = np.hstack([nuisance, interest])
    n_samples, n_columns = columns.shape
    first = nuisance.shape[1]
    coefficients = (values * observed if weighted else values) @ columns
    explained = np.einsum("mk,mk->m", coefficients, coefficients)
    df = np.full(len(values), float(n_samples - n_columns))
    used = np.ones((len(values), n_columns - first), dtype=bool)
    incomplete = np.flatnonzero(weighted | ~observed.all(axis=1))
    root = np.empty((n_columns - first, n_columns - first, len(incomplete)))

    step = max(32, _TILE_SIZE // n_columns**2)
    for start in range(0, len(incomplete), step):
        rows = incomplete[start : start + step]
        mask = observed[rows].T.astype(float)
        lower, kept = _cholesky(columns, mask, n_columns if limit is None else first + limit[rows])
        rotated = _solve_lower(lower, coefficients[rows].T.copy()) * kept
        explained[rows] = np.einsum("km,km->m", rotated, rotated)
        coefficients[rows] = _solve_upper(lower, rotated).T
        df[rows] = np.count_nonzero(mask, axis=0) - kept.sum(axis=0)
        used[rows] = kept[first:].T
        root[:, :, start : start + step] = lower[first:, first:]
    return Regression(coefficients, df, used, explained, incomplete, root)


def residuals_of(values: Floats, observed: Flags, columns: Floats, coefficients: Floats) -> Floats:
    """Return `values` less the fitted values, with 0 where a value is missing."""
    residuals = coefficients @ columns.T
    np.subtract(values, residuals, out=residuals)
    residuals *= observed
    return residuals


def _cholesky(columns: Floats, mask: Floats, limit: Floats | int) -> tuple[Floats, Flags]:
    """Factor each feature's Gram matrix; a column left out becomes a column of the identity."""
    n_columns, n_features = columns.shape[1], mask.shape[1]
    lower = np.zeros((n_columns, n_columns, n_features))
    kept = np.empty((n_columns, n_features), dtype=bool)
    for k in range(n_columns):
        column = (columns[:, k:].T * columns[:, k]) @ mask
        column -= np.einsum("ijm,jm->im", lower[k:, :k], lower[k, :k])
        kept[k] = (column[0] > _ALIASED) & (k < limit)
        pivot = np.sqrt(np.where(kept[k], column[0], 1.0))
        lower[k:, k] = column * (kept[k] / pivot)
        lower[k, k] = pivot
    return lower, kept


def _solve_lower(lower: Floats, right: Floats) -> Floats:
    """Overwrite `right` with the solution of L x = right."""
    for k in range(len(right)):
        right[k] -= np.einsum("jm,jm->m", lower[k, :k], right[:k])
        right[k] /= lower[k, k]
    return right


def _solve_upper(lower: Floats, right: Floats) -> Floats:
    """Overwrite `right` with the solution of L'x = right."""
    for k in reversed(range(len(right))):
        right[k] -= np.einsum("jm,jm->m", lower[k + 1 :, k], right[k + 1 :])
        right[k] /= lower[k, k]
    return right
