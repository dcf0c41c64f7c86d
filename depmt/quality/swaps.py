"""Finds the samples that look like another level of a column than their own.

A relabelling is proposed, and believed only if under it the two levels lie far apart, with every
sample placed by features that were chosen without it.
"""

from itertools import combinations

import numpy as np
from scipy import special

from depmt.core.types import Flags, Floats, Indices
from depmt.preprocess.normalization import medians
from depmt.quality.faults import Fault
from depmt.quality.profile import Profile

_MOST_LEVELS = 8
_MARKERS, _PRIOR_DF = 20, 4
_FOLLOWING = 0.003
_SHORTLIST, _ENOUGH_TO_SHORTLIST = 500, 30
# The levels' distance, in standard deviations within them, and the chance of so clean a split
# among all the relabellings of as many samples: to flag a sample, and to warn of it.
_LIKELY, _GRAVE = (5, 1e-2), (8, 1e-3)


def label_swaps(profile: Profile, column: str, codes: Indices, levels: list[str]) -> list[Fault]:
    """Compare each two levels that have two samples or more."""
    usable = np.flatnonzero(np.bincount(codes[codes >= 0]) > 1)
    if len(usable) > _MOST_LEVELS:
        return []
    found: dict[int, tuple[float, Fault]] = {}
    for first, second in combinations(usable, 2):
        members = np.flatnonzero((codes == first) | (codes == second))
        is_first = codes[members] == first
        moved, grave = _misplaced(profile, members, is_first)
        for at in members[moved]:
            other = first + second - codes[at]
            distance = float(medians(profile.distances[at, codes == other], axis=0))
            detail = f"is labelled {levels[codes[at]]!r} in {column!r} but looks like "
            flag = f"label swap in {column} (looks like {levels[other]})"
            if at not in found or distance < found[at][0]:
                fault = Fault(int(at), "swap", flag, detail + repr(levels[other]), grave)
                found[at] = distance, fault
    return [fault for _, fault in found.values()]


def unexplained(swaps: list[Fault], codes: Indices, others: list[Indices]) -> list[Fault]:
    """Drop the swaps if another term's split explains them: only they keep the two terms apart."""
    rest = np.delete(np.arange(len(codes)), [one.sample for one in swaps])

    def determines(other: Indices, rows: Indices | slice) -> bool:
        return len(set(zip(other[rows], codes[rows], strict=True))) == len(set(other[rows]))

    # The levels of a term of pairs are too small to stand in for anything.
    large = (other for other in others if len(set(other)) <= len(codes) / 3)
    explained = any(determines(one, rest) and not determines(one, slice(None)) for one in large)
    return [] if explained else swaps


def _misplaced(profile: Profile, members: Indices, is_first: Flags) -> tuple[Flags, bool]:
    n_samples, nobody = len(members), np.zeros(len(members), dtype=bool)
    if n_samples < 6:
        return nobody, False
    values, observed = profile.centred[:, members], profile.observed[:, members]
    distances = profile.distances[np.ix_(members, members)]
    nearer_first = medians(distances[:, is_first], 1) < medians(distances[:, ~is_first], 1)
    for proposed in (_scores(values, observed, is_first) > 0, nearer_first):
        moved = proposed != is_first
        count, sizes = int(moved.sum()), (int(proposed.sum()), int(np.sum(~proposed)))
        kept = min(np.sum(is_first & ~moved), np.sum(~is_first & ~moved))
        if not 0 < count <= max(2, n_samples // 5) or kept < 2:
            continue
        own, other = (_evidence(values, observed, labels) for labels in (is_first, proposed))
        luck = np.log(len(values))
        if np.maximum(other - luck, 0).sum() <= np.maximum(own - luck, 0).sum():
            continue
        # Where some features clearly follow the labels as they are, the other split is a batch.
        if np.sum(own - other > 2 * luck) >= max(3, _FOLLOWING * len(values)):
            continue
        scores = _scores(values, observed, proposed)
        centres = np.where(proposed, scores[proposed].mean(), scores[~proposed].mean())
        gap = scores[proposed].mean() - scores[~proposed].mean()
        spread = np.sqrt(np.sum((scores - centres) ** 2) / (n_samples - 2))
        separation = gap / max(spread, 1e-9)
        t = separation * np.sqrt(sizes[0] * sizes[1] / n_samples)
        chance = special.stdtr(n_samples - 2, -t) * special.comb(n_samples, count)
        if separation > _LIKELY[0] and chance < _LIKELY[1]:
            # One that lies between the levels is a mixture, or an outlier.
            settled = np.abs(scores - centres) < gap / 4
            return moved & settled, bool(separation > _GRAVE[0] and chance < _GRAVE[1])
    return nobody, False


def _evidence(values: Floats, observed: Flags, is_first: Flags) -> Floats:
    """Return the features' likelihood ratio statistics for a labelling."""
    sides = 1.0 * np.column_stack([is_first, ~is_first])
    counts, sums, squares = observed @ sides, values @ sides, np.sum(values**2, axis=1)
    seen, prior = counts.sum(axis=1), np.median(squares) / len(is_first) + 1e-12
    total = squares - sums.sum(axis=1) ** 2 / np.maximum(seen, 1)
    within = squares - np.sum(sums**2 / np.maximum(counts, 1), axis=1)
    return np.asarray(seen * np.log((total + prior) / (within + prior)))


def _scores(values: Floats, observed: Flags, is_first: Flags) -> Floats:
    """Place each sample by the others' best markers: 1/2 at the first level, -1/2 at the second."""
    counts = np.column_stack([observed[:, side].sum(axis=1) for side in (is_first, ~is_first)])
    usable = (counts >= np.maximum([is_first.sum() / 2, np.sum(~is_first) / 2], 2)).all(axis=1)
    if usable.sum() <= _MARKERS:
        return np.zeros(len(is_first))
    values, observed, counts = values[usable], observed[usable], counts[usable]
    means = values @ np.column_stack([is_first, ~is_first]) / counts
    side = np.where(is_first, 0, 1)
    residuals = (values - means[:, side]) * observed
    df = counts.sum(axis=1, keepdims=True) - 2
    squares = np.sum(residuals**2, axis=1, keepdims=True)
    squares += _PRIOR_DF * max(float(np.median(squares / df)), 1e-12)
    gaps = means[:, :1] - means[:, 1:]
    rows: Indices | slice = slice(None)
    if len(side) >= _ENOUGH_TO_SHORTLIST:  # one sample then hardly sways a long list
        rows = np.argsort(-(gaps**2 / squares * (df + _PRIOR_DF))[:, 0])[:_SHORTLIST]
    sizes = counts[rows][:, side]
    pull = residuals[rows] / (sizes - 1)
    differences = gaps[rows] - np.where(is_first, pull, -pull)
    offsets = values[rows] - means[rows].mean(axis=1, keepdims=True) + pull / 2
    variances = (squares[rows] - residuals[rows] * pull * sizes) / (df[rows] + _PRIOR_DF)
    strength = observed[rows] * differences**2 / variances
    best = np.argpartition(-strength, _MARKERS, axis=0)[:_MARKERS]
    differences, offsets, weights = (
        np.take_along_axis(part, best, axis=0)
        for part in (differences, offsets, strength * differences / variances)
    )
    total = np.sum(weights * differences, axis=0)
    return np.asarray(np.sum(weights * offsets, axis=0) / np.where(total > 0, total, np.inf))
