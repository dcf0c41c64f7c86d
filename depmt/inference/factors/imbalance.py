"""The factors' imbalance across the contrast, fitted to the features that seem unchanged.

MRD drops the rejected features from what it conditions on. Here Tukey's bisquare weight drops them
gradually. That also discounts true changes just short of rejection, and makes the statistics
independent of alpha.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from depmt.core.tails import rough_t_to_z
from depmt.core.types import Floats, Indices
from depmt.inference.calibration import central_width
from depmt.inference.factors.studentised import FactorRegression
from depmt.model.moderation import Moderated

# A feature leaves the fit as its |z| nears this.
BISQUARE_LIMIT = 2.8
# The fit ends when a step moves a typical feature's z by less than this.
_CONVERGED, _MOST_STEPS = 0.003, 40
# More features than this would only make the fit slower.
_MOST_FEATURES = 20_000


@dataclass(frozen=True)
class Imbalance:
    """The estimate of w from all the features (`first`), and from the unchanged ones (`last`).

    `width` is the spread of the centre of b - l.w, over its standard error.
    """

    first: Floats
    last: Floats
    width: float


def unscaled_variance(factors: FactorRegression, imbalance: Floats, typical: float) -> Floats:
    """Return that of b - l.w, given a complete feature's. Weights never take most of it away."""
    return np.asarray(np.maximum(typical + factors.gap_variance(imbalance), typical / 4))


class _Standardised:
    """The loadings over the standard errors, and the inverse of their Gram matrix."""

    def __init__(self, loadings: Floats, error: Floats) -> None:
        self.loadings, self.error = loadings / error[:, None], error
        self.inverse = np.linalg.pinv(self.loadings.T @ self.loadings, hermitian=True)

    @cached_property
    def leverage(self) -> Floats:
        return np.asarray(np.einsum("mk,mk->m", self.loadings @ self.inverse, self.loadings))


def _chosen(factors: FactorRegression) -> Indices:
    rows = np.flatnonzero(factors.model.sum_of_squares > 0)
    if len(rows) <= _MOST_FEATURES:
        return rows
    return rows[np.argsort(factors.squares[rows])][:: -(-len(rows) // _MOST_FEATURES)]


def fit_imbalance(factors: FactorRegression, moderated: Moderated, typical: float) -> Imbalance:
    """Regress b on l.

    `typical` is the unscaled variance that a complete feature's b - l.w has under the null. The
    weights never take the z-scores to be wider than that, or widespread changes would widen them.
    """
    rows = factors.remembered(_chosen, lambda: _chosen(factors))
    df, imbalance = moderated.df[rows], np.zeros(factors.directions.shape[1])
    coefficient, uneven = factors.coefficient[rows], len(factors.regression.incomplete) > 0

    def standardised(imbalance: Floats) -> _Standardised:
        variance = moderated.variance * unscaled_variance(factors, imbalance, typical)
        return _Standardised(factors.loadings[rows], np.sqrt(variance[rows]))

    key = _Standardised, typical, moderated.variance[rows].tobytes()
    scaled = factors.remembered(key, lambda: standardised(imbalance))
    imbalance = scaled.inverse @ (coefficient / scaled.error @ scaled.loadings)
    if uneven:
        scaled = standardised(imbalance)
        imbalance = scaled.inverse @ (coefficient / scaled.error @ scaled.loadings)
    b, loadings, inverse = coefficient / scaled.error, scaled.loadings, scaled.inverse
    first, t = imbalance, b - loadings @ imbalance
    width = float(np.median(np.abs(t))) / 0.7 or 1.0
    for _ in range(_MOST_STEPS):
        width *= central_width(rough_t_to_z(t / width, df))
        near = np.maximum(1 - (rough_t_to_z(t / min(width, 1), df) / BISQUARE_LIMIT) ** 2, 0)
        weights = near * near
        step = inverse @ (weights * t @ loadings) / max(weights.mean(), 0.05)
        imbalance, moved = imbalance + step, loadings @ step
        t = t - moved
        if np.sqrt(np.mean(moved**2)) <= _CONVERGED:
            break
    if uneven:
        scaled = standardised(imbalance)
        t = coefficient / scaled.error - scaled.loadings @ imbalance
    # The features at the centre drew the fit towards themselves. Those in the tails did not.
    slope = max(np.mean(near * (5 * near - 4)), 0.2)
    t = t * (1 + np.minimum(scaled.leverage * weights / slope, 1))
    for _ in range(3):
        width *= central_width(rough_t_to_z(t / width, df))
    return Imbalance(first, imbalance, width)
