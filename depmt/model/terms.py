"""From a sample sheet and the user's options to a model matrix and a contrast."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from depmt.core.checks import check_count, check_numbers
from depmt.core.errors import InputError, counted, listing, unknown
from depmt.core.labels import label, labels
from depmt.core.types import Floats

INTERCEPT = "Intercept"


@dataclass(frozen=True)
class Terms:
    """A model matrix, with a row for each sample in use, and the contrast of its coefficients.

    `sources` names, for messages, the sheet's column or the design's column behind each column.
    """

    matrix: Floats
    contrast: Floats
    sources: list[str]
    description: str
    notes: tuple[str, ...] = ()


def complete_samples(
    sheet: pd.DataFrame, columns: Sequence[str]
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Keep the samples that have a value in each of the columns, and say which are left out."""
    notes: tuple[str, ...] = ()
    for column in columns:
        if column not in sheet.columns:
            raise unknown("column of the sample sheet", column, sheet.columns)
        missing = sheet[column].isna().to_numpy()
        if missing.all():
            raise InputError(f"Column {column!r} of the sample sheet has no value for any sample.")
        if missing.any():
            notes += (
                f"Left out {counted(int(missing.sum()), 'sample')} with no value for {column!r}: "
                f"{listing(sheet.index[missing])}.",
            )
            sheet = sheet[~missing]
    return sheet, notes


def group_terms(
    sheet: pd.DataFrame, group: str, contrast: object, covariates: Sequence[str]
) -> Terms:
    """Model every level of `group` and the covariates, and compare two of the levels."""
    groups = labels(sheet[group])
    levels = sorted(set(groups))
    tested, reference = _checked_contrast(contrast, group, levels)
    others = [level for level in levels if level != reference]
    blocks = [(INTERCEPT, np.ones((len(sheet), 1))), (group, _indicators(groups, others))]

    notes = []
    for name in covariates:
        column = typed_column(sheet[name])
        found = sorted(set(labels(column)))
        if len(found) == 1:
            raise InputError(
                f"Covariate {name!r} is the same for every sample, so it is confounded with the "
                "intercept. Remove it."
            )
        if pd.api.types.is_float_dtype(column):
            blocks.append((name, column.to_numpy(float)[:, None]))
            notes.append(
                f"Covariate {name!r} is taken as continuous. If its numbers are codes, as for "
                f"batches, write them as text or use a design formula with C({name})."
            )
        else:
            blocks.append((name, _indicators(labels(column), found[1:])))
            notes.append(f"Covariate {name!r} is taken as categorical, with {len(found)} levels.")

    matrix = np.hstack([block for _, block in blocks])
    weights = np.zeros(matrix.shape[1])
    weights[1 + others.index(tested)] = 1.0
    description = (
        f"{tested} ({counted(groups.count(tested), 'sample')}) against {reference} "
        f"({groups.count(reference)}) in {group}; a positive effect is higher in {tested}"
    )
    sources = [name for name, block in blocks for _ in range(block.shape[1])]
    return Terms(matrix, weights, sources, description, tuple(notes))


def matrix_terms(design: pd.DataFrame, coef: object) -> Terms:
    """Test one coefficient of a design matrix, or a weighted sum of them."""
    names = labels(design.columns)
    matrix = check_numbers("design", design)
    if not names or len(set(names)) < len(names):
        raise InputError("The design needs at least one column, and a different name for each.")
    weights = _coefficient_weights(coef, names, matrix)
    if not np.isfinite(weights).all() or not weights.any():
        raise InputError("The weights in coef must be finite, and not all zero.")
    used = [(weight, name) for weight, name in zip(weights, names, strict=True) if weight]
    if len(used) == 1 and used[0][0] == 1:
        what = f"coefficient {used[0][1]}"
    else:
        what = " ".join(f"{weight:+g} x {name}" for weight, name in used)
    description = f"{what} ({counted(len(matrix), 'sample')}); the effect is its estimate"
    return Terms(matrix, weights, names, description)


def _checked_contrast(contrast: object, group: str, levels: list[str]) -> tuple[str, str]:
    ordered = isinstance(contrast, Iterable) and not isinstance(contrast, str | set | Mapping)
    chosen = labels(contrast) if ordered else []  # type: ignore[arg-type]
    if len(chosen) != 2 or chosen[0] == chosen[1]:
        raise InputError(
            f"The contrast must name two different levels of {group!r}, the tested one and then "
            f"the reference. The levels are {listing(levels, 30)}."
        )
    for level in chosen:
        if level not in levels:
            raise unknown(f"level of {group!r}", level, levels)
    return chosen[0], chosen[1]


def _coefficient_weights(coef: object, names: list[str], matrix: Floats) -> Floats:
    if coef is None:
        varying = np.ptp(matrix, axis=0) != 0 if len(names) > 1 else np.ones(1, dtype=bool)
        if varying.sum() != 1:
            raise InputError(f"Say with coef which coefficient to test: {listing(names, 30)}.")
        return np.asarray(varying, dtype=float)
    if isinstance(coef, Real):
        position = check_count("coef", coef)
        if position >= len(names):
            raise InputError(
                f"coef = {position} is out of range: positions count from 0, and the design's "
                f"columns are {listing(names, 30)}."
            )
        coef = names[position]
    if isinstance(coef, str):
        coef = {coef: 1.0}
    if isinstance(coef, Mapping | pd.Series):
        named = {label(name): weight for name, weight in coef.items()}
        for name in named:
            if name not in names:
                raise unknown("coefficient", name, names)
        coef = [named.get(name, 0.0) for name in names]
    weights = check_numbers("coef", coef)
    if weights.shape != (len(names),):
        raise InputError(f"coef needs one weight for each of the columns {listing(names, 30)}.")
    return weights


def _indicators(values: list[str], levels: list[str]) -> Floats:
    return np.asarray(np.equal.outer(np.array(values), np.array(levels)), dtype=float)


def typed_column(column: pd.Series, categorical: bool = False) -> pd.Series:
    """Return a column as floats if it holds numbers, and as categories if it does not.

    A mixture is an error, unless the user has said that the column is `categorical`.
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_unused_categories()
    text = pd.Series(labels(column), index=column.index, name=column.name)
    numbers = pd.to_numeric(text, errors="coerce")
    if numbers.notna().all():
        return column.astype(float) if pd.api.types.is_numeric_dtype(column) else numbers * 1.0
    # As categories, a measurement with a typing error would silently give another model.
    measurements = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
    thousands = text[text.str.contains(",")].str.fullmatch(r"-?[1-9]\d{0,2},\d{3}").all()
    if measurements.notna().all() and not (
        categorical or thousands or text.str.contains(r"\.").any()
    ):
        return measurements * 1.0  # decimal commas
    if not categorical and measurements.notna().mean() > 0.75:
        sample = numbers.index[numbers.isna()][0]
        raise InputError(
            f"Column {column.name!r} of the sample sheet holds numbers, but {text[sample]!r} for "
            f"sample {sample!r}. Write numbers with a decimal point and NA for an unknown value, "
            f"or, if these are categories, use a design formula with C({column.name})."
        )
    return text.astype("category")
