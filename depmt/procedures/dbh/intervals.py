"""Bounds on the integral of equation 30 over intervals of the candidate's statistic t.

On any interval, the step-ups on the statistics' least and greatest values bound the integrand.
"""

import math

import numpy as np

from depmt.core.types import Floats
from depmt.procedures.dbh.thresholds import (
    Setting,
    count_above,
    kernel,
    needed,
    quantile,
    step_up,
    tail,
    threshold,
)

# An interval is a row of these. RANKS starts the fewest and most rejections at each of two levels.
SIDE, START, END, LOWER, UPPER, KNOTS, RANKS, _WIDTH = 0, 1, 2, 3, 4, 5, 6, 10


@kernel
def whole_side(side: int, n_statistics: int) -> Floats:
    """Return the parent of a side's first interval."""
    row = np.full(_WIDTH, float(n_statistics))
    row[SIDE] = side
    return row


@kernel
def bounded(
    setting: Setting,
    least: Floats,
    greatest: Floats,
    weight: float,
    levels: Floats,
    parent: Floats,
    start: float,
    end: float,
) -> Floats:
    """Return the row for part of the interval `parent`. The candidate's statistic comes first."""
    row = parent.copy()
    row[START], row[END], row[KNOTS] = start, end, 0
    critical = np.empty((2, 2))
    for which in range(2):
        at = RANKS + 2 * which
        most = step_up(setting, greatest, levels[which], int(parent[at + 1]))
        fewest = step_up(setting, least, levels[which], most)
        strict, lax = (
            threshold(setting, levels[which], fewest),
            threshold(setting, levels[which], most),
        )
        row[at], row[at + 1], critical[which, 0], critical[which, 1] = fewest, most, strict, lax
        row[KNOTS] += (count_above(greatest, lax) - count_above(least, strict)) * (most - fewest)
    beyond = tail(setting.table, end)
    always, at_times = critical[0, 0], critical[0, 1]
    if setting.weighted:
        always = needed(setting, levels[0], int(row[RANKS]), weight)
        at_times = needed(setting, levels[0], int(row[RANKS + 1]), weight)
    surely = tail(setting.table, min(max(start, always), end)) - beyond
    possibly = tail(setting.table, min(max(start, at_times), end)) - beyond
    row[LOWER] = surely / (1 + count_above(greatest[1:], critical[1, 1]))
    row[UPPER] = possibly / (1 + count_above(least[1:], critical[1, 0]))
    return row


@kernel
def totals(intervals: list[Floats], known: float) -> tuple[float, float, int]:
    """Return both bounds, each with `known` added, and the interval where they differ most."""
    lower, upper, loosest, gap = known, known, 0, -1.0
    for at, interval in enumerate(intervals):
        lower, upper = lower + interval[LOWER], upper + interval[UPPER]
        if interval[UPPER] - interval[LOWER] > gap:
            loosest, gap = at, interval[UPPER] - interval[LOWER]
    return lower, upper, loosest


@kernel
def halfway(setting: Setting, start: float, end: float) -> float:
    """Return the middle of an interval, on the scale of log p-values."""
    return quantile(setting.table, math.sqrt(tail(setting.table, start) * tail(setting.table, end)))
