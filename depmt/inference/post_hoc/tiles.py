"""A fit's tested features in small groups, each with its own weighted design."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from depmt.core.types import Floats, Indices
from depmt.model.regression import ALIASED
from depmt.results.refit import Refit

Singles: TypeAlias = NDArray[np.float32]

# Features in a tile, at most, so that its statistics stay in the cache; and numbers in its bases.
_MOST_FEATURES, _BASES_SIZE = 128, 2**21
_MOST_DF = 1e5


@dataclass(frozen=True)
class Tile:
    """The features `rows` of the table. Each is in units of its moderated standard deviation.

    Attributes
    ----------
    root : features x samples, the roots of the weights; one row if all are complete and unweighted.
    residuals : features x samples, weighted, under the null hypothesis.
    squares : the sums of squares that are left once the contrast is fitted too.
    """

    rows: Indices
    columns: Floats
    root: Singles
    residuals: Singles
    squares: Floats
    t: Floats
    df: Floats

    @property
    def basis(self) -> Floats:
        """Rows of `root` x columns x samples: orthonormal, with zeros for an aliased column."""
        return _basis(self.root, self.columns)

    def lowered(self, by: Floats) -> "Tile":
        """Return the same features with so many standard errors taken from their effects."""
        residuals = self.residuals - by[:, None] * self.basis[:, -1]
        return replace(self, residuals=residuals.astype(np.float32), t=self.t - by)


def tiles_of(refit: Refit, values: Floats) -> list[Tile]:
    """Fit the model under the null hypothesis to the values that were tested."""
    values = values if refit.by_subject is None else refit.by_subject
    tested = ~np.isnan(refit.t)
    plain = ~np.isnan(values).any(axis=1) & (refit.weights is None)
    step = int(np.clip(_BASES_SIZE // refit.columns.size, 1, _MOST_FEATURES))
    return [
        _tile(refit, values, rows[start : start + step])
        for rows in (np.flatnonzero(tested & plain), np.flatnonzero(tested & ~plain))
        for start in range(0, len(rows), step)
    ]


def _tile(refit: Refit, values: Floats, rows: Indices) -> Tile:
    first, second, alone, values = refit.first, refit.second, refit.alone, values[rows]
    working = np.hstack([(values[:, first] - values[:, second]) / np.sqrt(2), values[:, alone]])
    weights = 1.0 * ~np.isnan(working)
    if refit.weights is not None:
        with np.errstate(divide="ignore"):
            inverse = 1 / np.where(np.isnan(values), 0, refit.weights[rows])
        weights = np.hstack([2 / (inverse[:, first] + inverse[:, second]), 1 / inverse[:, alone]])
    working = np.where(weights > 0, working, 0) * np.sqrt(weights / refit.variance[rows, None])
    root = np.sqrt(weights / weights.max(axis=1, keepdims=True))
    root = root[:1] if (root == 1).all() else root
    basis = _basis(root, refit.columns)
    residuals = working - _projected(working[:, None], basis)[:, 0]
    # The fit's own t stands, also where its estimate leaves out some of the columns.
    t, squares = refit.t[rows], np.sum(residuals**2, axis=1)
    residuals += t[:, None] * basis[:, -1]
    df = np.minimum(refit.df[rows], _MOST_DF)
    return Tile(
        rows, refit.columns, root.astype(np.float32), residuals.astype(np.float32), squares, t, df
    )


def _projected(vectors: Floats, basis: Floats) -> Floats:
    """Project features x vectors x samples on each feature's basis."""
    if len(basis) == 1:
        return np.asarray(vectors.reshape(-1, basis.shape[2]) @ basis[0].T @ basis[0]).reshape(
            vectors.shape
        )
    return np.asarray(vectors @ basis.transpose(0, 2, 1) @ basis)


def _basis(root: Floats | Singles, columns: Floats) -> Floats:
    basis = np.ascontiguousarray(root[:, None, :] * columns.T)
    if (root == 1).all():
        return basis
    # The leading columns of matched sets share no sample, and so are orthogonal already.
    apart = np.cumsum(columns != 0, axis=1).max(axis=0) <= 1
    for k in range(columns.shape[1]):
        left = basis[:, k : k + 1]
        if not apart[k]:
            left -= _projected(left, basis[:, :k])
        squares = np.sum(left * left, axis=2, keepdims=True)
        left *= (squares > ALIASED) / np.sqrt(np.maximum(squares, ALIASED))
    return basis
