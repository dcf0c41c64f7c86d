"""pi0, the share of the features that did not change, estimated so that correlation cannot fool it.

Storey's estimate takes z-scores that spread widely for changes. But correlated features spread
together, by chance, whenever a factor happens to go with the contrast.
"""

import numpy as np
from scipy import special

from depmt.core.types import Floats
from depmt.inference.resampling import (
    feature_subsets,
    permuted_contrasts,
    permuted_terms,
    term_width,
)
from depmt.model.linear import LinearModel
from depmt.procedures.weighting import weighted_null_share

# Storey's estimate is divided by this quantile of its values under permuted contrasts.
_CHANCE_QUANTILE = 0.2
_DRAWS, _LEAST_TERMS, _FEATURES = 2000, 300, 800


def null_share(p: Floats, weights: Floats | None, model: LinearModel, in_place: bool) -> float:
    """Return pi0 from a model's two-sided p-values."""
    storey = weighted_null_share(p, weights)
    if storey >= 1:
        return 1.0
    chance = model.remembered((null_share, in_place), lambda: _by_chance(model, in_place))
    # Under one dominant factor, chance takes nearly all of the estimate, which then says little.
    return min(max(storey / chance, 1 - chance), 1.0)


def _by_chance(model: LinearModel, in_place: bool) -> float:
    """Return a low value of Storey's estimate when nothing has changed, over its mean value.

    A p-value is above one half when the residuals' correlation with the contrast is below its
    median, which is about 0.6745 over the root of the degrees of freedom. For a term, the squared
    correlations add up to about a chi-square over those. The draws are fixed, so that no seed moves
    the marginal list.
    """
    rng, width = np.random.default_rng(0), term_width(model)
    residuals = model.scaled_residuals(rows=feature_subsets(model, _FEATURES)[0])
    if width == 1:
        contrasts = permuted_contrasts(model, _DRAWS, rng, in_place)[0]
        products = contrasts @ residuals.T
        beyond = np.abs(products, out=products) < 0.6745 / np.sqrt(model.design_df)
    else:
        terms = permuted_terms(model, max(_DRAWS // width, _LEAST_TERMS), rng, in_place)
        squares = sum((terms[:, at] @ residuals.T) ** 2 for at in range(width))
        beyond = squares < special.chdtri(width, 0.5) / model.design_df
    counts = beyond.sum(axis=1, dtype=np.int32) + 1
    return min(float(np.quantile(counts, _CHANCE_QUANTILE) / counts.mean()), 1.0)
