"""POET (Fan, Liao and Mincheva 2013): principal factors, plus what they leave, thresholded."""

import copy
from functools import cached_property
from typing import Any, Self

import numpy as np

from depmt.core.errors import InputError
from depmt.core.types import Floats, Indices
from depmt.correlation.base import Correlation
from depmt.correlation.factor import EstimatedFactors

# The constant in the threshold: the default of the authors' R package.
_THRESHOLD_CONSTANT = 0.5
_TILE_SIZE = 2**20
# About a tenth of the pairs survive the threshold, which at this size takes 2 GB.
_MOST_FEATURES = 40_000


class PoetCorrelation(EstimatedFactors):
    """The correlation LL' + D + R, where R is sparse and zero on the diagonal.

    R is computed when it is first needed. It need not leave the whole positive definite, so the
    operations that invert (whitening, and the step-downs) use LL' + D alone.
    """

    def __init__(self, loadings: Floats, leftover: Floats) -> None:
        """`leftover` is the residuals, scaled to variance 1, less the factors."""
        super().__init__(loadings)
        self._leftover = leftover
        n_features, n_samples = np.count_nonzero(leftover.any(axis=1)) or 1, leftover.shape[1]
        rate = np.sqrt(np.log(n_features) / n_samples) + bool(loadings.size) / np.sqrt(n_features)
        self._threshold = _THRESHOLD_CONSTANT * rate

    def _thresholded(self, rows: slice, columns: slice) -> Floats:
        """Shrink each covariance by the threshold times the standard deviation of its products."""
        a, b, n = self._leftover[rows], self._leftover[columns], self._leftover.shape[1]
        covariance, spread = (a / n) @ b.T, (a * a / n) @ self._squares[columns].T
        spread -= covariance * covariance
        np.maximum(spread, 0, out=spread)
        spread *= self._threshold**2 * n / (n - 1)
        np.sqrt(spread, out=spread)
        return np.asarray(covariance - np.clip(covariance, -spread, spread))

    @cached_property
    def _squares(self) -> Floats:
        return self._leftover**2

    @cached_property
    def _lower(self) -> list[tuple[slice, Any]]:
        """R below its diagonal, in sparse tiles of rows. Joining them would double the memory."""
        from scipy import sparse

        m = self.size
        if m > _MOST_FEATURES:
            raise InputError(
                f"POET's remainder for {m:,} features would not fit in memory; the limit is "
                f"{_MOST_FEATURES:,}. Use FactorCorrelation(estimate.loadings), or `discover`."
            )
        step = int(np.clip(_TILE_SIZE // m, 32, 128))
        tiles = []
        for start in range(0, m, step):
            tile = self._thresholded(slice(start, start + step), slice(start + step))
            tile[:, start:] = np.tril(tile[:, start:], -1)
            kept = tile != 0
            flat = np.flatnonzero(kept)
            starts = np.append(0, np.cumsum(np.count_nonzero(kept, axis=1))).astype(np.int32)
            parts = tile.ravel()[flat], (flat % tile.shape[1]).astype(np.int32), starts
            tiles.append(
                (slice(start, start + step), sparse.csr_array(parts, shape=(len(tile), m)))
            )
        return tiles

    @property
    def remainder(self) -> Any:
        """R + D, as a symmetric SciPy sparse array."""
        from scipy import sparse

        half = sparse.vstack([tile for _, tile in self._lower], format="csr")
        half += sparse.csr_array(sparse.diags(self._unique / 2))
        return half + half.T

    def row(self, feature: int) -> Floats:
        row = super().row(feature)
        row += self._thresholded(slice(feature, feature + 1), slice(None))[0]
        row[feature] = 1.0
        return row

    def subset(self, features: Indices) -> Self:
        part = copy.copy(self)
        vars(part).pop("_lower", None)
        vars(part).pop("_squares", None)
        part._loadings, part._unique = self._loadings[features], self._unique[features]
        part._leftover = self._leftover[features]
        return part

    def multiply(self, x: Floats) -> Floats:
        product = super().multiply(x)
        for rows, tile in self._lower:
            product[rows] += tile @ x
            product += tile.T @ x[rows]
        return product

    def sign(self) -> int:
        return Correlation.sign(self)
