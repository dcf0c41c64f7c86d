"""The factors' association with the contrast, fitted to the features that seem unchanged.

MRD drops the rejected features from what it conditions on. Here Tukey's bisquare weight drops them
gradually. That also discounts true changes just short of rejection, and makes the statistics
independent of alpha.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from depmt.core.tails import rough_t_to_z
from depmt.core.types import Floats
from depmt.inference.calibration import central_sd

# A feature leaves the fit as its |z| nears this.
BISQUARE_LIMIT = 3.5
# The fit ends when a step moves a typical feature's z by less than this.
_CONVERGED, _MOST_STEPS = 0.003, 40


@dataclass(frozen=True)
class Association:
    """The estimate of w from all the features (`first`), and from the unchanged ones (`last`).

    `sd` is that of the empirical null: of the centre of b - l.w, over its standard error.
    `weights` are the features' in the last fit, and `leverage` theirs in the first.
    """

    first: Floats
    last: Floats
    sd: float
    weights: Floats
    leverage: Floats


def fit_association(
    coefficient: Floats, loadings: Floats, error: Callable[[Floats], Floats], df: Floats
) -> Association:
    """Regress b on l, where `error` gives the standard errors of b - l.w for a w."""
    scale = error(np.zeros(loadings.shape[1]))
    b, scaled = coefficient / scale, loadings / scale[:, None]
    inverse = np.linalg.pinv(scaled.T @ scaled, hermitian=True)
    w = first = inverse @ (b @ scaled)
    t, widened = b - scaled @ w, error(w) / scale
    for _ in range(_MOST_STEPS):
        near = np.maximum(1 - (rough_t_to_z(t / widened, df) / BISQUARE_LIMIT) ** 2, 0)
        weights = near * near
        step = inverse @ (weights * t @ scaled) / max(weights.mean(), 0.05)
        w, moved = w + step, scaled @ step
        t = t - moved
        if np.sqrt(np.mean(moved**2)) <= _CONVERGED:
            break
    # The features at the centre drew the fit towards themselves. Those in the tails did not.
    leverage = np.einsum("mk,mk->m", scaled @ inverse, scaled)
    slope = max(np.mean(near * (5 * near - 4)), 0.2)
    t *= (1 + np.minimum(leverage * weights / slope, 1)) * scale / error(w)
    sd = float(np.median(np.abs(t))) / 0.7 or 1.0
    return Association(first, w, sd * float(central_sd(t / sd, df, 3)), weights, leverage)
