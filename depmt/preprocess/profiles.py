"""The profile that peptides share: a robust fit of sample + peptide, in many groups at once.

It is median polish's model, with Huber's loss for the absolute one (Huber 1964). Medians waste a
third of the information, and tie: with few peptides they give samples the very same value, which a
t-test takes for precision.
"""

from dataclasses import dataclass

import numpy as np

from depmt.core.types import Flags, Floats, Indices

_HUBER, _MAD = 1.345, 0.6745
_ROUNDS = 5
# The values of one batch stay in the processor's cache.
_BATCH = 2**16


@dataclass(frozen=True)
class Profiles:
    """Groups x samples. `unlinked` counts the values that could not be compared with the others."""

    values: Floats
    unlinked: int


def profiles_of(values: Floats, rows: Indices, sizes: Indices) -> Profiles:
    """Fit each group of `rows`, which are listed group by group. A group may be empty."""
    found, unlinked = np.full((len(sizes), values.shape[1]), np.nan), 0
    starts = np.cumsum(sizes) - sizes
    for size in np.unique(sizes[sizes > 0]):
        alike = np.flatnonzero(sizes == size)
        step = max(1, _BATCH // (size * values.shape[1]))
        for groups in np.split(alike, range(step, len(alike), step)):
            batch = values[rows[starts[groups, None] + np.arange(size)]]
            if size == 1:
                found[groups] = batch[:, 0]
                continue
            seen = ~np.isnan(batch)
            linked = _linked(seen)
            unlinked += int(seen.sum() - linked.sum())
            found[groups] = _fit(np.where(linked, batch, 0.0), linked)
    return Profiles(found, unlinked)


def _linked(seen: Flags) -> Flags:
    """Keep the samples that a chain of peptides ties to the one with the most values.

    Two peptides that share no sample say nothing of how those samples compare.
    """
    samples = seen[np.arange(len(seen)), seen.sum(axis=2).argmax(axis=1)][:, None]
    while True:
        peptides = (seen & samples).any(axis=2, keepdims=True)
        reached = (seen & peptides).any(axis=1, keepdims=True)
        if np.array_equal(reached, samples):
            return np.asarray(seen & peptides)
        samples = reached


def _fit(values: Floats, seen: Flags) -> Floats:
    """Return the samples' effects, on the level of the average peptide."""
    weights, in_sample = seen.astype(float), seen.any(axis=1)
    # A value that is alone in its sample or its peptide is fitted exactly, and shows no noise.
    free = seen & (seen.sum(axis=1, keepdims=True) > 1) & (seen.sum(axis=2, keepdims=True) > 1)
    for _ in range(_ROUNDS):
        of_peptides, of_samples = _least_squares(values, weights)
        sizes = np.abs(values - of_peptides[:, :, None] - of_samples[:, None])
        limit = np.maximum(_HUBER / _MAD * _medians(sizes, free), 1e-6)[:, None, None]
        weights = seen * (limit / np.maximum(sizes, limit))
    of_peptides, of_samples = _least_squares(values, weights)
    used = seen.any(axis=2)
    level = np.sum(of_peptides * used, axis=1) / np.maximum(used.sum(axis=1), 1)
    return np.where(in_sample, of_samples + level[:, None], np.nan)


def _medians(sizes: Floats, free: Flags) -> Floats:
    ordered = np.sort(np.where(free, sizes, np.inf).reshape(len(sizes), -1), axis=1)
    middle = ordered[np.arange(len(ordered)), free.sum(axis=(1, 2)) // 2]
    return np.where(np.isinf(middle), 1.0, middle)


def _least_squares(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the effects of the rows and the columns, by solving for whichever are fewer."""
    if values.shape[1] > values.shape[2]:
        return _least_squares(values.transpose(0, 2, 1), weights.transpose(0, 2, 1))[::-1]
    weighted = values * weights
    totals = np.maximum(weights.sum(axis=1), 1e-100)
    means = weighted.sum(axis=1) / totals
    system = -(weights / totals[:, None]) @ weights.transpose(0, 2, 1)
    at = np.arange(values.shape[1])
    system[:, at, at] += weights.sum(axis=2) + 1e-10  # the ridge settles the arbitrary constant
    rows = np.linalg.solve(system, weighted.sum(axis=2)[..., None] - weights @ means[..., None])
    return rows[..., 0], means - (rows.transpose(0, 2, 1) @ weights)[:, 0] / totals
