"""`fit_paired`: a Fit from two matched tables, or from one of differences."""

import numpy as np
import pandas as pd

from depmt._errors import InputError, counted, listing
from depmt._types import Floats
from depmt.analysis.fitting import Data
from depmt.io.dataset import Dataset, Source
from depmt.model.design import make_design
from depmt.model.fit import Fit, fit_design
from depmt.model.scale import check_scale
from depmt.model.study import Study
from depmt.model.terms import INTERCEPT, Terms


def fit_paired(
    x: Data,
    y: Data | None = None,
    *,
    moderate: bool = True,
    trend: bool = False,
    scale: str = "auto",
) -> Fit:
    """Test, for every feature, whether paired differences have mean zero.

    Parameters
    ----------
    x, y : path, DataFrame, array or Dataset
        Log-scale values, features in rows and one column per pair. The effect is x - y. Without
        `y`, `x` holds the differences or log ratios. Features are matched by id. Columns are
        matched by name if both tables have the same names, and by position if they share none.
    moderate, trend, scale
        As in `fit`. A trend needs `y`, since differences do not tell a feature's level.

    Returns
    -------
    Fit
    """
    first, named = _load(x)
    values = first.values.to_numpy()
    n_pairs = values.shape[1]
    notes: tuple[str, ...] = ()
    if len(others := first.annotations.columns):
        notes = (f"Not numbers, and so kept as annotations: {listing(others)}.",)
    if y is None:
        if trend:
            raise InputError("A trend needs each feature's mean level: give both x and y.")
        description = f"the mean of {counted(n_pairs, 'paired difference')} against zero"
        design = make_design(Terms(np.ones((n_pairs, 1)), np.ones(1), [INTERCEPT], description))
    else:
        second, also_named = _load(y)
        values = np.hstack([values, _matched(first.values, second.values, named and also_named)])
        is_x = np.repeat([1.0, 0.0], n_pairs)
        terms = Terms(
            np.column_stack([np.ones(2 * n_pairs), is_x]),
            np.array([0.0, 1.0]),
            [INTERCEPT, "x"],
            "x against y; a positive effect is higher in x",
        )
        design = make_design(terms, pd.Series(np.tile(np.arange(n_pairs), 2), name="column"))
    notes += check_scale(values, scale)
    study = Study(values, pd.DataFrame(), first.annotations, notes)
    return fit_design(study, design, moderate=moderate, trend=trend)


def _load(data: Data) -> tuple[Dataset, bool]:
    source = Source(data)
    return source.dataset(source.numeric_columns()), source.named


def _matched(x: pd.DataFrame, y: pd.DataFrame, by_name: bool) -> Floats:
    """Return y's values in the order of x's rows and columns."""
    if x.shape != y.shape:
        raise InputError(
            f"x is {x.shape[0]:,} x {x.shape[1]} and y is {y.shape[0]:,} x {y.shape[1]}. They need "
            "the same features in rows, and one column for each pair."
        )
    if not by_name:
        return y.to_numpy()
    if not x.index.equals(y.index):
        if unmatched := set(x.index) ^ set(y.index):
            raise InputError(
                f"x and y must hold the same features; {listing(sorted(map(str, unmatched)))} are "
                "in only one."
            )
        if not x.index.is_unique:
            raise InputError("Feature ids repeat, so x and y must list them in the same order.")
        y = y.loc[x.index]
    if set(x.columns) & set(y.columns):
        if unmatched := set(x.columns) ^ set(y.columns):
            raise InputError(
                f"x and y share some column names but not {listing(sorted(unmatched))}. Name both "
                "by pair, or give them no name in common to pair them by position."
            )
        y = y[x.columns]
    return y.to_numpy()
