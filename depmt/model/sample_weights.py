"""Weights for samples or groups that differ in variance, with the results of limma's arrayWeights.

Each feature's variance is its own factor times one for the sample (Ritchie et al. 2006). As in
limma, the samples' log variances are found by REML scoring if the values are complete and
unweighted, and otherwise by one pass over the features, with a scoring step for each.
"""

import numpy as np

from depmt.core.linear_dependence import TOLERANCE
from depmt.core.types import Floats, Indices
from depmt.model.design.matrix import Design

# The weights are drawn towards 1 with the force of this many features.
_PRIOR_FEATURES = 10
_CONVERGED, _MOST_STEPS = 1e-5, 50
_NO_VARIANCE = 1e-15
LEAST_DF = 2


def sample_weights(
    values: Floats, weights: Floats | None, design: Design, levels: Indices
) -> Floats:
    """Return a weight for each sample, with a geometric mean of 1. Those of a level share one."""
    present = ~np.isnan(values).all(axis=1)
    values = values[present]
    if len(values) < 2:
        return np.ones(len(levels))
    if weights is None and not np.isnan(values).any():
        return _by_scoring(values, design, levels)
    return _feature_by_feature(
        values, None if weights is None else weights[present], design, levels
    )


def _information(totals: Floats) -> Floats:
    """Return the information on the levels' log variances, less that spent on the feature's own."""
    return np.asarray(np.diag(totals) - np.outer(totals, totals / totals.sum()))


def _prior_information(levels: Indices) -> Floats:
    # Only differences of the log variances matter. Adding 1 to every entry fixes their sum.
    return _PRIOR_FEATURES * _information(np.bincount(levels) * 1.0) + 1


def _weights(log_variances: Floats, levels: Indices) -> Floats:
    own = log_variances[levels]
    return np.asarray(np.exp(own.mean() - own))


def _by_scoring(values: Floats, design: Design, levels: Indices) -> Floats:
    n_samples, df = len(levels), design.columns.shape[0] - design.columns.shape[1]
    free = np.linalg.eigh(design.residuals(np.eye(n_samples)))[1][:, -df:]
    values = design.residuals(values)
    values = values[np.sum(values**2, axis=1) / df >= _NO_VARIANCE]
    member = np.eye(levels.max() + 1)[levels]
    log_variances, last = np.zeros(member.shape[1]), np.inf
    weights: Floats = np.ones(n_samples)
    for _ in range(_MOST_STEPS if len(values) > 1 else 0):
        basis = np.linalg.qr(free / np.sqrt(weights)[:, None])[0]
        projection = basis @ basis.T  # on the residuals of the weighted values
        squares = (values * np.sqrt(weights) @ projection) ** 2
        score = np.sum(squares * (df / squares.sum(axis=1))[:, None], axis=0)
        score += _PRIOR_FEATURES * (weights - 1) - len(values) * np.diag(projection)
        score = (score - score.mean()) @ member
        information = member.T @ projection**2 @ member
        totals = information.sum(axis=0)
        information -= np.outer(totals, totals / totals.sum())
        step = np.linalg.solve(len(values) * information + _prior_information(levels), score)
        progress = score @ step / (len(step) - 1) / (len(values) + _PRIOR_FEATURES)
        if not progress < last:
            break
        log_variances += step
        weights, last = _weights(log_variances, levels), progress
        if progress < _CONVERGED:
            break
    return weights


def _feature_by_feature(
    values: Floats, given: Floats | None, design: Design, levels: Indices
) -> Floats:
    working = design.working_values(values)
    observed = ~np.isnan(working)
    working[~observed] = 0.0
    variances = np.ones(values.shape) if given is None else 1 / np.where(np.isnan(values), 1, given)
    # A difference stands for two samples, which share its residual as they do its variance.
    n_pairs, n_levels = len(design.first), levels.max() + 1
    samples = np.concatenate([design.first, design.second, design.alone])
    rows = np.concatenate([np.arange(n_pairs), np.arange(len(design.columns))])
    variances = variances[:, samples] * np.where(rows < n_pairs, 0.5, 1.0)
    level_of = levels[samples]

    information, log_variances = _prior_information(levels), np.zeros(n_levels)
    mean_of = np.bincount(levels) / len(levels)
    for row, seen, variance in zip(working, observed, variances, strict=True):
        parts = variance * np.exp(log_variances - log_variances @ mean_of)[level_of]
        totals = np.bincount(rows, parts)
        root = seen / np.sqrt(totals)
        left, sizes, _ = np.linalg.svd(design.columns * root[:, None], full_matrices=False)
        basis = left[:, sizes > TOLERANCE * sizes[0]]
        df, scaled = np.count_nonzero(seen) - basis.shape[1], row * root
        squares = (scaled - basis @ (scaled @ basis)) ** 2
        if df < LEAST_DF or (own := squares.sum() / df) < _NO_VARIANCE:
            continue
        free, shares = seen - np.einsum("nk,nk->n", basis, basis), parts / totals[rows]
        information += _information(np.bincount(level_of, free[rows] * shares, n_levels) * 1.0)
        score = np.bincount(level_of, (squares / own - free)[rows] * shares, n_levels)
        log_variances += np.linalg.solve(information, score)
    return _weights(log_variances, levels)
