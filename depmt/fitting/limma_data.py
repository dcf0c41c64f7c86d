"""Joins a limma fit to the data behind it, whose residuals it lacks, and checks that they match."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.arrays import spread
from depmt.core.errors import InputError, abridged, counted, listing
from depmt.core.labels import labels
from depmt.core.tails import t_p_value
from depmt.core.types import Flags, Floats, Indices
from depmt.fitting.imported import NOT_TESTED, design_of_matrix, notes_on_data, with_statistics
from depmt.fitting.limma_contrast import blocks_of, column_of, terms_of
from depmt.fitting.loading import files_among, study_of
from depmt.fitting.weighting import weighted
from depmt.io.r.objects import weights_for
from depmt.io.reading import open_source
from depmt.model.design.matrix import make_design, with_subjects
from depmt.model.design.terms import indicated_groups
from depmt.model.fit import Fitted, fit_design
from depmt.model.moderation import Moderated
from depmt.model.study import Study
from depmt.model.term.choice import Chosen
from depmt.model.term.design import term_design
from depmt.model.term.fit import fit_any, with_tests
from depmt.model.term.model import CHI_SQUARE_DF, TermModel

_SAME = 1e-6
_EXACT_F = (
    "With weights or missing values, limma's F is an approximation, which takes the coefficients' "
    "correlation from the design alone. Here F is exact, so it differs a little from topTable's."
)


def matching_study(
    expression: object, reading: dict[str, Any], ids: pd.Index, n_samples: int, weights: object
) -> Study:
    """Read the data, and give it the rows of the fit."""
    source = open_source(expression, reading)
    dataset = source.dataset(source.evident_samples())
    study, own_ids = study_of(dataset), pd.Index(labels(dataset.values.index))
    if study.values.shape[1] != n_samples:
        raise InputError(
            "The matrix does not match the fit: it has "
            f"{counted(study.values.shape[1], 'sample')}, and the fit's design has {n_samples}. "
            "Give what was given to lmFit."
        )
    if weights is not None:
        study = replace(study, weights=weights_for(weights, study.values.shape))
    rows = np.arange(len(own_ids))
    unnamed = isinstance(ids, pd.RangeIndex) or isinstance(dataset.values.index, pd.RangeIndex)
    if len(ids) != len(own_ids) or not (unnamed or labels(ids) == list(own_ids)):
        rows = (
            own_ids.get_indexer(pd.Index(labels(ids)))
            if own_ids.is_unique and not unnamed
            else np.array([-1])
        )
        if (rows < 0).any():
            raise InputError(
                f"The matrix's rows do not match the fit's: it has {len(own_ids):,}, from "
                f"{_some(dataset.values.index)}, and the fit has {len(ids):,}, from {_some(ids)}. "
                "Give what was given to lmFit."
            )
    sheet = dataset.samples
    if sheet is None and source.named:
        sheet = pd.DataFrame(index=dataset.values.columns)
    if sheet is not None:
        study = replace(study, sheet=sheet.set_axis(labels(sheet.index)))
    return replace(study.of_features(rows), inputs=files_among(expression))


def fit_with_data(
    parts: dict[str, Any],
    at: int,
    table: pd.DataFrame,
    study: Study,
    description: str,
    prior_df: float,
) -> Fitted:
    """Return our fit of the data, with the statistics in limma's `table`."""
    effect, t, df = (table[name].to_numpy() for name in ("effect", "t", "df"))
    study = study.without(np.isnan(t), NOT_TESTED)
    terms = terms_of(parts, at, study, description)
    if (blocks := blocks_of(parts)) is None:
        design = design_of_matrix(terms)
    else:
        design = with_subjects(make_design(terms), blocks, float(parts["correlation"]))
        design = weighted(study, design)[1]
    own = fit_design(study, design, moderate=True, trend=parts["trend"])
    model, tested = own.model, own.model.tested
    ratio = _check_same(own, parts, effect[tested])
    own = replace(own, notes=own.notes + notes_on_data(study, design, "limma"))
    if lost := int(np.sum(~tested & ~np.isnan(t))):
        note = (
            f"limma tests {counted(lost, 'feature')} that must be set aside here (see status), so "
            "bh_adjusted differs a little from topTable's."
        )
        own = replace(own, notes=(*own.notes, note))
    unscaled = column_of(parts["stdev.unscaled"], at)
    if "contrasts" in parts:
        exact = _unscaled_errors(own)
        if (moved := tested & (np.abs(exact / unscaled - 1) > _SAME)).any():
            own = replace(own, notes=(*own.notes, _made_exact(exact[moved] / unscaled[moved])))
            t, unscaled = np.where(moved, t * unscaled / exact, t), np.where(moved, exact, unscaled)
            table = table.assign(t=t, p_value=t_p_value(t, df, "two-sided"))
    if own.consensus is not None:  # the model is of the blocks, so limma's variances do not apply
        return replace(own, table=own.table.assign(t=spread(t[tested], tested)))
    theirs = replace(
        model,
        residuals=model.residuals * ratio[:, None],
        sum_of_squares=model.sum_of_squares * ratio**2,
        coefficient=effect[tested] / own.effect_scale,
        unscaled_variance=(unscaled[tested] / own.effect_scale) ** 2,
        moderated=Moderated(np.atleast_1d(parts["s2.post"])[tested], df[tested], prior_df),
    )
    return with_statistics(own, table, theirs)


def _unscaled_errors(own: Fitted) -> Floats:
    """Return limma's stdev.unscaled, from each feature's own samples and weights."""
    if own.consensus is not None:
        return np.sqrt(own.consensus.unscaled_variance)
    return spread(np.sqrt(own.model.unscaled_variance) * np.abs(own.effect_scale), own.model.tested)


def _made_exact(ratios: Floats) -> str:
    return (
        "With missing values or weights, contrasts.fit approximates the standard errors. Those of "
        f"{counted(len(ratios), 'feature')} were made exact, at {ratios.min():.2f} to "
        f"{ratios.max():.2f} times limma's, so t and p_value differ from topTable's."
    )


def term_with_data(
    parts: dict[str, Any], positions: list[int], study: Study, first: Fitted
) -> Fitted:
    """Test several coefficients with limma's variances. `first` is the checked fit of one."""
    names = labels(pd.DataFrame(parts["coefficients"]).columns)
    contrasts = [replace(terms_of(parts, at, study, ""), name=names[at]) for at in positions]
    groups = indicated_groups(contrasts[0], np.any([one.contrast for one in contrasts], axis=0))
    title = ", ".join(names[at] for at in positions)
    chosen = Chosen(contrasts, title, f"the coefficients {title} of the limma fit")
    design = replace(term_design(chosen, make_design), groups=groups)
    unfitted = np.isnan(np.asarray(parts["t"], dtype=float)[:, positions]).all(axis=1)
    study = study.without(unfitted, NOT_TESTED)
    if (blocks := blocks_of(parts)) is not None:
        design = weighted(study, with_subjects(design, blocks, float(parts["correlation"])))[1]
    own = fit_any(study, design, moderate=True, trend=parts["trend"])
    notes = own.notes + notes_on_data(study, design, "limma")
    own = replace(own, notes=notes, options=own.options | {"term": title})
    if blocks is not None:
        return own
    model, tested = own.model, own.model.tested
    assert isinstance(model, TermModel)
    df = np.minimum(parts["df.prior"] + np.asarray(parts["df.residual"]), 10 * CHI_SQUARE_DF)
    variance = np.atleast_1d(parts["s2.post"])[tested]
    model = replace(model, moderated=Moderated(variance, np.atleast_1d(df)[tested], first.prior_df))
    if model.weights is not None or not model.observed.all():
        own = replace(own, notes=(*own.notes, _EXACT_F))
    return with_tests(own, model)


def _some(ids: pd.Index, rows: Indices | slice = slice(None)) -> str:
    """Name a few rows. Those that have no ids are counted as R counts them."""
    if isinstance(ids, pd.RangeIndex):
        return "row number " + abridged([str(at + 1) for at in ids[rows]], 2)
    return listing(ids[rows], 2)


def _check_same(own: Fitted, parts: dict[str, Any], effect: Floats) -> Floats:
    """Check that our fit has limma's estimates and sigma; return limma's sigma over ours.

    That is 1 but for voomLmFit, which leaves a group out of sigma, and out of df.residual, where
    all its counts are 0.
    """
    model, tested = own.model, own.model.tested
    estimates = own.table["effect"].to_numpy()[tested]
    ours, df = np.sqrt(model.sum_of_squares / model.residual_df), model.residual_df
    if own.consensus is not None:
        estimates = own.consensus.effect[tested]
        ours, df = own.consensus.sigma[tested], own.consensus.df[tested]
    sigma = np.atleast_1d(parts["sigma"])[tested]
    fewer: Flags = np.zeros(len(ours), dtype=bool)
    if np.ndim(parts.get("df.residual", 0)) == 1:
        fewer = np.asarray(parts["df.residual"])[tested] < df
    slack = 1e-4 * (ours + np.median(ours))
    gap = np.abs(estimates - effect) / own.effect_scale
    differs = ~(fewer | (np.abs(ours - sigma) <= slack)) | ~(gap <= 10 * slack)
    if differs.any():
        raise InputError(
            f"The matrix does not belong to the fit: {differs.sum():,} of {len(differs):,} "
            "features get other estimates from it, such as "
            f"{_some(own.table.index, np.flatnonzero(tested)[differs])}. Give what was given to "
            "lmFit, with its samples in the same order: for voom, the EList and not the counts, "
            "and for voomLmFit, the fit's own EList. If lmFit was given weights, give them too."
        )
    return np.asarray(
        np.divide(sigma, ours, out=np.ones(len(ours)), where=fewer & (ours * sigma > 0))
    )
