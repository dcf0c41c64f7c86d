"""The factors' imbalance across the contrast, fitted to the features that seem unchanged.

MRD drops the rejected features from what it conditions on. Here Tukey's bisquare weight drops them
gradually. That also discounts true changes just short of rejection, and makes the statistics
independent of alpha.
"""

from dataclasses import dataclass

import numpy as np

from depmt.core.tails import rough_t_to_z
from depmt.core.types import Flags, Floats
from depmt.learning.calibration import central_width
from depmt.learning.studentised import FactorRegression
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
    return np.maximum(typical + factors.gap_variance(imbalance), typical / 4)


def fit_imbalance(
    factors: FactorRegression, moderated: Moderated, typical: float, among: Flags | bool = True
) -> Imbalance:
    """Regress b on l, over the features flagged in `among`.

    `typical` is the unscaled variance that a complete feature's b - l.w has under the null. The
    weights never take the z-scores to be wider than that, or widespread changes would widen them.
    """
    rows = np.flatnonzero((factors.model.sum_of_squares > 0) & among)
    if len(rows) > _MOST_FEATURES:
        rows = rows[np.argsort(factors.squares[rows])][:: -(-len(rows) // _MOST_FEATURES)]
    df, imbalance = moderated.df[rows], np.zeros(factors.directions.shape[1])

    def standardised(imbalance: Floats) -> tuple[Floats, Floats, Floats]:
        error = np.sqrt(moderated.variance * unscaled_variance(factors, imbalance, typical))[rows]
        loadings = factors.loadings[rows] / error[:, None]
        inverse = np.linalg.pinv(loadings.T @ loadings, hermitian=True)
        return factors.coefficient[rows] / error, loadings, inverse

    for _ in range(2 if len(factors.regression.incomplete) else 1):
        b, loadings, inverse = standardised(imbalance)
        imbalance = inverse @ (b @ loadings)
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
    if len(factors.regression.incomplete):
        b, loadings, inverse = standardised(imbalance)
        t = b - loadings @ imbalance
    # The features at the centre drew the fit towards themselves. Those in the tails did not.
    leverage = np.einsum("mk,mk->m", loadings @ inverse, loadings)
    slope = max(np.mean(near * (5 * near - 4)), 0.2)
    t = t * (1 + np.minimum(leverage * weights / slope, 1))
    for _ in range(3):
        width *= central_width(rough_t_to_z(t / width, df))
    return Imbalance(first, imbalance, width)
