"""Null experiments made from a fit's own residuals, in its own design."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from depmt.core.arrays import zeroed
from depmt.core.types import Floats, Indices
from depmt.correlation.principal import principal_directions
from depmt.model.fit import Fitted
from depmt.model.linear import LinearModel, fit_linear
from depmt.simulation.spike_in import Pool

# This much noise leaves a normal factor with a correlation of 0.7 to the sides that it decides.
_CONFOUNDING_NOISE = 0.55


@dataclass(frozen=True)
class MockStudies:
    """`pool` holds the residuals of the model's features `rows`, and `leading` their factors.

    Samples are shuffled. If the groups differ in variance, each sample stays `in_place` instead,
    and gets a random sign.
    """

    model: LinearModel
    rows: Indices
    pool: Pool
    leading: Floats
    in_place: bool

    @classmethod
    def of(cls, fitted: Fitted, in_place: bool) -> Self:
        """Prepare from a fit."""
        model = fitted.model
        # Residuals are shorter than the errors that they stand for, most of all at high leverage.
        leverage = np.sum(model.columns**2, axis=1)
        by_sample = np.sqrt((1 - leverage.mean()) / np.maximum(1 - leverage, 1e-8))
        by_feature = np.sqrt(model.observed.sum(axis=1) / model.residual_df)[:, None]
        values = np.where(model.observed, model.residuals * by_feature * by_sample, np.nan)
        rows = np.flatnonzero(model.sum_of_squares > 0)
        leading = principal_directions(model, min(2, model.design_df))
        return cls(model, rows, Pool(values[rows], fitted.paired), leading, in_place)

    def null(self, rng: np.random.Generator) -> LinearModel:
        """Fit an experiment in which nothing differs."""
        n = len(self.leading)
        if self.in_place:
            return self._fit(np.arange(n), rng.choice([-1.0, 1.0], n))
        return self._fit(*self.pool.draw(n, rng))

    def confounded(self, rng: np.random.Generator) -> LinearModel:
        """Fit an experiment in which one of the two leading factors goes with the contrast."""
        n = len(self.leading)
        scores = rng.choice(self.leading.T) * np.sqrt(n) + rng.normal(0, _CONFOUNDING_NOISE, n)
        agrees = scores * self.model.columns[:, -1] * rng.choice([-1, 1]) > 0
        return self._fit(np.arange(n), np.where(agrees, 1.0, -1.0))

    def _fit(self, order: Indices, signs: Floats) -> LinearModel:
        return fit_linear(
            zeroed(self.pool.values.take(order, axis=1) * signs),
            self.model.precision[self.rows].take(order, axis=1),
            self.model.columns,
            self.model.prior.subset(self.rows),
            varies=np.ones(len(self.rows), dtype=bool),
            overwrite=True,
        )
