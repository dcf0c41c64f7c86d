"""The Fit: every feature's marginal test, and the residuals from which correlation is estimated."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from depmt.core.arrays import count_values, row_means, spread, varying, zeroed
from depmt.core.cache import Cached, cached
from depmt.core.checks import check_count
from depmt.core.errors import InputError, counted
from depmt.core.labels import labels
from depmt.core.progress import step
from depmt.core.symbols import named_by
from depmt.core.tails import t_p_value
from depmt.core.threads import by_rows
from depmt.core.types import TESTED, Flags, Floats
from depmt.model.design.matrix import Design
from depmt.model.estimates import group_columns, interval_columns
from depmt.model.linear import LinearModel, VariancePrior, fit_linear
from depmt.model.study import Study
from depmt.model.subjects.fit import ConsensusFit, fit_subjects, with_df_of_subjects
from depmt.model.term.model import TermModel, fit_term
from depmt.model.treat import treat_p_value

_T = TypeVar("_T")
_FIRST_RULE = "limma-3.54"
_FEW = "too few values"
_STATUSES = np.array(
    [TESTED, _FEW, "contrast not estimable", _FEW, "constant", "no residual variation"], object
)


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A linear model of every feature. `fit` and `fit_paired` make one, and `discover` takes it.

    Attributes
    ----------
    table
        DataFrame with a row per input feature: `effect`, `t`, `df`, the two-sided `p_value`, and
        `status`, which is "tested" or the reason why not. For a `term`, `f` replaces `t`, and
        `term_df` and each coefficient's effect follow.
    contrast
        What was compared, and what a positive effect means.
    prior_df
        The degrees of freedom that moderation adds; 0 without it, and possibly infinite.
    notes
        What was done with the input that a reader should know.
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
class Fitted(Cached):
    """A fit as the inner layers see it. The first four fields are those of `Fit`.

    Attributes
    ----------
    effect_scale : turns the model's coefficients into effects.
    inputs, options : the files that were read, and the options that shaped the fit.
    paired : whether each residual is as likely to have either sign, as a paired difference is.
    study, design : the log values with their sheet, and the design; None for a fit that was not
        made from samples. The design's working samples are the model's.
    min_effect : the size of effect that is tested against, in the units of the model's
        coefficients: one number, or one for each tested feature.
    consensus : with subjects, limma's fit under the one correlation.
    their_means : the features' means as limma gave them, which are only shown.
    beside : further columns for each input feature, such as its protein's effect.
    known_means : the features' means, for a fit that has let go of its study.
    memory, shared : what has been computed for this fit; and for all the contrasts of one
        comparison that have the same residuals, though perhaps not the same tested features.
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
    shared: dict[Hashable, Any] = field(default_factory=dict)
    min_effect: float | Floats = 0.0
    consensus: ConsensusFit | None = None
    known_means: Floats | None = None
    beside: dict[str, np.ndarray] = field(default_factory=dict)
    their_means: Floats | None = None

    @property
    def of_term(self) -> bool:
        """Whether the test is an F-test, which has no direction."""
        return isinstance(self.model, TermModel)

    @property
    def means(self) -> Floats | None:
        """Each input feature's mean value, unless that is unknown or is itself the effect."""
        study, design = self.study, self.design
        if study is None or design is None:
            return self.known_means
        values = study.values
        if abs(design.by_sample(design.columns[:, -1:], values.shape[1]).sum()) > 1e-6:
            return None
        return self.remembered("means", lambda: row_means(values))

    def names(self) -> list[str]:
        """Name each input feature by its id, or by its symbol from the option `annotations`."""
        if (column := self.options.get("symbols")) in self.annotations.columns:
            return named_by(self.annotations[column])
        return labels(self.table.index)

    def p_values(self, alternative: str) -> Floats:
        """Return the tested features' p-values, against `min_effect` if there is one."""
        model = self.model
        if not np.any(self.min_effect):
            if alternative == "two-sided":
                return model.p_value.copy()
            return t_p_value(model.t, model.moderated.df, alternative)
        margin = self.min_effect / model.standard_error
        return treat_p_value(model.t, margin, model.moderated.df, alternative)

    @property
    def columns(self) -> pd.DataFrame:
        """For each input feature: the effect's precision, and the groups' means and sizes."""
        if self.of_term:
            columns = {str(k): one.to_numpy() for k, one in self.table.loc[:, "term_df":].items()}
        else:
            columns = interval_columns(self.table, self.model, self.effect_scale)
        if self.study is not None and self.design is not None and self.design.groups is not None:
            columns |= group_columns(observed_values(self.study), self.design.groups)
        return pd.DataFrame(columns | self.beside, self.table.index)

    @property
    def average(self) -> dict[str, Floats]:
        """The column of each feature's mean value, limma's AveExpr; nothing if that is unknown."""
        if self.their_means is not None or self.study is None:
            return {} if self.their_means is None else {"average": self.their_means}
        values = self.study.values
        return {"average": self.remembered("means", lambda: row_means(values))}

    def remembered_for_all(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        """Compute something once for all the contrasts that have this fit's residuals."""
        return cached(self.shared, key, compute)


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


@step("Fitting")
def fit_design(
    study: Study,
    design: Design,
    *,
    moderate: bool,
    trend: bool,
    moderation: str = _FIRST_RULE,
    min_values: object = 0,
    min_effect: object = 0,
    enough: Flags | bool = True,
) -> Fitted:
    """Fit the design to each feature that has `min_values`, and is flagged as having `enough`."""
    values, annotations, notes = observed_values(study), study.annotations, study.notes
    if trend and not moderate:
        raise InputError("A trend is part of variance moderation: turn that on, or the trend off.")
    n_values = count_values(values)
    means = row_means(values) if trend else None
    if study.peptides is not None and not trend:  # as in DEqMS, more peptides are less noisy
        means = np.log(study.peptides)
    if (by_likelihood := moderation != _FIRST_RULE) and (means is not None or not moderate):
        raise InputError(
            f"moderation={moderation!r} needs moderated tests with no trend, in the mean or in the "
            "number of peptides. For that version's trend, give depmt limma's own fit."
        )
    varies = varying(values)
    enough = enough & (n_values >= check_count("min_values", min_values))
    prior, consensus = VariancePrior(moderate, means, by_likelihood), None
    if design.subjects is None:
        working, weights = _working_samples(values, study.weights, design)
    else:
        design, working, weights, consensus = fit_subjects(values, study.weights, design)
    doubtful = np.flatnonzero(~working[:, :8].any(axis=1))
    varies[doubtful] &= working[doubtful].any(axis=1)
    precision, scale = weights, np.ones(len(values))
    if weights.dtype != bool:
        # Each row's weights get mean 1, and its values the scale that keeps its variance.
        count = np.count_nonzero(weights, axis=1)
        mean = weights.sum(axis=1) / np.maximum(count, 1) + (count == 0)
        precision, scale = weights / mean[:, None], np.sqrt(mean)
        working *= scale[:, None]
    usable = varies & enough & (True if consensus is None else consensus.usable)
    if design.term is None:
        model = fit_linear(
            working, precision, design.columns, prior, usable, design.pooled, consensus is None
        )
    else:
        model = fit_term(working, precision, design.columns, design.term.width, prior, usable)
    effect_scale: float | Floats = design.effect_scale
    if weights.dtype != bool:
        effect_scale = effect_scale / scale[model.tested]
    if consensus is not None:
        model = with_df_of_subjects(replace(model, estimable=model.estimable & consensus.usable))

    causes = [model.tested, (n_values < 2) | ~enough, ~model.estimable, ~model.replicated, ~varies]
    status = _STATUSES[np.select(causes, range(len(causes)), -1)]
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
    table = _table(model, effect_scale, status, annotations.index)
    options = study.options | {"moderate": moderate, "trend": trend, "min_values": min_values}
    options |= {"moderation": moderation} if by_likelihood else {}
    if consensus is not None:
        table["t"] = np.where(model.tested, consensus.t(prior, varies & enough), np.nan)
        options["consensus_correlation"] = consensus.correlation
    fitted = Fitted(
        table,
        design.description,
        model.moderated.prior_df,
        notes + design.notes,
        model,
        effect_scale,
        annotations,
        study.inputs,
        not np.allclose(model.nuisance @ model.nuisance.sum(axis=0), 1),
        options,
        study,
        design,
        consensus=consensus,
    )
    return with_min_effect(fitted, min_effect)


def observed_values(study: Study) -> Floats:
    """Return a study's values. As in limma, one with no weight is missing."""
    if study.weights is None:
        return study.values
    return np.where(study.weights > 0, study.values, np.nan)


def _working_samples(
    values: Floats, weights: Floats | None, design: Design
) -> tuple[Floats, Flags | Floats]:
    """Return the working values, with 0 where missing, and their weights or their flags."""
    working = np.empty((len(values), len(design.columns)))
    observed = np.empty(working.shape, dtype=bool)

    def fill(rows: slice) -> None:
        part = design.working_values(values[rows])
        np.equal(part, part, out=observed[rows])
        working[rows] = part if observed[rows].all() else zeroed(part)

    by_rows(fill, values.shape)
    if weights is None:
        return working, observed
    return working, design.working_weights(np.where(np.isnan(values), 1, weights)) * observed


def check_min_effect(value: object) -> float:
    """Return the size of effect to test against."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < np.inf:
        raise InputError(
            "min_effect must be a finite number, 0 or more, on the scale of the effects: 1 is a "
            f"twofold change in log2 values. Got {value!r}."
        )
    return float(value)


def with_min_effect(fit: Fitted, min_effect: object) -> Fitted:
    """Turn a fit that tests against zero into one that tests against a size of effect."""
    if not (size := check_min_effect(min_effect)):
        return fit
    # A fit without samples does not know the scale of an effect that is exactly zero.
    fit = replace(fit, min_effect=np.nan_to_num(size / fit.effect_scale), memory={})
    effect = fit.table["effect"].to_numpy() if fit.consensus is None else fit.consensus.effect
    beyond = 1 - size / np.maximum(np.abs(effect), size)
    table = fit.table.assign(
        t=fit.table["t"].to_numpy() * beyond + 0.0,
        p_value=spread(fit.p_values("two-sided"), fit.model.tested),
    )
    note = (
        f"The test is whether an effect is larger than {size:g} in size, as in limma's treat. t "
        "measures the part beyond that, and a discovery is false if its true effect is no larger."
    )
    options = fit.options | {"min_effect": size}
    return replace(fit, table=table, notes=(*fit.notes, note), options=options)


def refitted(fit: Fitted, model: LinearModel) -> Fitted:
    """Return a fit of the same features and design to other values, with effects in its units."""
    status = _STATUSES[np.where(model.tested, 0, 1)]
    if fit.design is not None and fit.design.subjects is not None:
        model = with_df_of_subjects(model)
    min_effect = fit.min_effect
    if isinstance(min_effect, np.ndarray):
        min_effect = spread(min_effect, fit.model.tested)[model.tested]
    return replace(
        fit,
        table=_table(model, 1.0, status, fit.table.index),
        model=model,
        effect_scale=1.0,
        min_effect=min_effect,
        study=None,
        known_means=fit.means,
        consensus=None,
        beside={},
        memory={},
        shared={},
    )


def _table(
    model: LinearModel, effect_scale: float | Floats, status: np.ndarray, ids: pd.Index
) -> pd.DataFrame:
    columns = {
        "effect": model.coefficient * effect_scale,
        "t": model.t,
        "df": model.moderated.df,
        "p_value": model.p_value,
    }
    spread_out = {name: spread(column, model.tested) for name, column in columns.items()}
    return pd.DataFrame(spread_out | {"status": status}, index=ids)
