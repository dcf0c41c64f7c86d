"""MRD's conditional residuals under a factor model that is estimated from the same samples.

Part of every feature's estimate b is the factors' chance association with the contrast: l.w, for
the feature's loadings l and a vector w that all features share. Taking it away is conditioning on
the other features. The loadings are shrunk smoothly, the more the weaker their direction, so many
directions can be used and none costs a degree of freedom. This is generalised least squares with
the samples' covariance, and a variance for each feature.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from depmt.core.cache import Cached
from depmt.core.threads import stacked_by_rows
from depmt.core.types import Floats, Indices
from depmt.inference.factors.components import Components, principal_components
from depmt.inference.group_variances import GroupSquares, weighted_squares
from depmt.model.linear import LinearModel
from depmt.model.moderation import Moderated
from depmt.model.regression import Regression, regress, residuals_of


@dataclass(frozen=True)
class FactorRegression(Cached):
    """Every feature's ridge regression on the design and on the residuals' principal components.

    `squares` are the penalised sums of squares, which have the model's own degrees of freedom.
    """

    model: LinearModel
    components: Components
    regression: Regression
    squares: Floats
    moderated: Moderated
    memory: dict[Hashable, Any]

    @property
    def k(self) -> int:
        """The number of factors: the leading directions, which exceed independent noise."""
        return self.components.k

    @property
    def directions(self) -> Floats:
        """Samples x directions."""
        return self.components.vectors

    @property
    def loadings(self) -> Floats:
        """Features x directions."""
        first = self.regression.coefficients.shape[1] - self.directions.shape[1]
        return self.regression.coefficients[:, first:]

    @property
    def coefficient(self) -> Floats:
        """The contrast's coefficient in this regression."""
        model = self.model
        return model.coefficient + self.regression.coefficients[:, model.nuisance.shape[1]]

    def combination(self, association: Floats) -> Floats:
        """Return the weights that make b - l.w of the regression's coefficients of interest."""
        return np.append(1.0, -association)

    def gap_variance(self, association: Floats) -> Floats:
        """Return what a feature's gaps or weights add to the unscaled variance of b - l.w."""
        regression, weights = self.regression, self.combination(association)
        return np.asarray(regression.unscaled_variance(weights) - weights**2 @ regression.kept)

    def leftover(self, rows: Indices | slice = slice(None), whitened: bool = False) -> Floats:
        """Return the residuals; `whitened`, each direction is shrunk to the noise's size."""
        model, coefficients = self.model, self.regression.coefficients[rows]
        directions = self.directions / (1 + whitened * np.sqrt(self.components.noise))
        columns = np.hstack([model.nuisance, model.tested_columns, directions])
        return residuals_of(model.residuals[rows], model.observed[rows], columns, coefficients)

    def by_group(self, sides: Floats) -> GroupSquares:
        """Split the penalised sums of squares among groups."""
        model = self.model

        def sums(rows: slice) -> Floats:
            return weighted_squares(model, self.leftover(rows, whitened=True), rows) @ sides

        def split() -> GroupSquares:
            squares = stacked_by_rows(sums, model.residuals.shape)
            squares *= (self.squares / np.maximum(squares.sum(axis=1), 1e-300))[:, None]
            leverage = np.sum(model.columns**2, axis=1) @ sides
            return GroupSquares.of_sums(model, sides, squares, leverage, model.residual_df)

        return self.remembered(sides.tobytes(), split)


def regress_on_factors(model: LinearModel, k: int | None) -> FactorRegression:
    """Take k components from the residuals, or as many as they show, and fit them."""
    # Complete residuals are orthogonal to the design, so of the contrast only its width matters.
    remembered = model.of_residuals if model.is_complete else model.remembered
    key = _regressed, k, model.nuisance.shape[1], model.tested_columns.shape[1]
    parts = remembered(key, lambda: _regressed(model, k), large=True)
    return FactorRegression(
        model, *parts, model.remembered((FactorRegression, k), dict, large=True)
    )


def _regressed(
    model: LinearModel, k: int | None
) -> tuple[Components, Regression, Floats, Moderated]:
    components = principal_components(model, k)
    regression = regress(
        model.residuals,
        model.precision,
        model.nuisance,
        np.hstack([model.tested_columns, components.vectors]),
        penalty=np.append(np.zeros(model.tested_columns.shape[1]), components.penalty),
    )
    squares = np.maximum(model.sum_of_squares - regression.explained, 1e-10 * model.sum_of_squares)
    return components, regression, squares, model.prior.apply(squares, model.residual_df)
