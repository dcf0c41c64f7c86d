"""Weights that spend alpha where tests have power, estimated from the other features' p-values.

This is the cross-weighting of Ignatiadis and Huber (2021): no p-value has a say in its own weight.
Correlated features leak between the folds, so weights stay equal unless the other folds hold
discoveries without them, and those clearly favour some bins.
"""

import numpy as np
import pandas as pd

from depmt.core.checks import check_numbers
from depmt.core.errors import InputError, counted
from depmt.core.labels import in_order_of
from depmt.core.types import Flags, Floats, Indices
from depmt.procedures.adjustment import STOREY_LAMBDA, adjust, null_share

FOLDS = 5
# A bin is judged by the p-values within this factor of BH's threshold at this level.
_WINDOW, _LEARNING_LEVEL, _LEAST_HITS = 300, 0.2, 10
# The bins' differences count only beyond this many times what chance gives.
_BEYOND_CHANCE = 2.5
_LEAST_WEIGHT = 0.1


def checked_weights(weights: object, ids: pd.Index, tested: Flags) -> Floats:
    """Take a weight for each feature, and return those of the tested ones, with mean 1."""
    if isinstance(weights, dict | pd.Series):
        weights = in_order_of(pd.Series(weights), ids)
    values = np.atleast_1d(check_numbers("weights", weights))
    if values.shape != tested.shape:
        raise InputError(
            f"weights must hold one number for each of the {counted(len(ids), 'feature')}; its "
            f"shape is {values.shape}."
        )
    values = values[tested]
    if (bad := ~(np.isfinite(values) & (values >= 0))).any():
        raise InputError(
            f"weights must be finite and not negative, but {ids[tested][bad][0]} has "
            f"{values[bad][0]:g}."
        )
    if not values.any():
        raise InputError("weights are 0 for every tested feature.")
    values /= values.max()
    return np.asarray(values / values.mean())


def cross_weights(p: Floats, bins: Indices, folds: Indices) -> Floats:
    """Return weights with mean 1 in each fold. `bins` and `folds` number each feature's from 0."""
    weights, n_bins = np.ones(len(p)), int(bins.max()) + 1
    for fold in range(int(folds.max()) + 1):
        if (own := folds == fold).any() and not own.all():
            found = _bin_weights(p[~own], bins[~own], n_bins)[bins[own]]
            weights[own] = found / found.mean()
    return weights


def _bin_weights(p: Floats, bins: Indices, n_bins: int) -> Floats:
    """Weigh each bin by its share of true changes near the threshold, shrunk towards that in all.

    Those are the ones that more alpha would win, or less would lose.
    """
    found = adjust(p) <= _LEARNING_LEVEL
    if found.sum() < _LEAST_HITS:
        return np.ones(n_bins)
    cut = _LEARNING_LEVEL * found.mean()
    near = (p <= cut) & (p > cut / _WINDOW)
    sizes, rate = np.bincount(bins, minlength=n_bins), near.mean()
    gaps = (np.bincount(bins, near, n_bins) - rate * sizes) / np.maximum(sizes, 1)
    scatter, chance = sizes @ gaps**2, _BEYOND_CHANCE * (np.count_nonzero(sizes) - 1) * rate
    if scatter <= chance:
        return np.ones(n_bins)
    relative = 1 + (1 - chance / scatter) * gaps / max(rate - cut, rate / 2)
    return np.asarray(np.maximum(relative, _LEAST_WEIGHT))


def weighted_p(p: Floats, weights: Floats | None) -> Floats:
    """Return p / w, at most 1. A feature with no weight is never rejected."""
    if weights is None:
        return p
    return np.asarray(np.minimum(np.divide(p, weights, out=np.ones(len(p)), where=weights > 0), 1))


def weighted_null_share(p: Floats, weights: Floats | None) -> float:
    """Return Storey's estimate of the share of the weight that is on unchanged features."""
    if weights is None:
        return null_share(p)
    beyond = weights.max() + weights @ (p > STOREY_LAMBDA)
    return min(1.0, float(beyond / (len(p) * (1 - STOREY_LAMBDA))))


def weighted_adjust(p: Floats, weights: Floats | None, method: str) -> Floats:
    """Adjust p / w (Genovese, Roeder and Wasserman 2006)."""
    if method == "storey" and weights is not None:
        q_value = weighted_null_share(p, weights) * adjust(weighted_p(p, weights))
    else:
        q_value = adjust(weighted_p(p, weights), method)
    return q_value if weights is None else np.where(weights > 0, q_value, 1.0)
