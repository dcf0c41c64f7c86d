"""The linear model of an F-test."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from depmt.core.types import Flags, Floats, Indices
from depmt.model.linear import LinearModel, VariancePrior, fit_residuals
from depmt.model.regression import Regression, regress

# As in limma, an F with more degrees of freedom than this is a chi-square.
CHI_SQUARE_DF = 1e6
_LEAST_P = 1e-300
# A sample weighs so many times the average in the smaller of two groups, if that is a third.
_UNEVEN = 2.0


@dataclass(frozen=True)
class TermModel(LinearModel):
    """A model whose last few columns are tested together. Its `t` is the root of F.

    Attributes
    ----------
    coefficients : features x the tested columns; 0 for one that a feature cannot estimate.
    rank : each feature's numerator degrees of freedom.
    parts : with subjects, each direction of the term has a model of its own, since a subject's
        working sample depends on it. The residuals and the one tested column are the first's.
    given_p : another program's p-values, which then stand for the model's own.
    """

    coefficients: Floats = field(kw_only=True)
    rank: Floats = field(kw_only=True)
    parts: tuple[LinearModel, ...] = field(default=(), kw_only=True)
    given_p: Floats | None = field(default=None, kw_only=True)

    @classmethod
    def of(cls, model: LinearModel, **more: Any) -> "TermModel":
        """Extend a model."""
        return cls(**_fields_of(model) | more)

    @property
    def nuisance(self) -> Floats:
        """The columns that the term is adjusted for."""
        return self.columns[:, : -self.coefficients.shape[1] - self.pooled]

    @property
    def tested_columns(self) -> Floats:
        """The columns that `coefficients` belong to."""
        return self.columns[:, -self.coefficients.shape[1] :]

    @property
    def along_tested(self) -> Floats:
        """Features x samples: the fitted values' part that the null hypothesis denies."""
        return np.asarray(self.coefficients @ self.tested_columns.T)

    @property
    def unbalanced(self) -> bool:
        """Whether a few samples carry one of the term's directions."""
        if not len(self.columns):
            return False
        if any(len(part.columns) != len(self.columns) for part in self.parts):
            return any(part.unbalanced for part in self.parts)
        # The F of equal groups has equal leverages, and is then hardly moved by outliers.
        tested = np.hstack([one.tested_columns for one in self.parts or [self]])
        leverage = np.sum(tested**2, axis=1)
        return bool(leverage.max() > (_UNEVEN + 1e-6) * leverage.mean())

    @property
    def f(self) -> Floats:
        """The moderated F-statistics."""
        return self.t**2

    @cached_property
    def p_value(self) -> Floats:
        """Their p-values."""
        if self.given_p is not None:
            return self.given_p
        return f_p_value(self.f, self.rank, self.moderated.df)

    @property
    def z(self) -> Floats:
        """The sizes of normal scores with the same p-values."""
        return unsigned_z(self.p_value)

    def subset(self, rows: Flags | Indices | slice) -> "TermModel":
        """Return the fits of some of the tested features."""
        return TermModel.of(
            super().subset(rows),
            coefficients=self.coefficients[rows],
            rank=self.rank[rows],
            parts=tuple(part.subset(rows) for part in self.parts),
            given_p=None if self.given_p is None else self.given_p[rows],
        )

    def directions(self) -> list[LinearModel]:
        """Return a model of one contrast for each tested column.

        Their `unscaled_variance` is that of a complete feature.
        """
        if self.parts:
            return list(self.parts)
        whole, first = LinearModel(**_fields_of(self)), self.nuisance.shape[1]
        return [
            replace(
                whole,
                columns=np.column_stack([np.delete(self.columns, first + at, axis=1), column]),
                coefficient=self.coefficients[:, at],
            )
            for at, column in enumerate(self.tested_columns.T)
        ]


def _fields_of(model: LinearModel) -> dict[str, Any]:
    return {one.name: getattr(model, one.name) for one in fields(LinearModel) if one.init}


def f_p_value(f: Floats, rank: Floats, df: Floats) -> Floats:
    """Return the upper tail of F."""
    p = special.fdtrc(rank, np.minimum(df, CHI_SQUARE_DF), f)
    many = df > CHI_SQUARE_DF
    p[many] = special.chdtrc(rank[many], (f * rank)[many])
    return np.asarray(p)


def unsigned_z(p: Floats) -> Floats:
    """Return the sizes of the z-scores that have these two-sided p-values."""
    return np.asarray(np.abs(special.ndtri(np.maximum(p, _LEAST_P) / 2)))


def fit_term(
    values: Floats,
    precision: Flags | Floats,
    columns: Floats,
    width: int,
    prior: VariancePrior,
    varies: Flags,
) -> TermModel:
    """Fit as `fit_linear` does, and test the last `width` columns. The values are overwritten.

    A feature is tested on as many of them as its observed samples determine.
    """
    found = regress(values, precision, columns[:, :-width], columns[:, -width:])
    coefficients, rank = found.coefficients[:, -width:], found.used.sum(axis=1)
    rotated = coefficients.copy()
    rotated[found.incomplete] = np.einsum("mjk,mj->mk", roots(found), rotated[found.incomplete])
    size = np.sqrt(np.sum(rotated**2, axis=1) / np.maximum(rank, 1))
    estimates = rank > 0, size, np.ones(len(size))
    model = fit_residuals(values, precision, columns, found, estimates, prior, varies, True)
    # limma limits the df of t to those of all the features together, but not the df of F.
    df = np.minimum(model.residual_df + model.moderated.prior_df, 10 * CHI_SQUARE_DF)
    return TermModel.of(
        model,
        moderated=replace(model.moderated, df=df),
        coefficients=coefficients[model.tested],
        rank=rank[model.tested] * 1.0,
    )


def roots(regression: Regression) -> Floats:
    """Return `root` as incomplete features x lower triangular matrices."""
    size = regression.used.shape[1]
    found = np.zeros((len(regression.incomplete), size, size))
    found[:, *np.tril_indices(size)] = regression.root.T
    return found
