"""Factors estimated as the principal components of a fit's residuals."""

import numpy as np

from depmt._checks import check_choice, check_count
from depmt._errors import InputError
from depmt._types import Floats
from depmt.correlation.factor import FactorCorrelation
from depmt.model.fit import Fit, check_fit
from depmt.model.linear import LinearModel

# A feature spends at most one residual degree of freedom in this many on factors.
DF_PER_FACTOR = 3
# The 99% quantile of the Tracy-Widom law, which the largest eigenvalue of noise follows.
_TRACY_WIDOM_99 = 2.02
# Keeps the estimate positive definite when the factors reproduce a feature.
_MOST_EXPLAINED = 0.999


class EstimatedFactors(FactorCorrelation):
    """A factor correlation that remembers that it was learnt from data."""

    estimated = True


def estimate_factors(
    fit: Fit, k: int | None = None, *, estimator: str = "pca"
) -> FactorCorrelation:
    """Estimate the correlation between features by a factor model of the residuals.

    Parameters
    ----------
    fit : Fit
    k : int, optional
        The number of factors. By default, parallel analysis chooses it; it may be 0.
    estimator : {"pca"}
        Principal components of the standardised residuals, with missing ones as 0.

    Returns
    -------
    FactorCorrelation
        Its `loadings` have a row for every input feature, with zeros for those not tested.

    Notes
    -----
    An estimated correlation is not a known one: `mrd` makes mostly false discoveries with it.
    `discover` recognises this estimate, and allows for its error.
    """
    check_choice("estimator", estimator, ("pca",))
    model = check_fit(fit)._model
    if k is not None:
        k = check_factor_count(k, model, spare_df=1)
    found = model.residuals @ principal_directions(model, k) * _inverse_lengths(model)[:, None]
    explained = np.sum(found * found, axis=1, keepdims=True)
    found *= np.sqrt(_MOST_EXPLAINED / np.maximum(explained, _MOST_EXPLAINED))
    loadings = np.zeros((len(model.tested), found.shape[1]))
    loadings[model.tested] = found
    return EstimatedFactors(loadings)


def check_factor_count(k: object, model: LinearModel, spare_df: int) -> int:
    """Return a number of factors that leaves `spare_df` residual degrees of freedom."""
    count = check_count("k", k)
    most = max(0, min(model.design_df - spare_df, len(model.residuals) - 1))
    if count > most:
        raise InputError(
            f"k = {count} is too many factors for {len(model.residuals):,} features with "
            f"{model.design_df} residual degrees of freedom; use at most {most}."
        )
    return count


def principal_directions(model: LinearModel, k: int | None = None) -> Floats:
    """Return the leading k directions of the standardised residuals, as samples x k."""
    scale = np.sqrt(model.residual_df) * _inverse_lengths(model)
    standardised = model.residuals * scale[:, None]
    values, vectors = np.linalg.eigh(standardised.T @ standardised)
    if k is None:
        k = _parallel_analysis(values[::-1][: model.design_df], model)
    return np.asarray(vectors[:, ::-1][:, :k])


def _inverse_lengths(model: LinearModel) -> Floats:
    """Return 1 / the length of each feature's residuals, or 0 where they are all zero."""
    lengths = np.sqrt(model.sum_of_squares)
    return np.asarray(np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > 0))


def _parallel_analysis(values: Floats, model: LinearModel) -> int:
    """Count the leading eigenvalues that exceed those of independent features.

    The noise level is computed, not simulated (Dobriban and Owen 2019). Samples with more
    observed values have more variance, which must not pass for a factor, so each eigenvalue is
    compared with its own expectation under the pattern of missing values.
    """
    counts = model.observed.sum(axis=0)
    projection = np.eye(len(counts)) - model.columns @ model.columns.T
    expected = np.linalg.eigvalsh(projection * counts @ projection)[::-1][: len(values)]
    expected *= values.sum() / expected.sum()

    m, df = np.sqrt(counts.mean()), np.sqrt(len(values))
    edge = ((m + df) ** 2 + _TRACY_WIDOM_99 * (m + df) * (1 / m + 1 / df) ** (1 / 3)) / m**2
    above = np.logical_and.accumulate(values > edge * expected)
    return min(int(above.sum()), len(values) // DF_PER_FACTOR)
