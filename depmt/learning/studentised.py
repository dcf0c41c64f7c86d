"""MRD's conditional residuals under a factor model that is estimated from the same samples.

Part of every feature's estimate b is the factors' chance imbalance across the contrast: l.w, for
the feature's loadings l and a vector w that all features share. Taking it away is conditioning on
the other features. The loadings come from the same regression as b, so their error enters the
standard error of b - l.w, and the ratio is referred to a t distribution.
"""

from dataclasses import dataclass, replace

import numpy as np

from depmt.core.tails import rough_t_to_z
from depmt.core.types import Flags, Floats
from depmt.correlation.principal import DF_PER_FACTOR, principal_directions
from depmt.learning.estimates import Estimates
from depmt.learning.group_variances import GroupSquares
from depmt.model.linear import LinearModel
from depmt.model.moderation import Moderated
from depmt.model.regression import Regression, regress, residuals_of

# A feature leaves the fit of w as its |z| nears this, about where the step-down rejects it.
_BISQUARE_LIMIT = 3.5
# The fit of w ends when a step moves it by less than this share of its chance size.
_CONVERGED = 0.005
_MOST_STEPS = 30


@dataclass(frozen=True)
class FactorRegression:
    """Every feature regressed on the design and on the residuals' principal directions."""

    model: LinearModel
    coefficient: Floats
    loadings: Floats
    moderated: Moderated
    regression: Regression
    directions: Floats

    @property
    def k(self) -> int:
        """The number of factors."""
        return int(self.loadings.shape[1])

    def variance(self, imbalance: Floats) -> Floats:
        """Return s^2 c'Vc with c = (1, -w): the variance of b - l.w, if w is the true imbalance."""
        weights = np.concatenate([[1.0], -imbalance])
        return self.moderated.variance * self.regression.unscaled_variance(weights)

    def leftover(self) -> Floats:
        """Return the residuals of this regression."""
        model = self.model
        columns = np.hstack([model.nuisance, model.columns[:, -1:], self.directions])
        return residuals_of(model.residuals, model.observed, columns, self.regression.coefficients)

    def by_group(self, sides: Floats, scattered: bool) -> GroupSquares:
        """Split what the design and the factors leave among groups. tau is 0 unless `scattered`."""
        model, regression = self.model, self.regression
        leverage = np.sum(model.columns**2, axis=1) @ sides
        leverage = leverage + regression.used[:, 1:] @ (self.directions.T**2 @ sides)
        found = GroupSquares.of(model, sides, self.leftover(), leverage, regression.df)
        return found if scattered else replace(found, tau_squared=0.0)

    def adjusted(
        self,
        imbalance: Floats,
        strength: float = 1.0,
        groups: GroupSquares | None = None,
        marginal: Moderated | None = None,
    ) -> Estimates:
        """Return b - strength * l.w. With `groups`, each has its own variance.

        Below full strength, the factors' part of the `marginal` variance stays in the standard
        error in proportion, so the z-score keeps its null distribution. At 0 it is about the
        marginal one.
        """
        model, taken, moderated = self.model, strength * imbalance, self.moderated
        if groups is not None:
            estimator = model.columns[:, -1] - self.directions @ taken
            moderated = groups.moderated(estimator, model.prior)
        common = np.maximum((marginal or model.moderated).variance - moderated.variance, 0)
        variance = moderated.variance * self.regression.unscaled_variance(np.append(1.0, -taken))
        variance += (1 - strength) ** 2 * common * model.unscaled_variance
        return Estimates(self.coefficient - self.loadings @ taken, np.sqrt(variance), moderated.df)


def regress_on_factors(model: LinearModel, k: int | None, spent_df: int = 0) -> FactorRegression:
    """Learn k factors from the residuals, or as many as parallel analysis finds, and fit them.

    A feature with missing values takes only as many leading factors as its own degrees of freedom
    allow; with none, it keeps its marginal statistic. The `spent_df` that a pseudo-covariate took
    still count here, so that calibration fits the same factors as the analysis.
    """
    directions = model.columns[:, :0] if k == 0 else principal_directions(model, k)
    n_factors, first = directions.shape[1], model.nuisance.shape[1] + 1
    regression = regress(
        model.residuals,
        model.precision,
        model.nuisance,
        np.hstack([model.columns[:, -1:], directions]),
        limit=1 + (model.residual_df + spent_df) // DF_PER_FACTOR,
    )
    regression = replace(regression, df=model.residual_df - regression.used[:, 1:].sum(axis=1))
    # The floor keeps a feature that the factors reproduce from having a variance of zero.
    left = np.maximum(model.sum_of_squares - regression.explained, 1e-10 * model.sum_of_squares)
    return FactorRegression(
        model,
        model.coefficient + regression.coefficients[:, first - 1],
        np.ascontiguousarray(regression.coefficients[:, first : first + n_factors]),
        model.prior.apply(left, regression.df),
        regression,
        directions,
    )


def fit_imbalance(factors: FactorRegression, among: Flags | bool = True) -> tuple[Floats, Floats]:
    """Estimate w by weighted least squares of b on l: over all features, and over the active ones.

    MRD drops the rejected features from what it conditions on. Here Tukey's bisquare weight drops
    them gradually, to a fixed point. That also discounts true changes just short of rejection,
    and makes the statistics independent of alpha. Only the features flagged in `among` count.
    """
    chance_size = np.sqrt(factors.k / factors.model.design_df)
    if not factors.k:
        return np.empty(0), np.empty(0)
    rough = _weighted_fit(factors, among / factors.variance(np.zeros(factors.k)))
    imbalance = first = _weighted_fit(factors, among / factors.variance(rough))
    for _ in range(_MOST_STEPS):
        variance = factors.variance(imbalance)
        t = (factors.coefficient - factors.loadings @ imbalance) / np.sqrt(variance)
        z = rough_t_to_z(t, factors.moderated.df)
        weights = np.maximum(1 - (z / _BISQUARE_LIMIT) ** 2, 0) ** 2
        previous, imbalance = imbalance, _weighted_fit(factors, among * weights / variance)
        if np.linalg.norm(imbalance - previous) <= _CONVERGED * chance_size:
            break
    return first, imbalance


def _weighted_fit(factors: FactorRegression, weights: Floats) -> Floats:
    weighted = factors.loadings.T * weights
    gram, right = weighted @ factors.loadings, weighted @ factors.coefficient
    return np.asarray(np.linalg.lstsq(gram, right, rcond=None)[0])


def null_z(k: int, pseudo: LinearModel, sides: Floats | None, scattered: bool = False) -> Floats:
    """Return the fully adjusted z-scores of a pseudo-covariate, for the calibration."""
    factors = regress_on_factors(pseudo, k, spent_df=1)
    groups = None if sides is None else factors.by_group(sides, scattered)
    return factors.adjusted(fit_imbalance(factors)[1], groups=groups).z
