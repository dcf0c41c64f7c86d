"""From a sample sheet and the user's options to a model matrix and a contrast."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from depmt.core.checks import check_count, check_numbers
from depmt.core.errors import InputError, counted, listing, unknown
from depmt.core.labels import label, labels
from depmt.core.types import Flags, Floats
from depmt.model.design.expressions import is_expression, weights_of

INTERCEPT = "Intercept"


@dataclass(frozen=True)
class Groups:
    """The groups whose means are shown, and that can differ in variance: a label a sample."""

    name: str
    labels: np.ndarray

    @property
    def levels(self) -> list[str]:
        """Each label once, sorted."""
        return sorted(set(self.labels.tolist()))

    @property
    def membership(self) -> Floats:
        """Samples x levels, with 1 where the sample has the level."""
        return _indicators(self.labels.tolist(), self.levels)


@dataclass(frozen=True)
class Terms:
    """A model matrix, with a row for each sample in use, and the contrast of its coefficients.

    `sources` names, for messages, the sheet's column or the design's column behind each column.
    `name` is a short one for the contrast.
    """

    matrix: Floats
    contrast: Floats
    sources: list[str]
    description: str
    notes: tuple[str, ...] = ()
    groups: Groups | None = None
    name: str = ""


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
    """Model every level of `group` and the covariates, and compare some of the levels."""
    groups = labels(sheet[group])
    levels = sorted(set(groups))
    weight_of, title, description = _compared(contrast, group, groups)
    reference = min(weight_of, key=weight_of.__getitem__)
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
                f"batches, give it as 'C({name})'."
            )
        else:
            blocks.append((name, _indicators(labels(column), found[1:])))
            notes.append(f"Covariate {name!r} is taken as categorical, with {len(found)} levels.")

    matrix = np.hstack([block for _, block in blocks])
    weights = np.zeros(matrix.shape[1])
    weights[1 : len(levels)] = [weight_of.get(level, 0.0) for level in others]
    sources = [name for name, block in blocks for _ in range(block.shape[1])]
    shown = Groups(group, np.array(groups))
    return Terms(matrix, weights, sources, description, tuple(notes), shown, title)


def _compared(contrast: object, group: str, groups: list[str]) -> tuple[dict[str, float], str, str]:
    """Return the weights of the levels that a contrast compares, its name and its description."""
    levels = sorted(set(groups))
    if not is_expression(contrast, levels):
        tested, reference = _checked_contrast(contrast, group, levels)
        description = two_groups(tested, reference, group, groups)
        return {tested: 1.0, reference: -1.0}, f"{tested} vs {reference}", description
    weights = weights_of(str(contrast), levels, f"level of {group!r}")
    if abs(weights.sum()) > 1e-9 * np.abs(weights).sum():
        raise InputError(
            f"The weights of the levels in {contrast!r} add up to {weights.sum():g}, so it would "
            "test how high the values are, and not how they differ. They must add up to 0, as "
            "in '(a + b) / 2 - c'."
        )
    weight_of = {level: float(one) for level, one in zip(levels, weights, strict=True) if one}
    parts = [
        f"{weight:+.4g} x {level} ({counted(groups.count(level), 'sample')})"
        for level, weight in weight_of.items()
    ]
    description = f"{' '.join(parts)} in {group}; the effect is this sum of the means"
    return weight_of, str(contrast).strip(), description


def two_groups(tested: str, reference: str, group: str, groups: list[str]) -> str:
    """Say which levels are compared, and in which direction."""
    return (
        f"{tested} ({counted(groups.count(tested), 'sample')}) against {reference} "
        f"({groups.count(reference)}) in {group}; a positive effect is higher in {tested}"
    )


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
    title = coef.strip() if isinstance(coef, str) else what.removeprefix("coefficient ").lstrip("+")
    return Terms(matrix, weights, names, description, name=title)


def indicated_groups(terms: Terms, tested: Flags) -> Groups | None:
    """Find the groups of a design matrix: the tested 0/1 columns, and any that exclude them."""
    matrix = terms.matrix
    indicates = np.array([set(column.tolist()) == {0, 1} for column in matrix.T])
    if not indicates[tested].all() or matrix[:, tested].sum(axis=1).max() > 1:
        return None
    found = np.full(len(matrix), "", dtype=object)
    for at in [*np.flatnonzero(tested), *np.flatnonzero(indicates & ~tested)]:
        if (found[matrix[:, at] == 1] == "").all():
            found[matrix[:, at] == 1] = terms.sources[at]
    found[found == ""] = "other samples"
    return Groups("the design", found.astype(str))


def _checked_contrast(contrast: object, group: str, levels: list[str]) -> tuple[str, str]:
    ordered = isinstance(contrast, Iterable) and not isinstance(contrast, str | set | Mapping)
    chosen = labels(contrast) if ordered else []  # type: ignore[arg-type]
    if len(chosen) != 2 or chosen[0] == chosen[1]:
        raise InputError(
            f"The contrast must name two different levels of {group!r}, the tested one and then "
            f"the reference, or be an expression of levels. The levels are {listing(levels, 30)}."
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
    if is_expression(coef, names):
        return weights_of(str(coef), names, "coefficient")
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
            f"or, if these are categories, give it as 'C({column.name})'."
        )
    return text.astype("category")
