"""A study's variances, moderated towards what a reference's predict."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from depmt.core.splines import natural_spline_basis
from depmt.core.types import Floats, Indices
from depmt.inference.contrast_variance import contrast_variance, sample_shares
from depmt.inference.references.matching import Matched
from depmt.model.linear import LinearModel
from depmt.model.moderation import Moderated, above_zero, log_chi_square_mean, moderate_variances

_MOST_PRIOR_DF = 30
# The share of a feature's values that is missing, times this, adds to the inverse of its prior df.
# Half as much serves the variances alone, which decide only for a list of ten or more.
_DOUBT = 0.4


@dataclass(frozen=True)
class ReferenceVariances:
    """The rows of `model` are these input `features`. Each step runs when it is first needed.

    Without `borrowing`, the prior follows only what the study itself shows.
    """

    model: LinearModel
    matched: Matched
    features: Indices
    borrowing: bool

    @cached_property
    def unit(self) -> Floats:
        """The size of the model's unit, in that of the reference."""
        return self.matched.unit[self.features]

    @cached_property
    def unique(self) -> Floats:
        """The reference's unique variances, in the model's units."""
        return self.matched.unique_variance[self.features] / self.unit**2

    @cached_property
    def shares(self) -> Floats:
        """How much each squared residual counts."""
        return sample_shares(self.model.precision, self.model.columns, self.model.pooled)

    @cached_property
    def _seen(self) -> Floats:
        observed = self.model.observed
        return np.ones(len(observed)) if observed.all() else np.asarray(observed.mean(axis=1))

    @cached_property
    def _plain_predictors(self) -> Floats:
        """What a feature's level, weights and missing values say of its variance."""
        model, level = self.model, self.matched.level[self.features]
        columns = [np.ones(len(level)), np.log(self.unit), self._seen]
        trend = [natural_spline_basis(level, 4)] if np.ptp(level) > 0 else []
        return np.column_stack([*columns, np.log(model.unscaled_variance), *trend])

    @cached_property
    def _borrowed_predictors(self) -> Floats:
        variances = np.column_stack([self.matched.variance, self.matched.unique_variance])
        return np.asarray(np.log(variances[self.features, : 2 * self.borrowing]))

    @cached_property
    def _predictors(self) -> Floats:
        """Those two, and the variance among any samples that take no part in the contrast."""
        model, columns = self.model, [self._plain_predictors, self._borrowed_predictors]
        if (apart := np.abs(model.columns[:, -1]) < 1e-8).sum() > 1:
            squares = np.sum((model.residuals**2 * model.precision)[:, apart], axis=1)
            seen = squares > 1e-12 * model.sum_of_squares
            columns += [seen * 1.0, np.log(squares, out=np.zeros(len(seen)), where=seen)]
        return np.column_stack(columns)

    def moderated(self, variance: Floats, df: Floats, per_gap: float = _DOUBT) -> Moderated:
        """Shrink the variances towards their regression on the reference's.

        The prior's degrees of freedom are estimated as limma's are. But a feature gets no more than
        the reference has for it, and fewer for each value that it lacks in the study: such
        features have heavier tails, which their few residuals cannot show.
        """
        trend = predicted(_logs(variance, df), self._predictors)
        found = moderate_variances(variance, df, trend.round(9))
        if not found.prior_df:
            return found
        prior = found.variance + (found.variance - variance) * df / found.prior_df
        doubt = np.full(len(df), 1 / min(found.prior_df, _MOST_PRIOR_DF))
        if self.borrowing:
            # Half of the reference's degrees of freedom went to its factors.
            doubt = np.maximum(doubt, 2 / self.matched.df[self.features])
        prior_df = 1 / (doubt + (1 - self._seen) * per_gap)
        posterior = (df * variance + prior_df * prior) / (df + prior_df)
        return Moderated(posterior, df + prior_df, found.prior_df)

    @cached_property
    def own(self) -> tuple[Floats, Floats]:
        """The study's variances as its contrast feels them, and their degrees of freedom."""
        model = self.model
        return contrast_variance(model.residuals, model.precision, self.shares, model.columns)

    @cached_property
    def marginal(self) -> Moderated:
        """Those variances, moderated."""
        return self.moderated(*self.own, _DOUBT / 2 if self.borrowing else _DOUBT)

    @cached_property
    def fit(self) -> float:
        """The share of the real differences between log variances that the reference explains.

        It is measured beyond what the study's own means explain.
        """
        df = self.model.residual_df
        logs = _logs(self.model.sum_of_squares / df, df)
        plain = self._plain_predictors
        both = np.hstack([plain, self._borrowed_predictors])
        before, after = (np.var(logs - predicted(logs, columns)) for columns in (plain, both))
        halves, which = np.unique(df / 2, return_inverse=True)
        real = max(before - special.polygamma(1, halves)[which].mean(), 0.1 * before)
        return float(np.clip((before - after) / real, 0, 1)) if real > 0 else 0.0


def predicted(values: Floats, columns: Floats) -> Floats:
    """Return the fitted values of least squares on columns that may be collinear."""
    inverse = np.linalg.pinv(columns.T @ columns, rcond=1e-13, hermitian=True)
    fitted = columns @ (inverse @ (values @ columns))
    # A second round mends what the normal equations lose to rounding.
    return np.asarray(fitted + columns @ (inverse @ ((values - fitted) @ columns)))


def _logs(variance: Floats, df: Floats) -> Floats:
    """Return unbiased estimates of the variances' logs."""
    half = (df if np.ptp(df) else df[:1]) / 2
    return np.asarray(np.log(above_zero(variance)) - log_chi_square_mean(half))
