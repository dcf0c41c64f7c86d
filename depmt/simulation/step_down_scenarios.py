"""The scenarios of Ghosh and Chakrabarti's two papers on MRD-GBS and BSD (Section 5 of each)."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy import linalg, special

from depmt.core.checks import check_positive, check_probability
from depmt.core.types import Floats
from depmt.correlation.block import BlockCorrelation
from depmt.correlation.dense import DenseCorrelation
from depmt.simulation.scenario import Draw, KnownExperiment, Scenario, full_matrix, unit_diagonal

# Makes the covariance of so many features, from a generator and the model's own parameters.
_Model: TypeAlias = Callable[..., Floats]


def _equicorrelation(rng: np.random.Generator, m: int, rho: float, size: int = 0) -> Floats:
    return full_matrix(BlockCorrelation(np.arange(m) // (size or m), rho, "equicorrelated"))


def _toeplitz(rng: np.random.Generator, m: int, rho: float) -> Floats:
    return full_matrix(BlockCorrelation(np.zeros(m), rho))


def _factor(rng: np.random.Generator, m: int) -> Floats:
    loadings = rng.uniform(0.5, 1, m)
    return np.outer(loadings, loadings) + np.eye(m)


def _fractional(rng: np.random.Generator, m: int, hurst: float) -> Floats:
    lag, power = np.arange(m), 2 * check_probability("hurst", hurst)
    return np.asarray(
        linalg.toeplitz(abs(lag - 1) ** power / 2 - lag**power + (lag + 1) ** power / 2)
    )


def _heterogeneous(rng: np.random.Generator, m: int) -> Floats:
    """The paper gives no figures: blocks of 10 to 40, with correlations from 0.3 to 0.8."""
    blocks = np.searchsorted(np.cumsum(rng.integers(10, 41, m)), np.arange(m), side="right")
    theta = dict(enumerate(rng.uniform(0.3, 0.8, m)))
    return full_matrix(BlockCorrelation(blocks, theta, "equicorrelated"))


def _sparse_precision(rng: np.random.Generator, m: int) -> Floats:
    """The paper gives no figures: -0.3 and -0.15 beside a unit diagonal of the precision."""
    return np.asarray(np.linalg.inv(linalg.toeplitz(np.append([1, -0.3, -0.15], np.zeros(m))[:m])))


def _moving_average(rng: np.random.Generator, m: int, rho: float) -> Floats:
    return np.asarray(linalg.toeplitz(np.append([1, rho], np.zeros(m))[:m]))


def _known(covariance: Floats) -> tuple[DenseCorrelation, Floats]:
    matrix = unit_diagonal(covariance)
    return DenseCorrelation(matrix), np.linalg.cholesky(matrix)


def _fixed_signals(
    model: _Model, rng: np.random.Generator, features: int, share: float, **own: float
) -> Draw:
    """Each mean is 0, or sqrt(2 log m) standard deviations up or down."""
    correlation, root = _known(model(rng, features, **own))

    def draw(rng: np.random.Generator) -> KnownExperiment:
        changed = rng.random(features) < share
        means = changed * rng.choice([-1, 1], features) * np.sqrt(2 * np.log(features))
        return KnownExperiment(means + root @ rng.normal(size=features), changed, correlation)

    return draw


def _slab_signals(
    model: _Model, rng: np.random.Generator, features: int, share: float, v: float, **own: float
) -> Draw:
    """Each mean is 0, or drawn from N(0, V). Method `bsd` is given the true p and V."""
    correlation, root = _known(model(rng, features, **own))
    prior = {"p": check_probability("share", share), "v": check_positive("v", v)}
    options: dict[str, dict[str, Any]] = {"bsd": prior}
    if model is _moving_average:  # the paper's constants for weak dependence, at its alpha
        constants = -0.63 * special.ndtri(0.1 / 2 / np.arange(features, 0, -1))
        constants[0] /= 0.63
        options["mrd-csx"] = {"constants": constants}

    def draw(rng: np.random.Generator) -> KnownExperiment:
        changed = rng.random(features) < share
        z = changed * rng.normal(0, np.sqrt(v), features) + root @ rng.normal(size=features)
        return KnownExperiment(z, changed, correlation, options)

    return draw


def _mrd(description: str, model: _Model, **own: float) -> Scenario:
    return Scenario(
        f"MRD-GBS paper: {description}",
        partial(_fixed_signals, model),
        {"features": 200, "share": 0.1, **own},
        alpha=0.1,
        methods=("bh", "storey", "gbs", "mrd-csx", "mrd-gbs"),
        others=("by", "bsd-estimated"),
    )


def _bsd(description: str, model: _Model, **own: float) -> Scenario:
    return Scenario(
        f"BSD paper: {description}",
        partial(_slab_signals, model),
        {"features": 200, "share": 0.11, "v": 10.0, **own},
        alpha=0.1,
        methods=("bh", "storey", "mrd-csx", "mrd-gbs", "bsd", "bsd-estimated"),
        others=("by", "gbs"),
    )


SCENARIOS = {
    "mrd-equicorrelation": _mrd("the same correlation everywhere", _equicorrelation, rho=0.7),
    "mrd-toeplitz": _mrd("AR(1)", _toeplitz, rho=0.9),
    "mrd-factor": _mrd("one factor", _factor),
    "mrd-fractional": _mrd("fractional Gaussian noise", _fractional, hurst=0.9),
    "mrd-blocks": _mrd("blocks of unequal size and correlation", _heterogeneous),
    "mrd-sparse-precision": _mrd("a banded precision matrix", _sparse_precision),
    "bsd-intraclass": _bsd("the same correlation everywhere", _equicorrelation, rho=0.5),
    # The paper's band of 0.5 up to lag 10 is not positive definite, so these are real blocks.
    "bsd-blocks": _bsd("equicorrelated blocks", _equicorrelation, rho=0.5, size=10),
    "bsd-autoregressive": _bsd("AR(1)", _toeplitz, rho=0.7),
    "bsd-short-range": _bsd("MA(1)", _moving_average, rho=-0.3),
}
