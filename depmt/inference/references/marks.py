"""Recognises a reference's own samples in a study, without keeping their values.

Logs and normalisation keep the order of a sample's values. Among features of about the same mean,
that order is as good as random, and its digest tells a sample from all others.
"""

from hashlib import blake2b

import numpy as np
from scipy import special

from depmt.core.types import Flags, Floats, Indices
from depmt.results.reference import Marks

_SET_SIZE, _MOST_SETS = 12, 48
# Of the 11 bits that neighbours' comparisons can hold. With less, a set's order is predictable.
_LEAST_BITS = 9
# One set could agree by chance, once in some millions.
_LEAST_AGREEING = 2
# Samples are one if their squared distance is this share of that between nearest neighbours.
_SAME = 0.05


def marks_of(values: Floats) -> Marks:
    """Mark the samples of features x samples, by the higher of its complete features."""
    means = values.mean(axis=1)
    complete = np.argsort(-means, kind="stable")[: np.count_nonzero(~np.isnan(means))]
    count = min(len(complete) // _SET_SIZE, 4 * _MOST_SETS)
    sets = complete[: count * _SET_SIZE].reshape(count, _SET_SIZE)
    rising = np.mean(np.diff(values[sets], axis=1) > 0, axis=2)
    bits = np.sum(special.entr(rising) + special.entr(1 - rising), axis=1) / np.log(2)
    sets = sets[bits >= _LEAST_BITS][-_MOST_SETS:]
    digests = np.sort(_digests(values, sets), axis=1)
    # Apart from a sample that was given twice, no two may look alike.
    distinct = np.count_nonzero(np.diff(digests, axis=1), axis=1)
    telling = (distinct == distinct.max(initial=0)) & (distinct >= values.shape[1] // 2)
    return Marks(sets[telling], digests[telling])


def recognised(values: Floats, marks: Marks) -> Flags:
    """Flag the marked samples. The rows of `values` are the reference's features, NaN if absent."""
    digests, complete = (
        _digests(values, marks.anchors),
        ~np.isnan(values[marks.anchors]).any(axis=1),
    )
    known = (digests[:, :, None] == marks.digests[:, None, :]).any(axis=2)
    return np.asarray(np.sum(known & complete, axis=0) >= _LEAST_AGREEING)


def same_samples(ours: Floats, theirs: Floats) -> Flags:
    """Flag the columns of `theirs` that are among `ours`. Both have the same features, as logs.

    Two samples are one if they are far nearer than a sample of `theirs` usually is to any other.
    """
    values, n_ours = np.hstack([ours, theirs]), ours.shape[1]
    seen = ~np.isnan(values) * 1.0
    centred = np.nan_to_num(
        values - np.nansum(values, 1)[:, None] / np.maximum(seen.sum(1), 1)[:, None]
    )
    counts, sums, squares = seen.T @ seen, centred.T @ seen, (centred**2).T @ seen
    counts = np.where(counts >= _SET_SIZE, counts, np.nan)
    # The variance of the difference over the features that both have, which no offset changes.
    distance = (squares + squares.T - 2 * centred.T @ centred) / counts - (
        (sums - sums.T) / counts
    ) ** 2
    distance = np.where(np.isnan(distance) | np.eye(len(distance), dtype=bool), np.inf, distance)
    usual = np.quantile(distance[n_ours:, n_ours:].min(axis=1), 0.75, method="lower")
    return np.asarray((distance[:n_ours, n_ours:] < _SAME * usual).any(axis=0))


def _digests(values: Floats, sets: Indices) -> Indices:
    orders = np.argsort(values[sets], axis=1, kind="stable").astype(np.uint8).transpose(0, 2, 1)
    packed = b"".join(
        blake2b(order.tobytes(), digest_size=8).digest()
        for order in orders.reshape(-1, sets.shape[1])
    )
    return np.frombuffer(packed, "<i8").reshape(len(sets), values.shape[1]).astype(np.int64)
