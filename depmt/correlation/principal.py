"""Factors estimated as the principal components of a fit's residuals."""

import numpy as np

from depmt.core.checks import check_choice, check_count
from depmt.core.errors import InputError
from depmt.core.threads import by_rows
from depmt.core.types import Floats
from depmt.correlation.factor import (
    EstimatedFactors,
    FactorCorrelation,
    below_unit_length,
    eigenvalue_ratio,
)
from depmt.correlation.poet import PoetCorrelation
from depmt.model.fit import Fit, check_residuals
from depmt.model.linear import LinearModel
from depmt.options.testing import Estimator

# A feature spends at most one residual degree of freedom in this many on factors.
DF_PER_FACTOR = 3
# The 99% quantile of the Tracy-Widom law, which the largest eigenvalue of noise follows.
_TRACY_WIDOM_99 = 2.02
# The eigenvalue ratio chooses at most this many factors.
_MOST_BY_RATIO = 20
_SCREE_LENGTH = 50
ESTIMATORS = ("pca", "poet", "s-poet")


def estimate_factors(
    fit: Fit, k: int | None = None, *, estimator: Estimator = "pca"
) -> FactorCorrelation:
    """Estimate the correlation between features by a factor model of the residuals.

    Parameters
    ----------
    fit : Fit
    k : int, optional
        The number of factors. By default, parallel analysis chooses it for "pca", and it may be 0;
        for the others, the eigenvalue ratio does.
    estimator : {"pca", "poet", "s-poet"}
        "pca" takes the principal components of the standardised residuals, with missing ones as 0.
        "poet" adds the correlation that they leave, soft-thresholded entry by entry. "s-poet" also
        shrinks the factors by what noise adds to them.

    Returns
    -------
    FactorCorrelation
        Its `loadings` have a row for every input feature, with zeros for those not tested.
        A POET estimate has a sparse `remainder` too: the correlation less loadings x loadings'.

    Notes
    -----
    An estimated correlation is not a known one: `mrd` makes mostly false discoveries with it.
    `discover` recognises this estimate, and allows for its error.

    References
    ----------
    Fan, Liao and Mincheva (2013). Large covariance estimation by thresholding principal orthogonal
    complements. J R Stat Soc B 75:603-680.

    Examples
    --------
    >>> table, sheet = "data/simulated_phospho.tsv", "data/simulated_phospho_samples.tsv"
    >>> fit = depmt.fit(table, sheet, group="subtype", contrast=("A", "B"))
    >>> depmt.estimate_factors(fit, k=2).loadings.shape
    (600, 2)
    """
    name = check_choice("estimator", estimator, ESTIMATORS)
    model = check_residuals(fit, "An estimate of the factors").model
    return factor_model(model, None if k is None else check_factor_count(k, model, 1), name)


def factor_model(model: LinearModel, k: int | None, estimator: str) -> EstimatedFactors:
    """Return the estimate for every input feature, with zeros for those not tested."""
    found, directions = factor_loadings(model, k, estimator)
    loadings = np.zeros((len(model.tested), found.shape[1]))
    loadings[model.tested] = found
    if estimator == "pca":
        return EstimatedFactors(loadings)
    scaled = model.scaled_residuals(np.sqrt(len(directions)))
    leftover = np.zeros((len(model.tested), len(directions)))
    leftover[model.tested] = scaled - scaled @ directions @ directions.T
    return PoetCorrelation(loadings, leftover)


def factor_loadings(model: LinearModel, k: int | None, estimator: str) -> tuple[Floats, Floats]:
    """Return the tested features' loadings, and the factors' directions in sample space."""
    if k is None and estimator != "pca":
        values, vectors = spectrum(model)
        k = eigenvalue_ratio(values[: min(_MOST_BY_RATIO, len(values) // DF_PER_FACTOR) + 1])
        directions = vectors[:, :k]
    else:
        directions = principal_directions(model, k)
    loadings = model.scaled_residuals() @ directions
    if estimator == "s-poet":
        loadings *= _shrinkage(np.sum(loadings**2, axis=0), model)
    return below_unit_length(loadings), directions


def _shrinkage(values: Floats, model: LinearModel) -> Floats:
    """Return the factors by which S-POET (Wang and Fan 2017) scales the loadings.

    It takes c p / n from each eigenvalue: the part that noise of variance c adds to it.
    """
    p, n, k = np.count_nonzero(model.sum_of_squares), model.design_df, len(values)
    noise = min((p - values.sum()) / max(p - k - p * k / n, 1.0), 1.0)
    return np.asarray(np.sqrt(np.maximum(1 - noise * p / n / np.maximum(values, 1e-300), 0)))


def asked_factor_count(k: object, model: LinearModel) -> int | None:
    """Return a method's `k`, if given. The calibration and the variance each need a df."""
    return None if k is None else check_factor_count(k, model, spare_df=2)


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


def spectrum(model: LinearModel) -> tuple[Floats, Floats]:
    """Return the standardised residuals' eigenvalues, falling, and directions in sample space."""
    values, vectors = model.of_residuals(spectrum, lambda: _eigenpairs(model))
    return values[: min(model.design_df, len(model.residuals))], vectors


def _eigenpairs(model: LinearModel) -> tuple[Floats, Floats]:
    def gram(rows: slice) -> Floats:
        standardised = model.scaled_residuals(np.sqrt(model.residual_df[rows]), rows)
        return standardised.T @ standardised

    shape = model.residuals.shape
    return _decomposed(np.asarray(sum(by_rows(gram, shape, least=4 * shape[1]))))


def _decomposed(gram: Floats) -> tuple[Floats, Floats]:
    values, vectors = np.linalg.eigh(gram)
    values.flags.writeable = vectors.flags.writeable = False
    return values[::-1], vectors[:, ::-1]


def variance_shares(model: LinearModel) -> list[float]:
    """Return the share of the residual variance along each leading direction, for a scree plot."""
    values = spectrum(model)[0]
    return list((values / (values.sum() or 1))[:_SCREE_LENGTH].tolist())


def principal_directions(model: LinearModel, k: int | None = None) -> Floats:
    """Return the leading k directions of the standardised residuals, as samples x k."""
    values, vectors = spectrum(model)
    if k is None:
        k = _parallel_analysis(values, model)
    return vectors[:, :k]


def directions_of_gram(gram: Floats, model: LinearModel) -> Floats:
    """Return the principal directions of rows that have the model's design and missing values."""
    values, vectors = _decomposed(gram)
    values = values[: min(model.design_df, len(model.residuals))]
    return vectors[:, : _parallel_analysis(values, model)]


def _parallel_analysis(values: Floats, model: LinearModel) -> int:
    """Count the leading eigenvalues that exceed those of independent features.

    The noise level is computed, not simulated (Dobriban and Owen 2019). Samples with more
    observed values have more variance, which must not pass for a factor, so each eigenvalue is
    compared with its own expectation under the pattern of missing values.
    """
    values = np.pad(values, (0, model.design_df - len(values)))
    counts = np.full(len(model.columns), len(model.residuals))
    if model.weights is not None or not model.observed.all():
        counts = model.precision.sum(axis=0)
    expected = np.ones(len(values))
    if np.ptp(counts):
        projection = np.eye(len(counts)) - model.columns @ model.columns.T
        expected = np.linalg.eigvalsh(projection * counts @ projection)[::-1][: len(values)]
    expected *= values.sum() / expected.sum()

    above = np.logical_and.accumulate(values > noise_edge(counts.mean(), len(values)) * expected)
    return min(int(above.sum()), len(values) // DF_PER_FACTOR)


def noise_edge(n_features: float, n_directions: int) -> float:
    """Return the 99% point of the largest eigenvalue of independent noise, over the mean one."""
    m, df = np.sqrt(n_features), np.sqrt(n_directions)
    return float(((m + df) ** 2 + _TRACY_WIDOM_99 * (m + df) * (1 / m + 1 / df) ** (1 / 3)) / m**2)
