"""Fisher's exact test of many arms against many possible counts of one control."""

import math

import numpy as np

from depmt.core.types import Floats, Indices
from depmt.procedures.dbh.thresholds import kernel

# As in R's fisher.test, tables whose probabilities differ by less than this share are as likely.
_AS_LIKELY = 1e-7
# A tail's sum ends at a term that is this share of it.
_LAST_TERM = 1e-18


@kernel
def _log_ways(n: int, k: int) -> float:
    return math.lgamma(n + 1) - (math.lgamma(k + 1) + math.lgamma(n - k + 1))


@kernel
def _log_chance(x: int, total: int, n: int, n_control: int) -> float:
    """Return the log of the chance that x of `total` successes are among an arm's n trials."""
    return _log_ways(n, x) + _log_ways(n_control, total - x) - _log_ways(n + n_control, total)


@kernel
def _from_here_up(x: int, total: int, n: int, n_control: int) -> float:
    """Return the chance of x or more, where x is not below the mode."""
    if x > min(n, total):
        return 0.0
    term, chance = 1.0, 1.0
    for at in range(x, min(n, total)):
        term *= (n - at) * (total - at) / ((at + 1) * (n_control - total + at + 1))
        chance += term
        if term < _LAST_TERM * chance:
            break
    return chance * math.exp(_log_chance(x, total, n, n_control))


@kernel
def _p_value(x: int, n: int, y: int, n_control: int, two_sided: bool) -> float:
    """Test x of n against the control's y. One-sided, the alternative is a greater rate."""
    total = x + y
    mode = (total + 1) * (n + 1) // (n + n_control + 2)
    if x < mode and not two_sided:
        return 1 - _from_here_up(y + 1, total, n_control, n)
    if not two_sided:
        return _from_here_up(x, total, n, n_control)
    if x < mode:  # then the control's count is the high one
        x, n, n_control, mode = y, n_control, n, total - mode
    bar = _log_chance(x, total, n, n_control) + _AS_LIKELY
    if _log_chance(mode, total, n, n_control) <= bar:
        return 1.0
    rare, likely = max(0, total - n_control) - 1, mode
    while likely - rare > 1:
        middle = (rare + likely) // 2
        if _log_chance(middle, total, n, n_control) <= bar:
            rare = middle
        else:
            likely = middle
    return _from_here_up(x, total, n, n_control) + _from_here_up(total - rare, total, n_control, n)


@kernel
def p_values(x: Indices, n: Indices, y: Indices, n_control: int, two_sided: bool) -> Floats:
    """Test each x of n against the y of `n_control` beside it."""
    p = np.empty(len(x))
    for at in range(len(x)):
        p[at] = min(_p_value(x[at], n[at], y[at], n_control, two_sided), 1.0)
    return p


@kernel
def null_distribution(total: int, n: int, n_control: int) -> tuple[Indices, Floats]:
    """Return an arm's possible successes given the total, and their hypergeometric chances.

    By Bernstein's inequality, those that are left out have a chance below 1e-30.
    """
    share, rate = n / (n + n_control), total / (n + n_control)
    reach = 12 * math.sqrt(total * share * (1 - share) * (1 - rate)) + 60
    first = max(0, total - n_control, int(total * share - reach))
    x = np.arange(first, min(n, total, int(total * share + reach)) + 1)
    chances = np.exp(np.array([_log_chance(int(one), total, n, n_control) for one in x]))
    return x, chances / chances.sum()
