"""Estimates theta by minimising a matrix norm (Nikolov, Savov and Palejev 2026, Section 3.1)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import InputError
from depmt.core.types import Flags, Floats, Indices
from depmt.correlation.block import BlockCorrelation, valid_ranges
from depmt.correlation.forms import FORMS, linear_slope
from depmt.correlation.norms import NORMS, Objective, Problem
from depmt.correlation.pairs import Pairs
from depmt.correlation.partition import Partition
from depmt.model.linear import LinearModel

# The search stops this short of where the form ceases to be positive definite.
_MOST_OF_RANGE = 0.999
_GRID, _GOLDEN_STEPS = 41, 28
_LAGS_REPORTED = 30


@dataclass(frozen=True, eq=False)
class ThetaEstimator:
    """The blocks, and how their theta is found. `held_out` flags the only samples to use."""

    partition: Partition
    form: str
    q: float
    norm: str
    per_block: bool
    held_out: Flags | None = None

    def problem(self, model: LinearModel, features: Indices) -> Problem:
        """Set up the estimate from a model whose tested features are these of the partition."""
        pairs, n_blocks = Pairs.of(model, self.partition, features), len(self.partition.sizes)
        entries, slope = FORMS[self.form].entries, linear_slope(self.partition.sizes, self.q)
        return Problem(
            pairs,
            pairs.by_lag(),
            lambda theta, block, lag: entries(theta, lag, slope[block]),
            np.arange(n_blocks) if self.per_block else np.zeros(n_blocks, dtype=np.intp),
        )

    def solve(self, problem: Problem) -> tuple[Floats, pd.DataFrame]:
        """Return each block's theta, and the objective on a grid if theta is shared."""
        if problem.cells.empty:
            return np.zeros(len(problem.group)), pd.DataFrame()
        limits = valid_ranges(self.partition.sizes, self.form, self.q)[1]
        upper = _MOST_OF_RANGE * (limits if self.per_block else limits.min(keepdims=True))
        theta, grid, values = _minimise(NORMS[self.norm](problem), upper)
        curve = {} if self.per_block else {"theta": grid[:, 0], "norm": values[:, 0]}
        return theta[problem.group], pd.DataFrame(curve)

    def correlation(self, model: LinearModel, features: Indices) -> "EstimatedBlocks":
        """Estimate the correlation of all the partition's features from some of them."""
        return EstimatedBlocks(self, self.solve(self.problem(model, features))[0])

    def estimate(self, model: LinearModel) -> "EstimatedBlocks":
        """Estimate theta from the model of all the partition's features, and judge the fit."""
        problem = self.problem(model, np.flatnonzero(model.tested))
        if problem.cells.empty:
            raise InputError(
                "theta cannot be estimated: no block has two tested features that were observed "
                "together in three samples."
            )
        theta, curve = self.solve(problem)
        found = EstimatedBlocks(self, theta)
        found.details = {"norm": self.norm, "objective": curve, **_quality(problem, theta)}
        return found


class EstimatedBlocks(BlockCorrelation):
    """A `BlockCorrelation` from `estimate_theta`. `discover` allows for the estimate's error.

    Attributes
    ----------
    notes, details
        How well the form fits, in words and in numbers.
    """

    estimated = True

    def __init__(self, estimator: ThetaEstimator, theta: Floats) -> None:
        self._arrange(
            estimator.partition, theta, not estimator.per_block, estimator.form, estimator.q
        )
        self.estimator = estimator
        self.details: dict[str, Any] = {}
        self.notes: tuple[str, ...] = ()


def _minimise(objective: Objective, upper: Floats) -> tuple[Floats, Floats, Floats]:
    """Minimise over [0, upper] in every coordinate at once: a grid, then golden sections.

    The grid is there because the exponential form's objective need not have one minimum.
    """
    grid = np.linspace(0, upper, _GRID)
    values = np.array([objective(theta) for theta in grid])
    best, step = upper * values.argmin(axis=0) / (_GRID - 1), upper / (_GRID - 1)
    low, high = np.maximum(best - step, 0), np.minimum(best + step, upper)
    inner = low + (high - low) * (np.sqrt(5) - 1) / 2
    least = objective(inner)
    for _ in range(_GOLDEN_STEPS):
        mirrored = low + high - inner
        value = objective(mirrored)
        better = value < least
        inner, worse = np.where(better, mirrored, inner), np.where(better, inner, mirrored)
        least = np.minimum(value, least)
        low, high = np.where(worse < inner, worse, low), np.where(worse < inner, high, worse)
    return np.where(least < values.min(axis=0), inner, best), grid, values


def _quality(problem: Problem, theta: Floats) -> dict[str, Any]:
    """Compare the sample correlations with the model's, and with what sampling explains."""
    cells = problem.cells
    block, weights = cells["block"].to_numpy(), cells["pairs"].to_numpy()
    fitted = problem.model(theta[block], block, cells["lag"].to_numpy())
    squares = cells["square"] - 2 * fitted * cells["mean"] + fitted**2
    beyond_chance = squares - cells["chance"] * (1 - fitted**2) ** 2
    sums = pd.DataFrame(
        {"pairs": weights, "observed": weights * cells["mean"], "fitted": weights * fitted}
    )
    by_lag = sums.groupby(cells["lag"]).sum().head(_LAGS_REPORTED)
    by_lag[["observed", "fitted"]] = by_lag[["observed", "fitted"]].div(by_lag["pairs"], axis=0)
    between, clear = problem.pairs.between()
    return {
        "pairs": int(weights.sum()),
        "within": float(np.average(cells["mean"], weights=weights)),
        "misfit": float(np.sqrt(max(np.average(beyond_chance, weights=weights), 0))),
        "between": between,
        "between_above_chance": clear and between >= 0.1,
        "by_lag": by_lag.reset_index(),
    }
