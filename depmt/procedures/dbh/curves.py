"""The other statistics as functions of one candidate's, with the conditioning statistic fixed.

Each is a curve a s(t) + b t, where s is 1 for z-statistics and sqrt(df + t^2) for t-statistics
(Sections 3.1 and 3.2). A two-sided test counts a statistic and its negative as two curves. `w`
holds the weights of the curves' features.
"""

import math

import numpy as np

from depmt.core.types import Floats
from depmt.procedures.dbh.thresholds import Setting, Weights, kernel, step_up, threshold, weighed


@kernel
def stretch(df: float, t: float) -> float:
    """Return s(t)."""
    return 1.0 if df == math.inf else math.sqrt(df + t * t)


@kernel
def turning_point(df: float, a: float, b: float, start: float, end: float) -> float:
    """Return where a curve turns between `start` and `end`, or `end` if it is monotone there."""
    if df == math.inf or abs(a) <= abs(b):
        return end
    t = -b * math.copysign(math.sqrt(df / (a * a - b * b)), a)
    return t if start < t < end else end


@kernel
def crossing(df: float, a: float, b: float, value: float, rising: bool) -> float:
    """Return where a curve rises, or falls, through a value (equation 51)."""
    if df == math.inf:
        return (value - a) / b
    # With t = sqrt(df) sinh(w), this is a quadratic in exp(w).
    root = math.sqrt(df)
    slope = math.sqrt(max(value * value - df * (a * a - b * b), 0.0)) * (1 if rising else -1)
    if value * slope >= 0:
        growth = (value + slope) / (root * (a + b))
    else:
        growth = root * (a - b) / (value - slope)
    return root * (growth - 1 / growth) / 2


@kernel
def ranges(df: float, a: Floats, b: Floats, start: float, end: float) -> tuple[Floats, Floats]:
    """Return the least and the greatest value of each curve on an interval (Proposition 8)."""
    least, greatest = np.empty(len(a)), np.empty(len(a))
    at_start, at_end = stretch(df, start), stretch(df, end)
    for j in range(len(a)):
        first, last = a[j] * at_start + b[j] * start, a[j] * at_end + b[j] * end
        least[j], greatest[j] = min(first, last), max(first, last)
    if df != math.inf:
        for j in range(len(a)):
            t = turning_point(df, a[j], b[j], start, end)
            if t < end:
                value = a[j] * stretch(df, t) + b[j] * t
                least[j], greatest[j] = min(least[j], value), max(greatest[j], value)
    return least, greatest


@kernel
def weigh(setting: Setting, values: Floats, w: Floats) -> None:
    """Put the curves' values on the scale of the step-up's thresholds, in place."""
    if setting.weighted:
        for j in range(len(values)):
            values[j] = weighed(setting, values[j], w[j])


@kernel
def screened_curves(
    setting: Setting,
    weights: Weights,
    x: Floats,
    row: Floats,
    own: int,
    side: int,
    level: float,
    span: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Return a, b and w of the curves that a step-up at `level` can reject (Appendix C.2.3).

    t is `side` times the candidate's statistic, and ranges over `span`. Its own curve comes first.
    """
    a, b = np.empty(setting.sides * len(x)), np.empty(setting.sides * len(x))
    features, floors = np.empty(len(a), dtype=np.intp), weights.floors
    a[0], b[0], features[0], count = 0.0, 1.0, own, 1
    scale, lowest = 1 / stretch(setting.df, x[own]), threshold(setting, level, setting.n_tests)
    narrow = min(stretch(setting.df, max(span[0], 0.0)), stretch(setting.df, span[1]))
    wide = max(stretch(setting.df, span[0]), stretch(setting.df, span[1]))
    for sign in range(1, 1 - 2 * setting.sides, -2):
        for j in range(len(x)):
            offset, slope = sign * (x[j] - row[j] * x[own]) * scale, sign * side * row[j]
            reach = max(offset * narrow, offset * wide) + max(slope * span[0], slope * span[1])
            if reach >= (floors[j] if setting.weighted else lowest) and j != own:
                a[count], b[count], features[count] = offset, slope, j
                count += 1
    w = weights.values[features[:count]] if setting.weighted else np.ones(count)
    greatest = ranges(setting.df, a[:count], b[:count], span[0], span[1])[1]
    weigh(setting, greatest, w)
    kept = greatest >= threshold(setting, level, step_up(setting, greatest, level, count))
    kept[0] = True
    rows = np.flatnonzero(kept)
    return a[rows], b[rows], w[rows]
