"""A study's estimates, given a reference's loadings and variances.

The loadings are taken out of the estimates and of the residuals alike, and the variances come from
what is left of the residuals. So the t-statistics hold whether or not the reference is right: one
that does not fit takes nothing out, and explains none of the variances.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from depmt.core.types import Floats, Indices
from depmt.correlation.principal import DF_PER_FACTOR, principal_directions
from depmt.inference.contrast_variance import contrast_variance
from depmt.inference.estimates import Estimates
from depmt.inference.references.matching import Matched
from depmt.inference.references.projection import Projection, with_residuals
from depmt.inference.references.variances import ReferenceVariances
from depmt.inference.robust import fit_association
from depmt.model.linear import LinearModel
from depmt.model.moderation import Moderated
from depmt.model.regression import Regression, regress

_LEAST_DF_FOR_OWN = 4


@dataclass(frozen=True)
class Adjustment:
    """Each coefficient less what the factors predict.

    `association` is about 1 if the reference's factors differ across the contrast by chance alone.
    The product of `loadings` and `scores` is the factors' part of each working value.
    """

    estimates: Estimates
    association: float
    loadings: Floats
    scores: Floats


@dataclass(frozen=True)
class Referenced:
    """What the residuals of some `rows` of a model show. Each step runs when it is first needed.

    Its methods take all the model's coefficients, so it serves any that have these residuals.
    Without `borrowing`, the reference is not used: that is for the features which it lacks.
    `k` is the number of the study's own factors, or None to choose it.
    """

    whole: LinearModel
    matched: Matched
    rows: Indices
    borrowing: bool = True
    k: int | None = None

    @cached_property
    def variances(self) -> ReferenceVariances:
        """The rows' variances, with the model of their residuals."""
        whole, count = self.whole, len(self.rows)
        rows = slice(None) if count == len(whole.coefficient) else self.rows
        model = replace(whole.subset(rows), coefficient=np.zeros(count))
        features = np.flatnonzero(whole.tested)[rows]
        return ReferenceVariances(model, self.matched, features, self.borrowing)

    @cached_property
    def projection(self) -> Projection:
        """What the reference's factors explain of the residuals."""
        return Projection.of(self.variances)

    @cached_property
    def plain(self) -> "Referenced":
        """The analysis of all the model's features without the reference."""
        return replace(self, rows=np.arange(len(self.whole.coefficient)), borrowing=False)

    @cached_property
    def rest(self) -> "Referenced":
        """The analysis of the other rows without the reference."""
        return replace(self.plain, rows=np.delete(self.plain.rows, self.rows))

    def marginal(self, coefficient: Floats) -> Estimates:
        """Return the estimates with the reference's variances alone."""
        found, model = self.variances.marginal, self.variances.model
        error = np.sqrt(found.variance * model.unscaled_variance)
        return Estimates(coefficient[self.rows], error, found.df)

    @cached_property
    def _directions(self) -> Floats:
        """The study's own factors, as samples x factors."""
        left = self.projection.left
        directions = principal_directions(left, self.k)
        if self.k is not None:
            return directions
        # Where one group is the noisier, its noise would pass for factors.
        enough = left.design_df >= _LEAST_DF_FOR_OWN and self.projection.evenly_noisy
        return directions[:, : int(self.variances.own[1].max().round() // DF_PER_FACTOR) * enough]

    @property
    def own_factors(self) -> int:
        """The number of factors that the study adds."""
        return int(self._directions.shape[1])

    @cached_property
    def _own(self) -> tuple[Regression, Moderated]:
        """The regression on the study's own factors, and the variances that it leaves."""
        left, directions = self.projection.left, self._directions
        design, limit = left.columns, 1 + left.residual_df // DF_PER_FACTOR
        interest = np.hstack([design[:, -1:], directions])
        regression = regress(left.residuals, left.precision, left.nuisance, interest, limit=limit)
        loadings = regression.coefficients[:, left.nuisance.shape[1] + 1 :]
        unique = with_residuals(left, loadings, directions)
        used = np.hstack(
            [np.ones((len(limit), design.shape[1]), dtype=bool), regression.used[:, 1:]]
        )
        columns = np.hstack([design, directions])
        variance = contrast_variance(
            unique.residuals, left.precision, self.variances.shares, columns, used
        )
        return regression, self.variances.moderated(*variance)

    def adjusted(self, coefficient: Floats) -> Adjustment:
        """Take out the reference's factors and the study's own.

        How they differ across the contrast is fitted by bisquare least squares.
        """
        (regression, moderated), projection = self._own, self.projection
        left, k = projection.left, projection.loadings.shape[1]
        own = regression.coefficients[:, left.nuisance.shape[1] :]
        coefficient = coefficient[self.rows] + left.coefficient + own[:, 0]
        loadings = np.hstack([projection.loadings, own[:, 1:]])

        def error(w: Floats) -> Floats:
            """The study's own loadings are estimates, and their error enters the variance."""
            return np.sqrt(moderated.variance * regression.unscaled_variance(np.r_[1, -w[k:]]))

        found = fit_association(coefficient, loadings, error, moderated.df)
        w, weights = found.last, found.weights
        # A feature's own pull on the fit shrinks its residuals, and so its variance. But one that
        # stands out has left the fit, and its shift holds the fit's error instead.
        widened = error(w) * np.sqrt(
            1 + 2 * (1 - weights) * found.leverage / max(weights.mean(), 0.05)
        )
        scores = np.hstack([projection.scores.T, self._directions])
        return Adjustment(
            Estimates(coefficient - loadings @ w, widened, moderated.df),
            projection.association(w[:k]) if k else 0.0,
            loadings,
            scores + np.outer(left.columns[:, -1], w),
        )
