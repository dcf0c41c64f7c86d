"""Empirical Bayes moderation of variances (Smyth 2004), as in limma 3.54 or in 3.62."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from depmt.core.sorting import quantiles
from depmt.core.splines import natural_spline_basis
from depmt.core.types import Floats

_PRIOR_DF_RANGE = 2, 10_000


@dataclass(frozen=True)
class Moderated:
    """Posterior variances, the degrees of freedom of their t-statistics, and the prior's."""

    variance: Floats
    df: Floats
    prior_df: float


def moderate_variances(variance: Floats, df: Floats, covariate: Floats | None = None) -> Moderated:
    """Shrink variances towards a scaled inverse chi-square prior fitted by moments of their logs.

    Every `df` must be positive. With a `covariate`, the prior's scale follows a spline in it.
    """
    if len(variance) < 2:
        return Moderated(variance, df, 0.0)
    floored = above_zero(variance)
    # Complete features have one df, which stands for all.
    half_df, which = np.unique((df if np.ptp(df) else df[:1]) / 2, return_inverse=True)
    logs = np.log(floored) - log_chi_square_mean(half_df)[which]

    basis = None if covariate is None else _spline_basis(covariate)
    if basis is None:
        centre, rank = np.full(len(logs), logs.mean()), 1
    else:
        weights, _, found_rank, _ = np.linalg.lstsq(basis, logs, rcond=1e-9)
        centre, rank = basis @ weights, int(found_rank)
    spread = np.sum((logs - centre) ** 2) / (len(logs) - rank)
    excess = float(spread - special.polygamma(1, half_df)[which].mean())

    if excess <= 0:
        # The variances differ by no more than sampling explains: the prior is a point.
        prior_df = np.inf
        posterior = np.full(len(logs), floored.mean()) if basis is None else np.exp(centre)
    else:
        prior_df = 2 * _inverse_trigamma(excess)
        prior = np.exp(centre + log_chi_square_mean(np.array(prior_df / 2)))
        posterior = (df * variance + prior_df * prior) / (df + prior_df)
    return Moderated(posterior, np.minimum(df + prior_df, df.sum()), prior_df)


def moderate_unequal(variance: Floats, df: Floats) -> Moderated:
    """Fit the prior as limma's manual describes for version 3.62, if the `df` are unequal.

    The prior's scale comes from the mean of the log variances, each weighted by the inverse of its
    sampling variance. Its degrees of freedom maximise the likelihood, given that mean.
    """
    from scipy.optimize import minimize_scalar

    if len(variance) < 3 or not np.ptp(df):
        return moderate_variances(variance, df)
    floored = np.maximum(variance, 1e-12 * (float(np.median(variance)) or 1.0))
    half_df, which = np.unique(df / 2, return_inverse=True)
    logs = np.log(floored) - log_chi_square_mean(half_df)[which]
    centre = np.average(logs, weights=1 / special.polygamma(1, half_df)[which])

    def scale(prior_df: float) -> float:
        return float(np.exp(centre + log_chi_square_mean(np.array(prior_df / 2))))

    def misfit(log_prior_df: float) -> float:
        """Minus the log density of variance / scale as an F, less the terms that are constant."""
        prior_df = float(np.exp(log_prior_df))
        odds = df * floored / (prior_df * scale(prior_df))
        density = df / 2 * np.log(odds) - (df + prior_df) / 2 * np.log1p(odds)
        return float(np.sum(special.betaln(half_df, prior_df / 2)[which] - density))

    best = minimize_scalar(misfit, bounds=np.log(_PRIOR_DF_RANGE), options={"xatol": 1e-8})
    prior_df = float(np.exp(best.x))
    posterior = (df * variance + prior_df * scale(prior_df)) / (df + prior_df)
    return Moderated(posterior, np.minimum(df + prior_df, df.sum()), prior_df)


def above_zero(variance: Floats) -> Floats:
    """Raise the least variances to a tiny share of the typical one, since a zero has no log."""
    return np.asarray(np.maximum(variance, 1e-5 * (float(quantiles(variance, 0.5)) or 1.0)))


def log_chi_square_mean(half_df: Floats) -> Floats:
    """Return the mean of log(X / df) for a chi-square X."""
    return np.asarray(special.digamma(half_df) - np.log(half_df))


def _inverse_trigamma(value: float) -> float:
    """Solve trigamma(x) = value by Newton's method on 1 / trigamma, which is nearly linear."""
    x = 0.5 + 1 / value
    for _ in range(100):
        trigamma = special.polygamma(1, x)
        step = float(trigamma * (1 - trigamma / value) / special.polygamma(2, x))
        x += step
        if abs(step) < 1e-12 * x:
            break
    return x


def _spline_basis(covariate: Floats) -> Floats | None:
    """Return a natural cubic spline basis with knots at quantiles, if one can be fitted."""
    size = 1 + sum(len(covariate) >= needed for needed in (3, 6, 30))
    if len(np.unique(covariate[:100])) < size:
        size = min(size, len(np.unique(covariate)))
    return None if size < 2 else natural_spline_basis(covariate, size)
