"""`fit`: from the user's data and options to a Fit."""

import os
from collections.abc import Sequence
from typing import TypeAlias, cast

import pandas as pd
from numpy.typing import ArrayLike

from depmt._checks import check_numbers
from depmt._errors import InputError, listing
from depmt._labels import label, labels
from depmt.io.dataset import Dataset, Source
from depmt.io.sheet import with_sheet
from depmt.model.design import make_design
from depmt.model.fit import Fit, fit_design
from depmt.model.formula import formula_columns, formula_matrix
from depmt.model.scale import check_scale
from depmt.model.study import Study
from depmt.model.terms import complete_samples, group_terms, matrix_terms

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
    min_values: int = 0,
) -> Fit:
    """Fit a linear model to every feature and test one contrast, as limma does.

    Parameters
    ----------
    data : path, DataFrame, array or Dataset
        Log-scale values, features in rows and samples in columns. Missing values are allowed.
    samples : path or DataFrame
        The sample sheet, matched to the columns by name. A design matrix needs none.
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
    scale : {"auto", "log"}
        "auto" refuses values that look like counts or linear intensities; "log" does not check.
    min_values : int
        Set aside the features that have fewer values than this.

    Returns
    -------
    Fit

    Notes
    -----
    Each feature uses its observed samples and has its own degrees of freedom. One that cannot be
    tested keeps its row, with the reason in `status`.
    """
    covariates = covariate_names(covariates)
    _check_options(group, contrast, covariates, design, coef)
    used = [label(group), *covariates] if design is None else []
    study = load_study(data, samples, used, pair, design, scale=scale)
    sheet = study.sheet
    if design is None:
        terms = group_terms(sheet, label(group), contrast, covariates)
    elif isinstance(design, str):
        terms = matrix_terms(formula_matrix(design, sheet, formula_columns(design, sheet)), coef)
    else:
        terms = matrix_terms(cast(pd.DataFrame, study.design), coef)
    prepared = make_design(terms, None if pair is None else sheet[label(pair)])
    return fit_design(study, prepared, moderate=moderate, trend=trend, min_values=min_values)


def load_study(
    data: object,
    samples: object,
    used: list[str],
    pair: object,
    design: object = None,
    *,
    scale: str,
) -> Study:
    """Read the samples that have a value in the columns `used`, the pair and a formula's terms."""
    is_matrix = not (design is None or isinstance(design, str))
    if samples is None and (not is_matrix or pair is not None):
        raise InputError("A sample sheet is needed: give `samples`, as a path or a DataFrame.")
    dataset, sheet, notes = _load(Source(data), samples, design)
    if isinstance(design, str):
        used = formula_columns(design, sheet)
    kept, left_out = complete_samples(sheet, used + ([] if pair is None else [label(pair)]))
    rows = sheet.index.get_indexer(kept.index)
    matrix = _design_rows(design, sheet, samples is None).iloc[rows] if is_matrix else None
    values = dataset.values.to_numpy()
    if len(kept) < len(sheet):
        values = values[:, rows]
    notes += left_out + check_scale(values, scale)
    return Study(values, kept, dataset.annotations, notes, matrix)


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


def _load(
    source: Source, samples: object, design: object
) -> tuple[Dataset, pd.DataFrame, tuple[str, ...]]:
    """Return the samples to fit, a sheet with a row for each, and notes."""
    if samples is not None:
        by_position = not (design is None or isinstance(design, str) or _is_labelled(design))
        return with_sheet(source, samples, same_order=by_position)
    if _is_labelled(design):
        return with_sheet(source, design, "design")
    dataset = source.dataset(source.numeric_columns())
    return dataset, pd.DataFrame(index=dataset.values.columns), ()


def _is_labelled(design: object) -> bool:
    return isinstance(design, pd.DataFrame) and not isinstance(design.index, pd.RangeIndex)


def _design_rows(design: object, sheet: pd.DataFrame, is_sheet: bool) -> pd.DataFrame:
    """Return a design matrix with the sheet's rows: by name if it has names, else by position."""
    if not isinstance(design, pd.DataFrame):
        matrix = check_numbers("design", design)
        if matrix.ndim not in (1, 2):
            raise InputError(f"The design must be samples x columns; its shape is {matrix.shape}.")
        design = pd.DataFrame(matrix)
    elif _is_labelled(design):
        names = labels(design.index)
        if is_sheet:
            return sheet[labels(design.columns)]
        if absent := [name for name in sheet.index if names.count(name) != 1]:
            raise InputError(f"The design needs exactly one row for each of {listing(absent)}.")
        return design.set_axis(names).loc[sheet.index]
    if len(design) != len(sheet):
        raise InputError(
            f"The design has {len(design)} rows but there are {len(sheet)} samples. It needs a "
            "row for each sample, in the order of the table's columns."
        )
    return design
