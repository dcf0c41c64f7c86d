"""The six models of Cho et al. (Section 3): one-sided tests with an estimated correlation."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import linalg

from depmt.core.tails import z_p_value
from depmt.core.types import Flags, Floats
from depmt.correlation.principal import check_factor_count, factor_model
from depmt.model.linear import LinearModel, fit_mean
from depmt.procedures.adjustment import adjust
from depmt.procedures.locfdr import decide_locfdr
from depmt.procedures.pfa import Discarding, decide_pfa, principal_loadings
from depmt.simulation.scenario import MARGINAL, Draw, Scenario, unit_diagonal


@dataclass(frozen=True)
class OneSidedExperiment:
    """z-statistics, and the samples from which POET or S-POET estimates `k` factors."""

    z: Floats
    changed: Flags
    model: LinearModel
    k: int | None
    _loadings: dict[str, Floats] = field(default_factory=dict)

    def reject(self, method: str, alpha: float) -> Flags:
        if method in MARGINAL:
            return adjust(z_p_value(self.z, "greater"), method) <= alpha
        if method == "locfdr":
            return decide_locfdr(self.z, alpha, "greater").rejected
        prefix, estimator = method.split("pfa-")
        if estimator not in self._loadings:
            k = None if self.k is None else check_factor_count(self.k, self.model, spare_df=1)
            self._loadings[estimator] = principal_loadings(factor_model(self.model, k, estimator))
        options = "greater", "least-squares", Discarding(0.1, 0.5, 0.01) if prefix else None
        return decide_pfa(self.z, self._loadings[estimator], alpha, *options).rejected


def _factors(rng: np.random.Generator, m: int, k: int = 3) -> Floats:
    loadings = rng.uniform(-1, 1, (m, k))
    return loadings @ loadings.T + np.eye(m)


def _approximate_factors(rng: np.random.Generator, m: int) -> Floats:
    """The paper gives no figures: 1% of the pairs at 0.3 or -0.3, and 0.4 up to lag 25."""
    scattered = np.triu(rng.choice([-0.3, 0, 0.3], (m, m), p=[0.005, 0.99, 0.005]), 1)
    banded = linalg.toeplitz(0.4 * (np.arange(m) <= 25) * (np.arange(m) > 0))
    values, vectors = np.linalg.eigh(np.eye(m) + (scattered + scattered.T + banded) / 2)
    errors = vectors * np.maximum(values, 1e-3) @ vectors.T
    return np.asarray(_factors(rng, m) - np.eye(m) + errors)


def _clusters(rng: np.random.Generator, m: int) -> Floats:
    sizes = [rng.uniform(150, 170, 4), rng.uniform(3, 6, 10), rng.uniform(0.1, 0.3, m)]
    values, q = np.concatenate(sizes)[:m], rng.normal(size=(m, m))
    vectors = np.linalg.eigh(q * values @ q.T)[1][:, ::-1]
    return np.asarray(vectors * values @ vectors.T)


def _sparse_precision(
    share: float, low: float, high: float, rng: np.random.Generator, m: int
) -> Floats:
    half = m // 2
    upper = np.triu(rng.uniform(low, high, (half, half)) * (rng.random((half, half)) < share), 1)
    shift = max(-np.linalg.eigvalsh(upper + upper.T)[0], 0) + 0.01
    first = np.linalg.inv(upper + upper.T + shift * np.eye(half))
    return np.asarray(linalg.block_diag(first, np.eye(m - half) / 4))


def _prepare(
    model: Callable[[np.random.Generator, int], Floats],
    k: int | None,
    heavy_tails: bool,
    rng: np.random.Generator,
    *,
    features: int,
    samples: int,
    share: float,
    effect: float,
    null_mean: float,
) -> Draw:
    """The means are on the scale of the z-statistics."""
    values, vectors = np.linalg.eigh(unit_diagonal(model(rng, features)))
    root = vectors * np.sqrt(np.maximum(values, 0))

    def draw(rng: np.random.Generator) -> OneSidedExperiment:
        shape = features, max(samples, 3)
        white = rng.standard_t(6, shape) * np.sqrt(2 / 3) if heavy_tails else rng.normal(size=shape)
        fitted = fit_mean(root @ white)
        means = np.where(rng.permutation(features) < share * features, effect, null_mean)
        return OneSidedExperiment(means + fitted.coefficient, means > 0, fitted, k)

    return draw


_MODELS: list[tuple[str, Callable[..., Floats], int | None]] = [
    ("three factors", _factors, 3),
    ("three factors and correlated errors", _approximate_factors, 3),
    ("five factors and heavy tails", partial(_factors, k=5), 5),
    ("clusters of eigenvalues", _clusters, 4),
    ("a sparse precision matrix", partial(_sparse_precision, 0.1, 0.5, 0.5), None),
    ("a less sparse precision matrix", partial(_sparse_precision, 0.2, 0.3, 0.8), None),
]
SCENARIOS = {
    f"pfa-{number}": Scenario(
        f"Cho et al., Model {number}: {description}",
        partial(_prepare, model, k, number == 3),
        {"features": 1000, "samples": 100, "share": 0.1, "effect": 3.0, "null_mean": 0.0},
        alpha=0.1,
        methods=("pfa-poet", "dab-pfa-poet", "pfa-s-poet", "dab-pfa-s-poet", "locfdr", "bh"),
        others=("by", "storey", "gbs"),
    )
    for number, (description, model, k) in enumerate(_MODELS, start=1)
}
