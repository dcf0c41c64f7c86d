"""Empirical Bayes estimates of the effects, under a mixture of normal priors (Stephens 2017).

As in limma's own model, an effect's prior variance is a multiple of its feature's variance. Under
each component the moderated t is then a scaled t, so a large one needs no normal approximation.
"""

import numpy as np

from depmt.core.arrays import spread
from depmt.core.threads import stacked_by_rows
from depmt.core.types import Floats
from depmt.model.fit import Fitted
from depmt.model.linear import LinearModel

# The components' variances, over a typical estimate's: 0, and then from the first in these steps.
_NARROWEST, _STEP, _MOST_COMPONENTS = 0.1, 2.5, 30
# The prior is fitted to about so many features, each of which stands for its neighbours in |t|.
_POINTS, _EM_STEPS = 400, 200
# With few features, the prior leans towards the widest component, which hardly shrinks.
_PSEUDO_COUNT = 0.5
_NORMAL_DF = 1e6


def shrunken_column(fit: Fitted) -> dict[str, Floats]:
    """Return `shrunken_effect` for each input feature; or nothing for an F-test."""
    if fit.of_term:
        return {}
    share = np.nan_to_num(spread(shrinkage(fit.model), fit.model.tested))  # 0 at a floor
    return {"shrunken_effect": fit.table["effect"].to_numpy() * share}


def shrinkage(model: LinearModel) -> Floats:
    """Return each tested feature's posterior mean effect, as a share of its estimate."""
    squares, df = model.t**2, np.minimum(model.moderated.df, _NORMAL_DF)
    information = np.median(model.unscaled_variance) / model.unscaled_variance
    widest = 4 * max(float(np.max(squares / information)), 1.0)
    count = min(int(np.log(widest / _NARROWEST) / np.log(_STEP)) + 2, _MOST_COMPONENTS)
    variances = np.append(0.0, _NARROWEST * _STEP ** np.arange(count))[:, None]

    def likelihood(rows: slice | np.ndarray) -> tuple[Floats, Floats]:
        """Return components x features: relative likelihoods, and the shares that are noise."""
        noise = 1 / (1 + variances * information[rows])
        logs = np.log(noise) - (df[rows] + 1) * np.log1p(noise * (squares[rows] / df[rows]))
        return np.exp((logs - logs.max(axis=0)) / 2), noise

    def posterior_share(rows: slice) -> Floats:
        relative, noise = likelihood(rows)
        return np.asarray(1 - prior @ (relative * noise) / (prior @ relative))

    # The runs of ranks are short at the top, where single features shape the prior's tail.
    edges = np.unique((np.linspace(0, 1, _POINTS + 1) ** 3 * len(df)).round().astype(int))
    middles = np.argsort(-squares)[(edges[:-1] + edges[1:]) // 2]
    prior = _mixture_weights(likelihood(middles)[0], np.diff(edges))
    return np.asarray(np.clip(stacked_by_rows(posterior_share, (len(df), 4 * count)), 0, 1))


def _mixture_weights(likelihood: Floats, counts: np.ndarray) -> Floats:
    """Fit the components' weights by EM."""
    weights = np.full(len(likelihood), 1 / len(likelihood))
    for _ in range(_EM_STEPS):
        weights *= likelihood @ (counts / (weights @ likelihood))
        weights[-1] += _PSEUDO_COUNT
        weights /= weights.sum()
    return weights
