"""Fits whose statistics another program made."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmt.core.errors import InputError, cautions
from depmt.core.linear_dependence import span
from depmt.core.types import TESTED, Flags, Floats
from depmt.fitting.limma_scale import scale_of_data, scale_of_means
from depmt.model.design.matrix import Design, make_design
from depmt.model.design.terms import Terms
from depmt.model.fit import Fitted
from depmt.model.linear import LinearModel, VariancePrior
from depmt.model.moderation import Moderated
from depmt.model.study import Study
from depmt.quality.review import review

NOT_TESTED = "not tested in the input"


def as_limmas(fit: Fitted, means: ArrayLike | None, logs: bool = False) -> Fitted:
    """Record the scale on which limma fitted, and warn unless that is `logs` or looks so.

    `means` are limma's of the features. They decide, unless the fit holds the values as limma had
    them.
    """
    if means is not None:
        fit = replace(fit, their_means=np.ravel(np.asarray(means, dtype=float)))
    if fit.study is None or "scale_taken" in fit.options:
        taken, notes = scale_of_means(None if logs else fit.their_means)
    else:
        taken, notes = scale_of_data(replace(fit.study, scale="log") if logs else fit.study)
    return replace(fit, notes=notes + fit.notes, options={"scale_taken": taken} | fit.options)


def fit_without_samples(
    table: pd.DataFrame,
    t: Floats,
    df: Floats,
    contrast: str,
    prior_df: float,
    annotations: pd.DataFrame,
    aliased: Flags | bool = False,
) -> Fitted:
    """Return a Fit with no residuals. `table` is shown as it is; the methods use `t` and `df`.

    The `aliased` features have a statistic, but not of this contrast.
    """
    tested = ~(np.isnan(t + df) | aliased)
    if not tested.any():
        raise InputError("No feature has a statistic to test.")
    ones, nothing = np.ones(tested.sum()), np.empty((tested.sum(), 0))
    model = LinearModel(
        columns=np.empty((0, 1)),
        estimable=tested,
        replicated=tested,
        tested=tested,
        residuals=nothing,
        observed=nothing > 0,
        coefficient=t[tested],
        unscaled_variance=ones,
        sum_of_squares=0 * ones,
        residual_df=0 * ones,
        prior=VariancePrior(False),
        moderated=Moderated(ones, df[tested], prior_df),
    )
    effect = table["effect"].to_numpy()[tested]
    standard_error = np.abs(np.divide(effect, model.t, out=np.nan * ones, where=model.t != 0))
    status = np.where(tested, TESTED, np.where(aliased, "contrast not estimable", NOT_TESTED))
    shown = _only_tested(table, tested).assign(status=status)
    return Fitted(shown, contrast, prior_df, (), model, standard_error, annotations)


def notes_on_data(study: Study, design: Design, program: str) -> tuple[str, ...]:
    """Check the data behind another program's statistics. A count model normalised for itself."""
    (notes,) = review(replace(study, own_factors=study.own_factors or program != "limma"), [design])
    if cautions(notes):
        notes += (
            f"The statistics are {program}'s, and no option here changes them. Carry out what a "
            f"warning advises before running {program}, or give depmt the data alone.",
        )
    return notes


def with_statistics(own: Fitted, table: pd.DataFrame, model: LinearModel) -> Fitted:
    """Return our fit of the same data, with another program's table and statistics."""
    shown = _only_tested(table, model.tested).assign(status=own.table["status"].to_numpy())
    return replace(own, table=shown, prior_df=model.moderated.prior_df, model=model, memory={})


def _only_tested(table: pd.DataFrame, tested: Flags) -> pd.DataFrame:
    return table * np.where(tested, 1.0, np.nan)[:, None]


def design_of_matrix(terms: Terms) -> Design:
    """Prepare a design matrix. If its columns pair the samples, fit differences, as `fit` does."""
    weights = terms.contrast
    tested = terms.matrix @ weights / (weights @ weights)
    others = _basis(terms.matrix - np.outer(tested, weights), terms.matrix)
    # Two samples are a pair if their residuals under the null hypothesis are always opposite.
    leftover = np.eye(len(tested)) - others @ others.T
    lengths = np.sqrt(np.maximum(np.diag(leftover), 1e-12))
    opposite = (leftover / lengths / lengths[:, None] < 1e-8 - 1) & (
        np.abs(lengths - lengths[:, None]) < 1e-8
    )
    if not opposite.any() or (opposite.sum(axis=1) != (lengths > 1e-5)).any():
        return make_design(terms)
    own = np.arange(len(tested))
    partner = np.where(opposite.any(axis=1), opposite.argmax(axis=1), own)
    within = _basis(others - others[partner], others)
    matrix = np.column_stack([within, tested])
    paired = replace(
        terms,
        matrix=matrix,
        contrast=np.eye(matrix.shape[1])[-1],
        sources=["design"] * matrix.shape[1],
    )
    design = make_design(paired, pd.Series(np.minimum(own, partner), own + 1, name="the design"))
    return replace(design, description=terms.description)


def _basis(matrix: Floats, like: Floats) -> Floats:
    """Return an orthonormal basis of the columns, ignoring any that are tiny beside `like`'s."""
    return span(matrix / np.linalg.norm(like, axis=0), 1e-8)
