"""Decorrelated statistics and the K-S post-hoc test (Nikolov, Savov and Palejev 2026)."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from depmt.core.arrays import spread
from depmt.core.tails import t_to_z
from depmt.core.types import Floats, Indices
from depmt.correlation.base import Correlation
from depmt.correlation.given import correlation_of_tested
from depmt.procedures.statistics import checked_statistics


def decorrelate(t: ArrayLike, correlation: Correlation | ArrayLike) -> Floats:
    """Multiply statistics by the symmetric inverse square root of their correlation.

    Parameters
    ----------
    t : array_like or Series
        t- or z-statistics. A NaN stays NaN, and the rest are decorrelated without it.
    correlation : BlockCorrelation, FactorCorrelation or square array

    Returns
    -------
    ndarray
        Uncorrelated statistics (equation 4), in input order.

    Notes
    -----
    Each mixes all the features that are correlated with its own, so it is evidence about their
    block, and not about that feature.

    References
    ----------
    Nikolov, Savov and Palejev (2026). Multiple testing procedures under positive dependency with
    block structure. Front Appl Math Stat 12:1748504.

    Examples
    --------
    >>> depmt.decorrelate([2.0, 2.0], [[1, 0.6], [0.6, 1]]).round(2).tolist()
    [1.58, 1.58]
    """
    series = checked_statistics(t, "t")
    tested = series.notna().to_numpy()
    known = correlation_of_tested(correlation, series.index, tested)
    return spread(known.whiten(series.to_numpy()[tested]), tested)


def decorrelated_scores(t: Floats, df: Floats, correlation: Correlation) -> tuple[Floats, Floats]:
    """Return the decorrelated t-statistics, and their normal scores at one df fewer (Section 4.2).

    Features with missing values are first given the t of the same p-value at the full df, so that
    their heavier tails do not spread.
    """
    t, short, full = t.copy(), df < df.max(), df.max()
    tail = np.maximum(special.stdtr(df[short], -np.abs(t[short])), 1e-100)
    t[short] = np.copysign(special.stdtrit(full, tail), t[short])
    statistic = correlation.whiten(t)
    return statistic, t_to_z(statistic, np.full(len(t), max(full - 1, 1.0)))


def ks_by_block(p: Floats, blocks: Indices) -> pd.DataFrame:
    """Test each block's p-values for an excess of small ones (equation 6), exactly.

    The table is indexed by block number. `ks_adjusted` is Bonferroni's, over the blocks.
    """
    grouped = pd.Series(p).groupby(blocks)
    excess = grouped.rank(method="first") / grouped.transform("size") - p
    distance, size = excess.groupby(blocks).max().clip(lower=0), grouped.size()
    p_value = special.smirnov(size.to_numpy(), distance.to_numpy())
    return pd.DataFrame(
        {
            "features": size,
            "ks_statistic": distance,
            "ks_p_value": p_value,
            "ks_adjusted": np.minimum(p_value * len(size), 1.0),
        }
    )
