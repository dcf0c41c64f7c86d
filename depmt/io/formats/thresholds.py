"""Recognises the result tables that test against a fold change, from their numbers alone."""

from collections.abc import Callable

import numpy as np
from scipy import special

from depmt.core.types import Floats

AGAINST_A_THRESHOLD = (
    "tests against a fold-change threshold, as treat(), glmTreat() and lfcThreshold do, and not "
    "against zero. Make it without one, or pass its p-values to depmt.adjust; or give depmt the "
    "data themselves, with min_effect."
)
# Rounding to two decimals makes a p-value of 1 in one row of 200.
_SHARE_AT_ONE = 0.03
# The mean error of p-values that were rounded to two decimals.
_ROUNDING = 0.0025


def wald_threshold(effect: Floats, standard_error: Floats, p: Floats) -> bool:
    """Tell whether DESeq2's Wald p-values were made with an lfcThreshold."""
    known = ~np.isnan(effect + p)
    if known.any() and np.mean(((p == 1) & (effect != 0))[known]) > _SHARE_AT_ONE:
        return True
    known &= standard_error > 0
    size, error, p = np.abs(effect[known]), standard_error[known], p[known]

    def before_1_44(threshold: float) -> Floats:
        return np.asarray(np.minimum(1, 2 * special.ndtr((threshold - size) / error)))

    def since_1_44(threshold: float) -> Floats:
        return np.asarray(
            special.ndtr((threshold - size) / error) + special.ndtr((-threshold - size) / error)
        )

    return bool(len(p)) and any(
        _explains(rule, p, size.max()) for rule in (before_1_44, since_1_44)
    )


def _explains(rule: Callable[[float], Floats], p: Floats, largest: float) -> bool:
    """Tell whether the threshold that gives the p-values their mean also gives each its value."""
    from scipy.optimize import brentq

    if not rule(0).mean() + _ROUNDING < p.mean() < rule(largest).mean():
        return False
    threshold = brentq(lambda one: rule(one).mean() - p.mean(), 0, largest)
    return bool(np.abs(rule(threshold) - p).mean() < 0.1 * np.abs(rule(0) - p).mean())
