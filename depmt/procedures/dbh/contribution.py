"""A candidate's FDR contribution (equation 30), bracketed until it is exact or settled.

The interval with the loosest bounds is halved, or, once it has few knots, integrated exactly.
"""

import numpy as np

from depmt.core.types import Floats, Indices
from depmt.procedures.dbh.curves import ranges, screened_curves, weigh
from depmt.procedures.dbh.decision import NUDGE, PRECISION
from depmt.procedures.dbh.homotopy import integrate_exactly
from depmt.procedures.dbh.intervals import (
    END,
    KNOTS,
    LOWER,
    RANKS,
    SIDE,
    START,
    bounded,
    halfway,
    totals,
    whole_side,
)
from depmt.procedures.dbh.thresholds import Setting, Weights, kernel, needed, quantile, tail

# The probability beyond the last interval, as a share of the first threshold. The upper bound
# counts all of it, so cutting the integral there is never liberal.
_FAR_TAIL = 1e-10
# Below this q-value the table of the null ends, and the q-value itself serves as the bound.
LEAST_LEVEL = 1e-17
_FEW_KNOTS = 2000


@kernel
def _bounded(
    setting: Setting,
    a: Floats,
    b: Floats,
    w: Floats,
    levels: Floats,
    parent: Floats,
    start: float,
    end: float,
) -> Floats:
    """Return the row for part of the interval `parent`."""
    least, greatest = ranges(setting.df, a, b, start, end)
    weigh(setting, least, w)
    weigh(setting, greatest, w)
    return bounded(setting, least, greatest, w[0], levels, parent, start, end)


@kernel
def bracket(
    setting: Setting,
    weights: Weights,
    x: Floats,
    row: Floats,
    own: int,
    levels: Floats,
    limit: float,
    effort: float,
) -> tuple[float, float, list[tuple[int, float, float]]]:
    """Return bounds on the contribution, and the stretches on which the integrand may not be zero.

    `levels` holds the candidate's q-value and the denominator's level. Once both bounds are on
    one side of `limit`, work goes on only for about `effort` evaluations of a curve.
    """
    region, weight = [(1, 0.0, 0.0)], weights.values[own]
    if levels[0] * min(weight, 1.0) < LEAST_LEVEL:
        return 0.0, levels[0] * weight, region
    levels = np.array([levels[0] * NUDGE, levels[1]])
    far = _FAR_TAIL * levels[0] * weight / setting.n_tests
    least = needed(setting, levels[0], setting.n_tests, weight)
    span = np.array([least, quantile(setting.table, far)])
    curves, intervals = [], []
    for side in range(setting.sides):
        a, b, w = screened_curves(setting, weights, x, row, own, 1 - 2 * side, levels.max(), span)
        whole = whole_side(side, len(a))
        curves.append((a, b, w))
        intervals.append(_bounded(setting, a, b, w, levels, whole, span[0], span[1]))

    exact = 0.0
    while True:
        lower, upper, loosest = totals(intervals, exact)
        precise = upper - lower <= PRECISION / 2 * upper
        upper += setting.sides * far
        if precise or (effort <= 0 and not lower <= limit < upper):
            break
        interval = intervals[loosest].copy()
        intervals[loosest][START:KNOTS] = 0  # now empty; numba's lists cannot safely pop arrays
        side = int(interval[SIDE])
        a, b, w = curves[side]
        start, end = interval[START], interval[END]
        middle = halfway(setting, start, end)
        if interval[KNOTS] <= max(_FEW_KNOTS, len(a)) or not start < middle < end:
            ranks = interval[RANKS:].astype(np.intp).reshape(2, 2)
            stretch = interval[START:LOWER]
            exact += integrate_exactly(
                setting, a, b, w, stretch, levels, ranks, 1 - 2 * side, region
            )
            effort -= 2 * len(a) + interval[KNOTS]
        else:
            intervals[loosest][:] = _bounded(setting, a, b, w, levels, interval, start, middle)
            intervals.append(_bounded(setting, a, b, w, levels, interval, middle, end))
            effort -= 2 * len(a)
    for interval in intervals:
        start = max(interval[START], needed(setting, levels[0], int(interval[RANKS + 1]), weight))
        if start < interval[END]:
            above, beyond = tail(setting.table, start), tail(setting.table, interval[END])
            region.append((1 - 2 * int(interval[SIDE]), above, beyond))
    return lower, upper, region


@kernel
def bracket_each(
    setting: Setting,
    weights: Weights,
    x: Floats,
    rows: Floats,
    candidates: Indices,
    q: Floats,
    baselines: Floats,
    limits: Floats,
    effort: float,
) -> Floats:
    """Return the lower and upper bounds of several candidates, given their correlation rows.

    `q`, the denominators' levels `baselines`, and the `limits` have an entry for every feature.
    """
    bounds = np.empty((len(candidates), 2))
    for at, own in enumerate(candidates):
        levels = np.array([q[own], baselines[own]])
        limit = limits[own]
        bounds[at, 0], bounds[at, 1], _ = bracket(
            setting, weights, x, rows[at], own, levels, limit, effort
        )
    return bounds
