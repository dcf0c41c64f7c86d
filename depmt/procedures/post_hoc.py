"""Lower bounds on the number of changed features that hold for all sets at once.

Blanchard, Neuvial and Roquain (2020): suppose that, with the stated confidence, fewer than k
unchanged features have p < t_k, for every k. A set in which N features have p < t_k then holds at
least N - k + 1 that changed. The thresholds t_k are calibrated on rearranged samples.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from depmt.core.types import Flags, Floats, Indices

# Takes the numbers of some draws, and gives a new array, draws x features, of squared z-scores.
# Draw 0 is the real arrangement.
Draws = Callable[[Indices], Any]

# Only these many ranks k get a threshold: all the first, and then evenly spaced logs.
_RANKS = 400
# No threshold starts below the k-th p-value's own quantile at this share of the error level.
_POINTWISE = 0.4
# The step-down goes on while the features that it has removed grow by this factor.
_WORTH_A_STEP = 1.1
# Numbers in one batch of draws, and in all that are kept from one step to the next.
_BATCH_SIZE, _CACHE_SIZE = 2**23, 2**26
# Statistics in single precision that differ by rounding alone are ties, and a tie does not pass.
_TIES = 1 - 1e-3
# The draws' z-scores are rounded up to this many steps a unit, since 16 bits sort far faster.
_STEPS, _LARGEST_SQUARE = 1800, 1200.0


@dataclass(frozen=True)
class Envelope:
    """For each of the `ranks` k, fewer than k unchanged features have `p` below its threshold."""

    p: Floats
    ranks: Indices
    thresholds: Floats

    def at_least(self, chosen: Flags | Indices) -> int:
        """Return the bound for one set."""
        below = np.searchsorted(np.sort(self.p[chosen]), self.thresholds)
        return int(np.max(below - self.ranks + 1, initial=0))

    def curve(self, order: Indices) -> Indices:
        """Return the bounds for the first 1, 2, 3, ... features of a ranking."""
        p = self.p[order]
        best = np.zeros(len(p), dtype=np.intp)
        for rank, threshold in zip(self.ranks, self.thresholds, strict=True):
            np.maximum(best, np.cumsum(p < threshold) - (rank - 1), out=best)
        return best


def failures_allowed(count: int, alpha: float) -> int:
    """Return how many of the draws may break through the thresholds."""
    return int(alpha * count + 1e-9)


def p_of_squares(squares: Any) -> Floats:
    """Return the two-sided p-values of squared z-scores."""
    return np.asarray(special.erfc(np.sqrt(np.minimum(squares, _LARGEST_SQUARE, dtype=float) / 2)))


def calibrated_envelope(p: Floats, draws: Draws, count: int, alpha: float) -> Envelope:
    """Calibrate on `count` draws, and again without the features that are then sure to change."""
    m, step = len(p), max(32, _BATCH_SIZE // len(p))
    ranks = np.unique(np.geomspace(1, m, _RANKS).round().astype(np.intp))

    def batches() -> Iterator[Any]:
        for start in range(0, count, step):
            yield _in_steps(draws(np.arange(start, min(start + step, count))))

    kept = list(batches()) if count * m <= _CACHE_SIZE else None
    sure = np.zeros(m, dtype=bool)
    while True:
        ranks = ranks[ranks <= m - sure.sum()]
        largest = np.vstack([_largest(steps, ~sure, ranks) for steps in kept or batches()])
        thresholds = _thresholds(p_of_squares((largest / _STEPS) ** 2), ranks, alpha)
        before, sure = sure, p < thresholds[0]
        if sure.all() or sure.sum() <= _WORTH_A_STEP * before.sum():
            return Envelope(p, ranks, thresholds)


def _in_steps(squares: Any) -> Any:
    z = np.sqrt(np.minimum(squares, _LARGEST_SQUARE, out=squares), out=squares)
    return np.ceil(np.multiply(z, _STEPS, out=z), out=z).astype(np.uint16)


def _largest(steps: Any, features: Flags, ranks: Indices) -> Any:
    """Return draws x ranks: the k-th largest statistic among some features."""
    steps = np.compress(features, steps, axis=1)
    steps.sort(axis=1, kind="stable")
    return steps[:, -ranks]


def _thresholds(ordered: Floats, ranks: Indices, alpha: float) -> Floats:
    """Return thresholds that all but a share alpha of the draws' ordered p-values stay above.

    Their shape is Simes's line, raised to the draws' own quantiles where it is far too cautious
    (compare Blain, Thirion and Neuvial 2022). One multiple of that shape is then calibrated.
    """

    def low(values: Floats, share: float) -> Any:
        at = failures_allowed(len(ordered), share)
        return np.partition(values, at, axis=0)[at]

    line = ranks * low(np.min(ordered / ranks, axis=1), alpha)
    shape = np.maximum(line, low(ordered, _POINTWISE * alpha))
    return np.asarray(shape * low(np.min(ordered / shape, axis=1), alpha) * _TIES)
