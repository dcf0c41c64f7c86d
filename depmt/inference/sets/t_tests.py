"""The t-test of each set's score, by weighted least squares with covariates of its own."""

from dataclasses import dataclass, replace

import numpy as np

from depmt.core.types import Floats
from depmt.correlation.principal import DF_PER_FACTOR
from depmt.inference.contrast_variance import expected_squares, sample_shares
from depmt.inference.estimates import Estimates
from depmt.inference.sets.factors import SetFactors
from depmt.inference.sets.scores import Members, Scores
from depmt.model.moderation import moderate_variances

# Numbers in one batch of sets x samples x columns.
_TILE_SIZE = 2**19
_RIDGE = 1e-10
# Sets lend each other at most so many degrees of freedom, if there are at least so many sets.
_MOST_PRIOR_DF, _LEAST_SETS = 4.0, 30


@dataclass(frozen=True)
class SetFits:
    """Each set's `shift` has the variance `unscaled` times `variance`, which has `df`."""

    shift: Floats
    unscaled: Floats
    variance: Floats
    df: Floats

    @property
    def estimates(self) -> Estimates:
        """The shifts and their standard errors."""
        return Estimates(self.shift, np.sqrt(self.unscaled * self.variance), self.df)


def fit_sets(
    scores: Scores, columns: Floats, members: Members, factors: SetFactors | None = None
) -> SetFits:
    """Regress the scores on the design's `columns`, of which the contrast is last, and the factors.

    A set's score can vary far more in one group than its members do, and can be skewed. The pooled
    variance fails in the first case and Welch's in the second, so the larger is taken. For groups
    of one size they are the same.
    """
    mean = scores.precision.mean(axis=1)
    precision = np.round(scores.precision / np.maximum(mean, 1e-100)[:, None], 9)
    shares = sample_shares(precision, columns)
    n_sets, (n_samples, n_columns) = len(mean), columns.shape
    k = 0 if factors is None else factors.scores.shape[1]
    step = max(1, _TILE_SIZE // (n_samples * (n_columns + k)))
    found = np.empty((4, n_sets))
    for start in range(0, n_sets, step):
        tile = slice(start, start + step)
        root = np.sqrt(precision[tile])
        design = np.broadcast_to(columns, (len(root), *columns.shape))
        if factors is not None:
            allowed = (np.count_nonzero(root, axis=1) - n_columns) // DF_PER_FACTOR
            covariates = factors.outside(members[tile]) * (np.arange(k) < allowed[:, None, None])
            design = np.concatenate([covariates, design], axis=2)
        found[:, tile] = _regress(
            scores.values[tile] * root, design * root[:, :, None], shares[tile]
        )
    shift, unscaled, variance, df = found
    variance = np.maximum(variance * mean, 1e-10 * scores.independent)
    return SetFits(shift, unscaled / np.maximum(mean, 1e-100), variance, df)


def _regress(values: Floats, design: Floats, shares: Floats) -> list[Floats]:
    """Return the last coefficient, its unscaled variance, the variance and its df."""
    transposed = design.transpose(0, 2, 1)
    inverse = np.linalg.inv(transposed @ design + _RIDGE * np.eye(design.shape[2]))
    dual = design @ inverse
    coefficients = values[:, None] @ dual
    squares = (values - (coefficients @ transposed)[:, 0]) ** 2
    leverage = np.einsum("snk,snk->sn", design, dual)
    pooled_df = np.sum(design.any(axis=2) - leverage, axis=1)
    pooled = squares.sum(axis=1) / np.maximum(pooled_df, 0.5)
    total, df = expected_squares(design, dual, shares)
    df = np.maximum(np.minimum(df, pooled_df), 0.5).round(2)
    variance = np.maximum(pooled, np.sum(squares * shares, axis=1) / total)
    return [coefficients[:, 0, -1], inverse[:, -1, -1], variance, df]


def moderated(fits: SetFits, scores: Scores, sizes: Floats) -> SetFits:
    """Raise a variance inflation that is low for the set's size, which earns a few more df.

    A few tight modules can hide among many loose sets. So a high one is never lowered, and the
    prior is never trusted far.
    """
    several = sizes > 1
    if several.sum() < _LEAST_SETS:
        return fits
    inflation, df = (fits.variance / scores.independent)[several], fits.df[several]
    found = moderate_variances(inflation, df, np.log(sizes[several]))
    prior = found.variance + (found.variance - inflation) * df / found.prior_df
    prior_df = min(found.prior_df, _MOST_PRIOR_DF)
    variance, total = fits.variance.copy(), fits.df.copy()
    total[several] += prior_df
    variance[several] *= np.maximum((df + prior_df * prior / inflation) / total[several], 1)
    return replace(fits, variance=variance, df=total)
