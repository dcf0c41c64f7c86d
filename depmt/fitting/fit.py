"""`fit`: from the user's data and options to a Fit."""

import os
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmt.core.errors import InputError
from depmt.core.labels import label, labels
from depmt.fitting.loading import load_study
from depmt.io.dataset import Dataset
from depmt.io.r.objects import from_r
from depmt.model.design import Design, make_design
from depmt.model.fit import Fit, fit_design, published
from depmt.model.formula import formula_columns, formula_matrix
from depmt.model.scaling import Scaling
from depmt.model.study import Study
from depmt.model.terms import group_terms, matrix_terms

Data: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Dataset | ArrayLike
Samples: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def fit(
    data: Data,
    samples: Samples | None = None,
    *,
    group: str | None = None,
    contrast: Sequence[object] | None = None,
    pair: str | None = None,
    covariates: str | Sequence[str] = (),
    design: str | pd.DataFrame | ArrayLike | None = None,
    coef: object = None,
    moderate: bool = True,
    trend: bool = False,
    scale: str = "auto",
    normalize: str | None = None,
    offset: float | None = None,
    zeros: str = "auto",
    median_center: bool = False,
    min_values: int = 0,
    **reading: Any,
) -> Fit:
    """Fit a linear model to every feature and test one contrast, as limma does.

    Parameters
    ----------
    data : path, DataFrame, array, Dataset, AnnData, or a Bioconductor container
        Features in rows and samples in columns. Missing values are allowed.
    samples : path or DataFrame
        The sample sheet, matched to the columns by name. A design matrix needs none, nor does
        data that describes its own samples.
    group, contrast : str, and (tested, reference)
        A column of the sheet and two of its levels. The effect is tested minus reference. Samples
        of other levels stay in the model and add to the estimate of the variance.
    pair : str, optional
        A column that says which samples belong together. It is categorical even if numeric.
    covariates : str or sequence of str
        Columns to adjust for: continuous if they hold numbers, categorical if not.
    design, coef : optional, instead of `group`, `contrast` and `covariates`
        A formula such as "~ group + age", or a samples x columns matrix; and what to test: a
        column's name, its position from 0, or weights as a mapping or a sequence.
    moderate : bool
        Use limma's moderated t rather than the ordinary one.
    trend : bool
        Let the prior variance depend on the feature's mean.
    scale : {"auto", "log", "linear", "counts"}
        Logs are tested as they are. Linear intensities get log2, with zeros as missing. Counts get
        edgeR's filter, TMM and voom. "auto" tells them apart and says so, or asks.
    normalize : {"median", "quantile", "stable", "none"}, optional
        Give every sample the same median, or the same distribution, or centre it on the features
        that do not change. "none" says that the samples' levels are right as they are. By default
        counts get TMM, and other values are left alone, with a warning if their levels differ.
    offset : float, optional
        Take log2(x + offset) of linear values, such as FPKM or TPM, whose zeros are measurements.
    zeros : {"auto", "missing", "keep"}
        What a zero is. "auto" makes it missing in linear values without an offset, and otherwise
        keeps it, with a warning if zeros seem to stand for missing values.
    median_center : bool
        The same as normalize="median".
    min_values : int
        Set aside the features that have fewer values than this.
    **reading
        The options of `read`.

    Returns
    -------
    Fit

    Notes
    -----
    Each feature uses its observed samples and has its own degrees of freedom. One that cannot be
    tested keeps its row, with the reason in `status`.
    """
    scaling = Scaling.of(scale, normalize, offset, zeros, median_center)
    given = {"group": group, "contrast": contrast, "pair": pair, "covariates": covariates}
    study, prepared = prepare(data, samples, reading, design=design, coef=coef, **given)
    study = study.on_scale(scaling).on_log_scale(prepared)
    fitted = fit_design(study, prepared, moderate=moderate, trend=trend, min_values=min_values)
    return published(fitted)


def prepare(
    data: object,
    samples: object,
    reading: dict[str, Any],
    *,
    group: object = None,
    contrast: Any = None,
    pair: object = None,
    covariates: Any = (),
    design: object = None,
    coef: object = None,
) -> tuple[Study, Design]:
    """Read the samples that a comparison uses, and make its design."""
    names, design, contrast = covariate_names(covariates), from_r(design), from_r(contrast)
    _check_options(group, contrast, names, design, coef)
    used = [label(group), *names] if design is None else []
    levels = labels(contrast) if isinstance(contrast, list | tuple | np.ndarray) else []
    study = load_study(data, samples, reading, used=used, pair=pair, design=design, levels=levels)
    sheet = study.sheet
    if study.design is not None:
        terms = matrix_terms(study.design, coef)
    elif isinstance(design, str):
        terms = matrix_terms(formula_matrix(design, sheet, formula_columns(design, sheet)), coef)
    else:
        terms = group_terms(sheet, label(group), contrast, names)
    return study, make_design(terms, None if pair is None else sheet[label(pair)])


def covariate_names(covariates: str | Sequence[str] | None) -> list[str]:
    """Take one name or several."""
    return labels([covariates] if isinstance(covariates, str) else covariates or ())


def check_group(group: str, covariates: list[str]) -> None:
    """Refuse a group that is also a covariate."""
    if group in covariates:
        raise InputError(
            f"The design is confounded: {group!r} is both the group and a covariate. "
            "Remove it from the covariates."
        )


def _check_options(
    group: object, contrast: object, covariates: list[str], design: object, coef: object
) -> None:
    if design is not None:
        if group is not None or contrast is not None or covariates:
            raise InputError(
                "A design takes the place of group, contrast and covariates: put every term in "
                "the design and choose what to test with coef, or leave the design out."
            )
    elif coef is not None:
        raise InputError("coef chooses a column of a design. With a group, use contrast.")
    elif group is None:
        raise InputError("Say what to compare: give group and contrast, or design and coef.")
    else:
        check_group(label(group), covariates)
