"""How the samples' residuals vary together, in a typical feature.

Correlation between features and correlation between samples are one thing seen from two sides. The
samples' side is small, and thousands of features show it well.
"""

from dataclasses import dataclass

import numpy as np

from depmt.core.threads import by_rows
from depmt.core.types import Floats
from depmt.correlation.principal import noise_edge, principal_directions, spectrum
from depmt.model.linear import LinearModel

# A direction costs a degree of freedom across the features, so it takes this many of them.
_FEATURES_PER_DIRECTION = 10
# Further directions add little. They cost far more if each feature has its own samples or weights.
_MOST, _MOST_IF_UNEVEN = 64, 24
_UNEVEN_SHARE = 0.1


@dataclass(frozen=True)
class Components:
    """The leading principal components, as samples x directions.

    `noise` is the share of the variance along each that the remaining directions have too. The
    first `k` are the factors, which explain the share `explained` of all the variance.
    """

    vectors: Floats
    noise: Floats
    k: int
    explained: float

    @property
    def penalty(self) -> Floats:
        """The ridge penalties that make a feature's loadings their posterior means."""
        return self.noise / (1 - self.noise)


def principal_components(model: LinearModel, k: int | None) -> Components:
    """Take k directions; or all that stand out from the ones after them, if there is any factor."""
    if k == 0:
        return Components(model.columns[:, :0], np.empty(0), 0, 0.0)
    gaps = np.mean(model.residual_df < model.design_df)
    if gaps:
        values, vectors = model.of_residuals(_pairwise_spectrum, lambda: _pairwise_spectrum(model))
    else:
        values, vectors = spectrum(model)
    rest = np.cumsum(values[::-1])[::-1] / np.arange(len(values), 0, -1)
    rest = np.maximum(rest, 1e-6 * rest[0])
    count = factors = principal_directions(model).shape[1] if k is None else k
    if k is None and factors:
        m = int(np.count_nonzero(model.sum_of_squares))
        # The last quarter stay as noise. Imputed values can leave the weakest next to no variance.
        most = min(_MOST, 3 * len(values) // 4, m // _FEATURES_PER_DIRECTION)
        if gaps > _UNEVEN_SHARE or model.weights is not None:
            most = min(most, _MOST_IF_UNEVEN)
        while count < most and values[count] > rest[count] * noise_edge(m, len(values) - count):
            count += 1
    noise = np.minimum(rest[count] / np.maximum(values[:count], rest[count]), 1 - 1e-6)
    return Components(vectors[:, :count], noise, factors, float(1 - rest[factors] / rest[0]))


def _pairwise_spectrum(model: LinearModel) -> tuple[Floats, Floats]:
    """Give each pair of samples the features that both have, and count the fuller ones for more.

    With gaps as zeros, a sample with many would pass for a precise one.
    """
    weights = (model.residual_df / model.design_df) * (model.sum_of_squares > 0)

    def products(part: slice) -> Floats:
        rows = model.scaled_residuals(np.sqrt(model.residual_df[part]) * weights[part], part)
        seen = model.observed[part] * weights[part, None]
        return np.array([rows.T @ rows, seen.T @ seen])

    shape = model.residuals.shape
    gram, shared = np.sum(by_rows(products, shape, least=8 * shape[1]), axis=0)
    # Where a pair shares few features, its covariance is shrunk towards that of noise.
    prior = 0.02 * shared.diagonal().mean()
    covariance = (gram + prior * np.eye(len(shared))) / (shared + prior)
    free = np.linalg.qr(model.columns, mode="complete")[0][:, model.columns.shape[1] :]
    values, vectors = np.linalg.eigh(free.T @ covariance @ free)
    return np.maximum(values[::-1][: shape[0]], 0), free @ vectors[:, ::-1]
