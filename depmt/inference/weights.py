"""From whatever the user gives as `weights` to the tested features' shares of alpha."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, unknown
from depmt.core.labels import labels
from depmt.core.types import Floats, Indices
from depmt.model.fit import Fitted
from depmt.procedures.weighting import FOLDS, checked_weights, cross_weights

_BINS, _MOST_CATEGORIES = 5, 30
# The numbers of values are uneven when their standard deviation is this share of their mean.
_UNEVEN = 0.15
_VALUES = "the number of values"


@dataclass(frozen=True)
class Weighting:
    """Weights that were `given`, or the `bins` of a covariate from which to estimate them."""

    source: str
    given: Floats | None = None
    bins: Indices | None = None
    folds: Indices | None = None
    by_default: bool = False

    @property
    def estimated(self) -> bool:
        """Whether the weights depend on the p-values."""
        return self.given is None

    def weights(self, p: Floats) -> Floats:
        """Return weights with mean 1."""
        if self.given is not None:
            return self.given
        assert self.bins is not None
        assert self.folds is not None
        return cross_weights(p, self.bins, self.folds)

    def notes(self, weights: Floats) -> tuple[str, ...]:
        """Say what was done."""
        span = f"from {weights.min():.2g} to {weights.max():.2g} (column weight)"
        if not self.estimated:
            return (f"Alpha is shared out by the weights given, scaled to a mean of 1: {span}.",)
        if np.ptp(weights):
            off = ' weights="none" turns this off.' * self.by_default
            return (
                f"Alpha is shared out by {self.source}, with weights {span}. Each feature's is "
                f"estimated from the other features.{off}",
            )
        unhelpful = (
            f"The weights are all 1: the discoveries do not clearly depend on {self.source}."
        )
        return () if self.by_default else (unhelpful,)


def default_weighting(fit: Fitted) -> Weighting | None:
    """Return what `auto` uses unasked: the number of values, where that differs much."""
    counts = _uneven_counts(fit)
    return None if counts is None else _estimated_from(fit, counts, _VALUES, by_default=True)


def weighting_of(fit: Fitted, given: object) -> Weighting | None:
    """Take "auto", "none", an annotation column to estimate from, or a weight for each feature."""
    if not isinstance(given, str):
        weights = checked_weights(given, fit.table.index, fit.model.tested)
        return Weighting("the weights given", given=weights)
    if given == "none":
        return None
    if given == "auto":
        if (counts := _uneven_counts(fit)) is not None:
            return _estimated_from(fit, counts, _VALUES)
        return _estimated_from(fit, _means(fit), "the mean")
    if given not in fit.annotations.columns:
        raise unknown("weights", given, ["auto", "none", *map(str, fit.annotations.columns)])
    return _from_column(fit, given)


def _uneven_counts(fit: Fitted) -> Floats | None:
    model = fit.model
    if not len(model.columns) or np.ptp(model.residual_df) == 0:
        return None
    counts = np.asarray(model.observed.sum(axis=1), dtype=float)
    return counts if counts.std() > _UNEVEN * counts.mean() else None


def _means(fit: Fitted) -> Floats:
    """A mean says nothing of a null p-value, unless the mean is what is tested."""
    if fit.means is None:
        raise InputError(
            'weights="auto" estimates from the number of values or from the mean. Here the numbers '
            "hardly differ, and the fit has no mean apart from its effect. Name an annotation "
            "column instead, or give a weight for each feature."
        )
    return fit.means[fit.model.tested]


def _from_column(fit: Fitted, name: str) -> Weighting:
    column = fit.annotations[name][fit.model.tested]
    texts = pd.Series(labels(column))
    numbers = pd.to_numeric(texts, errors="coerce").to_numpy(dtype=float)
    source = f"column {name!r}"
    if np.isfinite(numbers).sum() > column.notna().sum() / 2:
        return _estimated_from(fit, numbers, source)
    bins, levels = pd.factorize(texts, use_na_sentinel=False)
    if len(levels) > _MOST_CATEGORIES:
        raise InputError(
            f"Column {name!r} holds {len(levels):,} different texts. Weights are estimated from "
            f"numbers, or from at most {_MOST_CATEGORIES} categories."
        )
    return Weighting(source, bins=bins, folds=_folds(fit))


def _estimated_from(
    fit: Fitted, covariate: Floats, source: str, by_default: bool = False
) -> Weighting:
    """Cut a covariate at its quantiles. Features that lack it are a bin of their own."""
    known = np.isfinite(covariate)
    edges = np.unique(np.quantile(covariate[known], np.arange(1, _BINS) / _BINS))
    # A value on an edge goes below it, unless that would leave the bins above empty.
    bins = np.searchsorted(edges, covariate) + (covariate == covariate[known].max()) * (
        edges[-1] == covariate[known].max()
    )
    bins = np.where(known, bins, len(edges) + 1)
    return Weighting(source, bins=bins, folds=_folds(fit), by_default=by_default)


def _folds(fit: Fitted) -> Indices:
    """Deal the features out in an order that the data alone fix, and that no effect moves."""
    order = np.argsort(fit.model.sum_of_squares, kind="stable")
    folds = np.empty(len(order), dtype=np.intp)
    folds[order] = np.arange(len(order)) % FOLDS
    return folds
