"""The null distribution and the step-up thresholds, in a form that compiled code can use."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeVar, cast

import numba
import numpy as np
from scipy import special

from depmt.core.types import Floats

_F = TypeVar("_F", bound=Callable[..., object])
# The table covers these log odds of the tail probability. Its relative error is about 1e-10.
_LOWEST, _HIGHEST, _STEP = -80.0, 28.0, 1 / 64


def kernel(function: _F) -> _F:
    """Compile a function on first use. It releases the GIL, and is cached where possible."""
    try:
        return cast(_F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # no folder can be written
        return cast(_F, numba.njit(nogil=True, error_model="numpy")(function))


class Setting(NamedTuple):
    """`df` is infinite for z-statistics. `sides` is 1 or 2; a one-sided test is for "greater"."""

    n_tests: int
    sides: int
    df: float
    geometric: bool
    table: Floats
    weighted: bool


class Weights(NamedTuple):
    """The step-ups take each p-value over its weight. The `values` have mean 1.

    If they differ, no step-up can reject a feature whose statistic is below its entry in `floors`.
    """

    values: Floats
    floors: Floats


def weights_of(setting: Setting, values: Floats | None, highest: float) -> Weights:
    """Prepare for step-ups at levels up to `highest`."""
    if values is None:
        return Weights(np.ones(setting.n_tests), np.empty(0))
    p = np.minimum(values * highest * (1 + 1e-6), 1) / setting.sides
    floors = -(special.ndtri(p) if setting.df == np.inf else special.stdtrit(setting.df, p))
    floors[p == 0], floors[p == 1] = np.inf, -np.inf
    return Weights(np.array(values), floors)


@lru_cache(maxsize=32)
def null_table(df: float) -> Floats:
    """Tabulate asinh of the upper quantile, and its slope, over the log odds of the tail."""
    log_odds = np.arange(_LOWEST, _HIGHEST + _STEP / 2, _STEP)
    smaller = special.expit(-np.abs(log_odds))
    if df == np.inf:
        t = special.ndtri(smaller)
        log_density = -(t * t + np.log(2 * np.pi)) / 2
    else:
        t = special.stdtrit(df, smaller)
        log_density = -(df + 1) / 2 * np.log1p(t * t / df) - special.betaln(df / 2, 0.5)
        log_density -= np.log(df) / 2
        # One Newton step makes up for the loose tolerance of older versions of SciPy.
        t -= (special.stdtr(df, t) - smaller) / np.exp(log_density)
    slope = -smaller * (1 - smaller) / np.exp(log_density) / np.hypot(1, t)
    return np.array([np.arcsinh(t) * np.sign(log_odds), slope * _STEP])


@kernel
def _hermite(share: float, start: float, end: float, first: float, last: float) -> float:
    bend = (1 - share) * (first - end + start) - share * (last - end + start)
    return start + share * (end - start + (1 - share) * bend)


@kernel
def quantile(table: Floats, p: float) -> float:
    """Return the statistic that has probability p above it."""
    log_odds = math.log(p / (1 - p)) if p < 1 else _HIGHEST
    place = (min(max(log_odds, _LOWEST), _HIGHEST) - _LOWEST) / _STEP
    at = min(int(place), table.shape[1] - 2)
    x, slope = table[0], table[1]
    return math.sinh(_hermite(place - at, x[at], x[at + 1], slope[at], slope[at + 1]))


@kernel
def tail(table: Floats, t: float) -> float:
    """Return the probability above a statistic."""
    x, slope, value = table[0], table[1], math.asinh(t)
    if value < x[0]:
        at, after = 0, len(x) - 1
        while after - at > 1:
            middle = (at + after) // 2
            at, after = (middle, after) if x[middle] > value else (at, middle)
        width = x[after] - x[at]
        share = min((value - x[at]) / width, 1.0)
        place = _hermite(share, at, after, width / slope[at], width / slope[after])
        return 1 / (1 + math.exp(-_LOWEST - _STEP * place))
    return 0.0


@kernel
def threshold(setting: Setting, level: float, rank: int) -> float:
    """Return the evidence that a step-up at this level needs at a rank (equations 5 and 35)."""
    if rank == 0 or level == 0:
        return math.inf
    if setting.geometric:
        rank = 1 << (math.frexp(float(rank))[1] - 1)
    return quantile(setting.table, level * rank / (setting.n_tests * setting.sides))


@kernel
def needed(setting: Setting, level: float, rank: int, weight: float) -> float:
    """Return the statistic at which a feature of this weight reaches a `threshold`."""
    found = threshold(setting, level * weight, rank)
    return max(found, 0.0) if setting.sides == 2 else found


@kernel
def weighed(setting: Setting, value: float, weight: float) -> float:
    """Return the statistic whose p-value is that of `value` over its weight."""
    if weight == 1:
        return value
    if setting.sides == 2 and value <= 0:
        return -math.inf
    p = tail(setting.table, value) / weight
    return quantile(setting.table, p) if p < 1 else -math.inf


@kernel
def count_above(values: Floats, least: float) -> int:
    """Count the values that reach a threshold."""
    count = 0
    for at in range(len(values)):
        count += values[at] >= least
    return count


@kernel
def step_up(setting: Setting, values: Floats, level: float, most: int) -> int:
    """Return the number of rejections, known to be at most `most`, by coming down to it."""
    rank = min(most, setting.n_tests)
    while True:
        count = count_above(values, threshold(setting, level, rank))
        if count >= rank:
            return rank
        rank = count
