"""The permutation p-values of Wilcoxon's rank sum, against many possible controls at once.

A `score` is twice Mann and Whitney's U: 2 for each pair in which the arm's value is above the
control's, and 1 for a tie. One-sided tests are for a low score.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from depmt.core.types import Flags, Floats, Indices
from depmt.procedures.dbh.thresholds import kernel

# The most steps that counting one null distribution may take: 100 v 100, and 27 v 27 with ties.
# Ties get less, as each of their patterns has a distribution of its own.
_MOST_STEPS, _MOST_STEPS_TIED = 2e8, 1.1e6


def is_exact(n: Indices | int, n_control: int, tied: Flags | bool) -> Flags:
    """Say where the null distribution is counted. Elsewhere a normal one stands in for it."""
    steps = (n + n_control) * np.minimum(n, n_control) * (1.0 * n * n_control)
    return np.asarray(steps <= np.where(tied, _MOST_STEPS_TIED, _MOST_STEPS))


@kernel
def doubled_ranks(ordered: Floats) -> Indices:
    """Return twice the midranks of sorted values."""
    ranks, start = np.empty(len(ordered), dtype=np.intp), 0
    for end in range(1, len(ordered) + 1):
        if end == len(ordered) or ordered[end] != ordered[start]:
            ranks[start:end], start = start + end + 1, end
    return ranks


@kernel
def _ways(ranks: Indices, n: int, most: int) -> Floats:
    """Count the choices of n rising ranks whose sum is 0, 1, ... `most` above the least."""
    if 2 * n > len(ranks):  # choosing the others, from the top, is quicker
        ranks, n = -ranks[::-1], len(ranks) - n
    ways = np.zeros((n + 1, most + 1))
    ways[0, 0] = 1
    for at in range(len(ranks)):
        for k in range(min(at + 1, n), max(0, n - len(ranks) + at), -1):
            step = ranks[at] - ranks[k - 1]
            into, before = ways[k, step:], ways[k - 1]
            for excess in range(len(into)):
                into[excess] += before[excess]
    return np.asarray(ways[n])


@lru_cache(maxsize=64)
def _untied_ways(n: int, n_control: int) -> Floats:
    ways = np.zeros(2 * n * n_control + 1)
    ways[::2] = _ways(np.arange(n + n_control), n, n * n_control)
    return ways


def null_chances(ranks: Indices, n: int) -> tuple[Floats, Floats, Floats]:
    """Return the chance of each score from 0 up; of that or less; and of that or more."""
    n_control, least = len(ranks) - n, ranks[:n].sum() - n * (n + 1)
    if np.diff(ranks).all():
        ways = _untied_ways(n, n_control)
    else:
        ways = np.concatenate([np.zeros(least), _ways(ranks, n, 2 * n * n_control - least)])
    total = float(math.comb(len(ranks), n))
    below = np.cumsum(ways) / total
    above = below[::-1] if np.diff(ranks).all() else np.cumsum(ways[::-1])[::-1] / total
    return ways / total, below, above


def untied_p(scores: Indices, n: int, n_control: int, two_sided: bool) -> Floats:
    """Return p-values, given for a two-sided test the lower of the arm's and control's scores."""
    below = np.cumsum(_untied_ways(n, n_control)) / float(math.comb(n + n_control, n))
    return np.where(scores < 0, 0, np.minimum((1 + two_sided) * below[np.maximum(scores, 0)], 1))


@kernel
def tied_p(controls: Floats, arm: Floats, scores: Indices, total: float, two_sided: bool) -> Floats:
    """Return an arm's p-value against each row of controls. There are `total` relabellings."""
    n, cells, p = len(arm), len(arm) * controls.shape[1], np.empty(len(controls))
    for at, score in enumerate(scores):
        high = two_sided and score > cells
        pool = np.concatenate((controls[at], arm))
        ranks = doubled_ranks(np.sort(-pool if high else pool))
        excess = (2 * cells - score if high else score) + n * (n + 1) - ranks[:n].sum()
        p[at] = min((1 + two_sided) * (_ways(ranks, n, excess).sum() / total), 1.0)
    return p


def z_scores(excess: Floats, n: Indices | int, n_control: int, cubes: Floats | float) -> Floats:
    """Standardise scores less their mean. `cubes` is the sum of the cubed sizes of all ties."""
    size = 1.0 * n + n_control
    variance = n * n_control * (size**3 - cubes) / (3 * size * (size - 1))
    return np.asarray(excess / np.sqrt(np.where(variance > 0, variance, np.inf)))


def normal_p(
    scores: Indices, n: Indices | int, n_control: int, cubes: Floats | float, two_sided: bool
) -> Floats:
    """Return approximate p-values, corrected for ties and continuity as R's wilcox.test does."""
    excess = scores - 1.0 * n * n_control
    z = z_scores((-np.abs(excess) if two_sided else excess) + 1, n, n_control, cubes)
    all_equal = cubes >= (1.0 * n + n_control) ** 3
    return np.where(all_equal, 1, np.minimum((1 + two_sided) * special.ndtr(z), 1))
