"""A study's residuals, split into what a reference's factors explain and what they leave."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from depmt.core.types import Flags, Floats
from depmt.inference.contrast_variance import sample_shares
from depmt.inference.references.variances import ReferenceVariances, predicted
from depmt.model.linear import LinearModel
from depmt.model.regression import regress, residuals_of

_FEATURES_PER_FACTOR = 20
_FAMILIAR, _UNEVEN = 0.8, 1.25


@dataclass(frozen=True)
class Projection:
    """The samples' `scores` on the reference's `loadings`, and the model of what is `left`."""

    variances: ReferenceVariances
    loadings: Floats
    scores: Floats
    left: LinearModel

    @classmethod
    def of(cls, variances: ReferenceVariances) -> Self:
        """Regress each sample on as many of the loadings as the features can support."""
        model, features = variances.model, variances.features
        most = len(features) // _FEATURES_PER_FACTOR if variances.borrowing else 0
        loadings = variances.matched.loadings[features, :most] / variances.unit[:, None]
        columns, left = model.columns, model
        scores = np.zeros((loadings.shape[1], len(columns)))
        if not len(scores):
            return cls(variances, loadings, scores, model)
        weights = 1 / variances.unique
        # A later round has the study's own weights, and mends what missing values bent.
        for again in (True, not model.observed.all(), False):
            scores += _scores(loadings, weights, left.residuals, model.observed)
            scores -= scores @ columns @ columns.T
            left = with_residuals(model, loadings, scores.T)
            if not again:
                break
            df = left.residual_df
            weights = 1 / variances.moderated(left.sum_of_squares / df, df).variance
        return cls(variances, loadings, scores, left)

    @cached_property
    def explained(self) -> float:
        """The share of a feature's residual variance that the factors explain."""
        model, (m, k) = self.variances.model, self.loadings.shape
        own = model.sum_of_squares / model.residual_df
        typical = np.maximum(self.variances.marginal.variance, own / 4)
        share = np.sum(self.left.sum_of_squares / typical) / np.sum(model.sum_of_squares / typical)
        return max(float(1 - share / (1 - k / m)), 0.0)

    @property
    def too_familiar(self) -> bool:
        """Whether the residuals are like those that the factors were learnt from.

        Those show even the weaker factors in full, and keep only half of their unique variance.
        New samples show the weaker factors less, and keep more than all of it.
        """
        scores, left = self.scores, self.left
        weaker = np.mean(np.sum(scores[len(scores) // 2 :] ** 2, axis=1)) / left.design_df
        kept = np.mean(left.sum_of_squares / left.residual_df / self.variances.unique)
        return bool(kept < _FAMILIAR and weaker > kept / _FAMILIAR)

    @cached_property
    def _typical_shares(self) -> Floats:
        """The samples' shares for a complete feature, scaled to turn squares into a variance."""
        columns = self.left.columns
        shares = sample_shares(np.ones((1, len(columns))), columns, self.left.pooled)[0]
        return np.asarray(shares / (shares @ (1 - np.sum(columns**2, axis=1))))

    @property
    def evenly_noisy(self) -> bool:
        """Whether the samples that carry the contrast are about as noisy as the others."""
        scaled = self.left.scaled_residuals()
        squares = np.einsum("mn,mn->n", scaled, scaled)
        ratio = (self._typical_shares @ squares) / (squares.sum() / self.left.design_df)
        return bool(ratio < _UNEVEN)

    def association(self, w: Floats) -> float:
        """Return the mean square of the factors' association w, over that by chance.

        The residuals show what chance gives, as a power of the factor's rank.
        """
        chance = self.scores**2 @ self._typical_shares + 1e-300
        ranks = np.column_stack([np.ones(len(chance)), np.log1p(np.arange(len(chance)))])
        smooth = np.exp(predicted(np.log(chance), ranks))
        return float(np.mean(w**2 / smooth) / np.mean(chance / smooth))


def with_residuals(model: LinearModel, loadings: Floats, scores: Floats) -> LinearModel:
    """Take factors from the residuals, and fit the design again.

    That changes nothing if the data are complete and unweighted, and the `scores` orthogonal to it.
    """
    columns, precision, coefficient = model.columns, model.precision, model.coefficient
    residuals = residuals_of(model.residuals, model.observed, scores, loadings)
    if (
        model.weights is not None
        or not model.observed.all()
        or np.any(abs(columns.T @ scores) > 1e-9)
    ):
        whole = found = regress(residuals, precision, columns[:, :-1], columns[:, -1:])
        if model.pooled:
            found = regress(residuals, precision, model.nuisance, columns[:, -1:])
        residuals_of(residuals, model.observed, columns, whole.coefficients, overwrite=True)
        coefficient = coefficient + found.coefficients[:, -1]
    weighted = residuals if model.weights is None else residuals * model.weights
    squares = np.einsum("mn,mn->m", residuals, weighted)
    return replace(model, residuals=residuals, coefficient=coefficient, sum_of_squares=squares)


def _scores(loadings: Floats, weights: Floats, residuals: Floats, observed: Flags) -> Floats:
    """Regress each sample on the loadings, over the features that it has."""
    weighted = loadings * weights[:, None]
    gram, right = weighted.T @ loadings, weighted.T @ residuals
    # So small a ridge matters only to a sample with next to no values.
    gram += 1e-9 * np.trace(gram) * np.eye(len(gram)) + 1e-300
    if observed.all():
        return np.asarray(np.linalg.solve(gram, right))
    return np.column_stack(
        [
            np.linalg.solve(gram - weighted[~seen].T @ loadings[~seen], column)
            for seen, column in zip(observed.T, right.T, strict=True)
        ]
    )
