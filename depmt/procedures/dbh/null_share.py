"""The adaptive estimate of pi0 (Section 7.2).

The paper needs an estimate of the number of nulls, m0, whose inverse has a mean of at most 1 / m0.
Storey's X, twice the count of p-values above a half, is not one under dependence. But the nulls'
part of X is never negative, has the mean m0, and has a variance that the correlation bounds by some
V. The worst such X is 0 or m0 + V / m0, and even for that, E 1 / (X + sqrt V) is at most 1 / m0.
With weights, each feature counts by its own.
"""

import math

import numpy as np
from scipy import special

from depmt.core.types import Floats
from depmt.correlation.base import Correlation
from depmt.procedures.dbh.curves import crossing, stretch, turning_point
from depmt.procedures.dbh.thresholds import Setting, kernel, quantile, tail

# The most that the second Hermite polynomial takes of the variance 1 of 2 [|Z| < x], for any x.
_QUADRATIC = 0.47
_FAR_TAIL = 1e-11
_NODES = 2000


def allowance(setting: Setting, weights: Floats, correlation: Correlation) -> float:
    """Return sqrt V, for whichever features are the nulls."""
    variance = 0.0
    for feature in np.flatnonzero(weights).tolist():
        row = correlation.row(feature)
        if setting.sides == 2:
            squares = row * row
            covariances = squares * (_QUADRATIC + (1 - _QUADRATIC) * squares)
        else:
            covariances = np.arcsin(np.clip(row, 0, 1)) * (2 / np.pi)
        variance += weights[feature] * (covariances @ weights)
    if setting.sides == 2 and setting.df != np.inf:  # their shared scale moves all t together
        scale = np.sqrt(special.chdtri(setting.df, (np.arange(_NODES) + 0.5) / _NODES) / setting.df)
        counted = 2 * special.erf(quantile(setting.table, 0.25) * scale / np.sqrt(2))
        variance += setting.n_tests**2 * counted.var()
    return float(np.sqrt(variance))


@kernel
def expected_count(setting: Setting, weights: Floats, x: Floats, row: Floats, own: int) -> float:
    """Return the mean of X given a candidate's conditioning statistic, if that candidate is null.

    The paper takes the conditional mean of the inverse, which by Jensen's inequality is no lower
    than the inverse of this.
    """
    far, middle = quantile(setting.table, _FAR_TAIL), quantile(setting.table, 0.25)
    total = 0.0
    for j in range(len(x)):
        a = (x[j] - row[j] * x[own]) / stretch(setting.df, x[own])
        if setting.sides == 2:
            chance = _above(setting, a, row[j], -middle, far) - _above(
                setting, a, row[j], middle, far
            )
        else:
            chance = 1 - _above(setting, a, row[j], 0.0, far)
        total += 2 * weights[j] * chance
    return total


@kernel
def _above(setting: Setting, a: float, b: float, value: float, far: float) -> float:
    """Return the chance that a curve is at or above a value, when t has its null distribution."""
    df, t, chance = setting.df, -far, 0.0
    if b == 0 and df == math.inf:
        return 1.0 if a >= value else 0.0
    while t < far:
        until = turning_point(df, a, b, t, far)
        first = a * stretch(df, t) + b * t >= value
        last = a * stretch(df, until) + b * until >= value
        start, end = t, until
        if first != last:
            found = crossing(df, a, b, value, last)
            found = min(found, until) if found > t else t
            start, end = (found, until) if last else (t, found)
        if first or last:
            chance += 1.0 if start == -far else tail(setting.table, start)
            chance -= 0.0 if end == far else tail(setting.table, end)
        t = until
    return chance
