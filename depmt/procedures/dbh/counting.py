"""Quick, loose bounds on a contribution, which settle most candidates of a large problem.

As the candidate's statistic moves to t, feature j's is x_j s + r_j d, where r_j is their
correlation, and s and d depend on t alone. So one pass in single precision counts the features that
can reach a threshold on an interval of t, or that must. A few such counts bound a step-up there.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from depmt.core.types import Floats, Indices
from depmt.correlation.base import Correlation
from depmt.correlation.factor import FactorCorrelation
from depmt.procedures.dbh.curves import stretch
from depmt.procedures.dbh.decision import NUDGE
from depmt.procedures.dbh.thresholds import Setting, kernel, needed, quantile, tail, threshold

_Singles: TypeAlias = NDArray[np.float32]
# Every range is widened by this share, which is over 300 roundings in single precision.
_ROUNDING = 2e-5
# A bound this close to the limit is left to the exact integral.
_MARGIN = 1e-5
# Each attempt's slack: about the share by which it lets a count be off.
_ATTEMPTS = (0.25, 0.06, 0.015)
# The probability that the upper bound counts in full, as a share of the limit.
_FAR_TAIL = 1e-3


class Counter:
    """Holds the features in rising order of their statistics' size, so that a pass skips some."""

    def __init__(self, setting: Setting, x: Floats, correlation: Correlation, q: Floats) -> None:
        self._setting, self._x, self._correlation = setting, x, correlation
        self._q, self._sorted_q = q, np.sort(q)
        self._order = np.argsort(np.abs(x))
        self._places = np.argsort(self._order)
        with np.errstate(over="ignore"):
            self._singles = x[self._order].astype(np.float32)
        self._sizes = np.abs(x[self._order])
        self._loadings = None
        if isinstance(correlation, FactorCorrelation) and (
            type(correlation).row is FactorCorrelation.row  # POET adds to the factors
        ):
            self._loadings = correlation.loadings[self._order].T.astype(np.float32, order="C")

    def bounds(self, candidates: Indices, baselines: Floats, limits: Floats) -> Floats:
        """Return bounds on one side of each candidate's limit, or NaN where none were found."""
        found = np.empty((len(candidates), 2))
        for at, (own, row) in enumerate(zip(candidates, self._rows(candidates), strict=True)):
            row[self._places[own]] = 0
            strongest = float(max(row.max(), -row.min()))
            row[self._places[own]] = 1
            path = _Path(self._singles, self._sizes, row, strongest, self._x[own], 1)
            levels = np.array([self._q[own], baselines[own]])
            ranks = np.searchsorted(self._sorted_q, levels, "right")
            found[at] = _settle(self._setting, path, levels, ranks, limits[own])
        return found

    def _rows(self, features: Indices) -> _Singles:
        if self._loadings is not None:
            return self._loadings[:, self._places[features]].T @ self._loadings
        rows = [self._correlation.row(own).astype(np.float32)[self._order] for own in features]
        return np.array(rows)


class _Path(NamedTuple):
    """The statistics as one candidate's moves from its `observed` value, to `side` times t.

    `row` holds the correlations with it, and `strongest` the largest size among the others'.
    """

    x: _Singles
    sizes: Floats
    row: _Singles
    strongest: float
    observed: float
    side: int


@kernel
def _count(setting: Setting, path: _Path, start: float, end: float, least: float, sign: int) -> int:
    """Bound from above how many features can reach `least` on an interval.

    With a `sign` of -1, bound from below how many must.
    """
    at = stretch(setting.df, path.observed)
    narrow = stretch(setting.df, min(max(start, 0.0), end)) / at
    wide = max(stretch(setting.df, start), stretch(setting.df, end)) / at
    scale, scale_radius = (wide + narrow) / 2, (wide - narrow) / 2
    shift = path.side * (start + end) / 2 - path.observed * scale
    shift_radius = (end - start) / 2 + abs(path.observed) * scale_radius
    farthest = abs(shift) + shift_radius
    least -= sign * _ROUNDING * (abs(least) + farthest)
    first = np.searchsorted(path.sizes, (least - path.strongest * farthest) / wide)
    x, row = path.x[first:], path.row[first:]
    s, s_radius = np.float32(scale), np.float32(sign * (scale_radius + _ROUNDING * wide))
    d, d_radius = np.float32(shift), np.float32(sign * shift_radius)
    bar, mirror, count = np.float32(least), np.float32(3 - 2 * setting.sides), np.int32(0)
    for j in range(len(x)):
        centre = x[j] * s + row[j] * d
        reach = max(centre, mirror * centre) + abs(x[j]) * s_radius + abs(row[j]) * d_radius
        count = np.int32(count + (reach >= bar))  # in 32 bits, the loop is twice as fast
    return int(count) + (sign > 0)  # the candidate itself may be among those skipped


@kernel
def _most(
    setting: Setting, path: _Path, level: float, start: float, end: float, rank: int, slack: float
) -> int:
    """Lower an upper bound on a step-up's rejections, until a pass gains less than `slack`."""
    while rank:
        count = _count(setting, path, start, end, threshold(setting, level, rank), 1)
        if count >= rank * (1 - slack):
            return min(count, rank)
        rank = count
    return 0


@kernel
def _fewest(
    setting: Setting, path: _Path, level: float, start: float, end: float, guess: int, slack: float
) -> int:
    """Return a lower bound: if r features reach rank r's threshold, the step-up rejects them."""
    found, rank = 0, min(max(guess, 1), setting.n_tests)
    while rank > found:
        count = _count(setting, path, start, end, threshold(setting, level, rank), -1)
        if count < rank:
            rank = max(int((2 * count - rank) * (1 - slack / 2)), count // 2)
        elif count <= rank * (1 + slack):
            return count
        else:
            found, rank = count, count + 1
    return found


@kernel
def _upper(
    setting: Setting, path: _Path, levels: Floats, ranks: Indices, far: float, slack: float
) -> float:
    """Bound one side from above. `ranks` holds the observed rejections at the two `levels`."""
    rank, last = setting.n_tests, needed(setting, levels[0], ranks[0] // 2 + 1, 1.0)
    start = needed(setting, levels[0], rank, 1.0)
    while start < last:  # the integrand is zero until the step-up at q can reach the candidate
        count = _count(setting, path, start, last, threshold(setting, levels[0], rank), 1)
        before, rank = rank, min(count, rank)
        start = min(needed(setting, levels[0], rank, 1.0), last)
        if rank >= before * (1 - slack):
            break
    while start < last:  # a short interval has a tighter bound
        end = min(start + 2 * slack, last)
        most = _most(setting, path, levels[0], start, end, rank, slack)
        start = min(max(start, needed(setting, levels[0], most, 1.0)), end)
        if start < end:
            break
    guess = int(tail(setting.table, start) * setting.sides * setting.n_tests / levels[0])
    guess = int(guess * (1 - slack) * ranks[1] / ranks[0])
    total, above, step = 0.0, tail(setting.table, start), 8 * slack
    while above > far:
        beyond = max(above * np.exp(-step), far)
        end = quantile(setting.table, beyond)
        guess = _fewest(setting, path, levels[1], start, end, guess, slack)
        total += (above - beyond) / max(guess, 1)
        start, above, step = end, beyond, step * (1.3 + 5 * slack)
    return total + above


@kernel
def _lower(setting: Setting, path: _Path, levels: Floats, ranks: Indices, slack: float) -> float:
    """Bound one side from below, by the stretch of t that holds nearly all of its probability."""
    start, guess = needed(setting, levels[0], ranks[0], 1.0), ranks[0]
    guess = _fewest(setting, path, levels[0], start, start, guess, slack)
    if not guess:
        return 0.0
    start = needed(setting, levels[0], guess, 1.0)
    above = tail(setting.table, start)
    far, total, step = above * slack / 3, 0.0, 10 * slack
    rank = _most(
        setting, path, levels[1], start, quantile(setting.table, far), setting.n_tests, slack
    )
    while above > far:
        beyond = max(above * np.exp(-step), far)
        end = quantile(setting.table, beyond)
        guess = _fewest(setting, path, levels[0], start, end, int(guess * (1 - slack / 2)), slack)
        surely = min(above, tail(setting.table, needed(setting, levels[0], guess, 1.0)))
        if surely > beyond:
            total += (surely - beyond) / (
                1 + _most(setting, path, levels[1], start, end, rank, slack)
            )
        start, above, step = end, beyond, step * 1.5
    return total


@kernel
def _settle(
    setting: Setting, path: _Path, levels: Floats, ranks: Indices, limit: float
) -> tuple[float, float]:
    """Return bounds that lie on one side of `limit`, or NaN.

    `levels` holds the candidate's q-value and the denominator's level, and `ranks` the observed
    rejections at each, which guide the search but cannot make a bound wrong.
    """
    # Under independence the contribution is the left-hand side.
    likely = levels[0] * ranks[0] / (setting.n_tests * max(ranks[1], 1)) <= limit
    levels = np.array([levels[0] * NUDGE, levels[1]])
    near = -1 if setting.sides == 2 and path.observed < 0 else 1  # its passes are the shorter
    for slack in _ATTEMPTS:
        for accepting in (likely, not likely):
            total = 0.0
            for side in (near, -near):
                moved = _Path(path.x, path.sizes, path.row, path.strongest, path.observed, side)
                if accepting:
                    total += _upper(setting, moved, levels, ranks, _FAR_TAIL * limit, slack)
                else:
                    total += _lower(setting, moved, levels, ranks, slack)
                if setting.sides == 1 or total > limit * (1 + _MARGIN):
                    break
            if accepting and total <= limit * (1 - _MARGIN):
                return 0.0, total
            if not accepting and total > limit * (1 + _MARGIN):
                return total, np.inf
            if slack == _ATTEMPTS[0]:
                break
    return np.nan, np.nan
