"""The ways to deal the pooled values of an arm and the control: all of them, or a sample.

A sample adds no error to the false discovery rate, because the observed deal is put among the
drawn ones. Given that set, under the null, each is the observed one with a chance in proportion to
its importance weight. So the set joins the conditioning statistic, and the sum over it is exact.
"""

import math
from functools import lru_cache
from itertools import chain, combinations

import numpy as np
from scipy import special

from depmt.core.types import Floats, Indices

_MOST_LISTED, _DRAWS = 200_000, 4000
# Draws lean towards the tails, by about these many standard deviations of the rank sum.
_LEANS = np.array([0, 0, 1.5, 2.2, 3, 4, 5.5, 8])


def is_listed(size: int, n: int) -> bool:
    """Say whether there are few enough ways to choose n values to go through them all."""
    return math.comb(size, n) <= _MOST_LISTED


@lru_cache(maxsize=4)
def all_choices(size: int, n: int) -> Indices:
    """Return a row of rising positions for each way to choose n."""
    return np.fromiter(chain.from_iterable(combinations(range(size), n)), np.intp).reshape(-1, n)


def sampled_choices(
    ranks: Indices, observed: Indices, sides: tuple[int, ...], rng: np.random.Generator
) -> tuple[Indices, Floats]:
    """Return the observed choice and drawn ones, and the chance of each given the set.

    The draws favour rank sums that are high, for a side of 1, or low, for -1.
    """
    size, n = len(ranks), len(observed)
    scores = (ranks - ranks.mean()) / (np.sqrt(n * (size - n) / (size - 1)) * (ranks.std() or 1))
    leans = np.outer(sides, _LEANS).ravel()
    counts = rng.multinomial(_DRAWS, np.full(len(leans), 1 / len(leans)))
    parts, log_totals = zip(
        *(_draw(lean * scores, n, count, rng) for lean, count in zip(leans, counts, strict=True)),
        strict=True,
    )
    choices = np.vstack([observed, *parts])
    log_drawn = special.logsumexp(np.outer(scores[choices].sum(axis=1), leans) - log_totals, axis=1)
    return choices, special.softmax(-log_drawn)


def _draw(logs: Floats, n: int, count: int, rng: np.random.Generator) -> tuple[Indices, float]:
    """Choose n positions with a chance in proportion to exp of the sum of their `logs`.

    Return `count` such choices, and the log of the normalising constant.
    """
    # totals[k, at] is the log of that constant for k positions before `at`.
    totals = np.full((n + 1, len(logs) + 1), -np.inf)
    totals[0] = 0
    for k in range(n):
        totals[k + 1, 1:] = np.logaddexp.accumulate(totals[k, :-1] + logs)
    choices, before = np.empty((count, n), dtype=np.intp), np.full(count, len(logs))
    for k in range(n, 0, -1):  # the last position first, by inverting its distribution function
        targets = totals[k, before] - rng.standard_exponential(count)
        choices[:, k - 1] = before = np.searchsorted(totals[k], targets) - 1
    return choices, float(totals[n, -1])
