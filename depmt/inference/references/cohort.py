"""A factor model of a reference cohort: each feature's loadings and what they leave."""

from dataclasses import dataclass

import numpy as np

from depmt.core.types import Flags, Floats
from depmt.model.moderation import moderate_variances
from depmt.model.regression import regress, residuals_of

# Half of the degrees of freedom go to the factors, so the samples cannot be rebuilt from them.
_DF_PER_FACTOR = 2
_MOST_FACTORS = 50
LEAST_DF = 6
# Features in one batch of small linear systems.
_TILE = 1000


@dataclass(frozen=True)
class CohortFactors:
    """Arrays cover the `kept` features, in the values' units. Each factor has variance 1."""

    kept: Flags
    loadings: Floats
    variance: Floats
    unique_variance: Floats
    df: Floats


def learn_cohort(
    values: Floats,
    columns: Floats,
) -> CohortFactors | None:
    """Fit factors to what the orthonormal `columns` leave of features x samples, NaN if missing.

    The factors are the principal directions of the standardised residuals. There is no model if no
    feature has enough values.
    """
    observed = ~np.isnan(values)
    filled = np.where(observed, values, 0.0)
    fitted = regress(filled, observed, columns[:, :-1], columns[:, -1:])
    residuals = residuals_of(filled, observed, columns, fitted.coefficients)
    squares = np.einsum("mn,mn->m", residuals, residuals)
    kept = (fitted.df >= LEAST_DF) & (squares > 1e-20 * fitted.explained)
    if not kept.any():
        return None
    df, observed = fitted.df[kept], observed[kept]
    variance = squares[kept] / df
    standard = residuals[kept] / np.sqrt(variance)[:, None]

    design_df = columns.shape[0] - columns.shape[1]
    k = min(design_df // _DF_PER_FACTOR, _MOST_FACTORS, len(standard) // 20)
    directions = np.linalg.eigh(standard.T @ standard)[1][:, ::-1][:, :k]
    scores = directions * np.sqrt(design_df)
    loadings, spent = standard @ scores / design_df, np.full(len(df), float(k))
    if len(gaps := np.flatnonzero(~observed.all(axis=1))) and k:
        strength = np.sum(loadings**2, axis=0) * design_df / np.sum(df)
        penalty = max(1 - strength.sum(), 0.05) / np.maximum(strength, 1e-12)
        for rows in np.array_split(gaps, -(-len(gaps) // _TILE)):
            loadings[rows], spent[rows] = _ridge(standard[rows], observed[rows], scores, penalty)
    left = np.sum(((standard - loadings @ scores.T) * observed) ** 2, axis=1)
    left_df = np.maximum(df - spent, 1.0)
    share = moderate_variances(left / left_df, left_df).variance
    return CohortFactors(
        kept, loadings * np.sqrt(variance)[:, None], variance, share * variance, df
    )


def _ridge(
    values: Floats, observed: Flags, scores: Floats, penalty: Floats
) -> tuple[Floats, Floats]:
    """Return the loadings of features with missing values, and the degrees of freedom they cost.

    Such a feature may have fewer values than there are factors. So each loading is its posterior
    mean, under a normal prior as wide as that factor's loadings are over all the features.
    """
    k = scores.shape[1]
    products = (scores[:, :, None] * scores[:, None, :]).reshape(len(scores), k * k)
    gram = (observed @ products).reshape(len(values), k, k)
    inverse = np.linalg.inv(gram + np.diag(penalty))
    hat = inverse @ gram
    spent = 2 * np.einsum("mii->m", hat) - np.einsum("mij,mji->m", hat, hat)
    return np.einsum("mij,mj->mi", inverse, values @ scores), spent
