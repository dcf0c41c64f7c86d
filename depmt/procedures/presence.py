"""Exact tests of presence against absence, and BH for their discrete p-values.

Within a stratum, and given how many of its units have a value, the number of those on the tested
side is hypergeometric. The sum over strata is the statistic: one stratum gives Fisher's test, pairs
give McNemar's, and several give the exact test of Cochran, Mantel and Haenszel.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from depmt.core.types import Flags, Floats, Indices

# Outcomes whose probabilities differ by less than this share are equally extreme, as in R.
_TIE = 1e-7
# A convolution of more products than this is done by Fourier transform, and cannot show less.
_MOST_PRODUCTS, _LEAST_CHANCE = 4000, 1e-15
_PATTERNS_AT_ONCE = 500


@dataclass(frozen=True)
class PresenceTests:
    """For each feature; p and q are NaN where its margins allow one outcome only.

    `excess` is how many more values the tested side has than chance would give it.
    """

    p_value: Floats
    q_value: Floats
    excess: Floats


def presence_tests(
    seen: Flags, strata: Sequence[tuple[Indices, Indices]], alternative: str
) -> PresenceTests:
    """Test features x units. A stratum is its units on the tested side, and those on the other."""
    strata = sorted(strata, key=lambda sides: tuple(map(len, sides)))
    sizes = np.array([list(map(len, sides)) for sides in strata])
    tested, other = (
        np.column_stack([seen[:, sides[side]].sum(axis=1) for sides in strata]) for side in (0, 1)
    )
    margins = tested + other
    excess = np.sum(tested - margins * (sizes[:, 0] / sizes.sum(axis=1)), axis=1)
    # A full stratum says as little as an empty one, and like strata can change places.
    full = margins == sizes.sum(axis=1)
    margins[full], tested[full] = 0, 0
    for size in np.unique(sizes, axis=0):
        alike = (sizes == size).all(axis=1)
        margins[:, alike] = np.sort(margins[:, alike], axis=1)

    p_value, q_value = np.full((2, len(seen)), np.nan)
    if (open_ := margins.any(axis=1)).any():
        patterns, which, repeats = _distinct(margins[open_])
        totals, found, nulls = tested[open_].sum(axis=1), np.empty(len(which)), []
        for start in range(0, len(patterns), _PATTERNS_AT_ONCE):
            part = slice(start, start + _PATTERNS_AT_ONCE)
            chances = _null_distributions(patterns[part], sizes)
            possible, own = _p_values(chances, alternative), (which >= start) & (which < part.stop)
            found[own] = possible[which[own] - start, totals[own]]
            nulls.append((possible, chances * repeats[part, None]))
        p_value[open_], q_value[open_] = found, _discrete_bh(found, nulls)
    return PresenceTests(p_value, q_value, excess)


def _distinct(rows: Indices) -> tuple[Indices, Indices, Indices]:
    """Return the different rows, each row's place among them, and how often each occurs."""
    packed = np.ascontiguousarray(rows, np.uint32).view(f"V{4 * rows.shape[1]}")[:, 0]
    _, first, which, repeats = np.unique(packed, True, True, True)
    return rows[first], which, repeats


def _null_distributions(margins: Indices, sizes: Indices) -> Floats:
    """Return, for each row of margins, the chance of each total on the tested side."""
    chances: Floats = np.ones((len(margins), 1))
    for present, (n_tested, n_other) in zip(margins.T, sizes, strict=True):
        if present.any():
            counts, which = np.unique(present, return_inverse=True)
            x, k = np.arange(min(n_tested, counts[-1]) + 1), counts[:, None]
            ways = _log_choose(n_tested, x) + _log_choose(n_other, k - x)
            stratum = np.exp(ways - _log_choose(n_tested + n_other, k))
            chances = _convolved(chances, stratum[which])
    return chances


def _log_choose(n: int, k: np.ndarray) -> Floats:
    inside = np.clip(k, 0, n)
    logs = special.gammaln(n + 1) - special.gammaln(inside + 1) - special.gammaln(n - inside + 1)
    return np.where(inside == k, logs, -np.inf)


def _convolved(first: Floats, second: Floats) -> Floats:
    short, long = sorted((first, second), key=lambda rows: rows.shape[1])
    length = short.shape[1] + long.shape[1] - 1
    if short.shape[1] > 16 and short.shape[1] * long.shape[1] > _MOST_PRODUCTS:
        padded = 1 << length.bit_length()
        product = np.fft.rfft(short, padded) * np.fft.rfft(long, padded)
        return np.maximum(np.fft.irfft(product, padded)[:, :length], _LEAST_CHANCE)
    total = np.zeros((len(long), length))
    for shift, weights in enumerate(short.T):
        total[:, shift : shift + long.shape[1]] += weights[:, None] * long
    return total


def _p_values(chances: Floats, alternative: str) -> Floats:
    """Return each outcome's p-value. Two-sided, it is the chance of one that is no likelier."""
    if alternative == "less":
        tails = np.cumsum(chances, axis=1)
    elif alternative == "greater":
        tails = np.cumsum(chances[:, ::-1], axis=1)[:, ::-1]
    else:
        order = np.argsort(chances, axis=1)
        ranked = np.take_along_axis(chances, order, axis=1)
        sums = np.cumsum(ranked, axis=1)
        sums[:, :-1][ranked[:, 1:] <= ranked[:, :-1] * (1 + _TIE)] = np.inf
        tails = np.empty(chances.shape)
        np.put_along_axis(tails, order, np.minimum.accumulate(sums[:, ::-1], axis=1)[:, ::-1], 1)
    return np.minimum(tails, 1.0)


def _discrete_bh(p_value: Floats, nulls: list[tuple[Floats, Floats]]) -> Floats:
    """Step up on the exact number of null p-values expected at each level, as Heyse does.

    BH takes that number to be m t, though a feature with few values can never reach a small t.
    `nulls` holds the possible p-values, and how many features chance would give each.
    """
    levels, ranked = np.unique(p_value), np.sort(p_value)
    false = np.zeros(len(levels))
    for possible, expected in nulls:
        reached = np.searchsorted(levels * (1 + _TIE), possible.ravel())
        false += np.cumsum(np.bincount(reached, expected.ravel(), len(levels) + 1))[:-1]
    share = np.maximum(false / np.searchsorted(ranked, levels * (1 + _TIE), "right"), levels)
    q_value = np.minimum(np.minimum.accumulate(share[::-1])[::-1], 1.0)
    return np.asarray(q_value[np.searchsorted(levels, p_value)])
