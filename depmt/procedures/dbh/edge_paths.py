"""An edge's contribution, as its entry of the covariance moves and all other entries stay.

Let K be the precision matrix with a unit diagonal, and u and v the difference and the sum of the
edge's two rows of it. With g the growth of (1 + r) / (1 - r) from the observed partial correlation
r, the precision becomes K + uu' (g - 1) / 4 + vv' (1 / g - 1) / 4. Each entry's range on an
interval is known, which bounds every partial correlation there. The loosest interval is halved.
"""

import math

import numpy as np

from depmt.core.types import Floats, Indices
from depmt.procedures.dbh.decision import NUDGE, PRECISION
from depmt.procedures.dbh.intervals import END, SIDE, START, bounded, halfway, totals, whole_side
from depmt.procedures.dbh.thresholds import Setting, kernel, quantile, step_up, threshold

# The probability beyond the last interval, as a share of the limit. It counts in full.
_FAR_TAIL = 1e-8
# A case that is still open after so many intervals does not pass.
_MOST_INTERVALS = 2000


@kernel
def _entry(now: float, u: float, v: float, low: float, high: float) -> tuple[float, float]:
    """Return the range of now + u (g - 1) + v (1 / g - 1), for g from `low` to `high`."""
    first, last = u * low + v / low, u * high + v / high
    least, greatest = min(first, last), max(first, last)
    if u * v > 0 and abs(u) * low * low < abs(v) < abs(u) * high * high:
        turn = math.copysign(2 * math.sqrt(u * v), u)
        least, greatest = min(least, turn), max(greatest, turn)
    return now - u - v + least, now - u - v + greatest


@kernel
def _t_of(df: float, r: float) -> float:
    return r * math.sqrt(df / (1 - r * r)) if r < 1 else math.inf


@kernel
def _ranges(
    df: float, precision: Floats, pairs: Indices, side: int, start: float, end: float
) -> tuple[Floats, Floats]:
    """Bound each pair's |t| while the first pair's t, times `side`, goes from `start` to `end`."""
    j, k = pairs[0, 0], pairs[0, 1]
    u, v = (precision[j] - precision[k]) / 2, (precision[j] + precision[k]) / 2
    ends = np.exp(2 * side * np.arcsinh(np.array([start, end]) / math.sqrt(df))) * v[j] / u[j]
    low, high = ends.min(), ends.max()
    smallest, largest = np.empty(len(u)), np.empty(len(u))
    for a in range(len(u)):
        bottom, top = _entry(1.0, u[a] * u[a], v[a] * v[a], low, high)
        smallest[a], largest[a] = 1 / math.sqrt(top), 1 / math.sqrt(max(bottom, 1e-300))
    least, greatest = np.empty(len(pairs)), np.empty(len(pairs))
    for at in range(len(pairs)):
        a, b = pairs[at, 0], pairs[at, 1]
        bottom, top = _entry(precision[a, b], u[a] * u[b], v[a] * v[b], low, high)
        least[at] = _t_of(df, max(bottom, -top, 0.0) * smallest[a] * smallest[b])
        greatest[at] = _t_of(df, max(-bottom, top) * largest[a] * largest[b])
    least[0], greatest[0] = start, end
    return least, greatest


@kernel
def _part(
    setting: Setting,
    precision: Floats,
    pairs: Indices,
    levels: Floats,
    parent: Floats,
    start: float,
    end: float,
) -> Floats:
    least, greatest = _ranges(setting.df, precision, pairs, 1 - 2 * int(parent[SIDE]), start, end)
    return bounded(setting, least, greatest, 1.0, levels, parent, start, end)


@kernel
def bracket_edge(
    setting: Setting, precision: Floats, pairs: Indices, own: int, levels: Floats, limit: float
) -> tuple[float, float]:
    """Bound the contribution of row `own` of `pairs`, to one side of `limit` if possible.

    `levels` holds its q-value and the denominator's level.
    """
    levels, far = np.array([levels[0] * NUDGE, levels[1]]), _FAR_TAIL * limit
    start = max(threshold(setting, levels[0], len(pairs)), 0.0)
    end = max(quantile(setting.table, far), start)
    pairs = pairs.copy()
    pairs[0], pairs[own] = pairs[own].copy(), pairs[0].copy()
    screened, intervals = [], []
    for side in range(2):  # Appendix C.2.3: keep only the pairs that can be rejected
        greatest = _ranges(setting.df, precision, pairs, 1 - 2 * side, start, end)[1]
        most = step_up(setting, greatest, levels.max(), len(pairs))
        kept = greatest >= threshold(setting, levels.max(), most)
        kept[0] = True
        screened.append(pairs[kept])
        parent = whole_side(side, most)
        intervals.append(_part(setting, precision, screened[side], levels, parent, start, end))
    while True:
        lower, upper, loosest = totals(intervals, 0.0)
        precise = upper - lower <= PRECISION * upper
        upper += 2 * far
        if precise or not lower <= limit < upper or len(intervals) == _MOST_INTERVALS:
            return lower, upper
        parent = intervals[loosest].copy()
        some, start, end = screened[int(parent[SIDE])], parent[START], parent[END]
        middle = min(max(halfway(setting, start, end), start), end)
        intervals[loosest][:] = _part(setting, precision, some, levels, parent, start, middle)
        intervals.append(_part(setting, precision, some, levels, parent, middle, end))
