"""The per-feature linear model, in the form that the dependence-aware methods start from."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from depmt.core.cache import Cache, cached
from depmt.core.tails import t_p_value, t_to_z
from depmt.core.types import Flags, Floats, Indices
from depmt.model.moderation import Moderated, moderate_unequal, moderate_variances
from depmt.model.regression import Regression, regress, residuals_of

# Residuals below this share of the values' sum of squares are rounding error.
EXACT_FIT = 1e-22

_T = TypeVar("_T")
_SHIFTED, _ALIKE = "shifted", "alike"


@dataclass(frozen=True)
class VariancePrior:
    """How variances are moderated: whether at all, along which covariate, and by which rule."""

    moderate: bool
    trend: Floats | None = None
    by_likelihood: bool = False

    def subset(self, features: Flags | Indices | slice) -> "VariancePrior":
        """Return the same rule for some of the features."""
        return self if self.trend is None else replace(self, trend=self.trend[features])

    def apply(self, sum_of_squares: Floats, df: Floats) -> Moderated:
        """Return the variances that the t-statistics use."""
        if not self.moderate:
            return Moderated(sum_of_squares / df, df, 0.0)
        if self.by_likelihood:
            return moderate_unequal(sum_of_squares / df, df)
        return moderate_variances(sum_of_squares / df, df, self.trend)


@dataclass(frozen=True)
class LinearModel:
    """The fits of the features that can be tested.

    Attributes
    ----------
    columns : samples x columns; an orthonormal basis of the design. The last column is the
        contrast's direction, and the others span the model under the null hypothesis.
    estimable, replicated, tested : per input feature, whether its observed samples determine
        the contrast, whether they leave a residual degree of freedom, and whether it is tested.
        Every later array covers the tested features only.
    residuals, observed : features x samples; a missing value has residual 0.
    coefficient, unscaled_variance : of the contrast's direction.
    pooled : how many columns before the last are left out of the contrast's estimate. They only
        take the differences between further groups out of the residuals.
    weights : features x samples, with mean 1 in each row, and 0 where a value is missing; or None.
    """

    columns: Floats
    estimable: Flags
    replicated: Flags
    tested: Flags
    residuals: Floats
    observed: Flags
    coefficient: Floats
    unscaled_variance: Floats
    sum_of_squares: Floats
    residual_df: Floats
    prior: VariancePrior
    moderated: Moderated
    pooled: int = 0
    weights: Floats | None = None
    _memory: dict[Hashable, Any] = field(default_factory=dict, init=False, compare=False)

    def remembered(self, key: Hashable, compute: Callable[[], _T], large: bool = False) -> _T:
        """Compute once something that depends on the residuals, and not on the estimates.

        A model made by `replace` starts afresh, and one made by `shifted` does not. Only those
        keep what is `large`, since a user's fit lives long.
        """
        if large and _SHIFTED not in self._memory:
            return compute()
        return cached(self._memory, key, compute)

    def share_with(self, shared: Cache) -> None:
        """Pool `of_residuals` with the first contrast that used this cache, if that is exact."""
        tested, squares, pool = shared.setdefault(_ALIKE, (self.tested, self.sum_of_squares, {}))
        if np.array_equal(tested, self.tested) and np.allclose(
            squares, self.sum_of_squares, rtol=1e-12, atol=0
        ):
            self._memory[_ALIKE] = pool

    def of_residuals(self, key: Hashable, compute: Callable[[], _T], large: bool = False) -> _T:
        """Remember something that does not depend on which contrast is tested either."""
        if _ALIKE in self._memory:
            return cached(self._memory[_ALIKE], key, compute)
        return self.remembered(key, compute, large)

    def shifted(self, effect: Floats) -> "LinearModel":
        """Return the fit of the same values with these multiples of the contrast added."""
        model = replace(self, coefficient=self.coefficient + effect)
        self._memory[_SHIFTED] = True
        object.__setattr__(model, "_memory", self._memory)
        return model

    def subset(self, rows: Flags | Indices | slice) -> "LinearModel":
        """Return the fits of some of the tested features. The flags of input features stay."""
        moderated = self.moderated
        return replace(
            self,
            residuals=self.residuals[rows],
            observed=self.observed[rows],
            coefficient=self.coefficient[rows],
            unscaled_variance=self.unscaled_variance[rows],
            sum_of_squares=self.sum_of_squares[rows],
            residual_df=self.residual_df[rows],
            prior=self.prior.subset(rows),
            moderated=replace(moderated, variance=moderated.variance[rows], df=moderated.df[rows]),
            weights=None if self.weights is None else self.weights[rows],
        )

    @cached_property
    def is_complete(self) -> bool:
        """Whether every feature has all the samples, with no weights."""
        return self.weights is None and bool(self.observed.all())

    @property
    def precision(self) -> Flags | Floats:
        """The weights, or where there are none, the flags of the observed values."""
        return self.observed if self.weights is None else self.weights

    def scaled_residuals(
        self, length: Floats | float = 1.0, rows: Indices | slice = slice(None)
    ) -> Floats:
        """Return rows of this length whose products are the correlations of the estimates.

        A row is zero if its feature has no residual.
        """
        if self.weights is None:
            residuals, norms = self.residuals[rows], np.sqrt(self.sum_of_squares[rows])
        else:
            residuals = self.residuals[rows] * self.weights[rows]
            norms = np.linalg.norm(residuals, axis=1)
        inverse = np.divide(1, norms, out=np.zeros_like(norms), where=norms > 0)
        is_copy = self.weights is not None or not isinstance(rows, slice)
        return np.multiply(residuals, (length * inverse)[:, None], residuals if is_copy else None)

    @property
    def mean_squared_correlation(self) -> float:
        """That between features, beyond chance. All together are worth one over this many."""
        df, rows = self.design_df, self.scaled_residuals()
        count = np.count_nonzero(self.sum_of_squares)
        if df < 2 or not count:
            return 0.0
        # Independent features have sample correlations whose squares average 1 / df.
        squared = (np.sum((rows.T @ rows) ** 2) / count**2 - 1 / df) / (1 - 1 / df)
        return float(np.clip(squared, 0, 1))

    @property
    def nuisance(self) -> Floats:
        """The columns that the contrast is adjusted for."""
        return self.columns[:, : -1 - self.pooled]

    @property
    def tested_columns(self) -> Floats:
        """The columns that are tested: the contrast's alone."""
        return self.columns[:, -1:]

    @property
    def along_tested(self) -> Floats:
        """Features x samples: the fitted values' part that the null hypothesis denies."""
        return np.outer(self.coefficient, self.columns[:, -1])

    @property
    def design_df(self) -> int:
        """The residual degrees of freedom of a feature with no missing value."""
        return int(self.columns.shape[0] - self.columns.shape[1])

    @property
    def unbalanced(self) -> bool:
        """Whether a few samples carry the contrast, so that one outlier can pass for an effect.

        The samples' weights are then skewed, as when one of two groups has a quarter of the samples
        or fewer, or have heavier tails than normal weights, which would make the t-tests exact.
        """
        if not len(self.columns):
            return False
        weights = self.columns[:, -1] * np.sqrt(len(self.columns))
        weights -= weights.mean()
        return bool(abs(np.mean(weights**3)) > 1.1 or np.mean(weights**4) > 4.1)

    @property
    def sample_squares(self) -> Floats:
        """Each sample's sum of squared residuals: an order of samples that the data alone fix."""
        residuals = self.residuals
        return np.asarray(
            self.of_residuals("squares", lambda: np.einsum("mn,mn->n", residuals, residuals))
        )

    @property
    def standard_error(self) -> Floats:
        """The standard error of the coefficient."""
        return np.asarray(np.sqrt(self.moderated.variance * self.unscaled_variance))

    @cached_property
    def p_value(self) -> Floats:
        """The two-sided p-values of the marginal t-statistics."""
        return t_p_value(self.t, self.moderated.df, "two-sided")

    @property
    def z(self) -> Floats:
        """The normal scores of the marginal t-statistics."""
        return t_to_z(self.t, self.moderated.df, self.p_value)

    @property
    def t(self) -> Floats:
        """The marginal t-statistics, whose degrees of freedom are `moderated.df`."""
        return self.coefficient / self.standard_error


def fit_linear(
    values: Floats,
    precision: Flags | Floats,
    columns: Floats,
    prior: VariancePrior,
    varies: Flags,
    pooled: int = 0,
    overwrite: bool = False,
) -> LinearModel:
    """Fit each row of `values`, which holds 0 where missing. Rows that do not vary are left out.

    `precision` flags the observed values, or holds their weights. With `overwrite`, the residuals
    take the place of the values.
    """
    whole = regression = regress(values, precision, columns[:, :-1], columns[:, -1:])
    if pooled:
        regression = regress(values, precision, columns[:, : -1 - pooled], columns[:, -1:])
    unscaled = regression.unscaled_variance(np.ones(1))
    estimates = regression.used[:, 0], regression.coefficients[:, -1], unscaled
    model = fit_residuals(values, precision, columns, whole, estimates, prior, varies, overwrite)
    return replace(model, pooled=pooled)


def fit_residuals(
    values: Floats,
    precision: Flags | Floats,
    columns: Floats,
    whole: Regression,
    estimates: tuple[Flags, Floats, Floats],
    prior: VariancePrior,
    varies: Flags,
    overwrite: bool,
) -> LinearModel:
    """Finish a fit, from the regression on all the columns.

    `estimates` holds whether each row has a coefficient, its value and its unscaled variance.
    """
    weights = None if precision.dtype == bool else precision.astype(float, copy=False)
    observed, df = precision.astype(bool, copy=False), whole.df
    residuals = residuals_of(values, observed, columns, whole.coefficients, overwrite)
    if weights is None:
        sum_of_squares = np.einsum("mn,mn->m", residuals, residuals)
    else:
        sum_of_squares = np.einsum("mn,mn,mn->m", residuals, residuals, weights)
    exact = sum_of_squares <= EXACT_FIT * whole.explained
    residuals[exact], sum_of_squares[exact] = 0.0, 0.0

    # As in limma, a feature informs the prior even when its own contrast cannot be estimated.
    (estimable, coefficient, unscaled_variance), replicated = estimates, df > 0
    informs = replicated & varies
    moderated = prior.subset(informs).apply(sum_of_squares[informs], df[informs])
    kept = estimable[informs] & (moderated.variance > 0)
    tested = informs.copy()
    tested[informs] = kept

    rows = slice(None) if tested.all() else tested
    return LinearModel(
        columns=columns,
        estimable=estimable,
        replicated=replicated,
        tested=tested,
        residuals=residuals[rows],
        observed=observed[rows],
        coefficient=coefficient[rows],
        unscaled_variance=unscaled_variance[rows],
        sum_of_squares=sum_of_squares[rows],
        residual_df=df[rows],
        prior=prior.subset(tested),
        moderated=Moderated(moderated.variance[kept], moderated.df[kept], moderated.prior_df),
        weights=None if weights is None else weights[rows],
    )


def fit_mean(values: Floats) -> LinearModel:
    """Fit the ordinary one-sample t-test to each row of complete data."""
    m, n = values.shape
    columns, everywhere = np.full((n, 1), n**-0.5), np.ones((m, n), dtype=bool)
    return fit_linear(values, everywhere, columns, VariancePrior(False), everywhere[:, 0])


def refit_on_samples(model: LinearModel, samples: Flags, least_df: int = 1) -> LinearModel | None:
    """Fit the design to some of the samples, if they can estimate the contrast with `least_df`.

    The residuals are those of the data on these samples alone; the contrast's estimate is not.
    """
    from scipy.linalg import orth

    nuisance, contrast = model.columns[samples, :-1], model.columns[samples, -1]
    if nuisance.size:
        nuisance = orth(nuisance, rcond=1e-8)
    contrast = contrast - nuisance @ (contrast @ nuisance)
    length = np.linalg.norm(contrast)
    if length < 1e-6 or len(contrast) - nuisance.shape[1] - 1 < least_df:
        return None
    part = fit_linear(
        model.residuals[:, samples],
        model.precision[:, samples],
        np.column_stack([nuisance, contrast / length]),
        model.prior,
        varies=model.sum_of_squares > 0,
    )
    tested = model.tested.copy()
    tested[tested] = part.tested
    return replace(part, tested=tested)
