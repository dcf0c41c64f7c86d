"""A tile's moderated t-statistics under many rearrangements, as draws x features.

Each feature keeps its missing values, its weights and its prior. The statistics are returned as
squared z-scores, so that features with different degrees of freedom can be ranked together.
"""

import numpy as np

from depmt.core.types import Floats, Indices
from depmt.inference.post_hoc.tiles import Singles, Tile

# A rearranged contrast cannot be estimated if the other columns leave less of its squares.
_LEAST_LEFT = 1e-4
_TINY = 1e-6


def pooled(tile: Tile, contrasts: Singles) -> Singles:
    """Test each row of `contrasts` in place of the design's last column."""
    root = tile.root
    whole = (contrasts * contrasts) @ (root * root).T
    left = whole.copy()
    for column in (tile.basis[:, :-1] * root[:, None]).astype(np.float32).transpose(1, 0, 2):
        used = column.any(axis=0)
        along = contrasts @ column.T if used.all() else contrasts[:, used] @ column[:, used].T
        left -= np.square(along, out=along)
    left[left <= _LEAST_LEFT * whole] = np.inf
    # The contrast's share of the null model's squares, with the prior's added to them.
    total = np.maximum(tile.df, tile.squares) + tile.t**2
    share = contrasts @ (tile.residuals * root / np.sqrt(total[:, None])).T.astype(np.float32)
    np.square(share, out=share)
    share /= left
    np.minimum(share, 1 - _TINY, out=share)
    np.log1p(np.negative(share, out=share), out=share)
    share *= -_wallace(tile.df)
    return np.asarray(share)


def resampled(sides: Indices, tile: Tile, counts: Singles) -> Singles:
    """Test the contrast as Welch does, on residuals that are drawn within their `sides`.

    A row of `counts` says how often each sample is drawn. A row of zeros stands for the real data.
    """
    basis = tile.basis
    contrast = basis[:, -1]
    free = np.where(tile.root > 0, 1 - np.sum(basis**2, axis=1), 0)
    residuals = tile.residuals - tile.t[:, None] * contrast
    # A sample's term in the estimate, enlarged by as much as the fit has shrunk its residual.
    terms = contrast * residuals * (free > _TINY) / np.sqrt(np.maximum(free, _TINY))
    # If a sample that is a group by itself has a part in the contrast, its variance is unknown.
    testable = np.sum(contrast**2 * (free <= _TINY), axis=1) < _LEAST_LEFT
    own_df = 1 / np.maximum(np.sum(contrast**4 / np.maximum(free, 0.5), axis=1), _TINY)
    df = own_df + np.maximum(tile.df - free.sum(axis=1), 0)
    prior = np.maximum(tile.df - tile.squares, 0) / own_df + _TINY

    estimate, variance = np.zeros((2, len(counts), len(terms)), np.float32)
    for side in np.unique(sides):
        drawn, own = counts[:, sides == side], terms[:, sides == side]
        size, own = own.shape[1], (own - own.mean(axis=1, keepdims=True)).astype(np.float32)
        total = drawn @ own.T
        estimate += total
        variance += (drawn @ (own * own).T - total * total / size) * (size / (size - 1))
    real = ~counts.any(axis=1)
    estimate[real], variance[real] = tile.t, np.sum(terms**2, axis=1)
    np.maximum(variance, 0, out=variance)
    variance += prior.astype(np.float32)
    np.square(estimate, out=estimate)
    estimate /= variance
    estimate *= (testable / own_df).astype(np.float32)
    np.log1p(estimate, out=estimate)
    estimate *= _wallace(df)
    return np.asarray(estimate)


def _wallace(df: Floats) -> Singles:
    """Return what turns log(1 + t^2 / df) into a squared z-score, as in `rough_t_to_z`."""
    return (df * ((8 * df + 1) / (8 * df + 3)) ** 2).astype(np.float32)
