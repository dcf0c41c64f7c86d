"""The Fit: every feature's marginal test, and the residuals from which correlation is learnt."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from depmt.core.arrays import spread
from depmt.core.checks import check_count
from depmt.core.errors import InputError, counted
from depmt.core.tails import t_p_value
from depmt.core.types import TESTED, Flags, Floats
from depmt.model.design import Design
from depmt.model.linear import LinearModel, VariancePrior, fit_linear
from depmt.model.study import Study

_T = TypeVar("_T")


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A linear model of every feature. `fit` and `fit_paired` make one, and `discover` takes it.

    Attributes
    ----------
    table : DataFrame with a row per input feature: `effect`, `t`, `df`, the two-sided `p_value`,
        and `status`, which is "tested" or the reason why not.
    contrast : what was compared, and what a positive effect means.
    prior_df : the degrees of freedom that moderation adds; 0 without it, and possibly infinite.
    notes : what was done with the input that a reader should know.
    """

    table: pd.DataFrame
    contrast: str
    prior_df: float
    notes: tuple[str, ...]
    _fitted: "Fitted"

    def __repr__(self) -> str:
        tested = self._fitted.model.tested
        return f"<depmt.Fit: {tested.sum():,} of {len(tested):,} features tested; {self.contrast}>"


@dataclass(frozen=True, eq=False, repr=False)
class Fitted:
    """A fit as the inner layers see it. The first four fields are those of `Fit`.

    Attributes
    ----------
    effect_scale : turns the model's coefficients into effects.
    inputs, options : the files that were read, and the options that shaped the fit.
    paired : whether each residual is as likely to have either sign, as a paired difference is.
    study, design : the log values with their sheet, and the design; None for a fit that was not
        made from samples.
    """

    table: pd.DataFrame
    contrast: str
    prior_df: float
    notes: tuple[str, ...]
    model: LinearModel
    effect_scale: float | Floats
    annotations: pd.DataFrame
    inputs: tuple[str, ...] = ()
    paired: bool = False
    options: dict[str, Any] = field(default_factory=dict)
    study: Study | None = None
    design: Design | None = None
    memory: dict[Hashable, Any] = field(default_factory=dict)

    def remembered(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        """Compute something small and slow once, however many methods are run on this fit."""
        if key not in self.memory:
            self.memory[key] = compute()
        return cast(_T, self.memory[key])


def published(fitted: Fitted) -> Fit:
    """Return the Fit that users get."""
    return Fit(fitted.table, fitted.contrast, fitted.prior_df, fitted.notes, fitted)


def check_fit(fit: object) -> Fitted:
    """Return the inner object of a Fit."""
    if isinstance(fit, Fitted):
        return fit
    if not isinstance(fit, Fit):
        raise InputError(
            "Expected the result of depmt.fit, fit_paired or from_limma, not a "
            f"{type(fit).__name__}. For a table and a sample sheet, use depmt.analyze."
        )
    return fit._fitted


def check_residuals(fit: object, what: str) -> Fitted:
    """Return the inner object of a Fit that has its samples' residuals."""
    checked = check_fit(fit)
    if not len(checked.model.columns):
        raise InputError(
            f"{what} needs the expression matrix, which a limma fit or a result table does not "
            "hold. Give expression (--expression), and for a table its design too. A method can "
            "instead take a known correlation, or blocks and theta; bh, by, storey, gbs and locfdr "
            "need nothing more."
        )
    return checked


def fit_design(
    study: Study,
    design: Design,
    *,
    moderate: bool,
    trend: bool,
    min_values: object = 0,
    enough: Flags | bool = True,
) -> Fitted:
    """Fit the design to each feature that has `min_values`, and is flagged as having `enough`."""
    values, annotations, notes = study.values, study.annotations, study.notes
    if study.weights is not None:  # as in limma, a value with no weight is missing
        values = np.where(study.weights > 0, values, np.nan)
    if trend and not moderate:
        raise InputError("A trend is part of variance moderation: turn that on, or the trend off.")
    n_values = np.sum(~np.isnan(values), axis=1)
    means = np.nansum(values, axis=1) / np.maximum(n_values, 1) if trend else None
    working = design.working_values(values)
    observed = ~np.isnan(working)
    working[~observed] = 0.0
    varies = (np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)) & working.any(axis=1)
    enough = enough & (n_values >= check_count("min_values", min_values))
    prior = VariancePrior(moderate, means)
    precision: Flags | Floats = observed
    effect_scale: float | Floats = design.effect_scale
    if study.weights is not None:
        # Each row's weights get mean 1, and its values the scale that keeps its variance.
        precision = design.working_weights(np.where(np.isnan(values), 1, study.weights)) * observed
        mean = precision.sum(axis=1) / np.maximum(observed.sum(axis=1), 1) + ~observed.any(axis=1)
        precision, working = precision / mean[:, None], working * np.sqrt(mean[:, None])
    model = fit_linear(working, precision, design.columns, prior, varies & enough, design.pooled)
    if study.weights is not None:
        effect_scale = effect_scale / np.sqrt(mean[model.tested])

    status = np.select(
        [model.tested, (n_values < 2) | ~enough, ~model.estimable, ~model.replicated, ~varies],
        [TESTED, "too few values", "contrast not estimable", "too few values", "constant"],
        "no residual variation",
    )
    if study.set_aside is not None:
        status = np.where(study.set_aside == "", status, study.set_aside)
    if not model.tested.any():
        reasons = pd.Series(status).value_counts()
        raise InputError(
            "No feature can be tested ("
            + ", ".join(f"{reason}: {count:,}" for reason, count in reasons.items())
            + "). Check that both sides of the contrast have values."
        )
    if moderate and (constant := int(np.sum(model.replicated & enough & ~varies))):
        notes += (
            f"The variance prior leaves out {counted(constant, 'constant feature')}; limma gives "
            "the same statistics once they are removed from its input.",
        )
    return Fitted(
        _table(model, effect_scale, status, annotations.index),
        design.description,
        model.moderated.prior_df,
        notes + design.notes,
        model,
        effect_scale,
        annotations,
        study.inputs,
        not np.allclose(model.nuisance @ model.nuisance.sum(axis=0), 1),
        study.options | {"moderate": moderate, "trend": trend, "min_values": min_values},
        study,
        design,
    )


def refitted(fit: Fitted, model: LinearModel) -> Fitted:
    """Return a fit of the same features and design to other values, with effects in its units."""
    status = np.where(model.tested, TESTED, "too few values")
    table = _table(model, 1.0, status, fit.table.index)
    return replace(fit, table=table, model=model, effect_scale=1.0, study=None, memory={})


def _table(
    model: LinearModel, effect_scale: float | Floats, status: np.ndarray, ids: pd.Index
) -> pd.DataFrame:
    columns = {
        "effect": model.coefficient * effect_scale,
        "t": model.t,
        "df": model.moderated.df,
        "p_value": t_p_value(model.t, model.moderated.df, "two-sided"),
    }
    spread_out = {name: spread(column, model.tested) for name, column in columns.items()}
    return pd.DataFrame(spread_out, index=ids).assign(status=status)
