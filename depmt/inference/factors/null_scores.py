"""The adjusted t-statistics of permuted contrasts, which have no true effect on any feature.

The samples' covariance already holds what the factors do along a permuted contrast. So each needs
no fit of its own, and hundreds take a few matrix products.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from depmt.core.tails import rough_t_to_z
from depmt.core.threads import one_blas_thread
from depmt.core.types import Floats, Indices
from depmt.inference.factors.studentised import FactorRegression
from depmt.inference.group_variances import GroupSquares
from depmt.inference.resampling import term_width
from depmt.model.linear import LinearModel
from depmt.model.term.model import unsigned_z

# Numbers in one batch of features x columns x samples.
_TILE_SIZE = 2**20
# A feature cannot estimate a contrast of which its samples and design leave less than this.
_ALIASED = 1e-4


@dataclass(frozen=True)
class OwnVariances:
    """Each feature's estimate of its variance on `df`, and its moderated one on `total_df`."""

    variance: Floats
    df: Floats
    moderated: Floats
    total_df: Floats

    @classmethod
    def pooled(cls, factors: FactorRegression) -> "OwnVariances":
        """Those of the regression itself."""
        df, moderated = factors.model.residual_df, factors.moderated
        return cls(factors.squares / df, df, moderated.variance, moderated.df)

    @classmethod
    def by_group(
        cls, factors: FactorRegression, groups: GroupSquares
    ) -> tuple["OwnVariances", Floats]:
        """Those that allow each group its own; and each sample's emphasis in them."""
        model = factors.model
        variance, df, _, emphasis = groups.mixed(model.columns[:, -1])
        found = model.prior.apply(variance * df, df)
        own = cls(variance, df, found.variance, found.df)
        return own, groups.sides @ np.median(emphasis, axis=0)


def information(factors: FactorRegression, contrasts: Floats) -> Floats:
    """Return one over the unscaled variance of each contrast's estimate in a complete feature."""
    return np.asarray(1 - (contrasts @ factors.directions) ** 2 @ (1 - factors.components.noise))


@one_blas_thread()
def null_t(
    factors: FactorRegression,
    contrasts: Floats,
    features: Indices,
    variances: OwnVariances | None = None,
    emphasis: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Return the t-statistics as draws x features, and each feature's degrees of freedom.

    A statistic is NaN where the feature's gaps leave the contrast no estimate.
    `emphasis`, as draws x samples, says how much each squared residual counts in the variance.
    """
    model, single = factors.model, np.float32
    own = variances or OwnVariances.pooled(factors)
    size = np.sqrt(np.maximum(factors.squares[features], 1e-300))[:, None]
    left = (factors.leftover(features) * model.precision[features] / size).astype(single)
    # In units of the root of its sum of squares, so that 1 - along^2 is left for the variance.
    along = contrasts.astype(single) @ left.T
    along = _standardised(along, _information_by_feature(factors, contrasts, features))
    share = along * along
    np.maximum(np.subtract(1, share, out=share), 1e-6, out=share)
    if emphasis is not None:
        share *= _emphasised(factors, contrasts, features, emphasis)
    df = model.residual_df[features]
    kept = own.df[features] * np.maximum(df - 1, 0.5) / df
    total = own.total_df[features] - own.df[features] + kept
    prior = (own.moderated * own.total_df - own.variance * own.df)[features] / size[:, 0] ** 2
    share *= (kept / np.maximum(df - 1, 0.5) / total).astype(single)
    share += (np.maximum(prior, 0) / total).astype(single)
    along /= np.sqrt(share, out=share)
    return along, total


def null_z(t: Floats, df: Floats, model: LinearModel) -> Floats:
    """Return the draws' z-scores; or for a term, the sizes of those that its F-statistics have.

    Only the tail is wanted of those, so the rest are left at 0.
    """
    if (width := term_width(model)) == 1:
        return rough_t_to_z(t, df)
    # Uncorrelated estimates' shares of the moderated sum of squares add up.
    share = (t * t / (df + t * t)).reshape(-1, width, len(df)).sum(axis=1)
    left = np.maximum(df + 1.0 - width, 1)
    z, share = 0 * share, np.minimum(share, 0.999)
    # Bartlett's approximation finds the tail.
    tail = np.log1p(-share) * (1 - left - width / 2) > special.chdtri(width, 0.06)
    share, left = share[tail].astype(float), np.broadcast_to(left, z.shape)[tail].astype(float)
    z[tail] = unsigned_z(special.betainc(left / 2, width / 2, 1 - share))
    return np.asarray(z)


def _standardised(along: Floats, gram: Floats) -> Floats:
    """Give each contrast unit information, after those before it in its term are taken out."""
    width = len(gram)
    along = along.reshape(-1, width, along.shape[1])
    for at in range(width):
        root = np.sqrt(np.where(gram[at, at] > _ALIASED, gram[at, at], np.nan))
        along[:, at] /= root
        if at + 1 < width:
            later = gram[at + 1 :, at] / root
            along[:, at + 1 :] -= later.transpose(1, 0, 2) * along[:, at, None]
            gram[at + 1 :, at + 1 :] -= later * later[:, None]
    return along.reshape(-1, along.shape[2])


def _information_by_feature(
    factors: FactorRegression, contrasts: Floats, features: Indices
) -> Floats:
    """Return width x width x draws x features, or x 1 if they are all complete.

    A draw has `term_width` contrasts, whose estimates are uncorrelated in a complete feature.
    """
    model, single = factors.model, np.float32
    width = term_width(model)
    own = information(factors, contrasts).reshape(-1, width).T
    found = (np.eye(width)[:, :, None] * own).astype(single)[..., None]
    uneven = np.flatnonzero(np.isin(features, factors.regression.incomplete))
    if not len(uneven):
        return found
    found = np.repeat(found, len(features), axis=3)
    by_place = contrasts.astype(single).reshape(-1, width, contrasts.shape[1]).transpose(1, 0, 2)
    draws = by_place.reshape(len(contrasts), -1).T
    columns = np.hstack([model.columns, factors.directions])
    ridge = np.diag(np.append(np.full(model.columns.shape[1], 1e-9), factors.components.penalty))
    step = max(1, _TILE_SIZE // (columns.shape[1] * max(draws.shape)))
    for start in range(0, len(uneven), step):
        places = uneven[start : start + step]
        precision = model.precision[features[places]]
        weighted = columns.T * precision[:, None, :]
        rotated = np.linalg.inv(np.linalg.cholesky(weighted @ columns + ridge)) @ weighted
        fitted = rotated.astype(single).reshape(-1, len(draws)) @ draws
        fitted = fitted.reshape(len(places), -1, *by_place.shape[:2])
        for i, j in zip(*np.tril_indices(width), strict=True):
            left = precision.astype(single) @ (by_place[i] * by_place[j]).T
            left -= np.einsum("mkb,mkb->mb", fitted[:, :, i], fitted[:, :, j])
            found[i, j][:, places] = left.T
    return found


def _emphasised(
    factors: FactorRegression, contrasts: Floats, features: Indices, emphasis: Floats
) -> Floats:
    """Return the emphasised mean square of what a contrast leaves, over the plain one."""
    model, directions = factors.model, factors.directions
    shrink = 1 - np.sqrt(factors.components.noise)
    whitened = contrasts - (contrasts @ directions * shrink) @ directions.T
    left = factors.leftover(features, whitened=True) * np.sqrt(
        model.precision[features], dtype=float
    )
    left /= np.maximum(np.linalg.norm(left, axis=1, keepdims=True), 1e-300)
    seen, free = model.observed[features].T.astype(float), 1 - np.sum(model.columns**2, axis=1)
    length = np.maximum(whitened**2 @ seen, 1e-9)
    slope = whitened @ left.T / length

    def mean_square(weights: Floats) -> Floats:
        own = weights * whitened**2 @ seen
        squares = weights @ left.T**2 - slope * (2 * (weights * whitened) @ left.T - slope * own)
        expected = weights * free @ seen
        return np.asarray(
            np.maximum(squares, 1e-9) / np.maximum(expected - own / length, expected / 10 + 1e-9)
        )

    return (mean_square(emphasis) / mean_square(np.ones((1, len(free))))).astype(np.float32)
