"""`from_limma`: a Fit from limma's own fit, or from a result table."""

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.checks import check_choice, check_count
from depmt.core.errors import InputError, counted, listing, warn
from depmt.core.labels import label, labels
from depmt.core.tails import t_p_value
from depmt.core.types import Flags, Floats
from depmt.fitting.limma_contrast import (
    contrast_from_data,
    doubtful_rows,
    independent_columns,
    stated_contrast,
)
from depmt.fitting.loading import files_among, study_of
from depmt.fitting.result_tables import fit_of_table
from depmt.io.r.objects import from_r, weights_for
from depmt.io.r.plain import Tagged
from depmt.io.reading import READING_OPTIONS, open_source
from depmt.model.fit import Fit, Fitted, fit_design, published
from depmt.model.imported import (
    MIXED_MODEL,
    NOT_TESTED,
    as_foreign,
    design_of_matrix,
    fit_without_samples,
    with_statistics,
)
from depmt.model.linear import LinearModel
from depmt.model.moderation import Moderated
from depmt.model.provenance import recorded
from depmt.model.study import Study
from depmt.model.terms import Terms


@recorded
def from_limma(
    limma_fit: object, expression: object = None, coef: object = None, **options: Any
) -> Fit:
    """Take the statistics of limma, edgeR or DESeq2 as they are, for `discover`.

    Parameters
    ----------
    limma_fit : MArrayLM by way of rpy2; or a DataFrame or path
        The result of eBayes; or the whole table of topTable, topTags or DESeq2's results.
    expression : optional
        What was fitted: a matrix, EList or ExpressionSet, or anything else that `fit` takes. The
        correlation is learnt from it. Without it, the methods that use a correlation need a known
        one.
    coef : str or int, optional
        A coefficient's name, or its position from 0.
    **options
        With an MArrayLM: `weights`, if lmFit was given any that `expression` does not hold. With a
        table and `expression`: the options of `fit` that make the same comparison.

    Returns
    -------
    Fit
    """
    given = from_r(limma_fit)
    if isinstance(given, Tagged) and given.tag == "limma":
        return published(_fit_of_limma(given.items, expression, coef, options))
    return published(fit_of_table(given, expression, coef, options))


def _fit_of_limma(
    parts: dict[str, Any], expression: object, coef: object, options: dict[str, Any]
) -> Fitted:
    weights = from_r(options.pop("weights", None))
    reading = {key: options.pop(key) for key in READING_OPTIONS if key in options}
    if reading and expression is None:
        raise InputError(f"{listing(reading)} can only describe the data: give expression too.")
    if options:
        raise InputError(f"A limma fit holds its design, so {listing(options)} cannot be given.")
    _check_kind(parts)
    coefficients = pd.DataFrame(parts["coefficients"])
    at, ids = _position(coef, labels(coefficients.columns)), coefficients.index
    name = label(coefficients.columns[at])
    effect, t, unscaled = (
        _column(parts[key], at) for key in ("coefficients", "t", "stdev.unscaled")
    )
    # dream has degrees of freedom for each coefficient, and a t before eBayes.
    df = np.broadcast_to(_column(parts.get("df.total", parts.get("df.residual")), at), t.shape)
    prior_df = float(np.nanmedian(parts.get("df.prior", 0)))
    table = pd.DataFrame(
        {"effect": effect, "t": t, "df": df, "p_value": t_p_value(t, df, "two-sided")}, ids
    )
    genes = pd.DataFrame(parts.get("genes"), None if "genes" in parts else ids).set_axis(ids)
    contrast = f"coefficient {name} of the limma fit; the effect is its estimate"
    notes = (
        warn(f"The coefficient tested is the intercept, {name!r}.")
        if "Intercept" in name and at + 1 < coefficients.shape[1]
        else ()
    )
    if parts.get("method") == "lmer":
        fit = fit_without_samples(table, t, df, contrast, prior_df, genes)
        return as_foreign(replace(fit, notes=notes), MIXED_MODEL)
    if expression is None:
        aliased, unsure = doubtful_rows(parts, at)
        fit = fit_without_samples(table, t, df, contrast, prior_df, genes, aliased)
        return replace(fit, notes=notes + _doubts(aliased, unsure))

    design = pd.DataFrame(parts["design"])
    study = _matching_study(expression, reading, ids, len(design), weights)
    study = replace(study, annotations=genes, notes=notes).without(np.isnan(t), NOT_TESTED)
    terms = _terms(parts, at, study, contrast)
    own = fit_design(study, design_of_matrix(terms), moderate=True, trend=parts["trend"])
    model, tested = _with_limmas_sigma(own, parts, effect), own.model.tested
    if lost := int(np.sum(~tested & ~np.isnan(t))):
        note = (
            f"limma tests {counted(lost, 'feature')} that must be set aside here (see status), so "
            "bh_adjusted differs a little from topTable's."
        )
        own = replace(own, notes=(*own.notes, note))
    theirs = replace(
        model,
        coefficient=effect[tested] / own.effect_scale,
        unscaled_variance=(unscaled[tested] / own.effect_scale) ** 2,
        moderated=Moderated(np.atleast_1d(parts["s2.post"])[tested], df[tested], prior_df),
    )
    return with_statistics(own, table, theirs)


def _column(values: Any, at: int) -> Floats:
    """Return one coefficient's column of a matrix, or a vector that serves them all."""
    array = np.atleast_1d(np.asarray(values, dtype=float))
    return array[:, at] if array.ndim == 2 else array


def _doubts(aliased: Flags, unsure: Flags) -> tuple[str, ...]:
    why = (
        "Where a whole group is missing, limma's coefficient can stand for another comparison, and "
        "only the data show whether it does: give expression."
    )
    if aliased.any():
        return (
            f"Set aside {counted(int(aliased.sum()), 'feature')} with an NA coefficient. {why}",
        )
    if unsure.any():
        return (f"{counted(int(unsure.sum()), 'feature has', 'features have')} many gaps. {why}",)
    return ()


def _check_kind(parts: dict[str, Any]) -> None:
    if "t" not in parts:
        raise InputError(
            "This limma fit has no t-statistics. Run eBayes on it, after contrasts.fit."
        )
    if np.any(parts.get("treat.lfc", 0)):
        raise InputError(
            "This fit comes from treat(), which tests against a fold change, and depmt tests "
            "against zero. Use eBayes instead."
        )
    if parts.get("correlation") is not None or parts.get("ndups", 1) > 1:
        raise InputError(
            "This fit uses duplicateCorrelation, and depmt needs independent samples or pairs. Put "
            "the block in the design instead, or pass the fit's topTable for the marginal methods."
        )
    if parts.get("method") == "robust":
        raise InputError('This fit uses lmFit(method = "robust"). Pass its topTable instead.')


def _position(coef: object, names: list[str]) -> int:
    coef = from_r(coef)
    if coef is None and len(names) > 1:
        raise InputError(
            f"The fit has several coefficients. Choose one with coef: {listing(names, 30)}."
        )
    if coef is not None and not isinstance(coef, Real):
        return names.index(check_choice("coefficient", coef, names))
    if (position := check_count("coef", coef or 0)) >= len(names):
        raise InputError(
            f"coef = {position} is out of range: in Python, positions count from 0. The "
            f"coefficients are {listing(names, 30)}."
        )
    return position


def _terms(parts: dict[str, Any], at: int, study: Study, description: str) -> Terms:
    """Return the design, without the columns that limma found redundant, and the contrast."""
    design, kept = pd.DataFrame(parts["design"]), independent_columns(parts)
    matrix, stated = design.to_numpy(dtype=float)[:, kept], stated_contrast(parts, at)
    weights = None if stated is None else stated[kept]
    if weights is None or "contrasts" in parts:
        effect = _column(parts["coefficients"], at)
        weights = contrast_from_data(weights, matrix, study, effect, np.eye(len(matrix)))
    return Terms(matrix, weights, labels(design.columns[kept]), description)


def _matching_study(
    expression: object, reading: dict[str, Any], ids: pd.Index, n_samples: int, weights: object
) -> Study:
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
                f"{listing(own_ids, 2)}, and the fit has {len(ids):,}, from {listing(ids, 2)}. "
                "Give what was given to lmFit."
            )
    return replace(study.of_features(rows), inputs=files_among(expression))


def _with_limmas_sigma(own: Fitted, parts: dict[str, Any], effect: Floats) -> LinearModel:
    """Check our fit against limma's, and give it the sigma that voomLmFit changes.

    That leaves a group's samples out of sigma, and out of df.residual, where all its counts are 0.
    """
    model = own.model
    ours = np.sqrt(model.sum_of_squares / model.residual_df)
    sigma, df = np.atleast_1d(parts["sigma"])[model.tested], parts.get("df.residual")
    fewer = np.zeros(len(ours), dtype=bool)
    if np.ndim(df) == 1:
        fewer = np.asarray(df)[model.tested] < model.residual_df
    _check_same(own, effect[model.tested], ours, np.where(fewer, ours, sigma))
    if not fewer.any():
        return model
    ratio = np.divide(sigma, ours, out=np.ones(len(ours)), where=fewer & (ours * sigma > 0))
    return replace(
        model,
        residuals=model.residuals * ratio[:, None],
        sum_of_squares=model.sum_of_squares * ratio**2,
    )


def _check_same(own: Fitted, effect: Floats, ours: Floats, sigma: Floats) -> None:
    """Check that our fit of the matrix has limma's estimates and residual standard deviations."""
    model = own.model
    slack = 1e-4 * (ours + np.median(ours))
    differs = ~(np.abs(ours - sigma) <= slack) | ~(
        np.abs(model.coefficient - effect / own.effect_scale) <= 10 * slack
    )
    if differs.any():
        raise InputError(
            f"The matrix does not belong to the fit: {differs.sum():,} of {len(differs):,} "
            "features get other estimates from it, such as "
            f"{listing(own.table.index[model.tested][differs], 2)}. Give what was given to lmFit, "
            "with its samples in the same order: for voom, the EList and not the counts, and for "
            "voomLmFit, the fit's own EList. If lmFit was given weights, give them too."
        )
