"""The exact homotopy for equation 30 on one interval (Section 4.1).

Two step-ups are followed as t grows: number 0 at the candidate's q-value, which decides whether the
integrand is zero, and number 1 at gamma alpha, which gives its denominator.
"""

import numpy as np

from depmt.core.types import Floats, Indices
from depmt.procedures.dbh.curves import crossing, stretch, turning_point
from depmt.procedures.dbh.thresholds import Setting, kernel, needed, tail, threshold, weighed


@kernel
def _knots(
    setting: Setting,
    a: Floats,
    b: Floats,
    w: Floats,
    span: Floats,
    level: float,
    fewest: int,
    counts: Indices,
) -> list[tuple[float, int, int]]:
    """List (t, threshold, +1 or -1) wherever a curve crosses one of the falling thresholds.

    Those start at rank `fewest`. `counts` receives the number of curves at or above each of them
    at the start.
    """
    df, start, end = setting.df, span[0], span[1]
    critical = np.array([threshold(setting, level, fewest + at) for at in range(len(counts))])
    knots = [(end, 0, 0)]
    rising_order = -critical
    for j in range(len(a)):
        t = start
        value = a[j] * stretch(df, t) + b[j] * t
        passed = np.searchsorted(rising_order, -weighed(setting, value, w[j]))
        if passed < len(counts):
            counts[passed] += 1
        while t < end:
            until = turning_point(df, a[j], b[j], t, end)
            value = a[j] * stretch(df, until) + b[j] * until
            reached = np.searchsorted(rising_order, -weighed(setting, value, w[j]))
            rising = bool(reached < passed)
            for at in range(min(passed, reached), max(passed, reached)):
                value = critical[at] if w[j] == 1 else needed(setting, level, fewest + at, w[j])
                found = crossing(df, a[j], b[j], value, rising)
                knots.append((min(found, until) if found > t else t, at, 1 if rising else -1))
            t, passed = until, reached
    counts[:] = np.cumsum(counts)
    return knots


@kernel
def _path(
    setting: Setting,
    a: Floats,
    b: Floats,
    w: Floats,
    span: Floats,
    level: float,
    fewest: int,
    most: int,
) -> tuple[Floats, Indices]:
    """Return the ends of the stretches on which a step-up's rejections are constant, and those.

    Only the thresholds from rank `fewest` to rank `most` can matter on this interval.
    """
    if fewest == most:
        return span[1:].copy(), np.full(1, most)
    counts = np.zeros(most - fewest + 1, dtype=np.intp)
    knots = _knots(setting, a, b, w, span, level, fewest, counts)
    times = np.array([knot[0] for knot in knots])
    ends, ranks = np.empty(len(knots) + 1), np.empty(len(knots) + 1, dtype=np.intp)
    top, found = len(counts) - 1, 0
    while top and counts[top] < fewest + top:  # equation 32
        top -= 1
    for index in np.argsort(times):
        t, at, change = knots[index]
        counts[at] += change  # equation 33
        before = top
        top = max(top, at) if counts[at] >= fewest + at else top  # Appendix C.2.1
        while top and counts[top] < fewest + top:
            top -= 1
        if top != before:
            ends[found], ranks[found] = t, fewest + before
            found += 1
    ends[found], ranks[found] = span[1], fewest + top
    return ends[: found + 1], ranks[: found + 1]


@kernel
def integrate_exactly(
    setting: Setting,
    a: Floats,
    b: Floats,
    w: Floats,
    span: Floats,
    levels: Floats,
    ranks: Indices,
    side: int,
    region: list[tuple[int, float, float]],
) -> float:
    """Return the integral over `span`, given each step-up's fewest and most `ranks` there.

    Each stretch on which the integrand is not zero goes to `region`, as tail probabilities.
    """
    ends, counts = _path(setting, a, b, w, span, levels[0], ranks[0, 0], ranks[0, 1])
    other_ends, others = _path(setting, a, b, w, span, levels[1], ranks[1, 0], ranks[1, 1])
    total, t, first, second = 0.0, span[0], 0, 0
    while first < len(ends) and second < len(other_ends):
        until = min(ends[first], other_ends[second])
        start = max(t, needed(setting, levels[0], counts[first], w[0]))
        if start < until:
            # The denominator counts the candidate, also before that step-up rejects it.
            joins = min(max(start, needed(setting, levels[1], others[second], w[0])), until)
            before, at, after = [tail(setting.table, value) for value in (start, joins, until)]
            total += (before - at) / (others[second] + 1) + (at - after) / max(others[second], 1)
            region.append((side, before, after))
        t = until
        first, second = first + (ends[first] <= t), second + (other_ends[second] <= t)
    return total
