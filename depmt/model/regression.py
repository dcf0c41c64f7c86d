"""Least squares for every feature at once, each on its own observed samples.

The columns are orthonormal over all samples, so a complete feature needs only a matrix product.
A feature with missing values or weights has its own Gram matrix. Those are factored together, with
the features along the last axis, so that every step is one vectorised operation. Leading columns
that share no sample, as those of sets of matched samples, are absorbed and add nothing to its size.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from depmt.core.threads import by_rows, in_threads, stacked_by_rows
from depmt.core.types import Flags, Floats, Indices

# A column is aliased when the earlier ones leave less than this of its unit sum of squares.
ALIASED = 1e-10
# Numbers in one tile of Gram matrices: small enough to stay in the processor's cache.
TILE_SIZE = 2**18
# Fewer sets than this are quicker as ordinary columns.
_LEAST_SETS = 4
_FEWEST_TILES = 4  # that repay threads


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
    root : entries x incomplete features; the lower Cholesky factor of the Gram matrix of the
        columns of interest, after the nuisance columns are projected out. Its rows lie end to
        end, each as far as the diagonal.
    kept : interest; the share of a complete feature's coefficient that a penalty leaves.
    """

    coefficients: Floats
    df: Floats
    used: Flags
    explained: Floats
    incomplete: Indices
    root: Floats
    kept: Floats

    def whitened(self, weights: Floats, part: slice) -> Floats:
        """Return interest x some incomplete features, whose products are c'Vd for combinations."""
        root = self.root[:, part]
        rows = np.split(root, np.cumsum(np.arange(1, len(weights))))
        solved = _solve_lower(rows, np.repeat(weights[:, None], root.shape[1], axis=1))
        solved *= self.used[self.incomplete[part]].T
        return solved

    def unscaled_variance(self, weights: Floats) -> Floats:
        """Return c'Vc per feature, for the combination c of the coefficients of interest."""
        variance = np.full(len(self.df), weights**2 @ self.kept)
        if not len(self.incomplete):
            return variance

        def solve(part: slice) -> Floats:
            solved = self.whitened(weights, part)
            return np.asarray(np.einsum("km,km->m", solved, solved))

        variance[self.incomplete] = stacked_by_rows(solve, (len(self.incomplete), len(weights)))
        return variance


def regress(
    values: Floats,
    observed: Flags | Floats,
    nuisance: Floats,
    interest: Floats,
    limit: Floats | None = None,
    penalty: Floats | None = None,
) -> Regression:
    """Regress each row of `values`, which holds 0 where missing, on orthonormal columns.

    `observed` flags the values, or holds their weights. A feature that is not complete and
    unweighted uses only its first `limit` columns of interest. With a ridge `penalty` for each of
    those, `explained` is the sum of squares less the penalised one of the residuals.
    """
    weighted = observed.dtype != bool
    columns = np.hstack([nuisance, interest])
    n_samples, n_columns = columns.shape
    first = nuisance.shape[1]
    coefficients = np.empty((len(values), n_columns))

    def project(rows: slice) -> None:
        part = values[rows] * observed[rows] if weighted else values[rows]
        np.matmul(part, columns, out=coefficients[rows])

    by_rows(project, values.shape)
    ridge = np.zeros(n_columns) if penalty is None else np.append(np.zeros(first), penalty)
    shares = 1 / (1 + ridge)
    explained = np.einsum("mk,mk,k->m", coefficients, coefficients, shares)
    df = np.full(len(values), float(n_samples - n_columns))
    used = np.ones((len(values), n_columns - first), dtype=bool)
    incomplete = np.arange(len(values) if weighted else 0)
    if not weighted and not observed.all():
        incomplete = np.flatnonzero(~observed.all(axis=1))
    triangle = np.tril_indices(n_columns - first)
    root = np.empty((len(triangle[0]), len(incomplete)))

    n_sets = _leading_sets(nuisance) if len(incomplete) else 0
    sets, rest, first = columns[:, :n_sets], columns[:, n_sets:], first - n_sets
    size, products = rest.shape[1], _products_with_sets(sets, rest)
    step = max(32, 4 * TILE_SIZE // max(size * n_columns, 2 * n_samples))

    def fit_tile(start: int) -> None:
        rows = incomplete[start : start + step]
        mask = np.ascontiguousarray(observed[rows].T, dtype=float)
        # The sets' block of the Cholesky factor is diagonal, and `cross` is the block below it.
        squares = (sets * sets).T @ mask
        inverse = (squares > ALIASED) / np.sqrt(np.maximum(squares, ALIASED))
        cross = (products @ mask).reshape(size, n_sets, len(rows)) * inverse
        most = size if limit is None else first + limit[rows]
        lower, kept = cholesky(
            partial(_gram_column, rest, mask, cross, ridge[n_sets:]), size, len(rows), most
        )
        of_sets, right = coefficients[rows, :n_sets].T * inverse, coefficients[rows, n_sets:].T
        right = np.ascontiguousarray(right - np.einsum("ksm,sm->km", cross, of_sets))
        rotated = _solve_lower(lower, right) * kept
        explained[rows] = np.einsum("km,km->m", rotated, rotated) + np.sum(of_sets**2, axis=0)
        solved = _solve_upper(lower, rotated)
        coefficients[rows, n_sets:] = solved.T
        coefficients[rows, :n_sets] = (
            (of_sets - np.einsum("ksm,km->sm", cross, solved)) * inverse
        ).T
        df[rows] = np.count_nonzero(mask, axis=0) - kept.sum(axis=0) - np.sum(inverse > 0, axis=0)
        used[rows] = kept[first:].T
        root[:, start : start + step] = lower[first:, first:][triangle]

    in_threads(fit_tile, range(0, len(incomplete), step), _FEWEST_TILES)
    if penalty is not None:
        solved = coefficients[incomplete]
        coefficients *= shares
        coefficients[incomplete] = solved
    return Regression(coefficients, df, used, explained, incomplete, root, shares[n_sets + first :])


def residuals_of(
    values: Floats,
    observed: Flags,
    columns: Floats,
    coefficients: Floats,
    overwrite: bool = False,
) -> Floats:
    """Return `values` less the fitted values, with 0 where a value is missing."""
    residuals, across = values if overwrite else np.empty(values.shape), columns.T.copy()

    def subtract(rows: slice) -> None:
        np.subtract(values[rows], coefficients[rows] @ across, out=residuals[rows])
        if not observed[rows].all():
            residuals[rows] *= observed[rows]

    by_rows(subtract, values.shape)
    return residuals


def _leading_sets(nuisance: Floats) -> int:
    """Count the leading columns of which no two share a sample."""
    count = int(np.sum(np.cumsum(nuisance != 0, axis=1).max(axis=0, initial=0) <= 1))
    return count if count >= _LEAST_SETS else 0


def _products_with_sets(sets: Floats, rest: Floats) -> Any:
    """Return the matrix that takes weights to each other column's product with each set's."""
    if not sets.size:
        return sets.T
    from scipy import sparse

    return sparse.vstack([sparse.csr_matrix(sets.T * column) for column in rest.T], format="csr")


def _gram_column(columns: Floats, mask: Floats, cross: Floats, ridge: Floats, k: int) -> Floats:
    column: Floats = (columns[:, k:].T * columns[:, k]) @ mask
    column[0] += ridge[k]
    if cross.size:
        column -= np.einsum("ism,sm->im", cross[k:], cross[k])
    return column


def cholesky(
    gram_column: Callable[[int], Floats], n_columns: int, n_features: int, limit: Floats | int
) -> tuple[Floats, Flags]:
    """Factor each feature's Gram matrix; a column left out becomes a column of the identity.

    `gram_column(k)` gives column k from the diagonal down, and it is overwritten.
    """
    lower = np.zeros((n_columns, n_columns, n_features))
    kept = np.empty((n_columns, n_features), dtype=bool)
    for k in range(n_columns):
        column = gram_column(k)
        column -= np.einsum("ijm,jm->im", lower[k:, :k], lower[k, :k])
        kept[k] = (column[0] > ALIASED) & (k < limit)
        pivot = np.sqrt(np.where(kept[k], column[0], 1.0))
        lower[k:, k] = column * (kept[k] / pivot)
        lower[k, k] = pivot
    return lower, kept


def _solve_lower(lower: Floats | list[Floats], right: Floats) -> Floats:
    """Overwrite `right` with the solution of L x = right."""
    for k in range(len(right)):
        right[k] -= np.einsum("jm,jm->m", lower[k][:k], right[:k])
        right[k] /= lower[k][k]
    return right


def _solve_upper(lower: Floats, right: Floats) -> Floats:
    """Overwrite `right` with the solution of L'x = right."""
    for k in reversed(range(len(right))):
        right[k] -= np.einsum("jm,jm->m", lower[k + 1 :, k], right[k + 1 :])
        right[k] /= lower[k, k]
    return right
