"""A study's statistics, given a reference's loadings and variances.

The loadings are taken out of the estimates and of the residuals alike, and the variances come from
what is left of the residuals. So the t-statistics hold whether or not the reference is right: one
that does not fit takes nothing out, and explains none of the variances.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from depmt.core.splines import natural_spline_basis
from depmt.core.tails import rough_t_to_z, t_to_z
from depmt.core.types import Flags, Floats, Indices
from depmt.correlation.principal import DF_PER_FACTOR, principal_directions
from depmt.learning.contrast_variance import contrast_variance, sample_shares
from depmt.learning.matching import Matched
from depmt.model.linear import LinearModel
from depmt.model.moderation import Moderated, moderate_variances
from depmt.model.regression import Regression, regress, residuals_of

_FEATURES_PER_FACTOR = 20
_LEAST_DF_FOR_OWN, _UNEVEN = 4, 1.25
# A feature leaves the fit of the imbalance as its |z| nears this.
_BISQUARE_LIMIT = 3.5
_CONVERGED, _MOST_STEPS = 0.002, 30
_FAMILIAR = 0.8
_MOST_PRIOR_DF = 30
# The share of a feature's values that is missing, times this, adds to the inverse of its prior df.
# Half as much serves the variances alone, which decide only for a list of ten or more.
_DOUBT = 0.4


@dataclass(frozen=True)
class Scores:
    """Each coefficient less what the factors predict, and its z-score.

    `alignment` is about 1 if the reference's factors differ across the contrast by chance alone.
    """

    shift: Floats
    z: Floats
    alignment: float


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
    def model(self) -> LinearModel:
        """The model of the residuals, with the arrays that are used here cut to the rows."""
        whole, rows = self.whole, self.rows
        return replace(
            whole,
            residuals=whole.residuals[rows],
            observed=whole.observed[rows],
            coefficient=np.zeros(len(rows)),
            unscaled_variance=whole.unscaled_variance[rows],
            sum_of_squares=whole.sum_of_squares[rows],
            residual_df=whole.residual_df[rows],
            weights=None if whole.weights is None else whole.weights[rows],
        )

    @cached_property
    def plain(self) -> "Referenced":
        """The analysis of all the model's features without the reference."""
        return replace(self, rows=np.arange(len(self.whole.coefficient)), borrowing=False)

    @cached_property
    def rest(self) -> "Referenced":
        """The analysis of the other rows without the reference."""
        return replace(self.plain, rows=np.setdiff1d(self.plain.rows, self.rows))

    @cached_property
    def _features(self) -> Indices:
        return np.flatnonzero(self.whole.tested)[self.rows]

    @cached_property
    def loadings(self) -> Floats:
        """The reference's loadings in the model's units, as many as the features can support."""
        most = len(self.rows) // _FEATURES_PER_FACTOR if self.borrowing else 0
        return self.matched.loadings[self._features, :most] / self._unit[:, None]

    @cached_property
    def _unit(self) -> Floats:
        return self.matched.unit[self._features]

    @cached_property
    def _unique_variance(self) -> Floats:
        return self.matched.unique_variance[self._features] / self._unit**2

    @cached_property
    def _shares(self) -> Floats:
        return sample_shares(self.model.precision, self.model.columns, self.model.pooled)

    @cached_property
    def _plain_predictors(self) -> Floats:
        """What a feature's level, weights and missing values say of its variance."""
        model, level = self.model, self.matched.level[self._features]
        columns = [np.ones(len(level)), np.log(self._unit), model.observed.mean(axis=1)]
        trend = [natural_spline_basis(level, 4)] if np.ptp(level) > 0 else []
        return np.column_stack([*columns, np.log(model.unscaled_variance), *trend])

    @cached_property
    def _borrowed_predictors(self) -> Floats:
        variances = np.column_stack([self.matched.variance, self.matched.unique_variance])
        return np.asarray(np.log(variances[self._features, : 2 * self.borrowing]))

    @cached_property
    def _predictors(self) -> Floats:
        """Those two, and the variance among any samples that take no part in the contrast."""
        model, columns = self.model, [self._plain_predictors, self._borrowed_predictors]
        if (apart := np.abs(model.columns[:, -1]) < 1e-8).sum() > 1:
            squares = np.sum((model.residuals**2 * model.precision)[:, apart], axis=1)
            seen = squares > 1e-12 * model.sum_of_squares
            columns += [seen * 1.0, np.log(squares, out=np.zeros(len(seen)), where=seen)]
        return np.column_stack(columns)

    def _moderated(self, variance: Floats, df: Floats, per_gap: float = _DOUBT) -> Moderated:
        """Shrink the variances towards their regression on the reference's.

        The prior's degrees of freedom are estimated as limma's are. But a feature gets no more than
        the reference has for it, and fewer for each value that it lacks in the study: such
        features have heavier tails, which their few residuals cannot show.
        """
        trend = _predicted(_logs(variance, df), self._predictors)
        found = moderate_variances(variance, df, trend.round(9))
        if not found.prior_df:
            return found
        prior = found.variance + (found.variance - variance) * df / found.prior_df
        doubt = np.full(len(df), 1 / min(found.prior_df, _MOST_PRIOR_DF))
        if self.borrowing:
            # Half of the reference's degrees of freedom went to its factors.
            doubt = np.maximum(doubt, 2 / self.matched.df[self._features])
        prior_df = 1 / (doubt + (1 - self.model.observed.mean(axis=1)) * per_gap)
        posterior = (df * variance + prior_df * prior) / (df + prior_df)
        return Moderated(posterior, df + prior_df, found.prior_df)

    @cached_property
    def _marginal_variance(self) -> tuple[Floats, Floats]:
        model = self.model
        return contrast_variance(model.residuals, model.precision, self._shares, model.columns)

    @cached_property
    def _marginal(self) -> Moderated:
        return self._moderated(*self._marginal_variance, _DOUBT / 2 if self.borrowing else _DOUBT)

    def marginal(self, coefficient: Floats) -> Floats:
        """Return the z-scores with the reference's variances alone."""
        variance = self._marginal.variance * self.model.unscaled_variance
        return t_to_z(coefficient[self.rows] / np.sqrt(variance), self._marginal.df)

    @cached_property
    def variance_fit(self) -> float:
        """The share of the real differences between log variances that the reference explains.

        It is measured beyond what the study's own means explain.
        """
        df = self.model.residual_df
        logs = _logs(self.model.sum_of_squares / df, df)
        plain = self._plain_predictors
        both = np.hstack([plain, self._borrowed_predictors])
        before, after = (np.var(logs - _predicted(logs, columns)) for columns in (plain, both))
        real = max(before - special.polygamma(1, df / 2).mean(), 0.1 * before)
        return float(np.clip((before - after) / real, 0, 1)) if real > 0 else 0.0

    @cached_property
    def _projection(self) -> tuple[Floats, LinearModel]:
        """The samples' scores on the reference's factors, and the model of what they leave."""
        model, loadings = self.model, self.loadings
        columns, left = model.columns, model
        scores = np.zeros((loadings.shape[1], len(columns)))
        if not len(scores):
            return scores, model
        weights = 1 / self._unique_variance
        # A later round has the study's own weights, and mends what missing values bent.
        for again in (True, not model.observed.all(), False):
            scores += _scores(loadings, weights, left.residuals, model.observed)
            scores -= scores @ columns @ columns.T
            left = _refitted(model, (model.residuals - loadings @ scores) * model.observed)
            if not again:
                break
            df = left.residual_df
            weights = 1 / self._moderated(left.sum_of_squares / df, df).variance
        return scores, left

    @cached_property
    def explained(self) -> float:
        """The share of a feature's residual variance that the reference's factors explain."""
        model, left = self.model, self._projection[1]
        typical = np.maximum(self._marginal.variance, model.sum_of_squares / model.residual_df / 4)
        share = np.sum(left.sum_of_squares / typical) / np.sum(model.sum_of_squares / typical)
        return max(float(1 - share / (1 - self.loadings.shape[1] / len(self.rows))), 0.0)

    @property
    def too_familiar(self) -> bool:
        """Whether the residuals are like those that the factors were learnt from.

        Those show even the weaker factors in full, and keep only half of their unique variance.
        New samples show the weaker factors less, and keep more than all of it.
        """
        scores, left = self._projection
        weaker = np.mean(np.sum(scores[len(scores) // 2 :] ** 2, axis=1)) / left.design_df
        kept = np.mean(left.sum_of_squares / left.residual_df / self._unique_variance)
        return bool(kept < _FAMILIAR and weaker > kept / _FAMILIAR)

    @cached_property
    def _typical_shares(self) -> Floats:
        """The samples' shares for a complete feature, scaled to turn squares into a variance."""
        columns = self.model.columns
        shares = sample_shares(np.ones((1, len(columns))), columns, self.model.pooled)[0]
        return np.asarray(shares / (shares @ (1 - np.sum(columns**2, axis=1))))

    @property
    def _evenly_noisy(self) -> bool:
        """Whether the samples that carry the contrast are about as noisy as the others."""
        left = self._projection[1]
        squares = np.sum(left.scaled_residuals() ** 2, axis=0)
        ratio = (self._typical_shares @ squares) / (squares.sum() / left.design_df)
        return bool(ratio < _UNEVEN)

    @cached_property
    def _own(self) -> tuple[Regression, Moderated]:
        """The regression on the study's own factors, and the variances that it leaves."""
        left = self._projection[1]
        directions = principal_directions(left, self.k)
        if self.k is None:
            # Where one group is the noisier, its noise would pass for factors.
            enough = left.design_df >= _LEAST_DF_FOR_OWN and self._evenly_noisy
            most = int(self._marginal_variance[1].max().round() // DF_PER_FACTOR) * enough
            directions = directions[:, :most]
        design, limit = left.columns, 1 + left.residual_df // DF_PER_FACTOR
        interest = np.hstack([design[:, -1:], directions])
        regression = regress(left.residuals, left.precision, left.nuisance, interest, limit=limit)
        nuisance = left.nuisance.shape[1]
        loadings = regression.coefficients[:, nuisance + 1 : nuisance + interest.shape[1]]
        residuals = _refitted(left, (left.residuals - loadings @ directions.T) * left.observed)
        used = np.hstack(
            [np.ones((len(limit), design.shape[1]), dtype=bool), regression.used[:, 1:]]
        )
        variance = contrast_variance(
            residuals.residuals, left.precision, self._shares, np.hstack([design, directions]), used
        )
        return regression, self._moderated(*variance)

    @property
    def own_factors(self) -> int:
        """The number of factors that the study adds."""
        return int(self._own[0].used.shape[1]) - 1

    def adjusted(self, coefficient: Floats) -> Scores:
        """Take out the reference's factors and the study's own.

        How they differ across the contrast is fitted by bisquare least squares.
        """
        (regression, moderated), left = self._own, self._projection[1]
        first, k = left.nuisance.shape[1], self.loadings.shape[1]
        own = regression.coefficients[:, first : first + 1 + self.own_factors]
        coefficient = coefficient[self.rows] + left.coefficient + own[:, 0]
        loadings = np.hstack([self.loadings, own[:, 1:]])
        imbalance, kept = np.zeros(loadings.shape[1]), np.ones(len(coefficient))
        variance, t = moderated.variance * left.unscaled_variance, np.zeros(len(coefficient))
        for step in range(_MOST_STEPS):
            weighted = loadings.T * (kept / variance)
            imbalance = np.linalg.lstsq(weighted @ loadings, weighted @ coefficient, rcond=None)[0]
            # The study's own loadings are estimates, and their error enters the variance.
            variance = moderated.variance * regression.unscaled_variance(np.r_[1, -imbalance[k:]])
            shift = coefficient - loadings @ imbalance
            previous, t = t, shift / np.sqrt(variance)
            if step > 1 and np.mean(np.abs(t - previous)) < _CONVERGED:
                break
            if step:
                z = rough_t_to_z(t, moderated.df)
                kept = np.maximum(1 - (z / _BISQUARE_LIMIT) ** 2, 0) ** 2
        return Scores(shift, t_to_z(t, moderated.df), self._alignment(imbalance[:k]) if k else 0.0)

    def _alignment(self, imbalance: Floats) -> float:
        """Return the mean square of the factors' imbalance, over that by chance.

        The residuals show what chance gives, as a power of the factor's rank.
        """
        chance = self._projection[0] ** 2 @ self._typical_shares + 1e-300
        ranks = np.column_stack([np.ones(len(chance)), np.log1p(np.arange(len(chance)))])
        smooth = np.exp(_predicted(np.log(chance), ranks))
        return float(np.mean(imbalance**2 / smooth) / np.mean(chance / smooth))


def _logs(variance: Floats, df: Floats) -> Floats:
    """Return unbiased estimates of the variances' logs."""
    floored = np.maximum(variance, 1e-5 * (float(np.median(variance)) or 1.0))
    return np.asarray(np.log(floored) - special.digamma(df / 2) + np.log(df / 2))


def _predicted(values: Floats, columns: Floats) -> Floats:
    return np.asarray(columns @ np.linalg.lstsq(columns, values, rcond=1e-9)[0])


def _scores(loadings: Floats, weights: Floats, residuals: Floats, observed: Flags) -> Floats:
    """Regress each sample on the loadings, over the features that it has."""
    weighted = loadings * weights[:, None]
    gram, right = weighted.T @ loadings, weighted.T @ residuals
    # So small a ridge matters only to a sample with next to no values.
    gram += 1e-9 * np.trace(gram) * np.eye(len(gram)) + 1e-300
    return np.column_stack(
        [
            np.linalg.solve(gram - weighted[~seen].T @ loadings[~seen], column)
            for seen, column in zip(observed.T, right.T, strict=True)
        ]
    )


def _refitted(model: LinearModel, values: Floats) -> LinearModel:
    """Put other values in the residuals' place, and fit the design to them again."""
    columns, precision = model.columns, model.precision
    found = regress(values, precision, columns[:, :-1], columns[:, -1:])
    residuals = residuals_of(values, model.observed, columns, found.coefficients)
    if model.pooled:
        found = regress(values, precision, model.nuisance, columns[:, -1:])
    return replace(
        model,
        residuals=residuals,
        coefficient=model.coefficient + found.coefficients[:, -1],
        sum_of_squares=np.einsum("mn,mn->m", residuals, residuals * precision),
    )
