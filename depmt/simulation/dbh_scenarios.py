"""The scenarios of Fithian and Lei (2020, Section 5 and Appendix D).

The first features change, by the amount at which BH at 0.05 finds 30% of them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from depmt.core.errors import InputError
from depmt.core.tails import p_value
from depmt.core.types import Flags, Floats
from depmt.correlation.base import Correlation
from depmt.correlation.block import BlockCorrelation
from depmt.correlation.dense import DenseCorrelation
from depmt.procedures.adjustment import adjust
from depmt.procedures.dbh.procedure import decide_dbh
from depmt.simulation.scenario import MARGINAL, Draw, Scenario, full_matrix, unit_diagonal

_TUNED_POWER, _TUNED_ALPHA, _TUNING_DRAWS = 0.3, 0.05, 400


@dataclass(frozen=True)
class ConditionalExperiment:
    """z-statistics, or t-statistics with one shared variance, and their true correlation."""

    statistics: Floats
    changed: Flags
    correlation: Correlation
    df: float
    alternative: str
    seed: int

    def reject(self, method: str, alpha: float) -> Flags:
        if method in MARGINAL:
            return adjust(p_value(self.statistics, self.df, self.alternative), method) <= alpha
        return decide_dbh(
            self.statistics,
            self.correlation,
            alpha,
            self.alternative,
            self.seed,
            self.df,
            gamma="safe" if method.startswith("dby") else None,
            refine=method.endswith("2"),
        ).rejected


def _autoregressive(rng: np.random.Generator, m: int, rho: float) -> Correlation:
    return BlockCorrelation(np.zeros(m), rho)


def _blocks(rng: np.random.Generator, m: int, rho: float, size: int = 0) -> Correlation:
    return BlockCorrelation(np.arange(m) // (size or m), rho, "equicorrelated")


def _random_design(rng: np.random.Generator, m: int, df: float) -> Correlation:
    design = rng.normal(size=(m + int(df), m))
    return DenseCorrelation(unit_diagonal(np.linalg.inv(design.T @ design)))


def _prepare(
    model: Callable[..., Correlation],
    rng: np.random.Generator,
    *,
    features: int,
    signals: int,
    sides: int,
    df: float = np.inf,
    **own: float,
) -> Draw:
    if sides > 2 or signals > features:
        raise InputError("sides must be 1 or 2, and signals at most the number of features.")
    correlation = model(rng, features, **({"df": df} if model is _random_design else own))
    root, changed = np.linalg.cholesky(full_matrix(correlation)), np.arange(features) < signals
    alternative = "two-sided" if sides == 2 else "greater"

    def noise(rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        scale = np.ones(count) if df == np.inf else np.sqrt(rng.chisquare(df, count) / df)
        return rng.normal(size=(count, features)) @ root.T, scale[:, None]

    errors, scales = noise(rng, _TUNING_DRAWS)
    low, high = 0.0, 30.0
    for _ in range(12):
        mean = (low + high) / 2
        p = p_value((errors + mean * changed) / scales, df, alternative)
        ranked = np.sort(p, axis=1)
        passing = ranked * (ranked <= _TUNED_ALPHA * np.arange(1, features + 1) / features)
        weak = np.mean(p[:, changed] <= passing.max(axis=1, keepdims=True)) < _TUNED_POWER
        low, high = (mean, high) if weak else (low, mean)

    def draw(rng: np.random.Generator) -> ConditionalExperiment:
        error, scale = noise(rng, 1)
        statistics, seed = ((error + mean * changed) / scale)[0], int(rng.integers(2**31))
        return ConditionalExperiment(statistics, changed, correlation, df, alternative, seed)

    return draw


def _scenario(description: str, model: Callable[..., Correlation], **own: float) -> Scenario:
    return Scenario(
        f"Fithian and Lei: {description}",
        partial(_prepare, model),
        {"features": 1000, "signals": 10, "sides": 2} | own,
        alpha=0.05,
        methods=("bh", "dbh", "dbh2", "by", "dby", "dby2"),
        others=("storey", "gbs"),
    )


SCENARIOS = {
    "dbh-autoregressive": _scenario("z-statistics, AR(1)", _autoregressive, rho=0.8),
    "dbh-blocks": _scenario("z-statistics, equicorrelated blocks", _blocks, rho=0.5, size=20),
    "dbh-heavy-t": _scenario(
        "t-statistics with 5 df", _autoregressive, features=100, df=5, rho=0.0
    ),
    "dbh-light-t": _scenario("t-statistics with 50 df", _autoregressive, df=50, rho=0.0),
    "dbh-regression": _scenario("a linear model with a random design", _random_design, df=2000),
    "dbh-control": _scenario(
        "100 groups of 30 against one control", _blocks, features=100, signals=30, df=2929, rho=0.5
    ),
}
